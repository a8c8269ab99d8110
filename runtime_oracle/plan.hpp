// Which of an execution's possible accesses an experiment makes, where, and with which values.
#pragma once

#include <set>

#include "checker/report.hpp"

namespace passproof::oracle {

/// The value that names a writer.
using Tag = std::uint8_t;
constexpr Tag initialTag = 1;
constexpr Rect nowhere{{0, 0}, {0, 0}};

constexpr StageMask tessellationStages =
    stage::tessellationControlShader | stage::tessellationEvaluationShader;
constexpr StageMask optionalShaderStages = tessellationStages | stage::geometryShader;
constexpr StageMask meshStages = stage::taskShader | stage::meshShader;
/// What these read decides whether a draw happens.
constexpr StageMask drawControlStages = stage::drawIndirect | stage::conditionalRendering;

/// The pixels of a cell whose contents Vulkan defines, and which may therefore be compared.
struct Defined {
  Rect natively;
  Rect stepwise;  ///< A stepwise run discards nothing but aliases.
};

struct PlannedAccess {
  bool made = false;
  /// It touches the pixel across the render area from its fragment's own.
  bool mirrored = false;
  /// The one subresource, or the bytes, that a shader or a transfer touches and that is observed.
  Location cell{};
  Tag tag = 0;
  Defined sees{};
};

struct FinalCell {
  Location cell;
  Defined defined;
};

class Plan {
 public:
  /// With a race, the accesses that its witness chose; without, all that can be made together.
  /// Throws CannotRun if the oracle cannot make one of the race's two accesses on a device with these stages.
  Plan(const Subject& subject, const Race* confirming, StageMask deviceStages);

  const PlannedAccess& operator[](AccessId id) const { return parts_[id.index]; }
  /// Resources with the same number share memory.
  [[nodiscard]] std::uint32_t memoryOf(ResourceId id) const { return memories_[id.index]; }
  [[nodiscard]] bool isAliased(ResourceId id) const;
  /// The execution's resources, then the multisampled images that stand in for implicit ones.
  [[nodiscard]] std::size_t resourceCount() const { return memories_.size(); }
  /// For such a stand-in, the resource that it is resolved to.
  [[nodiscard]] const Resource& resourceOf(ResourceId id) const;
  /// The stand-in for the implicit image of the access's attachment in its subpass, if there is one.
  [[nodiscard]] std::optional<ResourceId> implicitImageOf(const Access& access) const;
  [[nodiscard]] std::string writerOf(Tag tag) const;
  /// The access that the native run slows down.
  [[nodiscard]] bool isSlow(AccessId id) const;

  const Scenario& scenario;
  const Execution& execution;
  const Race* race;
  std::vector<AccessId> made;
  std::vector<FinalCell> finalCells;
  std::set<std::string> leftOut;

 private:
  [[nodiscard]] bool inPair(AccessId id) const;
  [[nodiscard]] bool isChosen(const Access& access) const;
  [[nodiscard]] bool isAtChosenTestStage(const Access& access) const;
  [[nodiscard]] bool yieldsToSibling(AccessId id) const;
  [[nodiscard]] Location cellOf(const Access& access) const;
  void separatePlacedResources();
  void addImplicitImages();
  void choose(StageMask deviceStages);
  void trackContents();
  [[nodiscard]] Defined sourceOf(AccessId write) const;
  void trackWrite(AccessId id);
  void assignTags();

  std::vector<PlannedAccess> parts_;
  std::vector<std::uint32_t> memories_;
  std::vector<AccessId> writers_;
  std::vector<AccessId> resolvesInPlace_;  ///< One for each implicit image.
};

/// Whether it is by a second fragment that covers other samples than the first.
bool sharesOnlyThePixel(const Plan& plan, const Access& access);
/// Whether it is to the counter buffer of transform feedback.
bool isToCounter(const Access& access);
/// Whether it reads a draw's indices, parameters or condition.
bool steersDraw(const Access& access);
/// The load operation of the attachment and aspect that it touches.
LoadOp loadOpOf(const Execution& execution, const Access& access);
/// Whether a shader or a transfer makes the read, and so can hand over what it saw.
bool reportsWhatItSees(const Access& access);

}  // namespace passproof::oracle
