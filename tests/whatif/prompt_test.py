"""The lines of `passproof whatif`, from a script and at a terminal."""

import json
import os
import pty
import select
import signal
import subprocess
import termios
import time
import unittest

from harness import FREE, PROGRAM, RACY, TestCase, results, run
from trace_builder import Trace

CURE = "dependencies[0].srcAccessMask += COLOR_ATTACHMENT_WRITE"


def whatif(path, *lines):
    return run("whatif", path, *(word for line in lines for word in ("-e", line)))


class Lines(TestCase):
    def test_flags_are_added_and_removed(self):
        for line in (CURE, "set " + CURE, CURE.replace(" ", ""), "dependencies[0].srcAccessMask += 0x100",
                     "dependencies[0].srcAccessMask += VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT | MEMORY_WRITE"):
            self.assertEqual(whatif(RACY, line).returncode, 0, line)
        self.assertEqual(whatif(FREE, CURE.replace("+", "-")).returncode, 1)
        self.assertIn("nothing to change", whatif(FREE, CURE).stdout)

    def test_undo_takes_back_one_line_even_if_that_changed_nothing(self):
        self.assertEqual(whatif(RACY, CURE, 'set attachments[1].name "albedo"', "undo").returncode, 0)

    def test_flags_keep_their_form(self):
        source = json.loads(RACY.read_text())
        for old, new in ((1024, "1152"), (["ALL_GRAPHICS"], '["ALL_GRAPHICS", "FRAGMENT_SHADER"]'),
                         ("VK_PIPELINE_STAGE_ALL_GRAPHICS_BIT", "_BIT | VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT")):
            source["pDependencies"][0]["srcStageMask"] = old
            path = "dependencies[0].srcStageMask"
            done = whatif(self.write("a.json", source), path + " += FRAGMENT_SHADER", "show " + path)
            self.assertIn(new, done.stdout)

    def test_a_name_stands_for_an_index(self):
        for path in ("attachments.albedo", "attachments[albedo]", 'pAttachments["albedo"]'):
            self.assertEqual(whatif(RACY, f"show {path}.format").stdout, '"R8G8B8A8_UNORM"\n')
        done = whatif(FREE, 'add dependencies.swapchain {"srcSubpass": "gbuffer", "dstSubpass": "lighting"}',
                      "set subpasses.lighting.inputAttachments[0].attachment normal", "diff")
        self.assertIn('{"srcSubpass": 0, "dstSubpass": 1}', done.stdout)
        self.assertRegex(done.stdout, r'\+ +{"attachment": 2, ')
        for question in ("ordered gbuffer lighting", 'ordered subpasses.gbuffer "lighting"'):
            self.assertEqual(whatif(RACY, question).stdout,
                             whatif(RACY, "ordered subpasses[0] subpasses[1]").stdout)
        self.assertIn("by dependency 0", whatif(FREE, "ordered commands[1] commands[3]").stdout)
        self.assertIn("srcAccessMask", whatif(FREE, "solve dependencies.swapchain.srcAccessMask").stdout)

    def test_a_bad_line_says_why(self):
        for line, words in (("remove attachments.albido", 'did you mean "albedo"'), (CURE + "S", "did you mean"),
                            ("attachments[0].loadOp += LOAD", "no mask"),
                            ("dependencies[0].srcStageMask +=", "value"),
                            ("ordered gbuffer lightning", '"lighting"'), ("accept", "nothing to accept"),
                            ("set dependencies[0].dstSubpass nowhere", '"nowhere"'), ("redo", "nothing to redo")):
            done = whatif(RACY, line, "diff")
            self.assertEqual((done.returncode, done.stdout), (2, ""), line)
            self.assertIn(words, done.stderr)
        self.assertIn("several", whatif(RACY, "set attachments[0].name albedo", "show attachments.albedo").stderr)

    def test_a_preview_changes_nothing_until_it_is_accepted(self):
        done = whatif(RACY, "preview fix")
        self.assertEqual(done.returncode, 1)
        self.assertRegex(done.stdout, r'\n\+ +"srcAccessMask": "COLOR_ATTACHMENT_WRITE"')
        self.assertEqual(whatif(RACY, "preview fix", "accept", "undo", "redo").returncode, 0)
        self.assertEqual(whatif(RACY, "preview fix", "remove dependencies[2]", "accept").returncode, 2)

    def test_a_race_of_a_trace_is_opened(self):
        calls = Trace()
        buffer = calls.buffer()
        commands = calls.begin()
        calls.fill(buffer)
        calls.fill(buffer)
        calls.end()
        calls.submit(commands)
        trace = self.write("trace.jsonl", calls.text())
        self.assertEqual(whatif(trace, "why").returncode, 1)
        self.assertEqual(whatif(trace, "fix", f"save {self.folder / 'race.json'}").returncode, 0)
        self.assertEqual(results(self.folder / "race.json")[0]["verdict"], "race-free")
        self.assertEqual(whatif(trace, "fix", "save").returncode, 2)
        self.assertEqual(trace.read_text(), calls.text())
        self.assertIn("--race is for a trace", run("whatif", RACY, "--race", 1, "-e", "why").stderr)


class Terminal(TestCase):
    def start(self, path=RACY):
        self.main, self.side = pty.openpty()
        self.addCleanup(os.close, self.main)
        self.addCleanup(os.close, self.side)
        self.process = subprocess.Popen([PROGRAM, "whatif", path], stdin=self.side, stdout=self.side,
                                        stderr=self.side, env={"TERM": "xterm", "HOME": str(self.folder)},
                                        start_new_session=True)  # libedit passes a signal on to its whole group.
        self.addCleanup(self.process.wait)
        self.addCleanup(self.process.kill)
        self.answer_to("")

    def answer_to(self, keys, end="whatif> "):
        os.write(self.main, keys.encode())
        text = ""
        while not (text.endswith(end) and ("\n" in text or end != "whatif> ")):
            self.assertTrue(select.select([self.main], [], [], 60)[0], text)
            text += os.read(self.main, 4096).decode()
        # Keys that come before the line editor has the terminal would be the terminal's to act on.
        while termios.tcgetattr(self.side)[3] & termios.ICANON:
            time.sleep(0.01)
        return text

    def test_tab_completes_commands_paths_names_and_flags(self):
        self.start()
        self.assertIn("\nrace-free", self.answer_to("se\tdependencies[0].srcAc\t color_attachment_w\t\n"))
        self.assertIn("+ race", self.answer_to("dep\t[0].srcAc\t -= VK_ACCESS_2_COLOR_ATTACHMENT_W\t\n"))
        self.assertIn('"R8G8B8A8_UNORM"', self.answer_to("sho\tatt\t.alb\t.for\t\n"))
        self.assertIn("not safe", self.answer_to("ord\tgb\t lig\t\n"))

    def test_ctrl_c_clears_the_line(self):
        self.start()
        self.answer_to("nonsense", "nonsense")
        time.sleep(0.2)
        self.process.send_signal(signal.SIGINT)
        self.answer_to("")
        self.assertIn("\nrace-free", self.answer_to(CURE + "\n"))

    def test_quit_warns_once_and_history_lasts(self):
        self.start()
        self.answer_to(CURE + "\n")
        self.assertIn("unsaved edits", self.answer_to("quit\n"))
        os.write(self.main, b"\x04")
        self.assertEqual(self.process.wait(60), 0)
        self.start()
        self.assertIn("\nrace-free", self.answer_to("\x10\x10\n"))
        self.answer_to("undo\n")
        os.write(self.main, b"quit\n")
        self.assertEqual(self.process.wait(60), 1)

    def test_save_leaves_a_change_on_disk_alone(self):
        path = self.write("a.json", RACY.read_bytes())
        self.start(path)
        self.answer_to(CURE + "\n")
        path.write_text("// mine\n" + RACY.read_text())
        self.assertIn("has changed on disk", self.answer_to("save\n"))
        self.assertTrue(path.read_text().startswith("// mine"))
        self.assertIn("+ race", self.answer_to("reload\n"))


if __name__ == "__main__":
    unittest.main()
