"""Ray tracing, run on a software device that has it."""

import unittest

import programs

# What each racy form races on, and whether that rests on a guess.
FEATURES = {
    "build-input": ("mesh input", False),
    "build-scratch": ("mesh scratch", False),
    "build-instances": ("mesh", True),
    "structure-copy": ("mesh", False),
    "structure-serialization": ("serialized", False),
    "ray-query": ("scene", False),
    "ray-query-by-address": ("scene", True),
    "trace-rays": ("scene", False),
    "binding-table": ("binding table", False),
}


class Rays(programs.TestCase):
    def test_each_feature(self):
        for feature, (resource, is_guess) in FEATURES.items():
            with self.subTest(feature):
                racy, free = (self.run_optional(feature, form, drivers=[programs.CURRENT_LAVAPIPE])
                              for form in ("racy", "free"))
                self.assertEqual((free["verdict"], free["warnings"]), ("race-free", []), free)
                self.assertEqual(racy["verdict"], "unknown" if is_guess else "race", racy)
                found = racy["unknowns"] if is_guess else racy["races"]
                self.assertEqual({one["resource"] for one in found}, {resource}, racy)


if __name__ == "__main__":
    unittest.main()
