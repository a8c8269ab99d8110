// One labelled picture of a run that differed.
#pragma once

#include "checker/pictures.hpp"
#include "checker/report.hpp"

namespace passproof {

/// An SVG file that needs no other. `race` is none for a control.
std::string differencePicture(const Race* race, const Evidence& evidence, const Pictures& pictures);

/// For a page that holds the picture itself.
std::string pictureAsUri(std::string_view svg);

}  // namespace passproof
