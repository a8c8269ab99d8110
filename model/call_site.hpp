// Where in a program's source a call is made.
#pragma once

#include <compare>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace passproof {

/// One level of a call stack. Any member may be missing. All of its text is the user's.
struct SourceFrame {
  std::string file{};
  std::uint32_t line = 0;
  std::uint32_t column = 0;
  std::string function{};        ///< Demangled. Without debug information, the symbol.
  std::string module{};          ///< The executable or library; only where there is no line.
  std::uint64_t offset = 0;      ///< Of the call in that module.
  std::size_t folderLength = 0;  ///< How much of `file` is the working folder, with its slash.

  [[nodiscard]] bool hasLine() const { return !file.empty() && line != 0; }
  /// Relative, where it lies under the working folder.
  [[nodiscard]] std::string shortFile() const { return file.substr(folderLength); }
  /// `pass.cpp:12`, or else `libgame.so+0x1a2b`.
  [[nodiscard]] std::string location() const;
  /// That, and `in draw` if the function is known.
  [[nodiscard]] std::string text() const;
  auto operator<=>(const SourceFrame&) const = default;
};

/// A call stack, or none. Equal stacks are one site, which lives as long as the process, so a copy or a
/// comparison costs what a pointer's does.
class CallSite {
 public:
  CallSite() = default;
  /// From the call outwards.
  explicit CallSite(std::vector<SourceFrame> frames);

  explicit operator bool() const { return stack_ != nullptr; }
  [[nodiscard]] std::span<const SourceFrame> frames() const;
  /// Equal for equal stacks within this process, and 0 for none.
  [[nodiscard]] std::uint64_t id() const;
  /// The site of only the innermost frames. With 1, it is the line that holds the call, whoever gets there.
  [[nodiscard]] CallSite innermost(std::size_t count) const;
  /// What other runs and builds say too, since it has no line, folder or address: the innermost functions.
  [[nodiscard]] std::string stableName() const;
  /// The call and its callers on one line: `at a.cpp:3 in barrier, from b.cpp:9 in draw`. Empty for none.
  [[nodiscard]] std::string text(std::size_t mostFrames = 3) const;

  bool operator==(const CallSite&) const = default;
  std::strong_ordering operator<=>(const CallSite& other) const { return id() <=> other.id(); }

 private:
  struct Stack;
  const Stack* stack_ = nullptr;
};

}  // namespace passproof
