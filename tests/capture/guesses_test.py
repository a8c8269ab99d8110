"""Under `run`, what a shader reaches is narrowed as far as is sound, and what is left is a guess."""

import unittest

import programs


class Guesses(programs.TestCase):
    def proved(self, feature):
        result = self.run_optional(feature, "free")
        self.assertEqual(result["verdict"], "race-free", result)
        return result

    def certain(self, feature, resource="contested"):
        self.proved(feature)
        result = self.run_optional(feature, "racy")
        self.assertEqual([race["resource"] for race in result["races"]], [resource], result)
        self.assertEqual(result["unknowns"], [])
        return result["races"][0]

    def possible(self, feature, guess):
        result = self.run_optional(feature, "racy")
        self.assertEqual(result["verdict"], "unknown", result)
        found = {(one["rule"], one.get("guess"), one.get("resource")) for one in result["unknowns"]}
        self.assertEqual(found, {("possible-race", guess, "contested")})
        return self.proved(feature)

    def test_specialization_decides_a_branch(self):
        write = self.certain("specialized-branch")["second"]
        self.assertEqual((write["variable"], write["set"], write["binding"]), ("results", 0, 0))

    def test_specialization_decides_an_index(self):
        self.assertEqual(self.certain("specialized-index")["witness"]["location"]["offset"], 1024)

    def test_a_block_ends_before_its_binding(self):
        self.certain("size-of-block")

    def test_bindings_that_start_together_race(self):
        self.certain("bindings-start-together")

    def test_bindings_that_run_on_may_race(self):
        self.possible("bindings-run-on", "bytes")

    def test_an_address_may_lead_to_a_buffer_that_is_made_later(self):
        self.possible("device-address", "address")

    def test_an_image_in_another_layout_is_not_picked(self):
        self.assertIn("another layout", " ".join(self.possible("array-of-images", "element")["assumptions"]))

    def test_the_workgroups_of_a_dispatch_decide_an_index(self):
        self.certain("element-of-workgroup")

    def test_the_descriptor_that_the_host_stores_is_known(self):
        self.certain("descriptor-buffer")

    def test_a_descriptor_buffer_is_read(self):
        self.assertEqual(self.certain("descriptor-buffer-read", "descriptors")["second"]["access"],
                         "DESCRIPTOR_BUFFER_READ")

    def test_the_descriptor_that_the_device_stores_is_guessed(self):
        self.possible("descriptor-buffer-copied", "descriptor")


if __name__ == "__main__":
    unittest.main()
