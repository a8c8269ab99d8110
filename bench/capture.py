"""Compares the time that the capture layer adds with that of the Khronos layer's synchronization validation.

Usage: capture.py PROGRAM [FRAMES]. Exits with 1 unless the capture layer adds less.
"""

import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

ROUNDS = 5
# A driver that draws nothing, so that its own time does not hide the layers'.
MOCK_DRIVER = Path("/usr/lib/chromium/libVkICD_mock_icd.so")
RECENT_LAYER = Path("/usr/lib/chromium/libVkLayer_khronos_validation.so")
# With these off, it is as quick as it can be.
OTHER_CHECKS = ("VALIDATE_CORE", "THREAD_SAFETY", "STATELESS_PARAM", "OBJECT_LIFETIME")


def processor_seconds(command: list[str], variables: dict[str, str]) -> float:
    kept = {name: value for name, value in os.environ.items() if not name.startswith("VK_")}
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(command, env={**kept, **variables}, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(f"{command[0]} failed:\n{done.stdout}{done.stderr}")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def validation(folder: Path, switched_off: tuple[str, ...]) -> dict[str, str]:
    name = "VK_LAYER_KHRONOS_validation"
    layer = {"name": name, "type": "GLOBAL", "library_path": str(RECENT_LAYER), "api_version": "1.4.0"}
    layer |= {"implementation_version": "1", "description": "Khronos validation"}
    (folder / "layer.json").write_text(json.dumps({"file_format_version": "1.2.0", "layer": layer}))
    settings = {"VALIDATE_SYNC": "true", "SYNCVAL_SHADER_ACCESSES_HEURISTIC": "true"}
    settings |= dict.fromkeys(switched_off, "false")
    variables = {f"VK_KHRONOS_VALIDATION_{setting}": value for setting, value in settings.items()}
    return {"VK_LAYER_PATH": str(folder), "VK_INSTANCE_LAYERS": name, **variables}


def main() -> None:
    programs = Path(sys.argv[1]).resolve().parent
    frames = sys.argv[2] if len(sys.argv) > 2 else "300"
    command = [str(programs / "vulkan_program"), "frames", frames]
    with tempfile.TemporaryDirectory() as folder:
        icd = {"library_path": str(MOCK_DRIVER), "api_version": "1.4.0"}
        manifest = Path(folder, "driver", "mock.json")
        manifest.parent.mkdir()
        manifest.write_text(json.dumps({"file_format_version": "1.0.1", "ICD": icd}))
        driver = {"VK_ICD_FILENAMES": str(manifest)}
        capture = {
            "VK_LAYER_PATH": str(programs / "layer"),
            "VK_INSTANCE_LAYERS": "VK_LAYER_PASSPROOF_capture",
            "PASSPROOF_CAPTURE_FOLDER": folder,
        }
        run = [str(programs / "passproof"), "run"]
        large = [str(programs / "vulkan_program"), "host-large"]
        Path(folder, "stacks").mkdir()
        ways: dict[str, tuple[list[str], dict[str, str]]] = {
            "alone": (command, {}),
            "synchronization validation alone": (command, validation(Path(folder), OTHER_CHECKS)),
            "the same with the default checks": (command, validation(Path(folder), ())),
            "capture layer": (command, capture | {"PASSPROOF_CAPTURE_STACKS": "1"}),
            "the same without stacks": (command, capture),
            "run, with the check": ([*run, "--", *command], {}),
        }
        rounds = [
            [processor_seconds(words, driver | more) for words, more in ways.values()] for _ in range(ROUNDS)
        ]
        size = next(Path(folder).glob("*.jsonl")).stat().st_size
        options: list[list[str]] = [[], ["--host-writes"]]
        unwatched, watched = (
            statistics.median(processor_seconds([*run, *option, "--", *large], driver) for _ in range(ROUNDS))
            for option in options
        )
    alone, *others = (statistics.median(times) for times in zip(*rounds))
    validated, _, captured, *_ = others
    print(f"{frames} frames of 1,000 draws, {size / 1e6:.0f} MB of trace: {alone:.2f} s of CPU alone")
    for name, seconds in zip(list(ways)[1:], others):
        added = seconds - alone
        print(f"{name} adds {added:.2f} s: {added / (validated - alone):.2f} of the baseline")
    print(f"--host-writes adds {watched - unwatched:.2f} s to 100 frames that each change 1 of 64 mapped MiB")
    sys.exit(0 if captured < validated else 1)


if __name__ == "__main__":
    main()
