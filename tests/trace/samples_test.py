"""Other people's traces, which are not part of the project. Skipped unless they are in ../shared."""

import sys
import unittest
from pathlib import Path

from harness import ROOT, TestCase, results, run, table

SAMPLES = ROOT.parent / "shared/samples"
SKIPPED = 77
# docs/evidence.md gives the reasons.
RACY_BY_THE_SPECIFICATION = {"PositiveSyncVal.CmdClearAttachmentLayer"}
WITH_AN_UNBOUND_SET = {"PositiveSyncVal.VertexBufferWithEventSync",
                       "PositiveSyncValRenderPass.MultiviewAsyncSubpasses2",
                       "PositiveSyncValRenderPass.MultiviewAsyncSubpasses3"}
FALSE_ALARM = ("inputattachments", "write-after-write", "vkCmdEndRenderPass", "vkCmdBeginRenderPass")


def by_name(folder, *options):
    return {Path(result["file"]).stem: result for result in results(*options, SAMPLES / folder)}


class Samples(TestCase):
    def test_the_layers_own_tests(self):
        found = by_name("layer-tests", "--engine", "both")
        for row in table(SAMPLES / "layer-tests/expected.tsv"):
            result = found[row["test"]]
            self.assertNotIn("contradictions", result)
            if row["verdict"] == "race":
                self.assertTrue({race["hazard"] for race in result["races"]} & set(row["hazard"].split(",")), row)
            elif row["test"] in WITH_AN_UNBOUND_SET:
                self.assertEqual((result["verdict"], [one["rule"] for one in result["unknowns"]]),
                                 ("unknown", ["calls-missing"]), row)
            elif row["descriptors"] == row["stricter"] == "no":
                self.assertEqual(result["verdict"], "race" if row["test"] in RACY_BY_THE_SPECIFICATION
                                 else "race-free", row)

    def test_the_layers_findings_in_real_programs(self):
        found = by_name("traces")
        for row in table(SAMPLES / "traces/layer-findings.tsv"):
            pairs = {(race["hazard"], pair["first"]["call"], pair["second"]["call"])
                     for race in found[row["trace"]]["races"] for pair in race["pairs"]}
            if row["hazard"] != "none":
                finding = (row["hazard"], row["earlier call"], row["later call"])
                self.assertEqual(finding in pairs, (row["trace"], *finding) != FALSE_ALARM, row)
        self.assertEqual({name for name, result in found.items() if result["verdict"] == "race-free"},
                         {"stencilbuffer", "texturemipmapgen", "triangle", "vkcube"})

    def test_every_race_and_pass_is_extracted(self):
        for name, result in by_name("traces").items():
            path = SAMPLES / f"traces/{name}.jsonl"
            for number, race in enumerate(result["races"], 1):
                again = results("--engine", "graph", "-", input=run("extract", path, "--race", number).stdout)[0]
                self.assertIn((race["hazard"], race["resource"]),
                              [(one["hazard"], one["resource"].rstrip(" 23") if "swap" in one["resource"]
                                else one["resource"])
                               for one in again["races"]], (name, number))
            if name != "dynamicrendering":
                passes = results("--engine", "graph", "-", input=run("extract", path).stdout)
                self.assertLessEqual({one["verdict"] for one in passes}, {"race", "race-free"}, name)

    def test_a_race_goes_from_a_trace_to_a_proof(self):
        scenario = self.write("race.json", run("extract", SAMPLES / "traces/subpasses.jsonl", "--race", 1).stdout)
        self.assertRegex(run("confirm", "--format", "json", scenario).stdout,
                         '"status": "(observed|demonstrated|reported)"')
        self.assertEqual(results("-", input=run("fix", scenario).stdout)[0]["verdict"], "race-free")


if __name__ == "__main__":
    if not SAMPLES.is_dir():
        print(f"skipped: there is no {SAMPLES}")
        sys.exit(SKIPPED)
    unittest.main()
