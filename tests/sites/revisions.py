"""Runs `fix` and `tighten` on a trace, and holds the saved trace to what they promise."""

import json

import harness
from trace_builder import WHOLE, subresources

SHADER_READ, SHADER_WRITE, TRANSFER_READ, TRANSFER_WRITE, HOST_READ = 0x20, 0x40, 0x800, 0x1000, 0x2000
COLOR_READ, COLOR_WRITE = 0x80, 0x100
HOST, BOTTOM = 0x4000, 0x2000
EXTERNAL = IGNORED = 2**32 - 1
SYNCHRONIZATION = ("vkCmdPipelineBarrier", "vkCreateSemaphore", "vkQueueWaitIdle")


def calls_in(text):
    entries = [json.loads(line.replace("-nan", "0")) for line in text.splitlines()]
    return [call for entry in entries if (call := entry.get("function") or entry.get("vkFunc"))]


def work_in(text):
    """The names of all calls but those that may come and go, with the arguments of the commands."""
    return [(call["name"], call.get("args") if call["name"].startswith("vkCmd") and "Event" not in call["name"]
             and "BeginRendering" not in call["name"] else None)
            for call in calls_in(text) if not call["name"].startswith(SYNCHRONIZATION)]


def memory(src, dst):
    return {"memoryBarrierCount": 1, "pMemoryBarriers": [{"srcAccessMask": src, "dstAccessMask": dst}]}


def on_buffer(buffer, src, dst, **more):
    return {"bufferMemoryBarrierCount": 1, "pBufferMemoryBarriers": [
        {"srcAccessMask": src, "dstAccessMask": dst, "buffer": buffer, "offset": 0, "size": WHOLE, **more}]}


def on_image(image, src, dst, old, new):
    return {"imageMemoryBarrierCount": 1, "pImageMemoryBarriers": [
        {"srcAccessMask": src, "dstAccessMask": dst, "image": image, "subresourceRange": subresources(),
         "oldLayout": "VK_IMAGE_LAYOUT_" + old, "newLayout": "VK_IMAGE_LAYOUT_" + new}]}


def copy(trace, source, target):
    trace.command("CopyBuffer", srcBuffer=source, dstBuffer=target, regionCount=1,
                  pRegions=[{"srcOffset": 0, "dstOffset": 0, "size": 256}])


def values(change):
    return {value["path"]: value["to"] for value in change["values"]}


class TestCase(harness.TestCase):
    def revise(self, command, trace, *options, status=0):
        """Returns the changes, and keeps the whole answer and the saved trace's calls."""
        path, saved = self.write("trace.jsonl", trace.text()), self.folder / "saved.jsonl"
        done = harness.run(command, "--format", "json", "--save", saved, *options, path)
        self.assertEqual(done.returncode, status, done.stdout + done.stderr)
        self.answer = json.loads(done.stdout)
        self.saved = calls_in(saved.read_text(encoding="utf-8"))
        self.assertEqual(work_in(saved.read_text(encoding="utf-8")), work_in(trace.text()))
        before, after = harness.results(*options, path, saved)
        self.assertEqual(after["verdict"], self.answer["verdict"])
        self.assertLessEqual({one.get("vuid") for one in after["warnings"]},
                             {one.get("vuid") for one in before["warnings"]})
        return self.answer["changes"]

    def saved_calls(self, name):
        return [call["args"] for call in self.saved if call["name"] == name]
