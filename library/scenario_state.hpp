// What a Scenario holds: the sections of its file, and what its handles stand for.
#pragma once

#include <bit>
#include <map>
#include <passproof/passproof.hpp>
#include <set>

#include "library/transcript.hpp"

namespace passproof::v1 {

struct ScenarioState {
  struct Object {
    VkObjectType type;
    std::string name;  ///< For an image view, its image's.
    std::optional<VkImageSubresourceRange> range{};
  };

  static const ScenarioState& of(const Scenario& scenario) { return *scenario.state_; }
  [[nodiscard]] Transcript transcript() const;
  void enterSetup(bool enters);
  /// The list that the next command goes to.
  Transcript& list() { return inSetup ? setup : commands; }

  template <class Handle>
  [[nodiscard]] const Object* meaningOf(Handle handle, VkObjectType type) const {
    const auto found = objects.find(numberOf(handle));
    return found != objects.end() && found->second.type == type ? &found->second : nullptr;
  }
  template <class Handle>
  static std::uint64_t numberOf(Handle handle) {
    if constexpr (std::is_pointer_v<Handle>)
      return std::bit_cast<std::uintptr_t>(handle);
    else
      return handle;
  }

  Transcript images{"images", 2};
  Transcript buffers{"buffers", 2};
  Transcript renderPasses{"renderPasses", 2};
  Transcript queues{"queues", 2};
  Transcript semaphores{"semaphores", 2};
  Transcript setup{"setup", 2};
  Transcript commands{"commands", 2};
  std::map<std::uint64_t, Object> objects;
  std::set<std::pair<VkObjectType, std::string>> namesInUse;  ///< Of fences and events.
  std::map<std::string, bool> device;
  std::string label;
  bool repeat = false;
  std::optional<std::uint32_t> framesInFlight;
  bool inSetup = false;
  bool inSubmit = false;
};

}  // namespace passproof::v1
