#include "cli/whatif/ratings.hpp"

#include <fmt/format.h>

#include "checker/repair/judgement.hpp"
#include "checker/repair/objections.hpp"
#include "checker/repair/repair.hpp"
#include "cli/whatif/lines.hpp"
#include "formats/edit/json_editor.hpp"
#include "model/scenario/bare_pass.hpp"

namespace passproof::cli {
namespace {

class Rater {
 public:
  Rater(const Document& document, std::size_t input, const CheckOptions& options)
      : document_(document),
        input_(input),
        rules_(options.rules),
        deadline_(options.timeout),
        scenario_(document.inputs().at(input).scenario),
        racing_(racingIn(scenario_)) {
    if (!racing_.empty()) repaired_ = fix(scenario_, options).scenario;
  }

  std::optional<Rating> rate(const FormField& field, const FormOption& option) {
    if (field.slot) return rateBit(*field.slot, option);
    if (field.kind == FormField::Kind::Choice && option.on) return std::nullopt;
    Document variant = document_;
    variant.source.text = edited(variant.source.text, editIn(option.line).value());
    const std::vector<Input> inputs = variant.inputs();
    if (!errorsOf(inputs).empty()) return std::nullopt;
    return rateChange(inputs.at(input_).scenario, option);
  }

 private:
  /// A pair of operations on one resource. It stays the same when a change adds or removes accesses.
  using Site = std::tuple<Operation::Kind, CommandIndex, std::uint32_t, std::uint32_t>;
  using Racing = std::set<std::pair<Site, Site>>;

  [[nodiscard]] Racing racingIn(const Scenario& scenario) const {
    const Scenario framed = scenario.bare ? backToBack(scenario) : scenario;
    Judgement judgement(framed, deadline_, rules_);
    const auto siteOf = [&](const Touch& touch) {
      const Operation& operation = judgement.execution.operations[touch->operation];
      return Site{operation.kind, operation.command, operation.frame, touch.cell.resource.index};
    };
    Racing racing;
    for (const Finding& finding : judgement.findings())
      racing.emplace(siteOf(judgement.first(finding)), siteOf(judgement.second(finding)));
    return racing;
  }

  [[nodiscard]] std::optional<Rating> rateChange(const Scenario& variant, const FormOption& option) const {
    const Racing racing = racingIn(variant);
    const std::string_view change = option.on ? "without it" : "with it";
    if (!std::ranges::includes(racing_, racing))
      return Rating{option.line, option.on ? "needed" : "would race",
                    fmt::format("{}, more operations race", change)};
    if (racing.size() == racing_.size()) return std::nullopt;
    return Rating{option.line, option.on ? "causes a race" : "cures",
                  fmt::format("{}, {} of the {} racing pairs of operations are safe", change,
                              racing_.size() - racing.size(), racing_.size())};
  }

  static Scenario with(Scenario scenario, const Slot& slot, std::uint64_t value) {
    assign(scenario, slot, value);
    return scenario;
  }

  /// A repair moves commands, but what it keeps keeps its path.
  [[nodiscard]] std::optional<Slot> inRepair(const Slot& slot) const {
    for (const Slot& other : repaired_ ? slotsOf(*repaired_) : std::vector<Slot>{}) {
      if (pathOf(*repaired_, other) == pathOf(scenario_, slot)) return other;
    }
    return std::nullopt;
  }

  std::optional<Rating> rateBit(const Slot& slot, const FormOption& option) {
    const bool isFlag = slot.member == Member::DependencyFlag;
    if (!option.on && !isFlag && racing_.empty()) return std::nullopt;
    const Scenario variant = with(scenario_, slot, valueAt(scenario_, slot) ^ option.bit);
    const std::optional<Slot> repairedSlot = inRepair(slot);
    if (!option.on || isFlag) {
      std::optional<Rating> rating = rateChange(variant, option);
      if (rating) return rating;
      if (!option.on && repairedSlot && (valueAt(*repaired_, *repairedSlot) & option.bit) != 0)
        return Rating{option.line, "helps", "it is part of the repair that Fix would make"};
      // Any other flag is no synchronization that one could have too much of.
      if (!option.on || !DependencyFlags{option.bit}.any(dependency_flag::byRegion)) return std::nullopt;
    }
    if (!objector_) objector_ = objectorFor(scenario_, rules_, deadline_);
    if (const Objection objection = objector_(variant)) return Rating{option.line, "needed", *objection};
    if (isFlag)
      return Rating{option.line, "safe", "it causes no race, and lets a tiling GPU keep the data on chip"};
    // While a race stands, the bits on the other side of its chain do nothing, and yet its cure needs them.
    if (!racing_.empty()) {
      if (!repairedSlot) return std::nullopt;
      if (!repairedObjector_) repairedObjector_ = objectorFor(*repaired_, rules_, deadline_);
      if (const Objection objection = repairedObjector_(
              with(*repaired_, *repairedSlot, valueAt(*repaired_, *repairedSlot) & ~option.bit)))
        return Rating{option.line, "needed", "once the races are cured: " + *objection};
    }
    return Rating{option.line, "needless", "nothing in this file is worse off if it alone goes"};
  }

  const Document& document_;
  std::size_t input_;
  RuleSet rules_;
  Deadline deadline_;
  Scenario scenario_;
  Racing racing_;
  std::optional<Scenario> repaired_;
  std::function<Objection(const Scenario&)> objector_;
  std::function<Objection(const Scenario&)> repairedObjector_;
};

}  // namespace

std::vector<Rating> ratingsOf(const Document& document, const Form& form, const CheckOptions& options) {
  std::vector<Rating> ratings;
  std::optional<Rater> rater;
  try {
    for (const FormField& field : form.fields) {
      for (const FormOption& option : field.options) {
        if (!option.usual || field.kind == FormField::Kind::Buttons) continue;
        if (!rater) rater.emplace(document, form.input, options);
        if (std::optional<Rating> rating = rater->rate(field, option)) ratings.push_back(std::move(*rating));
      }
    }
  } catch (const Undecided&) {
    return ratings;
  }
  return ratings;
}

}  // namespace passproof::cli
