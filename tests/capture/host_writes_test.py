"""`passproof run --host-writes` on programs that write mapped memory."""

import json
import unittest

import harness
import programs
from programs import LAVAPIPE, MOCK, SWIFTSHADER, VULKAN_PROGRAM


class HostWrites(programs.TestCase):
    def result(self, name, form, *options, driver=LAVAPIPE):
        done, [result] = self.run_json(VULKAN_PROGRAM, "host-" + name, form, options=["--host-writes", *options],
                                       driver=driver)
        self.assertIn("exited with status 0", done.stderr)
        return result

    def assert_race(self, result):
        self.assertEqual((result["verdict"], result["unknowns"]), ("race", []))
        found = {(race["resource"], race["hazard"], race["second"]["access"]) for race in result["races"]}
        self.assertEqual(found, {("contested", "write-after-read", "HOST_WRITE")})

    def assert_pairs(self, *names, driver=LAVAPIPE):
        for name in names:
            with self.subTest(name):
                self.assert_race(self.result(name, "racy", driver=driver))
                result = self.result(name, "free", driver=driver)
                self.assertEqual(result["verdict"], "race-free", result)

    def test_lavapipe(self):
        self.assert_pairs("uniforms", "ring", "wait", "remap", "device", "signal", "threads", "image")

    def test_swiftshader(self):
        self.assert_pairs("uniforms", "device", driver=SWIFTSHADER)

    def test_memory_that_is_not_coherent(self):
        self.assert_pairs("flush", driver=MOCK)

    def test_imported_pages_are_left_alone(self):
        self.assert_pairs("import")

    def test_the_very_byte_and_a_saved_trace(self):
        trace = self.folder / "trace.jsonl"
        self.result("ring", "racy", "--save", trace)
        [result] = json.loads(harness.run("check", "--format", "json", trace).stdout)["results"]
        self.assertEqual(result["races"][0]["witness"]["location"]["offset"], 63)

    def test_a_signal_alone_makes_no_write_visible(self):
        result = self.result("signal-alone", "free")
        [unknown] = result["unknowns"]
        self.assertEqual(result["verdict"], "unknown")
        self.assertIn("HOST HOST_WRITE", unknown["help"][0])

    def test_one_slot_of_a_binding_is_a_guess(self):
        self.assert_race(self.result("slots", "racy"))
        result = self.result("slots", "free")
        self.assertEqual((result["races"], [one["guess"] for one in result["unknowns"]]), ([], ["host-bytes"]))

    def test_the_proof_says_what_it_assumes(self):
        [seen] = self.result("uniforms", "free")["assumptions"]
        _, [result] = self.run_json(VULKAN_PROGRAM, "host-uniforms", "racy")
        [unseen] = result["assumptions"]
        self.assertIn("are checked", seen)
        self.assertIn("does not show", unseen)


if __name__ == "__main__":
    unittest.main()
