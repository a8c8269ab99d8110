"""Baselines of traces, whose handles, call numbers and file names change with each capture."""

import unittest

from harness import TestCase, run
from trace_builder import Trace


def capture(unused_handles, *buffers):
    """Each of `buffers` gives the labels of the commands that fill it, with nothing between."""
    trace = Trace()
    for _ in range(unused_handles):
        trace.buffer()
    handles = [trace.buffer() for _ in buffers]
    trace.begin()
    for handle, labels in zip(handles, buffers):
        for label in labels:
            trace.command("BeginDebugUtilsLabelEXT", pLabelInfo={"pLabelName": label})
            trace.fill(handle)
            trace.command("EndDebugUtilsLabelEXT")
    trace.submit(trace.end())
    return trace.text()


class TraceBaseline(TestCase):
    def setUp(self):
        super().setUp()
        self.baseline = self.folder / "baseline.json"
        monday = self.write("monday.jsonl", capture(0, ["clear", "frame 1"]))
        run("check", "--write-baseline", self.baseline, monday)

    def check(self, text):
        done = run("check", "--baseline", self.baseline, self.write("tuesday.jsonl", text))
        return done.returncode, done.stdout.splitlines()[-1].split(": ", 1)[1]

    def test_a_later_capture_is_accepted(self):
        self.assertEqual(self.check(capture(5, ["clear", "frame 20"])), (0, "1; new races: 0"))

    def test_an_entry_accepts_one_race(self):
        racy = ["clear", "frame 1"]
        self.assertEqual(self.check(capture(5, racy, racy)), (1, "1; new races: 1"))

    def test_a_new_race_does_not_take_the_entry_of_an_old_one(self):
        self.assertEqual(self.check(capture(5, ["sky", "fog"], ["clear", "frame 1"])), (1, "1; new races: 1"))


class CallSites(TestCase):
    def status(self, accepted, today):
        """Each list has the functions and lines that fill one buffer, after a first fill."""
        def capture_of(name, sites):
            trace = Trace()
            buffer = trace.buffer()
            for function, line in sites:
                trace.begin()
                for offset in (0, 1):
                    with trace.at("game.cpp", line + offset, function):
                        trace.fill(buffer)
                trace.submit(trace.end())
                trace.call("vkQueueWaitIdle", "VK_SUCCESS", queue=trace.queue)
            return self.write(name, trace.text())

        baseline = self.folder / "baseline.json"
        run("check", "--write-baseline", baseline, capture_of("monday.jsonl", accepted))
        self.done = run("check", "--baseline", baseline, capture_of("tuesday.jsonl", today))
        return self.done.returncode

    def test_lines_may_move_and_functions_be_renamed(self):
        self.assertEqual(self.status([("sky", 10), ("fog", 20)], [("mist", 40), ("sky", 30)] * 3), 0)

    def test_a_second_mistake_in_the_function_is_new(self):
        self.assertEqual(self.status([("sky", 10)] * 2, [("sky", 10), ("sky", 20)]), 1)

    def test_the_mistake_of_another_function_is_the_new_one(self):
        self.assertEqual(self.status([("sky", 10)], [("fog", 20), ("sky", 10)]), 1)
        self.assertIn("game.cpp:21", self.done.stdout)
        self.assertNotIn("game.cpp:11", self.done.stdout)


if __name__ == "__main__":
    unittest.main()
