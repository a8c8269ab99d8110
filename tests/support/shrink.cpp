#include "tests/support/shrink.hpp"

#include <algorithm>
#include <utility>
#include <vector>

#include "formats/write/scenario_writer.hpp"
#include "model/scenario/outline.hpp"

namespace passproof::test {
namespace {

template <class Item>
void erase(std::vector<Item>& items, std::size_t first, std::size_t last) {
  items.erase(items.begin() + static_cast<std::ptrdiff_t>(first),
              items.begin() + static_cast<std::ptrdiff_t>(last) + 1);
}

std::vector<Scenario> smallerThan(const Scenario& scenario) {
  std::vector<Scenario> all;
  const auto copy = [&]() -> Scenario& { return all.emplace_back(scenario); };
  if (scenario.repeat) copy().repeat = false;
  for (const Instance& instance : outlineOf(scenario).instances) {
    if (!scenario.bare) erase(copy().commands, instance.begin(), instance.end());
  }
  for (std::size_t index = 0; index < scenario.commands.size() && !scenario.bare; ++index) {
    erase(copy().commands, index, index);
    const auto* draw = scenario.commands[index].as<Draw>();
    if (draw == nullptr) continue;
    const auto copyOfDraw = [&]() -> Draw& { return std::get<Draw>(copy().commands[index].action); };
    if (!draw->accesses.empty()) copyOfDraw().accesses.pop_back();
    for (const auto member : {&Draw::colorWrite, &Draw::blend, &Draw::depthTest, &Draw::depthWrite,
                              &Draw::stencilTest, &Draw::stencilWrite, &Draw::readsInputs, &Draw::overlap}) {
      if (draw->*member) copyOfDraw().*member = false;
    }
  }
  for (std::size_t pass = 0; pass < scenario.renderPasses.size(); ++pass) {
    for (std::size_t index = 0; index < scenario.renderPasses[pass].dependencies.size(); ++index)
      erase(copy().renderPasses[pass].dependencies, index, index);
  }
  return all;
}

}  // namespace

std::string shrunk(Scenario scenario, const std::function<bool(const Scenario&)>& fails) {
  for (bool shrinks = true; shrinks;) {
    std::vector<Scenario> smaller = smallerThan(scenario);
    const auto found = std::ranges::find_if(
        smaller, [&](const Scenario& one) { return outlineOf(one).errors.empty() && fails(one); });
    shrinks = found != smaller.end();
    if (shrinks) scenario = std::move(*found);
  }
  return scenarioAsJson(scenario, "");
}

}  // namespace passproof::test
