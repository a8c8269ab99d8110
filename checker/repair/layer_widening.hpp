// Widens a repair until the Khronos layer would accept it too.
#pragma once

#include "checker/repair/layer_forecast.hpp"
#include "checker/repair/synthesis.hpp"

namespace passproof {

struct LayerWidening {
  Scenario values;
  LayerHazards cured;
  LayerHazards left;  ///< Those that stay however strong the open slots are.
};

/// With `values` for the open slots of `synthesis`. Hazards on the `spared` resources are passed over.
LayerHazards hazardsWith(Synthesis& synthesis, const Scenario& values, const std::set<ResourceId>& spared,
                         const Deadline& deadline);

/// The scenario of `synthesis` has proposals, no race and these hazards. The result has no race either. It
/// keeps to the barriers and stages of the resources in question, unless others cure more.
LayerWidening widenForLayer(Synthesis& synthesis, const LayerHazards& hazards,
                            const std::set<ResourceId>& spared, const Deadline& deadline);

}  // namespace passproof
