// What the oracle and its worker say to each other. Both are one program, so the form can be plain.
#pragma once

#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include "runtime_oracle/confirm.hpp"
#include "runtime_oracle/experiment.hpp"

namespace passproof::oracle {

struct Request {
  enum class Kind : std::uint8_t { List, Pixels, Layer, LayerOnMock };
  Kind kind = Kind::List;
  std::size_t result = 0;
  std::size_t race = 0;  ///< The control, if the result has no race.
  std::uint32_t device = 0;
};

struct Reply {
  enum class Trouble : std::uint8_t { None, CannotRun, DeviceFailed, Fault };
  Trouble trouble = Trouble::None;
  std::string why;
  Outcome outcome;
  std::vector<ListedDevice> devices;
};

void members(auto& visit, Request& one) { visit(one.kind, one.result, one.race, one.device); }
void members(auto& visit, DeviceName& one) { visit(one.name, one.driver, one.type); }
void members(auto& visit, ListedDevice& one) { visit(one.name, one.unusable); }
void members(auto& visit, Evidence& one) {
  auto& [device, native, forced, layer, runs, schedules, widened, reason, nativeDifference, forcedDifference,
         version, findings, unmatched, errors, standIns, images] = one;
  visit(device, native, forced, layer, runs, schedules, widened, reason, nativeDifference, forcedDifference,
        version, findings, unmatched, errors, standIns, images);
}
void members(auto& visit, Pictures::Colour& one) { visit(one.rgb, one.whose, one.inExpected, one.inActual); }
void members(auto& visit, Pictures& one) {
  auto& [expected, actual, difference, width, height, ofBuffer, differing, legend] = one;
  visit(expected, actual, difference, width, height, ofBuffer, differing, legend);
}
void members(auto& visit, Reply& one) {
  visit(one.trouble, one.why, one.outcome.evidence, one.outcome.pictures, one.devices);
}

/// Writes values to `text`, or with `Reading` fills them from it.
template <bool Reading>
struct Wire {
  std::string text;
  std::size_t position = 0;

  void operator()(auto&... values) { (pass(values), ...); }

  template <class Value>
  void pass(Value& value) {
    if constexpr (std::is_scalar_v<Value> && Reading) {
      const std::size_t end = text.find(' ', position);
      value = static_cast<Value>(std::stoull(text.substr(position, end - position)));
      position = end + 1;
    } else if constexpr (std::is_scalar_v<Value>) {
      text += std::to_string(static_cast<std::size_t>(value)) + ' ';
    } else if constexpr (requires { value.size(); }) {
      std::size_t size = value.size();
      pass(size);
      value.resize(size);
      passItems(value);
    } else {
      members(*this, value);
    }
  }

  template <class Item>
  void passItems(std::vector<Item>& items) {
    for (Item& item : items) pass(item);
  }
  void passItems(std::string& bytes) {
    if constexpr (Reading) {
      position += text.copy(bytes.data(), bytes.size(), position);
    } else {
      text += bytes;
    }
  }
};

std::string packed(auto message) {
  Wire<false> wire;
  wire(message);
  return std::move(wire.text);
}

template <class Message>
Message unpacked(std::string text) {
  Message message;
  Wire<true>{std::move(text)}(message);
  return message;
}

}  // namespace passproof::oracle
