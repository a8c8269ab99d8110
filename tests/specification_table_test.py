"""docs/specification.md cites only names and cases that exist, and cites every rule."""
import csv
import re
import subprocess
import sys
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
NAME = r"[a-z0-9]+(?:-[a-z0-9]+)*"


def read(path):
    return (ROOT / path).read_text(encoding="utf-8")


def table(name):
    return list(csv.DictReader(read(f"corpus/{name}").splitlines(), delimiter="\t", quoting=csv.QUOTE_NONE))


CASES = table("expected.tsv") + table("traces.tsv")
PAGE = read("docs/specification.md")
CITED_NAMES = set(re.findall(rf"`({NAME})`", PAGE))
RULES = set(re.findall(rf"^- \[({NAME})\]", read("docs/rules.md"), re.M))
CAUSES_AND_WARNINGS = set(re.findall(rf'\{{"({NAME})",\s*(?:true|false)', read("checker/causes.cpp")))


class SpecificationTable(unittest.TestCase):
    def test_the_page_of_rules_is_current(self):
        made = subprocess.check_output([sys.executable, "-B", ROOT / "tools/generate_rules.py"])
        self.assertEqual(read("docs/rules.md"), made.decode(), "run tools/generate_rules.py > docs/rules.md")

    def test_cited_names_exist(self):
        self.assertTrue(CITED_NAMES)
        self.assertEqual(CITED_NAMES - RULES - CAUSES_AND_WARNINGS, set())

    def test_every_rule_is_cited(self):
        self.assertTrue(RULES)
        self.assertEqual(RULES - CITED_NAMES, set())

    def test_cited_cases_exist(self):
        cited = set(re.findall(r"`([^`\s]+/[^`\s]+)`", PAGE))
        self.assertTrue(cited)
        self.assertEqual(cited - {row["case"] for row in CASES}, set())

    def test_cited_vuids_are_drawn_by_some_case(self):
        drawn = {warning for row in CASES for warning in row["warnings"].split(",")}
        self.assertEqual(set(re.findall(r"VUID-[\w-]+", PAGE)) - drawn, set())


if __name__ == "__main__":
    unittest.main()
