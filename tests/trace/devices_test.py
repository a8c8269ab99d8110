"""Features, properties and extensions belong to one device of a trace."""

import itertools
import unittest

from harness import TestCase, results
from pairs import storage
from trace_builder import AREA, MEMORY, SIZE, Trace, subresources

MAINTENANCE_7 = {"sType": "VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_7_FEATURES_KHR", "maintenance7": True}
MAINTENANCE_9 = {"sType": "VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_9_FEATURES_KHR", "maintenance9": True}


def barrier_on_one_slice(trace):
    """With maintenance9 the barrier leaves the other slices out, so the clears race."""
    image = trace.image(imageType="VK_IMAGE_TYPE_3D", flags=0x20,
                        extent={"width": SIZE, "height": SIZE, "depth": 4})
    trace.clear(image)
    trace.barrier(pImageMemoryBarriers=[{"srcAccessMask": MEMORY, "dstAccessMask": MEMORY, "oldLayout": 1,
                                         "newLayout": 1, "image": image, "subresourceRange": subresources()}])
    trace.clear(image)


def depth_beside_stencil(trace):
    """Unless the device keeps the aspects apart, the store of depth races with the clear of stencil."""
    image = trace.image(format="VK_FORMAT_D24_UNORM_S8_UINT")
    view = trace.create("ImageView", "pView", image=image, subresourceRange={**subresources(), "aspectMask": 6})
    trace.command("BeginRendering", pRenderingInfo={
        "renderArea": AREA, "layerCount": 1, "viewMask": 0,
        "pDepthAttachment": {"imageView": view, "imageLayout": 1, "loadOp": 1, "storeOp": 0}})
    trace.command("EndRendering")
    trace.command("ClearDepthStencilImage", image=image, pRanges=[{**subresources(), "aspectMask": 4}])


def dispatch(trace):
    trace.dispatch(*storage(trace, trace.buffer(), None))


def separate(value):
    return {"pNext": MAINTENANCE_7, "more_properties": {
        "sType": "VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_7_PROPERTIES_KHR",
        "separateDepthStencilAttachmentAccess": value}}


class Devices(TestCase):
    def differs(self, work, one, verdict, other):
        """`work` gets `verdict` on a device made with `one`, and is proved on one made with `other`."""
        for order, busy, both_work in itertools.product((1, -1), (0, 1), (False, True)):
            trace = Trace()
            devices = [trace.new_device(**info) for info in (one, other)[::order]][::order]
            for index in (0, 1) if both_work else (busy,):
                trace.use_device(devices[index])
                trace.begin()
                if index == busy:
                    work(trace)
                trace.fill(trace.buffer())
                trace.submit(trace.end())
            self.assertEqual(results("-", input=trace.text())[0]["verdict"], (verdict, "race-free")[busy],
                             (order, busy, both_work))

    def test_a_feature_that_narrows_a_barrier(self):
        self.differs(barrier_on_one_slice, {"pNext": MAINTENANCE_9}, "race", {})

    def test_a_feature_that_keeps_aspects_apart(self):
        self.differs(depth_beside_stencil, {**separate(True), "pNext": None}, "race", separate(True))

    def test_a_property(self):
        self.differs(depth_beside_stencil, separate(False), "race", separate(True))

    def test_an_extension(self):
        self.differs(dispatch, {"ppEnabledExtensionNames": ["VK_EXT_shader_tile_image"]}, "unknown", {})

    def test_a_limit(self):
        def neighbours(trace):
            memory = trace.memory()
            trace.buffer(256, memory)
            trace.image(memory, 256)
        self.differs(neighbours, {"properties": {"limits": {"bufferImageGranularity": 1024}}}, "unknown", {})

    def test_a_device_that_records_nothing_rules_out_no_proof(self):
        for used in (False, True):
            trace = Trace()
            plain = trace.new_device()
            group = trace.new_device(pNext={"sType": "VK_STRUCTURE_TYPE_DEVICE_GROUP_DEVICE_CREATE_INFO",
                                            "physicalDeviceCount": 2})
            trace.use_device(group if used else plain)
            trace.begin()
            self.assertEqual(results("-", input=trace.text())[0]["verdict"], "unknown" if used else "race-free")


if __name__ == "__main__":
    unittest.main()
