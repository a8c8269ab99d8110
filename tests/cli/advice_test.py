"""The repair that an expert would choose, as help, as the result of fix and as C++."""

import json
import subprocess
import unittest

from harness import CORPUS, ROOT, TestCase, results, run

OUTPUT = "COLOR_ATTACHMENT_OUTPUT"
SWAPCHAIN = {"swap": {"format": "B8G8R8A8_SRGB"}}
RENDER = [{"cmd": "beginRendering", "pColorAttachments": [
    {"imageView": "swap", "imageLayout": "COLOR_ATTACHMENT_OPTIMAL", "loadOp": "CLEAR", "storeOp": "STORE"}]},
    {"cmd": "draw"}, {"cmd": "endRendering"}]


def scenario(*commands, **members):
    return {"passproof": 1, "buffers": {"a": {"size": 256}, "b": {"size": 256}}, **members, "commands": commands}


def access(buffer, stage, kind):
    return {"cmd": "access", "buffer": buffer, "stage": stage, "access": kind}


def transition(old, new, src, dst, src_access=0, dst_access=0):
    return {"cmd": "pipelineBarrier", "pImageMemoryBarriers": [
        {"image": "swap", "oldLayout": old, "newLayout": new, "srcStageMask": src, "srcAccessMask": src_access,
         "dstStageMask": dst, "dstAccessMask": dst_access}]}


def to_attachment(src=OUTPUT):
    return transition("UNDEFINED", "COLOR_ATTACHMENT_OPTIMAL", src, OUTPUT, 0, "COLOR_ATTACHMENT_WRITE")


def submit(*commands, waits=(), signals=(), **members):
    def infos(pairs):
        return [{"semaphore": name, "stageMask": stage} for name, stage in pairs]
    return {"cmd": "submit", "pWaitSemaphoreInfos": infos(waits), "commands": commands,
            "pSignalSemaphoreInfos": infos(signals), **members}


def frame(waited, signals=()):
    to_present = transition("COLOR_ATTACHMENT_OPTIMAL", "PRESENT_SRC", OUTPUT, "NONE", "COLOR_ATTACHMENT_WRITE")
    return scenario({"cmd": "acquire", "image": "swap", "semaphore": "acquired"},
                    submit(to_attachment(), *RENDER, to_present, waits=[("acquired", OUTPUT)], signals=signals),
                    {"cmd": "present", "image": "swap", "pWaitSemaphores": waited}, images=SWAPCHAIN)


WRITE = access("a", "COPY", "TRANSFER_WRITE")
READ = access("a", "COMPUTE_SHADER", "SHADER_STORAGE_READ")


class Advice(TestCase):
    def repair(self, given):
        """The help, the changes that fix makes, and its result, which is proved with no new warning."""
        path = CORPUS / f"{given}.json" if isinstance(given, str) else self.write("racy.json", given)
        [before] = results(path)
        done = run("fix", "--format", "json", path)
        self.assertEqual((before["verdict"], done.returncode), ("race", 0), done.stdout)
        report = json.loads(done.stdout)
        [after] = results("-", input=report["output"])
        self.assertEqual(after["verdict"], "race-free")
        self.assertLessEqual(len(after["warnings"]), len(before["warnings"]), after["warnings"])
        lines = sorted({line for race in before["races"] for line in race["help"]})
        return "\n".join(lines), report["changes"], json.loads(report["output"])

    def test_a_transition_chains_with_the_acquire_at_the_stage_of_its_wait(self):
        for stage in (OUTPUT, "TRANSFER"):
            advice, changes, _ = self.repair(scenario(
                READ, {"cmd": "acquire", "image": "swap", "waitDstStageMask": stage}, to_attachment("TOP_OF_PIPE"),
                *RENDER, images=SWAPCHAIN))
            change = f"add {stage} to commands[2].pImageMemoryBarriers[0].srcStageMask"
            self.assertEqual(changes, [change])
            self.assertRegex(advice, r"^[^\n]*, which makes it TOP_OF_PIPE \| " + stage + "$")

    def test_a_transition_of_a_pass_needs_no_all_commands(self):
        for case, cure in (("initial-layout-after-barrier", r"initialLayout to \W?COLOR_ATTACHMENT_OPTIMAL"),
                           ("barrier-after-final-layout", "EXTERNAL")):
            advice, changes, _ = self.repair(f"tolerated/{case}")
            for text in (advice, "\n".join(changes)):
                self.assertRegex(text, cure)
                self.assertNotIn("ALL_COMMANDS", text)

    def test_a_barrier_that_serves_another_resource_is_not_borrowed(self):
        masks = {"srcStageMask": "CLEAR", "srcAccessMask": "TRANSFER_WRITE", "dstStageMask": "DRAW_INDIRECT",
                 "dstAccessMask": "INDIRECT_COMMAND_READ"}
        for other in ({"pBufferMemoryBarriers": [{"buffer": "b", **masks}]}, {"pMemoryBarriers": [masks]}):
            barrier = {"cmd": "pipelineBarrier", **other}
            _, changes, result = self.repair(scenario(
                WRITE, access("b", "CLEAR", "TRANSFER_WRITE"), barrier,
                access("b", "DRAW_INDIRECT", "INDIRECT_COMMAND_READ"), READ))
            self.assertEqual((len(changes), result["commands"][2]), (1, barrier))
            self.assertEqual(result["commands"][4]["pMemoryBarriers"], [
                {"srcStageMask": "COPY", "srcAccessMask": "TRANSFER_WRITE", "dstStageMask": "COMPUTE_SHADER",
                 "dstAccessMask": "SHADER_STORAGE_READ"}])

    def test_a_new_barrier_is_of_the_generation_that_the_input_has(self):
        old = {"cmd": "pipelineBarrier", "srcStageMask": "TRANSFER", "dstStageMask": "TRANSFER"}
        _, _, result = self.repair(scenario(old, WRITE, READ))
        self.assertEqual(result["commands"][2], {
            "cmd": "pipelineBarrier", "srcStageMask": "TRANSFER", "dstStageMask": "COMPUTE_SHADER",
            "pMemoryBarriers": [{"srcAccessMask": "TRANSFER_WRITE", "dstAccessMask": "SHADER_READ"}]})

    def test_both_sides_are_named_whole(self):
        advice, _, _ = self.repair("depth-stencil/writable-twice")
        tests, depth = "EARLY_FRAGMENT_TESTS | LATE_FRAGMENT_TESTS", "DEPTH_STENCIL_ATTACHMENT"
        for line in advice.splitlines():
            self.assertIn(f"srcStageMask {tests}, srcAccessMask {depth}_WRITE, "
                          f"dstStageMask {tests}, dstAccessMask {depth}_READ | {depth}_WRITE", line)

    def test_a_barrier_gets_the_range_or_resource_that_was_meant(self):
        for case, member, value in (("barriers/mip-level-other", "subresourceRange.baseMipLevel", "1"),
                                    ("barriers/barrier-on-another-image", "image", '"a"')):
            advice, changes, _ = self.repair(case)
            self.assertRegex(advice, r"commands\[1\].pImageMemoryBarriers\[0\] .*this barrier is meant for these")
            self.assertEqual(changes, [f"set commands[1].pImageMemoryBarriers[0].{member} to {value}"])
        self.assertEqual(self.repair("buffers/barrier-covers-half")[1],
                         ["set commands[1].pBufferMemoryBarriers[0].size to 128"])

    def test_a_wait_moves_to_the_submission_that_needs_it(self):
        advice, _, result = self.repair(scenario(
            {"cmd": "acquire", "image": "swap", "semaphore": "acquired"}, submit(to_attachment()),
            submit(*RENDER, waits=[("acquired", OUTPUT)]), images=SWAPCHAIN))
        self.assertIn(f"at {OUTPUT} in commands[1], and no longer in commands[2]", advice)
        self.assertEqual([one["pWaitSemaphoreInfos"] for one in result["commands"][1:]],
                         [[{"semaphore": "acquired", "stageMask": OUTPUT}], []])

    def test_a_timeline_value_that_is_too_early_is_raised(self):
        def infos(value):
            return [{"semaphore": "t", "value": value, "stageMask": "ALL_COMMANDS"}]

        def signalling(value, *commands):
            return {**submit(*commands, queue="one"), "pSignalSemaphoreInfos": infos(value)}

        on_device = {**submit(READ, queue="two"), "pWaitSemaphoreInfos": infos(1)}
        on_host = {"cmd": "waitSemaphores", "pSemaphores": ["t"], "pValues": [1]}
        for wait, path in (([on_device], "pWaitSemaphoreInfos[0].value"),
                           ([on_host, submit(access("a", "COPY", "TRANSFER_WRITE"), queue="two")], "pValues[0]")):
            advice, changes, _ = self.repair(scenario(signalling(1), signalling(2, WRITE), *wait,
                                                      queues={"one": {}, "two": {}}))
            self.assertEqual(changes, [f"set commands[2].{path} to 2"])
            self.assertIn(changes[0] + ", which commands[1] signals", advice)

    def test_what_cannot_be_tried_is_no_help(self):
        [barrier] = to_attachment()["pImageMemoryBarriers"]
        path = self.write("racy.json", scenario({"cmd": "pipelineBarrier", "pImageMemoryBarriers": [barrier] * 2},
                                                images=SWAPCHAIN))
        [race] = results(path)[0]["races"]
        self.assertEqual((race["help"], race["changes"]), ([], []))
        self.assertIn("note: the work must change: record the two barriers in separate", run("check", path).stdout)

    def test_a_signal_that_is_too_narrow_is_widened(self):
        _, changes, _ = self.repair(frame(["done"], [("done", OUTPUT)]))
        self.assertEqual(changes, ["add ALL_COMMANDS to commands[1].pSignalSemaphoreInfos[0].stageMask"])

    def test_a_present_that_waits_for_nothing_gets_a_semaphore(self):
        for signals, name in (((), "new semaphore 1"), ([("done", "ALL_COMMANDS")], "done")):
            _, _, result = self.repair(frame([], signals))
            self.assertEqual(result["commands"][2]["pWaitSemaphores"], [name])
            self.assertEqual(len(result["commands"][1]["pSignalSemaphoreInfos"]), 1)

    def test_a_semaphore_joins_two_frames(self):
        _, changes, result = self.repair("frames/semaphore-of-own-frame")
        self.assertEqual(result["semaphores"]["new semaphore 1"], {"perFrame": False})
        self.assertNotIn("waitIdle", "".join(changes))

    def test_each_frame_gets_its_own_buffer(self):
        advice, changes, result = self.repair(scenario(access("a", "HOST", "HOST_WRITE"), READ, repeat=True))
        self.assertIn('its own copy of "a"', advice)
        self.assertEqual((result["buffers"]["a"]["perFrame"], result["framesInFlight"]), (True, 2))
        self.assertNotIn("waitIdle", "".join(changes))

    def test_an_event_and_its_wait_gain_a_stage_together(self):
        _, changes, _ = self.repair(scenario(
            WRITE, {"cmd": "setEvent", "event": "e", "stageMask": "VERTEX_SHADER"},
            {"cmd": "waitEvents", "pEvents": ["e"], "srcStageMask": "VERTEX_SHADER",
             "dstStageMask": "COMPUTE_SHADER", "pMemoryBarriers": [{"dstAccessMask": "SHADER_READ"}]}, READ))
        self.assertEqual(sorted(changes), ["add TRANSFER to commands[1].stageMask",
                                           "add TRANSFER to commands[2].srcStageMask",
                                           "add TRANSFER_WRITE to commands[2].pMemoryBarriers[0].srcAccessMask"])

    def test_a_new_dependency_loses_no_attachment(self):
        def color(*indices):
            return {"pColorAttachments": [{"attachment": index, "layout": "GENERAL"} for index in indices]}
        masks = {"srcStageMask": OUTPUT, "srcAccessMask": "COLOR_ATTACHMENT_WRITE", "dstStageMask": OUTPUT,
                 "dstAccessMask": "COLOR_ATTACHMENT_READ | COLOR_ATTACHMENT_WRITE"}
        attachment = {"format": "R8G8B8A8_UNORM", "loadOp": "LOAD", "storeOp": "STORE", "initialLayout": "GENERAL",
                      "finalLayout": "GENERAL"}
        advice, _, result = self.repair({
            "pAttachments": [attachment] * 2, "pSubpasses": [color(0, 1), color(1), color(0, 1)],
            "pDependencies": [{"srcSubpass": src, "dstSubpass": 2, **masks} for src in (0, 1)]})
        self.assertIn("add 0 to pSubpasses[1].pPreserveAttachments", advice)
        self.assertEqual(result["pSubpasses"][1]["pPreserveAttachments"], [0])

    def test_cpp_has_whole_barriers_and_compiles(self):
        hostile = json.dumps(frame([])).replace('"swap"', r'"1 */ \\\n#error é"')
        sources = {
            self.write("frame.json", hostile): [
                ".newLayout = VK_IMAGE_LAYOUT_PRESENT_SRC_KHR", "VkSemaphoreSubmitInfo", "vkCmdPipelineBarrier2("],
            self.write("new.json", scenario(WRITE, READ)): ["vkCmdPipelineBarrier(", "VK_ACCESS_SHADER_READ_BIT"],
            CORPUS / "barriers/mip-level-other.json": ["{VK_IMAGE_ASPECT_COLOR_BIT, 1, 1, 0, 1}"],
            CORPUS / "buffers/barrier-covers-half.json": ["VkBufferMemoryBarrier", ".offset = 0"],
            CORPUS / "events/set-twice.json": ["vkCmdWaitEvents"],
            CORPUS / "events/read-during-transition.json": ["vkCmdSetEvent2"],
            CORPUS / "queues/any-fence.json": ["DstStageMask[] = {VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT}"],
            CORPUS / "ownership/wait-at-a-stage.json": [".dstQueueFamilyIndex = "]}
        together = ""
        for index, (source, parts) in enumerate(sources.items()):
            code = run("fix", "--emit", "cpp", source).stdout
            for part in parts:
                self.assertIn(part, code, source)
            together += code.replace("namespace proved", f"namespace proved{index}")
        subprocess.run(["g++", "-std=c++20", "-Wall", "-Wextra", "-Werror", "-fsyntax-only",
                        self.write("all.cpp", together)], check=True)


FAULTS = ROOT.parent / "shared/faults"


@unittest.skipUnless(FAULTS.is_dir(), f"there is no {FAULTS}")
class Faults(TestCase):
    CURES = {
        "first-acquire.jsonl": f"^add {OUTPUT} to .*srcStageMask",
        "barrier-then-undefined-initial-layout.jsonl": "EXTERNAL to subpass 0 with srcStageMask FRAGMENT_SHADER,",
        "final-layout-then-barrier.jsonl": "from subpass 0 to EXTERNAL",
        "load-after-store-with-unrelated-barrier.jsonl": "^add a vkCmdPipelineBarrier2? before vkCmdBeginRender",
        "one-race-per-frame.jsonl": "^add EARLY_FRAGMENT_TESTS to .*dstStageMask",
        "fix-proposes-ray-tracing-stage.jsonl": "^add TRANSFER to .*srcStageMask",
        "fix-acquire-compute.json": f"^add {OUTPUT} to .*srcStageMask",
        "barrier-on-the-wrong-level.json": r"^give commands\[2\].* baseMipLevel 1,",
        "acquire-wait-in-a-later-submission.jsonl": f"^wait for the semaphore of vkAcquire.* at {OUTPUT}",
        "signal-stage-too-narrow.jsonl": "^add ALL_COMMANDS to the stageMask of the semaphore that .* signals",
        "one-uniform-buffer.json": "^give each frame in flight its own copy",
    }

    def test_each_gets_its_cure(self):
        for (name, cure), result in zip(self.CURES.items(), results(*(FAULTS / name for name in self.CURES))):
            self.assertRegex(result["races"][0]["help"][0], cure, name)
            self.assertEqual(run("fix", FAULTS / name).returncode, 0, name)


if __name__ == "__main__":
    unittest.main()
