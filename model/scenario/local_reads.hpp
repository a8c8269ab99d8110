// Dynamic rendering does not list its input attachments. Layouts, flags and draws say which they are.
#pragma once

#include "model/scenario/scenario.hpp"

namespace passproof {

/// Turns what draws say of their input attachment reads into input attachments. A draw says so by listing an
/// INPUT_ATTACHMENT_READ, or by stating `readsInputs` where only an attachment in GENERAL can be meant.
void resolveLocalReads(Scenario& scenario);

}  // namespace passproof
