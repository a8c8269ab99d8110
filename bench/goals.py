"""Measures the speed goals. Usage: goals.py FOLDER_OF_PROGRAMS [FOLDER_OF_CASES]"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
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
    process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL,
                               stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in (0, 1, 2):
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


def large_pass(stages: str, reads: str, broken: tuple[int, ...] = ()) -> str:
    """8 subpasses and 12 attachments: each subpass reads what the one before it rendered."""
    outputs = [[0, 1, 2], [3, 4], [5], [6], [7], [8], [9], [10]]
    inputs: list[list[int]] = [[], *outputs]
    depth = {"attachment": 11, "layout": "DEPTH_STENCIL_ATTACHMENT_OPTIMAL"}
    subpasses: list[dict[str, object]] = [
        {"pColorAttachments": [{"attachment": one, "layout": "COLOR_ATTACHMENT_OPTIMAL"} for one in written],
         "pInputAttachments": [{"attachment": one, "layout": "SHADER_READ_ONLY_OPTIMAL"} for one in read]}
        for written, read in zip(outputs, inputs)
    ]
    subpasses[0]["pDepthStencilAttachment"] = depth
    attachments = [{"format": "R8G8B8A8_UNORM", "loadOp": "CLEAR", "finalLayout": "SHADER_READ_ONLY_OPTIMAL"}] * 11
    attachments.append({"format": "D32_SFLOAT", "loadOp": "CLEAR",
                        "finalLayout": "DEPTH_STENCIL_ATTACHMENT_OPTIMAL"})
    dependencies = [
        {"srcSubpass": index, "dstSubpass": index + 1, "srcStageMask": stages, "dstStageMask": stages,
         "srcAccessMask": 0 if index in broken else "MEMORY_WRITE", "dstAccessMask": reads}
        for index in range(7)
    ]
    return json.dumps({"pAttachments": attachments, "pSubpasses": subpasses, "pDependencies": dependencies})


def asking(program: Path) -> list[bool]:
    edits = 20
    with tempfile.TemporaryDirectory() as folder:
        racy, loose = Path(folder, "racy.json"), Path(folder, "loose.json")
        racy.write_text(large_pass("FRAGMENT_SHADER|COLOR_ATTACHMENT_OUTPUT", "INPUT_ATTACHMENT_READ", (1, 4)))
        loose.write_text(large_pass("ALL_GRAPHICS", "MEMORY_READ|MEMORY_WRITE"))
        lines = [f"set dependencies[{index % 7}].srcAccessMask {index % 2 * 256}" for index in range(edits)]
        check, idle, busy, fix, tighten = measure(
            [program, "check", racy], [program, "whatif", racy, "-e", "diff"],
            [program, "whatif", racy, *(word for line in lines for word in ("-e", line))],
            [program, "fix", racy], [program, "tighten", loose])
    return [
        report(f"{what} / a cold check, 8 subpasses", seconds / check.seconds, goal,
               f"({seconds:.3f} s / {check.seconds:.3f} s)")
        for what, seconds, goal in (("a what-if answer", (busy.seconds - idle.seconds) / edits, 1),
                                    ("fix", fix.seconds, 20), ("tighten", tighten.seconds, 20))
    ]


def main() -> None:
    programs = Path(sys.argv[1])
    if len(sys.argv) > 2:
        cases = sorted(Path(sys.argv[2]).rglob("*.json"))
    else:
        corpus = sorted((ROOT / "corpus").rglob("*.json"))
        cases = [corpus[index * len(corpus) // CASES] for index in range(CASES)]
    sys.exit(0 if all(checking(programs, cases) + asking(programs / "passproof")) else 1)


if __name__ == "__main__":
    main()
