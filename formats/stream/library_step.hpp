// One call of zlib or liblzma, which name the members of their streams alike.
#pragma once

#include <span>

namespace passproof {

inline unsigned char* unsignedBytes(std::span<char> bytes) {
  // NOLINTNEXTLINE(*-reinterpret-cast): the libraries take unsigned char.
  return reinterpret_cast<unsigned char*>(bytes.data());
}

/// Takes what `step` has used off both spans.
template <class Stream, class Step>
auto stepOf(Stream& stream, std::span<char>& input, std::span<char>& room, Step step) {
  stream.next_in = unsignedBytes(input);
  stream.avail_in = static_cast<decltype(stream.avail_in)>(input.size());
  stream.next_out = unsignedBytes(room);
  stream.avail_out = static_cast<decltype(stream.avail_out)>(room.size());
  const auto status = step();
  input = input.last(stream.avail_in);
  room = room.last(stream.avail_out);
  return status;
}

}  // namespace passproof
