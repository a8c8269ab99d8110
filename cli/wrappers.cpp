#include "cli/wrappers.hpp"

#include <algorithm>
#include <array>
#include <iterator>
#include <sstream>

namespace passproof::cli {
namespace {

struct Wrapper {
  std::string_view name;
  std::string_view letters{};      ///< Its short options that take a value.
  std::string_view longOptions{};  ///< Likewise, each with a space behind it.
  std::size_t operands = 0;        ///< Before the program.
};

constexpr auto wrappers = std::to_array<Wrapper>({
    {"chrt", "TPD", "--sched-runtime --sched-period --sched-deadline ", 1},
    {"dbus-run-session", "", "--config-file --dbus-daemon "},
    {"env", "uCa", "--unset --chdir --argv0 "},
    {"gamemoderun"},
    {"ionice", "cn", "--class --classdata "},
    {"mangohud"},
    {"nice", "n", "--adjustment "},
    {"nohup"},
    {"optirun"},
    {"prime-run"},
    {"primusrun"},
    {"pvkrun"},
    {"setsid"},
    {"stdbuf", "ioe", "--input --output --error "},
    {"taskset", "", "", 1},
    {"time", "fo", "--format --output "},
    {"timeout", "sk", "--signal --kill-after ", 1},
    {"unshare", "SGRw", "--setuid --setgid --root --wd "},
    {"valgrind"},
    {"wine"},
    {"wine64"},
    {"xvfb-run", "efnpsw", "--error-file --auth-file --server-num --xauth-protocol --server-args --wait "},
});

bool takesNextWord(const Wrapper& wrapper, const std::string& option) {
  if (option.starts_with("--")) return wrapper.longOptions.find(option + " ") != std::string_view::npos;
  return option.find_first_of(wrapper.letters) == option.size() - 1;
}

/// Takes away the words of the wrapper that stands first.
void dropWrapper(const Wrapper& wrapper, std::vector<std::string>& words) {
  words.erase(words.begin());
  for (std::size_t operands = wrapper.operands; !words.empty();) {
    const std::string word = words.front();
    std::size_t count = 1;
    if (wrapper.name == "env" && (word == "-S" || word == "--split-string") && words.size() > 1) {
      std::istringstream parts(words[1]);
      words.insert(words.begin() + 2, std::istream_iterator<std::string>(parts), {});
      count = 2;
    } else if (word.starts_with('-')) {
      count = takesNextWord(wrapper, word) && words.size() > 1 ? 2 : 1;
    } else if (operands > 0) {
      --operands;
    } else if (wrapper.name != "env" || word.find('=') == std::string::npos) {
      return;
    }
    words.erase(words.begin(), words.begin() + static_cast<std::ptrdiff_t>(count));
  }
}

}  // namespace

std::string programBehindWrappers(std::vector<std::string> words) {
  std::string program;
  while (!words.empty()) {
    program = words.front();
    const std::string name = program.substr(program.rfind('/') + 1);
    const auto* const wrapper = std::ranges::find(wrappers, name, &Wrapper::name);
    if (wrapper == wrappers.end()) break;
    dropWrapper(*wrapper, words);
  }
  return program;
}

}  // namespace passproof::cli
