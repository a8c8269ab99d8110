"""The Khronos validation layer as a judge of proofs, of fix and of tighten, on random passes and scenarios.

With no argument it is a quick test. `layer_test.py --passes 1000 --scenarios 300` is the long form, which prints
its figures and each input that fails; `--help` has the rest.
"""

import argparse
import json
import random
import sys
import tempfile
import unittest
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import random_inputs
from harness import CORPUS, FREE, TestCase, run
from layer_hazards import FALSE_ALARMS, excuses

SKIPPED = 77
EXAMPLES = Path(__file__).with_name("false_alarms")
BATCH = 100
LAYERS = {"recent layer": "auto", "installed layer": "installed"}
DEMAND = "must exist but one is not specified"  # Old layers ask for a dependency in their core checks too.


def as_scenario(given):
    return given if "commands" in given else random_inputs.back_to_back(given)


def results_of(command, paths, *options):
    if not paths:
        return []
    return json.loads(run(command, "--format", "json", *options, *paths).stdout)["results"]


def under_layer(layer, paths):
    return results_of("confirm", paths, "--runs", "1", "--engine", "graph", "--layer", LAYERS[layer])


@dataclass
class Trial:
    path: Path
    verdict: str = None
    readings: list = None
    back_to_back: bool = False  # A bare pass with no race at its edges, which is run so.
    to_satisfy: set = field(default_factory=set)  # The layers whose hazards nothing excuses.
    satisfies: set = field(default_factory=set)

    @property
    def given(self):
        return json.loads(self.path.read_text(encoding="utf-8"))


class Judge:
    def __init__(self, folder):
        self.folder = folder
        self.counts = Counter()
        self.faults = []

    def write(self, name, text):
        path = self.folder / f"{name}.json"
        path.write_text(text, encoding="utf-8")
        return Trial(path)

    def fail(self, trial, why):
        self.faults.append(f"{trial.path}: {why}")

    def check(self, trials):
        for trial, result in zip(trials, results_of("check", [one.path for one in trials], "--engine", "graph")):
            trial.verdict, trial.readings = result["verdict"], result.get("readings", [])
            rules = {warning["rule"] for warning in result["warnings"]}
            trial.back_to_back = "commands" not in trial.given and "back-to-back" not in rules
            if trial.verdict not in ("race", "race-free") or "valid-usage" in rules:
                self.fail(trial, f"it is {trial.verdict}, with the warnings {sorted(rules)}")

    def trace(self, label, trial, path, findings):
        """A reading excuses a hazard only on a resource that races without the readings."""
        [proof] = results_of("check", [path], "--engine", "graph")
        [pedantic] = results_of("check", [path], "--engine", "graph", "--pedantic")
        contested = {race["resource"]: proof.get("readings", []) for race in pedantic["races"]}
        traced = {one: excuses(one, as_scenario(trial.given), contested) for one in findings}
        self.counts.update({f"{label}: hazard from {names[0]}" for names in traced.values() if names})
        for finding, names in traced.items():
            if not names:
                self.fail(trial, f"{label}: {finding}")

    def consult(self, kind, trials):
        """Shows proved inputs to each layer."""
        paths = [self.write(f"{one.path.stem}-twice", json.dumps(as_scenario(one.given))).path
                 if one.back_to_back else one.path for one in trials]
        self.counts[f"{kind}: inputs"] += len(trials)
        self.counts[f"{kind}: passes run back to back"] += sum(one.back_to_back for one in trials)
        self.counts[f"{kind}: the proof needs a reading"] += sum(bool(one.readings) for one in trials)
        for layer in LAYERS:
            for trial, path, result in zip(trials, paths, under_layer(layer, paths)):
                label, control = f"{kind}, {layer}", result.get("control", {})
                if control.get("layer") not in ("silent", "reported"):
                    self.fail(trial, f"{label}: not run: {result['verdict']}, {result.get('skipped', control)}")
                    continue
                errors = control.get("validationErrors", [])
                demands = [one for one in errors if DEMAND in one]
                omitted = [one for one in control.get("standIns", []) if one.startswith("left out")]
                diverged = ["diverged"] * (control["status"] != "same")
                for trouble in [one for one in errors if one not in demands] + omitted + diverged:
                    self.fail(trial, f"{label}: {trouble}")
                findings = control.get("layerFindings", []) + demands
                self.counts[f"{label}: {'reported' if findings else 'silent'}"] += 1
                if not findings:
                    trial.satisfies.add(layer)
                elif layer in trial.to_satisfy:
                    self.fail(trial, f"{label}: {findings[0]}")
                elif layer == "recent layer":  # The messages of 1.3.239 do not say enough to be traced.
                    self.trace(label, trial, path, findings)

    def revise(self, command, trials):
        """The results that differ from their inputs, after the layers have judged them."""
        revised = []
        for trial in trials:
            done = run(command, "--format", "json", trial.path)
            if done.returncode != 0:
                self.fail(trial, f"{command} exits with {done.returncode}: {done.stderr}")
                continue
            report = json.loads(done.stdout)
            if json.loads(report["output"]) != trial.given:
                revised.append(self.write(f"{trial.path.stem}-{command}", report["output"]))
                revised[-1].to_satisfy = set(LAYERS) if command == "fix" else trial.satisfies
                self.counts[f"{command}: says that it heeds the layer"] += "Khronos" in done.stderr
                if command == "tighten" and not set(report["readings"]) <= set(trial.readings):
                    self.fail(trial, f"after tighten it needs {report['readings']}")
            elif command == "fix" and trial.verdict == "race":
                self.fail(trial, "fix changes nothing")
        self.check(revised)
        self.consult(command, revised)
        return revised

    def judge(self, inputs, tightenings, proofs=True):
        """`inputs` are by name. At most `tightenings` of them are tightened."""
        trials = [self.write(name, json.dumps(given)) for name, given in inputs.items()]
        self.check(trials)
        self.counts.update(f"inputs: {trial.verdict}" for trial in trials)
        proved = [trial for trial in trials if trial.verdict == "race-free" and proofs]
        self.consult("proved", proved)
        repaired = self.revise("fix", trials)
        accepted = [trial for trial in proved + repaired if trial.satisfies]
        self.revise("tighten", random.Random(0).sample(accepted, min(tightenings, len(accepted))))


def inputs_for(seed, passes, scenarios):
    makers = [(random_inputs.ordinary_pass, random_inputs.varied_pass)[index % 2] for index in range(passes)]
    inputs = {}
    for index, make in [*enumerate(makers), *enumerate([random_inputs.scenario] * scenarios)]:
        name = f"{make.__name__}-{seed}-{index}"
        rng = random.Random(name)
        inputs[name] = make(rng, rng.choice([0.02, 0.1, 0.2, 0.4]))
    return inputs


class Layer(TestCase):
    def test_proofs_repairs_and_tightenings(self):
        judge = Judge(self.folder)
        judge.judge(inputs_for(1, passes=24, scenarios=10), tightenings=12)
        self.assertEqual(judge.faults, [])
        for kind in ("proved", "fix", "tighten"):
            self.assertGreaterEqual(judge.counts[f"{kind}, recent layer: silent"], 5, kind)

    def test_each_false_alarm_has_an_example_that_no_other_excuses(self):
        paths = [EXAMPLES / f"{name}.json" for name in FALSE_ALARMS]
        for path, result in zip(paths, under_layer("recent layer", paths)):
            finding = result["control"]["layerFindings"][0]
            self.assertEqual(excuses(finding, as_scenario(Trial(path).given), {}), [path.stem], finding)

    def test_a_hazard_with_no_excuse_is_a_fault(self):
        """The layer does not know the rasterization-order flags, and no excuse is listed for them."""
        judge = Judge(self.folder)
        judge.consult("proved", [Trial(CORPUS / "feedback/rasterization-order.json")])
        self.assertRegex("\n".join(judge.faults), "READ_AFTER_WRITE")

    def test_no_excuse_serves_for_a_repair(self):
        for to_satisfy in (set(), {"recent layer"}):
            judge = Judge(self.folder)
            judge.consult("fix", [Trial(EXAMPLES / "transition-per-dependency.json", to_satisfy=to_satisfy)])
            self.assertEqual(bool(judge.faults), bool(to_satisfy))


def has_recent_layer():
    """The false alarms are those of Chromium's copy."""
    done = run("confirm", "--format", "json", "--runs", "1", FREE)
    return done.returncode == 0 and "chromium" in json.loads(done.stdout)["results"][0].get("control", {}).get(
        "layerVersion", "")


def long_form():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--passes", type=int, default=0, help="half ordinary, half varied")
    parser.add_argument("--scenarios", type=int, default=0)
    parser.add_argument("--tighten", type=int, default=30, help=f"of each {BATCH} inputs (default: 30)")
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--no-proofs", action="store_true", help="judge no input that is race-free as it is")
    arguments = parser.parse_args()
    judge = Judge(Path(tempfile.mkdtemp(prefix="layer-judge-")))
    inputs = list(inputs_for(arguments.seed, arguments.passes, arguments.scenarios).items())
    for start in range(0, len(inputs), BATCH):
        known = len(judge.faults)
        judge.judge(dict(inputs[start:start + BATCH]), arguments.tighten, not arguments.no_proofs)
        print(*judge.faults[known:], f"after {min(start + BATCH, len(inputs))} of {len(inputs)} inputs:",
              *(f"{count:6} {name}" for name, count in sorted(judge.counts.items())),
              f"{len(judge.faults):6} faults; the inputs are in {judge.folder}", sep="\n", flush=True)
    return bool(judge.faults)


if __name__ == "__main__":
    if not has_recent_layer():
        print("skipped: it needs a Vulkan device, and the validation layer of Debian's chromium-common")
        sys.exit(SKIPPED)
    if sys.argv[1:] and sys.argv[1].startswith("--"):
        sys.exit(long_form())
    unittest.main()
