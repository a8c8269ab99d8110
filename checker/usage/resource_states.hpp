// Follows what lasts from one command to the next: each subresource's layout, the queue family that owns it,
// and whether its contents are defined. Scenarios and traces both give it their commands, in an order in
// which they can run. What it has not been told is unknown, and gives no warning.
#pragma once

#include <optional>
#include <span>

#include "checker/usage/range_map.hpp"
#include "checker/usage/site.hpp"
#include "model/rulebook/objects.hpp"
#include "model/scenario/outline.hpp"

namespace passproof {

struct ResourceState {
  struct Owner {
    std::uint32_t family = 0;
    std::optional<std::uint32_t> releasedTo{};
    Site site{};
  };
  struct Loss {
    enum class Kind : std::uint8_t { FromUndefined, NotStored, NotTransferred, NotAcquired };
    Kind kind;
    Site site;
    std::uint32_t from = 0;  ///< Queue families.
    std::uint32_t to = 0;
    std::uint64_t epoch = 0;
  };

  const Image* image = nullptr;  ///< None for a buffer.
  const std::string* name = nullptr;
  std::uint64_t handle = 0;  ///< Stands in for an empty name.
  bool exclusive = true;
  bool hostWrites = false;  ///< Unseen, so that it may have contents whatever the device did.
  bool isAttachment = false;
  std::uint8_t warned = 0;
  RangeMap<Layout> layouts{};
  RangeMap<Owner> owners{};
  RangeMap<Loss> losses{};
};

/// Its quoted name.
std::string labelOf(const ResourceState& resource);

/// What the indices in a command stand for.
class CommandResources {
 public:
  CommandResources() = default;
  CommandResources(const CommandResources&) = delete;
  CommandResources(CommandResources&&) = delete;
  CommandResources& operator=(const CommandResources&) = delete;
  CommandResources& operator=(CommandResources&&) = delete;
  virtual ~CommandResources() = default;

  virtual ResourceState& image(ImageIndex index) = 0;
  virtual ResourceState& buffer(BufferIndex index) = 0;
  virtual const PassInfo& pass(PassIndex index) = 0;
};

class ResourceStates {
 public:
  /// An access that is not through an attachment.
  struct Use {
    enum class Certainty : std::uint8_t {
      Certain,
      SomePart,  ///< A shader's, which may miss any part.
      Assumed,   ///< Of a shader whose code is not known.
    };
    AccessMask named;
    AccessMask kinds;  ///< The single types that `named` may mean.
    bool reads = false;
    bool writes = false;
    Layout layout = Layout::Undefined;  ///< The one that its command or descriptor gives, if any.
    Certainty certainty = Certainty::Certain;
    bool byHost = false;
  };
  /// Where the commands run.
  struct Context {
    std::optional<std::uint32_t> family{};  ///< None while the program has only one.
    std::optional<bool> maintenance9{};
  };

  /// A scenario's contents are followed access by access, in contents.cpp, and so only its owners here. A
  /// trace may be of any length, so each of its resources gets each warning once, and is forgotten when it is
  /// cut into too many parts.
  ResourceStates(const RuleSet& rules, Diagnostics& warnings, bool ofTrace)
      : rules_(rules), warnings_(&warnings), ofTrace_(ofTrace) {}

  void enter(Context context) { context_ = context; }
  /// Barriers and render pass instances. Other commands are passed over.
  void follow(const Command::Action& action, CommandResources& resources, const Site& site);
  void follow(const PipelineBarrier& barrier, CommandResources& resources, const Site& site);
  void use(ResourceState& resource, const Subresources& part, const Use& use, const Site& site);
  void present(ResourceState& image, const Site& site);
  /// Something may have written any image.
  void forgetLosses() { ++epoch_; }
  /// Its attachments are about to be destroyed.
  void forgetInstance() {
    attachments_.clear();
    pass_ = nullptr;
  }

 private:
  struct Attachment {
    ResourceState* resource;
    Subresources part;
    AttachmentIndex index = 0;
    bool discarded = false;  ///< By its store operation.
  };

  void begin(const BeginRenderPass& begin, CommandResources& resources, const Site& site);
  void enterSubpass();
  void endPass(const Site& site);
  void begin(const BeginRendering& begin, CommandResources& resources, const Site& site);
  void render(const BeginRendering& begin, const RenderingAttachment& attachment, AspectMask one,
              std::span<const std::string_view, 2> vuids, CommandResources& resources, const Site& site);
  void store(const Site& site);
  void followBarrier(const Barrier& barrier, ResourceState& resource, Subresources part, const Site& site);
  void transition(const Barrier& barrier, ResourceState& image, Subresources part, const Site& site);

  void setLayout(ResourceState& image, Subresources part, Layout layout) const;
  /// `claim` gives the start of the message, which is seldom needed.
  template <class Claim, class Predicate>
  void expect(ResourceState& image, const Subresources& part, const Site& site, const Origin* origin,
              std::string_view vuid, Claim claim, Predicate fits);
  template <class Member>
  void expectLayout(ResourceState& image, const Subresources& part, Layout stated, const Site& site,
                    const Origin* origin, std::string_view vuid, Member member);

  void takeOwnership(ResourceState& resource, const Subresources& part, bool writes, const Site& site);
  /// Returns whether a release has made its transition.
  bool acquire(const Barrier& barrier, ResourceState& resource, const Subresources& part, const Site& site);
  void lose(ResourceState& resource, const Subresources& part, ResourceState::Loss loss) const;
  void read(ResourceState& resource, const Subresources& part, const Use& use, const Site& site);
  void write(ResourceState& resource, const Subresources& part, const Site& site);
  template <class Value>
  void assign(RangeMap<Value>& map, const Subresources& part, const Value& value) const;
  [[nodiscard]] bool isNews(ResourceState& resource, unsigned kind) const;

  ObjectRules rules_;
  Diagnostics* warnings_;
  bool ofTrace_;
  Context context_;
  std::uint64_t epoch_ = 0;
  // Of the current instance.
  const PassInfo* pass_ = nullptr;
  SubpassIndex subpass_ = 0;
  std::vector<Attachment> attachments_;
};

}  // namespace passproof
