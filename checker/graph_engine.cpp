#include "checker/graph_engine.hpp"

#include "model/rules/race.hpp"

namespace passproof {

GraphEngine::GraphEngine(const Program& program, const RuleSet& rules)
    : program_(&program), logic_(program), dependencies_(program, rules, logic_), chains_(dependencies_) {}

GraphEngine::~GraphEngine() = default;

/// Every kind of device that the slice can tell apart. Aliases other than the slice's own stay
/// off, since one more alias only ties transitions to more dependencies.
std::vector<std::vector<ChoiceId>> GraphEngine::worldsOf(const Slice& slice) const {
  std::vector<std::vector<ChoiceId>> worlds(1);
  if (slice.ifAliased) worlds[0].push_back(*slice.ifAliased);
  const auto branch = [&](Access::Unless condition, std::initializer_list<ChoiceId> choices) {
    if (std::ranges::none_of(slice.touches, [&](const Touch& touch) { return touch->unless == condition; }))
      return;
    for (std::size_t index = 0, count = worlds.size(); index < count; ++index) {
      std::vector<ChoiceId> world = worlds[index];
      world.insert(world.end(), choices);
      worlds.push_back(std::move(world));
    }
  };
  branch(Access::Unless::SeparateAspects,
         {device_choice::maintenance7, device_choice::separateDepthStencilAttachmentAccess});
  branch(Access::Unless::Maintenance9, {device_choice::maintenance9});
  return worlds;
}

void GraphEngine::findRaces(const std::vector<Slice>& slices, const Deadline& deadline,
                            std::vector<Finding>& findings) {
  for (std::uint32_t index = 0; index < slices.size(); ++index) {
    const Slice& slice = slices[index];
    std::vector<Pair> open = slice.pairs;
    for (const std::vector<ChoiceId>& world : worldsOf(slice)) {
      std::erase_if(open, [&](Pair pair) {
        deadline.check();
        // A draw that does more never removes a race, so only these two accesses need happen.
        std::vector<ChoiceId> choices = world;
        for (const TouchIndex touch : {pair.first, pair.second}) {
          const std::vector<ChoiceId>& needed = slice.touches[touch]->performedIf;
          choices.insert(choices.end(), needed.begin(), needed.end());
        }
        if (!races(slice, pair, choices)) return false;
        findings.push_back({index, pair, std::move(choices)});
        return true;
      });
    }
  }
}

bool GraphEngine::races(const Slice& slice, Pair pair, const std::vector<ChoiceId>& choices) {
  logic_.assume(choices);
  std::vector<ChoiceId> world = choices;
  std::erase_if(world, [&](ChoiceId id) { return program_->choices[id].kind == Choice::Kind::Draw; });
  if (slice_ != &slice || world != world_) {
    slice_ = &slice;
    world_ = std::move(world);
    rules_ = std::make_unique<RaceRules<ConcreteLogic, ChainGraph>>(slice, dependencies_, chains_);
  }
  return rules_->race(pair);
}

bool GraphEngine::safe(Pair pair) { return rules_->safe(pair); }

Ordering<bool> GraphEngine::ordering(const Touch& a, const Touch& b, bool oneRegion) {
  return orderingBy(dependencies_, chains_.from(a, b->at.tick), b, oneRegion);
}

}  // namespace passproof
