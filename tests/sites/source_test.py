"""The printed change, made on the printed line of a real program, gives a proof and silences the Khronos layer."""

import json
import os
import re
import subprocess
import unittest
from pathlib import Path

import programs
from harness import run

PATIENT = Path(__file__).with_name("patient.cpp")
KHRONOS = Path("/usr/share/vulkan/explicit_layer.d/VkLayer_khronos_validation.json")
SYNCHRONIZATION_VALIDATION = {"VK_INSTANCE_LAYERS": "VK_LAYER_KHRONOS_validation",
                              "VK_LAYER_ENABLES": "VK_VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION_EXT"}


class Source(programs.TestCase):
    def build(self, name, text):
        source = self.write(name + ".cpp", text)
        include = os.environ.get("VULKAN_INCLUDE_DIR", "/usr/include")
        subprocess.run([os.environ.get("CXX", "c++"), "-std=c++20", "-g", "-O2", "-idirafter", include, source,
                        "-o", self.folder / name, "-lvulkan"], check=True)
        return self.folder / name

    def layer_messages(self, program):
        done = subprocess.run([program], env=self.environment(**SYNCHRONIZATION_VALIDATION), capture_output=True,
                              text=True, check=True, timeout=120)
        return set(re.findall(r"(?:SYNC-HAZARD|VUID)-[\w-]+", done.stdout + done.stderr))

    def test_from_a_race_to_a_proof(self):
        if not KHRONOS.exists():
            self.skipTest(f"there is no {KHRONOS}")
        lines = PATIENT.read_text(encoding="utf-8").splitlines(keepends=True)
        racy = self.build("racy", "".join(lines))
        self.assertLessEqual({"SYNC-HAZARD-READ-AFTER-WRITE", "SYNC-HAZARD-WRITE-AFTER-WRITE"},
                             self.layer_messages(racy))

        saved = self.folder / "fixed.jsonl"
        done = run("run", "--fix", "--emit", "cpp", "--format", "json", "--save", saved, "--", racy,
                   env=self.environment())
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        answer = json.loads(done.stdout)
        self.assertEqual(run("check", saved).returncode, 0)
        self.assertEqual([change["call"] for change in answer["changes"]],
                         ["vkCreateRenderPass", "vkCmdPipelineBarrier", "vkCmdFillBuffer"])
        [new_barrier] = re.findall(r"inline void (change\d+)\(", answer["output"])
        for change in answer["changes"]:
            code = "".join(f"{value['path'].removeprefix('pCreateInfo.')} = {value['cpp']};\n"
                           for value in change["values"])
            line = change["source"][0]["line"] - 1
            lines[line] = (code if change["kind"] == "set" else new_barrier + "(commandBuffer);\n") + lines[line]
        lines.insert(0, answer["output"])
        self.assertIn("VkBufferMemoryBarrier", answer["output"])

        cured = self.build("cured", "".join(lines))
        self.assertEqual([result["verdict"] for result in self.run_json(cured)[1]], ["race-free"])
        self.assertEqual(self.layer_messages(cured), set())
        done = run("run", "--tighten", "--", cured, env=self.environment())
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        self.assertIn("of 6 barriers, 0 can go", done.stdout)


if __name__ == "__main__":
    unittest.main()
