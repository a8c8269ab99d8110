//: ## Other commands, and memory
//:
//: Any other command makes the accesses that the input lists for it. They are not local. Its writes are
//: certain, but for those of a `dispatch` or a recorded shader.
#pragma once

#include "model/rulebook/book.hpp"

namespace passproof {

struct CommandRules : Book {
  using Book::Book;

  RULE_GIVING(AccessMask, LayoutNarrowsShaderRead, (const ResourceAccess& access), "resources-image-layouts",
              "SHADER_READ of an image is no storage read, or no sampling, where the layout forbids that.") {
    return access.forbiddenByLayout;
  }

  RULE(SubpassBarrierScope, (const PipelineBarrier& barrier, bool inSubpass),
       "synchronization-pipeline-barriers", "A barrier inside a subpass reaches only that subpass.") {
    return inSubpass && !barrier.events;
  }

  RULE(SuspendAndResume, (const BeginRendering& begin), "renderpass-suspension",
       "A resumed instance is the suspended one: only its first piece loads, and only its last one stores.") {
    return begin.flags.any(rendering_flag::resuming | rendering_flag::suspending);
  }

  RULE(FramesInFlight, (const Scenario& scenario), "synchronization-submission-order",
       "Repeated commands overlap with the previous frame's unless a dependency orders them.") {
    return scenario.repeat;
  }

  RULE(PerFrameCopies, (const Scenario& scenario), "synchronization-submission-order",
       "The frames in flight use the copies of a perFrame resource in turn.") {
    return scenario.framesInFlight > 1;
  }

  RULE(MemoryAliasing, (std::ptrdiff_t resourcesInMemory), "resources-memory-aliasing",
       "Distinct resources that share memory conflict everywhere.") {
    return resourcesInMemory > 1;
  }

  RULE(MemoryPlacement, (const std::optional<Interval>& placement), "resources-memory-aliasing",
       "Resources with known offsets in one memory conflict only where their bytes overlap.") {
    return placement.has_value();
  }

  RULE(PermittedAliasing, (const Instance& instance, AttachmentIndex earlier, AttachmentIndex later),
       "renderpass-aliasing",
       "In a bare pass, two MAY_ALIAS attachments may share memory if all uses of one come before those of "
       "the other, which starts UNDEFINED.") {
    const auto& attachments = instance.pass().attachments;
    const auto& uses = instance.info->uses;
    bool undefined = true;
    for (const AspectMask one : aspectsOf(attachments[later].format).each())
      undefined = undefined && attachments[later].initialLayout.of(one) == Layout::Undefined;
    return attachments[earlier].flags.any(mayAlias) && attachments[later].flags.any(mayAlias) && undefined &&
           !uses[earlier].empty() && !uses[later].empty() &&
           uses[earlier].back().subpass < uses[later].front().subpass;
  }
};

}  // namespace passproof
