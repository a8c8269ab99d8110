#include "trace/stretches/trace.hpp"

#include <fmt/format.h>

#include "model/deadline.hpp"
#include "model/lists.hpp"
#include "trace/stretches/queues.hpp"
#include "trace/stretches/race_list.hpp"
#include "trace/stretches/stretch.hpp"

namespace passproof {
namespace {

/// Every frame would repeat a diagnostic, each time for another call.
void addDistinct(Diagnostics& list, const Diagnostics& more) {
  constexpr std::size_t mostOfOneKind = 10;
  for (const Diagnostic& one : more) {
    const auto isSame = [&](const Diagnostic& known) {
      return known.rule == one.rule && known.message == one.message;
    };
    const auto isOfKind = [&](const Diagnostic& known) {
      return !one.vuid.empty() && known.vuid == one.vuid;
    };
    constexpr std::size_t most = 200;
    if (list.size() < most && std::ranges::none_of(list, isSame) &&
        static_cast<std::size_t>(std::ranges::count_if(list, isOfKind)) < mostOfOneKind)
      list.push_back(one);
  }
}

/// A read that a write is visible to links it to a later write. So two writes that lack only visibility may
/// be safe through a command between them whose accesses are not known.
bool mayHaveUnknownLink(const Subject& subject, const RacingPair& pair, const Diagnostics& unknowns) {
  const auto lineOf = [&](AccessId id) {
    const Operation& operation = subject.execution.operations[subject.execution.accesses[id].operation];
    return subject.scenario.commands[operation.command].origin.line;
  };
  return std::ranges::any_of(unknowns, [&](const Diagnostic& one) {
    return one.rule == "not-modelled" && one.origin.path.starts_with("vkCmd") &&
           lineOf(pair.first) < one.origin.line && one.origin.line < lineOf(pair.second);
  });
}

/// Such a race becomes a warning. The command between rules out a proof.
void setAsideUncertain(Result& part, const Diagnostics& notModelled) {
  std::erase_if(part.races.list, [&](const Race& race) {
    const auto isUncertain = [&](const RacingPair& pair) {
      const Subject& subject = part.races.subjectOf(pair);
      return mayHaveUnknownLink(subject, pair, part.unknowns) ||
             mayHaveUnknownLink(subject, pair, notModelled);
    };
    if (race.cause != Cause::WriteNotVisible || race.pairsLeftOut != 0 ||
        !std::ranges::all_of(race.pairs, isUncertain))
      return false;
    part.warnings.push_back(
        {std::string(infoOf(race.cause).name),
         fmt::format("two writes to \"{}\" race, unless a command between them that the model does not cover "
                     "reads the first",
                     race.resource),
         race.origin});
    return true;
  });
}

class TraceCheck {
 public:
  TraceCheck(Checker& checker, CheckOptions options, Trace::OnStretch onStretch)
      : checker_(checker), options_(std::move(options)), onStretch_(std::move(onStretch)) {
    if (options_.engine == Engine::Auto && !options_.emitQuery) options_.engine = Engine::Graph;
  }

  Result run(Trace& trace, const Input& input) {
    trace::Queues queues([this](std::span<const trace::ItemRef> items) { judge(items); }, options_.rules);
    trace.play(queues, facts_);
    if (const std::optional<trace::Place> blocked = facts_.errors.empty() ? queues.finish() : std::nullopt) {
      facts_.notModelled.push_back(
          {"not-modelled",
           "this submission waits for a semaphore value that the trace never signals, so its order with "
           "other work is not checked",
           siteOf(*blocked).origin()});
    }
    for (const auto& [what, place] : queues.misuses().found())
      facts_.notModelled.push_back({"not-modelled", std::string(what), siteOf(place).origin()});
    result_.file = input.file;
    addDistinct(result_.errors, facts_.errors);
    append(facts_.warnings, queues.pendingWarnings());
    if (facts_.notModelled.empty()) append(facts_.warnings, queues.history().finish());
    std::erase_if(facts_.warnings, [&](const Diagnostic& warning) {
      return options_.allow.contains(warning.rule) || options_.allow.contains(warning.vuid);
    });
    append(result_.warnings, facts_.warnings);
    addDistinct(result_.unknowns, facts_.notModelled);
    for (const std::string& assumption : facts_.assumptions) addOnce(result_.assumptions, assumption);
    if (facts_.submissions == 0 && !facts_.hasCommandBuffers && !facts_.hasOperations &&
        result_.errors.empty() && result_.unknowns.empty())
      result_.errors.push_back(
          {"invalid-input",
           "the trace has no submission and no command buffer, so there is nothing to check",
           {},
           "record the program for longer, until it has drawn or computed something"});
    if (!result_.errors.empty()) return std::move(result_);
    if (!races_.isComplete() || !possible_.isComplete())
      result_.unknowns.push_back(
          {"too-large", "the trace has more races than are listed; cure these, and check again"});
    result_.races.list = races_.take();
    result_.possible.list = possible_.take();
    result_.allowed.list = allowed_.take();
    annotate(result_.races.list);
    annotate(result_.possible.list);
    if (!result_.races.list.empty()) {
      result_.verdict = Verdict::Race;
    } else if (result_.hasUnknowns()) {
      result_.verdict = Verdict::Unknown;
    } else {
      result_.verdict = Verdict::RaceFree;
      result_.proved = whatIsProved();
      result_.readings = options_.granted;
    }
    return std::move(result_);
  }

 private:
  void annotate(std::vector<Race>& races) const {
    for (Race& race : races) {
      const RacingPair& pair = race.pairs.front();
      const auto isOfShader = [&](AccessId id) {
        const Access& access = pair.subject->execution.accesses[id];
        return access.role != Role::Presentation && access.type.any(access_type::ofShaders);
      };
      if (facts_.shadersAreAssumed && (isOfShader(pair.first) || isOfShader(pair.second))) {
        race.notes.emplace_back(
            facts_.isCapture
                ? "some shader's code could not be read, so its accesses are assumed"
                : "the trace has no shader code, so the shader's access is assumed; `passproof run` "
                  "sees the real ones");
      }
    }
  }

  [[nodiscard]] std::string whatIsProved() const {
    std::string text = fmt::format("No device accesses race in the {} submission{} of these {} calls",
                                   facts_.submissions, facts_.submissions == 1 ? "" : "s", facts_.calls);
    if (facts_.neverSubmitted != 0) {
      text += fmt::format(", nor within the {} command buffer{} never submitted", facts_.neverSubmitted,
                          facts_.neverSubmitted == 1 ? " that is" : "s that are");
    }
    return text + ".";
  }

  /// Devices share no resources, so those that differ in their features can be judged apart.
  void judge(std::span<const trace::ItemRef> items) {
    std::vector<trace::Features> kinds;
    for (const trace::ItemRef& item : items) {
      if (item->run) addOnce(kinds, *item->run->recording->features);
    }
    if (kinds.size() <= 1) return judge(items, kinds.empty() ? trace::Features{} : kinds.front());
    for (const trace::Features& features : kinds) {
      std::vector<trace::ItemRef> own;
      std::ranges::copy_if(items, std::back_inserter(own), [&](const trace::ItemRef& item) {
        return !item->run || *item->run->recording->features == features;
      });
      judge(own, features);
    }
  }

  void judge(std::span<const trace::ItemRef> items, const trace::Features& features) {
    if (timedOut_ || !result_.errors.empty()) return;
    try {
      trace::Stretch stretch = trace::stretchOf(items);
      stretch.scenario.device = features;
      Result part = checker_.check(
          {{}, {}, std::move(stretch.scenario), {}, {}, std::move(stretch.notModelled)}, options_);
      setAsideUncertain(part, facts_.notModelled);
      if (onStretch_) onStretch_(part, stretch.sources);
      result_.engine = part.engine;
      addDistinct(result_.errors, part.errors);
      addDistinct(result_.warnings, part.warnings);
      addDistinct(result_.unknowns, part.unknowns);
      addDistinct(result_.contradictions, part.contradictions);
      append(part.assumptions, stretch.assumptions);
      for (const std::string& assumption : part.assumptions) addOnce(result_.assumptions, assumption);
      timedOut_ =
          std::ranges::any_of(part.unknowns, [](const Diagnostic& one) { return one.rule == "timeout"; });
      // With a race there is no proof whose readings could be named.
      unite(options_.granted,
            part.verdict != Verdict::Race && part.possible.list.empty() ? part.readings : everyReading());
      races_.add(std::move(part.races), stretch.sources);
      possible_.add(std::move(part.possible), stretch.sources);
      allowed_.add(std::move(part.allowed), stretch.sources);
    } catch (const Undecided& reason) {
      addDistinct(result_.unknowns, {{"too-large", reason.what(), {{}, items.front()->place.line, 1}}});
    }
  }

  Checker& checker_;
  CheckOptions options_;
  Trace::OnStretch onStretch_;
  trace::Facts facts_;
  trace::RaceList races_;
  trace::RaceList possible_;
  trace::RaceList allowed_;
  Result result_;
  bool timedOut_ = false;
};

}  // namespace

TracePasses passesOf(Trace& trace) {
  TracePasses result;
  trace::Facts facts;
  facts.onPass = [&](std::shared_ptr<const RenderPass> pass) { result.passes.push_back(std::move(pass)); };
  trace::Queues queues([](std::span<const trace::ItemRef> /*stretch*/) {}, {});
  trace.play(queues, facts);
  result.errors = std::move(facts.errors);
  std::ranges::copy_if(facts.notModelled, std::back_inserter(result.notModelled), [](const Diagnostic& one) {
    return one.origin.path.starts_with("vkCreateRenderPass");
  });
  return result;
}

Result Trace::checkStretches(Checker& checker, const Input& input, const CheckOptions& options,
                             const OnStretch& onStretch) {
  return TraceCheck(checker, options, onStretch).run(*this, input);
}

}  // namespace passproof
