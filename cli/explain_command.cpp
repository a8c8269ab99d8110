#include "cli/explain_command.hpp"

#include <map>
#include <mutex>

#include "checker/explain/explain.hpp"
#include "cli/files.hpp"
#include "cli/terminal.hpp"
#include "formats/explain/writers.hpp"

namespace passproof::cli {

ExitStatus runExplain(const CheckArguments& arguments) {
  std::mutex mutex;
  std::map<std::size_t, explain::Frames> frames;
  const std::vector<Result> results =
      checkPaths(arguments, {}, [&](std::size_t input, const Result& stretch) {
        const std::scoped_lock lock(mutex);
        frames[input].add(stretch);
      });
  if (results.empty()) throw UserError("there is nothing to explain");
  std::vector<explain::Explanation> explanations;
  for (std::size_t index = 0; index < results.size(); ++index) {
    printError(textErrors(results[index], errorStyle()));
    const Deadline deadline{std::chrono::duration<double>(arguments.timeoutSeconds)};
    explanations.push_back(explain::explanationOf(results[index], deadline, frames[index]));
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
