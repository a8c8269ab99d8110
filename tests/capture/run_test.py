"""`passproof run` and the program that it starts."""

import json
import os
import resource
import signal
import subprocess
import time
import unittest

import harness
import programs
from programs import BIN, MOCK, VULKAN_PROGRAM, calls


def verdicts(results):
    return [result["verdict"] for result in results]


class Usage(programs.TestCase):
    def refused(self, message, *arguments):
        done = harness.run("run", *arguments, env=self.environment(), cwd=self.folder)
        self.assertEqual((done.returncode, done.stdout), (2, ""))
        self.assertIn(message, done.stderr)

    def test_messages(self):
        self.write("game", "")
        self.refused("name the program to run")
        self.refused("cannot run no-such-game: it is not on the PATH", "--", "no-such-game")
        self.refused("try ./game", "--", "game")
        self.refused("cannot run ./game: Permission denied", "--", "./game")
        self.refused("true made no Vulkan device", "--", "true")
        self.refused("sh exited with status 7", "--", "sh", "-c", "exit 7")

    def test_options_are_refused_before_the_program_runs(self):
        for message, *options in (
            ("No such file", "--save", "absent/trace.jsonl"),
            ("No such file", "--output", "absent/report"),
            ("it is a folder", "--save", "tmp"),
            ("the same file", "--save", "one", "--output", "./one"),
            ("cannot be read", "--baseline", "absent.json"),
            ("the same file", "--save", "one", "--write-baseline", "one"),
            ("needs the name", "--save", ""),
            ("above 0", "--frames", "0"),
            ("no cause", "--allow", "everything"),
        ):
            with self.subTest(options):
                self.refused(message, *options, "--", "touch", "ran")
                self.assertFalse((self.folder / "ran").exists())

    def test_the_program_gets_its_words_streams_and_signals(self):
        script = 'printf "<%s>" "$@"; cat; grep -E "SigBlk|SigIgn" /proc/self/status; "$0" barriers free'
        words = ["sh", "-c", script, VULKAN_PROGRAM, "--format", "--", "", "[a,b]", "++"]
        environment = self.environment()
        alone = subprocess.run(words, input="typed", env=environment, capture_output=True, text=True, check=True)
        done = harness.run("run", "--", *words, input="typed", env=environment)
        self.assertEqual(done.returncode, 0, done.stderr)
        # posix_spawn leaves the C library's two private signals ignored.
        shown = done.stdout.replace("SigIgn:\t000000018", "SigIgn:\t000000000")
        self.assertEqual(shown[: len(alone.stdout)], alone.stdout)

    def test_json_has_standard_output_to_itself(self):
        done, results = self.run_json("sh", "-c", 'echo chatter; "$0" barriers racy', VULKAN_PROGRAM)
        self.assertIn("chatter", done.stderr)
        self.assertEqual((verdicts(results), results[0]["file"]), (["race"], "sh.trace"))
        self.assertEqual(list((self.folder / "tmp").iterdir()), [])

    def test_the_program_behind_a_wrapper_gives_the_name(self):
        wrappers = ["env", "-u", "HOME", "A=1", "nice", "-n", "1", "timeout", "-k5", "--signal", "TERM", "60"]
        for command in ([*wrappers, VULKAN_PROGRAM], ["/usr/bin/env", "-S", "A=1 stdbuf -oL", VULKAN_PROGRAM]):
            done, [result] = self.run_json(*command, "barriers", "free")
            self.assertEqual(result["file"], "vulkan_program.trace")
            self.assertIn("vulkan_program exited with status 0", done.stderr)

    def test_a_process_that_gives_its_device_no_work(self):
        done, results = self.run_json("sh", "-c", '"$0" idle; "$0" barriers free', VULKAN_PROGRAM)
        self.assertEqual((verdicts(results), done.returncode), (["race-free"], 0))
        self.assertIn("gave it no work", done.stderr)
        self.assertEqual(harness.run("run", "--", VULKAN_PROGRAM, "idle", env=self.environment()).returncode, 2)

    def test_save_keeps_links_and_refuses_a_read_only_file(self):
        trace = self.write("trace.jsonl", "older")
        os.link(trace, self.folder / "hard.jsonl")
        self.run_json(VULKAN_PROGRAM, "barriers", "free", options=["--save", trace])
        self.assertEqual(verdicts(harness.results(self.folder / "hard.jsonl")), ["race-free"])
        trace.chmod(0o444)
        self.refused("read-only", "--save", trace, "--", "true")

    def test_save(self):
        trace = self.write("trace.jsonl", "older")
        self.run_json(VULKAN_PROGRAM, "barriers", "free", options=["--save", trace])
        self.assertEqual(harness.run("run", "--save", trace, "--", "true").returncode, 2)
        self.assertEqual(verdicts(harness.results(trace)), ["race-free"])

    def test_baseline(self):
        def status(option, feature):
            command = ["run", option, "baseline.json", "--", VULKAN_PROGRAM, feature, "racy"]
            return harness.run(*command, env=self.environment(), cwd=self.folder).returncode

        self.assertEqual(status("--write-baseline", "barriers"), 0)
        self.assertIn('"vulkan_program.trace"', (self.folder / "baseline.json").read_text())
        self.assertEqual((status("--baseline", "barriers"), status("--baseline", "draws")), (0, 1))

    def test_each_process_has_a_result(self):
        kept = self.write("trace-2.jsonl", "the user's")
        script = '"$0" barriers free; "$0" barriers racy'
        options = ["--save", self.folder / "trace.jsonl"]
        done, results = self.run_json("sh", "-c", script, VULKAN_PROGRAM, options=options)
        self.assertEqual((verdicts(results), done.returncode), (["race-free", "race"], 1))
        self.assertEqual([os.path.basename(one["file"]) for one in results], ["trace.jsonl", "trace-3.jsonl"])
        self.assertEqual(kept.read_text(), "the user's")

    def test_threads_and_instances(self):
        self.assertEqual(verdicts(self.run_json(VULKAN_PROGRAM, "threads")[1]), ["race-free"])
        self.assertEqual(verdicts(self.run_json(VULKAN_PROGRAM, "instances")[1]), ["race"])

    def test_it_runs_from_where_it_is_installed(self):
        prefix = self.folder / "first"
        for part in ("cli", "capture"):
            script = BIN.parent / part / "cmake_install.cmake"
            command = ["cmake", f"-DCMAKE_INSTALL_PREFIX={prefix}", "-P", script]
            subprocess.run(command, check=True, capture_output=True)
        moved = prefix.rename(self.folder / "moved é")
        command = [moved / "bin/passproof", "run", "--", VULKAN_PROGRAM, "barriers", "racy"]
        self.assertEqual(subprocess.run(command, env=self.environment(), capture_output=True).returncode, 1)
        next(moved.rglob("VkLayer*.json")).unlink()
        done = subprocess.run(command, env=self.environment(), capture_output=True, text=True)
        self.assertEqual(done.returncode, 2)
        self.assertIn("the capture layer is missing", done.stderr)

    def test_beside_the_users_layers(self):
        for variable in ("VK_LAYER_PATH", "VK_ADD_LAYER_PATH"):
            with self.subTest(variable):
                done, results = self.run_json(
                    VULKAN_PROGRAM,
                    "barriers",
                    "racy",
                    VK_INSTANCE_LAYERS="VK_LAYER_USER_validation",
                    VK_KHRONOS_VALIDATION_VALIDATE_SYNC="true",
                    **{variable: self.validation_folder()},
                )
                self.assertEqual(verdicts(results), ["race"])
                self.assertIn("SYNC-HAZARD-READ-AFTER-WRITE", done.stderr)


class Endings(programs.TestCase):
    def start(self, *command):
        process = subprocess.Popen(
            [harness.PROGRAM, "run", "--format", "json", "--", *command],
            env=self.environment(),
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        self.addCleanup(process.communicate)
        self.addCleanup(process.kill)
        self.await_line(process, "ready")
        return process

    def await_line(self, process, text):
        self.assertTrue(any(text in line for line in process.stderr), text)

    def finish(self, process, message):
        report, errors = process.stdout.read(), process.stderr.read()
        self.assertIn(message, errors)
        self.assertEqual((verdicts(json.loads(report)["results"]), process.wait()), (["race"], 1))

    def test_a_crash(self):
        for number in (signal.SIGSEGV, signal.SIGKILL):
            done, results = self.run_json(VULKAN_PROGRAM, "crash", int(number))
            self.assertIn(f"was killed by {number.name}", done.stderr)
            self.assertEqual((verdicts(results), done.returncode), (["race"], 1))

    def test_a_failure_is_a_warning(self):
        command = ["sh", "-c", '"$0" barriers free; exit 5', VULKAN_PROGRAM]
        done, [result] = self.run_json(*command)
        self.assertEqual((result["verdict"], done.returncode), ("race-free", 0))
        self.assertIn("program-ended", [warning["rule"] for warning in result["warnings"]])
        self.assertEqual(self.run_json(*command, options=["--strict"])[0].returncode, 1)

    def test_an_interrupt(self):
        for send, number in ((os.killpg, signal.SIGINT), (os.kill, signal.SIGINT), (os.kill, signal.SIGTERM)):
            process = self.start(VULKAN_PROGRAM, "hang")
            send(process.pid, number)
            self.finish(process, f"was interrupted by {number.name}")

    def test_a_second_interrupt_kills(self):
        process = self.start(VULKAN_PROGRAM, "hang", "stubborn")
        process.send_signal(signal.SIGINT)
        self.await_line(process, "ignored")
        time.sleep(0.3)
        process.send_signal(signal.SIGINT)
        self.finish(process, "was interrupted")

    def test_a_child_that_outlives_its_launcher(self):
        script = 'mkfifo "$1"; "$0" hang > "$1" & head -n 1 "$1"'
        process = self.start("sh", "-c", script, VULKAN_PROGRAM, self.folder / "pipe")
        self.await_line(process, "waiting for process")
        process.terminate()
        self.finish(process, "was interrupted")

    def test_no_trace_is_left_when_passproof_is_killed(self):
        process = self.start(VULKAN_PROGRAM, "hang")
        self.assertTrue(any((self.folder / "tmp").iterdir()))
        os.killpg(process.pid, signal.SIGKILL)
        deadline = time.monotonic() + 30
        while any((self.folder / "tmp").iterdir()) and time.monotonic() < deadline:
            time.sleep(0.02)
        self.assertEqual(list((self.folder / "tmp").iterdir()), [])

    def test_an_interrupted_confirm_leaves_no_folder(self):
        for send, number in ((os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)):
            with subprocess.Popen(
                [harness.PROGRAM, "confirm", "--runs", "1000000", harness.FREE],
                env=self.environment(),
                start_new_session=True,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            ) as process:
                while process.poll() is None and not any((self.folder / "tmp").iterdir()):
                    time.sleep(0.005)
                send(process.pid, number)
                self.assertEqual((process.wait(), list((self.folder / "tmp").iterdir())), (-number, []))

    def test_a_trace_that_cannot_be_written_is_no_proof(self):
        done = harness.run(
            *("run", "--", VULKAN_PROGRAM, "frames", "5"),
            env=self.environment(MOCK),
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6)),
        )
        self.assertIn("exited with status 0", done.stderr)
        self.assertIn("recording stopped before the program did: File too large", done.stdout)
        self.assertEqual(done.returncode, 3)


class Cube(programs.TestCase):
    def cube(self, *arguments, options=()):
        self.require_cube()
        trace = self.folder / "cube.jsonl"
        done, results = self.run_json("xvfb-run", "-a", "vkcube", *arguments, options=["--save", trace, *options])
        self.assertEqual((verdicts(results), done.returncode), (["race-free"], 0), results)
        return done.stderr, len(calls(trace, "vkQueuePresentKHR"))

    def test_to_its_end(self):
        errors, frames = self.cube("--c", "10")
        self.assertIn("exited with status 0", errors)
        self.assertEqual(frames, 10)

    def test_frames(self):
        errors, frames = self.cube(options=["--frames", "7"])
        self.assertIn("was ended after its last frame", errors)
        self.assertEqual(frames, 7)

    def with_frames(self, *command):
        self.require_cube()
        done, results = self.run_json("xvfb-run", "-a", *command, options=["--frames", "3"])
        self.assertEqual((set(verdicts(results)), done.returncode), ({"race-free"}, 0), done.stderr)
        return done.stderr, len(results)

    def test_frames_let_a_script_go_on(self):
        self.assertEqual(self.with_frames("sh", "-c", "vkcube; vkcube --width 90; true")[1], 2)

    def test_frames_end_what_starts_the_same_command_again(self):
        errors, _ = self.with_frames("sh", "-c", "for try in $(seq 20); do vkcube; done")
        self.assertIn("started the same command again", errors)

    def test_frames_end_a_program_that_goes_on_without_vulkan(self):
        errors, _ = self.with_frames("sh", "-c", "vkcube; sleep 100")
        self.assertIn("made no Vulkan device for", errors)

    def test_frames_end_a_program_that_would_restart_its_own_child(self):
        command = [VULKAN_PROGRAM, "supervise"]
        done, results = self.run_json(*command, options=["--frames", "2"], driver=programs.SWIFTSHADER)
        self.assertEqual((len(results), done.stderr.count("starting")), (1, 1))
        self.assertIn("was ended after its last frame\n", done.stderr)


if __name__ == "__main__":
    unittest.main()
