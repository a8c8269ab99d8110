"""Events of both generations."""

import unittest

from harness import TestCase, results, run
from pairs import pair
from trace_builder import ALL, COMPUTE, MEMORY, TRANSFER, Trace, subresources


class Split:
    """One transition, as the VkDependencyInfo of a set and of its wait."""

    def __init__(self, trace, src=TRANSFER, dst=TRANSFER, flags=0):
        self.trace, self.image, self.event = trace, trace.image(), trace.create("Event")
        self.info = {"dependencyFlags": flags, "pImageMemoryBarriers": [{
            "srcStageMask": src, "srcAccessMask": MEMORY, "dstStageMask": dst, "dstAccessMask": MEMORY,
            "oldLayout": 0, "newLayout": 1, "image": self.image, "subresourceRange": subresources()}]}

    def do(self, steps):
        for step in steps.split():
            if step == "set":
                self.trace.command("SetEvent2", event=self.event, pDependencyInfo=self.info)
            elif step == "wait":
                self.trace.command("WaitEvents2", pEvents=[self.event], pDependencyInfos=[self.info])
            elif step == "idle":
                self.trace.submit(self.trace.end())
                self.trace.call("vkQueueWaitIdle", "VK_SUCCESS", queue=self.trace.queue)
                self.trace.begin()
            elif step == "barrier":
                self.trace.barrier()
            else:
                self.trace.clear(self.image)
        self.trace.submit(self.trace.end())


class Events(TestCase):
    @pair
    def test_each_event_keeps_its_own_stages(trace, racy):
        buffer, early, late = trace.buffer(), trace.create("Event"), trace.create("Event")
        trace.command("SetEvent", event=early, stageMask=TRANSFER if racy else COMPUTE)
        trace.fill(buffer)
        trace.command("SetEvent", event=late, stageMask=COMPUTE if racy else TRANSFER)
        trace.barrier(TRANSFER | COMPUTE, TRANSFER, "WaitEvents", pEvents=[early, late])
        trace.fill(buffer)

    @pair
    def test_a_transition_in_a_wait_for_events(trace, racy):
        image, event = trace.image(), trace.create("Event")
        for step in ("set", "clear") if racy else ("clear", "set"):
            trace.clear(image) if step == "clear" else trace.command("SetEvent", event=event, stageMask=TRANSFER)
        trace.barrier(TRANSFER, TRANSFER, "WaitEvents", pEvents=[event], pImageMemoryBarriers=[{
            "srcAccessMask": MEMORY, "dstAccessMask": MEMORY, "oldLayout": 0, "newLayout": 1, "image": image,
            "subresourceRange": subresources()}])
        trace.clear(image)

    @pair
    def test_a_transition_may_run_as_soon_as_its_event_is_set(trace, racy):
        Split(trace).do("set clear barrier wait" if racy else "clear set barrier wait clear")

    @pair
    def test_even_if_the_host_waits_before_the_event_is_waited_for(trace, racy):
        Split(trace).do("set clear idle wait" if racy else "clear set idle wait clear")

    @pair
    def test_even_if_nothing_waits_for_it(trace, racy):
        Split(trace, src=COMPUTE if racy else TRANSFER).do("clear set")

    @pair
    def test_the_wait_orders_a_transition_that_waits_for_no_stage(trace, racy):
        Split(trace, src=0, dst=COMPUTE if racy else TRANSFER).do("set wait clear")

    @pair
    def test_a_second_wait_makes_no_second_transition(trace, racy):
        Split(trace).do("set wait clear wait clear" if racy else "set wait clear barrier wait clear")

    @pair
    def test_a_wait_after_the_host_has_waited_for_the_set_makes_none(trace, racy):
        Split(trace).do("set clear wait" if racy else "set idle clear wait")

    @pair
    def test_an_asymmetric_event_has_its_transition_at_the_wait(trace, racy):
        split = Split(trace, flags=0x40)
        trace.clear(split.image)
        stages = {"srcStageMask": COMPUTE if racy else TRANSFER, "srcAccessMask": 0, "dstStageMask": 0,
                  "dstAccessMask": 0}
        trace.command("SetEvent2", event=split.event,
                      pDependencyInfo={"dependencyFlags": 0x40, "pMemoryBarriers": [stages]})
        split.do("wait clear")

    def test_a_set_that_does_nothing_stands_for_no_earlier_one(self):
        for racy in (True, False):
            trace = Trace()
            split, setting = Split(trace), trace.begin()
            trace.barrier()
            trace.command("SetEvent2", event=split.event, pDependencyInfo=split.info)
            trace.end()
            for _ in range(9000):
                trace.submit(setting)
            trace.begin()
            trace.clear(split.image if racy else trace.image())
            trace.submit(trace.end(), queue=trace.new_queue())
            self.assertEqual(results(self.write("trace.jsonl", trace.text()))[0]["verdict"],
                             "race" if racy else "race-free")

    def test_a_race_with_a_transition_at_a_set_is_extracted(self):
        for masks, steps in (((ALL, ALL), "set clear wait"), ((ALL, COMPUTE), "set wait clear"),
                             ((COMPUTE, ALL), "clear set wait")):
            trace = Trace()
            trace.begin()
            Split(trace, *masks).do(steps)
            scenario = run("extract", self.write("trace.jsonl", trace.text()), "--race", 1).stdout
            self.assertEqual(scenario.count('"setEvent"'), 1, steps)
            self.assertEqual(results("-", input=scenario)[0]["verdict"], "race", steps)


class SeenByTheHost(TestCase):
    def verdict(self, steps):
        trace = Trace()
        buffer, event, other = trace.buffer(), trace.create("Event"), trace.new_queue()

        def submit(queue=0):
            trace.submit(trace.end(), queue=queue)
            trace.begin()
        actions = {
            "read": lambda: trace.command("CopyBuffer", srcBuffer=buffer, dstBuffer=trace.buffer(),
                                          pRegions=[{"srcOffset": 0, "dstOffset": 0, "size": 4}]),
            "write": lambda: trace.fill(buffer),
            "barrier": trace.barrier,
            "set": lambda: trace.command("SetEvent", event=event, stageMask=ALL),
            "set-early": lambda: trace.command("SetEvent", event=event, stageMask=COMPUTE),
            "set2": lambda: trace.command("SetEvent2", event=event, pDependencyInfo={"pMemoryBarriers": [{
                "srcStageMask": TRANSFER, "srcAccessMask": MEMORY, "dstStageMask": 0, "dstAccessMask": 0}]}),
            "reset": lambda: trace.command("ResetEvent", event=event, stageMask=ALL),
            "submit": submit,
            "submit-elsewhere": lambda: submit(other),
            "idle": lambda: trace.call("vkQueueWaitIdle", "VK_SUCCESS", queue=trace.queue),
            "see-set": lambda: trace.call("vkGetEventStatus", "VK_EVENT_SET", event=event),
            "see-reset": lambda: trace.call("vkGetEventStatus", "VK_EVENT_RESET", event=event),
            "host-set": lambda: trace.call("vkSetEvent", "VK_SUCCESS", event=event),
            "host-reset": lambda: trace.call("vkResetEvent", "VK_SUCCESS", event=event),
        }
        trace.begin()
        for step in steps.split():
            actions[step]()
        result = results("--engine", "both", "-", input=trace.text())[0]
        self.assertNotIn("contradictions", result)
        return result["verdict"]

    def expect(self, verdict, *cases):
        for steps in cases:
            self.assertEqual(self.verdict(steps), verdict, steps)

    def test_it_orders_what_is_submitted_next(self):
        self.expect("race-free", "read set submit see-set write submit",
                    "read set submit see-set write submit-elsewhere")
        self.expect("race", "read set submit see-reset write submit", "read set-early submit see-set write submit",
                    "set read submit see-set write submit", "read set submit write submit see-set")

    def test_a_write_must_be_made_available(self):
        self.expect("race-free", "write barrier set submit see-set read submit-elsewhere",
                    "write set2 submit see-set read submit")
        self.expect("race", "write set submit see-set read submit")

    def test_the_host_may_see_another_set(self):
        for verdict, starts in (
                ("race", ("host-set reset", "set submit host-reset", "set submit see-set reset",
                          "set submit see-set reset submit")),
                ("race-free", ("reset", "set submit see-set host-reset", "set reset submit idle",
                               "set submit see-set reset submit see-reset"))):
            self.expect(verdict, *(start + " read set submit see-set write submit" for start in starts))
        self.expect("race", "read set submit host-set see-set write submit",
                    "read set set-early submit see-set write submit")


if __name__ == "__main__":
    unittest.main()
