"""`passproof run` where the loader has been told other things.

PASSPROOF_TEST_LOADER may name the folder of another libvulkan.so.1 than the system's.
"""

import ctypes
import json
import os
import unittest
from pathlib import Path

import harness
import programs
from programs import LAYER, VULKAN_PROGRAM, calls

OTHER_LOADER = os.environ.get("PASSPROOF_TEST_LOADER")
OVERLAY = Path("/usr/share/vulkan/explicit_layer.d/VkLayer_MESA_overlay.json")
SETTINGS = "vulkan/loader_settings.d/vk_loader_settings.json"


def loader_version():
    version = ctypes.c_uint32()
    loader = ctypes.CDLL(os.path.join(OTHER_LOADER or "", "libvulkan.so.1"))
    loader.vkEnumerateInstanceVersion(ctypes.byref(version))
    return version.value >> 22, version.value >> 12 & 0x3FF, version.value & 0xFFF


class Loader(programs.TestCase):
    def environment(self, *driver, **more):
        if OTHER_LOADER:
            more["LD_PRELOAD"] = f"{OTHER_LOADER}/libvulkan.so.1"
        inherited = {name for name in os.environ if name.startswith("XDG_")} - set(more)
        whole = super().environment(*driver, HOME=self.folder, **more)
        return {name: value for name, value in whole.items() if name not in inherited}

    def place(self, name, contents):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        return self.write(name, {"file_format_version": "1.2.0", **contents})

    def assert_seen(self, *wrapper, **variables):
        done, results = self.run_json(*wrapper, VULKAN_PROGRAM, "barriers", "racy", **variables)
        self.assertEqual([result["verdict"] for result in results], ["race"], done.stderr)
        return results[0]

    def test_layers_are_disabled(self):
        for value in ("~all~", "~implicit~", "~explicit~", "*", "*PASSPROOF*"):
            with self.subTest(value):
                self.assert_seen(VK_LOADER_LAYERS_DISABLE=value, VK_LOADER_LAYERS_ENABLE="*nothing*")
        self.assert_seen("env", "VK_LOADER_LAYERS_DISABLE=~all~")

    def test_a_launcher_resets_variables(self):
        self.assert_seen("env", "VK_INSTANCE_LAYERS=", "VK_LAYER_PATH=/absent", "XDG_CONFIG_DIRS=/absent")
        self.assert_seen(VK_IMPLICIT_LAYER_PATH=self.folder)
        environment = self.environment()
        driver = "VK_ICD_FILENAMES=" + environment["VK_ICD_FILENAMES"]
        done = harness.run("run", "--", "env", "-i", driver, VULKAN_PROGRAM, "barriers", "racy", env=environment)
        self.assertEqual(done.returncode, 2)
        self.assertIn('"-i" resets', done.stderr)

    def test_an_override_layer(self):
        layer = {"name": "VK_LAYER_LUNARG_override", "type": "GLOBAL", "api_version": "1.3.239",
                 "implementation_version": "1", "description": "override",
                 "disable_environment": {"NO_OVERRIDE": "1"}, "component_layers": ["VK_LAYER_USER_validation"],
                 "override_paths": [str(self.validation_folder())],
                 "blacklisted_layers": ["VK_LAYER_PASSPROOF_capture"]}
        self.place(".local/share/vulkan/implicit_layer.d/override.json", {"layer": layer})
        done, [result] = self.run_json(VULKAN_PROGRAM, "barriers", "racy",
                                       VK_KHRONOS_VALIDATION_VALIDATE_SYNC="true")
        self.assertEqual((result["verdict"], result["warnings"]), ("race", []))
        self.assertIn("SYNC-HAZARD-READ-AFTER-WRITE", done.stderr)

    def test_the_layer_is_also_on_by_hand(self):
        self.assert_seen(VK_ADD_LAYER_PATH=LAYER, VK_INSTANCE_LAYERS="VK_LAYER_PASSPROOF_capture")

    def test_settings_of_the_system(self):
        off = {"name": "VK_LAYER_USER_other", "path": "/absent.json", "control": "off"}
        for settings in ({"settings": {"layers": []}},
                         {"settings_array": [{"layers": [off]},
                                             {"app_keys": [str(VULKAN_PROGRAM)], "layers": [off]}]}):
            self.place(f"system/{SETTINGS}", settings)
            self.assert_seen(XDG_CONFIG_DIRS=self.folder / "system")

    def test_settings_of_the_user(self):
        self.place(f".local/share/{SETTINGS}", {"settings": {"layers": [{"control": "unordered_layer_location"}]}})
        self.assert_seen(VK_LOADER_LAYERS_DISABLE="~all~")
        off = {"name": "VK_LAYER_USER_other", "path": "/absent.json", "control": "off"}
        path = self.place(f".local/share/{SETTINGS}", {"settings": {"layers": [off]}})
        done = harness.run("run", "--", VULKAN_PROGRAM, "barriers", "racy", env=self.environment())
        self.assertIn(done.returncode, (2,) if loader_version() >= (1, 4, 0) else (1, 2))
        self.assertIn(f"The loader settings file {path}", done.stderr)
        self.assertNotIn("made no Vulkan device", done.stderr)

    def with_overlay(self, place):
        """The overlay makes a command pool of its own for a swapchain. Returns the pools, and the warnings."""
        self.require_cube()
        if not OVERLAY.exists():
            self.skipTest(f"there is no {OVERLAY}")
        layer = json.loads(OVERLAY.read_text())["layer"]
        layer |= {"name": "VK_LAYER_USER_overlay", "disable_environment": {"NO_OVERLAY": "1"}}
        self.place(f"{place}/vulkan/implicit_layer.d/overlay.json", {"layer": layer})
        trace = self.folder / "cube.jsonl"
        _, [result] = self.run_json("xvfb-run", "-a", "vkcube", "--c", "3", options=["--save", trace])
        return len(calls(trace, "vkCreateCommandPool")), [warning["rule"] for warning in result["warnings"]]

    def test_an_implicit_layer_is_not_recorded(self):
        pools, warnings = self.with_overlay(".local/share")
        self.assertEqual(pools, 1)
        # vkcube itself may reuse its present semaphores too early.
        self.assertLessEqual(set(warnings), {"reused-while-pending"})

    def test_a_layer_that_the_loader_puts_in_front_is_named(self):
        pools, warnings = self.with_overlay(".config")
        self.assertEqual("layer-in-front" in warnings, pools > 1)


if __name__ == "__main__":
    unittest.main()
