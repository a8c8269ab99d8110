#include "trace/stretches/image_layouts.hpp"

#include <ranges>
#include <utility>

namespace passproof::trace {
namespace {

bool picksFromArrays(const Run& run) {
  const std::vector<BindingUse>* last = nullptr;
  for (const Bindings& bindings : run.recording->bindings) {
    if (std::exchange(last, bindings.uses.get()) == bindings.uses.get()) continue;
    if (std::ranges::any_of(
            *last, [](const BindingUse& use) { return use.picksAny() && use.pick != Guess::Address; }))
      return true;
  }
  return std::ranges::any_of(run.sequenced, [](const Run::Sequenced& one) {
    return one.secondary && picksFromArrays(*one.secondary);
  });
}

RangeMap<Layout> layoutsOf(const Resource& image) {
  if (image.history.state.name != nullptr || !image.initialLayout) return image.history.state.layouts;
  RangeMap<Layout> layouts;
  layouts.assign(allOf(*image.image), *image.initialLayout);
  return layouts;
}

void addLayouts(Run& to, const Run& from) {
  const auto bits = [](std::int64_t number) { return static_cast<std::uint64_t>(number); };
  for (const ResourceRef& resource : from.recording->resources) {
    if (!resource->image) continue;
    for (const auto& box :
         to.layoutsBefore.emplace_back(resource.get(), layoutsOf(*resource)).second.boxes()) {
      to.digest.add({resource->serial, box.aspect.bits, bits(box.mipLevels.begin), bits(box.mipLevels.end),
                     bits(box.elements.begin), bits(box.elements.end),
                     static_cast<std::uint64_t>(box.value)});
    }
  }
  for (const Run::Sequenced& one : from.sequenced) {
    if (one.secondary) addLayouts(to, *one.secondary);
  }
}

}  // namespace

void LayoutsBeforeRuns::note(Run& run) {
  run.digestWithoutLayouts = run.digest;
  anyPicks_ = anyPicks_ || picksFromArrays(run);
  if (anyPicks_) addLayouts(run, run);
}

// An image that is wholly UNDEFINED, as before a first frame, is picked in no layout.
bool picksNoLess(const Run& later, const Run& earlier) {
  using Box = RangeMap<Layout>::Box;
  const auto areEqual = [](const Box& a, const Box& b) {
    return a.aspect == b.aspect && a.mipLevels == b.mipLevels && a.elements == b.elements &&
           a.value == b.value;
  };
  return std::ranges::equal(
      later.layoutsBefore, earlier.layoutsBefore, [&](const auto& now, const auto& then) {
        if (now.first != then.first) return false;
        const std::vector<Box>& boxes = then.second.boxes();
        return std::ranges::equal(now.second.boxes(), boxes, areEqual) ||
               (then.second.covers(allOf(*then.first->image)) &&
                std::ranges::all_of(boxes, [](const Box& box) { return box.value == Layout::Undefined; }));
      });
}

class ImageLayouts::Resources final : public CommandResources {
 public:
  Resources(ImageLayouts& layouts, const Recording& recording) : layouts_(layouts), recording_(recording) {}

  ResourceState& image(ImageIndex index) override { return layouts_.stateOf(*recording_.resources[index]); }
  ResourceState& buffer(BufferIndex index) override { return image(index); }
  const PassInfo& pass(PassIndex index) override {
    const RenderPass& pass = *recording_.passes[index];
    return layouts_.passes_.try_emplace(&pass, pass).first->second;
  }

 private:
  ImageLayouts& layouts_;
  const Recording& recording_;
};

ImageLayouts::ImageLayouts(std::span<const ItemRef> stretch)
    : isNeeded_(std::ranges::any_of(
          stretch, [](const ItemRef& item) { return item->run && picksFromArrays(*item->run); })) {
  if (!isNeeded_) return;
  // Until the first run that names an image, it has the layouts that this run finds.
  for (const ItemRef& item : stretch | std::views::reverse) {
    if (!item->run) continue;
    for (const ResourceRef& resource : item->run->recording->resources) stateOf(*resource).layouts = {};
    for (const auto& [image, layouts] : item->run->layoutsBefore) stateOf(*image).layouts = layouts;
  }
}

ResourceState& ImageLayouts::stateOf(const Resource& resource) {
  ResourceState& state = resources_[&resource];
  state.name = &resource.name;
  state.image = resource.image ? &*resource.image : nullptr;
  state.warned = UINT8_MAX;
  return state;
}

void ImageLayouts::enter(const Run& run) {
  if (!isNeeded_) return;
  const auto maintenance9 = run.recording->features->find("maintenance9");
  states_.enter({std::nullopt, maintenance9 != run.recording->features->end() && maintenance9->second});
  for (const auto& [image, layouts] : run.layoutsBefore) stateOf(*image).layouts = layouts;
}

void ImageLayouts::follow(const Command::Action& action, const Recording& recording) {
  if (!isNeeded_) return;
  Resources resources(*this, recording);
  states_.follow(action, resources, {});
}

std::vector<Part> ImageLayouts::usableParts(const Descriptor& descriptor) {
  const Resource& image = *descriptor.view.resource;
  const Part& whole = descriptor.view.part;
  const auto known = resources_.find(&image);
  if (known == resources_.end() || descriptor.layout == Layout::Undefined || image.sharesState ||
      image.history.movedByHost)
    return {whole};
  // Programs do get away with one read-only layout in place of another.
  const auto isOther = [&](const auto& box) {
    return !mayBeOneLayout(box.value, descriptor.layout, box.aspect);
  };
  if (known->second.layouts.find(whole, isOther) == nullptr) return {whole};
  hasNarrowed_ = true;
  RangeMap<bool> usable;
  usable.assign(whole, true);
  for (const auto& box : known->second.layouts.boxes()) {
    if (isOther(box)) usable.erase(Part{box.aspect, box.mipLevels, box.elements});
  }
  std::vector<Part> parts;
  for (const auto& box : usable.boxes()) parts.push_back({box.aspect, box.mipLevels, box.elements});
  return parts;
}

}  // namespace passproof::trace
