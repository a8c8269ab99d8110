"""The host's copies and transitions of images, buffer markers, a swapchain's memory, and exported semaphores."""

import unittest

from harness import TestCase, results
from pairs import pair
from trace_builder import ALL, AREA, COMPUTE, SIZE, TRANSFER, Trace, subresources

HOST, HOST_READ, BOTTOM = 0x4000, 0x2000, 0x2000
GENERAL = "VK_IMAGE_LAYOUT_GENERAL"
LAYERS = {"aspectMask": 1, "mipLevel": 0, "baseArrayLayer": 0, "layerCount": 1}
CORNER = {"x": 0, "y": 0, "z": 0}
EXTENT = {**AREA["extent"], "depth": 1}


def upload(trace, image, level=0):
    region = {"imageSubresource": {**LAYERS, "mipLevel": level}, "imageOffset": CORNER, "imageExtent": EXTENT}
    trace.call("vkCopyMemoryToImage", "VK_SUCCESS",
               pCopyMemoryToImageInfo={"dstImage": image, "dstImageLayout": GENERAL, "pRegions": [region]})


def download(trace, image):
    region = {"imageSubresource": LAYERS, "imageOffset": CORNER, "imageExtent": EXTENT}
    trace.call("vkCopyImageToMemoryEXT", "VK_SUCCESS",
               pCopyImageToMemoryInfo={"srcImage": image, "srcImageLayout": GENERAL, "pRegions": [region]})


def transition(trace, image, old, new):
    trace.call("vkTransitionImageLayout", "VK_SUCCESS", pTransitions=[
        {"image": image, "oldLayout": "VK_IMAGE_LAYOUT_" + old, "newLayout": "VK_IMAGE_LAYOUT_" + new,
         "subresourceRange": subresources()}])


def to_host(trace, src=TRANSFER):
    trace.barrier(src, HOST, pMemoryBarriers=[{"srcAccessMask": 0x10000, "dstAccessMask": HOST_READ}])


def finish(trace, wait=True):
    trace.submit(trace.end())
    if wait:
        trace.call("vkQueueWaitIdle", "VK_SUCCESS", queue=trace.queue)


def mark(trace, buffer, stage=TRANSFER, offset=0):
    trace.command("WriteBufferMarker2AMD", stage=stage, dstBuffer=buffer, dstOffset=offset, marker=1)


class Pairs(TestCase):
    @pair
    def test_an_upload_waits_for_earlier_work(trace, racy):
        image = trace.image()
        trace.clear(image)
        finish(trace, not racy)
        upload(trace, image)

    @pair
    def test_an_upload_keeps_to_its_level(trace, racy):
        image = trace.image(mipLevels=2)
        trace.clear(image)
        finish(trace, False)
        upload(trace, image, 0 if racy else 1)

    @pair
    def test_an_upload_reaches_what_shares_its_memory(trace, racy):
        memory = trace.memory()
        image = trace.image(memory)
        trace.fill(trace.buffer(memory=memory, offset=0 if racy else SIZE * SIZE * 4))
        finish(trace, False)
        upload(trace, image)

    @pair
    def test_a_transition_waits_for_a_shader_that_reads(trace, racy):
        image = trace.image()
        set_layout, layout = trace.layout(("SAMPLED_IMAGE", 1))
        one = trace.descriptor_set(set_layout)
        trace.update(one, "SAMPLED_IMAGE", [trace.view(image)])
        trace.dispatch(trace.pipeline(layout, does="read"), one)
        finish(trace, False)
        transition(trace, image, "GENERAL", "TRANSFER_SRC_OPTIMAL") if racy else download(trace, image)

    @pair
    def test_a_download_needs_a_barrier_however_long_ago_the_write_was(trace, racy):
        image = trace.image()
        trace.begin_rendering(trace.view(image))
        trace.command("EndRendering")
        to_host(trace, TRANSFER if racy else ALL)
        finish(trace)
        for _ in range(20):
            trace.begin()
            trace.fill(trace.buffer())
            finish(trace)
        download(trace, image)

    @pair
    def test_a_barrier_after_the_wait_will_do(trace, racy):
        image = trace.image()
        trace.clear(image)
        finish(trace)
        trace.begin()
        trace.barrier() if racy else to_host(trace, COMPUTE)
        finish(trace)
        download(trace, image)

    @pair
    def test_a_copy_between_images_reads_what_the_host_wrote_last(trace, racy):
        image = trace.image()
        trace.clear(image)
        finish(trace)
        if not racy:
            upload(trace, image)
        region = {"srcSubresource": LAYERS, "srcOffset": CORNER, "dstSubresource": LAYERS, "dstOffset": CORNER,
                  "extent": EXTENT}
        trace.call("vkCopyImageToImage", "VK_SUCCESS", pCopyImageToImageInfo={
            "srcImage": image, "srcImageLayout": GENERAL, "dstImage": trace.image(), "dstImageLayout": GENERAL,
            "pRegions": [region]})

    @pair
    def test_a_marker_is_a_transfer_write_of_one_word(trace, racy):
        buffer = trace.buffer()
        trace.fill(buffer, 4, 4)
        mark(trace, buffer, offset=4 if racy else 0)

    @pair
    def test_markers_keep_the_order_of_their_stages(trace, racy):
        buffer = trace.buffer()
        for stage in (BOTTOM, COMPUTE) if racy else (COMPUTE, COMPUTE, BOTTOM):
            mark(trace, buffer, stage)

    @pair
    def test_the_last_marker_stands_for_all(trace, racy):
        buffer = trace.buffer()
        trace.begin_rendering(trace.view(trace.image()))
        mark(trace, buffer, ALL)
        trace.command("EndRendering")
        if racy:
            trace.barrier()
        mark(trace, buffer, ALL)
        if not racy:
            trace.barrier()
        trace.fill(buffer)

    @pair
    def test_an_image_in_a_swapchains_memory(trace, racy):
        swapchain, images = trace.swapchain(2)
        image = trace.create("Image", imageType=1, format=37, samples=1, extent=EXTENT, mipLevels=1, arrayLayers=1)
        place = {"sType": "VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_SWAPCHAIN_INFO_KHR", "swapchain": swapchain,
                 "imageIndex": 1}
        trace.call("vkBindImageMemory2", "VK_SUCCESS", pBindInfos=[{"pNext": place, "image": image, "memory": 0}])
        trace.clear(image)
        trace.clear(images[1 if racy else 0])


class Reports(TestCase):
    def check(self, build):
        trace = Trace(header={"passproof-capture": 1})
        trace.begin()
        build(trace)
        return results(self.write("trace.jsonl", trace.text()))[0]

    def test_the_layout_is_followed(self):
        def build(trace, layout):
            image = trace.image(initialLayout="VK_IMAGE_LAYOUT_UNDEFINED")
            transition(trace, image, "UNDEFINED", layout)
            upload(trace, image)
        self.assertEqual(self.check(lambda trace: build(trace, "GENERAL"))["warnings"], [])
        [warning] = self.check(lambda trace: build(trace, "TRANSFER_DST_OPTIMAL"))["warnings"]
        self.assertIn("TRANSFER_DST_OPTIMAL", warning["message"])

    def test_a_copy_behind_a_submission_that_still_waits(self):
        def build(trace):
            image, semaphore = trace.image(), trace.semaphore(timeline=True)
            trace.clear(image)
            trace.submit(trace.end(), waits=[(semaphore, 1, COMPUTE)])
            upload(trace, image)
            trace.call("vkSignalSemaphore", "VK_SUCCESS", pSignalInfo={"semaphore": semaphore, "value": 1})
        self.assertIn("waits for a later signal", self.check(build)["unknowns"][0]["message"])

    def test_a_barrier_must_name_a_markers_own_stage_too(self):
        def build(trace, stages):
            buffer = trace.buffer()
            mark(trace, buffer, COMPUTE)
            trace.barrier(stages, ALL)
            trace.fill(buffer)
        self.assertEqual(self.check(lambda trace: build(trace, TRANSFER | COMPUTE))["verdict"], "race-free")
        self.assertIn("own stage", self.check(lambda trace: build(trace, TRANSFER))["unknowns"][0]["message"])

    def test_an_exported_semaphore_is_followed_until_something_else_signals_it(self):
        def build(trace, awaited, kind=1, stages=ALL):
            buffer, semaphore = trace.buffer(), trace.semaphore(timeline=True)
            trace.call("vkGetSemaphoreFdKHR", "VK_SUCCESS",
                       pGetFdInfo={"semaphore": semaphore, "handleType": kind})
            trace.fill(buffer)
            trace.submit(trace.end(), signals=[(semaphore, 2, ALL)])
            trace.begin()
            trace.fill(buffer)
            trace.submit(trace.end(), waits=[(semaphore, awaited, stages)])
        result = self.check(lambda trace: build(trace, 2))
        self.assertEqual(result["verdict"], "race-free")
        self.assertIn("exports", " ".join(result["assumptions"]))
        self.assertEqual(self.check(lambda trace: build(trace, 2, stages=COMPUTE))["verdict"], "race")
        [unknown] = self.check(lambda trace: build(trace, 1))["unknowns"]
        self.assertIn("something else signals", unknown["message"])
        self.assertEqual(self.check(lambda trace: build(trace, 2, kind=0x10))["verdict"], "unknown")

    def test_a_device_groups_one_area_replaces_the_render_area(self):
        def build(trace, second):
            color = {"imageView": trace.view(trace.image()), "imageLayout": GENERAL, "loadOp": 1, "storeOp": 0}
            for x in (0, second):
                area = {"offset": {"x": x, "y": 0}, "extent": {"width": SIZE // 2, "height": SIZE}}
                group = {"sType": "VK_STRUCTURE_TYPE_DEVICE_GROUP_RENDER_PASS_BEGIN_INFO",
                         "pDeviceRenderAreas": [area]}
                trace.command("BeginRendering", pRenderingInfo={
                    "pNext": group, "renderArea": AREA, "layerCount": 1, "viewMask": 0,
                    "pColorAttachments": [color]})
                trace.command("EndRendering")
        for second in (0, SIZE // 2):
            race = self.check(lambda trace: build(trace, second))["races"][0]
            self.assertEqual(race["rule"] == "outside-render-area", second != 0)


if __name__ == "__main__":
    unittest.main()
