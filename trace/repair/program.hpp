// A trace as its author sees it: the sites that make its calls, and the masks that are written there.
#pragma once

#include <array>
#include <map>
#include <set>

#include "model/scenario/scenario.hpp"
#include "trace/repair/trace_text.hpp"
#include "trace/stretches/resources.hpp"

namespace passproof::trace {

using SiteIndex = std::uint32_t;
using MaskIndex = std::uint32_t;
using PartIndex = std::uint32_t;
using FormIndex = std::uint32_t;
/// A place in Program::calls.
using CallNumber = std::size_t;

/// The calls of one call stack, or where there is none, of one shape.
struct ProgramSite {
  std::string call;
  CallSite stack{};
  std::string context{};  ///< What a person would know its first call by.
  std::uint64_t firstIndex = 0;
  std::uint32_t firstLine = 0;
  std::uint64_t count = 0;
  /// For a render pass, the sites whose dependencies must stay equal to its own, and so share their masks. It
  /// is among them.
  std::vector<SiteIndex> compatible{};
};

enum Member : std::uint8_t { SrcStages, SrcTypes, DstStages, DstTypes, DependencyBits };
constexpr std::array allMembers = {SrcStages, SrcTypes, DstStages, DstTypes, DependencyBits};
template <class Value>
using PerMember = std::array<Value, allMembers.size()>;

/// One variable across all calls of a site. The barriers of a call may share it.
struct SiteMask {
  Member member;
  bool secondGeneration;
  std::uint64_t written;
};

/// A barrier, a subpass dependency, or a semaphore's wait or signal, in all calls of a site.
struct SitePart {
  enum class Kind : std::uint8_t {
    MemoryBarrier,
    BufferBarrier,
    ImageBarrier,
    /// Stands for a first-generation call with no VkMemoryBarrier, which it becomes when it gets access
    /// types.
    ExecutionBarrier,
    Dependency,
    Wait,
    Signal,
    NewBarrier,
    NewDependency,
  };

  Kind kind;
  SiteIndex site;
  PerMember<MaskIndex> masks{};
  std::string path{};              ///< In its first call.
  PerMember<std::string> paths{};  ///< Likewise. One that it does not have is empty.
  std::string subject{};           ///< Its resource and layouts, for people.
  std::uint64_t count = 0;
  SubpassIndex srcSubpass = 0;
  SubpassIndex dstSubpass = 0;
  bool after = false;     ///< A new barrier follows the call of its site.
  bool isShared = false;  ///< Another program or API may use memory that it covers.
};

/// Where the parts of a site stand in some of its calls.
struct CallForm {
  struct Entry {
    PartIndex part = 0;
    std::string path{};  ///< From the call's arguments on.
    PerMember<std::string> paths{};
  };
  SiteIndex site;
  std::vector<Entry> entries{};
};

struct TracedCall {
  std::uint64_t offset;
  std::uint64_t index;
  Handle object;  ///< Its command buffer or queue; of an acquire, its semaphore.
  std::uint32_t length;
  std::uint32_t line;
  FormIndex form;
  std::optional<std::uint32_t> stack;  ///< As the trace numbers it.
  std::size_t firstRange = 0;          ///< In Program::ranges.
};

/// Equal for barriers whose ranges are written alike, on resources of one size.
using RangeKey = std::size_t;

struct TimelineWait {
  std::size_t entry;  ///< In the form of its call.
  Handle semaphore;
  std::uint64_t value;
};

struct TimelineSignal {
  CallNumber call;
  std::uint64_t value;
};

struct Program {
  std::vector<ProgramSite> sites;
  std::vector<SiteMask> masks;
  std::vector<SitePart> parts;
  std::vector<CallForm> forms;
  std::vector<TracedCall> calls;

  std::map<Handle, std::vector<CallNumber>> submissions;  ///< Those with a batch, by queue.
  std::map<std::uint64_t, CallNumber> submissionByIndex;
  /// For an acquire, the call that waits for its semaphore, and the place of that wait in the call's form.
  std::map<CallNumber, std::pair<CallNumber, std::size_t>> waitOfAcquire;
  std::map<CallNumber, std::vector<TimelineWait>> timelineWaits;
  std::map<Handle, std::vector<TimelineSignal>> timelineSignals;
  std::vector<RangeKey> ranges;  ///< For each entry of each call.
  std::map<Handle, Handle> deviceOfQueue;
  Handle highestSemaphore = 0;

  bool isArray = false;
  std::string functionKey;  ///< What its version of GFXReconstruct calls a call.
  /// The name that a new barrier gets: that of synchronization2, if the program uses no other.
  std::string barrierCall = "vkCmdPipelineBarrier";
  bool hasLocalRead = false;
  /// `run` recorded it, and no image is external or an alias, so a wrong layout always gets a warning.
  bool knowsLayouts = false;

  [[nodiscard]] SiteIndex siteOf(CallNumber call) const { return forms[calls[call].form].site; }
  [[nodiscard]] const CallForm& formOf(CallNumber call) const { return forms[calls[call].form]; }
  [[nodiscard]] RangeKey rangeOf(CallNumber call, std::size_t entry) const {
    return ranges[calls[call].firstRange + entry];
  }
  /// By its line, and by its index where a line has several.
  [[nodiscard]] std::optional<CallNumber> find(std::uint32_t line, std::uint64_t index) const;

  /// These are made when they are first asked for, and have no bit.
  PartIndex newBarrier(SiteIndex site, bool after);
  PartIndex newDependency(SiteIndex site, SubpassIndex src, SubpassIndex dst);

 private:
  PartIndex newPart(SitePart part, bool secondGeneration, std::optional<PartIndex> twin = {});

  std::map<std::tuple<SiteIndex, SubpassIndex, SubpassIndex, bool>, PartIndex> newParts_;
};

EnumType typeOf(Member member);
std::string_view nameOf(Member member);
PerMember<std::uint64_t> bitsOf(const Masks& masks, DependencyFlags flags);

/// Throws Malformed or Unreadable; the ordinary reader says more of those.
Program readProgram(const TraceText& text);

}  // namespace passproof::trace
