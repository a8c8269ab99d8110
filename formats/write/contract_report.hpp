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
  Readings readings;  ///< Those that the contract, or the proof of the pass, needs.
};

std::string contractText(const std::vector<PassContract>& passes);
std::string contractJson(const std::vector<PassContract>& passes);

}  // namespace passproof
