// An execution is what the rules judge: the accesses that a scenario makes and the dependencies between
// them, on one clock. Nothing here knows of commands, so a trace can be lowered to it as well.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "model/scenario/outline.hpp"

namespace passproof {

template <class Tag>
struct Id {
  std::uint32_t index = 0;
  auto operator<=>(const Id&) const = default;
};
using AccessId = Id<struct AccessTag>;
using OperationId = Id<struct OperationTag>;
using DependencyId = Id<struct DependencyTag>;
using SyncId = Id<struct SyncTag>;
using ResourceId = Id<struct ResourceTag>;
using MemoryId = Id<struct MemoryTag>;
using ChoiceId = Id<struct ChoiceTag>;
using InstanceId = Id<struct InstanceTag>;

/// The ids from `first` up to, but without, `last`.
template <class Key>
struct IdRange {
  struct Iterator {
    Key key;
    Key operator*() const { return key; }
    void operator++() { ++key.index; }
    bool operator==(const Iterator&) const = default;
  };
  Key first;
  Key last;

  [[nodiscard]] Iterator begin() const { return {first}; }
  [[nodiscard]] Iterator end() const { return {last}; }
};

/// A vector that only its own kind of Id can index.
template <class Key, class Value>
class IdVector {
 public:
  Key add(const Value& value) {
    values_.push_back(value);
    return {size() - 1};
  }
  Key add(Value&& value) {
    values_.push_back(std::move(value));
    return {size() - 1};
  }
  void reserve(std::size_t count) { values_.reserve(count); }
  Value& operator[](Key key) { return values_[key.index]; }
  const Value& operator[](Key key) const { return values_[key.index]; }
  [[nodiscard]] std::uint32_t size() const { return static_cast<std::uint32_t>(values_.size()); }
  auto begin() { return values_.begin(); }
  auto end() { return values_.end(); }
  [[nodiscard]] auto begin() const { return values_.begin(); }
  [[nodiscard]] auto end() const { return values_.end(); }

 private:
  std::vector<Value> values_;
};

/// Submission order. It orders nothing by itself; scopes are defined by it.
using Tick = std::int64_t;

constexpr ViewMask allViews = ~0U;

struct Position {
  Tick tick = 0;
  ViewMask views = allViews;
  QueueMask queue = 1;
};

/// The work that a synchronization scope can include, before its stage mask limits it. Subpasses
/// follow each other in ticks, so an interval can be a subpass, part of one, or all earlier or later work.
struct Scope {
  Interval ticks{};
  ViewMask views = allViews;
  bool inSubpass = false;
  QueueMask queues = 1;
  /// An event's own stage mask limits the first scope of a wait for it.
  StageMask stages{~0ULL};
  /// In a subpass, the stages at which that has work.
  StageMask busy{};

  static Scope before(Tick tick) { return {{0, tick}}; }
  static Scope from(Tick tick) { return {{tick, Interval{}.end}}; }
  [[nodiscard]] bool includesAllEarlier() const { return ticks.begin == 0; }
  [[nodiscard]] bool includesAllLater() const { return ticks.end == Interval{}.end; }
  [[nodiscard]] bool coincides(const Scope& other) const {
    return ticks == other.ticks && views == other.views && queues == other.queues;
  }
  [[nodiscard]] bool contains(Position at) const {
    return ticks.contains(at.tick) && (views & at.views) != 0 && (queues & at.queue) != 0;
  }
  [[nodiscard]] bool meets(const Scope& other) const {
    return ticks.overlaps(other.ticks) && (views & other.views) != 0 && (queues & other.queues) != 0;
  }
};

/// An image, a buffer or an event's state. A swapchain image is a new resource after each acquire.
struct Resource {
  std::string name;
  MemoryId memory;
  std::optional<ImageIndex> image;
  std::optional<BufferIndex> buffer;
  std::uint32_t copy = 0;  ///< Of a per-frame resource. The setup's use of the first stands for all.
  std::optional<ObjectIndex> event{};
};

/// Part of a resource. A buffer has one aspect and one level.
struct Location {
  ResourceId resource;
  AspectMask aspects = aspect::color;
  Interval mipLevels = Interval::only(0);
  Interval elements{};  ///< An image's layers or slices, or a buffer's bytes.

  [[nodiscard]] bool contains(const Location& other) const {
    return resource == other.resource && aspects.all(other.aspects) && mipLevels.contains(other.mipLevels) &&
           elements.contains(other.elements);
  }
  bool operator==(const Location&) const = default;
};

/// Something that the description leaves open. The proof covers both values.
struct Choice {
  enum class Kind : std::uint8_t { Draw, Device, Alias, Repair };
  Kind kind;
  std::string name;
  std::optional<bool> given{};
};

namespace device_choice {
constexpr ChoiceId maintenance7{0};
constexpr ChoiceId separateDepthStencilAttachmentAccess{1};
constexpr ChoiceId maintenance9{2};
}  // namespace device_choice

/// The masks of a subpass dependency, barrier or semaphore as they are written. All frames and
/// views share one, and it is what a repair edits.
struct Sync {
  enum class Kind : std::uint8_t { SubpassDependency, Barrier, Implicit, Semaphore, HostWait, Event };
  Kind kind;
  std::string name;
  Masks masks{};
  DependencyFlags flags{};
  std::uint32_t owner = 0;  ///< The index of the render pass, or of the command.
  std::uint32_t item = 0;   ///< The index of the dependency in the pass, or of the barrier in the command.
  /// For a wait, `item` counts the command's operations, and these two name the signal operation likewise.
  std::optional<CommandIndex> signal{};
  std::uint32_t signalItem = 0;

  /// The item of the wait that `framesInFlight` stands for, whose owner is the frame's first command.
  static constexpr std::uint32_t ofFrame = ~0U;
};

/// One occurrence of a Sync.
struct Dependency {
  SyncId sync;
  Scope first;
  Scope second;
  /// A buffer or image barrier's range, which limits its access scopes.
  std::optional<Location> range{};
  /// This is the all-views form of a multiview dependency, beside one for each pair of views.
  bool unlessViewLocal = false;

  /// Dependencies are sorted by this, so that every chain points forward.
  [[nodiscard]] Tick tick() const { return first.ticks.end; }
};

/// What a user would point to: a draw, a load operation, a transition.
struct Operation {
  enum class Kind : std::uint8_t {
    Load,
    Store,
    Resolve,
    Discard,
    Draw,
    Clear,
    Command,
    AutomaticTransition,
    BarrierTransition,
    Acquire,
    Present,
    EventSet,
    EventReset,
    EventWait,
    Free
  };
  Kind kind;
  CommandIndex command = 0;
  std::uint32_t frame = 0;
  Origin origin{};
  Layout oldLayout = Layout::Undefined;
  Layout newLayout = Layout::Undefined;
  /// The subpasses that an automatic transition stands between.
  SubpassIndex from = subpassExternal;
  SubpassIndex to = subpassExternal;
  Ownership ownership = Ownership::Kept;

  /// Neither holds for the transition of an attachment that no subpass uses.
  [[nodiscard]] bool leavesInitialLayout() const { return from == subpassExternal && to != subpassExternal; }
  [[nodiscard]] bool entersFinalLayout() const { return from != subpassExternal && to == subpassExternal; }
};

enum class Role : std::uint8_t {
  Load,
  Store,
  Resolve,
  ResolveInPlace,  ///< Of multisampled rendering to a single-sampled attachment.
  Clear,           ///< Also the discard that starts a shader resolve.
  FixedFunction,
  InputRead,
  RateRead,  ///< Of a shading rate or density map attachment.
  NonAttachment,
  Command,
  AutomaticTransition,
  BarrierTransition,
  Presentation,
  EventSet,
  EventReset,
  EventWait,
  Free,
};

/// Marks an access as local: it touches only what its fragment covers.
struct Pixel {
  /// The image layer at framebuffer layer 0. A barrier's transition has none, and fits any.
  std::optional<std::int64_t> layerOrigin{};
  std::uint32_t samples = 1;  ///< The operation's sample count.
  bool whole = false;         ///< Fragments that cover different samples of the pixel all touch it.
  bool fragmentRegion = false;
};

/// Where in a render pass instance an access happens.
struct InPass {
  InstanceId instance;
  SubpassIndex subpass = subpassExternal;  ///< An automatic transition is in none.
  AttachmentIndex attachment = attachmentUnused;
  SubpassIndex firstUse = 0;  ///< Of that attachment.
  SubpassIndex lastUse = 0;
  bool readOnlyLayout = false;
  bool feedbackLoop = false;  ///< The subresource is an attachment with a feedback loop enabled.
  const PassInfo* info = nullptr;
};

/// What the rules need to know of the draw that makes an access.
struct Fragment {
  /// A copy that stands for a later fragment of the same draw at the same pixel.
  bool second = false;
  AspectMask rasterizationOrder{};
  Interlock interlock = Interlock::None;
  std::uint32_t activation = 0;  ///< Of transform feedback.
  bool ownTexel = false;  ///< The draw says so, though the access is not local, since it is to an attachment.
};

/// Where a draw could have read what a load brought, had the subpass one that reads the attachment.
struct UnmadeRead {
  Tick tick;
  StageMask stages;
};

/// Ties a layout transition to a dependency.
struct Hook {
  DependencyId dependency;
  std::optional<ChoiceId> onlyIf{};
};

inline bool isHooked(const std::vector<Hook>& hooks, DependencyId id) {
  for (const Hook& hook : hooks) {
    if (hook.dependency.index == id.index) return true;
  }
  return false;
}

/// What a rule may read of it must also be part of its shape: see addTouch in repeats.cpp.
struct Access {  // NOLINT(*.Padding): the members stand by meaning, in the order that initializers use.
  enum class Unless : std::uint8_t { Never, SeparateAspects, Maintenance9 };

  Role role;
  OperationId operation;
  Position at;
  Location location;
  StageMask stage;
  AccessMask type{};  ///< None for a layout transition.
  bool writes = false;
  bool atomic = false;
  std::uint32_t queueFamily = 0;  ///< Of an atomic access.

  Rect area{};
  bool areaCoversImage = true;
  bool rewritesSubresource = false;  ///< It may read and write back what lies outside `area`.
  bool otherAspect = false;          ///< It is the side effect of writing the other aspect.
  std::optional<Pixel> pixel{};
  std::optional<InPass> inPass{};
  std::optional<Fragment> fragment{};

  std::vector<ChoiceId> performedIf{};
  Unless unless = Unless::Never;  ///< The kind of device on which it does not happen.

  std::vector<Hook> afterAvailabilityOf{};
  std::vector<Hook> beforeVisibilityOf{};
  /// Where the resource is bound in its memory. A buffer's cells lie there in order.
  Interval placement{};
  bool inOrder = false;
  bool possible = false;  ///< A write that may not happen, or may miss any part of its location.
  std::vector<UnmadeRead> unmadeReads{};  ///< Of a load that only reads, in order.
  Guess guess = Guess::None;
  std::optional<std::int64_t> bindingOffset{};
  std::shared_ptr<const ShaderVariable> variable{};  ///< For reports alone.

  [[nodiscard]] bool isOnEvent() const {
    return role == Role::EventSet || role == Role::EventReset || role == Role::EventWait;
  }
  /// Or the device's operation on an event, which dependencies treat alike.
  [[nodiscard]] bool isTransition() const { return stage == stage::layoutTransition; }
  [[nodiscard]] bool isReadingLoad() const { return role == Role::Load && !writes; }
  [[nodiscard]] bool isSecondFragment() const { return fragment && fragment->second; }
  /// The pixels that it may touch.
  [[nodiscard]] Rect reach() const { return rewritesSubresource ? Rect{} : area; }
};

struct PossibleAlias {
  ResourceId earlier;
  ResourceId later;
  ChoiceId choice;
};

/// An implicit dependency that exists while `choice` is true, which is while a proposed one is not added.
struct ImplicitUnless {
  SyncId proposed;
  ChoiceId choice;
};

/// From `seenAt` on, the host knows that a queue has completed all that stands before `upTo`.
struct Completion {
  Tick upTo;
  Tick seenAt;
};

struct Execution {
  IdVector<ResourceId, Resource> resources;
  IdVector<ChoiceId, Choice> choices;
  IdVector<SyncId, Sync> syncs;
  IdVector<DependencyId, Dependency> dependencies;  ///< By ascending tick.
  IdVector<OperationId, Operation> operations;
  IdVector<AccessId, Access> accesses;           ///< In recording order.
  IdVector<InstanceId, Instance> instances;      ///< One for each frame of each instance.
  IdVector<InstanceId, Interval> instanceTicks;  ///< Those of all its commands.
  std::vector<PossibleAlias> possibleAliases;
  std::vector<ImplicitUnless> implicitUnless;
  std::map<QueueMask, std::vector<Completion>> completions;  ///< Ascending, for each queue.
  /// A draw stands for all draws of a subpass, which are taken to be synchronized with each other.
  bool drawsSynchronizeThemselves = false;

  /// `access` must be one of this execution's.
  [[nodiscard]] AccessId idOf(const Access& access) const {
    return {static_cast<std::uint32_t>(&access - &accesses[AccessId{}])};
  }

  /// Whether the host, at `now`, has waited for all commands of `queue` up to and with the one at `tick`.
  [[nodiscard]] bool hostHasWaited(QueueMask queue, Tick tick, Tick now) const {
    const auto known = completions.find(queue);
    if (known == completions.end()) return false;
    const auto found = std::ranges::upper_bound(known->second, tick, {}, &Completion::upTo);
    return found != known->second.end() && found->seenAt <= now;
  }
  [[nodiscard]] bool hostHasWaited(const Access& work, const Access& host) const {
    return hostHasWaited(work.at.queue, work.at.tick, host.at.tick);
  }

  /// The first dependency whose first scope ends after `tick`.
  [[nodiscard]] DependencyId firstDependencyAfter(Tick tick) const {
    const auto found = std::ranges::upper_bound(dependencies, tick, {}, &Dependency::tick);
    return {static_cast<std::uint32_t>(found - dependencies.begin())};
  }
};

/// An access at one cell: a location so small that every access and barrier covers all of it or none.
struct Touch {
  const Access* access;
  Location cell;

  const Access* operator->() const { return access; }
  /// The bytes of its memory that it may touch.
  [[nodiscard]] Interval bytes() const {
    const Interval whole = access->placement;
    if (!access->inOrder) return whole;
    return {whole.begin + cell.elements.begin, whole.begin + std::min(cell.elements.end, whole.size())};
  }
};

}  // namespace passproof
