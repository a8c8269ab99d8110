// The files that are built into `passproof whatif`: its example, and the editor's page.
#pragma once

#include <string_view>

namespace passproof::cli {

/// Empty if there is no such file.
std::string_view assetNamed(std::string_view name);

}  // namespace passproof::cli
