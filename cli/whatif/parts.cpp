#include "cli/whatif/parts.hpp"

namespace passproof::cli {

std::string partOf(const explain::Graph& graph, const explain::Band& band) {
  using Kind = explain::Band::Kind;
  if (band.kind == Kind::Frame || band.kind == Kind::Gap || band.title.empty()) return {};
  for (const Instance& instance : graph.subject->execution.instances) {
    const auto start = std::ranges::find(instance.boundaries, band.command);
    if (band.kind == Kind::Command || start == instance.boundaries.end()) continue;
    if (band.kind == Kind::External)
      return instance.pass().origin.path + (band.command == instance.end() ? afterPass : beforePass);
    return instance.pass()
        .subpasses.at(static_cast<std::size_t>(start - instance.boundaries.begin()))
        .origin.path;
  }
  return graph.subject->scenario.commands.at(band.command).origin.path;
}

std::string partOf(const explain::Graph& graph, const explain::Link& link) {
  const Scenario& scenario = graph.subject->scenario;
  // What is not written is added where it starts.
  if (link.kind != explain::Link::Kind::Written || !link.sync) return partOf(graph, graph.bands[link.from]);
  if (link.sync->kind == Sync::Kind::SubpassDependency)
    return scenario.renderPasses.at(link.sync->owner).dependencies.at(link.sync->item).origin.path;
  return link.sync->item == Sync::ofFrame ? "" : scenario.commands.at(link.sync->owner).origin.path;
}

std::string partOf(const explain::Graph& graph, const explain::Node& node) {
  const Execution& execution = graph.subject->execution;
  const Access& access = execution.accesses[node.access];
  const bool ofCommand = node.kind == Operation::Kind::Draw || node.kind == Operation::Kind::Clear;
  if (!ofCommand && access.inPass && access.inPass->attachment != attachmentUnused &&
      node.kind != Operation::Kind::BarrierTransition)
    return execution.instances[access.inPass->instance]
        .pass()
        .attachments.at(access.inPass->attachment)
        .origin.path;
  return graph.subject->scenario.commands.at(execution.operations[access.operation].command).origin.path;
}

}  // namespace passproof::cli
