// Finds the files of a folder that may be inputs, and keeps account of all that it leaves out.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace passproof::cli {

struct FolderListing {
  struct Remark {
    std::filesystem::path path;
    std::string text;
  };

  std::vector<std::filesystem::path> files;  ///< By name; those below a link to a folder come last.
  std::vector<Remark> unreadable;
  std::vector<Remark> doubtful;                 ///< Not read, though they may be inputs or lead to some.
  std::vector<std::filesystem::path> hidden;    ///< Those that have an input's ending, or hold such a file.
  std::vector<std::filesystem::path> excluded;  ///< Likewise.
};

/// A pattern without a slash is for names. One with a slash is for paths, from `folder` or as reports show
/// them.
FolderListing listFolder(const std::filesystem::path& folder, const std::vector<std::string>& excludes);

}  // namespace passproof::cli
