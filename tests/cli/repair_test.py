"""The commands fix, tighten, contract and whatif."""

import json
import os
import subprocess
import unittest

from harness import CORPUS, FREE, RACY, TestCase, results, run, table

MEND = "set dependencies[0].srcAccessMask COLOR_ATTACHMENT_WRITE"


def cases(verdict):
    return [CORPUS / f"{row['case']}.json" for row in table(CORPUS / "expected.tsv") if row["verdict"] == verdict]


def usage_warnings(result):
    return {warning.get("vuid") for warning in result["warnings"] if warning["rule"] == "valid-usage"}


def revision(command, path, *options):
    return json.loads(run(command, "--format", "json", *options, path).stdout)


def loaded(case):
    return json.loads((CORPUS / f"{case}.json").read_text(encoding="utf-8"))


class Fix(TestCase):
    def test_the_racy_corpus_is_repaired_validly(self):
        repaired = []
        for index, path in enumerate(cases("race")):
            done = run("fix", path)
            if done.returncode == 0:
                repaired.append((path, self.write(f"{index}.json", done.stdout)))
            else:
                self.assertEqual((done.returncode, done.stdout), (1, ""), path)
                self.assertIn("no repair", done.stderr)
        print(f"{len(repaired)} of {len(cases('race'))} racy cases are repaired")
        self.assertGreaterEqual(len(repaired), 0.9 * len(cases("race")))
        before, after = (results(*paths) for paths in zip(*repaired))
        for old, new in zip(before, after):
            self.assertEqual(new["verdict"], "race-free", old["file"])
            self.assertLessEqual(usage_warnings(new), usage_warnings(old), old["file"])
            if new.get("readings"):
                self.assertNotEqual(run("fix", "--pedantic", old["file"]).returncode, 0, old["file"])

    def test_a_bare_pass_loses_its_edge_warnings(self):
        text = run("fix", CORPUS / "frames/frames-share-depth-bare.json").stdout
        self.assertEqual(run("check", "--strict", "-", input=text).returncode, 0)

    def test_in_place_keeps_comments_and_encoding(self):
        text = "// café\r\n" + RACY.read_text(encoding="utf-8").replace("\n", "\r\n")
        path = self.write("pass.json", text.encode("utf-16"))
        self.assertEqual(run("fix", "--in-place", path).stdout, "")
        added = ',\r\n      "srcAccessMask": "COLOR_ATTACHMENT_WRITE"'
        self.assertEqual(path.read_bytes(), text.replace('"BY_REGION"', '"BY_REGION"' + added).encode("utf-16"))
        self.assertEqual(os.listdir(self.folder), ["pass.json"])

    def test_the_diff_applies(self):
        for source in (RACY, CORPUS / "subpass-dependencies/deferred-no-dependency.json"):
            self.write("pass.json", source.read_bytes())
            diff = run("fix", "--diff", "pass.json", cwd=self.folder).stdout
            subprocess.run(["patch", "-s", "-p0"], input=diff, text=True, cwd=self.folder, check=True)
            self.assertEqual((self.folder / "pass.json").read_text(encoding="utf-8"), run("fix", source).stdout)

    def test_cpp_compiles(self):
        sources = [RACY, CORPUS / "multiview/views-shared.json", CORPUS / "load-store/load-after-store.json"]
        for index, source in enumerate(sources):
            code = self.write(f"{index}.cpp", run("fix", "--emit", "cpp", source).stdout)
            self.assertIn("VK_ACCESS_", code.read_text(encoding="utf-8"))
            subprocess.run(["g++", "-std=c++20", "-Wall", "-Wextra", "-Werror", "-fsyntax-only", code], check=True)

    def test_another_format_is_printed_as_version_1_and_never_replaced(self):
        passes = {name: json.loads(RACY.read_text(encoding="utf-8")) for name in ("01", "02")}
        path = self.write("cache.json", {"version": 6, "renderPasses": passes})
        repaired = results("-", input=run("fix", path).stdout)
        self.assertEqual([one["verdict"] for one in repaired], ["race-free"] * 2)
        self.assertEqual(run("fix", "--in-place", path).returncode, 2)


class Tighten(TestCase):
    def test_a_full_barrier_becomes_what_is_needed(self):
        loose = json.loads(FREE.read_text(encoding="utf-8"))
        full = {"srcSubpass": 0, "dstSubpass": 1, "srcStageMask": "ALL_GRAPHICS", "srcAccessMask": "MEMORY_WRITE",
                "dstStageMask": "ALL_GRAPHICS", "dstAccessMask": "MEMORY_READ | MEMORY_WRITE"}
        needed = loose["pDependencies"][0]
        loose["pDependencies"][0:1] = [full, full]
        done = run("tighten", self.write("loose.json", loose))
        dependencies = json.loads(done.stdout)["pDependencies"]
        self.assertEqual((len(dependencies), dependencies[1:]), (3, loose["pDependencies"][2:]))
        for member in ("srcAccessMask", "dstStageMask", "dstAccessMask", "dependencyFlags"):
            self.assertEqual(dependencies[0][member], needed[member])
        self.assertIn("INPUT_ATTACHMENT_READ stays", done.stderr)

    def test_external_dependencies_never_replace_the_one_between_two_subpasses(self):
        full = {"srcStageMask": "ALL_GRAPHICS", "srcAccessMask": "MEMORY_WRITE",
                "dstStageMask": "ALL_GRAPHICS", "dstAccessMask": "MEMORY_READ | MEMORY_WRITE"}
        ends = [(0, 1), ("EXTERNAL", 0), ("EXTERNAL", 1), (0, "EXTERNAL"), (1, "EXTERNAL")]
        deferred = {**loaded("examples/deferred"),
                    "pDependencies": [{"srcSubpass": src, "dstSubpass": dst, **full} for src, dst in ends]}
        kept = json.loads(run("tighten", self.write("deferred.json", deferred)).stdout)["pDependencies"][0]
        self.assertEqual([kept[name] for name in ("srcSubpass", "dstSubpass", "srcAccessMask", "dstAccessMask")],
                         [0, 1, "COLOR_ATTACHMENT_WRITE", "INPUT_ATTACHMENT_READ"])

    def test_a_racy_input_is_refused(self):
        done = run("tighten", RACY)
        self.assertEqual((done.returncode, done.stdout), (1, ""))


class Readings(TestCase):
    CONTESTED = {CORPUS / f"{row['case']}.json": row["readings"] for row in table(CORPUS / "expected.tsv")
                 if row["readings"] != "-"}

    def test_pedantic_fix_replaces_each_reading_and_tighten_does_not_bring_it_back(self):
        replaced = set()
        for path, reading in self.CONTESTED.items():
            self.assertEqual(run("tighten", "--pedantic", path).returncode, 1, path)
            repair = revision("fix", path, "--pedantic")
            if "output" not in repair:
                self.assertRegex(repair["notes"][0], "^no repair orders", path)
                continue
            replaced.add(reading)
            tight = revision("tighten", self.write("repaired.json", repair["output"]))
            self.assertEqual((repair["readings"], tight["readings"]), ([], []), path)
            self.assertEqual(run("check", "--pedantic", "-", input=tight["output"]).returncode, 0, path)
        self.assertEqual(set(self.CONTESTED.values()) - replaced, {"resolve-at-end"})

    def test_fix_takes_a_dearer_repair_over_a_reading(self):
        racy = loaded("load-store/input-only-colour")
        racy["commands"][3]["pImageMemoryBarriers"][0]["srcStageMask"] = "TOP_OF_PIPE"
        repair = revision("fix", self.write("racy.json", racy))
        self.assertRegex(" ".join(repair["changes"]), "add .*COLOR_ATTACHMENT_OUTPUT")
        self.assertEqual(repair["readings"], [])

    def test_fix_says_when_only_a_reading_repairs(self):
        racy = loaded("resolve/target-read-in-earlier-subpass")
        racy["pDependencies"] = []
        path = self.write("racy.json", racy)
        repair = revision("fix", path)
        self.assertEqual(repair["readings"], ["resolve-at-end"])
        self.assertIn("the proof needs the contested reading resolve-at-end, "
                      "which no dependency or barrier can replace", repair["notes"])
        self.assertEqual(run("fix", "--pedantic", path).returncode, 1)

    def test_the_contract_names_a_reading_and_promises_less_without_it(self):
        path = CORPUS / "external-dependencies/all-commands-then-copy.json"
        copy = {"stage": "COPY", "access": "TRANSFER_READ"}
        for options, readings in (([], ["external-all-commands"]), (["--pedantic"], [])):
            [contract] = revision("contract", path, *options)["contracts"]
            self.assertEqual(contract["readings"], readings)
            self.assertEqual(copy in contract["attachments"][0]["after"], bool(readings))
        self.assertIn("reading: external-all-commands: ", run("contract", path).stdout)


class Contract(TestCase):
    def test_table_and_json(self):
        scenario = CORPUS / "examples/shadow-map.json"
        self.assertRegex(run("contract", scenario).stdout,
                         r"in DEPTH_STENCIL_READ_ONLY_OPTIMAL, .*\n +FRAGMENT_SHADER")
        [depth] = json.loads(run("contract", "--format", "json", scenario).stdout)["contracts"][0]["attachments"]
        self.assertIn({"stage": "FRAGMENT_SHADER", "access": "SHADER_SAMPLED_READ"}, depth["after"])
        self.assertNotIn({"stage": "COMPUTE_SHADER", "access": "SHADER_SAMPLED_READ"}, depth["after"])
        forbidden_by_layout = {"stage": "FRAGMENT_SHADER", "access": "SHADER_STORAGE_READ"}
        self.assertNotIn(forbidden_by_layout, depth["after"])
        self.assertEqual(run("contract", RACY).returncode, 1)


class WhatIf(TestCase):
    def lines(self, *lines, path=RACY):
        return run("whatif", path, input="\n".join(lines) + "\n")

    def test_an_edit_shows_what_went_and_undo_what_came_back(self):
        done = self.lines(MEND)
        self.assertEqual(done.returncode, 0)
        self.assertRegex(done.stdout, r'(?s)- race: read-after-write on "albedo".*\nrace-free\n')
        done = run("whatif", RACY, "-e", MEND, "-e", "undo")
        self.assertEqual(done.returncode, 1)
        self.assertIn('+ race: read-after-write on "albedo"', done.stdout)

    def test_a_bad_line_changes_nothing(self):
        bad = ["set dependencies[0].srcAccesMask 1", "set dependencies[9].srcAccessMask 1", "remove subpasses",
               "set dependencies[0].srcAccessMask COLOUR", "add dependencies {", "sett", "undo", "solve name"]
        done = self.lines(*bad, "diff")
        self.assertEqual((done.returncode, done.stdout, done.stderr.count("error:")), (2, "", len(bad)))

    def test_solve(self):
        self.assertIn(MEND.replace(" dep", " pDep"), self.lines("solve dependencies[0].srcAccessMask").stdout)
        self.assertIn("proved: no value", self.lines("solve dependencies[0].dstAccessMask").stdout)
        both = self.lines("set dependencies[0].srcStageMask 0",
                          "solve dependencies[0].srcStageMask dependencies[0].srcAccessMask").stdout
        self.assertIn("srcStageMask COLOR_ATTACHMENT_OUTPUT\n", both)
        overlap = self.lines("solve commands[1].overlap", path=CORPUS / "feedback/feedback-overlap.json")
        self.assertIn("set commands[1].overlap false", overlap.stdout)

    def test_ordered(self):
        question = "ordered subpasses[0] subpasses[1]"
        self.assertRegex(self.lines(question).stdout, "not safe: .*srcAccessMask leaves the write unavailable")
        self.assertRegex(self.lines(question, path=FREE).stdout, r"(?m)^safe: .*by dependency 0$")

    def test_fix_add_remove_and_save(self):
        saved = self.folder / "saved.json"
        done = self.lines("remove dependencies[0]", "fix", 'add dependencies {"dstSubpass": 1}', "tighten",
                          f"save {saved}")
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        self.assertEqual(len(json.loads(saved.read_text(encoding="utf-8"))["pDependencies"]), 3)
        self.assertEqual(run("check", saved).returncode, 0)


if __name__ == "__main__":
    unittest.main()
