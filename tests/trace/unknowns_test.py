"""What trace/vulkan_support.tsv lacks or calls unknown is named, once work uses it."""

import unittest

from harness import TestCase, results
from pairs import storage
from trace_builder import Trace

NEWER = {"sType": 1999999000, "pNext": None}
HARMLESS = {"sType": "VK_STRUCTURE_TYPE_IMAGE_FORMAT_LIST_CREATE_INFO", "pNext": None}


class Unknowns(TestCase):
    def unknowns(self, build, **header):
        trace = Trace(header=header)
        trace.begin()
        trace.fill(trace.buffer())
        build(trace)
        trace.submit(trace.end())
        result = results(self.write("trace.jsonl", trace.text()))[0]
        found = [one["message"].removeprefix("the model does not cover ") for one in result.get("unknowns", ())]
        self.assertEqual(result["verdict"], "unknown" if found else "race-free", result)
        return found

    def test_commands(self):
        for name in ("vkCmdSetNewerState", "vkGetNewerHandleEXT", "vkCmdDrawIndirect2KHR", "vkCmdFillBufferKHR"):
            self.assertEqual(self.unknowns(lambda t: t.call(name, commandBuffer=t.recording)), [name])
        for name in ("vkCmdSetLineStipple", "vkCmdSetLineStippleEXT", "vkTrimCommandPool"):
            self.assertEqual(self.unknowns(lambda t: t.call(name, commandBuffer=t.recording)), [])

    def test_a_command_of_which_an_older_capture_has_only_the_name(self):
        found = self.unknowns(lambda t: t.command("BindIndexBuffer2"), **{"passproof-capture": 1})
        self.assertEqual(found, ["vkCmdBindIndexBuffer2"])

    def test_an_object_counts_once_it_is_used(self):
        for info, name in (({"flags": 1 << 30}, "the flag 0x40000000 of VkImageCreateFlagBits"),
                           ({"usage": "VK_IMAGE_USAGE_SAMPLED_BIT|VK_IMAGE_USAGE_NEWER_BIT_EXT"},
                            "the flag VK_IMAGE_USAGE_NEWER_BIT_EXT"),
                           ({"tiling": 7}, "the value 7 of VkImageTiling"),
                           ({"pNext": {**HARMLESS, "pNext": NEWER}}, "the structure 1999999000"),
                           ({"pNext": {"sType": "VK_STRUCTURE_TYPE_IMAGE_STENCIL_USAGE_CREATE_INFO",
                                       "stencilUsage": "0x80000000"}},
                            "the flag 0x80000000 of VkImageUsageFlagBits")):
            with self.subTest(name):
                self.assertEqual(self.unknowns(lambda t: t.view(t.image(**info))), [])
                self.assertEqual(self.unknowns(lambda t: t.clear(t.image(**info))), [name])
                self.assertEqual(self.unknowns(lambda t: t.begin_rendering(t.view(t.image(**info)))), [name])
        self.assertEqual(self.unknowns(lambda t: t.clear(t.image(pNext=HARMLESS))), [])

    def test_memory_passes_it_on_to_what_is_bound_to_it(self):
        def build(trace, used):
            memory = trace.handle()
            trace.call("vkAllocateMemory", "VK_SUCCESS", pAllocateInfo={"pNext": NEWER}, pMemory=memory)
            buffer = trace.buffer(memory=memory)
            if used:
                trace.fill(buffer)
        self.assertEqual(self.unknowns(lambda t: build(t, False)), [])
        self.assertEqual(self.unknowns(lambda t: build(t, True)), ["the structure 1999999000"])

    def test_a_descriptor_passes_it_on_whenever_it_is_written(self):
        def build(trace, *steps):
            pipeline, one = storage(trace, trace.buffer(), "read")
            for step in steps:
                if step == "dispatch":
                    trace.dispatch(pipeline, one)
                else:
                    trace.update(one, "STORAGE_BUFFER", [trace.create("Buffer", size=4, flags=1 << 30)])
        name = "the flag 0x40000000 of VkBufferCreateFlagBits"
        self.assertEqual(self.unknowns(lambda t: build(t, "write")), [])
        self.assertEqual(self.unknowns(lambda t: build(t, "write", "dispatch")), [name])
        self.assertEqual(self.unknowns(lambda t: build(t, "dispatch", "write")), [name])

    def test_of_several_pipelines_only_its_own_has_it(self):
        def build(trace, used):
            set_layout, layout = trace.layout(("STORAGE_BUFFER", 1))
            plain = {"layout": layout, "pStages": []}
            newer = {**plain, "pDynamicState": {"pDynamicStates": [0, 1999999000]}}
            handles = [trace.handle(), trace.handle()]
            trace.call("vkCreateGraphicsPipelines", "VK_SUCCESS", pCreateInfos=[plain, newer], pPipelines=handles)
            trace.bind(handles[used], trace.descriptor_set(set_layout), graphics=True)
        self.assertEqual(self.unknowns(lambda t: build(t, 0)), [])
        self.assertEqual(self.unknowns(lambda t: build(t, 1)), ["the value 1999999000 of VkDynamicState"])

    def test_a_device_counts_once_it_records(self):
        def build(trace, used):
            first, recording = trace.device, trace.recording
            trace.new_device()
            trace.new_device(pNext=NEWER)
            if used:
                trace.begin()
                trace.end()
            trace.use_device(first)
            trace.recording = recording
        self.assertEqual(self.unknowns(lambda t: build(t, False)), [])
        self.assertEqual(self.unknowns(lambda t: build(t, True)), ["the structure 1999999000"])

    def test_a_chain_deep_in_a_submission(self):
        def build(trace):
            wait = {"semaphore": trace.semaphore(), "stageMask": 1, "pNext": NEWER}
            trace.call("vkQueueSubmit2", "VK_SUCCESS", queue=trace.queue,
                       pSubmits=[{"pSignalSemaphoreInfos": [wait]}])
        self.assertEqual(self.unknowns(build), ["the structure 1999999000"])

    def test_an_answer_may_hold_anything(self):
        answer = {"pNext": NEWER}
        self.assertEqual(self.unknowns(lambda t: t.call("vkGetPhysicalDeviceProperties2", pProperties=answer)), [])


if __name__ == "__main__":
    unittest.main()
