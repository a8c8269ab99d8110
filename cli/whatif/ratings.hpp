// What each choice of a form would do, found by trying it.
#pragma once

#include "cli/whatif/form.hpp"

namespace passproof::cli {

struct Rating {
  std::string line;  ///< That of the option.
  std::string_view word;
  std::string why;
};

/// Only for an input that the model covers. What the time does not allow is left unrated.
std::vector<Rating> ratingsOf(const Document& document, const Form& form, const CheckOptions& options);

}  // namespace passproof::cli
