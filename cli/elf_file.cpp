#include "cli/elf_file.hpp"

#include <cxxabi.h>
#include <elfutils/libdwelf.h>
#include <fcntl.h>
#include <gelf.h>
#include <unistd.h>
#include <zlib.h>

#include <bit>
#include <cstdlib>

#include "capture/protocol.hpp"

namespace passproof::cli {
namespace {

constexpr const char* systemDebugFolder = "/usr/lib/debug";

}  // namespace

ElfFile::ElfFile(std::filesystem::path path) : path_(std::move(path)) {
  if (std::error_code ignored; !std::filesystem::is_regular_file(path_, ignored)) return;
  elf_version(EV_CURRENT);
  descriptor_ = ::open(path_.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor_ >= 0) elf_ = elf_begin(descriptor_, ELF_C_READ_MMAP, nullptr);
}

ElfFile::~ElfFile() {
  elf_end(elf_);
  if (descriptor_ >= 0) close(descriptor_);
}

std::string ElfFile::buildId() const {
  const void* bytes = nullptr;
  const ssize_t size = elf_kind(elf_) == ELF_K_ELF ? dwelf_elf_gnu_build_id(elf_, &bytes) : 0;
  if (size <= 0) return "";
  return capture::identityOfBuild({static_cast<const unsigned char*>(bytes), static_cast<std::size_t>(size)});
}

std::unique_ptr<ElfFile> ElfFile::open(const std::filesystem::path& path, const std::string& identity) {
  auto file = std::make_unique<ElfFile>(path);
  struct stat status {};
  if (elf_kind(file->elf_) != ELF_K_ELF || fstat(file->descriptor_, &status) != 0) return nullptr;
  return file->buildId() == identity || capture::identityOfFile(status) == identity ? std::move(file)
                                                                                    : nullptr;
}

std::unique_ptr<ElfFile> ElfFile::debugFileFor(const std::string& identity) {
  if (identity.size() < 3) return nullptr;
  return open(std::filesystem::path(systemDebugFolder) / ".build-id" / identity.substr(0, 2) /
                  (identity.substr(2) + ".debug"),
              identity);
}

std::unique_ptr<ElfFile> ElfFile::linkedDebugFile() const {
  GElf_Word checksum = 0;
  const char* name = dwelf_elf_gnu_debuglink(elf_, &checksum);
  if (name == nullptr) return nullptr;
  const std::string build = buildId();
  const std::filesystem::path folder = path_.parent_path();
  for (const std::filesystem::path& place :
       {folder, folder / ".debug", systemDebugFolder / folder.relative_path()}) {
    auto file = std::make_unique<ElfFile>(place / name);
    std::size_t size = 0;
    const char* bytes = elf_kind(file->elf_) == ELF_K_ELF ? elf_rawfile(file->elf_, &size) : nullptr;
    if (bytes == nullptr || file->path_ == path_) continue;
    if (build.empty() ? crc32_z(0, std::bit_cast<const Bytef*>(bytes), size) == checksum
                      : file->buildId() == build)
      return file;
  }
  return nullptr;
}

std::vector<ElfFile::Symbol> ElfFile::functions() const {
  std::vector<Symbol> found;
  for (Elf_Scn* section = elf_nextscn(elf_, nullptr); section != nullptr;
       section = elf_nextscn(elf_, section)) {
    GElf_Shdr header{};
    if (gelf_getshdr(section, &header) == nullptr ||
        (header.sh_type != SHT_SYMTAB && header.sh_type != SHT_DYNSYM))
      continue;
    Elf_Data* data = elf_getdata(section, nullptr);
    GElf_Sym symbol{};
    for (int index = 0; gelf_getsym(data, index, &symbol) != nullptr; ++index) {
      if (GELF_ST_TYPE(symbol.st_info) != STT_FUNC || symbol.st_shndx == SHN_UNDEF) continue;
      const char* text = elf_strptr(elf_, header.sh_link, symbol.st_name);
      if (text == nullptr) continue;
      std::string_view name = text;
      // Rust's names have dots of their own, before the E that ends them.
      const std::size_t end = name.find("..") == std::string_view::npos ? 0 : name.rfind('E');
      name = name.substr(0, name.find_first_of(".@", end));
      found.push_back({symbol.st_value, symbol.st_value + symbol.st_size, name});
    }
  }
  return found;
}

std::string demangled(std::string_view symbol) {
  std::string name(symbol);
  if (!symbol.starts_with("_Z")) return name;
  const auto release = [](char* text) { std::free(text); };
  const std::unique_ptr<char, decltype(release)> text(
      abi::__cxa_demangle(name.c_str(), nullptr, nullptr, nullptr));
  if (!text) return name;
  name = text.get();
  constexpr std::string_view anonymous = "(anonymous namespace)::";
  for (std::size_t at = name.find(anonymous); at != std::string::npos; at = name.find(anonymous, at))
    name.erase(at, anonymous.size());
  int depth = 0;
  for (std::size_t at = name.rfind(')'); at != std::string::npos && at > 0; --at) {
    depth += name[at] == ')' ? 1 : 0;
    if (name[at] == '(' && --depth == 0) return name.substr(0, at);
  }
  return name;
}

}  // namespace passproof::cli
