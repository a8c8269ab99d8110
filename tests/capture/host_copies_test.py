"""Under `run`: the host's copies of images, exportable semaphores and a swapchain's memory."""

import unittest

import programs


class HostCopies(programs.TestCase):
    def pair(self, feature, **where):
        result = self.run_optional(feature, "free", **where)
        self.assertEqual(result["verdict"], "race-free", result)
        result = self.run_optional(feature, "racy", **where)
        self.assertEqual({race["resource"] for race in result["races"]}, {"contested"}, result)
        self.assertEqual(result["unknowns"], [])
        return result["races"][0]["second"].get("call")

    def test_an_upload_needs_a_wait(self):
        self.assertEqual(self.pair("host-upload"), "vkCopyMemoryToImageEXT")

    def test_a_download_needs_a_barrier_too(self):
        self.assertEqual(self.pair("host-download"), "vkCopyImageToMemoryEXT")

    def test_a_transition_keeps_to_its_range(self):
        self.assertEqual(self.pair("host-transition"), "vkTransitionImageLayoutEXT")

    def test_an_exportable_semaphore(self):
        self.pair("exportable-semaphore")

    def test_an_image_in_a_swapchains_memory(self):
        self.pair("swapchain-memory", drivers=(programs.CURRENT_LAVAPIPE,))


if __name__ == "__main__":
    unittest.main()
