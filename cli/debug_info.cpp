#include "cli/debug_info.hpp"

#include <dwarf.h>
#include <elfutils/libdw.h>

#include <algorithm>
#include <map>
#include <set>
#include <unordered_map>

#include "cli/elf_file.hpp"
#include "model/lists.hpp"

namespace passproof::cli {
namespace {

using Frames = std::vector<SourceFrame>;

/// A damaged file may nest or link its entries without end.
constexpr int deepestEntry = 200;

struct CodeRange {
  Dwarf_Addr begin = 0;
  Dwarf_Addr end = 0;
  Dwarf_Die entry{};
};

void addRanges(std::vector<CodeRange>& ranges, Dwarf_Die from, Dwarf_Die entry) {
  Dwarf_Addr base = 0;
  CodeRange range{.entry = entry};
  for (std::ptrdiff_t next = 0; (next = dwarf_ranges(&from, next, &base, &range.begin, &range.end)) > 0;) {
    // The linker puts what it has dropped at 0 or 1.
    if (range.begin > 1 && range.begin < range.end) ranges.push_back(range);
  }
}

template <class Range>
const Range* rangeAt(const std::vector<Range>& sorted, std::uint64_t address) {
  const auto after = std::ranges::upper_bound(sorted, address, {}, &Range::begin);
  return after != sorted.begin() && address < std::prev(after)->end ? &*std::prev(after) : nullptr;
}

template <class Visitor>
void forEachChild(Dwarf_Die parent, Visitor visit) {
  Dwarf_Die child;
  for (int last = dwarf_child(&parent, &child); last == 0; last = dwarf_siblingof(&child, &child))
    visit(child, dwarf_tag(&child));
}

std::optional<Dwarf_Die> linkOf(Dwarf_Die entry, std::initializer_list<unsigned> names) {
  for (const unsigned name : names) {
    Dwarf_Attribute attribute;
    if (Dwarf_Die target; dwarf_formref_die(dwarf_attr(&entry, name, &attribute), &target) != nullptr)
      return target;
  }
  return std::nullopt;
}

std::uint32_t numberOf(Dwarf_Die entry, unsigned name) {
  Dwarf_Attribute attribute;
  Dwarf_Word value = 0;
  dwarf_formudata(dwarf_attr(&entry, name, &attribute), &value);
  return static_cast<std::uint32_t>(value);
}

Dwarf_Addr addressOf(Dwarf_Die entry, unsigned name) {
  Dwarf_Attribute attribute;
  Dwarf_Addr value = 0;
  dwarf_formaddr(dwarf_attr(&entry, name, &attribute), &value);
  return value;
}

std::string attributeText(Dwarf_Die entry, std::initializer_list<unsigned> names) {
  for (const unsigned name : names) {
    Dwarf_Attribute attribute;
    if (const char* text = dwarf_formstring(dwarf_attr_integrate(&entry, name, &attribute))) return text;
  }
  return "";
}

std::string symbolOf(Dwarf_Die function) {
  return attributeText(function, {DW_AT_linkage_name, DW_AT_MIPS_linkage_name, DW_AT_name});
}

/// The entry that stands where the source declares it, which all copies of a function lead to.
Dwarf_Die declarationOf(Dwarf_Die entry) {
  for (int depth = 0; depth < deepestEntry; ++depth) {
    const std::optional<Dwarf_Die> next = linkOf(entry, {DW_AT_abstract_origin, DW_AT_specification});
    if (!next) break;
    entry = *next;
  }
  return entry;
}

Dwarf_Die unitOf(Dwarf_Die entry) {
  Dwarf_Die unit{};
  dwarf_diecu(&entry, &unit, nullptr, nullptr);
  return unit;
}

std::string pathIn(Dwarf_Die unit, const char* file) {
  if (file == nullptr) return "";
  const std::filesystem::path folder = attributeText(unit, {DW_AT_comp_dir});
  // libdw has put a relative folder in front already.
  return (folder.is_absolute() ? folder / file : std::filesystem::path(file)).lexically_normal().string();
}

SourceFrame lineAt(Dwarf_Die unit, Dwarf_Addr address) {
  Dwarf_Line* row = dwarf_getsrc_die(&unit, address);
  int line = 0;
  int column = 0;
  if (dwarf_lineno(row, &line) != 0 || dwarf_linecol(row, &column) != 0) return {};
  return {pathIn(unit, dwarf_linesrc(row, nullptr, nullptr)), static_cast<std::uint32_t>(line),
          static_cast<std::uint32_t>(column)};
}

SourceFrame lineOfInlining(Dwarf_Die inlined) {
  Dwarf_Die unit = unitOf(inlined);
  Dwarf_Files* files = nullptr;
  if (dwarf_getsrcfiles(&unit, &files, nullptr) != 0) return {};
  return {pathIn(unit, dwarf_filesrc(files, numberOf(inlined, DW_AT_call_file), nullptr, nullptr)),
          numberOf(inlined, DW_AT_call_line), numberOf(inlined, DW_AT_call_column)};
}

bool isBlock(int tag) { return tag == DW_TAG_lexical_block || tag == DW_TAG_inlined_subroutine; }

/// From the outermost.
void addInlined(std::vector<Dwarf_Die>& functions, Dwarf_Die scope, Dwarf_Addr address, int depth = 0) {
  forEachChild(scope, [&](Dwarf_Die child, int tag) {
    const bool hasCode = dwarf_hasattr(&child, DW_AT_low_pc) != 0 || dwarf_hasattr(&child, DW_AT_ranges) != 0;
    if (!isBlock(tag) || depth > deepestEntry || (hasCode && dwarf_haspc(&child, address) != 1)) return;
    if (tag == DW_TAG_inlined_subroutine && hasCode) functions.push_back(child);
    addInlined(functions, child, address, depth + 1);
  });
}

/// An optimizing compiler lists the calls that a function makes.
struct ListedCall {
  Dwarf_Addr address = 0;  ///< Within its instruction.
  bool isTail = false;
  std::optional<Dwarf_Die> callee;  ///< None through a pointer.
};

void addCalls(std::vector<ListedCall>& calls, Dwarf_Die scope, int depth = 0) {
  forEachChild(scope, [&](Dwarf_Die child, int tag) {
    if (isBlock(tag) && depth < deepestEntry) addCalls(calls, child, depth + 1);
    if (tag != DW_TAG_call_site && tag != DW_TAG_GNU_call_site) return;
    const Dwarf_Addr after = std::max(addressOf(child, DW_AT_call_return_pc), addressOf(child, DW_AT_low_pc));
    calls.push_back(
        {after != 0 ? after - 1 : addressOf(child, DW_AT_call_pc),
         dwarf_hasattr(&child, DW_AT_call_tail_call) != 0 || dwarf_hasattr(&child, DW_AT_GNU_tail_call) != 0,
         linkOf(child, {DW_AT_call_origin, DW_AT_abstract_origin})});
  });
}

}  // namespace

class DebugInfo::Tables {
 public:
  Tables(const std::string& path, const std::string& identity) : path_(path) {
    use(ElfFile::open(path, identity));
    if (units_.empty()) use(ElfFile::debugFileFor(identity));
    if (units_.empty() && !files_.empty()) use(files_.front()->linkedDebugFile());
    std::ranges::sort(symbols_, {}, [](const ElfFile::Symbol& one) { return std::pair(one.begin, one.end); });
    std::ranges::sort(units_, {}, &CodeRange::begin);
  }

  const Frames& framesAt(Dwarf_Addr call, const Callee& callee) {
    const auto [known, isNew] = frames_.try_emplace({call, callee});
    if (!isNew) return known->second;
    if (const std::optional<Dwarf_Die> function = functionAt(call)) {
      const std::vector<ListedCall>& calls = callsOf(*function);
      const auto own = std::ranges::find(calls, call, &ListedCall::address);
      // Where several ways lead there, none is named.
      std::set<Frames> ways;
      if (own != calls.end() && !reaches(*own, callee)) addTailCalls(ways, *own->callee, callee, {}, 0);
      if (ways.size() == 1) known->second = *ways.begin();
    }
    append(known->second, inlinedAt(call));
    return known->second;
  }

  std::string symbolAt(Dwarf_Addr address) {
    if (const std::optional<Dwarf_Die> function = functionAt(address)) return symbolOf(*function);
    const ElfFile::Symbol* symbol = rangeAt(symbols_, address);
    return symbol == nullptr ? "" : std::string(symbol->name);
  }

 private:
  struct Unit {
    std::vector<CodeRange> functions;
    std::unordered_map<const void*, Dwarf_Die> parents;  ///< Of what has a name in the source.
  };
  struct EndDwarf {
    void operator()(Dwarf* dwarf) const { dwarf_end(dwarf); }
  };

  void use(std::unique_ptr<ElfFile> file) {
    if (!file) return;
    append(symbols_, file->functions());
    dwarf_.reset(dwarf_begin_elf(file->elf(), DWARF_C_READ, nullptr));
    files_.push_back(std::move(file));
    // Clang writes no table of the units' addresses.
    Dwarf_CU* unit = nullptr;
    std::uint8_t type = 0;
    for (Dwarf_Die entry, split;
         dwarf_get_units(dwarf_.get(), unit, &unit, nullptr, &type, &entry, &split) == 0;)
      addRanges(units_, entry, type == DW_UT_skeleton && split.addr != nullptr ? split : entry);
  }

  static void index(Unit& unit, Dwarf_Die scope, Dwarf_Die named, int depth) {
    forEachChild(scope, [&](Dwarf_Die child, int tag) {
      const bool isNamed = tag == DW_TAG_subprogram || tag == DW_TAG_namespace || tag == DW_TAG_class_type ||
                           tag == DW_TAG_structure_type || tag == DW_TAG_union_type;
      if (tag == DW_TAG_subprogram) addRanges(unit.functions, child, child);
      if (isNamed && named.addr != nullptr) unit.parents.emplace(child.addr, named);
      if ((isNamed || tag == DW_TAG_lexical_block) && depth < deepestEntry)
        index(unit, child, isNamed ? child : named, depth + 1);
    });
  }

  const Unit& indexOf(Dwarf_Die unit) {
    const auto [known, isNew] = indices_.try_emplace(unit.addr);
    if (isNew && unit.addr != nullptr) {
      index(known->second, unit, {}, 0);
      std::ranges::sort(known->second.functions, {}, &CodeRange::begin);
    }
    return known->second;
  }

  std::optional<Dwarf_Die> functionAt(Dwarf_Addr address) {
    const CodeRange* unit = rangeAt(units_, address);
    const CodeRange* function = unit == nullptr ? nullptr : rangeAt(indexOf(unit->entry).functions, address);
    return function == nullptr ? std::nullopt : std::optional(function->entry);
  }

  /// With its classes and namespaces. Only some functions have a symbol that would say so.
  std::string fullNameOf(Dwarf_Die entry) {
    std::string name;
    for (int depth = 0; depth < deepestEntry; ++depth) {
      entry = declarationOf(entry);
      std::string own = attributeText(entry, {DW_AT_name});
      if (own.empty() && dwarf_tag(&entry) != DW_TAG_namespace && name == "operator()") name = "(lambda)";
      if (!own.empty()) name = name.empty() ? std::move(own) : own.append("::").append(name);
      const auto& parents = indexOf(unitOf(entry)).parents;
      const auto parent = parents.find(entry.addr);
      if (parent == parents.end()) break;
      entry = parent->second;
    }
    return name;
  }

  Frames inlinedAt(Dwarf_Addr call) {
    std::vector<Dwarf_Die> functions;
    if (const std::optional<Dwarf_Die> function = functionAt(call)) {
      functions = {*function};
      addInlined(functions, *function, call);
    }
    const CodeRange* unit = rangeAt(units_, call);
    Frames frames = {unit == nullptr ? SourceFrame{} : lineAt(unit->entry, call)};
    for (; !functions.empty(); functions.pop_back()) {
      frames.back().function = fullNameOf(functions.back());
      if (functions.size() > 1) frames.push_back(lineOfInlining(functions.back()));
    }
    if (const ElfFile::Symbol* symbol = rangeAt(symbols_, call);
        symbol != nullptr && frames.back().function.empty())
      frames.back().function = demangled(symbol->name);
    for (SourceFrame& frame : frames) {
      if (frame.hasLine()) continue;
      frame.module = path_;
      frame.offset = call;
    }
    return frames;
  }

  const std::vector<ListedCall>& callsOf(Dwarf_Die function) {
    const auto [known, isNew] = calls_.try_emplace(function.addr);
    if (isNew) addCalls(known->second, function);
    return known->second;
  }

  /// The compiled copies of a function, which another unit may hold.
  std::vector<Dwarf_Die> bodiesOf(Dwarf_Die function) {
    std::map<const void*, Dwarf_Die> bodies;
    const void* declaration = declarationOf(function).addr;
    for (const CodeRange& one : indexOf(unitOf(function)).functions) {
      if (one.entry.addr == function.addr) return {function};
      if (declarationOf(one.entry).addr == declaration) bodies.emplace(one.entry.addr, one.entry);
    }
    if (bodies.empty()) {
      if (addresses_.empty()) {
        for (const ElfFile::Symbol& symbol : symbols_) addresses_.emplace(symbol.name, symbol.begin);
      }
      const std::string symbol = symbolOf(function);
      for (auto [next, end] = addresses_.equal_range(symbol); next != end; ++next) {
        if (const std::optional<Dwarf_Die> body = functionAt(next->second)) bodies.emplace(body->addr, *body);
      }
    }
    std::vector<Dwarf_Die> found;
    found.reserve(bodies.size());
    for (const auto& [address, body] : bodies) found.push_back(body);
    return found;
  }

  /// A call through a pointer may go anywhere.
  bool reaches(const ListedCall& call, const Callee& callee) {
    if (!call.callee || symbolOf(*call.callee) == callee.symbol) return true;
    return callee.address && std::ranges::any_of(bodiesOf(*call.callee), [&](Dwarf_Die body) {
             return dwarf_haspc(&body, *callee.address) == 1;
           });
  }

  void addTailCalls(std::set<Frames>& ways, Dwarf_Die function, const Callee& callee, const Frames& callers,
                    int depth) {
    constexpr int longestChain = 4;
    for (const Dwarf_Die body : bodiesOf(function)) {
      for (const ListedCall& call : callsOf(body)) {
        if (!call.isTail || ways.size() > 1) continue;
        Frames way = inlinedAt(call.address);
        append(way, callers);
        if (reaches(call, callee)) {
          ways.insert(std::move(way));
        } else if (depth < longestChain) {
          addTailCalls(ways, *call.callee, callee, way, depth + 1);
        }
      }
    }
  }

  std::string path_;
  std::vector<std::unique_ptr<ElfFile>> files_;
  std::unique_ptr<Dwarf, EndDwarf> dwarf_;
  std::vector<ElfFile::Symbol> symbols_;
  std::unordered_multimap<std::string_view, Dwarf_Addr>
      addresses_;  ///< Of the symbols, once they are needed.
  std::vector<CodeRange> units_;
  std::unordered_map<const void*, Unit> indices_;
  std::unordered_map<const void*, std::vector<ListedCall>> calls_;
  std::map<std::pair<Dwarf_Addr, Callee>, Frames> frames_;
};

DebugInfo::DebugInfo(std::string path, const std::string& identity)
    : path_(std::move(path)), tables_(std::make_unique<Tables>(path_, identity)) {}

DebugInfo::~DebugInfo() = default;

std::vector<SourceFrame> DebugInfo::framesAt(std::uint64_t returnAddress, const Callee& callee) {
  return tables_->framesAt(returnAddress - 1, callee);
}

std::string DebugInfo::symbolAt(std::uint64_t returnAddress) { return tables_->symbolAt(returnAddress - 1); }

}  // namespace passproof::cli
