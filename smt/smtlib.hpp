// Writes a formula as a standard SMT-LIB 2 query.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "smt/formula.hpp"

namespace passproof::smt {

/// The query whether any of `races` can hold. `status` is "sat", "unsat" or "unknown".
std::string toSmtLib(const Formula& formula, const std::vector<Bool>& races, std::string_view status);

}  // namespace passproof::smt
