"""The commands check, compatible and rules."""

import json
import os
import pty
import struct
import subprocess
import unittest
import zlib

import jsonschema

from harness import CORPUS, FREE, PROGRAM, RACY, ROOT, TestCase, results, run, table, whole_corpus

INVALID = CORPUS / "invalid/invalid-misspelt-member.json"
TOLERATED = CORPUS / "load-store/load-after-store.json"
UNKNOWN = {"subpasses": [{}], "pNext": {"sType": 1000999000}}


class Check(TestCase):
    def test_exit_statuses(self):
        unknown = self.write("unknown.json", UNKNOWN)
        for paths, status in [([FREE], 0), ([FREE, RACY], 1), ([unknown, FREE], 3), ([unknown, RACY], 1),
                              ([INVALID, RACY, unknown], 2), ([self.folder / "absent.json", FREE], 2)]:
            with self.subTest(paths):
                self.assertEqual(run("check", *paths).returncode, status)
                self.assertEqual(len(results(*paths)), len(paths))

    def test_a_bad_command_line_is_named(self):
        for arguments, expected in [(["chek", FREE], '"check"'), (["check"], "PATH"),
                                    (["check", "--engine", "x", FREE], "--engine"),
                                    (["check", "--jobs", "0", FREE], "--jobs"),
                                    (["check", "--timeout", "-1", FREE], "--timeout"),
                                    (["check", "--allow", "load-after-stor", FREE], '"load-after-store"'),
                                    (["check", self.folder], "nothing to check")]:
            with self.subTest(arguments):
                done = run(*arguments)
                self.assertEqual(done.returncode, 2)
                self.assertIn(expected, done.stderr)

    def test_help_and_version(self):
        self.assertIn("--emit-smt2", run("check", "--help").stdout)
        self.assertRegex(run("--version").stdout, r"^passproof \d+\.\d+\.\d+ \(Z3 \d")

    def test_the_readme_shows_the_real_report(self):
        report = run("check", RACY.relative_to(ROOT), cwd=ROOT).stdout
        self.assertEqual(report.count("help:"), 1)
        self.assertIn(report, (ROOT / "README.md").read_text(encoding="utf-8"))

    def test_json_members(self):
        [result] = results(RACY)
        race = next(race for race in result["races"] if race["hazard"] == "read-after-write")
        self.assertEqual((result["verdict"], race["rule"], race["resource"]), ("race", "not-available", "albedo"))
        self.assertEqual((race["first"]["subpass"], race["second"]["access"]), (0, "INPUT_ATTACHMENT_READ"))
        self.assertEqual(race["witness"]["chain"], ["dependency 0"])
        self.assertEqual(race["witness"]["choices"], ["pSubpasses[0].colorWrite", "pSubpasses[1].readsInputs"])

    def test_allow_and_strict(self):
        self.assertEqual(run("check", "--allow", "not-visible", TOLERATED).returncode, 1)
        self.assertEqual(run("check", "--allow", "tolerated", RACY).returncode, 1)
        for rule in ("tolerated", "load-after-store"):
            [result] = results("--allow", rule, TOLERATED)
            self.assertEqual((result["verdict"], result["warnings"][0]["rule"]), ("race-free", "load-after-store"))
        self.assertEqual(run("check", "--strict", "--allow", "tolerated", TOLERATED).returncode, 1)
        edges = CORPUS / "frames/frames-share-depth-bare.json"
        for options, status in [([], 0), (["--strict"], 1), (["--strict", "--allow", "back-to-back"], 0)]:
            self.assertEqual(run("check", *options, edges).returncode, status)

    def test_an_allowed_race_hides_no_other(self):
        """The first instance's store is never ordered with the sampling; only the second's is."""
        def instance(name, x):
            area = {"offset": {"x": x}, "extent": {"width": 32, "height": 64}}
            return [{"cmd": "beginRenderPass", "renderPass": name, "attachments": ["c"], "renderArea": area},
                    {"cmd": "draw"}, {"cmd": "endRenderPass"}]
        plain = {"attachments": [{"format": "R8_UNORM", "initialLayout": 1, "finalLayout": 1}],
                 "subpasses": [{"colorAttachments": [{"layout": 1}]}]}
        outgoing = {"dstSubpass": -1, "srcStageMask": "ALL_GRAPHICS", "srcAccessMask": "MEMORY_WRITE",
                    "dstStageMask": "COMPUTE_SHADER", "dstAccessMask": "SHADER_READ"}
        sample = {"cmd": "access", "image": "c", "stage": "COMPUTE_SHADER", "access": "SHADER_READ"}
        path = self.write("halves.json", {
            "images": {"c": {"format": "R8_UNORM", "layout": 1}},
            "renderPasses": {"left": plain, "right": {**plain, "dependencies": [outgoing]}},
            "commands": [*instance("left", 0), *instance("right", 32), sample]})
        self.assertEqual([race["rule"] for race in results("--allow", "tolerated", path)[0]["races"]],
                         ["no-dependency"])

    def test_standard_input(self):
        [result] = results("-", input=RACY.read_text(encoding="utf-8"))
        self.assertEqual((result["file"], result["verdict"]), ("-", "race"))

    def test_output_is_the_same_for_any_jobs(self):
        one, many = (run("check", "--format", "json", "--jobs", jobs, CORPUS).stdout for jobs in (1, 5))
        self.assertEqual(len(json.loads(one)["results"]), len(whole_corpus()))
        self.assertTrue(one == many)

    def test_output_file(self):
        report = self.write("report.txt", "old")
        done = run("check", "--output", report, RACY)
        self.assertEqual((done.returncode, done.stdout), (1, ""))
        self.assertEqual(report.read_text(encoding="utf-8"), run("check", RACY).stdout)
        self.assertEqual(os.listdir(self.folder), ["report.txt"])

    def test_output_never_replaces_an_input(self):
        path = self.write("pass.json", FREE.read_bytes())
        self.assertEqual(run("check", "--output", path, self.folder).returncode, 2)
        self.assertEqual(path.read_bytes(), FREE.read_bytes())

    def test_a_full_disk_is_named(self):
        done = run("check", "--output", "/dev/full", FREE)
        self.assertEqual(done.returncode, 2)
        self.assertIn("No space left", done.stderr)

    def test_names_stay_text(self):
        name = 'a\x1b[2J\n|)(assert false)\\";\u202e'
        scenario = json.loads(RACY.read_text(encoding="utf-8"))
        scenario["pAttachments"][1]["name"] = scenario["pSubpasses"][0]["name"] = name
        path = self.write("név\x1b.json", scenario)
        text = run("check", "--emit-smt2", self.folder / "queries", path).stdout
        self.assertNotRegex(text, "[\x1b\u202e]")
        self.assertIn(name, [race["resource"] for race in results(path)[0]["races"]])
        [query] = (self.folder / "queries").iterdir()
        self.assertEqual(subprocess.run(["z3", query], capture_output=True, text=True).stdout, "sat\n")

    def test_colour_only_on_a_terminal(self):
        def on_terminal(**variables):
            main, side = pty.openpty()
            kept = {name: value for name, value in os.environ.items() if name.endswith("SAN_OPTIONS")}
            subprocess.run([PROGRAM, "check", FREE], stdout=side, env={"TERM": "xterm", **kept, **variables},
                           check=True)
            text = os.read(main, 4096)
            os.close(main)
            os.close(side)
            return text
        self.assertIn(b"\x1b[1;32mrace-free", on_terminal())
        self.assertNotIn(b"\x1b", on_terminal(NO_COLOR="1"))
        self.assertNotIn("\x1b", run("check", FREE).stdout)


def entry(tag, number, payload, compress=True, checksum=None):
    stored = zlib.compress(payload) if compress else payload
    checksum = zlib.crc32(stored) if checksum is None else checksum
    header = struct.pack("<4I", len(stored), 2 if compress else 1, checksum, len(payload))
    return f"{tag:024x}{number:016x}".encode() + header + stored


def pass_entry(number, path, **options):
    payload = {"version": 6, "renderPasses": {f"{number:016x}": json.loads(path.read_text(encoding="utf-8"))}}
    return entry(5, number, json.dumps(payload).encode(), **options)


class OtherFormats(TestCase):
    def archive(self, *entries):
        return self.write("cache.bin", b"\x81FOSSILIZEDB\0\0\0\x06" + b"".join(entries))

    def verdicts(self, path):
        return [result["verdict"] for result in results(path)]

    def test_each_pass_of_an_archive_has_one_result(self):
        path = self.archive(entry(1, 7, b"{}"), pass_entry(1, FREE),
                            pass_entry(2, RACY, compress=False, checksum=0),
                            pass_entry(1, FREE))
        self.assertEqual(self.verdicts(path), ["race-free", "race"])

    def test_a_cut_off_archive_is_checked_up_to_there(self):
        for kept in (10, 50, 80):
            [result] = results(self.archive(pass_entry(1, FREE), pass_entry(2, RACY)[:kept]))
            self.assertEqual((result["verdict"], result["warnings"][0]["rule"]), ("race-free", "truncated-input"))

    def test_damage_is_invalid_and_spares_the_other_passes(self):
        self.assertEqual(self.verdicts(self.archive(pass_entry(1, FREE, checksum=5), pass_entry(2, RACY))),
                         ["race", "invalid"])
        oversized = bytearray(pass_entry(1, FREE))
        oversized[43] = 0x7F
        self.assertEqual(self.verdicts(self.archive(bytes(oversized), pass_entry(2, RACY))), ["invalid"])

    def test_a_file_without_a_pass_gets_a_note(self):
        path = self.archive(entry(1, 7, b"{}"))
        done = run("check", path, FREE)
        self.assertEqual((done.returncode, len(results(path, FREE))), (0, 1))
        self.assertIn("no render pass", done.stderr)
        self.assertEqual(run("check", path).returncode, 2)

    def test_vulkan_sc(self):
        state = {"Renderpass2": {**json.loads(RACY.read_text(encoding="utf-8")), "pNext": "NULL", "flags": "0"}}
        self.assertEqual(self.verdicts(self.write("pipeline.json", {"GraphicsPipelineState": state})), ["race"])


class Schema(TestCase):
    def test_the_schema_accepts_the_corpus_and_rejects_a_misspelt_member(self):
        schema = json.loads((ROOT / "formats/passproof.schema.json").read_text(encoding="utf-8"))
        jsonschema.Draft7Validator.check_schema(schema)
        validator = jsonschema.Draft7Validator(schema)
        for row in table(CORPUS / "expected.tsv"):
            if row["verdict"] != "invalid":
                with self.subTest(row["case"]):
                    validator.validate(json.loads((CORPUS / f"{row['case']}.json").read_text(encoding="utf-8")))
        self.assertFalse(validator.is_valid(json.loads(INVALID.read_text(encoding="utf-8"))))
        self.assertFalse(validator.is_valid({"commands": [{"cmd": "draw", "overlaps": False}]}))


class Compatible(TestCase):
    def test_statuses_and_differences(self):
        self.assertEqual(run("compatible", FREE, FREE).stdout, "compatible\n")
        done = run("compatible", FREE, RACY)
        self.assertEqual(done.returncode, 1)
        self.assertIn("dependency 0's srcAccessMask", done.stdout)
        self.assertEqual(run("compatible", FREE, INVALID).returncode, 2)
        unknown = self.write("unknown.json", UNKNOWN)
        self.assertEqual(run("compatible", unknown, unknown).returncode, 3)

    def test_one_of_several_passes(self):
        scenario = CORPUS / "examples/shadow-map.json"
        self.assertIn("shadow, main", run("compatible", scenario, FREE).stderr)
        self.assertEqual(run("compatible", f"{scenario}#main", f"{scenario}#main").returncode, 0)
        self.assertEqual(run("compatible", f"{scenario}#main", f"{scenario}#shadow").returncode, 1)


class Rules(TestCase):
    def test_each_name_is_listed_once_and_has_an_example(self):
        lines = run("rules").stdout.splitlines()
        listed = [line.split()[0] for line in lines if line[:2] == "  " and line[2] != " "]
        listed.remove("truncated-input")
        self.assertCountEqual(listed, [row["name"] for row in table(CORPUS / "rules.tsv")])

    def test_an_explanation_checks_its_example(self):
        self.assertIn("[not-available]", run("rules", "not-available").stdout)
        self.assertRegex(run("rules", "rasterization-order").stdout, r"(?s): race-free\b.*would be: race\n")
        self.assertIn('"by-region"', run("rules", "by-regoin").stderr)


if __name__ == "__main__":
    unittest.main()
