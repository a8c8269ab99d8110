"""Formats, sizes, slices and queries, as engines use them."""

import unittest

from harness import TestCase, results
from pairs import pair
from trace_builder import AREA, MEMORY, TRANSFER, Trace, subresources

UNORM, SRGB = "VK_FORMAT_R8G8B8A8_UNORM", "VK_FORMAT_R8G8B8A8_SRGB"


def render_pass(trace, views, formats, used, layers=1):
    colors = [{"attachment": index, "layout": 1} for index in range(used)]
    made = trace.create("RenderPass", pSubpasses=[{"pColorAttachments": colors}], pAttachments=[
        {"format": one, "samples": 1, "loadOp": 1, "storeOp": 0, "stencilLoadOp": 2, "stencilStoreOp": 1,
         "initialLayout": 1, "finalLayout": 1} for one in formats])
    framebuffer = trace.create("Framebuffer", pAttachments=views, layers=layers)
    trace.command("BeginRenderPass",
                  pRenderPassBegin={"renderPass": made, "framebuffer": framebuffer, "renderArea": AREA})
    trace.command("EndRenderPass")


class Pairs(TestCase):
    @pair
    def test_images_that_are_created_alike_have_one_size(trace, racy):
        memory = trace.memory()
        trace.image(size=20000)
        for offset in (0, 19996 if racy else 20000):
            trace.clear(trace.image(memory, offset, size=None))

    @pair
    def test_a_barrier_on_the_slices_of_a_smaller_mip_level(trace, racy):
        trace.create("Device", pNext={"sType": 1000584000, "maintenance9": True})
        image = trace.image(imageType="VK_IMAGE_TYPE_3D", extent={"width": 8, "height": 8, "depth": 8},
                            flags=0x20, mipLevels=2)
        trace.clear(image, 1)
        trace.barrier(TRANSFER, TRANSFER, pImageMemoryBarriers=[{
            "srcAccessMask": MEMORY, "dstAccessMask": MEMORY, "oldLayout": 1, "newLayout": 1, "image": image,
            "subresourceRange": subresources(1, layers=3 if racy else 4)}])
        trace.clear(image, 1)

    @pair
    def test_a_count_of_primitives_is_one_value(trace, racy):
        buffer = trace.buffer()
        pool = trace.create("QueryPool", queryType="VK_QUERY_TYPE_MESH_PRIMITIVES_GENERATED_EXT")
        trace.command("CopyQueryPoolResults", queryPool=pool, firstQuery=0, queryCount=1, dstBuffer=buffer,
                      dstOffset=0, stride=8, flags=1)
        trace.fill(buffer, 4 if racy else 8, 4)


class Reports(TestCase):
    def check(self, build):
        """The results of `build(trace, True)` and `build(trace, False)`."""
        found = []
        for switch in (True, False):
            trace = Trace()
            trace.begin()
            build(trace, switch)
            found += results(self.write("trace.jsonl", trace.text()))
        return found

    def assert_warns_only_first(self, build):
        self.assertEqual([bool(result["warnings"]) for result in self.check(build)], [True, False])

    def test_a_view_of_a_mutable_image_may_have_another_format(self):
        self.assert_warns_only_first(
            lambda trace, fixed: render_pass(trace, [trace.view(trace.image(flags=0 if fixed else 8))], [SRGB], 1))

    def test_so_may_that_of_a_mutable_swapchain(self):
        def build(trace, fixed):
            _, (image,) = trace.swapchain(1, flags=0 if fixed else "VK_SWAPCHAIN_CREATE_MUTABLE_FORMAT_BIT_KHR")
            render_pass(trace, [trace.view(image)], [SRGB], 1)
        self.assert_warns_only_first(build)

    def test_attachments_under_one_larger_alias_share_no_memory(self):
        def build(trace, overlap):
            memory = trace.memory()
            trace.clear(trace.image(memory, 0, size=32768, arrayLayers=2))
            trace.barrier()
            views = [trace.view(trace.image(memory, offset)) for offset in (0, 16380 if overlap else 16384)]
            render_pass(trace, views, [UNORM] * 2, 2)
        self.assert_warns_only_first(build)

    def test_an_unused_attachment_may_have_fewer_layers(self):
        def build(trace, used):
            layered = trace.create("ImageView", "pView", image=trace.image(arrayLayers=2),
                                   subresourceRange=subresources(layers=2))
            render_pass(trace, [layered, trace.view(trace.image())], [UNORM] * 2, 2 if used else 1, layers=2)
        self.assertEqual([result["verdict"] for result in self.check(build)], ["invalid", "race-free"])


if __name__ == "__main__":
    unittest.main()
