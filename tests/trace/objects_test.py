"""The state of events, semaphores, fences, command buffers, memory, owners and layouts."""

import itertools
import json
import unittest

from harness import TestCase, results, run
from trace_builder import ALL, COMPUTE, MEMORY, TOP, TRANSFER, WHOLE, Trace, subresources

HOST, HOST_READ = 0x4000, 0x2000
GENERAL = 1
WORDS = {"ALL": ALL, "COMPUTE": COMPUTE, "TOP": TOP, "TRANSFER": TRANSFER,
         "UNDEFINED": 0, "GENERAL": GENERAL, "SOURCE": 6, "DESTINATION": 7}


class Program(Trace):
    """Each step is a method, with its arguments after colons. `away` moves to a queue of family 1."""

    def __init__(self, steps, usage=3, **info):
        super().__init__()
        self.new_device(pQueueCreateInfos=[{"queueFamilyIndex": family} for family in (0, 1)])
        self.allocation, self.family, self.last = self.memory(), 0, 0
        self.data = self.create("Buffer", size=256, usage=usage, **info)
        self.call("vkBindBufferMemory", "VK_SUCCESS", device=self.device, buffer=self.data, memory=self.allocation,
                  memoryOffset=0)
        self.picture = self.image()
        self.event, self.fence, self.binary = self.create("Event"), self.create("Fence"), self.semaphore()
        self.begin()
        for step in steps.split():
            name, *arguments = step.split(":")
            getattr(self, "do_" + name)(*(WORDS.get(one, one) for one in arguments))

    def do_set(self, stages=TRANSFER):
        self.command("SetEvent", event=self.event, stageMask=stages)

    def do_set2(self, stages=TRANSFER):
        self.command("SetEvent2", event=self.event, pDependencyInfo={"pMemoryBarriers": [{
            "srcStageMask": stages, "srcAccessMask": 0, "dstStageMask": COMPUTE, "dstAccessMask": 0}]})

    def do_reset(self, stages=TRANSFER):
        self.command("ResetEvent", event=self.event, stageMask=stages)

    def do_wait(self):
        self.barrier(TRANSFER, COMPUTE, "WaitEvents", pEvents=[self.event])

    def do_barrier(self, src=ALL, dst=ALL):
        self.barrier(src, dst)

    def do_host(self, name):
        members = {"event": self.event, "fence": self.fence, "pFences": [self.fence], "semaphore": self.binary,
                   "memory": self.allocation, "buffer": self.data, "commandBuffer": self.last, "offset": 0,
                   "size": WHOLE, "queue": self.queue, "commandPool": self.pools[0],
                   "pCommandBuffers": [self.last],
                   "pMemoryRanges": [{"memory": self.allocation, "offset": 0, "size": WHOLE}]}
        result = "VK_EVENT_SET" if name == "GetEventStatus" else "VK_SUCCESS"
        self.call("vk" + name, result, device=self.device, **members)

    def do_submit(self, *parts):
        one = [(self.binary, 0, ALL)]
        self.last = self.end()
        self.submit(self.last, fence=self.fence if "fence" in parts else 0, waits=one if "wait" in parts else (),
                    signals=one if "signal" in parts else ())
        self.begin(family=self.family)

    def do_again(self):
        self.submit(self.last)

    def do_finish(self):
        self.do_submit()
        self.do_host("QueueWaitIdle")

    def do_fenced(self):
        self.wait(self.fence)

    def do_away(self):
        self.do_finish()
        self.queue, self.family = self.handle(), 1
        self.call("vkGetDeviceQueue", device=self.device, queueFamilyIndex=1, pQueue=self.queue)
        self.begin(family=1)

    def do_fill(self):
        self.fill(self.data)

    def do_read(self):
        self.command("CopyBuffer", srcBuffer=self.data, dstBuffer=self.buffer(),
                     pRegions=[{"srcOffset": 0, "dstOffset": 0, "size": 4}])

    def do_tohost(self, src=TRANSFER):
        self.barrier(src, HOST, pMemoryBarriers=[{"srcAccessMask": MEMORY, "dstAccessMask": HOST_READ}])

    def do_transfer(self):
        self.barrier(pBufferMemoryBarriers=[{
            "srcAccessMask": MEMORY, "dstAccessMask": MEMORY, "srcQueueFamilyIndex": 0, "dstQueueFamilyIndex": 1,
            "buffer": self.data, "offset": 0, "size": WHOLE}])

    def do_layout(self, old, new):
        self.barrier(pImageMemoryBarriers=[{
            "srcAccessMask": MEMORY, "dstAccessMask": MEMORY, "oldLayout": old, "newLayout": new,
            "image": self.picture, "subresourceRange": subresources()}])

    def do_clear(self, layout=GENERAL):
        self.command("ClearColorImage", image=self.picture, imageLayout=layout, pRanges=[subresources()])

    def do_render(self, load, store):
        self.begin_rendering(self.view(self.picture), load, store=store)
        self.command("EndRendering")

    def do_frames(self):
        """Enough other work to end a stretch."""
        for _ in range(20):
            self.fill(self.buffer())
            self.do_finish()


def findings(trace):
    """Its causes of races, its warnings by VUID or else by kind, and whether it is unknown."""
    [result] = results("--engine", "both", "-", input=trace.text())
    assert result["verdict"] != "invalid" and "contradictions" not in result, result
    return ({race["rule"] for race in result["races"]} | ({"unknown"} if result.get("unknowns") else set()) |
            {one.get("vuid", one["rule"]).removeprefix("VUID-") for one in result["warnings"]})


class Steps(TestCase):
    def expect(self, finding, *programs, **info):
        for steps in programs:
            with self.subTest(steps):
                self.assertEqual(findings(Program(steps, **info)), set(finding.split()))


class Events(Steps):
    def test_on_the_device(self):
        self.expect("event-race", "reset set", "reset set2", "set reset", "set set", "set wait reset",
                    "set2 set2",
                    "set wait reset:TOP", "reset barrier:TRANSFER:TRANSFER set", "reset barrier:ALL:COMPUTE set2",
                    "reset submit set submit", "set wait reset:COMPUTE set:COMPUTE")
        self.expect("", "reset barrier set", "reset barrier:ALL:TRANSFER set2", "reset set:ALL", "reset set2:ALL",
                    "reset reset", "set wait wait", "set wait reset:COMPUTE", "set wait reset:ALL",
                    "reset barrier set:TOP", "set2 barrier set2", "reset finish set submit",
                    "reset submit:signal submit:wait set submit")

    def test_with_the_host(self):
        self.expect("event-race", "set submit host:ResetEvent", "reset submit host:SetEvent",
                    "set wait submit host:GetEventStatus host:ResetEvent", "wait submit host:SetEvent",
                    "host:SetEvent frames wait submit host:ResetEvent")
        self.expect("", "set finish host:ResetEvent set submit", "host:SetEvent wait submit",
                    "set submit host:GetEventStatus host:ResetEvent",
                    "set submit host:GetEventStatus reset submit",
                    "host:SetEvent host:ResetEvent set wait submit", "reset submit host:ResetEvent")

    def test_the_host_changes_an_event_of_work_that_is_held_back(self):
        trace = Program("set")
        gate = trace.semaphore(timeline=True)
        trace.submit(trace.end(), waits=[(gate, 1, ALL)])
        trace.do_host("ResetEvent")
        trace.call("vkSignalSemaphore", "VK_SUCCESS", pSignalInfo={"semaphore": gate, "value": 1})
        self.assertEqual(findings(trace), {"unknown"})


class Lifetimes(Steps):
    def test_what_may_be_pending(self):
        for call, vuid in (("ResetFences", "pFences-01123"), ("DestroyFence", "fence-01120"),
                           ("ResetCommandBuffer", "commandBuffer-00045"),
                           ("ResetCommandPool", "commandPool-00040"),
                           ("FreeCommandBuffers", "pCommandBuffers-00047"), ("DestroyEvent", "event-01145"),
                           ("DestroySemaphore", "semaphore-05149"), ("DestroyBuffer", "buffer-00922")):
            self.expect(f"vk{call}-{vuid}", f"fill set submit:fence:signal host:{call}")
            self.expect("", f"fill set submit:fence:signal fenced host:{call}")

    def test_a_command_buffer_is_submitted_again(self):
        self.expect("vkQueueSubmit2-commandBuffer-03875", "submit again")
        self.expect("", "finish again", "submit:fence fenced again")

    def test_freed_memory(self):
        self.expect("freed-in-use", "fill submit host:FreeMemory", "read submit host:FreeMemory",
                    "fill submit:fence barrier read submit fenced host:FreeMemory")
        self.expect("", "fill finish host:FreeMemory", "fill submit:fence clear submit fenced host:FreeMemory")
        self.expect("vkQueueSubmit2-commandBuffer-03874", "fill host:FreeMemory submit")

    def test_these_races_are_extracted(self):
        for steps, rule in (("reset fill set submit", "event-race"), ("set submit host:ResetEvent", "event-race"),
                            ("set wait reset submit", "event-race"),
                            ("read submit host:FreeMemory", "freed-in-use")):
            scenario = run("extract", self.write("trace.jsonl", Program(steps).text()), "--race", 1).stdout
            self.assertEqual({race["rule"] for race in results("-", input=scenario)[0]["races"]}, {rule}, steps)

    def test_readbacks(self):
        end = " finish host:MapMemory host:InvalidateMappedMemoryRanges"
        self.expect("readback-not-visible", "fill" + end, "tohost fill" + end, "fill tohost:COMPUTE" + end)
        self.expect("", "fill tohost" + end, "read" + end, "fill finish host:MapMemory")
        self.expect("readback-not-visible", "fill finish host:MapMemory", usage=2)
        self.expect("", "fill tohost finish host:MapMemory", usage=2)


class Scenarios(TestCase):
    @staticmethod
    def result(**members):
        scenario = {"passproof": 1, "buffers": {"a": {"memory": "heap"}, "b": {"memory": "heap"}, "c": {}},
                    "commands": [{"cmd": "fillBuffer", "dstBuffer": "b"}, {"cmd": "freeMemory", **members}]}
        return results("-", input=json.dumps(scenario))[0]

    def test_a_memory_is_freed_with_all_that_it_holds(self):
        self.assertEqual({race["rule"] for race in self.result(memory="heap")["races"]}, {"freed-in-use"})
        self.assertEqual(self.result(buffer="c")["verdict"], "race-free")

    def test_it_must_name_one_thing_that_exists(self):
        for members, words in (({}, "needs one of"), ({"memory": "heap", "buffer": "a"}, "needs one of"),
                               ({"memory": "stack"}, '"stack"'), ({"image": "a"}, '"a"')):
            self.assertIn(words, self.result(**members)["errors"][0]["message"])


class Presents(TestCase):
    @staticmethod
    def frames(indices, semaphores, choose, idle=False):
        """Two frames in flight, and three images."""
        trace = Trace()
        swapchain, _ = trace.swapchain(3)
        drawn = [trace.semaphore() for _ in range(semaphores)]
        acquired, fences = [trace.semaphore(), trace.semaphore()], [trace.create("Fence"), trace.create("Fence")]
        for frame, index in enumerate(indices):
            if frame >= 2:
                trace.wait(fences[frame % 2])
                trace.call("vkResetFences", "VK_SUCCESS", pFences=[fences[frame % 2]])
            trace.acquire(swapchain, index, acquired[frame % 2])
            one = drawn[choose(frame, index)]
            trace.submit(waits=[(acquired[frame % 2], 0, ALL)], signals=[(one, 0, ALL)], fence=fences[frame % 2])
            trace.present(swapchain, index, one)
            if idle:
                trace.call("vkQueueWaitIdle", "VK_SUCCESS", queue=trace.queue)
        return findings(trace)

    def test_the_answer_does_not_depend_on_the_images_that_come(self):
        for rest in itertools.product(range(3), repeat=3):
            indices = (0, *rest)
            with self.subTest(indices):
                self.assertEqual(self.frames(indices, 2, lambda frame, _: frame % 2),
                                 {"vkQueueSubmit2-semaphore-03868"})
                self.assertEqual(self.frames(indices, 3, lambda _, index: index), set())

    def test_memory_may_be_freed_when_its_image_has_come_back(self):
        for index, stages, found in ((0, ALL, False), (1, ALL, True), (0, COMPUTE, True)):
            trace = Program("fill")
            swapchain, _ = trace.swapchain(2)
            trace.acquire(swapchain, 0, trace.binary)
            drawn = trace.semaphore()
            trace.submit(trace.end(), waits=[(trace.binary, 0, ALL)], signals=[(drawn, 0, stages)])
            trace.present(swapchain, 0, drawn)
            trace.acquire(swapchain, index, fence=trace.fence)
            trace.do_fenced()
            trace.do_host("FreeMemory")
            self.assertEqual("freed-in-use" in findings(trace), found, (index, stages))

    def test_an_idle_queue_frees_the_semaphore(self):
        self.assertEqual(self.frames((0, 0, 1, 2), 1, lambda *_: 0, idle=True), set())


class States(Steps):
    def test_owners(self):
        self.expect("undefined-contents", "fill away read submit", "fill transfer away read submit",
                    "fill frames away read submit")
        self.expect("vkQueueSubmit-pSubmits-02207", "fill away transfer read submit")
        self.expect("", "fill transfer away transfer read submit", "fill away fill barrier read submit")
        self.expect("", "fill away read submit", sharingMode="VK_SHARING_MODE_CONCURRENT")

    def test_layouts_last_from_one_stretch_to_the_next(self):
        start = "layout:UNDEFINED:GENERAL frames "
        self.expect("VkImageMemoryBarrier-oldLayout-01197", start + "layout:SOURCE:DESTINATION submit")
        self.expect("", start + "layout:GENERAL:DESTINATION clear:DESTINATION submit",
                    "layout:SOURCE:GENERAL submit")
        self.assertEqual(len(findings(Program(start + "clear:DESTINATION submit"))), 1)

    def test_so_do_undefined_contents(self):
        start, end = "layout:UNDEFINED:GENERAL ", " frames render:LOAD:STORE submit"
        self.expect("undefined-contents", start + end, start + "render:CLEAR:DONT_CARE" + end)
        self.expect("", start + "clear" + end, start + "render:CLEAR:STORE" + end)


if __name__ == "__main__":
    unittest.main()
