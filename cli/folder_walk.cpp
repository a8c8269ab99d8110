#include "cli/folder_walk.hpp"

#include <fnmatch.h>

#include <algorithm>
#include <array>
#include <deque>
#include <set>

#include "cli/files.hpp"
#include "cli/trace_files.hpp"
#include "formats/json/spelling.hpp"
#include "formats/read/file_kind.hpp"
#include "formats/read/fossilize.hpp"
#include "formats/stream/decompress.hpp"
#include "trace/trace_reader.hpp"

namespace passproof::cli {
namespace {

namespace fs = std::filesystem;

bool hasInputEnding(const fs::path& path) {
  const std::string whole = lowerCase(toText(path.filename()));
  const std::string_view name = withoutCompressionEnding(whole);
  return !isFossilizeEntryOfOtherKind(name) &&
         std::ranges::any_of(std::array{".json", ".jsonc", ".jsonl", ".gfxr", ".foz"},
                             [&](const char* ending) { return name.ends_with(ending); });
}

bool holdsInputEnding(const fs::path& path) {
  std::error_code error;
  if (!fs::is_directory(path, error)) return hasInputEnding(path);
  for (fs::recursive_directory_iterator entry(path, fs::directory_options::skip_permission_denied, error);
       !error && entry != fs::recursive_directory_iterator(); entry.increment(error)) {
    if (hasInputEnding(entry->path())) return true;
  }
  return false;
}

class FolderWalk {
 public:
  FolderWalk(const fs::path& root, const std::vector<std::string>& excludes)
      : root_(root), excludes_(excludes) {}

  FolderListing run() {
    enter(root_);
    // Links wait, so that a folder which is in the tree goes by its own name.
    for (; !links_.empty(); links_.pop_front()) enter(links_.front());
    return std::move(listing_);
  }

 private:
  void enter(const fs::path& folder) {
    std::error_code error;
    const fs::path real = fs::canonical(folder, error);
    if (!error && visited_.contains(real)) return;
    if (!error && folder != root_ && holdsRoot(real)) {
      return listing_.doubtful.push_back(
          {folder, "this link is not followed, since it leads above the folder that is checked"});
    }
    visited_.insert(real);
    std::vector<fs::path> entries;
    for (fs::directory_iterator entry(folder, error); !error && entry != fs::directory_iterator();
         entry.increment(error))
      entries.push_back(entry->path());
    if (error) listing_.unreadable.push_back({folder, error.message()});
    std::ranges::sort(entries);
    for (const fs::path& path : entries) {
      const bool excluded = isExcluded(path);
      if (!excluded && !toText(path.filename()).starts_with('.')) {
        visit(path);
      } else if (holdsInputEnding(path)) {
        (excluded ? listing_.excluded : listing_.hidden).push_back(path);
      }
    }
  }

  void visit(const fs::path& path) {
    std::error_code error;
    std::error_code ignored;
    const fs::file_status status = fs::status(path, error);
    const bool isLink = fs::is_symlink(path, ignored);
    if (fs::is_directory(status)) return isLink ? links_.push_back(path) : enter(path);
    if (hasInputEnding(path)) {
      // Opening a pipe could wait for ever.
      if (!fs::is_other(status)) return listing_.files.push_back(path);
      listing_.doubtful.push_back({path, "this is no regular file, so it is read only if it is named"});
    } else if (error == std::errc::permission_denied) {
      listing_.unreadable.push_back({path, error.message()});
    } else if (error && isLink) {
      listing_.doubtful.push_back({path, "this link cannot be followed: " + error.message()});
    } else if (fs::is_regular_file(status)) {
      visitOtherFile(path);
    }
  }

  void visitOtherFile(const fs::path& path) {
    const std::string start = startOfFile(toText(path), traceSignatureSize);
    if (isPackage(start)) {
      if (hasInputEnding(path.stem()) || namesCapture(start))
        listing_.doubtful.push_back(
            {path, "this seems to hold an input, which is read only if it is unpacked"});
    } else if (startsLikeInput(start)) {
      listing_.doubtful.push_back(
          {path, "this looks like an input, but with this ending it is read only if it is named"});
    }
  }

  [[nodiscard]] bool holdsRoot(const fs::path& real) const {
    std::error_code ignored;
    const fs::path root = fs::canonical(root_, ignored);
    return std::mismatch(real.begin(), real.end(), root.begin(), root.end()).first == real.end();
  }

  [[nodiscard]] bool isExcluded(const fs::path& path) const {
    return std::ranges::any_of(excludes_, [&](std::string pattern) {
      while (pattern.size() > 1 && pattern.ends_with('/')) pattern.pop_back();
      const auto matches = [&](const std::string& text) {
        return fnmatch(pattern.c_str(), text.c_str(), 0) == 0;
      };
      if (pattern.find('/') == std::string::npos) return matches(toText(path.filename()));
      const std::string inside = toText(path.lexically_relative(root_));
      const std::string shown = toText(path.lexically_normal());
      return std::ranges::any_of(std::array{inside, "/" + inside, "./" + inside, shown, "./" + shown},
                                 matches);
    });
  }

  const fs::path& root_;
  const std::vector<std::string>& excludes_;
  std::set<fs::path> visited_;
  std::deque<fs::path> links_;
  FolderListing listing_;
};

}  // namespace

FolderListing listFolder(const fs::path& folder, const std::vector<std::string>& excludes) {
  return FolderWalk(folder, excludes).run();
}

}  // namespace passproof::cli
