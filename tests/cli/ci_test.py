"""SARIF, JUnit and baselines."""

import json
import re
import shutil
import unittest
from xml.etree import ElementTree

from harness import CORPUS, FREE, NOT_XML, RACY, ROOT, TestCase, results, run, whole_corpus

NASTY = 'a\x1b<b>&"]]>{0}[x](http://x)\uffff'


def access(buffer, kind, **more):
    return {"cmd": "access", "buffer": buffer, "stage": "COMPUTE_SHADER", "access": "SHADER_STORAGE_" + kind,
            **more}


def scenario(*commands):
    return {"passproof": 1, "buffers": {"a": {"size": 64}, "b": {"size": 64}}, "commands": commands}


RACE_ON_A = (access("a", "WRITE"), access("a", "READ"))
RACE_ON_B = (access("b", "WRITE"), access("b", "READ"))
NOT_MODELLED = {"cmd": "pipelineBarrier", "pNext": {"sType": 1000999123}}


def sarif(*arguments, **options):
    [log] = json.loads(run("check", "--format", "sarif", *arguments, **options).stdout)["runs"]
    return log


def junit(*arguments):
    return ElementTree.fromstring(run("check", "--format", "junit", *arguments).stdout)


def nasty_pass():
    contents = json.loads(RACY.read_text(encoding="utf-8"))
    contents["name"] = contents["pAttachments"][1]["name"] = NASTY
    return contents


class Sarif(TestCase):
    def test_a_race_has_its_rule_line_and_accesses(self):
        log = sarif(RACY.name, cwd=RACY.parent)
        for finding, race in zip(log["results"], results(RACY)[0]["races"]):
            self.assertEqual((finding["ruleId"], finding["level"]), (race["rule"], "error"))
            place = finding["locations"][0]["physicalLocation"]
            self.assertEqual(place["artifactLocation"]["uri"], RACY.name)
            self.assertEqual(place["region"], {"startLine": race["line"], "startColumn": race["column"]})
            lines = [one["physicalLocation"]["region"]["startLine"] for one in finding["relatedLocations"]]
            self.assertEqual(lines, [race["first"]["line"], race["second"]["line"]])
            self.assertIn(race["help"][0], finding["message"]["text"])
        self.assertGreater(len(log["results"]), 1)

    def test_every_finding_of_the_corpus_has_a_rule_and_its_own_fingerprint(self):
        log = sarif("--engine", "graph", CORPUS)
        rules = log["tool"]["driver"]["rules"]
        seen = set()
        for finding in log["results"]:
            rule = rules[finding["ruleIndex"]]
            self.assertEqual(rule["id"], finding["ruleId"])
            self.assertIn(" ", rule["fullDescription"]["text"])
            seen.add((finding["locations"][0]["physicalLocation"]["artifactLocation"]["index"],
                      finding["partialFingerprints"]["primaryLocationLineHash"]))
            self.assertEqual(len(set(finding["partialFingerprints"].values())), 1)
            self.assertFalse({"baselineState", "suppressions"} & set(finding))
        self.assertEqual(len(seen), len(log["results"]))
        self.assertEqual(len(seen), sum(len(one[kind]) for one in results("--engine", "graph", CORPUS)
                                        for kind in ("races", "warnings", "unknowns", "errors")))
        self.assertFalse(log["invocations"][0]["executionSuccessful"])

    def test_fingerprints_survive_moved_commands(self):
        def fingerprints(*commands):
            log = sarif(self.write("s.json", json.dumps(scenario(*commands), indent=1)))
            return {finding["partialFingerprints"]["passproof/v1"] for finding in log["results"]}
        self.assertLess(fingerprints(*RACE_ON_A), fingerprints(*RACE_ON_B, *RACE_ON_A))

    def test_names_stay_text(self):
        self.write("é #1.json", nasty_pass())
        finding = sarif("./é #1.json", cwd=self.folder)["results"][0]
        place = finding["locations"][0]["physicalLocation"]
        self.assertEqual(place["artifactLocation"]["uri"], "%C3%A9%20%231.json")
        self.assertIn("{{0}}[x] (http", finding["message"]["text"])


class JUnit(TestCase):
    def test_only_a_proof_passes(self):
        suites = junit("--engine", "graph", CORPUS)
        kinds = {"race-free": ("system-out", None), "race": ("failure", "race"), "unknown": ("error", "unknown"),
                 "invalid": ("error", "invalid")}
        expected = [kinds[one["verdict"]] for one in results("--engine", "graph", CORPUS)]
        self.assertEqual([(case[0].tag, case[0].get("type")) for case in suites.iter("testcase")], expected)
        self.assertEqual(int(suites.get("tests")), len(whole_corpus()))
        self.assertEqual(int(suites.get("failures")), expected.count(kinds["race"]))
        self.assertEqual(sum(int(suite.get("errors")) for suite in suites), len(suites.findall(".//error")))

    def test_strict_fails_on_a_warning(self):
        arguments = ("--allow", "not-available", RACY)
        self.assertEqual(junit(*arguments).get("failures"), "0")
        self.assertEqual(junit("--strict", *arguments).get("failures"), "1")

    def test_names_stay_text(self):
        [case] = junit(self.write("<&>.json", nasty_pass())).iter("testcase")
        self.assertIn('<b>&"]]>', case.get("name"))
        self.assertIn('<b>&"]]>', case.find("failure").text)

    def test_no_character_makes_it_ill_formed(self):
        contents = nasty_pass()
        contents["name"] = contents["pAttachments"][1]["name"] = NOT_XML + "[[ATTACHMENT|x]]"
        # The name of a file may hold bytes that are no UTF-8, such as those of a surrogate.
        odd = self.write(NOT_XML[1:] + "\udced\udca0\udc80.json", contents)
        valid, invalid = junit(odd, self.write("invalid.json", {**contents, NOT_XML: 1})).iter("testcase")
        self.assertIn("\\u001f\\ufffe\\uffff", valid.get("name"))
        self.assertNotIn("[[ATTACHMENT|", valid.find("failure").text)
        self.assertEqual(invalid[0].get("type"), "invalid")

    def test_each_case_has_its_own_name(self):
        free, racy = (json.loads(path.read_text(encoding="utf-8")) for path in (FREE, RACY))
        path = self.write("passes.json", [{**free, "name": "main"}, {**racy, "name": "main"},
                                          {**free, "name": "main (2)"}, {**free, "name": "main"},
                                          {**free, "name": "\x01"}, {**free, "name": "\\u0001"}])
        self.assertEqual([(case.get("name"), case[0].tag) for case in junit(path).iter("testcase")],
                         [("main", "system-out"), ("main (3)", "failure"), ("main (2)", "system-out"),
                          ("main (4)", "system-out"), ("\\u0001", "system-out"), ("\\u0001 (2)", "system-out")])


class Recipes(TestCase):
    """The commands in docs/ci.md, on a project with an accepted race."""

    def setUp(self):
        super().setUp()
        (self.folder / "passes").mkdir()
        self.write("passes/old.json", scenario(*RACE_ON_A))
        run("check", "--write-baseline", "races.json", "passes", cwd=self.folder)

    def follow(self, heading, member):
        """The status of the recipe's command, and the file that it uploads."""
        page = (ROOT / "docs/ci.md").read_text(encoding="utf-8")
        recipe = page.split(f"\n## {heading}\n")[1].split("```")[1]
        done = run(*re.search(r"/passproof (check .*)", recipe)[1].split(), cwd=self.folder)
        uploaded = self.folder / re.search(rf"{member}: (\S+)", recipe)[1]
        return done.returncode, uploaded.read_text(encoding="utf-8")

    def alerts(self):
        status, text = self.follow("GitHub", "sarif_file")
        return status, [(one["locations"][0]["physicalLocation"]["artifactLocation"]["uri"], one["ruleId"])
                        for one in json.loads(text)["runs"][0]["results"]]

    def test_github_gets_an_alert_only_for_what_is_not_accepted(self):
        self.assertEqual(self.alerts(), (0, []))
        self.write("passes/new.json", scenario(*RACE_ON_B, NOT_MODELLED))
        self.assertEqual(self.alerts(), (1, [("passes/new.json", "no-dependency"),
                                             ("passes/new.json", "not-modelled")]))

    def test_gitlab_fails_only_a_new_race(self):
        self.assertEqual(self.follow("GitLab", "junit")[0], 0)
        self.write("passes/new.json", scenario(*RACE_ON_B))
        status, text = self.follow("GitLab", "junit")
        cases = {case.get("file"): case[0].tag for case in ElementTree.fromstring(text).iter("testcase")}
        self.assertEqual((status, cases), (1, {"passes/new.json": "failure", "passes/old.json": "skipped"}))


class Baseline(TestCase):
    def setUp(self):
        super().setUp()
        self.baseline = self.folder / "baseline.json"
        self.input = self.write("frame.json", scenario(*RACE_ON_A))
        self.assertEqual(run("check", "--write-baseline", self.baseline, self.input).returncode, 0)

    def check(self, *commands, options=()):
        self.write("frame.json", json.dumps(scenario(*commands), indent=3))
        return run("check", "--baseline", self.baseline, *options, self.input)

    def entries(self):
        return json.loads(self.baseline.read_text(encoding="utf-8"))["races"]

    def test_version_1_stays_as_it_is(self):
        self.assertEqual(json.loads(self.baseline.read_text(encoding="utf-8")), {
            "passproofBaseline": 1,
            "races": [{"file": "frame.json", "rule": "no-dependency", "hazard": "read-after-write",
                       "resource": "a", "pairs": ["access SHADER_STORAGE_WRITE at COMPUTE_SHADER -> "
                                                  "access SHADER_STORAGE_READ at COMPUTE_SHADER"]}]})

    def test_an_accepted_race_passes_but_is_no_proof(self):
        done = self.check(access("b", "READ"), *RACE_ON_A, options=["--strict"])
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        self.assertIn('accepted: read-after-write on "a"', done.stdout)
        self.assertNotRegex(done.stdout, "race-free|proved")
        [result] = results("--baseline", self.baseline, self.input)
        self.assertEqual((result["verdict"], result["races"][0]["accepted"]), ("race", True))
        self.assertNotIn("proved", result)
        self.assertEqual(len(junit("--baseline", self.baseline, self.input).findall(".//skipped")), 1)

    def test_a_new_race_fails(self):
        done = self.check(*RACE_ON_B, *RACE_ON_A)
        self.assertEqual(done.returncode, 1)
        self.assertIn('race: read-after-write on "b"', done.stdout)
        self.assertNotIn('race: read-after-write on "a"', done.stdout)
        self.assertEqual([(one["baselineState"], len(one["suppressions"]))
                          for one in sarif("--baseline", self.baseline, self.input)["results"]],
                         [("new", 0), ("unchanged", 1)])

    def test_every_sarif_result_has_a_baseline_state(self):
        log = sarif("--baseline", self.baseline, self.input, self.write("unknown.json", scenario(NOT_MODELLED)),
                    self.write("invalid.json", scenario({"cmd": "drow"})), "--allow", "not-available", RACY)
        self.assertLessEqual({"no-dependency", "not-modelled", "invalid-input", "not-available"},
                             {one["ruleId"] for one in log["results"]})
        states = [(one["baselineState"], len(one["suppressions"])) for one in log["results"]]
        self.assertEqual(states, [("unchanged", 1)] + [("new", 0)] * (len(states) - 1))

    def test_a_new_pair_of_an_old_race_fails(self):
        done = self.check(*RACE_ON_A, access("a", "READ", stage="VERTEX_SHADER"))
        self.assertEqual(done.returncode, 1)
        self.assertRegex(done.stderr, "new pair: .*VERTEX_SHADER")

    def test_it_excuses_nothing_unknown(self):
        self.assertEqual(self.check(*RACE_ON_A, NOT_MODELLED).returncode, 3)

    def test_it_tells_of_an_entry_that_is_no_longer_needed(self):
        done = self.check(access("a", "READ"))
        self.assertEqual(done.returncode, 0)
        self.assertRegex(done.stderr, r'baseline.json:4:5: note: .*"a".*no longer needed')
        for unsure in (self.check({"cmd": "drow"}), self.check(*RACE_ON_A, options=["--timeout", "1e-9"]),
                       run("check", "--baseline", self.baseline, FREE)):
            self.assertNotIn("no longer needed", unsure.stderr)

    def test_an_entry_follows_a_moved_file_but_not_a_copy(self):
        copy = shutil.copy(self.input, self.folder / "copy.json")
        self.assertEqual(run("check", "--baseline", self.baseline, copy).returncode, 1)
        self.input.unlink()
        self.assertEqual(run("check", "--baseline", self.baseline, copy).returncode, 0)
        second = self.write("second.json", scenario(*RACE_ON_A))
        self.assertEqual(run("check", "--baseline", self.baseline, copy, second).returncode, 1)

    def test_it_may_lie_in_the_folder_that_is_checked(self):
        self.write("other.json", scenario(*RACE_ON_A[:1]))
        done = run("check", "--baseline", "baseline.json", ".", cwd=self.folder)
        self.assertEqual((done.returncode, done.stderr), (0, ""))

    def test_writing_keeps_reasons_and_other_files_and_drops_what_is_gone(self):
        entry = {**self.entries()[0], "reason": "ticket 7"}
        self.write("baseline.json", {"passproofBaseline": 1, "races": [entry]})
        other = self.write("other.json", scenario(*RACE_ON_B))
        run("check", "--write-baseline", self.baseline, other)
        run("check", "--write-baseline", self.baseline, self.input)
        self.assertEqual([(one["file"], one.get("reason")) for one in self.entries()],
                         [("frame.json", "ticket 7"), ("other.json", None)])
        self.write("other.json", FREE.read_bytes())
        run("check", "--write-baseline", self.baseline, self.folder)
        self.assertEqual([one["file"] for one in self.entries()], ["frame.json"])

    def test_it_accepts_the_whole_corpus_for_either_engine(self):
        run("check", "--engine", "graph", "--write-baseline", self.baseline, CORPUS)
        checked = results("--engine", "smt", "--baseline", self.baseline, CORPUS)
        races = [race for one in checked for race in one["races"] + one["unknowns"] if "hazard" in race]
        self.assertEqual(sum(race.get("accepted", False) for race in races), len(races))
        self.assertEqual(len(races) + 1, len(self.entries()))

    def test_odd_names_come_back(self):
        path = self.write("é\x1b.json", nasty_pass())
        run("check", "--write-baseline", self.baseline, path)
        self.assertEqual(run("check", "--baseline", self.baseline, path).returncode, 0)

    def test_no_other_file_is_overwritten(self):
        before = self.input.read_bytes(), self.baseline.read_bytes()
        for options in (["--write-baseline", self.input], ["--baseline", self.baseline, "-o", self.baseline]):
            done = run("check", *options, self.input)
            self.assertEqual(done.returncode, 2)
            self.assertIn("not overwritten", done.stderr)
        self.assertEqual((self.input.read_bytes(), self.baseline.read_bytes()), before)

    def test_a_bad_baseline_is_named(self):
        entry = self.entries()[0]
        for contents, cause in (({"passproofBaseline": 2}, "version 1, not 2"), ("{", "baseline.json:1:"),
                                ({"passproofBaseline": 1, "races": [{**entry, "rules": ""}]}, "unknown member"),
                                ({"passproofBaseline": 1, "races": [{**entry, "pairs": []}]}, "pairs")):
            self.write("baseline.json", contents)
            done = self.check(*RACE_ON_A)
            self.assertEqual(done.returncode, 2)
            self.assertIn(cause, done.stderr)
        self.baseline.unlink()
        self.assertIn("No such file", self.check(*RACE_ON_A).stderr)


if __name__ == "__main__":
    unittest.main()
