"""The language of scenarios, as the program reads it and as each command takes it."""

import json
import unittest

import jsonschema
from harness import CORPUS, ROOT, TestCase, results, run

SCHEMA = jsonschema.Draft7Validator(json.loads((ROOT / "formats/passproof.schema.json").read_bytes()))
FILL = {"cmd": "fillBuffer", "dstBuffer": "data"}
READ = {"cmd": "dispatch", "accesses": [{"buffer": "data", "access": "UNIFORM_READ"}]}


def scenario(*commands, **members):
    return {"queues": {"first": {}, "second": {}}, "buffers": {"data": {"size": 256}, "other": {"size": 256}},
            "images": {name: {"format": "R8_UNORM", "extent": [8, 8], "mipLevels": 2, "layout": "GENERAL"}
                       for name in "ab"}, "commands": commands, **members}


def result_of(document):
    return results("--engine", "both", "-", input=json.dumps(document))[0]


def submit(queue, *commands, **members):
    return {"cmd": "submit", "queue": queue, "commands": commands, **members}


class Reading(TestCase):
    def assert_verdict(self, verdict, *commands, **members):
        document = json.loads(json.dumps(scenario(*commands, **members)))
        SCHEMA.validate(document)
        result = result_of(document)
        self.assertEqual(result["verdict"], verdict, result)

    def test_the_spellings_of_other_languages(self):
        for cmd, *names in (
                ("vkCmdPipelineBarrier2KHR", "vk::PipelineStageFlagBits2::eTransfer",
                 "vk::AccessFlagBits2::eTransferWrite", "eComputeShader", "eUniformRead | eShaderRead"),
                ("cmd_pipeline_barrier2", "vk::PipelineStageFlags2::TRANSFER", "vk::AccessFlags2::TRANSFER_WRITE",
                 "ash::vk::PipelineStageFlags2::COMPUTE_SHADER", "vk::AccessFlags2::UNIFORM_READ"),
                ("PipelineBarrier2", "allTransfer", "transferWrite", "ComputeShader", "uniformRead")):
            masks = dict(zip(("srcStageMask", "srcAccessMask", "dstStageMask", "dstAccessMask"), names))
            for verdict, change in (("race-free", {}), ("race", {"srcAccessMask": "vk::AccessFlagBits2::eNone"})):
                barrier = {"cmd": cmd, "pDependencyInfo": {"pMemoryBarriers": [{**masks, **change}]}}
                self.assert_verdict(verdict, FILL, barrier, READ)

    def test_the_forms_of_a_submission(self):
        values = {"sType": "TIMELINE_SEMAPHORE_SUBMIT_INFO"}
        for verdict, stage in (("race-free", "COMPUTE_SHADER"), ("race", "TRANSFER")):
            signal = {"pSignalSemaphores": ["s"], "commands": [FILL]}
            wait = {"pWaitSemaphores": ["s"], "pWaitDstStageMask": [stage], "commands": [READ]}
            self.assert_verdict(verdict, submit("first", **signal), submit("second", **wait))
            self.assert_verdict(verdict, {"cmd": "vkQueueSubmit", "pSubmits": [signal, wait]})
            self.assert_verdict(verdict, submit("second", **wait, pNext={**values, "pWaitSemaphoreValues": [4]}),
                                submit("first", **signal, pNext={**values, "pSignalSemaphoreValues": [4]}))

    def test_the_host_sees_an_event_or_an_acquire(self):
        event = {"cmd": "setEvent", "event": "e", "stageMask": "COMPUTE_SHADER"}
        write = {"cmd": "access", "buffer": "data", "stage": "HOST", "access": "HOST_WRITE"}
        self.assert_verdict("race-free", READ, event, {"cmd": "getEventStatus", "event": "e"}, write)
        self.assert_verdict("race", event, READ, {"cmd": "getEventStatus", "event": "e"}, write)
        acquire = {"cmd": "vkAcquireNextImageKHR", "image": "a", "fence": "f"}
        clear = {"cmd": "clearColorImage", "image": "a"}
        self.assert_verdict("race-free", acquire, {"cmd": "waitForFences", "pFences": ["f"]}, clear)
        self.assert_verdict("race", acquire, clear)

    def test_a_shorthand_stands_on_the_queue_of_its_image(self):
        frame = [{"cmd": "acquire", "image": "a", "waitDstStageMask": "TRANSFER"},
                 submit("second", {"cmd": "clearColorImage", "image": "a"})]
        self.assert_verdict("race-free", *frame, {"cmd": "present", "image": "a"})
        self.assert_verdict("race", *frame, {"cmd": "present", "image": "a", "queue": "first"})

    def test_each_transfer_touches_its_operands(self):
        for command in ({"cmd": "copyBuffer", "srcBuffer": "other", "dstBuffer": "data"},
                        {"cmd": "copyImageToBuffer", "srcImage": "a", "dstBuffer": "data"},
                        {"cmd": "updateBuffer", "dstBuffer": "data", "dstOffset": 4, "dataSize": 4}, FILL):
            self.assert_verdict("race", command, READ)
            self.assert_verdict("race", command, {"cmd": "dispatchIndirect", "buffer": "data"})
            self.assert_verdict("race-free", command, {"cmd": "dispatchIndirect", "buffer": "other"})
        for cmd in ("copyImage", "vkCmdBlitImage2", "resolveImage"):
            command = {"cmd": cmd, "srcImage": "a", "dstImage": "b",
                       "pRegions": [{"dstSubresource": {"mipLevel": 1}}]}
            for verdict, level in (("race", 1), ("race-free", 0)):
                self.assert_verdict(verdict, command, {"cmd": "clearColorImage", "image": "b",
                                                       "pRanges": [{"baseMipLevel": level, "levelCount": 1}]})

    def test_bad_input_names_its_place_and_cause(self):
        host = {"cmd": "access", "buffer": "data", "stage": "HOST", "access": "HOST_READ"}
        begin = {"cmd": "beginRendering", "pColorAttachments": [{"imageView": "a", "imageLayout": "GENERAL"}]}
        for document, path, words in (
                (scenario(submit("third")), "commands[0].queue", "third"),
                (scenario(submit("first", {"cmd": "waitIdle"})), "commands[0].commands[0].cmd", "of the host"),
                (scenario(submit("first", host)), "commands[0].commands[0].stage", "by the host"),
                (scenario(submit("first", pWaitSemaphores=["s"])), "commands[0].pWaitDstStageMask", "for each"),
                (scenario({"cmd": "waitForFences", "pFences": ["f"]}), "commands[0].pFences[0]", "never ends"),
                (scenario({"cmd": "waitSemaphores", "pSemaphores": ["s"], "pValues": [1]}),
                 "commands[0].pSemaphores[0]", "never ends"),
                (scenario(FILL, buffers={"data": {"perFrame": True}}), "buffers.data", "framesInFlight"),
                (scenario(FILL, buffers={"data": {"memoryOffset": 4}}), "buffers.data.memoryOffset", "memory"),
                (scenario(FILL, framesInFlight=0), "framesInFlight", "1"),
                (scenario({"cmd": "copyBufer"}), "commands[0].cmd", "no command"),
                (scenario({"cmd": "endRendering"}, setup=[begin]), "setup[0]", "must end")):
            error = result_of(document)["errors"][0]
            self.assertEqual(error["path"], path, error)
            self.assertIn(words, error["message"])


class Commands(TestCase):
    def changes(self, path):
        return "\n".join(json.loads(run("fix", "--format", "json", path).stdout)["changes"])

    def test_fix_takes_the_repair_that_fits(self):
        for case, words in (("guide/30-present-queue", "add ALL_COMMANDS to commands[1].pSignalSemaphoreInfos[0]"),
                            ("frames/uniforms-shared", "set buffers.uniforms.perFrame to true"),
                            ("frames/readback-per-frame-no-barrier", '"dstAccessMask": "HOST_READ"'),
                            ("queues/barrier-on-other-queue",
                             'Infos: {"semaphore": "new semaphore 1", "stageMask": "COMPUTE_SHADER"}')):
            self.assertIn(words, self.changes(CORPUS / f"{case}.json"))

    def test_fix_changes_a_set_and_its_wait_alike(self):
        info = {"pMemoryBarriers": [{"srcStageMask": "TRANSFER", "dstStageMask": "COMPUTE_SHADER",
                                     "dstAccessMask": "UNIFORM_READ"}]}
        path = self.write("event.json", scenario(
            FILL, {"cmd": "setEvent2", "event": "e", "pDependencyInfo": info},
            {"cmd": "waitEvents2", "pEvents": ["e"], "pDependencyInfos": [info]}, READ))
        self.assertEqual(self.changes(path).count("add TRANSFER_WRITE"), 2)

    def test_whatif_edits_solves_and_orders(self):
        done = run("whatif", CORPUS / "queues/wait-other-stage.json",
                   "-e", "solve commands[1].pWaitSemaphoreInfos[0].stageMask",
                   "-e", "set commands[1].pWaitSemaphoreInfos[0].stageMask eComputeShader",
                   "-e", "ordered commands[0].commands[0] commands[1]")
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertIn("stageMask COMPUTE_SHADER", done.stdout)
        self.assertIn("the wait of commands[1].pWaitSemaphoreInfos[0]", done.stdout)
        done = run("whatif", CORPUS / "frames/uniforms-shared.json", "-e", "set buffers.uniforms.perFrame true")
        self.assertEqual(done.returncode, 0, done.stderr)

    def test_explain_draws_the_wait_for_a_frame(self):
        text = run("explain", CORPUS / "frames/uniforms-per-frame.json").stdout
        for words in ("frame 2", "the host's wait for an earlier frame", "awaited at COLOR_ATTACHMENT_OUTPUT"):
            self.assertIn(words, text)


if __name__ == "__main__":
    unittest.main()
