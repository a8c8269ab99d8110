"""`tighten` on whole programs."""

import unittest

from harness import run
from pairs import storage
from revisions import (HOST, HOST_READ, SHADER_READ, TRANSFER_READ, TRANSFER_WRITE, TestCase, copy, memory,
                       on_buffer, on_image, values)
from trace_builder import ALL, COMPUTE, MEMORY, TRANSFER, VERTEX_INPUT, Trace


class Case(TestCase):
    def setUp(self):
        super().setUp()
        self.trace = Trace()
        self.source, self.target, self.other = (self.trace.buffer() for _ in range(3))
        self.trace.begin()

    def barrier(self, line, src=TRANSFER, dst=TRANSFER, **args):
        with self.trace.at("a.cpp", line):
            self.trace.barrier(src, dst, **(args or memory(TRANSFER_WRITE, TRANSFER_READ)))

    def next_frame(self):
        self.trace.submit(self.trace.end())
        self.trace.call("vkQueueWaitIdle", "VK_SUCCESS", queue=self.trace.queue)
        self.trace.begin()

    def tighten(self, *options, status=0):
        """Returns the kind of change at each line."""
        self.trace.submit(self.trace.end())
        self.changes = self.revise("tighten", self.trace, *options, status=status)
        return [(change["source"][0]["line"], change["kind"]) for change in self.changes]


class Gains(Case):
    def test_of_two_that_could_each_go_one_stays(self):
        for _ in range(3):
            self.trace.fill(self.source)
            self.barrier(1)
            self.barrier(2)
            copy(self.trace, self.source, self.target)
            self.next_frame()
        self.assertEqual(self.tighten(), [(2, "remove")])
        self.assertEqual((self.changes[0]["count"], len(self.saved_calls("vkCmdPipelineBarrier"))), (3, 3))
        text = run("tighten", self.folder / "trace.jsonl").stdout
        self.assertIn("a.cpp:2: tighten: vkCmdPipelineBarrier, called 3 times\n  remove the call", text)
        self.assertIn("knows only this run", text)

    def test_a_broad_barrier_is_narrowed(self):
        reader = storage(self.trace, self.source, "read")
        self.trace.fill(self.source)
        self.barrier(1, ALL, ALL, **memory(MEMORY, MEMORY))
        self.trace.dispatch(*reader)
        self.assertEqual(self.tighten(), [(1, "set")])
        self.assertEqual(values(self.changes[0]), {
            "srcStageMask": "TRANSFER", "pMemoryBarriers[0].srcAccessMask": "TRANSFER_WRITE",
            "dstStageMask": "COMPUTE_SHADER", "pMemoryBarriers[0].dstAccessMask": "SHADER_READ"})

    def test_one_barrier_of_a_call_goes(self):
        self.trace.fill(self.source)
        both = [on_buffer(one, TRANSFER_WRITE, TRANSFER_READ)["pBufferMemoryBarriers"][0]
                for one in (self.other, self.source)]
        self.barrier(1, bufferMemoryBarrierCount=2, pBufferMemoryBarriers=both)
        copy(self.trace, self.source, self.target)
        self.assertEqual(self.tighten(), [(1, "remove")])
        [args] = self.saved_calls("vkCmdPipelineBarrier")
        self.assertEqual((args["bufferMemoryBarrierCount"], args["pBufferMemoryBarriers"]), (1, both[1:]))


class WhatStays(Case):
    def test_a_site_that_one_late_frame_needs(self):
        for number in range(12):
            for _ in range(1 + number):
                self.trace.fill(self.trace.buffer())
            self.trace.fill(self.source if number == 10 else self.other)
            self.barrier(1)
            copy(self.trace, self.source, self.target)
            self.next_frame()
        self.assertEqual(self.tighten(), [])

    def test_a_barrier_to_the_host_and_the_chain_to_it(self):
        self.trace.fill(self.source)
        self.barrier(1, TRANSFER, TRANSFER, **memory(0, 0))
        self.barrier(3, TRANSFER, TRANSFER, **memory(TRANSFER_WRITE, 0))
        self.barrier(2, TRANSFER, HOST, **on_buffer(self.source, 0, HOST_READ))
        self.trace.fill(self.other)
        self.assertEqual(self.tighten(), [(1, "remove")])

    def test_a_barrier_for_work_after_the_recording(self):
        self.trace.fill(self.source)
        self.barrier(1, TRANSFER, VERTEX_INPUT, **memory(TRANSFER_WRITE, 4))
        self.barrier(2, TRANSFER, COMPUTE, **on_buffer(self.source, TRANSFER_WRITE, SHADER_READ))
        self.trace.fill(self.other)
        self.assertEqual(self.tighten(), [])

    def test_a_transition_and_an_ownership_transfer(self):
        image = self.trace.image()
        self.barrier(1, TRANSFER, TRANSFER, **on_image(image, 0, TRANSFER_WRITE, "UNDEFINED", "GENERAL"))
        self.trace.clear(image)
        self.barrier(2, ALL, ALL, **on_buffer(self.source, 0, MEMORY, srcQueueFamilyIndex=2**32 - 2,
                                              dstQueueFamilyIndex=0))
        self.trace.fill(self.source)
        self.assertEqual(self.tighten(), [])

    def test_memory_that_another_api_shares(self):
        shared = self.trace.create("Buffer", size=256, pNext={
            "sType": "VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO", "handleTypes": 1})
        for line, buffer in enumerate((shared, self.other), 1):
            self.barrier(line, **on_buffer(buffer, TRANSFER_WRITE, TRANSFER_READ))
        copy(self.trace, shared, self.target)
        self.assertEqual(self.tighten(), [(2, "remove")])

    def test_everything_where_something_is_not_modelled(self):
        self.trace.command("OfTheFuture")
        self.barrier(1)
        copy(self.trace, self.source, self.target)
        self.assertEqual(self.tighten(status=3), [])

    def test_the_guard_of_a_possible_race(self):
        set_layout, layout = self.trace.layout(("STORAGE_BUFFER", 2))
        one = self.trace.descriptor_set(set_layout)
        self.trace.update(one, "STORAGE_BUFFER", [self.source, self.other])
        self.trace.fill(self.source)
        self.barrier(1, TRANSFER, COMPUTE, **memory(TRANSFER_WRITE, SHADER_READ))
        self.trace.dispatch(self.trace.pipeline(layout, does="read"), one)
        self.assertEqual(self.tighten("--allow", "possible-race"), [])

    def test_what_half_orders_a_race(self):
        self.trace.fill(self.source)
        self.barrier(1, **on_buffer(self.other, TRANSFER_WRITE, TRANSFER_READ))
        self.barrier(2, COMPUTE, COMPUTE, **on_buffer(self.source, 0, SHADER_READ))
        copy(self.trace, self.source, self.target)
        self.assertEqual(self.tighten(status=1), [])

    def test_no_stage_is_named_that_the_run_lacks(self):
        image = self.trace.image()
        self.barrier(1, ALL, TRANSFER, **on_image(image, SHADER_READ, TRANSFER_WRITE, "UNDEFINED", "GENERAL"))
        self.trace.clear(image)
        self.assertEqual(self.tighten(), [])

    def test_a_racy_trace_gains_no_race(self):
        self.trace.fill(self.source)
        self.trace.fill(self.source)
        self.barrier(1)
        self.barrier(2)
        copy(self.trace, self.source, self.target)
        self.assertEqual(self.tighten(status=1), [(2, "remove")])
        self.assertEqual([race["hazard"] for race in self.answer["result"]["races"]], ["write-after-write"])


if __name__ == "__main__":
    unittest.main()
