"""Shader objects, advanced blending, a fragment's own texel, and transform feedback."""

import unittest

from harness import TestCase, results
from pairs import pair, storage
from trace_builder import AREA, COLOR, FRAGMENT, MEMORY, Trace, subresources

CAPTURE, COUNTER_READ, COUNTER_WRITE = 0x1000000, 0x4000000, 0x8000000
HOST = 0x4000
LOOP = "VK_PIPELINE_CREATE_COLOR_ATTACHMENT_FEEDBACK_LOOP_BIT_EXT"


def stage(name, *uses, **more):
    plain = {"set": 0, "binding": 0, "read": False, "write": False, "atomic": False}
    return {"stage": f"VK_SHADER_STAGE_{name}_BIT",
            "passproofShader": {"bindings": [{**plain, **use} for use in uses], **more}}


def bind_shader(trace, name, *uses, set_layout=None):
    shader = trace.handle()
    trace.call("vkCreateShadersEXT", "VK_SUCCESS", device=trace.device, pShaders=[shader],
               pCreateInfos=[{**stage(name, *uses), "pSetLayouts": set_layout and [set_layout]}])
    trace.command("BindShadersEXT", pStages=[f"VK_SHADER_STAGE_{name}_BIT"], pShaders=[shader])


def bind_pipeline(trace, *stages, **state):
    pipeline = trace.pipeline(trace.layout()[1], True, pStages=stages or [stage("FRAGMENT")], **state)
    trace.command("BindPipeline", pipelineBindPoint=0, pipeline=pipeline)


def fragment_shader_after_fill(trace):
    """A draw would race, for as long as the shader stays bound."""
    buffer = trace.buffer()
    trace.fill(buffer)
    trace.begin_rendering(trace.view(trace.image()))
    trace.bind(0, storage(trace, buffer, "read")[1], True)
    bind_shader(trace, "FRAGMENT", {"read": True}, set_layout=trace.layout(("STORAGE_BUFFER", 1))[0])
    bind_shader(trace, "VERTEX")


def view_of(trace, image, levels=1, layers=1):
    return trace.create("ImageView", "pView", image=image, subresourceRange=subresources(0, levels, layers))


def draw_with(trace, view, kind, shader, vertices=3, **state):
    set_layout, layout = trace.layout((kind, 1))
    one = trace.descriptor_set(set_layout)
    trace.update(one, kind, [view])
    trace.bind(trace.pipeline(layout, True, pStages=[shader], **state), one, True)
    trace.draw(vertices)


def fetch_by_region(trace, texel="own", layers=1, view_mask=0, before_draw=lambda: None, **state):
    """One instance renders, and after a BY_REGION barrier the next one fetches from that."""
    def begin(view):
        color = {"imageView": view, "imageLayout": "VK_IMAGE_LAYOUT_GENERAL",
                 "loadOp": "VK_ATTACHMENT_LOAD_OP_CLEAR", "storeOp": "VK_ATTACHMENT_STORE_OP_STORE"}
        trace.command("BeginRendering", pRenderingInfo={
            "renderArea": AREA, "layerCount": layers, "viewMask": view_mask, "pColorAttachments": [color]})
    source, target = (view_of(trace, trace.image(arrayLayers=layers), 1, layers) for _ in range(2))
    begin(source)
    trace.command("EndRendering")
    trace.barrier(COLOR, FRAGMENT, dependencyFlags=1)
    begin(target)
    before_draw()
    draw_with(trace, source, "SAMPLED_IMAGE", stage("FRAGMENT", {"read": True, "texel": texel}), **state)


def interlocked_draws(trace, samples=1, scope="pixel", **use):
    view = trace.view(trace.image())
    trace.begin_rendering(trace.view(trace.image(samples=f"VK_SAMPLE_COUNT_{samples}_BIT")))
    shader = stage("FRAGMENT", {"read": True, "write": True, "interlocked": True, **use}, interlock=True,
                   **({"interlockScope": scope} if scope else {}))
    draw_with(trace, view, "STORAGE_IMAGE", shader, 6)
    trace.draw()


def draw_without_attachments(trace, view, samples, vertices, scope=None, dynamic=False, **use):
    trace.command("BeginRendering", pRenderingInfo={"renderArea": AREA, "layerCount": 1, "viewMask": 0})
    count = {"rasterizationSamples": f"VK_SAMPLE_COUNT_{samples}_BIT"}
    state = {"pDynamicState": {"pDynamicStates": [1000455005]}} if dynamic else {"pMultisampleState": count}
    if dynamic:
        trace.command("SetRasterizationSamplesEXT", **count)
    shader = stage("FRAGMENT", {"texel": "own", "interlocked": bool(scope), **(use or {"write": True})},
                   **({"interlock": True, "interlockScope": scope} if scope else {}))
    draw_with(trace, view, "STORAGE_IMAGE", shader, vertices, **state, **OwnTexel.TRIANGLES)
    trace.command("EndRendering")


def begin_capture(trace, *buffers, offset=0, **shader):
    trace.begin_rendering(trace.view(trace.image()))
    bind_pipeline(trace, stage("VERTEX", **shader), pRasterizationState={"rasterizerDiscardEnable": True})
    trace.command("BindTransformFeedbackBuffersEXT", firstBinding=0, pBuffers=buffers,
                  pOffsets=[offset] * len(buffers), pSizes=[64] * len(buffers))


def capture(trace, resume=None, pause=None, draws=1):
    trace.command("BeginTransformFeedbackEXT", firstCounterBuffer=0, pCounterBuffers=resume and [resume])
    for _ in range(draws):
        trace.draw()
    trace.command("EndTransformFeedbackEXT", firstCounterBuffer=0, pCounterBuffers=pause and [pause])


def pause_and_resume(trace, written, used):
    data, counter = trace.buffer(), trace.buffer()
    begin_capture(trace, data)
    capture(trace, pause=counter)
    trace.command("EndRendering")
    trace.barrier(CAPTURE, CAPTURE, pMemoryBarriers=[{"srcAccessMask": written, "dstAccessMask": used}])
    begin_capture(trace, data)
    capture(trace, resume=counter)


def planes(trace, count=2):
    """An image of two planes, and a view of each of the first `count`."""
    image = trace.image(format="VK_FORMAT_G8_B8R8_2PLANE_420_UNORM")
    return image, [trace.create("ImageView", "pView", image=image,
                                subresourceRange={**subresources(), "aspectMask": 16 << plane})
                   for plane in range(count)]


def write_any_of(trace, views):
    set_layout, layout = trace.layout(("STORAGE_IMAGE", len(views)))
    one = trace.descriptor_set(set_layout)
    trace.update(one, "STORAGE_IMAGE", views)
    trace.dispatch(trace.pipeline(layout, does="write"), one)


def read_on_host(trace, image):
    trace.submit(trace.end())
    trace.call("vkQueueWaitIdle", "VK_SUCCESS", queue=trace.queue)
    region = {"imageSubresource": {"aspectMask": 16, "mipLevel": 0, "baseArrayLayer": 0, "layerCount": 1},
              "imageOffset": {"x": 0, "y": 0, "z": 0}, "imageExtent": {"width": 8, "height": 8, "depth": 1}}
    trace.call("vkCopyImageToMemory", "VK_SUCCESS", device=trace.device, pCopyImageToMemoryInfo={
        "srcImage": image, "srcImageLayout": "VK_IMAGE_LAYOUT_GENERAL", "pRegions": [region]})


class Planes(TestCase):
    @pair
    def test_the_host_reads_an_image_of_which_a_shader_has_written_some_plane(trace, racy):
        image, views = planes(trace)
        write_any_of(trace, views)
        if not racy:
            trace.barrier(dst=HOST)
        read_on_host(trace, image)


class ShaderObjects(TestCase):
    @pair
    def test_a_stage_stays_bound_until_it_is_unbound(trace, racy):
        fragment_shader_after_fill(trace)
        trace.command("BindShadersEXT", pStages=[f"VK_SHADER_STAGE_{'GEOMETRY' if racy else 'FRAGMENT'}_BIT"])
        trace.draw()

    @pair
    def test_a_pipeline_unbinds_the_stages_of_its_own_point(trace, racy):
        fragment_shader_after_fill(trace)
        pipeline = trace.pipeline(trace.layout()[1], not racy, "")
        trace.command("BindPipeline", pipelineBindPoint=1 if racy else 0, pipeline=pipeline)
        bind_shader(trace, "VERTEX")
        trace.draw()

    @pair
    def test_a_shader_unbinds_the_pipeline_of_its_own_point(trace, racy):
        trace.dispatch(*storage(trace, trace.buffer(), "write"))
        bind_shader(trace, "VERTEX" if racy else "COMPUTE")
        trace.command("Dispatch")

    @pair
    def test_all_state_is_dynamic(trace, racy):
        image = trace.image()
        trace.clear(image)
        trace.begin_rendering(trace.view(image), "NONE", store="NONE")
        bind_shader(trace, "FRAGMENT")
        trace.command("SetColorWriteMaskEXT", firstAttachment=0, pColorWriteMasks=[15 if racy else 0])
        trace.draw()


class AdvancedBlending(TestCase):
    @pair
    def test_the_feature_makes_it_coherent(trace, racy):
        trace.new_device(pNext={"sType": 1000148000, "advancedBlendCoherentOperations": not racy})
        trace.begin()
        trace.begin_rendering(trace.view(trace.image()))
        bind_pipeline(trace, pColorBlendState={"pAttachments": [{"colorBlendOp": "VK_BLEND_OP_MULTIPLY_EXT"}]})
        trace.draw()

    @pair
    def test_primitives_may_overlap(trace, racy):
        trace.begin_rendering(trace.view(trace.image()))
        bind_pipeline(trace, pColorBlendState={"pAttachments": [{"colorBlendOp": 1000148012}]},
                      pInputAssemblyState={"topology": 3}, pRasterizationState={"polygonMode": 0})
        trace.draw(6 if racy else 3)

    @pair
    def test_the_last_dynamic_operation_counts(trace, racy):
        trace.begin_rendering(trace.view(trace.image()))
        bind_shader(trace, "FRAGMENT")
        for kind in ("Equation", "Advanced") if racy else ("Advanced", "Equation"):
            member = "pColorBlend" + ("Equations" if kind == "Equation" else kind)
            trace.command(f"SetColorBlend{kind}EXT", firstAttachment=0, **{member: [{}]})
        trace.draw()


class OwnTexel(TestCase):
    TRIANGLES = {"pInputAssemblyState": {"topology": 3}, "pRasterizationState": {"polygonMode": 0}}

    @pair
    def test_by_region_orders_it(trace, racy):
        fetch_by_region(trace, "other" if racy else "own")

    @pair
    def test_in_its_own_layer(trace, racy):
        fetch_by_region(trace, "own" if racy else "own-layer", 2)

    @pair
    def test_the_view_index_is_no_layer(trace, racy):
        fetch_by_region(trace, "own-view", 2, 0 if racy else 3)

    @pair
    def test_a_coarse_fragment_has_none(trace, racy):
        fetch_by_region(trace, pNext={"sType": 1000226001, "combinerOps": [0, 0],
                                      "fragmentSize": {"width": 2 if racy else 1, "height": 1}})

    @pair
    def test_nor_where_the_rate_is_dynamic(trace, racy):
        def set_rate():
            trace.command("SetFragmentShadingRateKHR", pFragmentSize={"width": 1, "height": 1},
                          combinerOps=[0, +racy])
        fetch_by_region(trace, before_draw=set_rate, pDynamicState={"pDynamicStates": [1000226000]})

    @pair
    def test_it_lies_in_the_first_level(trace, racy):
        image = trace.image(mipLevels=2)
        trace.clear(image, 0 if racy else 1)
        trace.begin_rendering(trace.view(trace.image()))
        draw_with(trace, view_of(trace, image, 2), "SAMPLED_IMAGE",
                  stage("FRAGMENT", {"read": True, "texel": "own"}))

    @pair
    def test_a_feedback_loop_must_be_declared(trace, racy):
        view = trace.view(trace.image())
        trace.begin_rendering(view, "LOAD", "ATTACHMENT_FEEDBACK_LOOP_OPTIMAL_EXT")
        draw_with(trace, view, "SAMPLED_IMAGE", stage("FRAGMENT", {"read": True, "texel": "own"}),
                  flags=0 if racy else LOOP, **OwnTexel.TRIANGLES)

    @pair
    def test_a_flag_that_nothing_uses_costs_nothing(trace, racy):
        image = trace.image()
        trace.clear(image)
        if not racy:
            trace.barrier()
        trace.begin_rendering(trace.view(trace.image()))
        draw_with(trace, trace.view(image), "SAMPLED_IMAGE", stage("FRAGMENT", {"read": True}), flags=LOOP)

    @pair
    def test_an_interlock_orders_it(trace, racy):
        interlocked_draws(trace, texel="other" if racy else "own")

    @pair
    def test_only_inside(trace, racy):
        interlocked_draws(trace, texel="own", interlocked=not racy)

    @pair
    def test_the_samples_of_a_pixel_share_it(trace, racy):
        interlocked_draws(trace, 4, "sample" if racy else "pixel", texel="own")

    @pair
    def test_with_no_attachment_the_pipeline_gives_the_samples(trace, racy):
        draw_without_attachments(trace, trace.view(trace.image()), 4, 6, "sample" if racy else "pixel")

    @pair
    def test_or_the_dynamic_state(trace, racy):
        draw_without_attachments(trace, trace.view(trace.image()), 4 if racy else 1, 3, dynamic=True)

    @pair
    def test_two_draws_race_for_certain(trace, racy):
        view = trace.view(trace.image())
        draw_without_attachments(trace, view, 1, 3)
        if not racy:
            trace.barrier()
        draw_without_attachments(trace, view, 1, 6 if racy else 3)

    @pair
    def test_a_region_is_then_a_sample(trace, racy):
        view = trace.view(trace.image())
        draw_without_attachments(trace, view, 4 if racy else 1, 6, "pixel")
        trace.barrier(FRAGMENT, FRAGMENT, dependencyFlags=1)
        draw_without_attachments(trace, view, 4 if racy else 1, 6, read=True)


class TransformFeedback(TestCase):
    @pair
    def test_one_activation_is_ordered(trace, racy):
        begin_capture(trace, trace.buffer())
        capture(trace, draws=3)
        if racy:
            capture(trace)

    @pair
    def test_it_keeps_to_its_binding(trace, racy):
        data = trace.buffer()
        trace.fill(data, 0, 128)
        begin_capture(trace, data, offset=124 if racy else 128)
        capture(trace)

    @pair
    def test_only_while_it_is_active(trace, racy):
        data = trace.buffer()
        trace.fill(data)
        begin_capture(trace, data)
        capture(trace, draws=+racy)
        trace.draw()

    @pair
    def test_only_where_the_shader_has_an_output(trace, racy):
        data = trace.buffer()
        trace.fill(data)
        begin_capture(trace, trace.buffer(), data, captures=3 if racy else 1)
        capture(trace)

    @pair
    def test_the_counter_is_written_and_read(trace, racy):
        pause_and_resume(trace, 0x2000000 if racy else MEMORY, MEMORY)

    @pair
    def test_a_query_of_a_stream_has_two_values(trace, racy):
        pool = trace.create("QueryPool", queryType="VK_QUERY_TYPE_TRANSFORM_FEEDBACK_STREAM_EXT")
        target = trace.buffer()
        trace.command("BeginQueryIndexedEXT", queryPool=pool, query=0, index=1)
        trace.command("EndQueryIndexedEXT", queryPool=pool, query=0, index=1)
        trace.fill(target, 4 if racy else 8, 4)
        trace.command("CopyQueryPoolResults", queryPool=pool, firstQuery=0, queryCount=1, dstBuffer=target,
                      dstOffset=0, stride=8, flags=0)

    def test_ranges_and_counters_must_lie_apart(self):
        for second, resume, pause, apart in ((64, 128, 128, True), (60, 128, 128, False), (64, 124, 128, False),
                                             (64, 128, 0, False)):
            trace = Trace()
            trace.begin()
            data = trace.buffer()
            begin_capture(trace, data)
            trace.command("BindTransformFeedbackBuffersEXT", firstBinding=1, pBuffers=[data], pOffsets=[second],
                          pSizes=[64])
            counter = {"firstCounterBuffer": 0, "pCounterBuffers": [data]}
            trace.command("BeginTransformFeedbackEXT", pCounterBufferOffsets=[resume], **counter)
            trace.draw()
            trace.command("EndTransformFeedbackEXT", pCounterBufferOffsets=[pause], **counter)
            [result] = results(self.write("trace.jsonl", trace.text()))
            self.assertEqual(["overlap" in one["message"] for one in result["unknowns"]], [True] * (not apart))
            self.assertEqual(result["verdict"], "race-free" if apart else "unknown")


class Guesses(TestCase):
    def guesses(self, build):
        trace = Trace()
        trace.begin()
        build(trace)
        [result] = results(self.write("trace.jsonl", trace.text()))
        self.assertEqual(result["verdict"], "unknown", result)
        return {one.get("guess") for one in result["unknowns"]}

    def test_an_interlock_around_a_texel_that_is_not_known(self):
        self.assertEqual(self.guesses(interlocked_draws), {"pixel"})

    def test_the_triangles_of_a_rectangle_need_not_overlap(self):
        def rectangle(trace):
            draw_without_attachments(trace, trace.view(trace.image()), 1, 6)
        self.assertEqual(self.guesses(rectangle), {"overlap"})

    def test_an_interlock_in_a_capture_of_the_first_release(self):
        found = self.guesses(lambda trace: interlocked_draws(trace, scope=None, interlocked=False))
        self.assertEqual(found, {"pixel"})

    def test_two_dispatches_may_pick_different_planes(self):
        def build(trace):
            views = planes(trace)[1]
            for _ in range(2):
                write_any_of(trace, views)
        self.assertEqual(self.guesses(build), {"plane"})

    def test_an_array_with_another_image_holds_more_than_planes(self):
        def build(trace):
            image, views = planes(trace)
            write_any_of(trace, views + planes(trace, 1)[1])
            read_on_host(trace, image)
        self.assertEqual(self.guesses(build), {"element"})

    def test_an_attachment_on_the_second_plane_does_not_race_with_the_first(self):
        def build(trace):
            first, second = planes(trace)[1]
            write_any_of(trace, [first])
            trace.begin_rendering(second)
            trace.command("EndRendering")
        self.assertEqual(self.guesses(build), {None})

    def test_a_capture_that_resumes_may_only_append(self):
        found = self.guesses(lambda trace: pause_and_resume(trace, COUNTER_WRITE, COUNTER_READ))
        self.assertEqual(found, {"counter"})


if __name__ == "__main__":
    unittest.main()
