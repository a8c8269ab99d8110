"""Video decode and encode, which no software device has."""

import unittest

from harness import TestCase, results, run
from pairs import pair
from trace_builder import ALL, SIZE, TRANSFER, Trace, listed, subresources

DECODE, ENCODE = 0x4000000, 0x8000000
DECODE_READ, DECODE_WRITE, ENCODE_READ, ENCODE_WRITE = (1 << bit for bit in range(35, 39))
TRANSFER_WRITE = 0x1000
MAP_LAYOUT = "VK_IMAGE_LAYOUT_VIDEO_ENCODE_QUANTIZATION_MAP_KHR"
MAP_INFO = "VK_STRUCTURE_TYPE_VIDEO_ENCODE_QUANTIZATION_MAP_INFO_KHR"


def frames(trace):
    """An image of two layers, and a view of both."""
    image = trace.image(format="VK_FORMAT_G8_B8R8_2PLANE_420_UNORM", arrayLayers=2)
    return image, trace.create("ImageView", "pView", image=image, subresourceRange=subresources(layers=2))


def picture(view, layer=0, x=0, width=SIZE):
    return {"codedOffset": {"x": x, "y": 0}, "codedExtent": {"width": width, "height": SIZE},
            "baseArrayLayer": layer, "imageViewBinding": view}


def begin(trace, session=0):
    session = session or trace.create("VideoSessionKHR", "pVideoSession")
    trace.command("BeginVideoCodingKHR", pBeginInfo={"videoSession": session})
    trace.command("ControlVideoCodingKHR", pCodingControlInfo={"flags": 1})
    return session


def session_in(trace, memory, offset=0, operation="DECODE_H264"):
    session = trace.create("VideoSessionKHR", "pVideoSession",
                           pVideoProfile={"videoCodecOperation": f"VK_VIDEO_CODEC_OPERATION_{operation}_BIT_KHR"})
    trace.call("vkBindVideoSessionMemoryKHR", "VK_SUCCESS", videoSession=session,
               pBindSessionMemoryInfos=[{"memory": memory, "memoryOffset": offset, "memorySize": 4096}])
    return session


def slots(setup, references):
    return {"pSetupReferenceSlot": setup and {"pPictureResource": setup},
            **listed("pReferenceSlots", "referenceSlotCount", [{"pPictureResource": one} for one in references])}


def decode(trace, output=None, bitstream=0, setup=None, references=(), **more):
    trace.command("DecodeVideoKHR", pDecodeInfo={
        "srcBuffer": bitstream or trace.buffer(), "srcBufferOffset": 64, "srcBufferRange": 64,
        "dstPictureResource": output or picture(frames(trace)[1]), **slots(setup, references), **more})


def encode(trace, source=None, bitstream=0, setup=None, references=(), **more):
    trace.command("EncodeVideoKHR", pEncodeInfo={
        "dstBuffer": bitstream or trace.buffer(), "dstBufferOffset": 64, "dstBufferRange": 64,
        "srcPictureResource": source or picture(frames(trace)[1]), **slots(setup, references), **more})


def barrier(trace, src, written, dst, used, **image):
    one = {"srcStageMask": src, "srcAccessMask": written, "dstStageMask": dst, "dstAccessMask": used, **image}
    kind = "pImageMemoryBarriers" if image else "pMemoryBarriers"
    trace.command("PipelineBarrier2", pDependencyInfo={kind: [one]})


def read_plane(trace, image, plane, x):
    trace.command("CopyImageToBuffer", srcImage=image, dstBuffer=trace.buffer(), pRegions=[{
        "bufferOffset": 0, "bufferRowLength": 0, "bufferImageHeight": 0, "imageOffset": {"x": x, "y": 0, "z": 0},
        "imageSubresource": {"aspectMask": 0x10 << plane, "mipLevel": 0, "baseArrayLayer": 0, "layerCount": 1},
        "imageExtent": {"width": 1, "height": 1, "depth": 1}}])


def with_granularity(trace):
    physical, device = trace.handle(), trace.handle()
    trace.call("vkGetPhysicalDeviceVideoCapabilitiesKHR", "VK_SUCCESS", physicalDevice=physical,
               pCapabilities={"pictureAccessGranularity": {"width": 16, "height": 16}})
    trace.call("vkCreateDevice", "VK_SUCCESS", physicalDevice=physical, pCreateInfo={}, pDevice=device)
    trace.use_device(device)
    trace.begin()


class Pairs(TestCase):
    @pair
    def test_a_decode_reads_its_range_of_the_bitstream(trace, racy):
        bitstream = trace.buffer()
        trace.fill(bitstream, 0, 68 if racy else 64)
        begin(trace)
        decode(trace, bitstream=bitstream)

    @pair
    def test_an_encode_writes_its_range_of_the_bitstream(trace, racy):
        bitstream = trace.buffer()
        begin(trace)
        encode(trace, bitstream=bitstream)
        trace.command("EndVideoCodingKHR", pEndCodingInfo={})
        trace.fill(bitstream, 124 if racy else 128, 4)

    @pair
    def test_a_picture_is_one_layer(trace, racy):
        _, view = frames(trace)
        begin(trace)
        decode(trace, picture(view, 1))
        decode(trace, picture(view, 1 if racy else 0))

    @pair
    def test_a_decode_reads_what_an_earlier_one_has_reconstructed(trace, racy):
        _, view = frames(trace)
        begin(trace)
        decode(trace, picture(view), setup=picture(view))
        barrier(trace, DECODE, DECODE_WRITE, DECODE, DECODE_WRITE if racy else DECODE_READ)
        decode(trace, setup=picture(view, 1), references=[picture(view)])

    @pair
    def test_so_does_an_encode(trace, racy):
        _, view = frames(trace)
        begin(trace)
        encode(trace, setup=picture(view))
        barrier(trace, ENCODE, ENCODE_READ if racy else ENCODE_WRITE, ENCODE, ENCODE_READ)
        encode(trace, references=[picture(view)])

    @pair
    def test_transcoding_on_two_queues(trace, racy):
        _, view = frames(trace)
        decoded = trace.semaphore()
        begin(trace)
        decode(trace, picture(view))
        trace.submit(trace.end(), signals=[(decoded, 0, DECODE)])
        trace.begin()
        begin(trace)
        encode(trace, picture(view))
        trace.submit(trace.end(), queue=trace.new_queue(), waits=[(decoded, 0, DECODE if racy else ENCODE)])

    @pair
    def test_a_picture_is_padded_to_the_granularity(trace, racy):
        with_granularity(trace)
        image, view = frames(trace)
        begin(trace)
        decode(trace, picture(view, width=20))
        read_plane(trace, image, 0, 31 if racy else 32)

    @pair
    def test_the_chroma_plane_has_fewer_texels(trace, racy):
        with_granularity(trace)
        image, view = frames(trace)
        begin(trace)
        decode(trace, picture(view, x=32, width=16))
        read_plane(trace, image, 1, 16 if racy else 15)

    @pair
    def test_a_quantization_map_counts_where_a_flag_says_so(trace, racy):
        image = trace.image()
        trace.clear(image)
        begin(trace)
        encode(trace, flags=2 if racy else 0, pNext={"sType": MAP_INFO, "quantizationMap": trace.view(image)})

    @pair
    def test_the_layout_of_a_quantization_map(trace, racy):
        image = trace.image()
        trace.clear(image)
        barrier(trace, TRANSFER, TRANSFER_WRITE, ENCODE, ENCODE_WRITE if racy else ENCODE_READ, image=image,
                oldLayout=1, newLayout=MAP_LAYOUT, subresourceRange=subresources())
        begin(trace)
        encode(trace, flags="VK_VIDEO_ENCODE_WITH_QUANTIZATION_DELTA_MAP_BIT_KHR",
               pNext={"sType": MAP_INFO, "quantizationMap": trace.view(image)})

    @pair
    def test_the_memory_of_a_session_is_freed(trace, racy):
        memory = trace.memory()
        begin(trace, session_in(trace, memory))
        decode(trace)
        decode(trace)
        trace.submit(trace.end())
        if not racy:
            trace.call("vkDeviceWaitIdle", "VK_SUCCESS", device=trace.device)
        trace.call("vkFreeMemory", memory=memory)

    @pair
    def test_a_reset_alone_uses_that_memory(trace, racy):
        memory = trace.memory()
        trace.fill(trace.buffer(256, memory))
        barrier(trace, TRANSFER, TRANSFER_WRITE, ENCODE, ENCODE_READ)
        begin(trace, session_in(trace, memory, operation="DECODE_H264" if racy else "ENCODE_H265"))

    @pair
    def test_feedback_has_a_value_for_each_flag_and_a_status(trace, racy):
        buffer = trace.buffer()
        pool = trace.create("QueryPool", queryType="VK_QUERY_TYPE_VIDEO_ENCODE_FEEDBACK_KHR", pNext={
            "sType": "VK_STRUCTURE_TYPE_QUERY_POOL_VIDEO_ENCODE_FEEDBACK_CREATE_INFO_KHR",
            "encodeFeedbackFlags": 3})
        trace.command("CopyQueryPoolResults", queryPool=pool, firstQuery=0, queryCount=1, dstBuffer=buffer,
                      dstOffset=0, stride=16, flags=0x10)
        trace.fill(buffer, 8 if racy else 12, 4)


class Advice(TestCase):
    def test_a_wait_of_the_first_generation_has_no_video_stage(self):
        trace = Trace()
        bitstream, filled = trace.buffer(), trace.semaphore()
        trace.begin()
        trace.fill(bitstream)
        trace.submit(trace.end(), signals=[(filled, 0, ALL)])
        trace.begin()
        begin(trace)
        decode(trace, bitstream=bitstream)
        trace.call("vkQueueSubmit", "VK_SUCCESS", queue=trace.new_queue(), fence=0, pSubmits=[
            {"pWaitSemaphores": [filled], "pWaitDstStageMask": [TRANSFER], "pCommandBuffers": [trace.end()]}])
        self.assertIn("help: add ALL_COMMANDS to", run("check", "-", input=trace.text()).stdout)


class Unknown(TestCase):
    def reasons(self, trace):
        [result] = results(self.write("trace.jsonl", trace.text()))
        self.assertEqual(result["verdict"], "unknown" if result.get("unknowns") else "race-free", result)
        return " ".join(one["message"] for one in result.get("unknowns", ()))

    def test_sessions_that_share_memory(self):
        for offset in (4092, 4096):
            trace = Trace()
            trace.begin()
            memory = trace.memory()
            for session in (session_in(trace, memory), session_in(trace, memory, offset)):
                begin(trace, session)
                decode(trace)
            self.assertEqual("share memory" in self.reasons(trace), offset == 4092)

    def test_a_picture_that_is_its_own_reference(self):
        for layer in (0, 1):
            trace = Trace()
            trace.begin()
            _, view = frames(trace)
            begin(trace)
            decode(trace, setup=picture(view), references=[picture(view, layer)])
            self.assertEqual("also reads" in self.reasons(trace), layer == 0)

    def test_two_queues_take_turns_with_a_session_and_with_an_inline_query(self):
        for shared in ("video session", "query"):
            for waits in (True, False):
                trace = Trace()
                session, done = trace.create("VideoSessionKHR", "pVideoSession"), [(trace.semaphore(), 0, ALL)]
                pool = trace.create("QueryPool", queryType=1000023000) if shared == "query" else 0
                inline = {"sType": "VK_STRUCTURE_TYPE_VIDEO_INLINE_QUERY_INFO_KHR", "firstQuery": 0,
                          "queryCount": 1, "queryPool": pool}
                for how in ({"signals": done}, {"queue": trace.new_queue(), "waits": done if waits else []}):
                    trace.begin()
                    begin(trace, 0 if shared == "query" else session)
                    decode(trace, pNext=inline)
                    trace.submit(trace.end(), **how)
                self.assertEqual(self.reasons(trace),
                                 "" if waits else f"this uses a {shared} that another queue may still be using")

    def test_an_encode_that_an_older_layer_has_recorded(self):
        trace = Trace()
        trace.begin()
        trace.command("EncodeVideoKHR")
        self.assertIn("vkCmdEncodeVideoKHR", self.reasons(trace))


if __name__ == "__main__":
    unittest.main()
