"""The commands that replace a user's file."""

import os
import resource
import unittest

from harness import FREE, RACY, TestCase, run

BASELINE = '{"passproofBaseline": 1, "races": []}'


class Rewriting(TestCase):
    def each_writer(self):
        """Gives a file in a folder of its own, and a function that has it rewritten under some name."""
        writers = [
            (RACY.read_text(), ["fix", "--in-place"]),
            (FREE.read_text().replace('"COLOR_ATTACHMENT_OUTPUT"', '"ALL_COMMANDS"'), ["tighten", "--in-place"]),
            (RACY.read_text(), ["whatif", "-e", "fix", "-e", "save"]),
            (BASELINE, ["check", RACY, "--write-baseline"]),
            ("a longer report " * 999, ["check", FREE, "--output"]),
        ]
        for number, (text, command) in enumerate(writers):
            (self.folder / str(number)).mkdir()
            yield self.write(f"{number}/file.json", text), lambda name, **options: run(*command, name, **options)

    def test_a_file_with_no_write_bit_is_refused(self):
        for path, rewrite in self.each_writer():
            before = path.read_bytes()
            path.chmod(0o444)
            done = rewrite(path)
            self.assertEqual((done.returncode, path.read_bytes()), (2, before), done.args)
            self.assertIn("read-only", done.stderr)

    def test_owner_mode_and_links_stay(self):
        for hard in (False, True):
            self.setUp()
            for path, rewrite in self.each_writer():
                before = path.read_bytes()
                owner = (1234, 2345) if os.geteuid() == 0 else (path.stat().st_uid, path.stat().st_gid)
                os.chown(path, *owner)
                path.chmod(0o640)
                link = path.with_name("link.json")
                link.symlink_to(path.name)
                if hard:
                    os.link(path, path.with_name("hard.json"))
                done = rewrite(link)
                self.assertEqual(done.returncode, 0, done)
                status = path.stat()
                self.assertEqual((status.st_uid, status.st_gid, status.st_mode & 0o777), (*owner, 0o640))
                self.assertEqual((link.is_symlink(), len(os.listdir(path.parent))), (True, 2 + hard))
                [after] = {name.read_bytes() for name in path.parent.iterdir()}
                self.assertNotEqual(after, before)
                self.assertNotIn(b"a longer report", after)

    def test_attributes_stay(self):
        path = self.write("file.json", RACY.read_bytes())
        try:
            os.setxattr(path, "user.note", b"mine")
        except OSError:
            self.skipTest("the file system has no extended attributes")
        self.assertEqual(run("fix", "--in-place", path).returncode, 0)
        self.assertEqual(os.getxattr(path, "user.note"), b"mine")

    def test_a_write_that_fails_changes_nothing(self):
        for path, rewrite in self.each_writer():
            before = path.read_bytes()
            os.link(path, path.with_name("hard.json"))
            done = rewrite(path, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50, 50)))
            self.assertEqual((done.returncode, path.read_bytes(), len(os.listdir(path.parent))), (2, before, 2))

    def test_a_link_to_a_new_file_stays(self):
        link = self.folder / "link"
        link.symlink_to("report")
        self.assertEqual(run("check", "--output", link, FREE).returncode, 0)
        self.assertIn("race-free", (self.folder / "report").read_text())


if __name__ == "__main__":
    unittest.main()
