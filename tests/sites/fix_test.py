"""`fix` on whole programs."""

import gzip
import json
import lzma
import unittest

from harness import results, run
from host_writes_test import Upload
from pairs import storage
from revisions import (BOTTOM, COLOR_WRITE, EXTERNAL, SHADER_READ, TRANSFER_READ, TRANSFER_WRITE, TestCase, copy,
                       memory, on_buffer, on_image, values)
from trace_builder import ALL, AREA, COLOR, COMPUTE, MEMORY, TOP, TRANSFER, Trace, listed, subresources


def frames(trace, count, record):
    """Each frame is waited for, so it is a stretch of its own."""
    for number in range(count):
        trace.begin()
        record(number)
        trace.submit(trace.end())
        trace.call("vkQueueWaitIdle", "VK_SUCCESS", queue=trace.queue)
    return trace


def unsynchronized(count=2):
    trace = Trace()
    source, target = trace.buffer(), trace.buffer()
    return frames(trace, count, lambda _: (trace.fill(source), copy(trace, source, target)))


def render_pass(trace, load, dependencies, initial="GENERAL"):
    layout = "VK_IMAGE_LAYOUT_GENERAL"
    attachment = {"format": "VK_FORMAT_R8G8B8A8_UNORM", "samples": 1, "loadOp": "VK_ATTACHMENT_LOAD_OP_" + load,
                  "storeOp": "VK_ATTACHMENT_STORE_OP_STORE", "initialLayout": "VK_IMAGE_LAYOUT_" + initial,
                  "finalLayout": layout}
    return trace.create("RenderPass", pAttachments=[attachment],
                        pSubpasses=[{"pColorAttachments": [{"attachment": 0, "layout": layout}]}],
                        **listed("pDependencies", "dependencyCount", dependencies))


def render(trace, one, framebuffer, *draws):
    trace.command("BeginRenderPass", pRenderPassBegin={"renderPass": one, "framebuffer": framebuffer,
                                                       "renderArea": AREA})
    for pipeline, bound in draws:
        trace.bind(pipeline, bound, True)
        trace.draw()
    trace.command("EndRenderPass")


class Barriers(TestCase):
    def test_a_mask_is_one_variable_in_all_frames(self):
        trace = Trace()
        source, target = trace.buffer(), trace.buffer()
        reader = storage(trace, source, "read")

        def record(number):
            trace.fill(source)
            with trace.at("game.cpp", 30, "frame"), trace.at("sync.cpp", 7, "barrier"):
                trace.barrier(TRANSFER, TRANSFER, **on_buffer(source, TRANSFER_WRITE, 0))
            copy(trace, source, target) if number % 2 else trace.dispatch(*reader)

        [change] = self.revise("fix", frames(trace, 6, record))
        self.assertEqual(values(change), {"dstStageMask": "COMPUTE_SHADER | TRANSFER",
                                          "pBufferMemoryBarriers[0].dstAccessMask": "SHADER_READ | TRANSFER_READ"})
        self.assertEqual((change["count"], change["source"]), (6, [
            {"file": "sync.cpp", "line": 7, "function": "barrier"},
            {"file": "game.cpp", "line": 30, "function": "frame"}]))
        self.assertEqual({args["pBufferMemoryBarriers"][0]["dstAccessMask"]
                          for args in self.saved_calls("vkCmdPipelineBarrier")}, {SHADER_READ | TRANSFER_READ})
        self.assertIn("sync.cpp:7: fix: vkCmdPipelineBarrier in barrier, called 6 times\n"
                      "  from game.cpp:30 in frame",
                      run("fix", self.folder / "trace.jsonl").stdout)

    def test_each_caller_of_a_helper_is_a_site(self):
        trace = Trace()
        source, target = trace.buffer(), trace.buffer()

        def record(number):
            trace.fill(source)
            with trace.at("game.cpp", 30 + number), trace.at("sync.cpp", 7):
                trace.barrier(TRANSFER, TRANSFER, **on_buffer(source, TRANSFER_WRITE, 0))
            if number == 1:
                copy(trace, source, target)

        [change] = self.revise("fix", frames(trace, 2, record))
        self.assertEqual((change["count"], change["source"][1]["line"]), (1, 31))
        self.assertIn("only for these calls", run("fix", self.folder / "trace.jsonl").stdout)

    def test_without_stacks_a_row_of_copies_gets_one_barrier(self):
        trace = Trace()
        sources = [trace.buffer() for _ in range(5)]
        [change] = self.revise("fix", frames(trace, 2, lambda _: (
            [trace.fill(one) for one in sources], [copy(trace, one, trace.buffer()) for one in sources])))
        self.assertEqual(change["count"], 2)

    def test_a_new_barrier_has_the_programs_generation(self):
        [change] = self.revise("fix", unsynchronized())
        self.assertEqual((change["kind"], change["call"], change["count"]), ("add-barrier", "vkCmdCopyBuffer", 2))
        self.assertEqual([(args["srcStageMask"], args["dstStageMask"])
                          for args in self.saved_calls("vkCmdPipelineBarrier")], [(TRANSFER, TRANSFER)] * 2)
        trace = unsynchronized()
        frames(trace, 1, lambda _: trace.command("PipelineBarrier2KHR", pDependencyInfo={}))
        self.revise("fix", trace)
        self.assertEqual(len(self.saved_calls("vkCmdPipelineBarrier2KHR")), 3)

    def test_an_execution_barrier_gets_a_memory_barrier(self):
        trace = Trace()
        source, target = trace.buffer(), trace.buffer()
        self.revise("fix", frames(trace, 2, lambda _: (
            trace.fill(source), trace.barrier(TRANSFER, TRANSFER, memoryBarrierCount=0, pMemoryBarriers=None),
            copy(trace, source, target))))
        self.assertEqual([args["memoryBarrierCount"] for args in self.saved_calls("vkCmdPipelineBarrier")], [1, 1])
        self.assertRegex(run("fix", "--emit", "cpp", self.folder / "trace.jsonl").stdout,
                         r"(?s)VkMemoryBarrier .*VK_ACCESS_TRANSFER_READ_BIT.*vkCmdPipelineBarrier\(")

    def test_a_barrier_gets_the_range_that_was_meant(self):
        trace = Trace()
        source, target, small = trace.buffer(), trace.buffer(), trace.buffer(128)

        def record(_):
            for buffer in (small, source):
                trace.fill(buffer)
                with trace.at("game.cpp", 30):
                    trace.barrier(TRANSFER, TRANSFER, **on_buffer(buffer, TRANSFER_WRITE, TRANSFER_READ, size=64))
            copy(trace, source, target)

        [change] = self.revise("fix", frames(trace, 3, record))
        self.assertEqual((values(change), change["count"]), ({"pBufferMemoryBarriers[0].size": "256"}, 3))
        self.assertEqual([args["pBufferMemoryBarriers"][0]["size"]
                          for args in self.saved_calls("vkCmdPipelineBarrier")], [64, 256] * 3)

    def test_a_pass_keeps_the_layout_only_if_every_instance_has_it(self):
        for always, kind in ((True, "set"), (False, "add-dependency")):
            trace = Trace(header={"passproof-capture": 1})
            images = [trace.image(initialLayout="VK_IMAGE_LAYOUT_UNDEFINED") for _ in range(2)]
            one = render_pass(trace, "CLEAR", [], "UNDEFINED")
            for image in images:
                framebuffer = trace.create("Framebuffer", renderPass=one, pAttachments=[trace.view(image)],
                                           layers=1, **AREA["extent"])
                trace.begin()
                if always or image == images[0]:
                    trace.barrier(TOP, TRANSFER, **on_image(image, 0, TRANSFER_WRITE, "UNDEFINED", "GENERAL"))
                    trace.clear(image)
                    trace.barrier(TRANSFER, COLOR,
                                  **on_image(image, TRANSFER_WRITE, COLOR_WRITE, "UNDEFINED", "GENERAL"))
                render(trace, one, framebuffer)
                trace.submit(trace.end())
            [change] = self.revise("fix", trace)
            self.assertEqual((change["kind"], values(change).get("pCreateInfo.pAttachments[0].initialLayout")),
                             (kind, "GENERAL" if always else None))

    def test_a_change_that_another_makes_needless_is_dropped(self):
        trace = Trace()
        first, second, *targets = (trace.buffer() for _ in range(4))

        def record(_):
            trace.fill(first)
            trace.fill(second)
            for line, (source, target) in enumerate(zip((first, second), targets), 1):
                with trace.at("a.cpp", line):
                    copy(trace, source, target)

        [change] = self.revise("fix", frames(trace, 1, record))
        self.assertEqual(change["source"][0]["line"], 1)

    def test_a_queue_gets_only_its_own_stages(self):
        trace = Trace()
        source, target = trace.buffer(), trace.buffer()
        reader = storage(trace, source, "read")
        for family in (0, 1):
            trace.begin(family=family)
            trace.fill(source)
            with trace.at("sync.cpp", 7):
                trace.barrier(TRANSFER, TRANSFER, **memory(TRANSFER_WRITE, TRANSFER_READ))
            copy(trace, source, target) if family else trace.dispatch(*reader)
            trace.end()
        self.revise("fix", trace)
        self.assertEqual([int(args["dstStageMask"], 16) for args in self.saved_calls("vkCmdPipelineBarrier")],
                         [TRANSFER | COMPUTE, TRANSFER])

    def test_compatible_passes_change_together(self):
        trace = Trace()
        image = trace.image()
        dependency = {"srcSubpass": EXTERNAL, "dstSubpass": 0, "srcStageMask": COLOR, "dstStageMask": COLOR,
                      "srcAccessMask": 0, "dstAccessMask": COLOR_WRITE}
        passes = []
        for line, load in enumerate(("CLEAR", "DONT_CARE"), 1):
            with trace.at("pass.cpp", line):
                passes.append(render_pass(trace, load, [dependency]))
        framebuffer = trace.create("Framebuffer", pAttachments=[trace.view(image)], layers=1)
        frames(trace, 1, lambda _: [render(trace, passes[0], framebuffer) for _ in range(2)])
        changes = self.revise("fix", trace)
        self.assertEqual([values(change) for change in changes],
                         [{"pCreateInfo.pDependencies[0].srcAccessMask": "COLOR_ATTACHMENT_WRITE"}] * 2)
        one, other = (args["pCreateInfo"]["pDependencies"] for args in self.saved_calls("vkCreateRenderPass"))
        self.assertEqual(one, other)

    def test_a_barrier_in_a_subpass_gets_its_self_dependency(self):
        trace = Trace()
        one = render_pass(trace, "CLEAR", [])
        framebuffer = trace.create("Framebuffer", pAttachments=[trace.view(trace.image())], layers=1)
        set_layout, layout = trace.layout(("STORAGE_BUFFER", 1))
        bound = trace.descriptor_set(set_layout)
        trace.update(bound, "STORAGE_BUFFER", [trace.buffer()])
        pipelines = [trace.pipeline(layout, True, pStages=[{"stage": stage, "passproofShader": {"bindings": [
            {"set": 0, "binding": 0, "read": not writes, "write": writes, "atomic": False}]}}])
            for stage, writes in (("VK_SHADER_STAGE_VERTEX_BIT", True), ("VK_SHADER_STAGE_FRAGMENT_BIT", False))]
        frames(trace, 2, lambda _: render(trace, one, framebuffer, *((pipeline, bound) for pipeline in pipelines)))
        self.assertEqual([one["kind"] for one in self.revise("fix", trace)], ["add-dependency", "add-barrier"])
        [[dependency]] = (args["pCreateInfo"]["pDependencies"] for args in self.saved_calls("vkCreateRenderPass"))
        self.assertEqual((dependency["srcSubpass"], dependency["dstSubpass"]), (0, 0))

    def test_a_new_dependency_preserves_what_it_leads_past(self):
        trace = Trace()
        layout = "VK_IMAGE_LAYOUT_GENERAL"
        attachment = {"format": "VK_FORMAT_R8G8B8A8_UNORM", "samples": 1, "initialLayout": layout,
                      "finalLayout": layout, "loadOp": "VK_ATTACHMENT_LOAD_OP_CLEAR"}
        between = {"srcStageMask": COLOR, "dstStageMask": COLOR, "srcAccessMask": MEMORY, "dstAccessMask": MEMORY}
        one = trace.create("RenderPass", pAttachments=[attachment] * 2, pSubpasses=[
            {"pColorAttachments": [{"attachment": index, "layout": layout} for index in used]}
            for used in ([0, 1], [1], [0])], pDependencies=[
            {"srcSubpass": src, "dstSubpass": 2, **between} for src in (0, 1)])
        views = [trace.view(trace.image()) for _ in range(2)]
        trace.begin()
        trace.command("BeginRenderPass", pRenderPassBegin={
            "renderPass": one, "renderArea": AREA,
            "framebuffer": trace.create("Framebuffer", pAttachments=views, layers=1)})
        for name in ("NextSubpass", "NextSubpass", "EndRenderPass"):
            trace.command(name)
        self.assertEqual([change["kind"] for change in self.revise("fix", trace)], ["add-dependency", "preserve"])

    def test_a_sampled_depth_attachment_is_not_stored(self):
        trace = Trace()
        view = trace.create("ImageView", "pView", image=trace.image(format="VK_FORMAT_D32_SFLOAT"),
                            subresourceRange={**subresources(), "aspectMask": 2})
        set_layout, layout = trace.layout(("SAMPLED_IMAGE", 1))
        bound, pipeline = trace.descriptor_set(set_layout), trace.pipeline(layout, True, "read")
        trace.update(bound, "SAMPLED_IMAGE", [view])
        depth = {"imageView": view, "imageLayout": "VK_IMAGE_LAYOUT_DEPTH_STENCIL_READ_ONLY_OPTIMAL",
                 "loadOp": "VK_ATTACHMENT_LOAD_OP_LOAD", "storeOp": "VK_ATTACHMENT_STORE_OP_STORE"}
        frames(trace, 2, lambda _: (
            trace.command("BeginRendering", pRenderingInfo={"renderArea": AREA, "layerCount": 1, "viewMask": 0,
                                                            "pDepthAttachment": depth}),
            trace.bind(pipeline, bound, True), trace.draw(), trace.command("EndRendering")))
        [change] = self.revise("fix", trace)
        self.assertEqual(values(change), {"pRenderingInfo.pDepthAttachment.storeOp": "NONE"})


class Semaphores(TestCase):
    def presenting(self, acquire_stage, joins_present):
        trace = Trace()
        swapchain, images = trace.swapchain(2)
        for number in range(4):
            image, acquired, drawn = images[number % 2], trace.semaphore(), trace.semaphore()
            trace.acquire(swapchain, number % 2, acquired)
            trace.begin()
            trace.barrier(TRANSFER, TRANSFER, **on_image(image, 0, TRANSFER_WRITE, "UNDEFINED", "GENERAL"))
            trace.clear(image)
            trace.barrier(TRANSFER, BOTTOM, **on_image(image, TRANSFER_WRITE, 0, "GENERAL", "PRESENT_SRC_KHR"))
            waits = [acquired] if acquire_stage else []
            trace.call("vkQueueSubmit", "VK_SUCCESS", queue=trace.queue, fence=0, pSubmits=[{
                "pCommandBuffers": [trace.end()], "pWaitDstStageMask": [acquire_stage] * len(waits),
                **listed("pWaitSemaphores", "waitSemaphoreCount", waits),
                **listed("pSignalSemaphores", "signalSemaphoreCount", [drawn] if joins_present else [])}])
            trace.present(swapchain, number % 2, *([drawn] if joins_present else []))
        return trace

    def test_a_present_gets_a_semaphore(self):
        changes = self.revise("fix", self.presenting(TRANSFER, False))
        self.assertEqual([(one["kind"], one["call"], one["count"]) for one in changes],
                         [("add-signal", "vkQueueSubmit", 4), ("add-wait", "vkQueuePresentKHR", 4)])
        signalled = [args["pSubmits"][0]["pSignalSemaphores"] for args in self.saved_calls("vkQueueSubmit")]
        presents = self.saved_calls("vkQueuePresentKHR")
        self.assertEqual([args["pPresentInfo"]["pWaitSemaphores"] for args in presents], signalled)
        created = [args["pSemaphore"] for args in self.saved_calls("vkCreateSemaphore")]
        self.assertEqual(len(set(created) & {one for [one] in signalled}), 4)

    def test_an_acquire_is_waited_for(self):
        self.assertEqual([one["kind"] for one in self.revise("fix", self.presenting(0, True))], ["add-wait"])

    def test_a_wait_gets_its_stage(self):
        [change] = self.revise("fix", self.presenting(BOTTOM, True))
        self.assertEqual(list(values(change)), ["pSubmits[0].pWaitDstStageMask[0]"])

    def test_two_queues_are_joined(self):
        for stages, kinds in ((None, ["add-signal", "add-wait"]), (COMPUTE, ["set", "set"])):
            trace = Trace()
            other, source, target = trace.new_queue(), trace.buffer(), trace.buffer()
            for _ in range(3):
                joint = [(trace.semaphore(), 0, stages)] if stages else []
                trace.begin()
                trace.fill(source)
                trace.submit(trace.end(), signals=joint)
                trace.begin()
                copy(trace, source, target)
                trace.submit(trace.end(), queue=other, waits=joint)
                trace.call("vkDeviceWaitIdle", "VK_SUCCESS", device=trace.device)
            self.assertEqual([one["kind"] for one in self.revise("fix", trace)], kinds)

    def test_a_timeline_value_that_is_too_early_is_raised(self):
        trace = Trace()
        other, timeline, source, target = trace.new_queue(), trace.semaphore(True), trace.buffer(), trace.buffer()
        for number in range(3):
            trace.begin()
            trace.fill(source)
            trace.submit(trace.end(), signals=[(timeline, 10 * number + 10, ALL)])
            trace.begin()
            copy(trace, source, target)
            trace.submit(trace.end(), queue=other, waits=[(timeline, 10 * number, TRANSFER)])
            trace.call("vkDeviceWaitIdle", "VK_SUCCESS", device=trace.device)
        [change] = self.revise("fix", trace)
        self.assertEqual((values(change), change["count"]),
                         ({"pSubmits[0].pWaitSemaphoreInfos[0].value": "10"}, 3))
        self.assertEqual([wait["value"] for args in self.saved_calls("vkQueueSubmit2")
                          for wait in args["pSubmits"][0]["pWaitSemaphoreInfos"]], [10, 20, 30])

    def test_a_semaphore_on_one_queue_is_blamed_and_mended_once(self):
        trace = Trace()
        timeline = trace.semaphore(True)
        for number in range(1, 4):
            source, target = trace.buffer(), trace.buffer()
            trace.begin()
            trace.fill(source)
            trace.submit(trace.end(), signals=[(timeline, number, TRANSFER)])
            trace.begin()
            copy(trace, source, target)
            with trace.at("game.cpp", 9):
                trace.submit(trace.end(), waits=[(timeline, number, COMPUTE)])
        self.assertEqual(len(self.revise("fix", trace)), 1)
        report = run("check", self.folder / "trace.jsonl").stdout
        self.assertEqual(report.count("help:"), 1, report)
        self.assertIn("is meant for this, but is at COMPUTE_SHADER", report)

    def test_the_host_waits_before_it_frees(self):
        trace = Trace()
        allocation = trace.memory()
        buffer = trace.buffer(memory=allocation)
        trace.begin()
        trace.fill(buffer)
        trace.submit(trace.end())
        trace.call("vkFreeMemory", device=trace.device, memory=allocation)
        [change] = self.revise("fix", trace)
        self.assertEqual((change["kind"], change["call"]), ("add-host-wait", "vkFreeMemory"))

    def test_the_host_waits_before_it_writes(self):
        trace = Upload()
        trace.submit(trace.copy())
        trace.change([272, "ff"])
        trace.submit()
        [change] = self.revise("fix", trace)
        self.assertEqual((change["kind"], change["call"]), ("add-host-wait", "a host write before vkQueueSubmit"))
        self.assertRegex(change["message"], "^give each frame in flight its own copy")


class WhatRemains(TestCase):
    def test_a_race_that_no_barrier_cures(self):
        trace = unsynchronized(1)
        set_layout, layout = trace.layout(("STORAGE_BUFFER", 1))
        one = trace.descriptor_set(set_layout)
        trace.update(one, "STORAGE_BUFFER", [trace.buffer()])
        pipeline, view = trace.pipeline(layout, True, "write"), trace.view(trace.image())
        frames(trace, 1, lambda _: (trace.begin_rendering(view), trace.bind(pipeline, one, True), trace.draw(),
                                    trace.draw(), trace.command("EndRendering")))
        self.assertEqual(len(self.revise("fix", trace, status=1)), 1)
        self.assertEqual({race["second"]["call"] for race in self.answer["result"]["races"]}, {"vkCmdDraw"})

    def test_what_is_not_modelled(self):
        trace = unsynchronized()
        frames(trace, 1, lambda _: trace.command("OfTheFuture"))
        self.assertEqual(len(self.revise("fix", trace, status=3)), 1)
        self.assertEqual(self.answer["result"]["races"], [])

    def test_a_possible_race_is_marked_and_can_be_left(self):
        trace = Trace()
        buffers = [trace.buffer(), trace.buffer()]
        set_layout, layout = trace.layout(("STORAGE_BUFFER", 2))
        one = trace.descriptor_set(set_layout)
        trace.update(one, "STORAGE_BUFFER", buffers)
        pipeline = trace.pipeline(layout, does="read")
        frames(trace, 1, lambda _: (trace.fill(buffers[0]), trace.dispatch(pipeline, one)))
        self.assertEqual([change.get("possible") for change in self.revise("fix", trace)], [True])
        self.assertEqual(self.revise("fix", trace, "--allow", "possible-race"), [])

    def test_nothing_to_change(self):
        trace = Trace()
        frames(trace, 1, lambda _: trace.barrier(TOP, ALL))
        self.assertEqual(self.revise("fix", trace), [])
        self.assertEqual((self.folder / "saved.jsonl").read_text(), trace.text())


class Files(TestCase):
    def test_the_trace_is_saved_in_its_own_form(self):
        text = unsynchronized().text()
        array = json.dumps([json.loads(line) for line in text.splitlines()], indent=1)
        forms = [(gzip.compress(text.encode()), gzip.decompress), (lzma.compress(text.encode()), lzma.decompress),
                 (array.encode(), json.loads), (json.dumps(json.loads(array)).encode(), json.loads),
                 (text.encode("utf-16"), lambda data: json.loads(data.decode("utf-16").splitlines()[0]))]
        for data, read in forms:
            for source in (self.write("trace", data), "-"):
                done = run("fix", "--save", self.folder / "saved", source, input=data, text=False, encoding=None)
                self.assertEqual(done.returncode, 0, done.stderr)
                read((self.folder / "saved").read_bytes())
                self.assertEqual(results(self.folder / "saved")[0]["verdict"], "race-free")

    def test_in_place(self):
        path = self.write("trace.jsonl", unsynchronized().text())
        self.assertEqual(run("fix", "--in-place", path).returncode, 0)
        self.assertEqual(results(path)[0]["verdict"], "race-free")

    def test_bad_input_writes_nothing(self):
        good = self.write("good.jsonl", unsynchronized().text())
        saved = self.write("saved.jsonl", "mine")
        for arguments, words in (([self.write("bad.jsonl", good.read_text() + "{}\n")], "invalid"),
                                 (["--diff", good], "--diff"), (["-o", saved, good], "the same file"),
                                 ([self.write("pass.json", "{}")], "for a trace"),
                                 ([self.write("a.gfxr", b"GFXR" + bytes(12))], "gfxr")):
            done = run("fix", "--save", saved, *arguments)
            self.assertEqual((done.returncode, saved.read_text()), (2, "mine"), done.stderr)
            self.assertIn(words, done.stderr)

    def test_names_stay_in_their_comments(self):
        trace = Trace()
        source, target = trace.buffer(), trace.buffer()
        with trace.at("a\n#error\x1b.cpp", 1, "f\\"):
            frames(trace, 1, lambda _: (trace.fill(source), copy(trace, source, target)))
        for options in ([], ["--emit", "cpp"]):
            text = run("fix", *options, "-", input=trace.text()).stdout
            self.assertNotRegex(text, "\n#error|\x1b")
        self.assertNotIn("\\\n", text)
        self.assertIn("vkCmdPipelineBarrier(commandBuffer, VK_PIPELINE_STAGE_TRANSFER_BIT", text)


if __name__ == "__main__":
    unittest.main()
