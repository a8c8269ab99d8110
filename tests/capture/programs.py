"""Runs the Vulkan test program on software devices."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import harness

BIN = Path(harness.PROGRAM).parent
VULKAN_PROGRAM = BIN / "vulkan_program"
LAYER = BIN / "layer"
CHROMIUM = Path("/usr/lib/chromium")
LAVAPIPE = next(Path("/usr/share/vulkan/icd.d").glob("lvp_icd*.json"), Path("lvp_icd.json"))
# A prefix with conda-forge's mesa-lavapipe, which has ray tracing, shader objects and descriptor buffers.
CURRENT_PREFIX = Path(os.environ.get("PASSPROOF_TEST_LAVAPIPE") or "$PASSPROOF_TEST_LAVAPIPE")
CURRENT_LAVAPIPE = next(CURRENT_PREFIX.glob("share/vulkan/icd.d/lvp_icd*.json"), CURRENT_PREFIX / "lvp_icd.json")
# It has a surface that needs no display, and extensions that are newer than the headers.
SWIFTSHADER = CHROMIUM / "vk_swiftshader_icd.json"
# It runs nothing, but has several queue families and every extension.
MOCK = CHROMIUM / "libVkICD_mock_icd.so"
VALIDATION = CHROMIUM / "libVkLayer_khronos_validation.so"


def entries(path):
    return [json.loads(line) for line in Path(path).read_text(encoding="utf-8").splitlines()]


def calls(path, name=None):
    found = [entry["function"] for entry in entries(path)[1:]]
    return found if name is None else [call["args"] for call in found if call["name"] == name]


class TestCase(harness.TestCase):
    def environment(self, driver=LAVAPIPE, **more):
        if not driver.exists():
            self.skipTest(f"there is no {driver}")
        if driver == MOCK:
            icd = {"library_path": str(MOCK), "api_version": "1.4.0"}
            driver = self.write("mock.json", {"file_format_version": "1.0.1", "ICD": icd})
        kept = {name: value for name, value in os.environ.items() if not name.startswith(("VK_", "DISPLAY"))}
        if driver == CURRENT_LAVAPIPE:
            # The program would load the system's first, which is too old for this driver.
            kept["LD_PRELOAD"] = str(CURRENT_PREFIX / "lib/libstdc++.so.6")
        (self.folder / "tmp").mkdir(exist_ok=True)
        return {
            **kept,
            "VK_ICD_FILENAMES": str(driver),
            "NODEVICE_SELECT": "1",
            "TMPDIR": str(self.folder / "tmp"),
            "MESA_SHADER_CACHE_DISABLE": "true",
            # The drivers leak.
            "ASAN_OPTIONS": "detect_leaks=0:handle_segv=0:verify_asan_link_order=0",
            **{name: str(value) for name, value in more.items()},
        }

    def validation_folder(self):
        """Offers the Khronos layer that comes with Chromium, under a name that no installed layer has."""
        if not VALIDATION.exists():
            self.skipTest(f"there is no {VALIDATION}")
        (self.folder / "layers").mkdir(exist_ok=True)
        layer = {"name": "VK_LAYER_USER_validation", "type": "GLOBAL", "library_path": str(VALIDATION)}
        layer |= {"api_version": "1.4.0", "implementation_version": "1", "description": "validation"}
        return self.write("layers/validation.json", {"file_format_version": "1.2.0", "layer": layer}).parent

    def require_cube(self):
        if not (shutil.which("vkcube") and shutil.which("xvfb-run")):
            self.skipTest("vkcube or xvfb-run is not installed")
        if b"libasan" in next(LAYER.glob("*.so")).read_bytes():
            self.skipTest("vkcube cannot load a layer that is built with ASan")

    def record(self, *arguments, driver=LAVAPIPE, status=0):
        """Uses the layer alone. Returns the traces, and keeps the program's output."""
        folder = self.folder / "tmp"
        environment = self.environment(
            driver,
            VK_ADD_LAYER_PATH=LAYER,
            VK_INSTANCE_LAYERS="VK_LAYER_PASSPROOF_capture",
            PASSPROOF_CAPTURE_FOLDER=folder,
        )
        before = set(folder.iterdir())
        command = [VULKAN_PROGRAM, *map(str, arguments)]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False, timeout=120)
        self.assertEqual(done.returncode, status, done.stderr)
        self.output = done.stdout
        return sorted(set(folder.iterdir()) - before)

    def run_json(self, *command, options=(), driver=LAVAPIPE, **variables):
        """Returns the finished `passproof run`, and its results."""
        environment = self.environment(driver, **variables)
        done = harness.run("run", "--format", "json", *options, "--", *command, env=environment, timeout=120)
        self.assertTrue(done.stdout, done.stderr)
        return done, json.loads(done.stdout)["results"]

    def run_optional(self, feature, form, options=(), drivers=(LAVAPIPE, CURRENT_LAVAPIPE)):
        """Returns the result of a feature's "racy" or "free" form on the first of the drivers that has it."""
        for driver in drivers:
            environment = self.environment(driver)
            command = ["run", "--format", "json", *options, "--", VULKAN_PROGRAM, feature, form]
            done = harness.run(*command, env=environment, timeout=120)
            if "exited with status 77" not in done.stderr:
                self.assertIn("exited with status 0", done.stderr)
                [result] = json.loads(done.stdout)["results"]
                return result
        return self.skipTest(f"no driver here can run {feature}")
