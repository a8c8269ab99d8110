#include "checker/trace/extract.hpp"

#include <fmt/format.h>

#include <utility>

#include "checker/trace/contention.hpp"
#include "model/describe.hpp"
#include "model/lists.hpp"
#include "model/rules/conflicts.hpp"

namespace passproof {
namespace {

enum class Between : std::uint8_t { Kept, LeftOut };

class Extractor {
 public:
  Extractor(const Race& race, Between between)
      : race_(race),
        pair_(race.pairs.front()),
        from_(pair_.subject->scenario),
        program_(pair_.subject->program),
        between_(between) {}

  Scenario run(std::vector<std::string>& notes) {
    const Access& first = program_.accesses[pair_.first];
    const Access& second = program_.accesses[pair_.second];
    ends_ = {program_.operations[first.operation].command, program_.operations[second.operation].command};
    if (const std::optional<CommandIndex> wait = waitFor(ends_[0])) ends_[0] = *wait;
    // The race's own resources come first, so that an access or barrier can be asked whether it names one.
    for (const Location& cell : {pair_.firstCell, pair_.secondCell}) {
      const Resource& resource = program_.resources[cell.resource];
      static_cast<void>(resource.image ? adopt(images_, *resource.image)
                                       : adopt(buffers_, resource.buffer.value()));
    }
    const std::vector<Interval> kept = chooseInstances(first, second);
    for (const Interval range : kept) {
      for (auto index = static_cast<CommandIndex>(range.begin); index < range.end; ++index) add(index);
    }
    if (first.at.queue != second.at.queue && first.role != Role::Presentation)
      notes.emplace_back(
          "The two accesses ran on different queues, so a barrier that cures the race here stands for a "
          "semaphore.");
    if (const auto* own = from_.commands[ends_[0]].as<PipelineBarrier>(); own != nullptr && own->setsEvent)
      notes.emplace_back(
          "The first barrier stands for a vkCmdSetEvent2, which holds nothing back. To widen it is to wait "
          "for "
          "the event before the second access.");
    if (from_.cutOffAt && kept.back().end > *from_.cutOffAt)
      notes.emplace_back("The trace breaks off in the last instance, which is ended here.");
    return finish();
  }

 private:
  using Indices = std::map<std::uint32_t, std::uint32_t>;

  static std::uint32_t adopt(Indices& indices, std::uint32_t index) {
    return indices.try_emplace(index, static_cast<std::uint32_t>(indices.size())).first->second;
  }
  [[nodiscard]] bool isEnd(CommandIndex index) const { return index == ends_[0] || index == ends_[1]; }
  [[nodiscard]] bool isKnown(const ResourceRange& range) const {
    const auto* image = std::get_if<ImageRange>(&range);
    return image != nullptr ? images_.contains(image->image)
                            : buffers_.contains(std::get<BufferRange>(range).buffer);
  }

  [[nodiscard]] bool touchesRace(const ResourceRange& range) const {
    const auto* image = std::get_if<ImageRange>(&range);
    return std::ranges::any_of(std::array{pair_.firstCell, pair_.secondCell}, [&](const Location& cell) {
      const Resource& resource = program_.resources[cell.resource];
      if (image != nullptr)
        return resource.image == image->image && image->mipLevels.overlaps(cell.mipLevels) &&
               image->layers.overlaps(cell.layers);
      return resource.buffer == std::get<BufferRange>(range).buffer &&
             std::get<BufferRange>(range).bytes.overlaps(cell.layers);
    });
  }

  /// A scenario has no events. Where a vkCmdSetEvent2 is waited for before the race ends, the wait stands for
  /// both.
  [[nodiscard]] std::optional<CommandIndex> waitFor(CommandIndex set) const {
    const auto* own = from_.commands[set].as<PipelineBarrier>();
    for (CommandIndex index = set; own != nullptr && own->setsEvent && index < ends_[1]; ++index) {
      const auto* wait = from_.commands[index].as<PipelineBarrier>();
      if (wait != nullptr && wait->events == std::vector{set + 1}) return index;
    }
    return std::nullopt;
  }

  /// The commands from the one access to the other, less the instances that have no part in the race.
  std::vector<Interval> chooseInstances(const Access& first, const Access& second) {
    const CommandIndex begin = first.inPass ? program_.instances[first.inPass->instance].begin() : ends_[0];
    const CommandIndex end = second.inPass ? program_.instances[second.inPass->instance].end() : ends_[1];
    std::vector<Interval> kept = {{begin, end + 1}};
    for (const Instance& instance : program_.instances) {
      if (instance.end() < begin || instance.begin() > end) continue;
      const Interval own{instance.begin(), instance.end() + 1};
      const bool inChain = std::ranges::any_of(race_.witness.chain, [&](SyncId id) {
        return program_.syncs[id].kind == Sync::Kind::SubpassDependency &&
               program_.syncs[id].owner == instance.renderPass;
      });
      const bool takesPart =
          inChain || std::ranges::any_of(instance.attachments,
                                         [&](const ImageRange& view) { return touchesRace(view); });
      if (own.contains(ends_[0]) || own.contains(ends_[1]) || (takesPart && between_ == Between::Kept)) {
        for (const ImageRange& view : instance.attachments) adopt(images_, view.image);
      } else {
        kept.push_back({own.end, kept.back().end});
        kept[kept.size() - 2].end = own.begin;
      }
    }
    return kept;
  }

  void push(Command::Action action, CommandIndex index) {
    const Command& command = from_.commands[index];
    const std::string call = fmt::format("{} {}", command.keyword(), command.call.value().index);
    commands_.push_back(
        {std::move(action), command.name.empty() ? call : call + ": " + command.name, command.origin});
    commands_.back().origin.path.clear();
  }

  void add(CommandIndex index) {
    const Command& command = from_.commands[index];
    const bool wanted = isEnd(index) || between_ == Between::Kept;
    if (const auto* draw = command.as<Draw>()) return addDraw(*draw, index);
    if (const auto* work = command.as<Work>()) {
      for (const ResourceAccess& access : wanted ? accessesOf(work->accesses) : std::vector<ResourceAccess>{})
        push(access, index);
    } else if (const auto* barrier = command.as<PipelineBarrier>()) {
      if (wanted && !waitFor(index)) addBarrier(*barrier, index);
    } else if (const auto* acquire = command.as<Acquire>()) {
      if (images_.contains(acquire->image)) push(Acquire{acquire->image, acquire->waitDstStageMask}, index);
    } else if (const auto* present = command.as<Present>()) {
      if (isEnd(index)) push(Present{present->image}, index);
    } else if (command.as<Signal>() == nullptr && command.as<Wait>() == nullptr) {
      push(command.action, index);
    }
  }

  /// The accesses of one command must not race with each other, so those to one resource become one.
  [[nodiscard]] std::vector<ResourceAccess> accessesOf(const std::vector<ResourceAccess>& all) const {
    const bool atomicsRace = program_.accesses[pair_.first].atomic && program_.accesses[pair_.second].atomic;
    std::vector<ResourceAccess> result;
    for (const ResourceAccess& access : all) {
      if (!touchesRace(access.resource)) continue;
      const auto twin = std::ranges::find_if(result, [&](const ResourceAccess& known) {
        const auto index = [](const ResourceRange& range) {
          return std::pair(range.index(), range.index() == 0 ? std::get<ImageRange>(range).image
                                                             : std::get<BufferRange>(range).buffer);
        };
        return known.stages == access.stages && index(known.resource) == index(access.resource);
      });
      if (twin == result.end()) {
        result.push_back(
            {access.resource, access.stages, access.types, access.ownRegion, access.atomic && !atomicsRace});
      } else {
        twin->types |= access.types;
        twin->atomic = twin->atomic && access.atomic;
      }
    }
    return result;
  }

  /// A scenario's draw has one switch for all colour attachments, and one for all inputs.
  void addDraw(Draw draw, CommandIndex index) {
    draw.accesses = accessesOf(draw.accesses);
    draw.unwrittenColors = draw.unblendedColors = 0;
    draw.inputs.reset();
    const auto switches = [](const Draw& one) {
      return std::tuple(one.colorWrite, one.blend, one.depthTest, one.depthWrite, one.stencilTest,
                        one.stencilWrite, one.readsInputs);
    };
    const Draw* last = commands_.back().as<Draw>();
    const bool addsNothing =
        draw.accesses.empty() && ((last != nullptr && switches(*last) == switches(draw)) ||
                                  switches(draw) == decltype(switches(draw)){});
    if (isEnd(index) || !addsNothing) push(std::move(draw), index);
  }

  void addBarrier(PipelineBarrier barrier, CommandIndex index) {
    const auto isEarly = [&](CommandIndex signal) { return signal < ends_[0]; };
    const bool waitsForNothing = barrier.events && std::ranges::all_of(*barrier.events, isEarly);
    const bool inChain = std::ranges::any_of(race_.witness.chain, [&](SyncId id) {
      return program_.syncs[id].kind == Sync::Kind::Barrier && program_.syncs[id].owner == index;
    });
    const std::vector<Barrier> all = std::exchange(barrier.barriers, {});
    barrier.events.reset();
    const bool setsEvent = std::exchange(barrier.setsEvent, false);
    for (Barrier one : all) {
      if (one.resource && !isKnown(*one.resource)) continue;
      if (waitsForNothing)
        one.masks = {stage::topOfPipe, {}, one.masks.dstStageMask, one.masks.dstAccessMask};
      if (setsEvent) one.masks = {one.masks.srcStageMask, one.masks.srcAccessMask, stage::bottomOfPipe, {}};
      one.ownership = Ownership::Kept;
      barrier.barriers.push_back(std::move(one));
    }
    // A barrier on another resource still orders execution.
    if (barrier.barriers.empty() && !all.empty() && !waitsForNothing && !setsEvent &&
        (inChain || race_.cause != Cause::NoDependency))
      barrier.barriers.push_back(
          {.masks = {all[0].masks.srcStageMask, {}, all[0].masks.dstStageMask, {}}, .executionOnly = true});
    if (!barrier.barriers.empty()) push(std::move(barrier), index);
  }

  void renumber(ImageRange& range) {
    range.image = adopt(images_, range.image);
    // A scenario has no planes.
    if (!range.aspects.any(aspect::depthStencil)) range.aspects = aspect::color;
  }
  void renumber(ResourceRange& range) {
    if (auto* image = std::get_if<ImageRange>(&range)) renumber(*image);
    if (auto* buffer = std::get_if<BufferRange>(&range)) buffer->buffer = adopt(buffers_, buffer->buffer);
  }

  /// The first command that says an image's layout gives the one that it starts in.
  void expect(const ImageRange& range, PerAspect<Layout> layout) {
    if (layout.colorOrDepth == Layout::Undefined && layouts_.contains(range.image)) return;
    layouts_.try_emplace(range.image, layout);
  }

  void renumber(Command::Action& action) {
    if (auto* begin = std::get_if<BeginRenderPass>(&action)) {
      for (std::size_t index = 0; index < begin->attachments.size(); ++index) {
        renumber(begin->attachments[index]);
        expect(begin->attachments[index],
               from_.renderPasses[begin->renderPass].attachments[index].initialLayout);
      }
      begin->renderPass = adopt(passes_, begin->renderPass);
    } else if (auto* rendering = std::get_if<BeginRendering>(&action)) {
      trace::forEachAttachment(*rendering, [&](RenderingAttachment& one) {
        for (auto [view, layout] : {std::pair(&one.imageView, one.imageLayout),
                                    std::pair(&one.resolveImageView, one.resolveImageLayout)}) {
          if (!*view) continue;
          renumber(**view);
          expect(**view, {layout, layout});
        }
      });
    } else if (auto* draw = std::get_if<Draw>(&action)) {
      for (ResourceAccess& access : draw->accesses) renumber(access.resource);
    } else if (auto* access = std::get_if<ResourceAccess>(&action)) {
      renumber(access->resource);
    } else if (auto* barrier = std::get_if<PipelineBarrier>(&action)) {
      renumber(*barrier);
    } else if (auto* acquire = std::get_if<Acquire>(&action)) {
      acquire->image = adopt(images_, acquire->image);
    } else if (auto* present = std::get_if<Present>(&action)) {
      present->image = adopt(images_, present->image);
    }
  }

  void renumber(PipelineBarrier& barrier) {
    for (Barrier& one : barrier.barriers) {
      if (!one.resource) continue;
      renumber(*one.resource);
      const auto* image = std::get_if<ImageRange>(&*one.resource);
      if (image != nullptr && one.oldLayout != Layout::Undefined)
        expect(*image, {one.oldLayout, one.oldLayout});
      if (image != nullptr) expect(*image, {Layout::General, Layout::General});
    }
  }

  template <class Named>
  static std::vector<Named> select(const std::vector<Named>& all, const Indices& indices) {
    std::vector<Named> result(indices.size());
    std::map<std::string, int> uses;
    for (const auto& [index, place] : indices) result[place] = all[index];
    for (Named& one : result) {
      for (const std::string base = one.name; ++uses[one.name] > 1;)
        one.name = fmt::format("{} {}", base, uses[one.name]);
    }
    return result;
  }

  Scenario finish() {
    for (Command& command : commands_) renumber(command.action);
    Scenario scenario;
    scenario.images = select(from_.images, images_);
    scenario.buffers = select(from_.buffers, buffers_);
    scenario.renderPasses = select(from_.renderPasses, passes_);
    scenario.commands = std::move(commands_);
    scenario.device = from_.device;
    std::erase_if(scenario.device, [](const auto& feature) { return !feature.second; });
    // Only the two resources of the race keep their shared memory, where they then overlap everywhere.
    const bool aliased = pair_.firstCell.resource != pair_.secondCell.resource;
    const auto unplace = [&](auto& resource, const Indices& indices, std::uint32_t place, auto member) {
      const auto isIt = [&](const Location& cell) {
        const auto index = program_.resources[cell.resource].*member;
        return index && indices.at(*index) == place;
      };
      resource.placement.reset();
      resource.memory = aliased && (isIt(pair_.firstCell) || isIt(pair_.secondCell)) ? "shared" : "";
    };
    for (ImageIndex index = 0; index < scenario.images.size(); ++index) {
      unplace(scenario.images[index], images_, index, &Resource::image);
      scenario.images[index].layout =
          layouts_.try_emplace(index, PerAspect<Layout>{Layout::General, Layout::General}).first->second;
    }
    for (BufferIndex index = 0; index < scenario.buffers.size(); ++index)
      unplace(scenario.buffers[index], buffers_, index, &Resource::buffer);
    return scenario;
  }

  const Race& race_;
  const RacingPair& pair_;
  const Scenario& from_;
  const Program& program_;
  Between between_;
  std::array<CommandIndex, 2> ends_{};
  std::vector<Command> commands_;
  Indices images_;
  Indices buffers_;
  Indices passes_;
  std::map<ImageIndex, PerAspect<Layout>> layouts_;
};

}  // namespace

std::optional<Extracted> extractRace(Checker& checker, const Race& race) {
  CheckOptions options;
  options.engine = Engine::Graph;
  for (const Between between : {Between::Kept, Between::LeftOut}) {
    std::vector<std::string> notes;
    Result result = checker.check({{}, {}, Extractor(race, between).run(notes), {}, {}, {}}, options);
    if (between == Between::LeftOut)
      notes.emplace_back(
          "The commands between the two are left out, since on one queue they would order them.");
    const std::vector<Race>& races = result.races.list;
    const auto isLike = [&](const Race& other) {
      return other.hazard == race.hazard && other.resource.starts_with(race.resource);
    };
    auto same = std::ranges::find_if(
        races, [&](const Race& other) { return isLike(other) && other.cause == race.cause; });
    if (same == races.end()) same = std::ranges::find_if(races, isLike);
    if (same == races.end()) continue;
    const auto index = static_cast<std::size_t>(same - races.begin());
    return Extracted{std::move(result), index, std::move(notes)};
  }
  return std::nullopt;
}

}  // namespace passproof
