"""The call stacks of a trace, in the reports."""

import json
import unittest

import harness
from trace_builder import Trace


class Reports(harness.TestCase):
    def trace(self, *files):
        """Each file has a frame with the same commands, whose barrier makes the fill visible to no other."""
        trace = Trace()
        with trace.at(files[0], 5, "load"):
            buffer = trace.buffer()
        fence, commands = trace.create("Fence"), 0
        for file in files:
            commands = trace.begin(commands)
            with trace.at(file, 30, "frame"):
                with trace.at("/opt/sdk/fill.c", 10, "fill"):
                    trace.fill(buffer)
                with trace.at(file, 20, "barrier"):
                    trace.barrier(pMemoryBarriers=[{"srcAccessMask": 0, "dstAccessMask": 0}])
                with trace.at(file, 11, "refill"):
                    trace.fill(buffer)
            trace.submit(trace.end(), fence=fence)
            trace.wait(fence)
            trace.call("vkResetFences", "VK_SUCCESS", pFences=[fence])
        return self.write("trace.jsonl", trace.text())

    def test_sarif_points_into_the_source(self):
        trace = self.trace(str(self.folder.resolve() / "my src/a.cpp"))
        [log] = json.loads(harness.run("check", "--format", "sarif", trace, cwd=self.folder).stdout)["runs"]
        [finding] = log["results"]

        def place(location):
            physical = location["physicalLocation"]
            return physical["artifactLocation"]["uri"], physical["region"]["startLine"]

        own = "my%20src/a.cpp"
        self.assertEqual(place(finding["locations"][0])[0], own)
        self.assertEqual([place(one) for one in finding["relatedLocations"]],
                         [(own, 30), (own, 11), (own, 20), (own, 5)])
        self.assertEqual([place(frame["location"]) for frame in finding["stacks"][0]["frames"]],
                         [("file:///opt/sdk/fill.c", 10), (own, 30)])

    def test_equal_commands_from_other_lines_are_judged_too(self):
        [result] = json.loads(harness.run("check", "--format", "json", self.trace("a.c", "b.c")).stdout)["results"]
        files = {pair["second"]["source"][0]["file"] for race in result["races"] for pair in race["pairs"]}
        self.assertEqual(files, {"a.c", "b.c"})


if __name__ == "__main__":
    unittest.main()
