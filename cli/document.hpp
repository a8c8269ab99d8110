// A file as editable text of input version 1, and the revisions that commands make to it.
#pragma once

#include <string>
#include <vector>

#include "checker/check.hpp"
#include "cli/check_command.hpp"
#include "formats/edit/revise.hpp"
#include "formats/json/encoding.hpp"

namespace passproof::cli {

struct Document {
  std::string file;
  Transcoded source;
  bool converted = false;  ///< The file has another format, so this text cannot replace it.

  [[nodiscard]] std::vector<Input> inputs() const;
};

/// Prints the file's errors, and throws UserError, if it is invalid.
Document loadDocument(const std::string& file);
/// Likewise, for a file that has been read.
Document documentOf(const std::string& file, const std::string& bytes);

/// Why a document is invalid; empty if it is not.
Diagnostics errorsOf(const std::vector<Input>& inputs);

/// Its synchronization, in the namespace `name`. The changes become a comment.
std::string asCpp(const Document& document, const std::string& name, const std::vector<std::string>& changes);

struct Revised {
  ExitStatus status = ExitStatus::Success;
  Document document;                 ///< Unchanged unless the status is Success.
  std::vector<std::string> changes;  ///< What was changed, and which features that needs.
  std::vector<std::string> reasons;  ///< Why the rest stays, or why there is no result.
  Readings readings;
};

Revised revise(const Document& document, Reviser reviser, Checker& checker, const CheckOptions& options);

}  // namespace passproof::cli
