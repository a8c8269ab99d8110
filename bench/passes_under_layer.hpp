// The calls of the shape "passes". The oracle tells every writer apart, and so cannot run that many.
#pragma once

#include "runtime_oracle/device.hpp"

namespace passproof::oracle {

void runPasses(Device& device, std::uint32_t count);

}  // namespace passproof::oracle
