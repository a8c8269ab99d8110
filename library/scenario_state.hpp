// What a Scenario holds: the sections of its file, and what its handles stand for.
#pragma once

#include <map>
#include <passproof/passproof.hpp>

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

  Transcript images{"images", 2};
  Transcript buffers{"buffers", 2};
  Transcript renderPasses{"renderPasses", 2};
  Transcript commands{"commands", 2};
  std::map<std::uint64_t, Object> objects;
  std::map<std::string, bool> device;
  std::string label;
  bool repeat = false;
};

}  // namespace passproof::v1
