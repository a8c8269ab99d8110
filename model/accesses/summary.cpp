#include "model/accesses/summary.hpp"

#include <fmt/format.h>

#include "model/accesses/describe.hpp"
#include "model/vulkan/names.hpp"

namespace passproof {

bool isNamedByHandle(const RenderPass& pass) { return pass.name.starts_with("VkRenderPass "); }

std::string summaryOf(const RenderPass& pass) {
  const auto counted = [](std::size_t count, const char* one, const char* many) {
    return fmt::format("{} {}", count, count == 1 ? one : many);
  };
  std::string text = counted(pass.subpasses.size(), "subpass", "subpasses") + ", " +
                     counted(pass.dependencies.size(), "dependency", "dependencies");
  for (const AttachmentDescription& one : pass.attachments) {
    text +=
        fmt::format("; {}{} {}/{} to {}", nameOf(one.format),
                    one.samples == 1 ? "" : fmt::format(" x{}", one.samples), nameOf(one.loadOp.colorOrDepth),
                    nameOf(one.storeOp.colorOrDepth), nameOf(one.finalLayout.colorOrDepth));
  }
  return text;
}

std::string describeWithKind(const Scenario& scenario, const Execution& execution, const Location& cell) {
  const Resource& resource = execution.resources[cell.resource];
  std::string text = describe(scenario, execution, cell);
  const std::string& signature = signatureOf(scenario, resource);
  if (!signature.empty() && !resource.event)
    text.insert(resourceLabel(scenario, resource).size(), " (" + signature + ")");
  return text;
}

std::string describe(const ShaderVariable& variable) {
  return fmt::format("{}set {}, binding {}",
                     variable.name.empty() ? "" : fmt::format("the shader's \"{}\", ", variable.name),
                     variable.set, variable.binding);
}

LoadOp loadOpOf(const Execution& execution, const Access& load) {
  const InPass& within = load.inPass.value();
  const PerAspect<LoadOp>& ops =
      execution.instances[within.instance].pass().attachments.at(within.attachment).loadOp;
  return (load.location.aspects == aspect::stencil) != load.otherAspect ? ops.stencil : ops.colorOrDepth;
}

}  // namespace passproof
