"""Other people's files, which are not part of the project. Skipped unless they are in ../shared."""

import collections
import sys
import unittest

from harness import ROOT, TestCase, results, table

SHARED = ROOT.parent / "shared"
SKIPPED = 77


class Samples(TestCase):
    def test_the_shared_cases_get_their_verdicts(self):
        expected = table(SHARED / "cases/expected.tsv")
        for engine in ("smt", "graph"):
            found = results("--engine", engine, *(SHARED / f"cases/{row['case']}.json" for row in expected))
            self.assertEqual([result["verdict"] for result in found], [row["verdict"] for row in expected])

    def test_every_real_pass_gets_a_verdict(self):
        found = results("--engine", "both", SHARED / "samples/fossilize", SHARED / "samples/vulkan-sc")
        self.assertEqual(collections.Counter(result["verdict"] for result in found), {"race": 74, "race-free": 16})
        self.assertFalse(any("contradictions" in result for result in found))
        # Each racy pass has an external dependency for colour only, which leaves its depth clear unordered.
        for result in found:
            if result["races"]:
                seconds = [(race["second"]["operation"], race["second"].get("stage")) for race in result["races"]]
                self.assertIn(("load", "EARLY_FRAGMENT_TESTS"), seconds, result["file"])


if __name__ == "__main__":
    if not SHARED.is_dir():
        print(f"skipped: there is no {SHARED}")
        sys.exit(SKIPPED)
    unittest.main()
