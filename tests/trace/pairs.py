"""Tests that build a racy trace and a race-free one that differ in one thing."""

from harness import results
from trace_builder import WHOLE, Trace


def pair(build):
    """`build(trace, racy)` records into an open command buffer. A test may also submit on its own."""
    def test(self):
        for racy in (True, False):
            trace = Trace()
            trace.begin()
            build(trace, racy)
            for engine in ("auto", "both"):
                result = results("--engine", engine, self.write("trace.jsonl", trace.text()))[0]
                self.assertEqual(result["verdict"], "race" if racy else "race-free", result)
                self.assertNotIn("contradictions", result)
    return test


def storage(trace, buffer, does, kind="STORAGE_BUFFER", size=WHOLE):
    set_layout, layout = trace.layout((kind, 1))
    one = trace.descriptor_set(set_layout)
    trace.update(one, kind, [buffer], size=size)
    return trace.pipeline(layout, does=does), one
