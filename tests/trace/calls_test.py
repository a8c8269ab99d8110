"""What each kind of call means. Each test builds a racy trace and a race-free one that differ in one thing."""

import json
import unittest

from harness import TestCase, results, run
from pairs import guessed_pair, pair, storage
from trace_builder import ALL, COLOR, MEMORY, TOP, TRANSFER, WHOLE, Trace

LAYERS = {"aspectMask": 1, "mipLevel": 0, "baseArrayLayer": 0, "layerCount": 1}


def copy_to_image(trace, buffer, image, x=0, width=8, name="CopyBufferToImage", **region):
    trace.command(name, srcBuffer=buffer, dstImage=image, dstBuffer=buffer, srcImage=image, pRegions=[{
        "bufferOffset": 0, "bufferRowLength": 0, "bufferImageHeight": 0, "imageSubresource": LAYERS,
        "imageOffset": {"x": x, "y": 0, "z": 0}, "imageExtent": {"width": width, "height": 8, "depth": 1},
        **region}])


def transfer_ownership(trace, wait_stages, signal_stages):
    buffer, semaphore = trace.buffer(), trace.semaphore()
    half = {"pBufferMemoryBarriers": [{"srcAccessMask": MEMORY, "dstAccessMask": MEMORY, "srcQueueFamilyIndex": 0,
                                       "dstQueueFamilyIndex": 1, "buffer": buffer, "offset": 0, "size": WHOLE}]}
    trace.fill(buffer)
    trace.barrier(TRANSFER, TRANSFER, **half)
    trace.submit(trace.end(), signals=[(semaphore, 0, signal_stages)])
    trace.begin(family=1)
    trace.barrier(TRANSFER, TRANSFER, **half)
    trace.fill(buffer)
    trace.submit(trace.end(), queue=trace.new_queue(), waits=[(semaphore, 0, wait_stages)])


def atomics_on_two_queues(trace, family):
    bound = storage(trace, trace.buffer(), "atomic")
    trace.dispatch(*bound)
    trace.submit(trace.end())
    trace.begin(family=family)
    trace.dispatch(*bound)
    trace.submit(trace.end(), queue=trace.new_queue())


def frames(trace, count, wait_stages=COLOR, presents_after=True, extra=lambda: None):
    swapchain, images = trace.swapchain(3)
    views = [trace.view(image) for image in images]
    fences = [trace.create("Fence") for _ in range(2)]
    acquired, rendered = trace.semaphore(), trace.semaphore()
    for frame in range(count):
        trace.wait(fences[frame % 2])
        trace.acquire(swapchain, frame % 3, acquired)
        trace.begin()
        extra()
        trace.begin_rendering(views[frame % 3])
        trace.command("EndRendering")
        trace.submit(trace.end(), waits=[(acquired, 0, wait_stages)], signals=[(rendered, 0, ALL)],
                     fence=fences[frame % 2])
        trace.present(swapchain, frame % 3, *([rendered] if presents_after else []))


class Pairs(TestCase):
    @pair
    def test_buffers_that_overlap_in_memory(trace, racy):
        memory = trace.memory()
        trace.fill(trace.buffer(256, memory, 0), 0, 132 if racy else 128)
        trace.fill(trace.buffer(256, memory, 128))

    @pair
    def test_a_write_between_hides_nothing_that_it_does_not_overlap(trace, racy):
        memory = trace.memory()
        low, high, both = trace.buffer(128, memory, 0), trace.buffer(128, memory, 128), trace.buffer(256, memory,
                                                                                                     0)
        trace.dispatch(*storage(trace, low, "write"))
        trace.fill(high)
        trace.barrier(TRANSFER if racy else ALL, TRANSFER)
        trace.fill(both)

    @pair
    def test_an_image_and_a_buffer_in_one_allocation(trace, racy):
        memory = trace.memory()
        trace.clear(trace.image(memory, 0, size=20000))
        trace.fill(trace.buffer(256, memory, 19996 if racy else 20000))

    @pair
    def test_regions_of_an_image(trace, racy):
        buffer, image = trace.buffer(), trace.image()
        copy_to_image(trace, buffer, image)
        copy_to_image(trace, buffer, image, 7 if racy else 8)

    @pair
    def test_the_gaps_between_the_rows_of_a_copy(trace, racy):
        buffer = trace.buffer(4096)
        trace.fill(buffer, 64 + (28 if racy else 32), 32)
        copy_to_image(trace, buffer, trace.image(), bufferRowLength=16)

    @pair
    def test_blocks_of_a_compressed_format(trace, racy):
        buffer = trace.buffer()
        trace.fill(buffer, 28 if racy else 32)
        copy_to_image(trace, buffer, trace.image(format="VK_FORMAT_BC1_RGB_UNORM_BLOCK"))

    @pair
    def test_a_filter_reads_past_its_region(trace, racy):
        source = trace.image()
        copy_to_image(trace, trace.buffer(), source, 8)
        corners = [{"x": 0, "y": 0, "z": 0}, {"x": 8, "y": 8, "z": 1}]
        trace.command("BlitImage", srcImage=source, dstImage=trace.image(),
                      filter="VK_FILTER_LINEAR" if racy else "VK_FILTER_NEAREST", pRegions=[{
                          "srcSubresource": LAYERS, "dstSubresource": LAYERS, "srcOffsets": corners,
                          "dstOffsets": corners}])

    @pair
    def test_a_source_with_no_width_is_still_read(trace, racy):
        source = trace.image()
        copy_to_image(trace, trace.buffer(), source, 8 if racy else 16)
        trace.command("BlitImage", srcImage=source, dstImage=trace.image(), filter="VK_FILTER_NEAREST", pRegions=[{
            "srcSubresource": LAYERS, "srcOffsets": [{"x": 10, "y": 0, "z": 0}, {"x": 10, "y": 8, "z": 1}],
            "dstSubresource": LAYERS, "dstOffsets": [{"x": 0, "y": 0, "z": 0}, {"x": 8, "y": 8, "z": 1}]}])

    @guessed_pair
    def test_dynamic_offsets(trace, racy):
        bound = storage(trace, trace.buffer(), "write", "STORAGE_BUFFER_DYNAMIC", 64)
        trace.dispatch(*bound, [0])
        trace.dispatch(*bound, [60 if racy else 64])

    @pair
    def test_atomics(trace, racy):
        buffer = trace.buffer()
        trace.dispatch(*storage(trace, buffer, "atomic"))
        trace.dispatch(*storage(trace, buffer, "read" if racy else "atomic"))

    @pair
    def test_atomics_reach_no_further_than_their_queue_family(trace, racy):
        atomics_on_two_queues(trace, 1 if racy else 0)

    @pair
    def test_a_set_counts_as_it_is_at_each_submission(trace, racy):
        buffers = [trace.buffer(), trace.buffer(), trace.buffer()]
        pipeline, one = storage(trace, buffers[1], "read")
        trace.fill(buffers[0])
        trace.dispatch(pipeline, one)
        recorded = trace.end()
        for frame in range(6):
            trace.update(one, "STORAGE_BUFFER", [buffers[(0 if racy else 2) if frame == 4 else 1]])
            trace.submit(recorded)
            trace.call("vkDeviceWaitIdle", "VK_SUCCESS", device=1)

    @pair
    def test_a_handle_that_comes_again_is_another_object(trace, racy):
        memory = trace.memory()
        other = trace.buffer(256, memory, 0)
        for offset in (256, 256, 0 if racy else 512):
            trace.handles = 100
            again = trace.buffer(256, memory, offset)
            trace.begin(trace.recording)
            trace.fill(other)
            trace.fill(again)
            trace.submit(trace.end())
            trace.call("vkDeviceWaitIdle", "VK_SUCCESS", device=1)

    @guessed_pair
    def test_one_draw_among_many_like_it(trace, racy):
        image = trace.image()
        set_layout, layout = trace.layout(("SAMPLED_IMAGE", 1000))
        plain, odd = trace.descriptor_set(set_layout), trace.descriptor_set(set_layout)
        trace.update(odd, "SAMPLED_IMAGE", [trace.view(image if racy else trace.image())], 700)
        pipeline = trace.pipeline(layout, True, "read")
        trace.clear(image)
        trace.begin_rendering(trace.view(trace.image()))
        for number in range(50):
            trace.bind(pipeline, odd if number == 20 else plain, True)
            trace.draw()

    @pair
    def test_an_acquire_operation_needs_a_wait_at_all_commands(trace, racy):
        transfer_ownership(trace, TRANSFER if racy else ALL, ALL)

    @pair
    def test_a_release_operation_needs_a_signal_at_all_commands(trace, racy):
        transfer_ownership(trace, ALL, TRANSFER if racy else ALL)

    @pair
    def test_a_wait_that_times_out(trace, racy):
        fence = trace.create("Fence")
        trace.fill(trace.buffer())
        trace.submit(trace.end(), fence=fence)
        trace.wait(fence, result="VK_TIMEOUT" if racy else "VK_SUCCESS")
        trace.submit(trace.recording)

    @pair
    def test_a_wait_for_any_fence(trace, racy):
        fences = [trace.create("Fence"), trace.create("Fence")]
        trace.submit(fence=fences[0])
        trace.fill(trace.buffer())
        trace.submit(trace.end(), fence=fences[1])
        trace.wait(*fences, every=not racy)
        trace.submit(trace.recording)

    @pair
    def test_a_signal_by_the_host_follows_its_waits(trace, racy):
        fence, gate = trace.create("Fence"), trace.semaphore(timeline=True)
        trace.fill(trace.buffer())
        trace.submit(trace.end(), fence=fence)
        trace.submit(trace.recording, queue=trace.new_queue(), waits=[(gate, 1, ALL)])
        for step in ("signal", "wait") if racy else ("wait", "signal"):
            trace.wait(fence) if step == "wait" else trace.call("vkSignalSemaphore",
                                                                pSignalInfo={"semaphore": gate, "value": 1})

    @pair
    def test_the_wait_for_an_acquire(trace, racy):
        frames(trace, 8, TRANSFER if racy else COLOR)

    @pair
    def test_the_wait_of_a_present(trace, racy):
        frames(trace, 8, TOP, presents_after=not racy)

    @pair
    def test_an_acquire_that_the_host_waits_for(trace, racy):
        swapchain, (image,) = trace.swapchain(1)
        fence, rendered = trace.create("Fence"), trace.semaphore()
        trace.clear(image)
        trace.end()
        for frame in range(6):
            trace.acquire(swapchain, 0, fence=fence)
            if not racy or frame != 4:
                trace.wait(fence)
            trace.submit(trace.recording, signals=[(rendered, 0, ALL)])
            trace.present(swapchain, 0, rendered)

    @pair
    def test_an_acquire_follows_no_use_that_was_not_presented(trace, racy):
        swapchain, (image,) = trace.swapchain(1)
        acquired, rendered = trace.semaphore(), trace.semaphore()
        trace.clear(image)
        trace.end()
        for _ in range(2):
            trace.acquire(swapchain, 0, acquired)
            trace.submit(trace.recording, waits=[(acquired, 0, ALL)], signals=[] if racy else [(rendered, 0, ALL)])
            if not racy:
                trace.present(swapchain, 0, rendered)

    @pair
    def test_a_read_that_the_present_does_not_wait_for(trace, racy):
        swapchain, (image,) = trace.swapchain(1)
        acquired, rendered = trace.semaphore(), trace.semaphore()
        trace.acquire(swapchain, 0, acquired)
        copy_to_image(trace, trace.buffer(), image, name="CopyImageToBuffer")
        trace.submit(trace.end(), waits=[(acquired, 0, ALL)], signals=[(rendered, 0, COLOR if racy else ALL)])
        trace.present(swapchain, 0, rendered)

    @pair
    def test_the_place_of_a_secondary_tells_frames_apart(trace, racy):
        trace.fill(trace.buffer())
        secondary = trace.end()
        for frame in range(5):
            trace.begin()
            for step in "xxb" if racy and frame == 4 else "xbx":
                trace.barrier() if step == "b" else trace.command("ExecuteCommands", pCommandBuffers=[secondary])
            trace.submit(trace.end())
            trace.call("vkDeviceWaitIdle", "VK_SUCCESS", device=1)

    @pair
    def test_a_condition_may_be_read_where_it_begins(trace, racy):
        buffer = trace.buffer()
        trace.fill(buffer)
        if not racy:
            trace.barrier()
        trace.command("BeginConditionalRenderingEXT", pConditionalRenderingBegin={"buffer": buffer, "offset": 0})
        trace.barrier()
        trace.dispatch(*storage(trace, trace.buffer(), "read"))

    @pair
    def test_a_submission_that_runs_out_of_memory_does_nothing(trace, racy):
        trace.fill(trace.buffer())
        trace.call("vkQueueSubmit", "VK_ERROR_DEVICE_LOST" if racy else "VK_ERROR_OUT_OF_HOST_MEMORY",
                   queue=trace.queue, pSubmits=[{"pCommandBuffers": [trace.end()]}])
        trace.submit(trace.recording)

    @pair
    def test_a_wait_that_is_logged_before_the_submission_that_it_saw(trace, racy):
        fence, semaphore = trace.create("Fence", flags=1 if racy else 0), trace.semaphore(timeline=True)
        trace.fill(trace.buffer())
        trace.wait(fence)
        trace.submit(trace.end(), fence=fence)
        trace.wait_for_value(semaphore, 1)
        trace.submit(trace.recording, signals=[(semaphore, 1, ALL)])
        trace.submit(trace.recording)

    @pair
    def test_an_instance_that_is_cut_off_has_its_store(trace, racy):
        image = trace.image()
        set_layout, layout = trace.layout(("SAMPLED_IMAGE", 1))
        one = trace.descriptor_set(set_layout)
        trace.update(one, "SAMPLED_IMAGE", [trace.view(image)])
        trace.command("BeginRendering", pRenderingInfo={
            "renderArea": {"offset": {"x": 0, "y": 0}, "extent": {"width": 64, "height": 64}}, "layerCount": 1,
            "viewMask": 0,
            "pColorAttachments": [{"imageView": trace.view(image), "imageLayout": 1, "loadOp": 0,
                                   "storeOp": 0 if racy else "VK_ATTACHMENT_STORE_OP_NONE"}]})
        trace.bind(trace.pipeline(layout, True, "read",
                                  pColorBlendState={"pAttachments": [{"colorWriteMask": 0}]}), one, True)
        trace.draw()


class Reports(TestCase):
    def check(self, trace):
        return results(self.write("trace.jsonl", trace.text()))[0]

    def test_what_is_not_modelled_is_named(self):
        for name, named in (("vkCmdTraceRaysKHR", True), ("vkCmdNotInventedYet", True),
                            ("vkCopyMemoryToImageEXT", True),
                            ("vkQueueBindSparse", True), ("vkCmdSetScissor", False),
                            ("vkGetPhysicalDeviceFeatures", False)):
            trace = Trace()
            trace.begin()
            trace.call(name, commandBuffer=trace.recording)
            result = self.check(trace)
            self.assertEqual(result["verdict"], "unknown" if named else "race-free", name)
            self.assertEqual(name in json.dumps(result["unknowns"]), named)

    def test_what_the_trace_does_not_give_rules_out_a_proof(self):
        def unsized(trace):
            memory = trace.memory()
            trace.clear(trace.image(memory, 0, size=None))
            trace.fill(trace.buffer(256, memory, 1 << 20))

        def addresses(trace):
            trace.call("vkGetBufferDeviceAddress", "0x1000", pInfo={})
            trace.dispatch(*storage(trace, trace.buffer(), None))

        def never_signalled(trace):
            trace.fill(trace.buffer())
            trace.submit(trace.end(), waits=[(trace.semaphore(timeline=True), 1, ALL)])

        for build, words in ((unsized, "memory requirements"), (addresses, "device addresses"),
                             (never_signalled, "never signals"),
                             (lambda trace: trace.fill(999), "does not create")):
            trace = Trace()
            trace.begin()
            build(trace)
            result = self.check(trace)
            self.assertEqual(result["verdict"], "unknown", words)
            self.assertIn(words, result["unknowns"][0]["message"])

    def test_a_copy_onto_itself_is_a_warning(self):
        for offset, warnings in ((8, ["valid-usage"]), (16, [])):
            trace = Trace()
            buffer = trace.buffer()
            trace.begin()
            trace.command("CopyBuffer", srcBuffer=buffer, dstBuffer=buffer,
                          pRegions=[{"srcOffset": 0, "dstOffset": offset, "size": 16}])
            self.assertEqual([warning["rule"] for warning in self.check(trace)["warnings"]], warnings)

    def test_so_are_destinations_that_overlap(self):
        for offset, warnings in ((8, ["valid-usage"]), (16, [])):
            trace = Trace()
            trace.begin()
            trace.command("CopyBuffer", srcBuffer=trace.buffer(), dstBuffer=trace.buffer(),
                          pRegions=[{"srcOffset": 0, "dstOffset": one, "size": 16} for one in (0, offset)])
            self.assertEqual([warning["rule"] for warning in self.check(trace)["warnings"]], warnings)

    def test_a_race_of_atomics_is_extracted(self):
        trace = Trace()
        trace.begin()
        atomics_on_two_queues(trace, 1)
        scenario = run("extract", self.write("trace.jsonl", trace.text()), "--race", 1).stdout
        self.assertEqual(results("-", input=scenario)[0]["verdict"], "race")

    def test_a_race_is_reported_once_under_the_programs_names(self):
        trace = Trace()
        shared, calls = trace.buffer(), []
        trace.name("BUFFER", shared, "counters \x1b[2J")

        def work():
            own = trace.buffer()
            trace.command("BeginDebugUtilsLabelEXT", pLabelInfo={"pLabelName": "reset"})
            calls.append(trace.fill(shared))
            trace.fill(own)
            trace.fill(own)
            trace.command("EndDebugUtilsLabelEXT")
        frames(trace, 1500, extra=work)
        races = self.check(trace)["races"]
        self.assertEqual(sorted(race["resource"][:8] for race in races), ["VkBuffer", "counters"])
        race = next(race for race in races if race["resource"].startswith("counters"))
        self.assertEqual([(race[end]["call"], race[end]["index"], race[end]["label"])
                          for end in ("first", "second")],
                         [("vkCmdFillBuffer", calls[0], "reset"), ("vkCmdFillBuffer", calls[1], "reset")])
        self.assertEqual(len(race["pairs"]), 1)
        self.assertNotIn("\x1b", run("check", self.folder / "trace.jsonl").stdout)

    def test_an_extracted_race_is_repaired(self):
        trace = Trace()
        frames(trace, 3, extra=lambda buffer=trace.buffer(): trace.fill(buffer))
        path = self.write("trace.jsonl", trace.text())
        scenario = self.write("race.json", run("extract", path, "--race", 1).stdout)
        self.assertEqual([command["cmd"] for command in json.loads(scenario.read_text())["commands"]],
                         ["access", "access"])
        self.assertEqual(results(scenario)[0]["races"][0]["hazard"], "write-after-write")
        self.assertEqual(results("-", input=run("fix", scenario).stdout)[0]["verdict"], "race-free")
        self.assertIn("vkCmdFillBuffer", run("explain", path).stdout)
        for arguments, words in ((["extract", path, "--race", 2], "has 1 race"),
                                 (["extract", path], "no render pass"),
                                 (["extract", scenario], "not a trace"), (["contract", path], "passproof extract"),
                                 (["whatif", path, "--race", 2], "has 1 race"),
                                 (["contract", path], "passproof extract")):
            done = run(*arguments, input="")
            self.assertEqual((done.returncode, done.stdout), (2, ""), arguments)
            self.assertIn(words, done.stderr)

    def test_a_stretch_with_no_commands_assumes_nothing(self):
        trace = Trace()
        trace.begin()
        trace.submit(trace.end())
        self.assertEqual(results(self.write("trace.jsonl", trace.text()))[0]["assumptions"], [])

    def test_a_present_that_waits_for_nothing_is_extracted(self):
        trace = Trace()
        frames(trace, 2, presents_after=False)
        done = run("extract", self.write("trace.jsonl", trace.text()), "--race", 1)
        self.assertEqual(results("-", input=done.stdout)[0]["races"][0]["second"]["call"], "vkQueuePresentKHR")


if __name__ == "__main__":
    unittest.main()
