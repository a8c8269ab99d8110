// What `passproof whatif` edits: a file, a race of a trace, or the example. It knows what is on disk.
#pragma once

#include <filesystem>
#include <optional>

#include "cli/document.hpp"

namespace passproof::cli {

class OpenedFile {
 public:
  /// With no name, it is the example. `race` counts from 1, and is 0 if none was asked for.
  OpenedFile(std::string name, std::size_t race, CheckOptions options);

  /// Throws UserError.
  Document read();
  /// Takes this for what the file holds.
  void agreeWith(const Document& document);
  /// An empty target is the file itself, unless that has changed on disk. Returns the name that it wrote.
  std::string save(const Document& document, const std::string& target);

  /// Whether this text was read or written last.
  [[nodiscard]] bool isKept(const Document& document) const { return document.source.text == kept_; }
  [[nodiscard]] bool canReplace(const Document& document) const;
  /// Whether its time or size has changed since it was read, or since this was last asked.
  bool hasNewStamp();
  [[nodiscard]] bool differsOnDisk() const;

 private:
  using Stamp = std::pair<std::filesystem::file_time_type, std::uintmax_t>;

  std::string name_;
  std::size_t race_;
  CheckOptions options_;
  std::optional<Stamp> stamp_;
  std::optional<std::string> onDisk_;  ///< None for another format, whose text is not the document's.
  std::string kept_;
  bool wasRead_ = false;
};

}  // namespace passproof::cli
