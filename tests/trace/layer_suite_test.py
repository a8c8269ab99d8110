"""The Khronos layer's synchronization tests, which are not part of the project. Skipped unless in ../shared."""

import sys
import tarfile
import unittest
from pathlib import Path

from harness import ROOT, TestCase, results, table

SAMPLES = ROOT.parent / "shared/samples"
SKIPPED = 77
# docs/evidence.md gives the reasons.
OTHER_VERDICTS = {
    "PositiveSyncVal.ExampleShaderAccessesHeuristicCausesFalsePositive": "unknown",
    "PositiveSyncVal.IndirectDrawAndSuballocatedIndexBuffer": "unknown",
    "NegativeSyncVal.BadDestroy": "invalid",
}


def lacks_arguments(result):
    """The release that recorded the suite left out the addresses of builds, and all arguments of an encode."""
    return result["verdict"] == "unknown" and all(
        "vkCmdEncodeVideoKHR" in one["message"] or "RayTracing" in result["file"] and one.get("guess") == "address"
        for one in result["unknowns"])


class LayerSuite(TestCase):
    def test_each_gets_the_verdict_of_its_authors(self):
        with tarfile.open(SAMPLES / "layer-suite.tar.xz") as archive:
            for member in filter(tarfile.TarInfo.isfile, archive):
                (self.folder / Path(member.name).name).write_bytes(archive.extractfile(member).read())
        found = {Path(result["file"]).stem: result for result in results(self.folder)}
        rows = table(SAMPLES / "layer-suite.tsv")
        self.assertEqual(set(found), {row["test"] for row in rows})
        for row in rows:
            result = found[row["test"]]
            if not row["disputed"] and not lacks_arguments(result):
                with self.subTest(row["test"]):
                    self.assertEqual(result["verdict"], OTHER_VERDICTS.get(row["test"], row["verdict"]))


if __name__ == "__main__":
    if not (SAMPLES / "layer-suite.tar.xz").is_file():
        print(f"skipped: there is no {SAMPLES}/layer-suite.tar.xz")
        sys.exit(SKIPPED)
    unittest.main()
