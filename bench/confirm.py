"""Counts what each kind of evidence catches. Usage: confirm.py PROGRAM PATH... [OPTION...]"""

import json
import resource
import subprocess
import sys
import time
from typing import Any

Json = dict[str, Any]
KINDS = {
    "native": {"native": "diverged"},
    "forced": {"forced": "diverged"},
    "in pixels": {"native": "diverged", "forced": "diverged"},
    "layer": {"layer": "reported"},
    "confirmed": {"native": "diverged", "forced": "diverged", "layer": "reported"},
}


def shows(race: Json, kind: str) -> bool:
    """What the layer says on a mock driver is no device's evidence, and is counted apart."""
    evidence = race["confirmation"]
    shown = any(evidence[member] == value for member, value in KINDS[kind].items())
    return shown and "layerOnMock" not in evidence


def on_mock(race: Json) -> bool:
    return "layerOnMock" in race["confirmation"] and race["confirmation"]["layer"] == "reported"


def main() -> None:
    start = time.perf_counter()
    command = [sys.argv[1], "confirm", "--format", "json", *sys.argv[2:]]
    results: list[Json] = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)["results"]
    seconds = time.perf_counter() - start
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)

    racy = [result for result in results if result["verdict"] == "race"]
    races = [race for result in racy for race in result["races"]]
    for result in racy:
        if not any(shows(race, "confirmed") for race in result["races"]):
            reasons = dict.fromkeys(race["confirmation"]["reason"] for race in result["races"])
            label = "skipped" if "skipped" in result else "unconfirmed"
            label = "on the mock" if any(map(on_mock, result["races"])) else label
            print(f"{label}: {result['file']}: {' / '.join(reasons)}")
    controls = [result for result in results if "control" in result]
    for result in controls:
        if result["control"]["layer"] == "reported":
            print(f"the layer alone: {result['file']}: {result['control']['layerFindings'][0]}")
    for kind in KINDS:
        inputs = sum(any(shows(race, kind) for race in result["races"]) for result in racy)
        shown = sum(shows(race, kind) for race in races)
        print(f"{kind}: {inputs} of {len(racy)} racy inputs, {shown} of {len(races)} races")
    inputs = sum(any(map(on_mock, result["races"])) for result in racy)
    print(f"layer on the mock driver: {inputs} racy inputs, {sum(map(on_mock, races))} races")
    print(f"skipped: {sum('skipped' in result for result in racy)} of {len(racy)} racy inputs")
    free = sum(result["verdict"] == "race-free" for result in results)
    native = sum(result["control"]["native"] != "not-run" for result in controls)
    diverged = sum(result["control"]["status"] == "diverged" for result in controls)
    print(f"controls: {len(controls)} of {free} race-free inputs ran, {native} natively too; {diverged} diverged")
    print(f"{len(results)} inputs in {seconds:.1f} s, {usage.ru_utime + usage.ru_stime:.1f} s of CPU")


if __name__ == "__main__":
    main()
