#include "trace/follow/shader_objects.hpp"

#include "trace/follow/follower.hpp"

namespace passproof::trace {
namespace {

void createShaders(Follower& follower, const Field& args) {
  const std::vector<Field> infos = args.list("pCreateInfos", "createInfoCount");
  const std::vector<Field> handles = args["pShaders"].elements();
  for (std::size_t index = 0; index < std::min(infos.size(), handles.size()); ++index) {
    if (handles[index].handle() == 0) continue;
    PipelineLayout layout;
    for (const Field& set : infos[index].list("pSetLayouts", "setLayoutCount"))
      layout.push_back(set.handle() == 0 ? nullptr : follower.setLayouts[set]);
    Pipeline shader;
    addShader(shader, infos[index], layout, follower.deviceOf(args));
    follower.deviceOf(args).shaders.add(follower.created(handles[index]), std::move(shader));
  }
}

// [shaders-objects-pipeline-interaction]
void bindShaders(Follower& follower, CommandBuffer& buffer, const Field& args) {
  // An older layer has recorded only its name. The pipelines' accesses would now be false alarms.
  if (!args["pStages"].given()) {
    for (Bound& bound : buffer.bindPoints) {
      bound.pipeline.reset();
      bound.bindings.reset();
    }
    throw Uncovered(std::string(follower.place.call) + " without its arguments");
  }
  const std::vector<Field> stages = args.list("pStages", "stageCount");
  const std::vector<Field> handles =
      args["pShaders"].given() ? args.list("pShaders", "stageCount") : std::vector<Field>{};
  for (std::size_t index = 0; index < stages.size(); ++index) {
    const std::uint64_t shaderStage = stages[index].constant();
    Bound& bound =
        buffer.at(shaderStage == VK_SHADER_STAGE_COMPUTE_BIT ? BindPoint::Compute : BindPoint::Graphics);
    bound.pipeline.reset();
    bound.bindings.reset();
    bound.shaders.erase(shaderStage);
    if (index >= handles.size() || handles[index].handle() == 0) continue;
    if (std::shared_ptr<const Pipeline> shader = buffer.device->shaders.find(handles[index].handle())) {
      bound.shaders.emplace(shaderStage, std::move(shader));
    } else {
      follower.notModelled("a VkShaderEXT that the trace does not create");
    }
  }
}

}  // namespace

void ShaderObjects::add(Handle handle, Pipeline shader) {
  byHandle_[handle] = std::make_shared<const Pipeline>(std::move(shader));
}

void ShaderObjects::erase(Handle handle) {
  if (byHandle_.erase(handle) != 0) linked_.clear();
}

std::shared_ptr<const Pipeline> ShaderObjects::find(Handle handle) const {
  const auto found = byHandle_.find(handle);
  return found == byHandle_.end() ? nullptr : found->second;
}

std::shared_ptr<const Pipeline> ShaderObjects::linked(const BoundShaders& shaders) {
  if (const auto found = linked_.find(shaders); found != linked_.end()) return found->second;
  Pipeline pipeline;
  for (const auto& [shaderStage, shader] : shaders) pipeline.link(*shader);
  pipeline.dynamic.set();
  return linked_[shaders] = std::make_shared<const Pipeline>(std::move(pipeline));
}

void addShaderObjectHandlers(Handlers& handlers) {
  handlers.calls["vkCreateShaders"] = createShaders;
  handlers.calls["vkDestroyShader"] = [](Follower& follower, const Field& args) {
    if (args["shader"].given()) follower.deviceOf(args).shaders.erase(args["shader"].handle());
  };
  handlers.commands["vkCmdBindShaders"] = bindShaders;
}

}  // namespace passproof::trace
