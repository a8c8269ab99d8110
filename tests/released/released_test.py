"""Files of the first release still open whole, and get the answers that it gave. Never write them again.

Release f9d1b36 wrote them: the captures with `run --save`, of the test program's `draws` and
`timeline-semaphores` on lavapipe; passes.json and race.json with `extract`; fixed.json with `fix`;
frames.json with `tighten`; and the baselines with `--write-baseline`. pass.json is its example, and answers.json
has its verdicts. It gave other-barrier.json another cause than today's, and no-dependency.json is from its corpus.
"""

import json
import unittest
from pathlib import Path

from harness import results, run

HERE = Path(__file__).parent
BASELINES = {"scenario-baseline.json": ("race.json", "pass.json"),
             "causes-baseline.json": ("other-barrier.json", "no-dependency.json"),
             "trace-baseline.json": ("racy.jsonl", "semaphores.jsonl")}


def contents(name):
    return json.loads((HERE / name).read_text(encoding="utf-8"))


class Released(unittest.TestCase):
    maxDiff = None

    def test_each_input_and_capture_gets_the_same_answer(self):
        answers = contents("answers.json")
        self.assertCountEqual([path.name for path in HERE.glob("*.json*")],
                              [*answers, *BASELINES, *BASELINES["causes-baseline.json"], "answers.json"])
        for name, expected in answers.items():
            with self.subTest(name):
                checked = results(name, cwd=HERE)
                self.assertEqual([{"verdict": one["verdict"],
                                   "races": sorted([race["rule"], race["hazard"], race["resource"]]
                                                   for race in one["races"])} for one in checked], expected)
                self.assertEqual([note for one in checked for note in one["unknowns"] + one["errors"]], [])

    def test_a_capture_is_read_to_its_last_call(self):
        [result] = results(HERE / "free.jsonl")
        self.assertRegex(result["proved"], r"\b3 submissions\b.*\b101 calls\b")

    def test_each_baseline_accepts_its_races_and_has_no_entry_to_spare(self):
        for name, inputs in BASELINES.items():
            with self.subTest(name):
                done = run("check", "--format", "json", "--baseline", name, *inputs, cwd=HERE)
                self.assertEqual((done.returncode, done.stderr), (0, ""))
                self.assertEqual([race["accepted"] for one in json.loads(done.stdout)["results"]
                                  for race in one["races"]], [True] * len(contents(name)["races"]))

    def test_generated_cpp_keeps_its_names(self):
        code = run("fix", "--emit", "cpp", "other-barrier.json", cwd=HERE).stdout
        self.assertRegex(code, r"constexpr VkDependencyFlags barrierFlags\d+ = ")
        self.assertRegex(code, r"constexpr VkMemoryBarrier2 barriers\d+\[\] = ")

    def test_a_race_keeps_its_fingerprint(self):
        for name in ("race.json", "racy.jsonl"):
            [log] = json.loads(run("check", "--format", "sarif", name, cwd=HERE).stdout)["runs"]
            self.assertEqual([one["partialFingerprints"]["passproof/v1"] for one in log["results"]
                              if one["level"] == "error"], ["6dc22ffb067e90cd:1"])


if __name__ == "__main__":
    unittest.main()
