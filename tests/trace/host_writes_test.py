"""The host's writes in a trace: what no software device can be made to show."""

import unittest

from harness import TestCase, results
from trace_builder import ALL, COLOR, Trace

HOST, HOST_WRITE, TRANSFER_READ = 0x4000, 0x4000, 0x800
SOURCE_ONLY, ANY_USAGE = 0x1, 0xff


class Upload(Trace):
    """A mapped buffer at offset 256, whose bytes 16 to 31 a recorded copy reads."""

    def __init__(self, usage=ANY_USAGE, **allocation):
        super().__init__(header={"passproof-capture": 1, "host-writes": True})
        self.mapped = self.handle()
        self.call("vkAllocateMemory", "VK_SUCCESS", device=self.device, pAllocateInfo=allocation,
                  pMemory=self.mapped)
        self.staging = self.create("Buffer", size=64, usage=usage)
        self.call("vkBindBufferMemory", "VK_SUCCESS", buffer=self.staging, memory=self.mapped, memoryOffset=256)
        self.call("vkMapMemory", "VK_SUCCESS", memory=self.mapped, offset=0, size=1024)
        self.begin()

    def copy(self):
        self.command("CopyBuffer", srcBuffer=self.staging, dstBuffer=self.buffer(),
                     pRegions=[{"srcOffset": 16, "dstOffset": 0, "size": 16}], regionCount=1)
        return self.end()

    def change(self, *runs, **more):
        self.entry(meta={"hostWrite": {"memory": self.mapped, "before": "vkQueueSubmit", "runs": runs, **more}})


class HostWrites(TestCase):
    def result(self, trace):
        return results("--engine", "both", self.write("trace.jsonl", trace.text()))[0]

    def test_each_byte_counts(self):
        for runs, verdict in (([[256, "ffff0000ffff"]], "race-free"), ([[256, "00001"]], "race"),
                              ([[258, "000c"]], "race"), ([[258, "0003"], [288, "f"]], "race-free"),
                              ([[0, "f"], [284, "8"]], "race")):
            with self.subTest(runs):
                trace = Upload()
                trace.submit(trace.copy())
                trace.change(*runs)
                self.assertEqual(self.result(trace)["verdict"], verdict)

    def test_a_later_frame_with_other_bytes_is_judged(self):
        trace = Upload()
        commands = trace.copy()
        for offset in (256, 256, 256, 272):
            trace.submit(commands)
            trace.change([offset, "f"])
            trace.call("vkQueueWaitIdle", "VK_SUCCESS", queue=trace.queue)
        self.assertEqual(self.result(trace)["verdict"], "race")

    def test_the_device_may_write_through_an_alias(self):
        for offset, verdict in ((256, "race-free"), (512, "race")):
            trace = Upload()
            trace.fill(trace.buffer(64, trace.mapped, offset))
            trace.barrier()
            trace.submit(trace.copy())
            trace.change([272, "f"])
            self.assertEqual(self.result(trace)["verdict"], verdict)

    def test_a_command_that_is_not_followed_may_have_written(self):
        for usage, verdict in ((ANY_USAGE, "unknown"), (SOURCE_ONLY, "race")):
            trace = Upload(usage)
            trace.command("DoSomethingNewEXT")
            trace.submit(trace.copy())
            trace.change([272, "f"])
            self.assertEqual(self.result(trace)["verdict"], verdict)

    def test_the_device_may_have_written_an_image_that_is_not_coherent(self):
        for coherent, verdict in ((False, "race-free"), (True, "race")):
            trace = Upload()
            image = trace.image(trace.mapped, 512, 512, tiling="VK_IMAGE_TILING_LINEAR", usage=0x11)
            trace.command("CopyImageToBuffer", srcImage=image, dstBuffer=trace.buffer(1 << 14), pRegions=[{
                "bufferOffset": 0, "bufferRowLength": 0, "bufferImageHeight": 0,
                "imageOffset": {"x": 0, "y": 0, "z": 0}, "imageExtent": {"width": 64, "height": 64, "depth": 1},
                "imageSubresource": {"aspectMask": 1, "mipLevel": 0, "baseArrayLayer": 0, "layerCount": 1}}])
            trace.submit(trace.end())
            trace.change([512, "f"], coherent=coherent)
            self.assertEqual(self.result(trace)["verdict"], verdict)

    def test_another_program_may_have_written(self):
        trace = Upload(pNext={"sType": "VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO"})
        trace.submit(trace.copy())
        trace.change([272, "f"])
        self.assertEqual(self.result(trace)["races"], [])

    def test_a_wait_must_hold_the_read_back_until_after_the_write(self):
        for stages, signals_first, verdict in ((ALL, False, "race-free"), (COLOR, False, "unknown"),
                                               (ALL, True, "race")):
            trace = Upload()
            gate, relay = trace.semaphore(timeline=True), trace.semaphore(timeline=True)
            masks = {"srcAccessMask": HOST_WRITE, "dstAccessMask": TRANSFER_READ}
            trace.barrier(HOST, ALL, pMemoryBarriers=[masks])
            trace.submit(trace.copy(), waits=[(relay, 1, stages)])
            trace.submit(queue=trace.new_queue(), waits=[(gate, 1, ALL)], signals=[(relay, 1, ALL)])
            for signals in (signals_first, not signals_first):
                if signals:
                    trace.call("vkSignalSemaphore", "VK_SUCCESS", pSignalInfo={"semaphore": gate, "value": 1})
                else:
                    trace.change([272, "f"])
            self.assertEqual(self.result(trace)["verdict"], verdict)

    def test_bad_runs(self):
        for runs in ([[0, "fg"]], [[8, "f"], [0, "f"]], [[0]], [[-4, "f"]]):
            with self.subTest(runs):
                trace = Upload()
                trace.submit(trace.copy())
                trace.change(*runs)
                result = self.result(trace)
                self.assertEqual((result["verdict"], result["errors"][0]["line"]), ("invalid", len(trace.lines)))


if __name__ == "__main__":
    unittest.main()
