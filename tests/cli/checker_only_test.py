"""The build of the checker alone. `.ci/slow checker` runs this; it fails on the whole program."""

import os
import pty
import unittest
from pathlib import Path

from harness import FREE, PROGRAM, RACY, run


class CheckerOnly(unittest.TestCase):
    def test_it_says_what_it_is_and_has_no_layer(self):
        self.assertIn("checker only", run("--version").stdout)
        self.assertEqual([path.name for path in Path(PROGRAM).parent.iterdir()], ["passproof"])

    def test_a_command_that_is_left_out_says_so(self):
        for command, *rest in (["run", "--", "true"], ["confirm", FREE], ["confirm", "--list-devices"]):
            done = run(command, *rest)
            self.assertEqual((done.returncode, done.stdout), (2, ""))
            self.assertIn(f"the checker alone, which has no `{command}`", done.stderr)
        self.assertIn("which has no `confirm`", run("whatif", FREE, "-e", "confirm").stderr)
        self.assertIn("which has no `whatif --web`", run("whatif", FREE, "--web").stderr)

    def test_the_other_commands_work(self):
        for status, *arguments in ((0, "check", FREE), (1, "check", RACY), (1, "explain", RACY), (0, "fix", RACY),
                                   (0, "tighten", FREE), (0, "contract", FREE), (0, "compatible", FREE, FREE),
                                   (0, "rules"), (0, "whatif", RACY, "-e", "fix")):
            with self.subTest(arguments[0]):
                self.assertEqual(run(*arguments).returncode, status)
        self.assertEqual(run("whatif", RACY, input="fix\n").returncode, 0)

    def test_whatif_has_a_plain_prompt(self):
        ours, theirs = pty.openpty()
        self.addCleanup(os.close, ours)
        self.addCleanup(os.close, theirs)
        os.write(ours, b"fix\nquit\nquit\n")
        done = run("whatif", RACY, stdin=theirs, stdout=theirs, capture_output=False)
        self.assertEqual(done.returncode, 0)
        shown = b""
        os.write(theirs, b"END")
        while not shown.endswith(b"END"):
            shown += os.read(ours, 4096)
        self.assertEqual(shown.count(b"whatif> "), 3)


if __name__ == "__main__":
    unittest.main()
