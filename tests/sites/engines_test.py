"""`fix` and `tighten` on other people's programs, which are not part of the project. Skipped unless they are in
../shared. The long traces are tried only with PASSPROOF_TEST_LONG=1."""

import json
import lzma
import os
import sys
import unittest

from harness import ROOT, TestCase, results, run
from revisions import calls_in, work_in

ENGINES = ROOT.parent / "shared/samples/engines"
SKIPPED = 77
LONG = 30_000


def text_of(path):
    return lzma.decompress(path.read_bytes()).decode(errors="replace")


class Engines(TestCase):
    def revise(self, command, path):
        saved = self.folder / "saved.jsonl.xz"
        answer = json.loads(run(command, "--format", "json", "--save", saved, path).stdout)
        self.assertEqual(work_in(text_of(saved)), work_in(text_of(path)), path.name)
        return answer, saved

    def test_nine_in_ten_racy_traces_get_a_proof(self):
        paths = sorted(ENGINES.glob("*.jsonl.xz"))
        if not os.environ.get("PASSPROOF_TEST_LONG"):
            paths = [path for path in paths if path.stat().st_size < LONG]
        racy = [path for path, result in zip(paths, results(*paths)) if result["verdict"] == "race"]
        unproved = [path.name for path in racy
                    if results(self.revise("fix", path)[1])[0]["verdict"] != "race-free"]
        print(f"{len(racy) - len(unproved)} of {len(racy)} racy traces are proved; not {unproved}")
        self.assertGreater(len(racy), 5)
        self.assertLessEqual(len(unproved) * 10, len(racy))

    def test_wgpu_has_barriers_to_spare(self):
        answer, _ = self.revise("tighten", ENGINES / "pygfx.jsonl.xz")
        self.assertIn("remove", {change["kind"] for change in answer["changes"]})

    def test_libplacebo_keeps_its_barriers_to_the_host(self):
        def to_host(path):
            return [one for call in calls_in(text_of(path)) if call["name"].startswith("vkCmdPipelineBarrier2")
                    for one in call["args"]["pDependencyInfo"]["pBufferMemoryBarriers"] or []
                    if one["dstStageMask"] & 0x4000]
        path = ENGINES / "ffmpeg9-placebo.jsonl.xz"
        answer, saved = self.revise("tighten", path)
        self.assertEqual(answer["verdict"], "race-free")
        self.assertTrue(to_host(path))
        self.assertEqual(to_host(saved), to_host(path))


if __name__ == "__main__":
    if not ENGINES.is_dir():
        print(f"skipped: there is no {ENGINES}")
        sys.exit(SKIPPED)
    unittest.main()
