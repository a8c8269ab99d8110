"""Every kind of input may be compressed, and damage never passes in silence."""

import ctypes
import ctypes.util
import gzip
import json
import lzma
import unittest

from harness import FREE, RACY, TestCase, results, run
from trace_builder import Trace


def zstandard(data):
    library = ctypes.CDLL(ctypes.util.find_library("zstd"))
    library.ZSTD_createCCtx.restype = ctypes.c_void_p
    library.ZSTD_compress2.restype = ctypes.c_size_t
    context, checksum_flag = ctypes.c_void_p(library.ZSTD_createCCtx()), 201
    library.ZSTD_CCtx_setParameter(context, checksum_flag, 1)
    target = ctypes.create_string_buffer(len(data) + 1024)
    size = library.ZSTD_compress2(context, target, ctypes.c_size_t(len(target)), data, ctypes.c_size_t(len(data)))
    library.ZSTD_freeCCtx(context)
    return target.raw[:size]


FORMATS = {".gz": gzip.compress, ".xz": lambda data: lzma.compress(data, preset=0), ".zst": zstandard}


def long_trace(racy):
    """It is longer than any buffer, and what decides its verdict comes last."""
    trace = Trace()
    buffer = trace.buffer()
    trace.begin()
    trace.fill(buffer)
    for number in range(4000):
        trace.command("SetLineWidth", lineWidth=number ** 4)
    if racy:
        trace.fill(buffer)
    trace.submit(trace.end())
    return trace.text().encode()


def summary(result):
    return result["verdict"], [one["rule"] for one in result["warnings"]]


class Compression(TestCase):
    def test_each_format_is_known_by_its_first_bytes(self):
        for compress in FORMATS.values():
            for data, verdict in ((long_trace(True), "race"), (long_trace(False), "race-free"),
                                  (long_trace(True).decode().encode("utf-16"), "race"),
                                  (RACY.read_bytes(), "race")):
                packed = compress(data)
                self.assertEqual(results(self.write("input", packed))[0]["verdict"], verdict)
                self.assertEqual(results("-", input=packed, text=False, encoding=None)[0]["verdict"], verdict)

    def test_streams_that_follow_each_other_are_one(self):
        data = long_trace(True)
        files = [compress(data[:100]) + compress(b"") + compress(data[100:]) for compress in FORMATS.values()]
        files += [gzip.compress(data) + bytes(512), b"\x50\x2a\x4d\x18\x04\0\0\0skip" + zstandard(data)]
        for packed in files:
            self.assertEqual(summary(results(self.write("input", packed))[0]), ("race", []))

    def test_a_trace_that_is_cut_off_gets_a_warning(self):
        for compress in FORMATS.values():
            packed = compress(long_trace(False))
            for cut in (packed[:-1], packed[:len(packed) * 3 // 4], packed + packed[:5]):
                path = self.write("input", cut)
                self.assertEqual(summary(results(path)[0]), ("race-free", ["truncated-input"]))
                self.assertEqual(run("check", "--strict", path).returncode, 1)

    def test_another_input_that_is_cut_off_is_invalid(self):
        for compress in FORMATS.values():
            done = run("check", self.write("input", compress(FREE.read_bytes())[:-1]))
            self.assertEqual(done.returncode, 2)
            self.assertRegex(done.stderr, "input: error: .* stream is cut off")

    def test_damage_is_invalid(self):
        for compress in FORMATS.values():
            packed = compress(long_trace(False))
            for damaged in (packed[:-3] + bytes([packed[-3] ^ 1]) + packed[-2:], packed + b"some other bytes"):
                done = run("check", self.write("input", damaged))
                self.assertEqual(done.returncode, 2)
                self.assertIn("stream cannot be decompressed", done.stderr)

    def test_only_a_trace_may_unpack_to_any_size(self):
        done = run("check", self.write("input", zstandard(b" " * 2 ** 20) * 257))
        self.assertEqual(done.returncode, 2)
        self.assertIn("unpacks to more than 256 MiB", done.stderr)

    def test_a_folder_includes_compressed_files(self):
        for ending, compress in FORMATS.items():
            self.write("trace.jsonl" + ending, compress(long_trace(True)))
            self.write("notes.txt" + ending, compress(b"notes"))
        self.assertEqual([one["verdict"] for one in results(self.folder)], ["race"] * len(FORMATS))

    def test_other_commands_read_it_and_do_not_replace_it(self):
        packed = gzip.compress(RACY.read_bytes())
        path = self.write("pass.json.gz", packed)
        self.assertEqual(results("-", input=run("fix", path).stdout)[0]["verdict"], "race-free")
        self.assertEqual(run("fix", "--in-place", path).returncode, 2)
        self.assertIn("not overwritten", run("whatif", path, "-e", f"save {path}").stderr)
        self.assertEqual(path.read_bytes(), packed)
        scenario = run("extract", self.write("trace.gz", gzip.compress(long_trace(True))), "--race", 1).stdout
        self.assertEqual(len(json.loads(scenario)["commands"]), 2)


if __name__ == "__main__":
    unittest.main()
