#include "cli/explain_command.hpp"

#include "checker/explain/explain.hpp"
#include "cli/extract_command.hpp"
#include "cli/files.hpp"
#include "cli/terminal.hpp"
#include "formats/explain/writers.hpp"

namespace passproof::cli {

ExitStatus runExplain(const CheckArguments& arguments) {
  const std::vector<Result> results = checkPaths(arguments);
  if (results.empty()) throw UserError("there is nothing to explain");
  std::vector<explain::Explanation> explanations;
  const std::vector<Result> shown = withTracesExtracted(results);
  for (const Result& result : shown) {
    printError(textErrors(result, errorStyle()));
    explanations.push_back(
        explain::explanationOf(result, Deadline(std::chrono::duration<double>(arguments.timeoutSeconds))));
  }
  // With nothing to draw, the last good picture is worth more than an empty one.
  if (std::ranges::all_of(explanations, [](const auto& explanation) { return explanation.graphs.empty(); }))
    return statusOf(results, arguments);

  const std::string text =
      arguments.format == "html" ? explain::asHtml(explanations)
      : arguments.format == "dot"
          ? explain::asDot(explanations)
          : explain::asText(explanations, arguments.writesToFile() ? TextStyle{} : outputStyle());
  deliver(text, arguments);
  return statusOf(results, arguments);
}

}  // namespace passproof::cli
