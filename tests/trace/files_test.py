"""The forms that a trace comes in, and the ways in which one can be broken."""

import json
import os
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
            header = json.dumps({"header": {"passproof-capture": 1, "stopped": stopped}})
            self.assertEqual(results("-", input=header)[0]["verdict"], verdict)

    def test_a_binary_capture_goes_through_the_converter(self):
        capture = self.write("a capture.gfxr", b"GFXR\0\0\0\0")
        self.write("converted", racy())
        environment = {**os.environ, "PATH": str(self.folder)}
        self.assertIn("needs gfxrecon-convert", run("check", capture, env=environment).stderr)
        for status, verdict in ((0, "race"), (1, "invalid")):
            script = ('#!/bin/sh\necho a log line\n'
                      f'test -f "$3" && /bin/cat "{self.folder}/converted" >"$2"\nexit {status}\n')
            self.write("gfxrecon-convert", script).chmod(0o755)
            self.assertEqual(results(capture, env=environment)[0]["verdict"], verdict)


if __name__ == "__main__":
    unittest.main()
