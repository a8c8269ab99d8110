"""Measures the speed goals. Usage: goals.py FOLDER_OF_PROGRAMS [PART...]"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import shapes

BENCH = Path(__file__).resolve().parent
CORPUS = BENCH.parent / "corpus"
ROUNDS = 11
FILES = 140
STATUSES = {"race-free": 0, "race": 1}
CANNOT_RUN = 3
Command = list[str | Path]


@dataclass
class Measure:
    seconds: float
    mebibytes: float
    status: int


def measure_once(command: Command) -> Measure:
    start = time.perf_counter()
    process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL,
                               stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    return Measure(seconds, usage.ru_maxrss / 1024, process.returncode)


def measure(*commands: Command, rounds: int = ROUNDS, statuses: Sequence[int] = (0, 1)) -> list[Measure]:
    """Median time and peak memory. The commands take turns, so that load on the machine hits all alike."""
    results = []
    for command, runs in zip(commands, zip(*([measure_once(one) for one in commands] for _ in range(rounds)))):
        if any(run.status not in statuses for run in runs):
            sys.exit(f"{' '.join(map(str, command[:6]))} ended with status {[run.status for run in runs]}")
        results.append(Measure(statistics.median(run.seconds for run in runs), max(run.mebibytes for run in runs),
                               runs[0].status))
    return results


def report(what: str, over: float, under: float, goal: float, at_most: bool = True) -> bool:
    value = over / under
    met = value <= goal if at_most else value >= goal
    print(f"{what:56} {value:7.2f}  {'<=' if at_most else '>='} {goal:<4g} {'met   ' if met else 'MISSED'}"
          f" ({over:.3f} / {under:.3f})", flush=True)
    return met


def written(path: Path, name: str, size: int) -> Path:
    """In a process of its own: a child's peak memory starts from its parent's."""
    with path.open("wb") as file:
        subprocess.run([sys.executable, "-B", BENCH / "shapes.py", name, str(size)], stdout=file, check=True)
    return path


def one_file(programs: Path, folder: Path) -> list[bool]:
    file = CORPUS / "examples/deferred.json"
    baseline: Command = [programs / "under_layer", file, folder]
    if subprocess.run(baseline, check=False).returncode != 0:
        sys.exit("\nthe baseline cannot run")
    check: Command = [programs / "passproof", "check", file]
    layer, smt, graph = measure(baseline, check, [*check, "--engine", "graph"])
    return [report("one file: the layer / Z3", layer.seconds, smt.seconds, 2, False),
            report("one file: the layer / the graph engine", layer.seconds, graph.seconds, 10, False)]


def many_files(programs: Path, folder: Path) -> list[bool]:
    """Cases from all over the corpus that lavapipe can run."""
    table = [line.split("\t") for line in (CORPUS / "expected.tsv").read_text(encoding="utf-8").splitlines()]
    cases = [CORPUS / f"{row[0]}.json" for row in table if row[1] in STATUSES]
    files: list[Path] = []
    layer = 0.0
    for case in cases[::2] + cases[1::2]:
        if len(files) == FILES:
            break
        run = measure([programs / "under_layer", case, folder], rounds=1, statuses=(0, CANNOT_RUN))[0]
        if run.status == 0:
            files.append(case)
            layer += run.seconds
    check: Command = [programs / "passproof", "check", "--engine", "smt", *files]
    trivial, default, serial = measure([programs / "trivial_query"], check, [*check, "--jobs", "1"], rounds=5)
    what = f"{len(files)} files"
    return [report(f"{what}: the layer / Z3", layer, default.seconds, 30, False),
            report(f"{what}: the layer / Z3 with --jobs 1", layer, serial.seconds, 30, False),
            report(f"{what}: Z3 / a trivial Z3 query", default.seconds, trivial.seconds, 20),
            report(f"{what}: peak memory / 200 MiB", default.mebibytes, 200, 1)]


def many_passes(programs: Path, folder: Path) -> list[bool]:
    file = written(folder / "passes.json", "passes", 20_000)
    layer = measure([programs / "under_layer", "20000", folder], rounds=1, statuses=[0])[0]
    own = measure([programs / "passproof", "check", file], rounds=5, statuses=[0])[0]
    return [report("20,000 passes: the layer / check", layer.seconds, own.seconds, 100, False)]


def growth(programs: Path, folder: Path) -> list[bool]:
    met = []
    for name, (_, size, verdict) in shapes.SHAPES.items():
        files = [written(folder / f"{count}.json", name, count) for count in (size, 10 * size)]
        check: Command = [programs / "passproof", "check", "--engine", "graph"]
        small, large = measure([*check, files[0]], [*check, files[1]], rounds=3, statuses=[STATUSES[verdict]])
        met.append(report(f"{name}: {10 * size} / {size}", large.seconds, small.seconds, 13))
    return met


def many_subpasses(programs: Path, folder: Path) -> list[bool]:
    met = []
    for name in ("large-pass", "large-pass-with-depth"):
        file = written(folder / "pass.json", name, 64)
        check: Command = [programs / "passproof", "check", "--engine", "smt", file]
        run = measure(check, rounds=1, statuses=[0])[0]
        met.append(report(f"{name}: Z3 / the default time-out", run.seconds, 60, 1))
    return met


def gbuffer_pass(stages: str, reads: str, broken: tuple[int, ...] = ()) -> str:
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


def repairs(programs: Path, folder: Path) -> list[bool]:
    edits = 20
    program, racy, loose = programs / "passproof", folder / "racy.json", folder / "loose.json"
    racy.write_text(gbuffer_pass("FRAGMENT_SHADER|COLOR_ATTACHMENT_OUTPUT", "INPUT_ATTACHMENT_READ", (1, 4)))
    loose.write_text(gbuffer_pass("ALL_GRAPHICS", "MEMORY_READ|MEMORY_WRITE"))
    lines = [f"set dependencies[{index % 7}].srcAccessMask {index % 2 * 256}" for index in range(edits)]
    check, idle, busy, fix, tighten = measure(
        [program, "check", racy], [program, "whatif", racy, "-e", "diff"],
        [program, "whatif", racy, *(word for line in lines for word in ("-e", line))],
        [program, "fix", racy], [program, "tighten", loose], rounds=5)
    return [
        report(f"8 subpasses: {what} / a cold check", seconds, check.seconds, goal)
        for what, seconds, goal in (("a what-if answer", (busy.seconds - idle.seconds) / edits, 1),
                                    ("fix", fix.seconds, 20), ("tighten", tighten.seconds, 20))
    ]


def script(path: Path) -> Callable[[Path, Path], list[bool]]:
    def run(programs: Path, _: Path) -> list[bool]:
        return [subprocess.run([sys.executable, "-B", path, programs / "passproof"], check=False).returncode == 0]
    return run


def main() -> None:
    parts: dict[str, Callable[[Path, Path], list[bool]]] = {
        "one-file": one_file, "files": many_files, "passes": many_passes, "growth": growth,
        "subpasses": many_subpasses, "repairs": repairs}
    # Any other script here is a part too. It takes the program's path, and fails if a goal is missed.
    parts |= {path.stem: script(path) for path in sorted(BENCH.glob("*.py"))
              if path.stem not in ("goals", "shapes", "confirm")}
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(parts):
        sys.exit(f"{__doc__}\nThe parts: {', '.join(parts)}")
    with tempfile.TemporaryDirectory() as folder:
        met = [one for name in sys.argv[2:] or parts for one in parts[name](Path(sys.argv[1]), Path(folder))]
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
