// Writes a formula as a standard SMT-LIB 2 query.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "smt/formula.hpp"

namespace passproof::smt {

/// The query whether any of `races` can hold. `status` is "sat", "unsat" or "unknown". `extent` is a line
/// that says which pairs those are.
std::string toSmtLib(const Formula& formula, const std::vector<Bool>& races, std::string_view status,
                     std::string_view extent);

}  // namespace passproof::smt
