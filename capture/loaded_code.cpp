#include "capture/loaded_code.hpp"

#include <link.h>
#include <sys/stat.h>

#include <algorithm>
#include <bit>
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <span>

#include "capture/protocol.hpp"
#include "capture/scope.hpp"

namespace passproof::capture {
namespace {

std::span<const unsigned char> buildIdIn(const dl_phdr_info& module) {
  for (const ElfW(Phdr) & segment : std::span(module.dlpi_phdr, module.dlpi_phnum)) {
    if (segment.p_type != PT_NOTE) continue;
    const auto* notes = std::bit_cast<const unsigned char*>(module.dlpi_addr + segment.p_vaddr);
    const std::size_t unit = segment.p_align == 8 ? 8 : 4;
    const auto aligned = [&](std::size_t offset) { return (offset + unit - 1) / unit * unit; };
    for (std::size_t offset = 0; offset + sizeof(ElfW(Nhdr)) <= segment.p_memsz;) {
      const auto note = load<ElfW(Nhdr)>(notes, offset);
      const std::size_t contents = aligned(offset + sizeof note + note.n_namesz);
      if (contents + note.n_descsz > segment.p_memsz) break;
      if (note.n_type == NT_GNU_BUILD_ID && note.n_namesz == sizeof ELF_NOTE_GNU &&
          std::memcmp(notes + offset + sizeof note, ELF_NOTE_GNU, sizeof ELF_NOTE_GNU) == 0)
        return {notes + contents, note.n_descsz};
      offset = aligned(contents + note.n_descsz);
    }
  }
  return {};
}

/// The dynamic linker has no name for the executable, and may have a library's from another working folder.
std::string pathAt(std::uintptr_t address) {
  const auto close = [](std::FILE* file) { static_cast<void>(std::fclose(file)); };
  const std::unique_ptr<std::FILE, decltype(close)> maps(std::fopen("/proc/self/maps", "re"));
  std::string line;
  for (int letter = 0; maps && (letter = std::fgetc(maps.get())) != EOF;) {
    if (letter != '\n') {
      line += static_cast<char>(letter);
      continue;
    }
    char* rest = nullptr;
    const std::uint64_t begin = std::strtoull(line.c_str(), &rest, 16);
    if (begin <= address && address < std::strtoull(rest + 1, nullptr, 16))
      return line.substr(std::min(line.find('/'), line.size()));
    line.clear();
  }
  return "";
}

}  // namespace

std::optional<LoadedCode> codeAt(std::uintptr_t address) {
  // Nothing may throw while the dynamic linker holds its lock.
  struct Search {
    std::uintptr_t address;
    LoadedCode code{};
    std::span<const unsigned char> buildId{};
    const char* name = nullptr;
  } search{address};
  const auto visit = [](dl_phdr_info* module, std::size_t /*size*/, void* data) {
    Search& own = *static_cast<Search*>(data);
    for (const ElfW(Phdr) & segment : std::span(module->dlpi_phdr, module->dlpi_phnum)) {
      const std::uintptr_t begin = module->dlpi_addr + segment.p_vaddr;
      if (segment.p_type != PT_LOAD || own.address < begin || own.address - begin >= segment.p_memsz)
        continue;
      own.code.bias = module->dlpi_addr;
      own.code.begin = begin;
      own.code.end = begin + segment.p_memsz;
      own.buildId = buildIdIn(*module);
      own.name = module->dlpi_name;
      return 1;
    }
    return 0;
  };
  if (dl_iterate_phdr(visit, &search) == 0) return std::nullopt;
  LoadedCode& code = search.code;
  code.path = pathAt(address);
  if (code.path.empty() && search.name != nullptr) code.path = search.name;
  code.identity = identityOfBuild(search.buildId);
  // The kernel says so of a file that has been replaced, which then has no stamp.
  constexpr std::string_view deleted = " (deleted)";
  if (code.path.ends_with(deleted)) {
    code.path.resize(code.path.size() - deleted.size());
  } else if (struct stat status{}; code.identity.empty() && stat(code.path.c_str(), &status) == 0) {
    code.identity = identityOfFile(status);
  }
  return std::move(code);
}

std::uint64_t unloadCount() {
  std::uint64_t count = 0;
  const auto visit = [](dl_phdr_info* module, std::size_t /*size*/, void* data) {
    *static_cast<std::uint64_t*>(data) = module->dlpi_subs;
    return 1;
  };
  dl_iterate_phdr(visit, &count);
  return count;
}

}  // namespace passproof::capture
