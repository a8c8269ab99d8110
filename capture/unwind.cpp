#include "capture/unwind.hpp"

#include <unwind.h>

#include <array>
#include <bit>
#include <string_view>
#include <vector>

#include "capture/scope.hpp"

#if defined(__x86_64__) && !defined(__ILP32__)

/// The compiler's run-time library has it, and no header declares it. The third base is the function's start.
extern "C" const void* _Unwind_Find_FDE(void* address, std::array<std::uintptr_t, 3>* bases);

namespace passproof::capture {
namespace {

using Base = Unwinder::Rule::Base;
using Rbp = Unwinder::Rule::Rbp;

// DWARF's numbers of the registers.
constexpr std::uint64_t rbpNumber = 6;
constexpr std::uint64_t rspNumber = 7;
constexpr std::uint64_t returnAddressNumber = 16;
constexpr std::int64_t wordSize = 8;

/// DW_CFA_*. The last three hold an operand in their low six bits.
enum class Instruction : std::uint8_t {
  Nop = 0x00,
  Advance1 = 0x02,
  Advance2 = 0x03,
  Advance4 = 0x04,
  OffsetExtended = 0x05,
  RestoreExtended = 0x06,
  Undefined = 0x07,
  SameValue = 0x08,
  Register = 0x09,
  RememberState = 0x0a,
  RestoreState = 0x0b,
  DefCfa = 0x0c,
  DefCfaRegister = 0x0d,
  DefCfaOffset = 0x0e,
  DefCfaExpression = 0x0f,
  Expression = 0x10,
  OffsetExtendedSigned = 0x11,
  DefCfaSigned = 0x12,
  DefCfaOffsetSigned = 0x13,
  ArgumentsSize = 0x2e,
  Advance = 0x40,
  Offset = 0x80,
  Restore = 0xc0,
};

/// Reads a CIE or an FDE, which the dynamic linker has loaded and the C++ run time trusts alike.
class FrameEntry {
 public:
  explicit FrameEntry(const std::byte* start) : next(start), end_(start) {
    const auto length = fixed<std::uint32_t>();
    end_ = next + length;
  }

  [[nodiscard]] bool hasMore() const { return next < end_; }

  template <class Value>
  Value fixed() {
    next += sizeof(Value);
    return load<Value>(next - sizeof(Value));
  }
  std::uint64_t number() { return leb128(false); }
  std::int64_t signedNumber() { return static_cast<std::int64_t>(leb128(true)); }

  void skipPointer(std::uint8_t encoding) {
    // By the low three bits of DW_EH_PE_*. Size 0 is LEB128.
    constexpr auto sizes = std::to_array<std::uint8_t>({8, 0, 2, 4, 8, 8, 8, 8});
    const std::uint8_t size = sizes[encoding & 7U];
    if (size == 0) number();
    next += size;
  }

  const std::byte* next;

 private:
  std::uint64_t leb128(bool isSigned) {
    std::uint64_t value = 0;
    for (unsigned shift = 0; shift < 64;) {
      const auto byte = fixed<std::uint8_t>();
      value |= std::uint64_t{byte & 0x7fU} << shift;
      shift += 7;
      if ((byte & 0x80U) != 0) continue;
      return isSigned && (byte & 0x40U) != 0 && shift < 64 ? value | ~std::uint64_t{} << shift : value;
    }
    return value;
  }

  const std::byte* end_;
};

/// Runs call frame instructions up to one address. Only three registers matter to a walk.
class FrameProgram {
 public:
  FrameProgram(std::uintptr_t start, std::uintptr_t target) : address_(start), target_(target) {}

  Unwinder::Rule ruleOf(FrameEntry function) {
    const std::byte* field = function.next;
    FrameEntry common(field - function.fixed<std::uint32_t>());
    if (!readHeaders(common, function) || !run(common)) return {};
    initial_ = row_;
    return run(function) && row_.hasReturnAddress ? row_.rule : Unwinder::Rule{};
  }

 private:
  struct Row {
    Unwinder::Rule rule;
    bool hasReturnAddress = false;  ///< Where a call puts it. A thread's first function has none.
  };

  bool readHeaders(FrameEntry& common, FrameEntry& function) {
    common.fixed<std::uint32_t>();
    common.fixed<std::uint8_t>();
    const std::string_view augmentation = std::bit_cast<const char*>(common.next);
    common.next += augmentation.size() + 1;
    codeFactor_ = common.number();
    dataFactor_ = common.signedNumber();
    if (common.number() != returnAddressNumber || !augmentation.starts_with('z')) return false;
    common.number();
    std::uint8_t encoding = 0;
    for (const char letter : augmentation.substr(1)) {
      // Any other is a signal's frame, or unknown.
      if (letter != 'P' && letter != 'L' && letter != 'R') return false;
      const auto own = common.fixed<std::uint8_t>();
      if (letter == 'P') common.skipPointer(own);
      if (letter == 'R') encoding = own;
    }
    function.skipPointer(encoding);
    function.skipPointer(encoding);
    const std::uint64_t length = function.number();
    function.next += length;
    return true;
  }

  bool run(FrameEntry& entry) {
    while (entry.hasMore() && address_ <= target_) {
      const auto code = entry.fixed<std::uint8_t>();
      const bool holdsOperand = code >= 0x40;
      if (!step(static_cast<Instruction>(holdsOperand ? code & 0xc0U : code), code & 0x3fU, entry))
        return false;
    }
    return true;
  }

  bool step(Instruction instruction, std::uint64_t operand, FrameEntry& entry) {
    using enum Instruction;
    const auto offset = [&] { return static_cast<std::int64_t>(entry.number()); };
    switch (instruction) {
      case Nop: break;
      case ArgumentsSize: entry.number(); break;
      case Advance: address_ += operand * codeFactor_; break;
      case Advance1: address_ += entry.fixed<std::uint8_t>() * codeFactor_; break;
      case Advance2: address_ += entry.fixed<std::uint16_t>() * codeFactor_; break;
      case Advance4: address_ += entry.fixed<std::uint32_t>() * codeFactor_; break;
      case OffsetExtended: operand = entry.number(); [[fallthrough]];
      case Offset: save(operand, offset() * dataFactor_); break;
      case OffsetExtendedSigned:
        operand = entry.number();
        save(operand, entry.signedNumber() * dataFactor_);
        break;
      case RestoreExtended: operand = entry.number(); [[fallthrough]];
      case Restore: restore(operand); break;
      case SameValue: restore(entry.number()); break;
      case Undefined: lose(entry.number()); break;
      case Register:
        lose(entry.number());
        entry.number();
        break;
      case RememberState: remembered_.push_back(row_); break;
      case RestoreState:
        if (remembered_.empty()) return false;
        row_ = remembered_.back();
        remembered_.pop_back();
        break;
      case DefCfa: setBase(entry.number()); [[fallthrough]];
      case DefCfaOffset: row_.rule.offset = offset(); break;
      case DefCfaSigned: setBase(entry.number()); [[fallthrough]];
      case DefCfaOffsetSigned: row_.rule.offset = entry.signedNumber() * dataFactor_; break;
      case DefCfaRegister: setBase(entry.number()); break;
      case DefCfaExpression:
        row_.rule.base = isFromRbp(entry, true, row_.rule.offset) ? Base::BehindRbp : Base::None;
        break;
      case Expression: saveByExpression(entry); break;
      default: return false;
    }
    return true;
  }

  void setBase(std::uint64_t number) {
    row_.rule.base = number == rspNumber ? Base::Rsp : Base::None;
    if (number == rbpNumber) row_.rule.base = Base::Rbp;
  }

  void save(std::uint64_t number, std::int64_t offset) {
    if (number == returnAddressNumber) row_.hasReturnAddress = offset == -wordSize;
    if (number != rbpNumber) return;
    row_.rule.rbp = Rbp::FromFrame;
    row_.rule.rbpOffset = offset;
  }

  void saveByExpression(FrameEntry& entry) {
    const std::uint64_t number = entry.number();
    lose(number);
    if (std::int64_t offset = 0; isFromRbp(entry, false, offset) && number == rbpNumber) {
      row_.rule.rbp = Rbp::FromItself;
      row_.rule.rbpOffset = offset;
    }
  }

  void restore(std::uint64_t number) {
    if (number == returnAddressNumber) row_.hasReturnAddress = initial_.hasReturnAddress;
    if (number == rbpNumber) row_.rule.rbp = Rbp::Kept;
  }

  void lose(std::uint64_t number) {
    if (number == returnAddressNumber) row_.hasReturnAddress = false;
    if (number == rbpNumber) row_.rule.rbp = Rbp::Lost;
  }

  /// Passes over an expression. GCC writes these two for a function that realigns its stack.
  static bool isFromRbp(FrameEntry& entry, bool dereferenced, std::int64_t& offset) {
    constexpr std::uint8_t rbpPlusOffset = 0x76;
    constexpr std::uint8_t dereference = 0x06;
    const std::uint64_t length = entry.number();
    const std::byte* end = entry.next + length;
    bool matches = length >= 2 && entry.fixed<std::uint8_t>() == rbpPlusOffset;
    if (matches) offset = entry.signedNumber();
    matches = matches &&
              (!dereferenced || (entry.next < end && entry.fixed<std::uint8_t>() == dereference)) &&
              entry.next == end;
    entry.next = end;
    return matches;
  }

  std::uintptr_t address_;
  std::uintptr_t target_;
  std::uint64_t codeFactor_ = 1;
  std::int64_t dataFactor_ = 1;
  Row row_;
  Row initial_;
  std::vector<Row> remembered_;
};

Unwinder::Rule ruleAt(std::uintptr_t returnAddress) {
  // A call that never returns may be the last instruction of its function.
  const std::uintptr_t call = returnAddress - 1;
  std::array<std::uintptr_t, 3> bases{};
  const void* entry = _Unwind_Find_FDE(std::bit_cast<void*>(call), &bases);
  if (entry == nullptr) return {};
  return FrameProgram(bases.back(), call).ruleOf(FrameEntry(static_cast<const std::byte*>(entry)));
}

std::uintptr_t wordAt(std::uintptr_t address, std::int64_t offset) {
  return load<std::uintptr_t>(std::bit_cast<const void*>(address + static_cast<std::uintptr_t>(offset)));
}

}  // namespace

// Asking for the frame's address gives this function a frame pointer.
[[gnu::noinline]] std::span<std::uintptr_t> Unwinder::walk(std::span<std::uintptr_t> room) {
  const auto own = std::bit_cast<std::uintptr_t>(__builtin_frame_address(0));
  std::uintptr_t rbp = wordAt(own, 0);
  std::uintptr_t rsp = own + 2 * wordSize;
  std::size_t count = 0;
  while (count < room.size()) {
    const std::uintptr_t address = room[count++] = wordAt(rsp, -wordSize);
    auto known = rules_.find(address);
    if (known == rules_.end()) known = rules_.emplace(address, ruleAt(address)).first;
    const Rule& rule = known->second;
    if (rule.base == Base::None || (rule.base != Base::Rsp && rbp < rsp)) break;
    const std::uintptr_t frame = rule.base == Base::BehindRbp ? wordAt(rbp, rule.offset)
                                                              : (rule.base == Base::Rsp ? rsp : rbp) +
                                                                    static_cast<std::uintptr_t>(rule.offset);
    // Code that switches stacks may have wrong tables, and the walk must not leave this one.
    constexpr std::uintptr_t largestFrame = 1U << 22U;
    if (frame <= rsp || frame - rsp > largestFrame || (rule.rbp == Rbp::FromItself && rbp < rsp)) break;
    if (rule.rbp == Rbp::Lost) {
      rbp = 0;
    } else if (rule.rbp != Rbp::Kept) {
      rbp = wordAt(rule.rbp == Rbp::FromFrame ? frame : rbp, rule.rbpOffset);
    }
    rsp = frame;
  }
  return room.first(count);
}

}  // namespace passproof::capture

#else

std::span<std::uintptr_t> passproof::capture::Unwinder::walk(std::span<std::uintptr_t> room) {
  std::span<std::uintptr_t> left = room;
  const auto add = [](_Unwind_Context* context, void* data) {
    auto& free = *static_cast<std::span<std::uintptr_t>*>(data);
    if (free.empty()) return _URC_END_OF_STACK;
    free.front() = _Unwind_GetIP(context);
    free = free.subspan(1);
    return _URC_NO_REASON;
  };
  _Unwind_Backtrace(add, &left);
  return room.first(room.size() - left.size());
}

#endif
