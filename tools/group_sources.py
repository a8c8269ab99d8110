"""Sorts C++ sources into groups that can be compiled, or linted, as one translation unit.

Most of the cost of a small source is its headers, which a group pays for once. A file joins a group only if it
uses no name that is local to an earlier member, so two files may give a local name different meanings. The sources
must be formatted by clang-format: a declaration at namespace scope is a line that is not indented.

Prints the number of each argument's group, as a CMake list.
"""

import re
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# Larger groups save little more, keep a core idle at the end of a build, and make each edit slow to rebuild.
MOST_LINES = 3000

NOT_CODE = re.compile(
    r"""//[^\n]*|/\*.*?\*/|R"(\w*)\(.*?\)\1"|"(?:\\.|[^"\\\n])*"|(?<!\w)'(?:\\.|[^'\\\n])+'""", re.S
)
ANONYMOUS_NAMESPACE = re.compile(r"^namespace \{$.*?^\}  +$", re.S | re.M)
TYPE = re.compile(r"^(?:class|struct|union|enum(?: class)?|concept|namespace|using) (?:\w+::)*(\w+)", re.M)
FUNCTION_OR_VARIABLE = re.compile(
    r"^(?=[\w\[])(?!template|namespace|using)[^(={;\n]*?(?<![\w:])(\w+)(?:[({;]| =)", re.M
)
UNQUALIFIED_WORD = re.compile(r"(?<![\w.])(?<!->)(?<!std::)(?<!fmt::)(?<!ranges::)[A-Za-z_]\w*")
NO_NAMES = {"static_assert", "operator", "TEST_CASE", "TEST_CASE_METHOD", "decltype", "namespace"}


def declared_in(code: str) -> set[str]:
    return {*TYPE.findall(code), *FUNCTION_OR_VARIABLE.findall(code)} - NO_NAMES


@cache
def code_and_headers(path: Path) -> tuple[str, frozenset[Path]]:
    """A file without its comments and literals, and the project's headers that it includes, directly or not."""
    text = path.read_text(encoding="utf-8")
    direct = {ROOT / name for name in re.findall(r'^#include "(.+\.hpp)"', text, re.M) if (ROOT / name).is_file()}
    return NOT_CODE.sub("", text), frozenset(direct.union(*(code_and_headers(header)[1] for header in direct)))


@cache
def declared_by(header: Path) -> frozenset[str]:
    return frozenset(declared_in(code_and_headers(header)[0]))


@dataclass
class Group:
    files: list[Path]
    lines: int
    local: set[str]  # The names that belong to one file.
    public: set[str]  # The names that the members' headers declare.
    words: set[str]
    alone: bool

    def admits(self, later: "Group", most_lines: int) -> bool:
        return not (
            self.alone
            or later.alone
            or self.lines + later.lines > most_lines
            or self.local & (later.words | later.public)
            or later.local & (self.public - later.public)
        )

    def add(self, later: "Group") -> None:
        self.files += later.files
        self.lines += later.lines
        self.local |= later.local
        self.public |= later.public


def group_of(path: Path) -> Group:
    code, headers = code_and_headers(path)
    local_code = "\n".join(ANONYMOUS_NAMESPACE.findall(code) + re.findall(r"^(?:static|using) .*", code, re.M))
    # These would change the meaning of whatever follows, or clash with another program.
    macros = set(re.findall(r"^#define (\w+)", code, re.M)) - set(re.findall(r"^#undef (\w+)", code, re.M))
    alone = bool(macros or re.search(r"^using namespace (?!std::\w+_literals;)|^int main\(", code, re.M))
    public = set().union(*map(declared_by, headers))
    words = set(UNQUALIFIED_WORD.findall(code))
    return Group([path], code.count("\n"), declared_in(local_code), public, words, alone)


def groups_of(paths: list[Path], most_lines: int = MOST_LINES) -> list[list[Path]]:
    """The members of each group must be compiled in this order, which is that of `paths`."""
    groups: list[Group] = []
    for single in map(group_of, paths):
        home = next((group for group in groups if group.admits(single, most_lines)), None)
        if home:
            home.add(single)
        else:
            groups.append(single)
    return [group.files for group in groups]


def fewest_groups_of(paths: list[Path]) -> list[list[Path]]:
    """For a caller that may choose the order: a file whose local names many others use goes after them."""
    singles = [group_of(path) for path in paths]
    barred = {one.files[0]: sum(not one.admits(other, sys.maxsize) for other in singles) for one in singles}
    return groups_of(sorted(paths, key=barred.__getitem__), 2 * MOST_LINES)


def main() -> None:
    paths = [Path(name) for name in sys.argv[1:]]
    numbers = {member: number for number, members in enumerate(groups_of(paths), 1) for member in members}
    print(";".join(str(numbers[path]) for path in paths), end="")


if __name__ == "__main__":
    main()
