"""Runs clang-tidy on the given sources, with the flags that they have in build/.

clang-tidy spends most of its time on the standard headers, so sources are linted in the build's groups.
A group is the text of its members in one file: the analyzer and some checks pass over an included source.

The analyzer follows calls only into small functions, which keeps CI in its time. With --deep as the first argument
it follows all that it can, and takes several times as long.
"""

import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BUILD = ROOT / "build"
TIDY = ["clang-tidy-16", "--quiet", f"--config-file={ROOT / '.clang-tidy'}"]
TIDY += ["--extra-arg=-Wno-unknown-warning-option", "--extra-arg=-fno-caret-diagnostics"]
SHALLOW = [f"--extra-arg-before={word}" for word in ("-Xclang", "-analyzer-config", "-Xclang", "mode=shallow")]

# The compiler's options.
Setting = tuple[str, ...]
# Without the precompiled headers, clang-tidy also finds an include that is missing.
ONLY_FOR_GCC = re.compile(r" (-Wno-subobject-linkage|-Winvalid-pch|--param=\S+|-include (\S+|\"[^\"]+\"))")


def commands() -> list[dict[str, str]]:
    entries = json.loads((BUILD / "compile_commands.json").read_text(encoding="utf-8"))
    return [{**entry, "command": ONLY_FOR_GCC.sub("", entry["command"])} for entry in entries
            if "cmake_pch" not in entry["file"]]


def groups() -> list[tuple[list[Path], Setting]]:
    found: list[tuple[list[Path], Setting]] = []
    for entry in commands():
        words = shlex.split(entry["command"])
        setting = tuple(words[1:words.index("-o")])
        sources = [entry["file"]]
        if Path(entry["file"]).parent.name == "Unity":
            sources = re.findall(r'#include "(.+)"', Path(entry["file"]).read_text(encoding="utf-8"))
        found.append(([Path(source).resolve() for source in sources], setting))
    return found


def tidy(*arguments: str) -> tuple[bool, str]:
    done = subprocess.run([*TIDY, *arguments], cwd=BUILD, capture_output=True, encoding="utf-8", check=False)
    return done.returncode == 0, done.stdout + (done.stderr if done.returncode != 0 else "")


def lint(members: list[Path], setting: Setting | None) -> tuple[bool, str]:
    """Whether they pass, and the findings at their places in the members."""
    if setting is None:
        # clang-tidy borrows the flags of a similar file.
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "compile_commands.json").write_text(json.dumps(commands()), encoding="utf-8")
            return tidy("-p", folder, str(members[0]))
    lines: list[bytes] = []
    places: list[str] = []
    for member in members:
        own = member.read_bytes().splitlines()
        lines += own
        places += [f"{member}:{number + 1}" for number in range(len(own))]
    with tempfile.TemporaryDirectory() as folder:
        joined = Path(folder, "group.cpp")
        joined.write_bytes(b"\n".join(lines) + b"\n")
        folders = sorted({f"-iquote{member.parent}" for member in members})
        passed, text = tidy(str(joined), "--", *setting, *folders)
    return passed, re.sub(re.escape(str(joined)) + r":(\d+)", lambda match: places[int(match[1]) - 1], text)


def main() -> int:
    deep = sys.argv[1:2] == ["--deep"]
    TIDY.extend([] if deep else SHALLOW)
    wanted = {Path(name).resolve() for name in sys.argv[1 + deep:]}
    jobs: list[tuple[list[Path], Setting | None]] = []
    for members, setting in groups():
        if chosen := [member for member in members if member in wanted]:
            jobs.append((chosen, setting))
            wanted -= set(chosen)
    jobs += [([path], None) for path in sorted(wanted)]
    jobs.sort(key=lambda job: -sum(member.stat().st_size for member in job[0]))
    failures = 0
    with ThreadPoolExecutor(int(os.environ.get("LINT_JOBS", os.cpu_count() or 1))) as pool:
        for passed, text in pool.map(lambda job: lint(*job), jobs):
            print(text, end="", flush=True)
            failures += not passed
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
