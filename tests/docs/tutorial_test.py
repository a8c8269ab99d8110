"""Follows docs/tutorial.md in an empty folder, and compares what each command prints with what the page shows."""

import os
import re
import subprocess
import unittest

import programs
from harness import ROOT

PAGE = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
# Each command, and the output below it.
STEPS = [step for block in re.findall(r"^```console\n(.*?)^```$", PAGE, re.S | re.M)
         for step in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.M)]


def shows(shown, printed):
    """A line of `...` stands for any lines, and `...` within a line for any part of it."""
    pattern = "".join(r"(?:.*\n)*?" if line == "..." else ".*".join(map(re.escape, line.split("..."))) + r"\n"
                      for line in shown.splitlines())
    return re.fullmatch(pattern, printed) is not None


class Tutorial(programs.TestCase):
    def follow(self, steps, wrapper=()):
        self.assertTrue(steps)
        environment = self.environment(PATH=f"{programs.BIN}{os.pathsep}{os.environ['PATH']}")
        folder = self.folder / "empty"
        folder.mkdir()
        name, contents = re.search(r"Save it as\s+`(\S+)`:\n\n```json\n(.*?)^```$", PAGE, re.S | re.M).groups()
        (folder / name).write_text(contents, encoding="utf-8")
        status = 0
        for command, shown in steps:
            shell = [*wrapper, "sh", "-c", f"(exit {status}); {command}"]
            done = subprocess.run(shell, cwd=folder, env=environment, stdout=subprocess.PIPE,
                                  stderr=subprocess.STDOUT, encoding="utf-8", timeout=300, check=False)
            status = done.returncode
            self.assertTrue(shows(shown, done.stdout), f"\n$ {command}\n{done.stdout}\nThe page shows:\n{shown}")

    def test_the_pass(self):
        self.follow([step for step in STEPS if "vkcube" not in step[0]])
        self.assertIn("albedo", (self.folder / "empty/pass.html").read_text(encoding="utf-8"))

    def test_the_real_program(self):
        self.require_cube()
        self.follow([step for step in STEPS if "vkcube" in step[0]], wrapper=["xvfb-run", "-a"])

    def test_only_what_the_page_leaves_out_may_differ(self):
        self.assertTrue(shows("a\n...\ncall ... ends\n", "a\nb\nc\ncall 7 ends\n"))
        self.assertFalse(shows("a\ncall ... ends\n", "a\nb\ncall 7 ends\n"))
        self.assertFalse(shows("call ... ends\n", "call 7\n8 ends\n"))
        self.assertFalse(shows("", "error\n"))


if __name__ == "__main__":
    unittest.main()
