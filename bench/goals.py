"""Measures the speed goals. Usage: goals.py FOLDER_OF_PROGRAMS [FOLDER_OF_CASES]"""

import os
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ROUNDS = 11
CASES = 90
Command = list[str | Path]


@dataclass
class Measure:
    seconds: float
    mebibytes: float


def measure_once(command: Command) -> Measure:
    start = time.perf_counter()
    process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in (0, 1, 2, 3):
        sys.exit(f"{command[:2]} failed with status {process.returncode}")
    return Measure(seconds, usage.ru_maxrss / 1024)


def measure(*commands: Command) -> list[Measure]:
    """Median time and peak memory. The commands take turns, so that load on the machine hits all alike."""
    rounds = [[measure_once(command) for command in commands] for _ in range(ROUNDS)]
    return [
        Measure(statistics.median(one.seconds for one in runs), max(one.mebibytes for one in runs))
        for runs in zip(*rounds)
    ]


def report(what: str, value: float, goal: float, detail: str) -> bool:
    met = value <= goal
    print(f"{what:58} {value:7.2f}  goal {goal:<4g} {'met   ' if met else 'MISSED'} {detail}")
    return met


def checking(programs: Path, cases: list[Path]) -> list[bool]:
    check: Command = [programs / "passproof", "check", "--engine", "smt", *cases]
    trivial, default, serial = measure([programs / "trivial_query"], check, [*check, "--jobs", "1"])
    return [
        report(f"{len(cases)} cases{how} / a trivial Z3 query", one.seconds / trivial.seconds, 20,
               f"({one.seconds:.3f} s / {trivial.seconds:.3f} s)")
        for how, one in (("", default), (" with --jobs 1", serial))
    ] + [report(f"{len(cases)} cases, peak memory in MiB", default.mebibytes, 200, "")]


def main() -> None:
    programs = Path(sys.argv[1])
    if len(sys.argv) > 2:
        cases = sorted(Path(sys.argv[2]).rglob("*.json"))
    else:
        corpus = sorted((ROOT / "corpus").rglob("*.json"))
        cases = [corpus[index * len(corpus) // CASES] for index in range(CASES)]
    sys.exit(0 if all(checking(programs, cases)) else 1)


if __name__ == "__main__":
    main()
