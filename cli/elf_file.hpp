// An executable, a library or its separate debug file. Only local files are ever looked for.
#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

struct Elf;

namespace passproof::cli {

class ElfFile {
 public:
  struct Symbol {
    std::uint64_t begin = 0;
    std::uint64_t end = 0;
    std::string_view name;  ///< Mangled, and without the suffix of a compiler's clone.
  };

  /// Null unless it is an ELF file with this identity; see capture/protocol.hpp.
  static std::unique_ptr<ElfFile> open(const std::filesystem::path& path, const std::string& identity);
  /// The system's debug file for a build.
  static std::unique_ptr<ElfFile> debugFileFor(const std::string& identity);

  explicit ElfFile(std::filesystem::path path);
  ElfFile(const ElfFile&) = delete;
  ElfFile& operator=(const ElfFile&) = delete;
  ~ElfFile();

  [[nodiscard]] Elf* elf() const { return elf_; }
  /// The one that its .gnu_debuglink names, if that is from the same build.
  [[nodiscard]] std::unique_ptr<ElfFile> linkedDebugFile() const;
  [[nodiscard]] std::vector<Symbol> functions() const;

 private:
  [[nodiscard]] std::string buildId() const;

  std::filesystem::path path_;
  int descriptor_ = -1;
  Elf* elf_ = nullptr;
};

/// A symbol as the source spells it, without parameters.
std::string demangled(std::string_view symbol);

}  // namespace passproof::cli
