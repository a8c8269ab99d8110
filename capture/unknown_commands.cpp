#include "capture/unknown_commands.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>

#include "capture/call.hpp"

#if defined(__x86_64__) && !defined(__ILP32__)

// C++ cannot forward arguments whose types it does not know. Each stub puts its number in a scratch register.
// The shared part keeps the System V argument registers across a call of passproofNoteCall, then jumps to
// where that returns, so the driver finds the stack as the program left it.
asm(R"(
  .pushsection .text
  .balign 16
  .globl passproofStubs
  .hidden passproofStubs
  .type passproofStubs, @function
passproofStubs:
  .cfi_startproc
  .set .Lslot, 0
  .rept 1024
    endbr64
    movl $.Lslot, %r11d
    jmp .Lshared
    .balign 16
    .set .Lslot, .Lslot + 1
  .endr
.Lshared:
  subq $184, %rsp
  .cfi_adjust_cfa_offset 184
  .irp n, 0, 1, 2, 3, 4, 5, 6, 7
    movups %xmm\n, 16 * \n(%rsp)
  .endr
  movq %rdi, 128(%rsp)
  movq %rsi, 136(%rsp)
  movq %rdx, 144(%rsp)
  movq %rcx, 152(%rsp)
  movq %r8, 160(%rsp)
  movq %r9, 168(%rsp)
  movl %r11d, %esi
  call passproofNoteCall
  .irp n, 0, 1, 2, 3, 4, 5, 6, 7
    movups 16 * \n(%rsp), %xmm\n
  .endr
  movq 128(%rsp), %rdi
  movq 136(%rsp), %rsi
  movq 144(%rsp), %rdx
  movq 152(%rsp), %rcx
  movq 160(%rsp), %r8
  movq 168(%rsp), %r9
  addq $184, %rsp
  .cfi_adjust_cfa_offset -184
  jmp *%rax
  .cfi_endproc
  .size passproofStubs, . - passproofStubs
  .popsection
)");

namespace passproof::capture {
namespace {

constexpr std::size_t stubCount = 1024;
constexpr std::size_t stubSize = 16;

struct Slot {
  std::array<char, VK_MAX_EXTENSION_NAME_SIZE> name{};
  std::atomic<PFN_vkVoidFunction> next = nullptr;  ///< Set last, once.
};

std::array<Slot, stubCount> slots;
std::atomic<std::size_t> slotsTaken = 0;

}  // namespace

extern "C" {
[[gnu::visibility("hidden")]] extern const std::array<std::array<std::byte, stubSize>, stubCount>
    passproofStubs;

[[gnu::visibility("hidden"), gnu::used]] PFN_vkVoidFunction passproofNoteCall(const void* handle,
                                                                              unsigned slot) noexcept {
  const PFN_vkVoidFunction next = slots[slot].next;
  recordUnknown(slots[slot].name.data(), handle);
  return next;
}
}

PFN_vkVoidFunction watchUnknown(std::string_view name, PFN_vkVoidFunction next) noexcept {
  const auto stub = [](std::size_t slot) { return std::bit_cast<PFN_vkVoidFunction>(&passproofStubs[slot]); };
  for (std::size_t slot = 0; slot < std::min<std::size_t>(slotsTaken, stubCount); ++slot) {
    if (slots[slot].next == next && slots[slot].name.data() == name) return stub(slot);
  }
  const std::size_t slot = slotsTaken++;
  if (slot >= stubCount) {
    recordUnknown(name, nullptr);
    return next;
  }
  name.copy(slots[slot].name.data(), slots[slot].name.size() - 1);
  slots[slot].next = next;
  return stub(slot);
}

}  // namespace passproof::capture

#else

PFN_vkVoidFunction passproof::capture::watchUnknown(std::string_view name, PFN_vkVoidFunction next) noexcept {
  recordUnknown(name, nullptr);
  return next;
}

#endif
