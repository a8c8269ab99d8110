#include "cli/whatif/form.hpp"

#include <fmt/format.h>

#include <array>
#include <set>

#include "checker/usage/checks.hpp"
#include "cli/whatif/lines.hpp"
#include "cli/whatif/parts.hpp"
#include "formats/edit/json_editor.hpp"
#include "model/accesses/describe.hpp"
#include "model/vulkan/names.hpp"
#include "model/vulkan/stages.hpp"

namespace passproof::cli {
namespace {

constexpr std::uint64_t anyBit = ~std::uint64_t{};

class FormBuilder {
 public:
  FormBuilder(const Document& document, const Result& result, std::string part)
      : editor_(document.source.text),
        result_(result),
        scenario_(result.races.subject->scenario),
        part_(std::move(part)) {}

  Form build() {
    for (PassIndex pass = 0; pass < scenario_.renderPasses.size(); ++pass) findInPass(pass);
    if (scenario_.bare) return form_;
    for (ImageIndex image = 0; image < scenario_.images.size(); ++image) {
      if (scenario_.images[image].origin.path == part_) addImage(image);
    }
    for (const Buffer& buffer : scenario_.buffers) {
      if (buffer.origin.path != part_) continue;
      begin(fmt::format("buffer \"{}\"", buffer.name));
      if (scenario_.framesInFlight != 0)
        addSwitches("copies", buffer.origin, {{"perFrame", buffer.perFrame}});
    }
    for (CommandIndex index = 0; index < scenario_.commands.size(); ++index) {
      const Command& command = scenario_.commands[index];
      if (command.origin.path == part_) addCommand(index);
      if (command.origin.path == part_ || part_.starts_with(command.origin.path + "."))
        addRendering(command, [&](const RenderingAttachment& one) {
          return command.origin.path == part_ || one.origin.path == part_;
        });
    }
    return form_;
  }

 private:
  /// The first heading is the form's.
  void begin(const std::string& heading) { (form_.title.empty() ? form_.title : section_) = heading; }

  std::vector<FormOption>& addField(FormField::Kind kind, const std::string& label) {
    form_.fields.push_back({kind, section_, label});
    return form_.fields.back().options;
  }

  void addMask(const std::string& path, EnumType type, std::uint64_t value, std::uint64_t usual,
               std::uint64_t offered = anyBit) {
    auto& options = addField(FormField::Kind::Ticks, path.substr(path.rfind('.') + 1));
    for (const StageMask one : StageMask{value | offered}.each()) {
      const bool on = (value & one.bits) != 0;
      if (!on && !hasName(type, one.bits)) continue;
      const std::string name = flagNames(type, one.bits);
      options.push_back({name, fmt::format("{} {}= {}", path, on ? '-' : '+', name), on,
                         on || (usual & one.bits) != 0, one.bits});
    }
    if (type == EnumType::Stage)
      std::ranges::stable_sort(options, {},
                               [](const FormOption& one) { return pipelineRank(StageMask{one.bit}); });
  }

  void addSlots(Sync::Kind kind, std::uint32_t owner, std::uint32_t item) {
    for (const Slot& slot : slots_) {
      if (slot.kind != kind || slot.owner != owner || slot.item != item) continue;
      const EnumType type = typeOf(slot.member);
      if (type == EnumType::Access && kind == Sync::Kind::Barrier &&
          scenario_.commands[owner].as<PipelineBarrier>()->barriers[item].executionOnly)
        continue;
      const std::uint64_t usual = type == EnumType::Dependency
                                      ? dependency_flag::byRegion.bits
                                      : usefulBits(scenario_, result_.races.subject->execution, slot);
      addMask(pathOf(scenario_, slot), type, valueAt(scenario_, slot), usual,
              isFirstGeneration(scenario_, slot) ? UINT32_MAX : anyBit);
      form_.fields.back().slot = slot;
    }
  }

  void addChoice(const Origin& origin, const std::string& member, const std::string& value) {
    const std::string path = origin.member(member);
    auto& options = addField(FormField::Kind::Choice, member);
    for (const std::string& json : valuesAt(path))
      options.push_back(
          {withoutQuotes(json), fmt::format("set {} {}", path, json), withoutQuotes(json) == value});
  }

  void addLayout(const std::string& path, Layout value, const std::string& label = {}) {
    auto& options = addField(FormField::Kind::List, label.empty() ? path.substr(path.rfind('.') + 1) : label);
    std::vector<std::string> names = shortNames(EnumType::Layout);
    if (std::ranges::count(names, nameOf(value)) == 0) names.push_back(nameOf(value));
    for (const std::string& name : names)
      options.push_back({name, fmt::format("set {} {}", path, name), name == nameOf(value), false});
  }

  void addSwitches(const std::string& label, const Origin& origin,
                   std::initializer_list<std::pair<const char*, bool>> switches) {
    auto& options = addField(FormField::Kind::Ticks, label);
    for (const auto& [name, on] : switches)
      options.push_back({name, fmt::format("set {} {}", origin.member(name), !on), on});
  }

  void addRemoval(const std::string& what) {
    section_.clear();
    addField(FormField::Kind::Buttons, "").push_back({"Remove this " + what, "remove " + part_});
  }

  void findInPass(PassIndex index) {
    const RenderPass& pass = scenario_.renderPasses[index];
    for (std::uint32_t item = 0; item < pass.dependencies.size(); ++item) {
      const SubpassDependency& one = pass.dependencies[item];
      if (one.origin.path != part_) continue;
      begin(one.name.empty() ? fmt::format("dependency {}", item)
                             : fmt::format("dependency {} \"{}\"", item, one.name));
      form_.note = fmt::format("From {} to {}.", subpassLabel(pass, one.srcSubpass),
                               subpassLabel(pass, one.dstSubpass));
      addSlots(Sync::Kind::SubpassDependency, index, item);
      addRemoval("dependency");
    }
    for (AttachmentIndex item = 0; item < pass.attachments.size(); ++item) {
      if (pass.attachments[item].origin.path == part_) addAttachment(pass, item);
    }
    for (SubpassIndex item = 0; item < pass.subpasses.size(); ++item) {
      if (pass.subpasses[item].origin.path == part_) addSubpass(index, item);
    }
    if (part_ == pass.origin.path + beforePass) {
      begin("EXTERNAL, before the pass");
      addNewDependencies(index, subpassExternal);
    } else if (part_ == pass.origin.path + afterPass) {
      begin("EXTERNAL, after the pass");
      form_.note = "Select a subpass to add a dependency that leads here.";
    }
  }

  void addAttachment(const RenderPass& pass, AttachmentIndex index) {
    const AttachmentDescription& one = pass.attachments[index];
    const Origin& origin = one.origin;
    begin(fmt::format("attachment {} {}", index, one.name.empty() ? "" : attachmentLabel(pass, index)));
    if (aspectsOf(one.format) != aspect::stencil) {
      addChoice(origin, "loadOp", nameOf(one.loadOp.colorOrDepth));
      addChoice(origin, "storeOp", nameOf(one.storeOp.colorOrDepth));
    }
    if (aspectsOf(one.format).any(aspect::stencil)) {
      addChoice(origin, "stencilLoadOp", nameOf(one.loadOp.of(aspect::stencil)));
      addChoice(origin, "stencilStoreOp", nameOf(one.storeOp.of(aspect::stencil)));
    }
    addLayout(origin.member("initialLayout"), one.initialLayout.colorOrDepth);
    for (SubpassIndex subpass = 0; subpass < pass.subpasses.size(); ++subpass) {
      for (const AttachmentReference* reference : referencesOf(pass.subpasses[subpass])) {
        if (reference->attachment == index)
          addReference(*reference, "layout in " + subpassLabel(pass, subpass));
      }
    }
    addLayout(origin.member("finalLayout"), one.finalLayout.colorOrDepth);
    addMask(origin.member("flags"), EnumType::AttachmentFlag, one.flags.bits, mayAlias.bits, mayAlias.bits);
  }

  void addReference(const AttachmentReference& reference, const std::string& label) {
    const bool isInput = reference.origin.path.find("nputAttachments[") != std::string::npos;
    addLayout(reference.origin.member("layout"), reference.layout.colorOrDepth,
              label + (isInput ? ", as input" : ""));
  }

  void addSubpass(PassIndex owner, SubpassIndex index) {
    const RenderPass& pass = scenario_.renderPasses[owner];
    const SubpassDescription& subpass = pass.subpasses[index];
    begin(subpassLabel(pass, index));
    if (scenario_.bare) form_.note = "In a bare pass, the draw stands for all that the subpass permits.";
    addNewDependencies(owner, index);
    for (const AttachmentReference* reference : referencesOf(subpass))
      addReference(*reference, "layout of " + attachmentLabel(pass, reference->attachment));
    addMask(subpass.origin.member("flags"), EnumType::SubpassFlag, subpass.flags.bits, 0);
  }

  /// What the cures of the races ask for between two subpasses.
  [[nodiscard]] std::vector<Change> wantedBetween(PassIndex owner, SubpassIndex src, SubpassIndex dst) const {
    std::vector<Change> wanted;
    for (const Races* races : {&result_.races, &result_.possible, &result_.backToBack}) {
      for (const Race& race : races->list) {
        for (const Change& one : race.cure) {
          if (one.kind == Change::Kind::AddDependency && one.owner == owner && one.srcSubpass == src &&
              one.dstSubpass == dst)
            merge(wanted, one);
        }
      }
    }
    return wanted;
  }

  /// The masks of a cure, or else the most usual ones.
  [[nodiscard]] FormOption newDependency(PassIndex owner, SubpassIndex src, SubpassIndex dst) const {
    const RenderPass& pass = scenario_.renderPasses[owner];
    const bool inner = src != subpassExternal && dst != subpassExternal;
    const std::vector<Change> wanted = wantedBetween(owner, src, dst);
    const Masks usual{
        stage::colorAttachmentOutput, access_type::colorAttachmentWrite,
        src == subpassExternal ? stage::colorAttachmentOutput : stage::fragmentShader,
        inner ? access_type::inputAttachmentRead
              : (src == subpassExternal ? access_type::colorAttachmentWrite : access_type::shaderRead)};
    const Masks masks = wanted.empty() ? usual : firstGeneration(wanted[0].masks);
    const DependencyFlags flags =
        wanted.empty() ? (inner ? dependency_flag::byRegion : DependencyFlags{}) : wanted[0].flags;
    const auto end = [](SubpassIndex one) {
      return one == subpassExternal ? "\"EXTERNAL\"" : std::to_string(one);
    };
    const auto mask = [](const char* name, auto bits) {
      return bits.empty() ? "" : fmt::format(", \"{}\": \"{}\"", name, nameOf(bits));
    };
    const std::string list = editor_.spelling(pass.origin.member("pDependencies"));
    return {.name = src == dst ? "itself" : subpassLabel(pass, dst),
            .line = fmt::format(R"(add {} {{"srcSubpass": {}, "dstSubpass": {}{}{}{}{}{}}})", list, end(src),
                                end(dst), mask("srcStageMask", masks.srcStageMask),
                                mask("srcAccessMask", masks.srcAccessMask),
                                mask("dstStageMask", masks.dstStageMask),
                                mask("dstAccessMask", masks.dstAccessMask), mask("dependencyFlags", flags)),
            .part = fmt::format("{}[{}]", list, pass.dependencies.size()),
            .target = dst == subpassExternal ? pass.origin.path + afterPass : pass.subpasses[dst].origin.path,
            .cures = !wanted.empty()};
  }

  void addNewDependencies(PassIndex owner, SubpassIndex src) {
    auto& options = addField(FormField::Kind::Buttons, "add a dependency to");
    for (SubpassIndex dst = src == subpassExternal ? 0 : src;
         dst < scenario_.renderPasses[owner].subpasses.size(); ++dst)
      options.push_back(newDependency(owner, src, dst));
    if (src != subpassExternal) options.push_back(newDependency(owner, src, subpassExternal));
  }

  /// With it come the attachments that it is bound to.
  void addImage(ImageIndex index) {
    const Image& image = scenario_.images[index];
    begin(fmt::format("image \"{}\"", image.name));
    const std::string initial = image.origin.member("initialLayout");
    addLayout(editor_.get(initial) ? initial : image.origin.member("layout"), image.layout.colorOrDepth,
              "layout at the start");
    if (scenario_.framesInFlight != 0) addSwitches("copies", image.origin, {{"perFrame", image.perFrame}});
    std::set<std::pair<PassIndex, AttachmentIndex>> listed;
    for (const Command& command : scenario_.commands) {
      addRendering(command, [&](const RenderingAttachment& one) { return one.imageView->image == index; });
      const auto* instance = command.as<BeginRenderPass>();
      for (AttachmentIndex item = 0; instance != nullptr && item < instance->attachments.size(); ++item) {
        if (instance->attachments[item].image == index && listed.emplace(instance->renderPass, item).second)
          addAttachment(scenario_.renderPasses[instance->renderPass], item);
      }
    }
  }

  void addRendering(const Command& command, const std::function<bool(const RenderingAttachment&)>& wanted) {
    const auto* rendering = command.as<BeginRendering>();
    if (rendering == nullptr) return;
    std::vector<RenderingAttachment> attachments = rendering->colorAttachments;
    attachments.insert(attachments.end(), {rendering->depthAttachment, rendering->stencilAttachment});
    for (const RenderingAttachment& one : attachments) {
      if (!one.imageView || !wanted(one)) continue;
      begin(fmt::format("\"{}\" in {}", scenario_.images[one.imageView->image].name, one.origin.path));
      addChoice(one.origin, "loadOp", nameOf(one.loadOp));
      addChoice(one.origin, "storeOp", nameOf(one.storeOp));
      addLayout(one.origin.member("imageLayout"), one.imageLayout);
    }
  }

  [[nodiscard]] std::string nameOfRange(const ResourceRange& range) const {
    const auto* image = std::get_if<ImageRange>(&range);
    return '"' +
           (image != nullptr ? scenario_.images[image->image].name
                             : scenario_.buffers[std::get<BufferRange>(range).buffer].name) +
           '"';
  }

  void addBarriers(CommandIndex index, const PipelineBarrier& command) {
    for (std::uint32_t item = 0; item < command.barriers.size(); ++item) {
      const Barrier& barrier = command.barriers[item];
      begin(barrier.resource ? "barrier on " + nameOfRange(*barrier.resource) : "barrier on all memory");
      addSlots(Sync::Kind::Barrier, scenario_.twinsOf(index).front(), item);
      if (barrier.executionOnly) {
        addField(FormField::Kind::Buttons, "it has no access masks")
            .push_back({.name = "Add a memory barrier",
                        .line = fmt::format("add {} {{}}",
                                            scenario_.commands[index].infoOrigin().member("pMemoryBarriers")),
                        .part = part_});
      }
      if (!barrier.resource || !std::holds_alternative<ImageRange>(*barrier.resource)) continue;
      addLayout(barrier.origin.member("oldLayout"), barrier.oldLayout);
      addLayout(barrier.origin.member("newLayout"), barrier.newLayout);
    }
    addRemoval("command");
  }

  void addDraw(const Origin& origin, const Draw& draw) {
    addSwitches("it may do", origin,
                {{"colorWrite", draw.colorWrite},
                 {"blend", draw.blend},
                 {"depthTest", draw.depthTest},
                 {"depthWrite", draw.depthWrite},
                 {"stencilTest", draw.stencilTest},
                 {"stencilWrite", draw.stencilWrite},
                 {"readsInputs", draw.readsInputs},
                 {"overlap", draw.overlap}});
    addMask(origin.member("rasterizationOrder"), EnumType::Aspect, draw.rasterizationOrder.bits, anyBit,
            aspect::all.bits);
    addChoice(origin, "interlock",
              std::array{"none", "sample", "pixel"}.at(static_cast<std::size_t>(draw.interlock)));
  }

  void addCommand(CommandIndex index) {
    const Command& command = scenario_.commands[index];
    const bool isBatch = command.as<Wait>() != nullptr || command.as<Signal>() != nullptr;
    if (form_.title.empty())
      begin(fmt::format("{} {}", isBatch ? "submit" : command.keyword(), commandLabel(scenario_, index)));
    if (const auto* barrier = command.as<PipelineBarrier>()) addBarriers(index, *barrier);
    if (const auto* draw = command.as<Draw>()) addDraw(command.origin, *draw);
    if (const auto* set = command.as<SetEvent>(); set != nullptr && set->stageMask != stage::host)
      addMask(command.origin.member("stageMask"), EnumType::Stage, set->stageMask.bits, 0);
    for (std::uint32_t item = 0; item < std::max<std::size_t>(command.operations().size(), 1); ++item) {
      if (isBatch && item < command.operations().size())
        begin(fmt::format("{} \"{}\"", command.as<Wait>() != nullptr ? "wait for" : "signal of",
                          scenario_.objects[command.operations()[item].object].name));
      addSlots(Sync::Kind::Semaphore, index, item);
    }
    std::set<std::string> listed;
    for (const ResourceAccess& access : command.accesses()) {
      if (!listed.insert(access.origin.path).second) continue;
      begin("access to " + nameOfRange(access.resource));
      addAccess(access);
    }
  }

  /// Only the stages and types that go together are offered.
  void addAccess(const ResourceAccess& access) {
    if (const std::string path = access.origin.member("stage"); isWritten(path))
      addMask(path, EnumType::Stage, editor_.flags(path, EnumType::Stage), 0,
              stagesSupporting(access.types).bits);
    if (const std::string path = access.origin.member("access"); isWritten(path)) {
      addMask(path, EnumType::Access, editor_.flags(path, EnumType::Access), 0,
              modelledAccessTypes().without(unsupportedTypes(access.stages, modelledAccessTypes())).bits);
    }
  }

  /// The accesses of a copy have origins that are no objects.
  [[nodiscard]] bool isWritten(const std::string& path) const {
    try {
      return editor_.get(path).has_value();
    } catch (const EditError&) {
      return false;
    }
  }

  JsonEditor editor_;
  const Result& result_;
  const Scenario& scenario_;
  std::vector<Slot> slots_ = slotsOf(scenario_);
  std::string part_;
  std::string section_;
  Form form_;
};

}  // namespace

Form formFor(const Document& document, const std::vector<Result>& results, const std::string& part) {
  for (std::size_t index = 0; !part.empty() && index < results.size(); ++index) {
    if (!results[index].races.subject) continue;
    Form form = FormBuilder(document, results[index], part).build();
    form.input = index;
    if (!form.title.empty()) return form;
  }
  return {};
}

}  // namespace passproof::cli
