"""Formats, sizes, slices and queries, as engines use them."""

import unittest

from harness import TestCase, results
from pairs import pair
from trace_builder import ALL, AREA, MEMORY, TRANSFER, WHOLE, Trace, subresources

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


class Edges(TestCase):
    @pair
    def test_a_fill_to_the_end_writes_whole_words(trace, racy):
        buffer = trace.buffer(258)
        trace.fill(buffer, 4)
        trace.command("CopyBuffer", srcBuffer=trace.buffer(), dstBuffer=buffer,
                      pRegions=[{"srcOffset": 0, "dstOffset": 255 if racy else 256, "size": 2}])

    @pair
    def test_a_view_to_the_end_has_whole_texels(trace, racy):
        buffer = trace.buffer(40)
        view = trace.create("BufferView", "pView", buffer=buffer, format="VK_FORMAT_R32G32B32A32_UINT", offset=0,
                            range=WHOLE)
        set_layout, layout = trace.layout(("UNIFORM_TEXEL_BUFFER", 1))
        one = trace.descriptor_set(set_layout)
        trace.call("vkUpdateDescriptorSets", pDescriptorWrites=[{
            "dstSet": one, "dstBinding": 0, "dstArrayElement": 0, "pTexelBufferView": [view],
            "descriptorType": "VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER"}])
        trace.fill(buffer, 28 if racy else 32)
        trace.dispatch(trace.pipeline(layout, does="read"), one)

    @pair
    def test_of_a_failed_call_the_binds_that_succeed_stand(trace, racy):
        memory, failure = trace.memory(), "VK_ERROR_OUT_OF_DEVICE_MEMORY"
        first, second, third = trace.buffer(memory=memory), trace.buffer(), trace.create("Buffer", size=256)
        trace.call("vkBindBufferMemory2", failure, pBindInfos=[
            {"buffer": buffer, "memory": memory, "memoryOffset": offset,
             "pNext": {"sType": "VK_STRUCTURE_TYPE_BIND_MEMORY_STATUS", "pResult": result}}
            for buffer, offset, result in ((second, 0, failure), (third, 0 if racy else 256, "VK_SUCCESS"))])
        for buffer in (first, second, third):
            trace.fill(buffer)

    @pair
    def test_an_instance_that_the_trace_ends_in_has_its_store(trace, racy):
        image = trace.image()
        trace.command("CopyImageToBuffer", srcImage=image, dstBuffer=trace.buffer(), pRegions=[{
            "bufferOffset": 0, "bufferRowLength": 0, "bufferImageHeight": 0,
            "imageOffset": {"x": 0, "y": 0, "z": 0},
            "imageSubresource": {"aspectMask": 1, "mipLevel": 0, "baseArrayLayer": 0, "layerCount": 1},
            "imageExtent": {"width": 1, "height": 1, "depth": 1}}])
        if not racy:
            trace.barrier()
        trace.begin_rendering(trace.view(image), "NONE")

    @pair
    def test_each_swapchain_of_a_present_has_a_fence(trace, racy):
        buffer, done = trace.buffer(), trace.semaphore()
        fences = [trace.create("Fence", flags=0) for _ in range(2)]
        swapchains = [trace.swapchain(1)[0] for _ in range(2)]
        trace.fill(buffer)
        trace.submit(trace.end(), signals=[(done, 0, ALL)])
        trace.call("vkQueuePresentKHR", "VK_SUCCESS", queue=trace.queue, pPresentInfo={
            "pWaitSemaphores": [done], "pSwapchains": swapchains, "pImageIndices": [0, 0],
            "pNext": {"sType": "VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_FENCE_INFO_KHR",
                      "pFences": [fences[0], 0 if racy else fences[1]]}})
        trace.wait(fences[1])
        trace.begin()
        trace.fill(buffer)
        trace.submit(trace.end())


if __name__ == "__main__":
    unittest.main()
