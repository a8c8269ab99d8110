// A pass's contract as a table, and as JSON.
#pragma once

#include <string>
#include <vector>

#include "checker/repair/contract.hpp"

namespace passproof {

struct PassContract {
  std::string file;
  RenderPass pass;
  Contract contract;
};

std::string contractText(const std::vector<PassContract>& passes);
std::string contractJson(const std::vector<PassContract>& passes);

}  // namespace passproof
