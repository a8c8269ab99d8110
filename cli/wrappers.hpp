// Finds the program in a command line such as `env A=1 nice -n 5 ./game`.
#pragma once

#include <string>
#include <vector>

namespace passproof::cli {

/// The first word that belongs to no wrapper, or the last wrapper if nothing follows it.
std::string programBehindWrappers(std::vector<std::string> words);

}  // namespace passproof::cli
