"""What pipelines and their shaders make a draw or dispatch access."""

import json
import unittest

from harness import TestCase, results
from pairs import guessed_pair, pair, storage
from trace_builder import ALL, Trace

UNUSED = 2**32 - 1


def compute(trace, layout, **shader):
    return trace.pipeline(layout, stage={"stage": "VK_SHADER_STAGE_COMPUTE_BIT", "passproofShader": shader})


def write_through_array(trace, **element):
    """A fill of the buffer in element 1, then a dispatch that writes through the array."""
    buffers = [trace.buffer(), trace.buffer()]
    set_layout, layout = trace.layout(("STORAGE_BUFFER", 2))
    one = trace.descriptor_set(set_layout)
    trace.update(one, "STORAGE_BUFFER", buffers)
    use = {"set": 0, "binding": 0, "read": False, "write": True, "atomic": False, **element}
    trace.fill(buffers[1])
    trace.dispatch(compute(trace, layout, bindings=[use]), one)


def draw_after_clear(trace, pipeline, before_draw=lambda: None):
    """It races if the draw writes its attachment."""
    image = trace.image()
    trace.clear(image)
    trace.begin_rendering(trace.view(image), "NONE", store="NONE")
    before_draw()
    trace.command("BindPipeline", pipelineBindPoint=0, pipeline=pipeline)
    trace.draw()


def map_locations(trace, location):
    trace.command("SetRenderingAttachmentLocations", pLocationInfo={"pColorAttachmentLocations": [location]})


def create_device(trace, *extensions, **features):
    trace.create("Device", ppEnabledExtensionNames=extensions, pNext={"sType": 1000499000, **features})


def with_format(trace, number):
    return trace.pipeline(trace.layout()[1], True, renderPass=0, pNext={
        "sType": "VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO", "pColorAttachmentFormats": [number]})


class Pairs(TestCase):
    @pair
    def test_a_library_makes_only_its_own_state_dynamic(trace, racy):
        image, layout = trace.image(), trace.layout()[1]

        def library(subsets, dynamic, **state):
            states = ["VK_DYNAMIC_STATE_COLOR_WRITE_MASK_EXT"] if dynamic else []
            own = {"sType": "VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_LIBRARY_CREATE_INFO_EXT", "flags": subsets}
            return trace.pipeline(layout, True, pNext=own, pDynamicState={"pDynamicStates": states}, **state)
        parts = [library(1, racy), library(14, not racy, pColorBlendState={"pAttachments": [{}]})]
        pipeline = trace.pipeline(layout, True, pNext={
            "sType": "VK_STRUCTURE_TYPE_PIPELINE_LIBRARY_CREATE_INFO_KHR", "pLibraries": parts})
        trace.clear(image)
        trace.begin_rendering(trace.view(image), "NONE", store="NONE")
        trace.command("SetColorWriteMaskEXT", firstAttachment=0, pColorWriteMasks=[0])
        trace.command("BindPipeline", pipelineBindPoint=0, pipeline=pipeline)
        trace.draw()

    @pair
    def test_a_constant_index_picks_one_descriptor(trace, racy):
        write_through_array(trace, element=1 if racy else 0)

    @guessed_pair
    def test_a_push_keeps_only_what_was_pushed_with_its_layout(trace, racy):
        for count, pushed, does in ((2, 2, "write"), (2 if racy else 3, 1, "read")):
            layout = trace.layout(("STORAGE_BUFFER", count))[1]
            infos = [{"buffer": trace.buffer(), "offset": 0, "range": 256} for _ in range(pushed)]
            trace.command("PushDescriptorSetKHR", pipelineBindPoint=1, layout=layout, set=0, pDescriptorWrites=[{
                "dstBinding": 0, "dstArrayElement": 0, "descriptorType": "VK_DESCRIPTOR_TYPE_STORAGE_BUFFER",
                "pBufferInfo": infos}])
            trace.command("BindPipeline", pipelineBindPoint=1, pipeline=trace.pipeline(layout, does=does))
            trace.command("Dispatch", groupCountX=1, groupCountY=1, groupCountZ=1)

    @pair
    def test_a_divisor_reads_no_further(trace, racy):
        buffer = trace.buffer()
        pipeline = trace.pipeline(trace.layout()[1], True, "", pVertexInputState={
            "pNext": {"sType": 1000190001, "pVertexBindingDivisors": [{"binding": 0, "divisor": 2}]},
            "pVertexBindingDescriptions": [{"binding": 0, "stride": 16, "inputRate": 1}],
            "pVertexAttributeDescriptions": [{"binding": 0, "offset": 0, "format": "VK_FORMAT_R32_SFLOAT"}]})
        trace.fill(buffer, 16 if racy else 64, 16)
        trace.begin_rendering(trace.view(trace.image()))
        trace.command("BindPipeline", pipelineBindPoint=0, pipeline=pipeline)
        trace.command("BindVertexBuffers", firstBinding=0, pBuffers=[buffer], pOffsets=[0])
        trace.command("Draw", vertexCount=3, instanceCount=4, firstVertex=0, firstInstance=0)

    @pair
    def test_an_attachment_with_no_location_is_not_written(trace, racy):
        draw_after_clear(trace, trace.pipeline(trace.layout()[1], True),
                         lambda: map_locations(trace, 3 if racy else UNUSED))

    @pair
    def test_a_write_mask_stays_with_its_attachment(trace, racy):
        masks = {"pAttachments": [{"colorWriteMask": 15 if racy else 0}, {"colorWriteMask": 0 if racy else 15}]}
        draw_after_clear(trace, trace.pipeline(trace.layout()[1], True, pColorBlendState=masks),
                         lambda: map_locations(trace, 1))

    @pair
    def test_each_instance_maps_its_locations_afresh(trace, racy):
        trace.begin_rendering(trace.view(trace.image()))
        map_locations(trace, UNUSED)
        trace.command("EndRendering")
        draw_after_clear(trace, trace.pipeline(trace.layout()[1], True),
                         lambda: racy or map_locations(trace, UNUSED))

    @pair
    def test_an_attachment_with_no_format_is_unused(trace, racy):
        create_device(trace, dynamicRenderingUnusedAttachments=True)
        draw_after_clear(trace, with_format(trace, 37 if racy else 0))

    @pair
    def test_only_with_the_feature(trace, racy):
        create_device(trace, dynamicRenderingUnusedAttachments=not racy)
        draw_after_clear(trace, with_format(trace, 0))

    @pair
    def test_a_local_read_in_the_general_layout(trace, racy):
        view = trace.view(trace.image())
        set_layout, layout = trace.layout(("INPUT_ATTACHMENT", 1))
        one = trace.descriptor_set(set_layout)
        trace.update(one, "INPUT_ATTACHMENT", [view])
        trace.begin_rendering(view)
        trace.bind(trace.pipeline(layout, True, "read", pColorBlendState={
            "pAttachments": [{"colorWriteMask": 15 if racy else 0}]}), one, True)
        trace.draw()

    @pair
    def test_a_local_read_in_a_feedback_loop_layout(trace, racy):
        view = trace.view(trace.image())
        set_layout, layout = trace.layout(("INPUT_ATTACHMENT", 1))
        one = trace.descriptor_set(set_layout)
        trace.update(one, "INPUT_ATTACHMENT", [view])
        trace.begin_rendering(view, layout="ATTACHMENT_FEEDBACK_LOOP_OPTIMAL_EXT")
        if racy:
            trace.command("BindPipeline", pipelineBindPoint=0, pipeline=trace.pipeline(layout, True, ""))
            trace.draw()
        trace.bind(trace.pipeline(layout, True, "read", pColorBlendState={
            "pAttachments": [{"colorWriteMask": 0}]}), one, True)
        trace.draw()


class Reports(TestCase):
    def check(self, build):
        trace = Trace()
        trace.begin()
        build(trace)
        return results(self.write("trace.jsonl", trace.text()))[0]

    def test_a_race_says_that_its_element_is_assumed(self):
        for element, assumed in (({}, True), ({"element": 1}, False)):
            result = self.check(lambda trace: write_through_array(trace, **element))
            [race] = result["unknowns" if assumed else "races"]
            self.assertEqual("array of descriptors" in json.dumps(race["notes"]), assumed)

    def test_what_a_shader_does_unseen_rules_out_a_proof(self):
        def reflected(trace):
            set_layout, layout = trace.layout()
            trace.dispatch(compute(trace, layout, bindings=[], extension="SPV_EXT_shader_tile_image"),
                           trace.descriptor_set(set_layout))

        def unreflected(trace):
            create_device(trace, "VK_EXT_shader_tile_image")
            trace.dispatch(*storage(trace, trace.buffer(), None))

        for build in (reflected, unreflected):
            result = self.check(build)
            self.assertEqual(result["verdict"], "unknown")
            self.assertIn("EXT_shader_tile_image", result["unknowns"][0]["message"])

    def test_shader_objects_displace_the_pipeline(self):
        def build(trace):
            trace.dispatch(*storage(trace, trace.buffer(), "write"))
            trace.command("BindShadersEXT")
            trace.command("Dispatch")
        self.assertEqual(self.check(build)["verdict"], "unknown")

    def test_a_newer_stage_in_a_barrier_is_no_obstacle(self):
        self.assertEqual(self.check(lambda trace: trace.barrier(1 << 46, 1 << 46))["verdict"], "race-free")

    def test_nor_in_a_semaphore_operation(self):
        def build(trace):
            operation = [(trace.semaphore(), 0, ALL | 1 << 46)]
            trace.fill(trace.buffer())
            trace.submit(trace.end(), signals=operation)
            trace.submit(trace.recording, waits=operation)
        self.assertEqual(self.check(build)["verdict"], "race-free")


if __name__ == "__main__":
    unittest.main()
