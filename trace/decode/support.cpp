#include "trace/decode/support.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "model/vulkan/names.hpp"
#include "trace/decode/constants.hpp"

namespace passproof::trace::support {
namespace {

constexpr std::size_t mostSpellingsKept = 10'000;
constexpr std::size_t mostFindings = 1000;

const Row* findValue(const Group& group, std::uint64_t value) {
  const auto found = std::ranges::find(group.rows, value, &Row::value);
  return found == group.rows.end() ? nullptr : &*found;
}

}  // namespace

const Row* findRow(const Group& group, std::string_view name) {
  if (const auto found = std::ranges::find(group.rows, name, &Row::name); found != group.rows.end())
    return &*found;
  // With another suffix it may be another thing, and a newer one.
  const auto found = std::ranges::find_if(
      group.rows, [&](const Row& row) { return trace::withoutVendor(row.name) == name; });
  return found == group.rows.end() ? nullptr : &*found;
}

const Row* findStructure(const Field& structure) {
  if (!structure.isObject()) return nullptr;
  const std::string type = structure["sType"].spelling();
  if (const std::optional<std::uint64_t> number = spelledNumber(type))
    return findValue(table.structures, *number);
  if (type.starts_with("VK_")) return findRow(table.structures, type);
  const std::optional<std::uint64_t> number = valueOf(EnumType::StructureType, type);
  return number ? findValue(table.structures, *number) : nullptr;
}

std::vector<Finding> Surveyor::unknownsIn(const Row& command, const Field& args) {
  wantsHandles_ = false;
  findings_.clear();
  walk(command.shape, args, true);
  return std::move(findings_);
}

std::vector<Mention> Surveyor::handlesIn(const Row& command, const Field& args) {
  wantsHandles_ = true;
  mentions_.clear();
  walk(command.shape, args, true);
  return std::move(mentions_);
}

void Surveyor::note(std::string what) {
  // So many are all put down to the whole call.
  if (findings_.size() < mostFindings) return findings_.push_back({element_, std::move(what)});
  findings_.back().element.reset();
}

void Surveyor::walk(Shape shape, const Field& structure, bool isCall) {
  if (!structure.isObject()) return;
  for (const Member& member :
       table.members.subspan(shape.first, wantsHandles_ ? shape.count : shape.checked)) {
    if (isCall) element_.reset();
    if (const Field value = structure[member.name]; value.given()) visit(member, value, isCall);
  }
}

void Surveyor::visit(const Member& member, const Field& value, bool isParameter) {
  if (member.kind == Member::Kind::Chain) return checkChain(value);
  if (value.isArray()) {
    std::size_t index = 0;
    for (const Field& element : value.elements()) {
      if (isParameter) element_ = index++;
      if (element.given()) visit(member, element, false);
    }
  } else if (member.kind == Member::Kind::Structure) {
    walk(member.shape, value);
  } else if (member.kind == Member::Kind::Value) {
    if (!wantsHandles_) checkValue(member.target, value);
  } else if (const std::uint64_t handle = value.asNumber().value_or(0); handle != 0) {
    mentions_.push_back({element_, member.target, handle, member.kind == Member::Kind::Subject});
  }
}

void Surveyor::checkChain(const Field& next) {
  // GFXReconstruct writes a message in place of a structure that it does not know.
  if (!next.isObject()) return note("the structure " + next.spelling());
  const std::string type = next["sType"].spelling();
  const auto known = structures_.find(type);
  const Row* row = known != structures_.end() ? known->second : findStructure(next);
  if (known == structures_.end() && structures_.size() < mostSpellingsKept) structures_.emplace(type, row);
  // The capture layer writes only the sType and pNext of a structure that is newer than itself.
  const bool isBlank = row != nullptr && row->support == Support::Followed && row->shape.count > 1 &&
                       !next["sType"].isText() && next.memberCount() == 2 && next.has("pNext");
  if (row == nullptr || row->support == Support::Unknown || isBlank)
    note("the structure " + shortName(EnumType::StructureType, row != nullptr ? row->name : type));
  if (row != nullptr) return walk(row->shape, next);
  if (next["pNext"].given()) checkChain(next["pNext"]);
}

void Surveyor::checkValue(std::uint16_t group, const Field& value) {
  const Group& type = table.groups[group];
  if (const std::optional<std::uint64_t> number = value.asNumber()) return checkNumber(type, *number);
  if (!value.isText()) return note(fmt::format("the value {:.40} of {}", value.json(), type.name));
  if (accepted_[group].contains(value.text())) return;
  const std::size_t before = findings_.size();
  for (const std::string_view word : wordsBetweenBars(value.text())) checkWord(type, word);
  if (findings_.size() == before && before < mostFindings && accepted_[group].size() < mostSpellingsKept)
    accepted_[group].emplace(value.text());
}

void Surveyor::checkWord(const Group& group, std::string_view word) {
  std::optional<std::uint64_t> number = spelledNumber(word);
  if (const Row* row = number ? nullptr : findRow(group, word)) number = row->value;
  if (!number && group.type) number = valueOf(*group.type, word);
  if (number) return checkNumber(group, *number);
  note(fmt::format("the {} {:.200}", group.isFlags ? "flag" : "value", word));
}

void Surveyor::checkNumber(const Group& group, std::uint64_t number) {
  if (group.isFlags && (number & ~group.acceptedBits) == 0) return;
  const Row* whole = findValue(group, number);
  if (whole != nullptr && whole->support != Support::Unknown) return;
  if (!group.isFlags) {
    return note(whole != nullptr ? fmt::format("the value {}", whole->name)
                                 : fmt::format("the value {} of {}", number, group.name));
  }
  std::uint64_t nameless = 0;
  for (std::uint64_t rest = number & ~group.acceptedBits; rest != 0; rest &= rest - 1) {
    const std::uint64_t bit = rest & ~(rest - 1);
    const Row* row = findValue(group, bit);
    if (row != nullptr) note(fmt::format("the flag {}", row->name));
    nameless |= row != nullptr ? 0 : bit;
  }
  if (nameless != 0) note(fmt::format("the flag {:#x} of {}", nameless, group.name));
}

}  // namespace passproof::trace::support
