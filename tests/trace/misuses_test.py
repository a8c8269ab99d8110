"""Programs that no rule can judge are `unknown`, and their valid twins are proved."""

import unittest

from harness import TestCase, results
from pairs import storage
from trace_builder import ALL, MEMORY, TRANSFER, Trace


def unknown_if_bad(words):
    """`build(trace, bad)` records into an open command buffer."""
    def decorate(build):
        def test(self):
            for bad in (True, False):
                trace = Trace()
                trace.begin()
                build(trace, bad)
                result = results(self.write("trace.jsonl", trace.text()))[0]
                self.assertEqual(result["verdict"], "unknown" if bad else "race-free", result)
                self.assertEqual([words in one["message"] for one in result["unknowns"]], [True] if bad else [])
        return test
    return decorate


def fill(trace, buffer, **submit):
    trace.begin()
    trace.fill(buffer)
    trace.submit(trace.end(), **submit)


def reset_queries(trace):
    trace.command("ResetQueryPool", queryPool=1, firstQuery=4, queryCount=4)
    return trace.end()


def timestamp(trace, query):
    trace.begin()
    trace.command("WriteTimestamp2", stage=ALL, queryPool=1, query=query)
    return trace.end()


def create_device(trace, granularity=1, extensions=()):
    trace.call("vkGetPhysicalDeviceProperties", physicalDevice=7,
               pProperties={"limits": {"bufferImageGranularity": granularity}})
    trace.call("vkCreateDevice", "VK_SUCCESS", physicalDevice=7, pDevice=1,
               pCreateInfo={"ppEnabledExtensionNames": extensions})


class Waits(TestCase):
    @unknown_if_bad("has not been reset")
    def test_a_fence_that_is_submitted_twice(trace, bad):
        buffer, fence = trace.buffer(), trace.create("Fence", flags=0)
        for _ in range(3):
            fill(trace, buffer, fence=fence)
            trace.wait(fence)
            if not bad:
                trace.call("vkResetFences", "VK_SUCCESS", pFences=[fence])

    @unknown_if_bad("has not been reset")
    def test_a_fence_that_is_created_signalled(trace, bad):
        fill(trace, trace.buffer(), fence=trace.create("Fence", flags=int(bad)))

    @unknown_if_bad("has not been reset")
    def test_the_fence_of_an_acquire(trace, bad):
        trace.acquire(trace.swapchain(2)[0], 0, fence=trace.create("Fence", flags=int(bad)))

    @unknown_if_bad("signalled twice")
    def test_a_binary_semaphore_that_is_signalled_twice(trace, bad):
        buffer, once = trace.buffer(), [(trace.semaphore(), 0, ALL)]
        trace.submit(signals=once)
        trace.submit(waits=[] if bad else once)
        fill(trace, buffer, signals=once)
        fill(trace, buffer, waits=once, queue=trace.new_queue())

    @unknown_if_bad("rise in order")
    def test_two_queues_signal_one_timeline(trace, bad):
        buffer, timeline = trace.buffer(), trace.semaphore(timeline=True)
        fill(trace, buffer, signals=[(timeline, 1, ALL)])
        trace.submit(queue=trace.new_queue(), waits=[] if bad else [(timeline, 1, ALL)],
                     signals=[(timeline, 2, ALL)])
        fill(trace, buffer, waits=[(timeline, 1, ALL)], queue=trace.new_queue())

    @unknown_if_bad("rise in order")
    def test_the_host_overtakes_a_queue(trace, bad):
        timeline, fence = trace.semaphore(timeline=True), trace.create("Fence")
        fill(trace, trace.buffer(), signals=[(timeline, 1, ALL)], fence=fence)
        trace.wait(fence, result="VK_TIMEOUT" if bad else "VK_SUCCESS")
        trace.call("vkSignalSemaphore", "VK_SUCCESS", pSignalInfo={"semaphore": timeline, "value": 2})

    @unknown_if_bad("rise in order")
    def test_queues_take_turns_for_long_with_no_host_wait(trace, bad):
        buffer, timeline, other = trace.buffer(), trace.semaphore(timeline=True), trace.new_queue()
        trace.fill(buffer)
        recorded = trace.end()
        for value in range(5000):
            trace.submit(recorded, queue=other if value % 2 else 0, waits=[(timeline, value, ALL)],
                         signals=[(timeline, value + 1, ALL)])
        trace.submit(waits=[(timeline, 4999 if bad else 5000, ALL)], signals=[(timeline, 5001, ALL)])

    @unknown_if_bad("does not repeat the VkDependencyInfo")
    def test_a_wait_that_differs_from_its_set(trace, bad):
        def info(src):
            return {"pMemoryBarriers": [{"srcStageMask": TRANSFER, "srcAccessMask": src, "dstStageMask": TRANSFER,
                                         "dstAccessMask": MEMORY}]}
        buffer, event = trace.buffer(), trace.create("Event")
        trace.fill(buffer)
        trace.command("SetEvent2", event=event, pDependencyInfo=info(0 if bad else MEMORY))
        trace.command("WaitEvents2", pEvents=[event], pDependencyInfos=[info(MEMORY)])
        trace.fill(buffer)


class Queries(TestCase):
    @unknown_if_bad("another queue")
    def test_a_reset_and_a_timestamp_on_two_queues(trace, bad):
        once = [] if bad else [(trace.semaphore(), 0, ALL)]
        trace.submit(reset_queries(trace), signals=once)
        trace.submit(timestamp(trace, 5), queue=trace.new_queue(), waits=once)

    @unknown_if_bad("another queue")
    def test_each_queue_may_have_its_own_range(trace, bad):
        other = trace.new_queue()
        trace.submit(reset_queries(trace))
        trace.submit(timestamp(trace, 5))
        for query in (3, 7 if bad else 8):
            trace.submit(timestamp(trace, query), queue=other)

    @unknown_if_bad("another queue")
    def test_the_host_hands_a_query_over(trace, bad):
        other, fence = trace.new_queue(), trace.create("Fence")
        trace.submit(timestamp(trace, 4), fence=fence)
        trace.wait(fence)
        trace.submit(timestamp(trace, 4), queue=other)
        trace.call("vkResetQueryPool", queryPool=1, firstQuery=5 if bad else 4, queryCount=1)
        trace.submit(timestamp(trace, 4))


class Resources(TestCase):
    @unknown_if_bad("bufferImageGranularity")
    def test_a_buffer_in_the_last_page_of_an_image(trace, bad):
        create_device(trace, 1024)
        memory = trace.memory()
        trace.clear(trace.image(memory, 0, size=20000))
        trace.fill(trace.buffer(256, memory, 20224 if bad else 20480))

    @unknown_if_bad("bufferImageGranularity")
    def test_a_linear_image_may_share_a_page_with_a_buffer(trace, bad):
        create_device(trace, 1024)
        memory = trace.memory()
        trace.buffer(256, memory, 0)
        trace.image(memory, 256, tiling="VK_IMAGE_TILING_OPTIMAL" if bad else "VK_IMAGE_TILING_LINEAR")

    @unknown_if_bad("bufferImageGranularity")
    def test_a_destroyed_buffer_shares_no_page(trace, bad):
        create_device(trace, 1024)
        memory = trace.memory()
        buffer = trace.buffer(256, memory, 0)
        if not bad:
            trace.call("vkDestroyBuffer", buffer=buffer)
        trace.image(memory, 256)

    @unknown_if_bad("does not bind")
    def test_a_set_that_is_not_bound(trace, bad):
        pipeline, one = storage(trace, trace.buffer(), "write")
        if not bad:
            trace.bind(0, one)
        trace.command("BindPipeline", pipelineBindPoint=1, pipeline=pipeline)
        trace.command("Dispatch", groupCountX=1, groupCountY=1, groupCountZ=1)

    @unknown_if_bad("VK_NV_command_buffer_inheritance")
    def test_state_that_is_inherited(trace, bad):
        create_device(trace, extensions=["VK_NV_command_buffer_inheritance" if bad else "VK_KHR_swapchain"])

    @unknown_if_bad("relaxed rasterization order")
    def test_relaxed_rasterization_order(trace, bad):
        order = {"sType": "VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_RASTERIZATION_ORDER_AMD",
                 "rasterizationOrder": "VK_RASTERIZATION_ORDER_" + ("RELAXED_AMD" if bad else "STRICT_AMD")}
        pipeline = trace.pipeline(trace.layout()[1], True, pRasterizationState={"pNext": order})
        trace.begin_rendering(trace.view(trace.image()))
        trace.command("BindPipeline", pipelineBindPoint=0, pipeline=pipeline)
        trace.draw()

    @unknown_if_bad("device addresses")
    def test_the_handle_of_an_image_view(trace, bad):
        if bad:
            trace.call("vkGetImageViewHandleNVX", "0x10", pInfo={})
        trace.dispatch(*storage(trace, trace.buffer(), None))


if __name__ == "__main__":
    unittest.main()
