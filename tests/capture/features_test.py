"""Each feature's two programs get different verdicts under `run`."""

import subprocess
import unittest
from pathlib import Path

import harness
import programs
from programs import LAVAPIPE, MOCK, SWIFTSHADER, VULKAN_PROGRAM


def driver_for(feature):
    return MOCK if feature.startswith("queue") else SWIFTSHADER if feature.startswith("swapchain") else LAVAPIPE


class Features(programs.TestCase):
    def differ(self, feature, driver):
        done, [racy] = self.run_json(VULKAN_PROGRAM, feature, "racy", driver=driver)
        self.assertIn("exited with status 0", done.stderr)
        self.assertEqual((racy["verdict"], done.returncode), ("race", 1), racy)
        if not feature.startswith("swapchain"):
            for race in racy["races"]:
                self.assertIn("contested", race["resource"])
        done, [free] = self.run_json(VULKAN_PROGRAM, feature, "free", driver=driver)
        self.assertIn("exited with status 0", done.stderr)
        self.assertEqual((free["verdict"], done.returncode), ("race-free", 0), free)

    def test_each_feature(self):
        features = subprocess.run([VULKAN_PROGRAM], capture_output=True, text=True, check=True).stdout.split()
        self.assertGreater(len(features), 40)
        for feature in features:
            with self.subTest(feature):
                self.differ(feature, driver_for(feature))

    def test_vulkan_1_4(self):
        self.differ("newer-spelling", MOCK)

    def test_a_race_in_every_frame_is_reported_once(self):
        _, [result] = self.run_json(VULKAN_PROGRAM, "swapchain-present", "racy", driver=SWIFTSHADER)
        kinds = [(race["resource"], race["hazard"], race["rule"]) for race in result["races"]]
        self.assertTrue(kinds)
        self.assertCountEqual(kinds, set(kinds))

    def test_names_and_labels(self):
        report = harness.run("run", "--", VULKAN_PROGRAM, "draws", "racy", env=self.environment()).stdout
        for text in ('"contested"', "Draw scene", "Blur scene"):
            self.assertIn(text, report)

    def test_the_round_in_the_manual(self):
        trace, scenario = self.folder / "blur.jsonl", self.folder / "race.json"
        self.run_json(VULKAN_PROGRAM, "draws", "racy", options=["--save", trace])
        self.assertEqual(harness.run("extract", trace, "--race", "1", "-o", scenario).returncode, 0)
        self.assertIn("add COLOR_ATTACHMENT_WRITE", harness.run("fix", "--in-place", scenario).stderr)
        self.assertEqual(harness.results(scenario)[0]["verdict"], "race-free")

    def test_an_unknown_command_rules_out_a_proof(self):
        name = "vkCmdCopyMemoryIndirectKHR"
        done, [result] = self.run_json(VULKAN_PROGRAM, "unknown-commands", name, driver=MOCK)
        self.assertEqual((result["verdict"], done.returncode), ("unknown", 3))
        self.assertIn(name, done.stdout)

    def test_a_host_copy_needs_a_barrier_to_the_host_as_well_as_a_wait(self):
        _, [result] = self.run_json(VULKAN_PROGRAM, "host-copy", driver=SWIFTSHADER)
        self.assertEqual({(race["rule"], race["second"]["call"]) for race in result["races"]},
                         {("not-visible", "vkCopyImageToMemoryEXT")})

    def test_the_current_form_of_gfxreconstruct(self):
        path = Path(__file__).with_name("current-form.json")
        [result] = harness.results(path)
        [race] = result["races"]
        self.assertEqual((race["hazard"], race["resource"]), ("read-after-write", "settings"))
        self.assertEqual([race[one]["call"] for one in ("first", "second")], ["vkCmdFillBuffer", "vkCmdDispatch"])
        text = path.read_text(encoding="utf-8")
        self.assertEqual(text.count('"dstOffset": 256'), 1)
        elsewhere = self.write("free.json", text.replace('"dstOffset": 256', '"dstOffset": 0'))
        self.assertEqual(harness.results(elsewhere)[0]["verdict"], "race-free")


if __name__ == "__main__":
    unittest.main()
