"""Input past a limit is refused by name within 2 GiB, and large input within the limits is decided."""

import gzip
import json
import resource
import struct
import sys
import unittest
import zlib

from harness import FREE, ROOT, TestCase, results, run

sys.path.insert(0, str(ROOT / "bench"))
import shapes  # noqa: E402

INVALID, UNKNOWN = 2, 3
HEADER = b"\x81FOSSILIZEDB\0\0\0\x06"


def cap_memory():
    resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))


# A sanitizer's shadow memory does not fit under the cap.
CAP = cap_memory if run("--version", preexec_fn=cap_memory).returncode == 0 else None


def repeated(element, count):
    return "[" + ",".join([element] * count) + "]"


def entry(number, stored, size, checksum=0):
    return f"{5:024x}{number:016x}".encode() + struct.pack("<4I", len(stored), 2, checksum, size) + stored


class Refusals(TestCase):
    def refuses(self, contents, cause, status=INVALID):
        done = run("check", self.write("input.json", contents), preexec_fn=CAP)
        output = done.stdout + done.stderr
        self.assertIn(cause, output[-20_000:])
        self.assertEqual(done.returncode, status)
        self.assertLess(len(output), 100_000)

    def test_size(self):
        self.refuses(b"{}" + b" " * (128 << 20), "larger than 128 MiB")

    def test_values(self):
        self.refuses(repeated("0", 5_000_001), "more than 5000000 values")

    def test_nesting(self):
        self.refuses("[" * 1_000_000, "nested more than 256 deep")

    def test_names(self):
        self.refuses({"x" * 2000: 1}, "name is longer than 1024 bytes")
        self.refuses({"name": "x" * 40_000, "subpasses": [{}]}, "name is longer than 32768 bytes")

    def test_counts(self):
        for member, limit in ("subpasses", 1024), ("attachments", 1024), ("dependencies", 16384):
            with self.subTest(member):
                self.refuses({"subpasses": [{}], member: [{}] * (limit + 1)}, f"the limit is {limit}")
        self.refuses('{"commands": ' + repeated("{}", 1_000_001) + "}", "the limit is 1000000")
        self.refuses(repeated("{}", 100_001), "the limit is 100000")
        self.refuses({"subpasses": [{}], "pNext": [{"sType": "NEW"}] * 2000}, "longer than 1024")

    def test_many_errors(self):
        self.refuses({"subpasses": [{}], **{f"x{index}": 0 for index in range(100_000)}}, "unknown member")
        self.refuses({"subpasses": [{"flags": "WRONG|" * 500_000}]}, "is no subpass flag")
        self.refuses([{"subpasses": 1}] * 50_000, "the rest of the file is not read")
        self.refuses({"images": {f"image{index}": {} for index in range(15_000)},
                      "commands": [{"cmd": "present", "image": "other"}] * 15_000}, 'there is no image "other"')

    def test_decompression(self):
        size = 16 << 20
        blanks = zlib.compress(b" " * size)
        self.refuses(HEADER + entry(1, blanks, size + 1), "the limit is 16 MiB")
        self.refuses(HEADER + entry(1, blanks, 100), "cannot be decompressed")
        self.refuses(HEADER + b"".join(entry(index, blanks, size) for index in range(100)), "more than 256 MiB")
        self.refuses(HEADER + entry(1, b"x", 1, checksum=1) * 100_000, "wrong checksum")

    def test_commands_that_multiply(self):
        inputs = [{"attachment": one} for one in range(64)]
        wide = {"attachments": [{}] * 1024, "subpasses": [{"viewMask": 2 ** 32 - 1, "inputAttachments": inputs}]}
        commands = [{"cmd": "beginRenderPass", "renderPass": "p", "attachments": ["i"] * 1024},
                    *[{"cmd": "draw"}] * 5000, {"cmd": "endRenderPass"}]
        self.refuses({"images": {"i": {"arrayLayers": 32}}, "renderPasses": {"p": wide}, "commands": commands},
                     "more than 2000000 accesses", UNKNOWN)
        self.refuses({"attachments": [{"flags": "MAY_ALIAS"}] * 200,
                      "subpasses": [{"colorAttachments": [{"attachment": one}]} for one in range(200)]},
                     "alias in more than 4096 ways", UNKNOWN)

    def test_files_of_other_kinds(self):
        self.refuses(gzip.compress(gzip.compress(FREE.read_bytes())), "compressed with gzip")
        self.refuses(b"\x03\x02\x23\x07\0\0\1\0", "SPIR-V")
        self.refuses(b"\x89PNG\r\n\x1a\n\0\0\0", "PNG")
        self.refuses("<?xml version='1.0'?><registry/>", "XML")

    def test_a_member_given_twice_among_many(self):
        members = ", ".join(f'"i{index}": {{}}' for index in [*range(100), 3])
        self.refuses(f'{{"images": {{{members}}}}}', '"i3" is given twice')


class LargeInputs(TestCase):
    def test_each_shape_has_its_verdict(self):
        for name, (make, size, verdict) in shapes.SHAPES.items():
            with self.subTest(name):
                result, = results(self.write("input.json", make(size)))
                self.assertEqual((result["verdict"], result["engine"], result["unknowns"]), (verdict, "graph", []))

    def test_one_missing_barrier_among_many_is_found(self):
        for name in "barriers", "storage", "storage-in-subpass", "ranges", "aliased-buffers":
            with self.subTest(name):
                scenario = shapes.SHAPES[name][0](300)
                commands = scenario["commands"]
                del commands[[index for index, one in enumerate(commands) if one["cmd"] == "pipelineBarrier"][-99]]
                self.assertEqual(results(self.write("input.json", scenario))[0]["verdict"], "race")

    def test_auto_picks_the_engine_by_size(self):
        small, large = (self.write(f"{count}.json", shapes.passes(count)) for count in (3, 300))
        self.assertEqual([result["engine"] for result in results(small, large)], ["smt", "graph"])

    def test_z3_decides_a_large_multiview_pass(self):
        description = shapes.large_pass(12, shared_depth=True)
        broken = json.loads(json.dumps(description))
        broken["dependencies"][5]["viewOffset"] = 1
        found = results("--engine", "both", self.write("free.json", description), self.write("racy.json", broken))
        self.assertEqual([(result["verdict"], result.get("contradictions", [])) for result in found],
                         [("race-free", []), ("race", [])])


if __name__ == "__main__":
    unittest.main()
