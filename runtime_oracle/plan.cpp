#include "runtime_oracle/plan.hpp"

#include <fmt/format.h>

#include <array>

#include "checker/diagnosis/steps.hpp"
#include "model/accesses/describe.hpp"
#include "model/order/conflicts.hpp"
#include "model/vulkan/names.hpp"
#include "runtime_oracle/device.hpp"

namespace passproof::oracle {
namespace {

constexpr std::uint32_t mostAccesses = 3000;
constexpr std::size_t mostWriters = 250;

const AttachmentDescription& attachmentOf(const Execution& execution, const Access& access) {
  return execution.instances[access.inPass->instance].pass().attachments[access.inPass->attachment];
}

bool isOutsideAttachments(const Access& access) {
  return access.role == Role::NonAttachment || access.role == Role::Command;
}

/// The oracle has geometry and tessellation shaders only in a draw of their own.
bool isInShader(const Access& access) {
  return access.stage.any(stage::vertexShader | stage::fragmentShader | stage::computeShader | meshStages) ||
         (access.role == Role::Command && access.stage.any(optionalShaderStages));
}

bool canMakeOnBuffer(const Access& access, bool races) {
  if (isToCounter(access) || access.type == access_type::transformFeedbackWrite) return true;
  // In a subpass this takes a draw of its own, which is worth it only for the race's own access.
  if (steersDraw(access)) return access.role == Role::Command || races;
  if (isInShader(access))
    return access.type.any(access_type::ofShaders.without(access_type::shaderSampledRead));
  return access.stage.any(stage::copy | stage::clear | stage::host | stage::vertexAttributeInput);
}

bool canMakeOnImage(const Access& access, const Image& image) {
  const bool color = aspectsOf(image.format) == aspect::color;
  if (isInShader(access)) {
    const bool storage = access.type.any(access_type::shaderStorageRead | access_type::shaderStorageWrite);
    return access.type == access_type::shaderSampledRead || (storage && color && !access.atomic);
  }
  if (access.stage == stage::colorAttachmentOutput) return color && access.role == Role::Command;
  if (image.is3D) return access.stage == stage::copy;
  if (access.stage == stage::resolve) return color && (image.samples == 1) == access.writes;
  if (access.stage == stage::clear) return access.writes;
  return image.samples == 1 && (access.stage == stage::copy || (access.stage == stage::blit && color));
}

/// Empty if the oracle can make the access.
std::string obstacleTo(const Plan& plan, const Access& access, bool races, StageMask deviceStages) {
  const Scenario& scenario = plan.scenario;
  const Execution& execution = plan.execution;
  if (access.isOnEvent()) return "races on an event's own state";
  if (access.role == Role::Free) return "the freeing of memory";
  if (isNoncoherentRead(access)) return "advanced blend operations";
  if (!deviceStages.all(access.stage & meshStages))
    return fmt::format("accesses at {} on a device without that stage", nameOf(access.stage));
  if (access.role == Role::ResolveInPlace && !plan.implicitImageOf(access))
    return "multisampled rendering to single-sampled attachments";

  const std::optional<ImageIndex> image = execution.resources[access.location.resource].image;
  if (access.role == Role::InputRead && scenario.images[*image].is3D)
    return "input attachment reads of a 3D image, which no descriptor allows";
  if (!isOutsideAttachments(access)) return {};
  if (image ? canMakeOnImage(access, scenario.images[*image]) : canMakeOnBuffer(access, races)) return {};
  return fmt::format("{}{} of {} at {}", access.atomic ? "atomic " : "", nameOf(access.type),
                     image ? "an image" : "a buffer", nameOf(access.stage));
}

/// [renderpass-attachment-contents] Whether the pass lets an attachment's contents lapse before this access.
bool mayFindContentsGone(const Execution& execution, const Access& access) {
  if (!access.inPass || access.inPass->attachment == attachmentUnused || access.isTransition()) return false;
  const InPass& at = *access.inPass;
  const PassInfo& info = *execution.instances[at.instance].info;
  for (SubpassIndex subpass = at.firstUse; subpass < at.subpass; ++subpass) {
    const auto& preserved = info.pass.subpasses[subpass].preserveAttachments;
    if (useIn(info.uses[at.attachment], subpass) == nullptr &&
        std::ranges::count(preserved, at.attachment, &AttachmentReference::attachment) == 0)
      return true;
  }
  return !access.writes && loadOpOf(execution, access) == LoadOp::None;
}

bool discards(const Execution& execution, const Access& access) {
  const Operation& operation = execution.operations[access.operation];
  const AspectMask one = access.location.aspects;
  if (access.otherAspect) return false;
  if (operation.kind == Operation::Kind::Discard) return true;
  if (access.role == Role::AutomaticTransition && operation.from == subpassExternal)
    return attachmentOf(execution, access).initialLayout.of(one) == Layout::Undefined;
  if (access.isTransition()) return operation.oldLayout == Layout::Undefined;
  if (access.role == Role::Store) return attachmentOf(execution, access).storeOp.of(one) != StoreOp::Store;
  return access.role == Role::Load && loadOpOf(execution, access) == LoadOp::DontCare;
}

/// Whether the access leaves a value of its own. A store, say, only puts away what others wrote.
bool leavesValue(const Execution& execution, const Access& access) {
  if (!access.writes || access.otherAspect || access.isTransition() || access.role == Role::Store)
    return false;
  if (execution.operations[access.operation].kind == Operation::Kind::Discard) return false;
  return access.role != Role::Load || loadOpOf(execution, access) == LoadOp::Clear;
}

/// One rectangle within the union of two.
Rect joined(Rect known, Rect written) {
  return written.contains(known) || !known.overlaps(known) ? written : known;
}

bool sameSubject(const Access& a, const Access& b) {
  return a.operation == b.operation && a.role == b.role && a.location == b.location && a.stage == b.stage;
}

}  // namespace

bool sharesOnlyThePixel(const Plan& plan, const Access& access) {
  return access.isSecondFragment() &&
         !plan.scenario.commands[plan.execution.operations[access.operation].command].as<Draw>()->overlap;
}

bool isToCounter(const Access& access) {
  return access.type.any(access_type::transformFeedbackCounterRead |
                         access_type::transformFeedbackCounterWrite);
}

bool steersDraw(const Access& access) {
  return access.stage.any(stage::indexInput | drawControlStages) && !isToCounter(access);
}

LoadOp loadOpOf(const Execution& execution, const Access& access) {
  return attachmentOf(execution, access).loadOp.of(access.location.aspects);
}

bool reportsWhatItSees(const Access& access) {
  return access.role == Role::InputRead || access.role == Role::Presentation ||
         (isOutsideAttachments(access) &&
          !access.stage.any(stage::colorAttachmentOutput | drawControlStages));
}

Plan::Plan(const Subject& subject, const Race* confirming, StageMask deviceStages)
    : scenario(subject.scenario),
      execution(subject.execution),
      race(confirming),
      parts_(execution.accesses.size()) {
  if (execution.accesses.size() > mostAccesses)
    throw CannotRun(fmt::format("it has more than the {} accesses that `confirm` runs", mostAccesses));
  for (const Access& access : execution.accesses) {
    if (!aspect::all.all(access.location.aspects)) throw CannotRun("`confirm` has no multi-planar images");
  }
  for (const Resource& resource : execution.resources) memories_.push_back(resource.memory.index);
  separatePlacedResources();
  for (const PossibleAlias& alias : execution.possibleAliases) {
    if (race != nullptr && std::ranges::count(race->witness.choices, alias.choice) != 0)
      memories_[alias.later.index] = memories_[alias.earlier.index];
  }
  addImplicitImages();
  choose(deviceStages);
  trackContents();
  assignTags();
}

/// Aliases start at one offset here, so of those that have offsets only the race's own two share memory.
void Plan::separatePlacedResources() {
  for (ResourceId id; id.index < execution.resources.size(); ++id.index) {
    const Resource& resource = execution.resources[id];
    if (resource.event) continue;
    const bool placed = resource.image ? scenario.images[*resource.image].placement.has_value()
                                       : scenario.buffers[resource.buffer.value()].placement.has_value();
    const bool races = race != nullptr && (id == race->pairs.front().firstCell.resource ||
                                           id == race->pairs.front().secondCell.resource);
    if (!placed || races || !isAliased(id)) continue;
    memories_[id.index] = std::ranges::max(memories_) + 1;
    leftOut.insert("the sharing of memory at given offsets");
  }
}

bool Plan::isAliased(ResourceId id) const { return std::ranges::count(memories_, memoryOf(id)) > 1; }

const Resource& Plan::resourceOf(ResourceId id) const {
  if (id.index < execution.resources.size()) return execution.resources[id];
  return execution.resources[execution.accesses[resolvesInPlace_[id.index - execution.resources.size()]]
                                 .location.resource];
}

std::optional<ResourceId> Plan::implicitImageOf(const Access& access) const {
  for (std::uint32_t index = 0; index < resolvesInPlace_.size(); ++index) {
    const Access& resolve = execution.accesses[resolvesInPlace_[index]];
    if (inOneSubpass(resolve, access) && resolve.inPass->attachment == access.inPass->attachment)
      return ResourceId{execution.resources.size() + index};
  }
  return std::nullopt;
}

/// A device's own implicit image cannot be held from one small pass to the next. So where a resolve in place
/// races, its subpass draws to multisampled images of the oracle's, which start with the initial contents.
void Plan::addImplicitImages() {
  const auto racesIn = [&](const Access& access) {
    return std::ranges::any_of(std::array{race->pairs.front().first, race->pairs.front().second},
                               [&](AccessId id) {
                                 return execution.accesses[id].role == Role::ResolveInPlace &&
                                        inOneSubpass(execution.accesses[id], access);
                               });
  };
  for (const Access& resolve : execution.accesses) {
    if (race == nullptr || resolve.role != Role::ResolveInPlace || !racesIn(resolve) ||
        implicitImageOf(resolve))
      continue;
    const bool loaded = resolve.inPass->firstUse != resolve.inPass->subpass ||
                        loadOpOf(execution, resolve) == LoadOp::Load ||
                        loadOpOf(execution, resolve) == LoadOp::None;
    const auto writesEarlier = [&](const Access& other) {
      return other.at.tick < resolve.at.tick && !inOneSubpass(other, resolve) &&
             leavesValue(execution, other) &&
             memoryOf(other.location.resource) == memoryOf(resolve.location.resource);
    };
    if (loaded && std::ranges::any_of(execution.accesses, writesEarlier))
      throw CannotRun("`confirm` does not load earlier contents into an implicit multisampled image");
    resolvesInPlace_.push_back(execution.idOf(resolve));
    memories_.push_back(std::ranges::max(memories_) + 1);
  }
}

bool Plan::inPair(AccessId id) const {
  return race != nullptr && (id == race->pairs.front().first || id == race->pairs.front().second);
}

bool Plan::isSlow(AccessId id) const {
  if (race == nullptr) return execution.accesses[id].writes;
  const RacingPair& pair = race->pairs.front();
  return id <= pair.first && memoryOf(parts_[id.index].cell.resource) == memoryOf(pair.firstCell.resource);
}

bool Plan::isChosen(const Access& access) const {
  if (race == nullptr) return !sharesOnlyThePixel(*this, access);
  const auto isTrue = [&](ChoiceId id) { return std::ranges::count(race->witness.choices, id) != 0; };
  if (std::ranges::all_of(access.performedIf, isTrue)) return true;
  if (access.role != Role::FixedFunction || !access.writes) return false;
  const RacingPair& pair = race->pairs.front();
  if (access.isSecondFragment() && !execution.accesses[pair.second].isSecondFragment()) return false;
  return std::ranges::any_of(std::array{pair.first, pair.second}, [&](AccessId id) {
    const Access& racing = execution.accesses[id];
    // No device blends without writing, and a write to the aspect itself races as its side effect does.
    if (racing.fragment)
      return (racing.stage == stage::colorAttachmentOutput || racing.otherAspect) &&
             sameSubject(racing, access);
    // A store, a resolve or a transition needs something drawn to act on.
    return racing.role != Role::Command &&
           memoryOf(racing.location.resource) == memoryOf(access.location.resource);
  });
}

/// The model lets a draw test at either stage; a real one tests at one.
bool Plan::isAtChosenTestStage(const Access& access) const {
  if ((access.role != Role::FixedFunction && access.role != Role::Clear) ||
      !stage::fragmentTests.any(access.stage))
    return true;
  const bool early = race != nullptr && racesAtEarlyTests(execution, race->pairs.front(), access.operation);
  return early == (access.stage == stage::earlyFragmentTests);
}

/// Whether making this access too would have its operation race with itself, which the model does not
/// judge, or would have a second fragment do what the execution has no access for.
bool Plan::yieldsToSibling(AccessId id) const {
  const Access& access = execution.accesses[id];
  if (access.atomic && !access.writes) return true;
  bool drawsTwice = false;
  bool hasTwin = false;
  for (AccessId other; other.index < parts_.size(); ++other.index) {
    const Access& sibling = execution.accesses[other];
    if (other == id || !parts_[other.index].made) continue;
    // Each of these has an activation of its own here, and a draw captures to one buffer.
    const bool collides = (!isToCounter(access) && !isToCounter(sibling)) ||
                          memoryOf(sibling.location.resource) == memoryOf(access.location.resource);
    if (access.stage == stage::transformFeedback && sibling.stage == access.stage && collides &&
        access.inPass && sibling.inPass && sibling.inPass->instance == access.inPass->instance &&
        sibling.inPass->subpass == access.inPass->subpass)
      return true;
    if (sibling.operation != access.operation) continue;
    drawsTwice |= sibling.isSecondFragment();
    hasTwin |= sibling.isSecondFragment() && sameSubject(sibling, access) && sibling.writes == access.writes;
    if (access.role == Role::Command && (inPair(other) || sibling.writes || !access.writes)) return true;
    if (access.role == Role::NonAttachment && sibling.role == access.role && !access.writes &&
        sibling.writes && !access.pixel &&
        memoryOf(sibling.location.resource) == memoryOf(access.location.resource))
      return true;
  }
  const bool byEveryFragment = access.role == Role::FixedFunction || access.stage == stage::transformFeedback;
  return byEveryFragment && !access.isSecondFragment() && drawsTwice && !hasTwin;
}

Location Plan::cellOf(const Access& access) const {
  Location cell = access.location;
  const bool isImage = execution.resources[cell.resource].image.has_value();
  // A fragment's own pixel lies in the first layer; anything else may go where the race is.
  if (race != nullptr && !(access.fragment && access.pixel)) {
    for (const Location& racing : {race->pairs.front().firstCell, race->pairs.front().secondCell}) {
      if (access.location.contains(racing)) cell = racing;
    }
  }
  if (!isImage) return cell;
  if (access.role != Role::ResolveInPlace && access.role != Role::Store)
    cell.resource = implicitImageOf(access).value_or(cell.resource);
  return {cell.resource, cell.aspects.each().front(), Interval::only(cell.mipLevels.begin),
          Interval::only(cell.elements.begin)};
}

void Plan::choose(StageMask deviceStages) {
  for (AccessId id; id.index < parts_.size(); ++id.index) {
    const Access& access = execution.accesses[id];
    PlannedAccess& part = parts_[id.index];
    part.cell = cellOf(access);
    if (!inPair(id) && !(isChosen(access) && isAtChosenTestStage(access))) continue;
    if (race != nullptr && isDiscarded(execution, race->pairs.front(), access)) continue;
    std::string obstacle = obstacleTo(*this, access, inPair(id), deviceStages);
    if (access.role == Role::Command && !access.areaCoversImage && !inPair(id))
      obstacle = "transfers of part of a mip level";
    if ((access.role == Role::Presentation && access.writes) || (access.isOnEvent() && !inPair(id))) continue;
    if (!obstacle.empty() && inPair(id)) throw CannotRun("`confirm` does not make " + obstacle);
    if (!obstacle.empty()) leftOut.insert(obstacle);
    part.made = obstacle.empty() && !access.otherAspect;
    part.mirrored = race == nullptr && isOutsideAttachments(access) && !access.pixel && !access.writes;
  }
  for (AccessId id{countOf(parts_)}; id.index-- > 0;) {
    if (parts_[id.index].made && !inPair(id) && yieldsToSibling(id)) parts_[id.index].made = false;
  }
  if (race == nullptr) return;
  // One of the two reaches into the other's region, if it may.
  for (const AccessId id : {race->pairs.front().second, race->pairs.front().first}) {
    const Access& access = execution.accesses[id];
    if (!isOutsideAttachments(access) || access.pixel || access.stage != stage::fragmentShader) continue;
    parts_[id.index].mirrored = true;
    break;
  }
}

void Plan::trackContents() {
  for (const PlannedAccess& part : parts_) {
    if (std::ranges::count(finalCells, part.cell, &FinalCell::cell) != 0) continue;
    const Rect start = isAliased(part.cell.resource) ? nowhere : Rect{};
    finalCells.push_back({part.cell, {start, start}});
  }
  for (AccessId id; id.index < parts_.size(); ++id.index) {
    const Access& access = execution.accesses[id];
    if (access.writes) {
      trackWrite(id);
      continue;
    }
    PlannedAccess& part = parts_[id.index];
    part.sees = std::ranges::find(finalCells, part.cell, &FinalCell::cell)->defined;
    if (mayFindContentsGone(execution, access)) part.sees.natively = nowhere;
    // A test or a blend against undefined contents would make the rest of its draw undefined.
    if (access.role == Role::FixedFunction && !inPair(id) && !part.sees.natively.contains(access.area))
      part.made = false;
  }
}

/// What a blend or a resolve writes is defined only where what it read is.
Defined Plan::sourceOf(AccessId write) const {
  const Access& access = execution.accesses[write];
  for (AccessId id = write; id.index-- > 0 && execution.accesses[id].operation == access.operation;) {
    const Access& read = execution.accesses[id];
    if (parts_[id.index].made && !read.writes && read.stage == stage::colorAttachmentOutput &&
        (access.role == Role::Resolve || read.location == access.location))
      return parts_[id.index].sees;
  }
  return {};
}

void Plan::trackWrite(AccessId id) {
  const Access& access = execution.accesses[id];
  const PlannedAccess& part = parts_[id.index];
  const bool loses = mayFindContentsGone(execution, access) || discards(execution, access);
  const bool fillsArea = part.made && leavesValue(execution, access) && access.role != Role::NonAttachment &&
                         !access.stage.any(stage::vertexShader | optionalShaderStages | meshStages);
  const bool allLayers = access.role != Role::FixedFunction && !isOutsideAttachments(access);
  const Defined source = sourceOf(id);
  for (auto& [cell, defined] : finalCells) {
    const bool isAlias =
        cell.resource != part.cell.resource && memoryOf(cell.resource) == memoryOf(part.cell.resource);
    if (part.made && isAlias) defined = {nowhere, nowhere};
    if (!access.location.contains(cell)) continue;
    if (loses) defined.natively = nowhere;
    if (!fillsArea || (!allLayers && cell != part.cell)) continue;
    defined = {joined(defined.natively, access.area) & source.natively,
               joined(defined.stepwise, access.area) & source.stepwise};
  }
}

void Plan::assignTags() {
  for (AccessId id; id.index < parts_.size(); ++id.index) {
    const Access& access = execution.accesses[id];
    PlannedAccess& part = parts_[id.index];
    if (!part.made) continue;
    made.push_back(id);
    if (access.role == Role::Resolve || access.role == Role::ResolveInPlace) continue;
    if (!access.fragment && !leavesValue(execution, access)) continue;
    const auto isSameWriter = [&](AccessId other) {
      return execution.accesses[other].operation == access.operation &&
             execution.accesses[other].isSecondFragment() == access.isSecondFragment();
    };
    auto writer = std::ranges::find_if(writers_, isSameWriter);
    if (writer == writers_.end()) writer = writers_.insert(writer, id);
    if (writers_.size() > mostWriters)
      throw CannotRun(fmt::format("it has more than the {} writers that `confirm` tells apart", mostWriters));
    part.tag = static_cast<Tag>(initialTag + 1 + (writer - writers_.begin()));
  }
}

std::string Plan::writerOf(Tag tag) const {
  if (tag == initialTag) return "the initial contents";
  const std::size_t index = tag - initialTag - 1U;
  if (tag < initialTag || index >= writers_.size()) return "a value that names no writer";
  const Access& access = execution.accesses[writers_[index]];
  const std::uint32_t frame = execution.operations[access.operation].frame;
  return fmt::format("the value of the {}{}", describe(scenario, execution, access),
                     scenario.repeat ? fmt::format(" of frame {}", frame) : "");
}

}  // namespace passproof::oracle
