"""Tests that build a racy trace and a race-free one that differ in one thing."""

import os
import subprocess

from harness import ROOT, results
from trace_builder import WHOLE, Trace


def round_trip(*traces):
    """Writes each stretch and race as a scenario and reads it back. The status is 0 if the races are the same."""
    program = os.environ.get("ROUND_TRIP", ROOT / "build/tests/trace/round_trip")
    return subprocess.run([program, *traces], capture_output=True, encoding="utf-8", check=False)


def pair(build, racy_verdict="race"):
    """`build(trace, racy)` records into an open command buffer. A test may also submit on its own."""
    def test(self):
        for racy in (True, False):
            trace = Trace()
            trace.begin()
            build(trace, racy)
            for engine in ("auto", "both"):
                result = results("--engine", engine, self.write("trace.jsonl", trace.text()))[0]
                self.assertEqual(result["verdict"], racy_verdict if racy else "race-free", result)
                if result["verdict"] == "unknown":
                    self.assertEqual({one["rule"] for one in result["unknowns"]}, {"possible-race"})
                self.assertNotIn("contradictions", result)
            done = round_trip(self.folder / "trace.jsonl")
            self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
    return test


def guessed_pair(build):
    """The racy one's race rests on a guess."""
    return pair(build, "unknown")


def storage(trace, buffer, does, kind="STORAGE_BUFFER", size=WHOLE):
    set_layout, layout = trace.layout((kind, 1))
    one = trace.descriptor_set(set_layout)
    trace.update(one, kind, [buffer], size=size)
    return trace.pipeline(layout, does=does), one
