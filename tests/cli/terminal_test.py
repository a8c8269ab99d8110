"""Progress, Ctrl-C, and output that cannot be written."""

import os
import pty
import resource
import signal
import subprocess
import unittest

from harness import CORPUS, FREE, PROGRAM, RACY, TestCase, run

COMMANDS = (["check", RACY], ["check", "--format", "sarif", RACY], ["explain", RACY], ["fix", RACY],
            ["tighten", FREE], ["contract", FREE])


class Output(TestCase):
    def assert_fails(self, arguments, cause, **options):
        with self.subTest(arguments):
            done = run(*arguments, capture_output=False, stderr=subprocess.PIPE, **options)
            self.assertEqual(done.returncode, 2)
            self.assertRegex(done.stderr, "cannot write .*" + cause)

    def test_a_full_disk_is_named(self):
        with open("/dev/full", "wb") as full:
            for arguments in (*COMMANDS, ["rules"], ["--help"]):
                self.assert_fails(arguments, "No space left", stdout=full)
        for arguments in COMMANDS:
            self.assert_fails([*arguments, "--output", "/dev/full"], "No space left")
        self.assert_fails(["check", "--write-baseline", "/dev/full", RACY], "No space left")

    def test_a_closed_pipe_is_named(self):
        reader, writer = os.pipe()
        os.close(reader)
        self.addCleanup(os.close, writer)
        for arguments in (*COMMANDS, ["whatif", "-e", "why", RACY]):
            self.assert_fails(arguments, "Broken pipe", stdout=writer)

    def test_a_write_that_fails_halfway_keeps_the_old_file(self):
        path = self.write("pass.json", RACY.read_bytes())
        self.assert_fails(["fix", "--in-place", path], "too large",
                          preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)))
        self.assertEqual((path.read_bytes(), os.listdir(self.folder)), (RACY.read_bytes(), ["pass.json"]))

    def test_no_command_writes_over_its_input(self):
        path = self.write("pass.json", FREE.read_bytes())
        for command in ("explain", "fix", "tighten", "contract"):
            self.assertIn("not overwritten", run(command, "--output", path, path).stderr)
        self.assertEqual(path.read_bytes(), FREE.read_bytes())

    def test_ci_reports_are_the_same_for_any_jobs(self):
        for form in ("sarif", "junit"):
            one, many = (run("check", "--format", form, "--jobs", jobs, CORPUS / "multiview") for jobs in (1, 5))
            self.assertEqual(one.returncode, 1)
            self.assertTrue((one.stdout, one.stderr) == (many.stdout, many.stderr))


class LongWork(TestCase):
    def start(self, *arguments):
        """Starts the program with standard error on a terminal, and waits for its line of progress."""
        screen, terminal = pty.openpty()
        self.addCleanup(os.close, screen)
        process = subprocess.Popen([PROGRAM, *map(str, arguments)], stdout=subprocess.PIPE, stderr=terminal,
                                   env={**os.environ, "TERM": "xterm"},
                                   preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
        os.close(terminal)
        self.addCleanup(process.communicate)
        self.addCleanup(process.kill)
        return process, screen

    @staticmethod
    def read_until(screen, text):
        seen = b""
        while text not in seen:
            seen += os.read(screen, 4096)
        return seen

    def test_progress_shows_and_is_removed(self):
        # A pipe keeps the program at work for as long as the test likes.
        pipe = self.folder / "pass.json"
        os.mkfifo(pipe)
        process, screen = self.start("check", pipe)
        self.read_until(screen, b" s] reading")
        pipe.write_bytes(FREE.read_bytes())
        self.assertIn(b"race-free", process.stdout.read())
        self.assertEqual(process.wait(), 0)
        self.assertTrue(os.read(screen, 1 << 16).endswith(b"\r\x1b[K"))

    def test_ctrl_c_ends_a_check_and_keeps_the_old_report(self):
        # Nothing reads the second query, so the check cannot finish.
        report = self.write("report.txt", "old")
        os.mkfifo(self.folder / "deferred.smt2")
        process, screen = self.start("check", "--jobs", 1, "--emit-smt2", self.folder, "-o", report, RACY, FREE)
        self.read_until(screen, b"checking 2 of 2")
        process.send_signal(signal.SIGINT)
        self.assertEqual(process.wait(), -signal.SIGINT)
        self.assertEqual(report.read_text(encoding="utf-8"), "old")

    def test_the_time_out_bounds_a_contract(self):
        done = run("contract", "--timeout", "1e-9", FREE)
        self.assertEqual(done.returncode, 3)
        self.assertIn("[timeout]", done.stderr)


if __name__ == "__main__":
    unittest.main()
