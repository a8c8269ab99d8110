"""`passproof run` takes a race to its lines of source."""

import json
import re
import shutil
import subprocess
import unittest
from pathlib import Path

import harness
import programs
from programs import BIN

ENGINE = BIN / "small_engine"
SOURCE = Path(__file__).with_name("sources.cpp").resolve()
MARKS = {number: found[1] for number, line in enumerate(SOURCE.read_text(encoding="utf-8").splitlines(), 1)
         if (found := re.search(r"// @(.+)$", line))}


def marks(source):
    return [MARKS.get(frame.get("line")) for frame in source]


class Sources(programs.TestCase):
    def setUp(self):
        super().setUp()
        if b"libasan" in next(programs.LAYER.glob("*.so")).read_bytes():
            self.skipTest("the engine cannot load a layer that is built with ASan")

    def race(self, *command, options=()):
        _, [result] = self.run_json(*command, options=options)
        [race] = result["races"]
        return race

    def copy(self, *tools):
        """A copy of the engine, after each of the commands has worked on it."""
        copy = Path(shutil.copy(ENGINE, self.folder / "engine"))
        for tool in tools:
            subprocess.run([*tool, copy.name], cwd=self.folder, check=True)
        return copy

    def assert_resolved(self, race):
        self.assertEqual(marks(race["first"]["source"]), ["fill", "reset", "frame resets", "main draws"])
        self.assertEqual(marks(race["second"]["source"]), ["copy", "frame downloads", "main draws"])

    def test_accesses_change_and_resource(self):
        race = self.race(ENGINE)
        self.assert_resolved(race)
        [change] = race["changes"]
        self.assertEqual(marks(change["source"]), ["barrier", "frame waits", "main draws"])
        self.assertEqual([frame["function"] for frame in change["source"]],
                         ["engine::Renderer::barrier", "engine::Renderer::frame", "main"])
        self.assertEqual({Path(frame["file"]).name for frame in change["source"]}, {SOURCE.name})
        self.assertEqual(marks(race["resourceSource"]), ["create", "main makes"])
        _, [result] = self.run_json(ENGINE, "free")
        self.assertEqual(result["verdict"], "race-free")

    def test_another_thread(self):
        source = self.race(ENGINE, "thread")["second"]["source"]
        self.assertEqual(marks(source), ["copy", "frame downloads", "thread"])

    def test_libraries_that_come_and_go(self):
        race = self.race(ENGINE, "plug-ins", BIN / "plug_in_1.so", BIN / "plug_in_2.so")
        self.assertEqual([marks(race[side]["source"])[0] for side in ("first", "second")],
                         ["first plug-in", "second plug-in"])

    def test_symbols_alone(self):
        engine = self.copy(["strip", "--strip-debug"])
        source = self.race(engine)["second"]["source"]
        self.assertEqual([(frame["module"], frame["function"]) for frame in source],
                         [(str(engine), name)
                          for name in ("engine::Renderer::download", "engine::Renderer::frame", "main")])

    def test_stripped(self):
        source = self.race(self.copy(["strip"]))["second"]["source"]
        self.assertEqual([sorted(frame) for frame in source], [["module", "offset"]] * 3)
        place = subprocess.check_output(["addr2line", "-e", ENGINE, hex(source[0]["offset"])], text=True)
        self.assertEqual(MARKS[int(re.search(r":(\d+)", place)[1])], "copy")

    def test_a_separate_debug_file_of_the_same_build(self):
        subprocess.run(["objcopy", "--only-keep-debug", ENGINE, self.folder / "engine.debug"], check=True)
        engine = self.copy(["strip"], ["objcopy", "--add-gnu-debuglink=engine.debug"])
        self.assert_resolved(self.race(engine))
        shutil.copy(BIN / "plug_in_1.so", self.folder / "engine.debug")
        self.assertNotIn("line", self.race(engine)["first"]["source"][0])

    def test_a_rebuilt_program_is_not_read(self):
        for tools in ([], [["objcopy", "--remove-section=.note.gnu.build-id"]]):
            with self.subTest(tools):
                engine = self.copy(*tools)
                self.assert_resolved(self.race(engine))
                race = self.race("sh", "-c", '"$0" && cp "$1" "$0"', engine, programs.VULKAN_PROGRAM)
                self.assertEqual({key for frame in race["first"]["source"] for key in frame}, {"module", "offset"})

    def test_a_saved_trace_needs_no_program(self):
        engine, trace = self.copy(), self.folder / "trace.jsonl"
        self.race(engine, options=["--save", trace])
        engine.unlink()
        [result] = json.loads(harness.run("check", "--format", "json", trace).stdout)["results"]
        self.assert_resolved(result["races"][0])
        self.assertTrue(all("function" in entry for entry in programs.entries(trace)[1:]))

    def test_no_stacks(self):
        trace = self.folder / "trace.jsonl"
        self.assertNotIn("source", self.race(ENGINE, options=["--no-stacks", "--save", trace])["first"])
        self.assertNotIn('"stack', trace.read_text(encoding="utf-8"))


if __name__ == "__main__":
    unittest.main()
