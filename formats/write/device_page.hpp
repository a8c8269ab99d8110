// What one device showed of many inputs, as a page to attach to a report.
#pragma once

#include "checker/report.hpp"

namespace passproof {

/// The results' pictures must be data URIs, so that the page needs no other file.
std::string devicePage(const DeviceName& device, const std::vector<Result>& results,
                       std::string_view version);

/// The page's conclusion, in a few sentences.
std::string deviceConclusion(const std::vector<Result>& results);

}  // namespace passproof
