"""The forms that a trace comes in, and the ways in which one can be broken."""

import json
import unittest

from harness import TestCase, results, run
from trace_builder import Trace


def racy():
    trace = Trace()
    buffer = trace.buffer()
    trace.name("BUFFER", buffer, 'd\u00e9j\u00e0 "vu" {')
    trace.begin()
    trace.fill(buffer)
    trace.fill(buffer)
    trace.submit(trace.end())
    return trace.text()


def summary(result):
    return result["verdict"], [(race["resource"], race["second"]["index"]) for race in result["races"]]


class Files(TestCase):
    def test_every_form_gives_the_same_result(self):
        text = racy()
        entries = [json.loads(line) for line in text.splitlines()]
        expected = ("race", [('d\u00e9j\u00e0 "vu" {', 10)])
        forms = {
            "lines": text, "no last line end": text.strip(), "crlf": text.replace("\n", "\r\n"),
            "byte-order mark": text.encode("utf-8-sig"), "utf-16": text.encode("utf-16"),
            "array": json.dumps(entries, indent=2, ensure_ascii=False), "one line": json.dumps(entries),
            "array of lines": "[\n" + ",\n".join(text.splitlines()) + "\n]\n",
            "sorted members": "".join(json.dumps(entry, sort_keys=True) + "\n" for entry in entries),
            "old": text.replace('"function"', '"vkFunc"').replace('"data":0', '"data":-nan'),
            "zeros after a crash": text + "\0" * 5000, "no header": text.split("\n", 1)[1],
        }
        for name, contents in forms.items():
            result = results(self.write("tr\u00e1ce.jsonl", contents))[0]
            self.assertEqual((summary(result), result["warnings"]), (expected, []), name)
        self.assertEqual(summary(results("-", input=text)[0]), expected)

    def test_a_trace_that_is_cut_off_is_checked_as_far_as_it_goes(self):
        for text in (racy(), json.dumps([json.loads(line) for line in racy().splitlines()], indent=2)):
            second = text.rindex("vkCmdFillBuffer")
            for end, verdict in ((second, "race-free"), (text.index("vkEndCommandBuffer"), "race"),
                                 (len(text) - 4, "race")):
                result = results(self.write("trace.json", text[:end]))[0]
                self.assertEqual((result["verdict"], result["warnings"][0]["rule"]), (verdict, "truncated-input"))

    def test_a_broken_entry_is_an_error_that_names_its_line_and_cause(self):
        lines = racy().splitlines(keepends=True)
        for old, new, words in (
                ('"dstOffset":0', '"dstOffset":-4', "whole number"),
                ('"dstOffset":0,', "", '"dstOffset" is missing'),
                ('"dstOffset":0', '"dstOffset":0,"dstOffset":4', "given twice"),
                ('"dstOffset":0', '"dstOffset":', "not JSON"),
                ('"data":0}}}', '"data":0}}', "never ends"), ('{"index"', 'oops {"index"', "JSON object"),
                ('"function"', '"functoin"', "neither a call"),
                ("vkCmdFill", "VKCMDFILL", "not the name of a Vulkan"),
                ("vkCmdFillBuffer", " vkCmdFillBuffer ", "not the name of a Vulkan"),
                ('"data":0', '"data":' + "[" * 999 + "]" * 999, "nested deeper")):
            path = self.write("trace.jsonl", "".join(lines[:9] + [lines[9].replace(old, new)] + lines[10:]))
            done = run("check", path)
            self.assertEqual(done.returncode, 2, new)
            self.assertRegex(done.stderr, f"trace.jsonl:10:1: error: .*{words}")

    def test_a_newer_capture_is_refused(self):
        done = run("check", self.write("trace.jsonl", '{"header":{"passproof-capture":2}}\n'))
        self.assertEqual(done.returncode, 2)
        self.assertIn("capture version 1, not 2", done.stderr)

    def test_a_capture_that_failed_proves_nothing(self):
        for stopped, verdict in ((None, "race-free"), ("frames", "race-free"), ("No space left", "unknown")):
            trace = Trace(header={"passproof-capture": 1, "stopped": stopped})
            trace.begin()
            self.assertEqual(results("-", input=trace.text())[0]["verdict"], verdict)

    def test_a_trace_with_nothing_to_check_is_invalid(self):
        trace = Trace()
        trace.create("RenderPass", pSubpasses=[{}])
        done = run("check", "-", input=trace.text())
        self.assertEqual(done.returncode, 2)
        self.assertIn("no submission and no command buffer", done.stderr)
        self.assertEqual(len(json.loads(run("extract", "-", input=trace.text()).stdout)["renderPasses"]), 1)

    def test_an_extent_has_a_limit(self):
        for depth, status in ((2 ** 20, 0), (2 ** 20 + 1, 2)):
            trace = Trace()
            image = trace.image(imageType="VK_IMAGE_TYPE_3D", extent={"width": 1, "height": 1, "depth": depth})
            trace.begin()
            trace.clear(image)
            done = run("check", "-", input=trace.text())
            self.assertEqual((done.returncode, "the limit is 1048576" in done.stderr), (status, status == 2))

    def test_a_fossilize_folder(self):
        shader = b'{"version":6,"shaderModules":{"00000000000000a1":{"varintSize":3}}}\0\x83\x84\0'
        path = self.write("04.00000000000000a1.json", shader)
        self.write("05.00000000000000a2.json",
                   b'{"version":6,"renderPasses":{"00000000000000a2":{"subpasses":[{}]}}}\0')
        done = run("check", "--format", "json", self.folder)
        self.assertEqual([(one["name"], one["verdict"]) for one in json.loads(done.stdout)["results"]],
                         [("00000000000000a2", "race-free")])
        self.assertEqual(done.stderr, "")
        self.assertIn("there is no render pass in this file", run("check", path).stderr)


if __name__ == "__main__":
    unittest.main()
