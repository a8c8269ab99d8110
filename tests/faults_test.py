"""Inputs that a release got wrong, by topic. They are not part of the project: skipped unless in ../shared."""

import sys
import unittest

from harness import ROOT, TestCase, results, table

FAULTS = ROOT.parent / "shared/faults"
TOPICS = ("objects", "readers", "usage", "rules", "advice", "coverage")
# It builds a structure that it never creates, and nothing reads one. Rays.test_a_ray_query has what it describes.
WITHOUT_ITS_RACE = "acceleration-structure-build.jsonl"
SKIPPED = 77


def answers(result):
    """The words of the column `right` that describe a result."""
    verdict = result["verdict"]
    closer = {
        "warning": verdict == "race-free" and result["warnings"],
        "tolerated": verdict == "race" and all(race["tolerated"] for race in result["races"]),
        "possible": verdict == "unknown" and any(one["rule"] == "possible-race" for one in result["unknowns"]),
    }
    return {verdict} | {word for word, holds in closer.items() if holds}


class Faults(TestCase):
    def test_each_gets_a_right_answer(self):
        rows = [row for row in table(FAULTS / "expected.tsv")
                if row["topic"] in TOPICS and row["file"] != WITHOUT_ITS_RACE]
        self.assertEqual({row["topic"] for row in rows}, set(TOPICS))
        for row in rows:
            with self.subTest(row["file"]):
                found = results(FAULTS / row["file"])
                if any("needs gfxrecon-convert" in one["message"] for result in found
                       for one in result.get("errors", ())):
                    self.skipTest("gfxrecon-convert is not installed")
                self.assertTrue(found)
                for result in found:
                    self.assertTrue(answers(result) & set(row["right"].split("|")), (answers(result), row))


if __name__ == "__main__":
    if not FAULTS.is_dir():
        print(f"skipped: there is no {FAULTS}")
        sys.exit(SKIPPED)
    unittest.main()
