"""What GFXReconstruct writes besides calls, and the signs that it has dropped some."""

import gzip
import json
import os
import struct
import unittest

from harness import TestCase, results, run
from pairs import storage
from trace_builder import Trace

OLD = {"gfxrecon-version": "0.9.18-unknown (unknown-build-source)", "vulkan-version": "1.3.239"}
NEW = {"gfxrecon-version": "1.0.5-dev (6743aa3)", "vulkan-version": "1.4.341"}
OURS = {"passproof-capture": 1, "vulkan-version": "1.3.239"}
PROVED, MISSING = ("race-free", []), ("unknown", ["calls-missing"])


def summary(result):
    return result["verdict"], [one["rule"] for one in result["unknowns"] + result["warnings"]]


def fills(trace, count=1):
    buffer = trace.buffer()
    trace.begin()
    for _ in range(count):
        trace.fill(buffer)
    trace.submit(trace.end())
    return trace


def dispatch(trace, does=None, bound=True):
    pipeline, one = storage(trace, trace.buffer(), does)
    trace.begin()
    if bound:
        trace.bind(0, one)
    trace.command("BindPipeline", pipelineBindPoint=1, pipeline=pipeline)
    trace.command("Dispatch", groupCountX=1, groupCountY=1, groupCountZ=1)
    trace.submit(trace.end())
    return trace


def capture_of(calls):
    """Its blocks are a frame marker, a call of OpenXR, and plain and compressed ones of Vulkan."""
    def block(kind, data):
        return struct.pack("<QI", len(data), kind) + data
    return (b"GFXR" + struct.pack("<5I", 0, 1, 1, 1, 1) + block(1, bytes(20000))
            + block(4, struct.pack("<IQ", 0x71000, 1))
            + b"".join(block(4 | number % 2 << 31, struct.pack("<IQ", 0x11000, 1)) for number in range(calls)))


class Case(TestCase):
    def check(self, trace):
        return summary(results("-", input=trace if isinstance(trace, str) else trace.text())[0])


class Entries(Case):
    def test_log_lines_may_stand_anywhere_between_entries(self):
        lines, log = fills(Trace(), 2).text().splitlines(), "[gfxrecon] INFO - Loading {state} for [frame] 2\n"
        for text in (log * 200 + "\n".join(lines), (log + "\n").join(lines), "\n".join(lines) + "\n" + log.strip(),
                     "[\n" + (log + ",\n").join(lines) + "\n]\n"):
            self.assertEqual(self.check(text), ("race", []))

    def test_a_log_line_may_tell_of_a_loss(self):
        for line, expected in (("WARNING - Skipping unrecognized file block with type 1", PROVED),
                               ("WARNING - Incomplete block at end of file", ("race-free", ["truncated-input"])),
                               ("WARNING - Unknown pnext node type: 1000999000.", MISSING),
                               ("ERROR - Failed to read function call block data", MISSING)):
            self.assertEqual(self.check(f"{fills(Trace()).text()}[gfxrecon] {line}\n"), expected)

    def test_the_calls_of_an_asset_file_follow_their_marker(self):
        trace = Trace()
        trace.entry(state={"marker_type": "BeginMarker", "frame_number": 8})
        trace.entry(index=2, meta={"name": "ExecuteBlocksFromFile", "args": {"n_blocks": 3, "filename": "a.gfxa"}})
        trace.entry(frame={"marker_type": "EndMarker", "frame_number": 8})
        self.assertEqual(self.check(fills(trace, 2)), ("race", []))

    def test_openxr_matters_where_its_runtime_uses_the_queue(self):
        for name, expected in (("xrCreateSession", PROVED), ("xrEndFrame", ("unknown", ["not-modelled"]))):
            trace = fills(Trace())
            trace.call(name, "XR_SUCCESS")
            self.assertEqual(self.check(trace), expected)

    def test_floats_that_are_no_numbers(self):
        trace = fills(Trace(), 2)
        trace.call("vkSetDeviceMemoryPriorityEXT", priority="FLOAT")
        for word in ("-nan", "inf", "-nan(ind)", "nan(snan)", "NaN", "-Infinity"):
            self.assertEqual(self.check(trace.text().replace('"FLOAT"', word)), ("race", []), word)

    def test_direct3d_is_named(self):
        trace = Trace()
        trace.call("CreateDXGIFactory2", "S_OK")
        self.assertIn("Direct3D 12", run("check", "-", input=trace.text()).stderr)


class DroppedCalls(Case):
    def test_a_capture_that_is_newer_than_its_converter(self):
        for converter, recorder, count, expected in (
                (OLD, OLD, 1, PROVED), (NEW, OLD, 1, PROVED), (OLD, NEW, 1, MISSING),
                (OLD, {**OLD, "gfxrecon-version": "0.9.100"}, 1, MISSING),
                (NEW, {**NEW, "vulkan-version": "1.4.342"}, 1, MISSING),
                (OLD, NEW, 2, ("race", ["calls-missing"]))):
            trace = Trace(header=converter)
            trace.entry(index=1, annotation={"type": "kJson", "label": "operation", "data": json.dumps(recorder)})
            self.assertEqual(self.check(fills(trace, count)), expected, (converter, recorder))

    def test_a_device_that_is_newer_than_the_recorder(self):
        for header, asked, has, extension, expected in (
                (OLD, 3, 4, "VK_KHR_swapchain", PROVED), (OLD, 4, 3, "VK_KHR_swapchain", PROVED),
                (OLD, 4, 4, "VK_KHR_swapchain", MISSING), (OLD, 3, 3, "VK_EXT_shader_object", MISSING),
                (NEW, 4, 4, "VK_EXT_shader_object", PROVED), (NEW, 4, 4, "VK_EXT_descriptor_heap", MISSING),
                (OLD, 3, 3, "VK_KHR_maintenance9", MISSING),
                (NEW, 4, 4, "VK_KHR_device_address_commands", MISSING),
                (OURS, 4, 4, "VK_EXT_descriptor_heap", PROVED)):
            trace = Trace(header=header)
            trace.create("Instance", pApplicationInfo={"apiVersion": 1 << 22 | asked << 12})
            trace.new_device(properties={"apiVersion": 1 << 22 | has << 12 | 300},
                             ppEnabledExtensionNames=[extension])
            self.assertEqual(self.check(fills(trace)), expected, (header, asked, has, extension))

    def test_frames_that_are_left_out(self):
        for trimmed_at, frames, expected in ((None, (1, 2, 3), PROVED), (None, (1, 2, 6), MISSING),
                                             (8, (8, 9), PROVED), (8, (9,), MISSING)):
            trace = Trace()
            if trimmed_at:
                trace.entry(state={"marker_type": "EndMarker", "frame_number": trimmed_at})
            for number in frames:
                fills(trace).entry(frame={"marker_type": "EndMarker", "frame_number": number})
            self.assertEqual(self.check(trace), expected, frames)

    def test_a_set_that_is_never_bound(self):
        self.assertEqual(self.check(dispatch(Trace())), PROVED)
        self.assertEqual(self.check(dispatch(Trace(), bound=False)), MISSING)
        self.assertEqual(self.check(dispatch(Trace(header=OURS), bound=False)), PROVED)
        self.assertEqual(self.check(dispatch(Trace(), does="", bound=False)), PROVED)

    def test_a_template_that_is_never_pushed(self):
        for header, kind, expected in ((NEW, 0, PROVED), (NEW, 1, MISSING), (OURS, 1, PROVED)):
            trace = Trace(header=header)
            trace.create("DescriptorUpdateTemplate", templateType=kind, pipelineBindPoint=1)
            self.assertEqual(self.check(dispatch(trace)), expected)

    def test_a_buffer_whose_address_was_taken_before_the_trace(self):
        second = {"sType": "VK_STRUCTURE_TYPE_BUFFER_USAGE_FLAGS_2_CREATE_INFO",
                  "usage": "VK_BUFFER_USAGE_2_TRANSFER_DST_BIT|VK_BUFFER_USAGE_2_SHADER_DEVICE_ADDRESS_BIT"}
        for header, info, verdict in (
                (NEW, {"usage": 0x22}, "race-free"), (NEW, {"usage": "0x00020022"}, "unknown"),
                (NEW, {"usage": "VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT"}, "unknown"),
                (NEW, {"usage": 0, "pNext": second}, "unknown"), (OURS, {"usage": 0x20022}, "race-free")):
            trace = Trace(header=header)
            trace.create("Buffer", size=16, **info)
            self.assertEqual(self.check(dispatch(trace))[0], verdict, info)


class BinaryCaptures(TestCase):
    def setUp(self):
        super().setUp()
        self.trace = fills(Trace())
        self.write("converted", self.trace.text())
        self.environment = {**os.environ, "PATH": str(self.folder)}

    def converter(self, then="exit 0"):
        self.write("gfxrecon-convert", f'#!/bin/sh\necho a log line\n/bin/cat "$3" >"{self.folder}/given"\n'
                                       f'/bin/cat "{self.folder}/converted" >"$2"\n{then}\n').chmod(0o755)

    def check(self, capture):
        return summary(results(self.write("a capture.gfxr", capture), env=self.environment)[0])

    def test_the_converter_must_be_there_and_succeed(self):
        path = self.write("a.gfxr", capture_of(self.trace.calls))
        self.assertIn("needs gfxrecon-convert", run("check", path, env=self.environment).stderr)
        self.converter("echo '[gfxrecon] ERROR - no magic' >&2; echo more; exit 1")
        done = run("check", path, env=self.environment)
        self.assertEqual(done.returncode, 2)
        self.assertIn("has failed on it: [gfxrecon] ERROR - no magic", done.stderr)

    def test_its_log_is_read(self):
        self.converter("echo '[gfxrecon] ERROR - Failed to decode pNext value'")
        self.assertEqual(self.check(capture_of(self.trace.calls)), MISSING)

    def test_the_calls_are_counted(self):
        self.converter()
        self.assertEqual(self.check(capture_of(self.trace.calls)), PROVED)
        self.assertEqual(self.check(capture_of(self.trace.calls + 1)), MISSING)

    def test_one_that_is_cut_off_gets_a_warning(self):
        self.converter()
        whole, longer = capture_of(self.trace.calls), capture_of(self.trace.calls + 1)
        for cut in (longer[:-1], longer[:-20], whole + bytes(48), whole[:10], gzip.compress(whole)[:-1]):
            self.assertEqual(self.check(cut), ("race-free", ["truncated-input"]))
            strict = run("check", "--strict", self.write("a.gfxr", cut), env=self.environment)
            self.assertEqual(strict.returncode, 1)

    def test_it_may_be_compressed_or_piped(self):
        self.converter()
        capture = capture_of(self.trace.calls)
        self.assertEqual(self.check(gzip.compress(capture)), PROVED)
        self.assertEqual((self.folder / "given").read_bytes(), capture)
        piped = results("-", input=capture_of(self.trace.calls + 1), text=False, encoding=None,
                        env=self.environment)
        self.assertEqual(summary(piped[0]), MISSING)


if __name__ == "__main__":
    unittest.main()
