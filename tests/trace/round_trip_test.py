"""Every stretch of other people's traces can be written as a scenario. Skipped unless they are in ../shared."""

import shutil
import sys
import tarfile
import unittest

from harness import ROOT, TestCase
from pairs import round_trip

SHARED = ROOT.parent / "shared"
SKIPPED = 77


class RoundTrip(TestCase):
    def compare(self, folder):
        endings = {".jsonl", ".gfxr"} if shutil.which("gfxrecon-convert") else {".jsonl"}
        done = round_trip(*sorted(path for path in folder.rglob("*") if endings & set(path.suffixes)))
        self.assertEqual(done.returncode, 0, done.stdout[:5000] + done.stderr)
        self.assertRegex(done.stdout, r"^[1-9]\d* stretches, [1-9]\d* races, 0 differ")

    def test_samples(self):
        self.compare(SHARED / "samples")

    def test_faults(self):
        self.compare(SHARED / "faults")

    def test_the_layers_suite(self):
        with tarfile.open(SHARED / "samples/layer-suite.tar.xz") as archive:
            for number, member in enumerate(archive):
                if member.isfile() and member.name.endswith(".jsonl"):
                    self.write(f"{number}.jsonl", archive.extractfile(member).read())
        self.compare(self.folder)


if __name__ == "__main__":
    if not SHARED.is_dir():
        print(f"skipped: there is no {SHARED}")
        sys.exit(SKIPPED)
    unittest.main()
