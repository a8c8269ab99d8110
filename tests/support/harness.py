"""Runs the program under test as a user would."""

import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
CORPUS = ROOT / "corpus"
SCENARIO_FOLDERS = sorted(path for path in CORPUS.iterdir() if path.is_dir() and path.name != "traces")
PROGRAM = os.environ.get("PASSPROOF", str(ROOT / "build/bin/passproof"))
FREE = CORPUS / "examples/deferred.json"
RACY = CORPUS / "examples/deferred-broken.json"
# Every character that XML 1.0 forbids, but the surrogates, which are no text in JSON either.
NOT_XML = "".join(chr(code) for code in range(32) if chr(code) not in "\t\n\r") + "\ufffe\uffff"


def run(*arguments, **options):
    options = {"capture_output": True, "text": True, "encoding": "utf-8", **options}
    return subprocess.run([PROGRAM, *map(str, arguments)], check=False, **options)


def results(*arguments, **options):
    return json.loads(run("check", "--format", "json", *arguments, **options).stdout)["results"]


def table(path):
    heading, *rows = (line.split("\t") for line in path.read_text(encoding="utf-8").splitlines())
    return [dict(zip(heading, row)) for row in rows]


def whole_corpus():
    return table(CORPUS / "expected.tsv") + table(CORPUS / "traces.tsv")


class TestCase(unittest.TestCase):
    """Has a folder of its own."""

    maxDiff = None

    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def write(self, name, contents):
        path = self.folder / name
        if not isinstance(contents, (str, bytes)):
            contents = json.dumps(contents)
        path.write_bytes(contents if isinstance(contents, bytes) else contents.encode())
        return path
