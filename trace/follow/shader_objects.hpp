// The shader objects of one device. Each is kept as a library of one stage.
#pragma once

#include "trace/follow/pipeline.hpp"

namespace passproof::trace {

/// By VkShaderStageFlagBits.
using BoundShaders = std::map<std::uint64_t, std::shared_ptr<const Pipeline>>;

class ShaderObjects {
 public:
  void add(Handle handle, Pipeline shader);
  void erase(Handle handle);
  /// Null if the trace does not create it.
  [[nodiscard]] std::shared_ptr<const Pipeline> find(Handle handle) const;
  /// [shaders-objects-state] The pipeline that has these shaders, and all of whose state is dynamic.
  std::shared_ptr<const Pipeline> linked(const BoundShaders& shaders);

 private:
  std::unordered_map<Handle, std::shared_ptr<const Pipeline>> byHandle_;
  std::map<BoundShaders, std::shared_ptr<const Pipeline>> linked_;
};

}  // namespace passproof::trace
