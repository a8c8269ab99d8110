"""Small traces with the verdicts that the specification gives them, or `unknown` where passproof must refuse."""

import unittest

from harness import TestCase, results
from host_copies_test import BOTTOM, CORNER, EXTENT, GENERAL, HOST, HOST_READ, LAYERS
from host_copies_test import download, finish, mark, to_host, transition, upload
from pairs import storage
from trace_builder import ALL, COMPUTE, SIZE, TOP, TRANSFER, WHOLE, Trace, subresources

FREE, RACE, UNKNOWN = "race-free", "race", "unknown"
PLANES = 0x10, 0x20
BYTES = SIZE * SIZE * 4


def verdicts(**expected):
    """Each keyword names a variant, which the test gets together with a trace that has an open command buffer."""
    def decorate(build):
        def test(self):
            for variant, verdict in expected.items():
                with self.subTest(variant):
                    trace = Trace(header={"passproof-capture": 1})
                    trace.begin()
                    build(trace, variant)
                    result = results(self.write("trace.jsonl", trace.text()))[0]
                    self.assertEqual(result["verdict"], verdict, result)
        return test
    return decorate


def chained(name, **members):
    return {"sType": "VK_STRUCTURE_TYPE_" + name, "pNext": None, **members}


def idle(trace):
    trace.call("vkDeviceWaitIdle", "VK_SUCCESS", device=trace.device)


def submit(trace, **how):
    trace.submit(trace.end(), **how)
    trace.begin()


def image_to_host(trace, image, level=0):
    trace.barrier(TRANSFER, HOST, pImageMemoryBarriers=[{
        "srcAccessMask": 0x1000, "dstAccessMask": HOST_READ, "oldLayout": GENERAL, "newLayout": GENERAL,
        "image": image, "subresourceRange": subresources(level)}])


class HostReads(TestCase):
    @verdicts(waited=FREE, pending=RACE)
    def test_the_barrier_must_have_run(trace, variant):
        image = trace.image()
        trace.clear(image)
        finish(trace)
        trace.begin()
        to_host(trace)
        finish(trace, variant == "waited")
        download(trace, image)

    @verdicts(unordered=RACE, semaphore=FREE, unchained=UNKNOWN, host_wait=FREE)
    def test_a_barrier_on_another_queue_must_follow_the_write(trace, variant):
        image, semaphore = trace.image(), trace.semaphore()
        trace.clear(image)
        submit(trace, signals=[(semaphore, 0, ALL)])
        if variant == "host_wait":
            idle(trace)
        to_host(trace, COMPUTE)
        waits = {"semaphore": [(semaphore, 0, COMPUTE)], "unchained": [(semaphore, 0, TRANSFER)]}
        submit(trace, queue=trace.new_queue(), waits=waits.get(variant, ()))
        idle(trace)
        download(trace, image)

    @verdicts(covers=FREE, misses=RACE, semaphore=FREE)
    def test_a_signal_that_nothing_waits_for_orders_no_barrier(trace, variant):
        image, semaphore = trace.image(), trace.semaphore()
        trace.clear(image)
        submit(trace, signals=[(semaphore, 0, ALL)])
        to_host(trace, TRANSFER if variant == "covers" else COMPUTE)
        submit(trace, waits=[(semaphore, 0, ALL)] if variant == "semaphore" else ())
        idle(trace)
        download(trace, image)

    @verdicts(first=FREE, second=RACE)
    def test_a_later_submission_may_still_run(trace, variant):
        image, fence = trace.image(), trace.create("Fence")
        trace.clear(image)
        if variant == "first":
            to_host(trace)
        submit(trace, fence=fence)
        to_host(trace)
        submit(trace)
        trace.wait(fence)
        download(trace, image)

    @verdicts(none=RACE, memory=FREE, own=FREE, later=FREE, apart=FREE)
    def test_a_write_through_an_alias(trace, variant):
        memory = trace.memory()
        image = trace.image(memory, flags=0x400)
        alias = trace.image(memory, BYTES if variant == "apart" else 0, flags=0x400)
        trace.clear(alias)
        if variant in ("own", "later"):
            submit(trace)
            idle(trace)
        if variant == "memory":
            to_host(trace)
        elif variant in ("own", "later"):
            image_to_host(trace, image if variant == "own" else alias)
        finish(trace)
        download(trace, image)

    @verdicts(none=RACE, buffer=FREE, bound_later=UNKNOWN)
    def test_a_write_through_a_buffer(trace, variant):
        memory = trace.memory()
        buffer = trace.buffer(memory=memory)
        image = variant != "bound_later" and trace.image(memory, tiling=1)
        trace.fill(buffer)
        submit(trace)
        idle(trace)
        if variant == "buffer":
            trace.barrier(TRANSFER, HOST, pBufferMemoryBarriers=[
                {"srcAccessMask": 0, "dstAccessMask": HOST_READ, "buffer": buffer, "offset": 0, "size": WHOLE}])
        finish(trace)
        download(trace, image or trace.image(memory, tiling=1))

    @verdicts(same=FREE, other=RACE)
    def test_the_barrier_must_name_the_level(trace, variant):
        image = trace.image(mipLevels=2)
        trace.clear(image)
        submit(trace)
        idle(trace)
        image_to_host(trace, image, 0 if variant == "same" else 1)
        finish(trace)
        download(trace, image)

    @verdicts(each=FREE, not_the_last=RACE, only_the_last=FREE)
    def test_many_frames(trace, variant):
        image = trace.image()
        for frame in range(12):
            trace.clear(image)
            if variant == "each" or (frame == 11) == (variant == "only_the_last"):
                to_host(trace)
            submit(trace)
            idle(trace)
        download(trace, image)

    @verdicts(barrier=FREE, none=RACE, other_stage=RACE)
    def test_a_wait_for_one_stage(trace, variant):
        image, semaphore = trace.image(), trace.semaphore(timeline=True)
        trace.clear(image)
        if variant == "barrier":
            to_host(trace)
        stages = {"barrier": ALL, "none": TRANSFER, "other_stage": COMPUTE}[variant]
        submit(trace, signals=[(semaphore, 1, stages)])
        trace.wait_for_value(semaphore, 1)
        download(trace, image)

    @verdicts(to_host=FREE, to_device=RACE)
    def test_a_transition_is_a_write(trace, variant):
        image = trace.image()
        trace.barrier(TOP, HOST if variant == "to_host" else ALL, pImageMemoryBarriers=[{
            "srcAccessMask": 0, "dstAccessMask": HOST_READ if variant == "to_host" else 0x8000,
            "oldLayout": "VK_IMAGE_LAYOUT_UNDEFINED", "newLayout": GENERAL, "image": image,
            "subresourceRange": subresources()}])
        finish(trace)
        download(trace, image)


class HostWrites(TestCase):
    @verdicts(both=FREE, one=RACE, either=RACE, timeout=RACE)
    def test_every_queue_must_be_waited_for(trace, variant):
        image, fences = trace.image(), [trace.create("Fence"), trace.create("Fence")]
        submit(trace, fence=fences[0])
        trace.clear(image)
        submit(trace, queue=trace.new_queue(), fence=fences[1])
        trace.wait(*fences[:1 if variant == "one" else 2], every=variant != "either",
                   result="VK_TIMEOUT" if variant == "timeout" else "VK_SUCCESS")
        upload(trace, image)

    @verdicts(last=RACE, first=FREE)
    def test_the_remaining_layers(trace, variant):
        image = trace.image(arrayLayers=3)
        trace.command("ClearColorImage", image=image,
                      pRanges=[{**subresources(), "baseArrayLayer": 2 if variant == "last" else 0}])
        submit(trace)
        region = {"imageSubresource": {**LAYERS, "baseArrayLayer": 1, "layerCount": 2**32 - 1},
                  "imageOffset": CORNER, "imageExtent": EXTENT}
        trace.call("vkCopyMemoryToImage", "VK_SUCCESS",
                   pCopyMemoryToImageInfo={"dstImage": image, "dstImageLayout": GENERAL, "pRegions": [region]})

    @verdicts(recorded=FREE, submitted=RACE)
    def test_work_counts_from_its_submission(trace, variant):
        image = trace.image()
        trace.clear(image)
        if variant == "submitted":
            submit(trace)
        transition(trace, image, "GENERAL", "GENERAL")
        finish(trace)

    @verdicts(waited=FREE, acquired=RACE, presented=RACE)
    def test_a_swapchains_image(trace, variant):
        (swapchain, images), fence = trace.swapchain(2, imageUsage=0x400010), trace.create("Fence")
        trace.acquire(swapchain, 0, fence=fence)
        if variant != "acquired":
            trace.wait(fence)
        if variant == "presented":
            trace.present(swapchain, 0)
        upload(trace, images[0])

    @verdicts(first=RACE, second=RACE)
    def test_a_swapchain_gives_its_usage_in_either_form(trace, variant):
        usage2 = chained("IMAGE_USAGE_FLAGS_2_CREATE_INFO_KHR", usage=0x400002)
        _, images = trace.swapchain(2, **({"imageUsage": 0x400002} if variant == "first" else {"pNext": usage2}))
        trace.clear(images[0])
        finish(trace)
        download(trace, images[0])


class Markers(TestCase):
    @verdicts(own_stage=FREE, transfer=UNKNOWN, none=RACE)
    def test_a_barrier_between_markers_whose_stages_go_back(trace, variant):
        buffer = trace.buffer()
        mark(trace, buffer, BOTTOM)
        if variant != "none":
            trace.barrier(*((ALL, ALL) if variant == "own_stage" else (TRANSFER, TRANSFER)))
        mark(trace, buffer, TOP)

    @verdicts(one=FREE, two=RACE)
    def test_their_order_holds_on_one_queue(trace, variant):
        buffer = trace.buffer()
        for _ in range(2):
            mark(trace, buffer, BOTTOM)
            submit(trace, queue=trace.new_queue() if variant == "two" else 0)


class SharedObjects(TestCase):
    @verdicts(waited=FREE, not_waited=RACE, sync_file=UNKNOWN)
    def test_an_exported_fence(trace, variant):
        buffer, fence = trace.buffer(), trace.create("Fence", flags=0)
        trace.fill(buffer)
        submit(trace, fence=fence)
        if variant == "sync_file":
            idle(trace)
        trace.call("vkGetFenceFdKHR", "VK_SUCCESS",
                   pGetFdInfo={"fence": fence, "handleType": 8 if variant == "sync_file" else 1})
        if variant == "waited":
            trace.wait(fence)
        trace.fill(buffer)
        submit(trace)

    @verdicts(own=FREE, imported=UNKNOWN)
    def test_an_event(trace, variant):
        imported = chained("IMPORT_METAL_SHARED_EVENT_INFO_EXT", mtlSharedEvent=1)
        buffer, event = trace.buffer(), trace.create("Event", pNext=imported if variant == "imported" else None)
        trace.fill(buffer)
        trace.command("SetEvent", event=event, stageMask=ALL)
        trace.barrier(name="WaitEvents", pEvents=[event])
        trace.fill(buffer)
        submit(trace)

    @verdicts(waited=FREE, not_waited=RACE, other_index=RACE)
    def test_an_image_in_a_swapchains_memory_is_presented(trace, variant):
        (swapchain, _), fence, done = trace.swapchain(2), trace.create("Fence"), trace.semaphore()
        image = trace.create("Image", imageType=1, format=37, samples=1, extent=EXTENT, mipLevels=1, arrayLayers=1)
        place = chained("BIND_IMAGE_MEMORY_SWAPCHAIN_INFO_KHR", swapchain=swapchain, imageIndex=1)
        trace.call("vkBindImageMemory2", "VK_SUCCESS", pBindInfos=[{"pNext": place, "image": image, "memory": 0}])
        trace.acquire(swapchain, 0 if variant == "other_index" else 1, fence=fence)
        trace.wait(fence)
        if variant == "other_index":
            trace.acquire(swapchain, 1, trace.semaphore())
        trace.clear(image)
        submit(trace, signals=[(done, 0, ALL)])
        trace.present(swapchain, 1, *([] if variant == "not_waited" else [done]))


class Flags(TestCase):
    @verdicts(plain=FREE, read_early=UNKNOWN, newer=UNKNOWN)
    def test_a_sampler(trace, variant):
        sampler = trace.create("Sampler", flags={"plain": 1, "read_early": 3, "newer": 1 << 30}[variant])
        set_layout, layout = trace.layout(("COMBINED_IMAGE_SAMPLER", 1))
        one = trace.descriptor_set(set_layout)
        trace.call("vkUpdateDescriptorSets", pDescriptorWrites=[{
            "dstSet": one, "dstBinding": 0, "dstArrayElement": 0, "descriptorCount": 1, "descriptorType": 1,
            "pImageInfo": [{"sampler": sampler, "imageView": trace.view(trace.image())}]}])
        trace.dispatch(trace.pipeline(layout, does="read"), one)
        submit(trace)

    @verdicts(corner_sampled=RACE)
    def test_levels_whose_sizes_are_rounded_up(trace, _):
        image = trace.image(flags=0x2000, mipLevels=2, extent={"width": 5, "height": 5, "depth": 5},
                            imageType="VK_IMAGE_TYPE_3D")
        region = {"bufferOffset": 0, "bufferRowLength": 0, "bufferImageHeight": 0,
                  "imageSubresource": {**LAYERS, "mipLevel": 1}, "imageOffset": {"x": 2, "y": 2, "z": 2},
                  "imageExtent": {"width": 1, "height": 1, "depth": 1}}
        for _ in range(2):
            trace.command("CopyBufferToImage", srcBuffer=trace.buffer(), dstImage=image, pRegions=[region])
        submit(trace)

    @verdicts(no_address=FREE, replayed=UNKNOWN)
    def test_an_address_that_is_known_without_asking(trace, variant):
        buffer = trace.create("Buffer", size=256, usage=0x20022, flags=0x10 if variant == "replayed" else 0)
        trace.call("vkBindBufferMemory", "VK_SUCCESS", buffer=buffer, memory=trace.memory(), memoryOffset=0)
        set_layout, layout = trace.layout()
        shader = {"bindings": [], "addresses": True}
        trace.fill(buffer)
        trace.dispatch(trace.pipeline(layout, stage={"stage": 0x20, "passproofShader": shader}),
                       trace.descriptor_set(set_layout))
        submit(trace)

    @verdicts(undefined=RACE)
    def test_an_image_of_an_external_format(trace, _):
        memory = trace.memory()
        image = trace.image(memory, format=0, pNext=chained("EXTERNAL_FORMAT_ANDROID", externalFormat=7))
        set_layout, layout = trace.layout(("SAMPLED_IMAGE", 1))
        one = trace.descriptor_set(set_layout)
        trace.update(one, "SAMPLED_IMAGE", [trace.view(image)])
        trace.fill(trace.buffer(memory=memory))
        trace.dispatch(trace.pipeline(layout, does="read"), one)
        submit(trace)

    @verdicts(within=RACE, beyond=FREE)
    def test_the_size_of_an_index_buffer(trace, variant):
        buffer = trace.buffer()
        trace.fill(buffer, 8 if variant == "within" else 16, 4)
        trace.begin_rendering(trace.view(trace.image()))
        pipeline = trace.pipeline(trace.layout()[1], True, pStages=[])
        trace.command("BindPipeline", pipelineBindPoint=0, pipeline=pipeline)
        trace.command("BindIndexBuffer2", buffer=buffer, offset=0, size=16, indexType="VK_INDEX_TYPE_UINT8")
        trace.command("DrawIndexed", indexCount=16, instanceCount=1, firstIndex=0, vertexOffset=0, firstInstance=0)
        trace.command("EndRendering")
        submit(trace)

    def test_robust_buffer_access_is_a_printed_assumption(self):
        second = chained("PHYSICAL_DEVICE_ROBUSTNESS_2_FEATURES_EXT", robustBufferAccess2=1)
        robust = {"pEnabledFeatures": {"robustBufferAccess": 1}}
        for info, printed in ((robust, True), ({**robust, "pNext": second}, False), ({}, False)):
            trace = Trace(header={"passproof-capture": 1})
            trace.new_device(**info)
            trace.begin()
            trace.dispatch(*storage(trace, trace.buffer(), "write", size=16))
            finish(trace)
            result = results(self.write("trace.jsonl", trace.text()))[0]
            self.assertEqual("robustBufferAccess" in " ".join(result.get("assumptions", ())), printed, info)


def disjoint(trace, places, sizes=True):
    image = trace.create("Image", flags=0x200, imageType=1, format="VK_FORMAT_G8_B8R8_2PLANE_420_UNORM", samples=1,
                         extent=EXTENT, mipLevels=1, arrayLayers=1)
    for plane in PLANES if sizes else ():
        which = chained("IMAGE_PLANE_MEMORY_REQUIREMENTS_INFO", planeAspect=plane)
        trace.call("vkGetImageMemoryRequirements2", pInfo={"image": image, "pNext": which},
                   pMemoryRequirements={"memoryRequirements": {"size": 4096 if plane == PLANES[0] else 2048}})
    trace.call("vkBindImageMemory2", "VK_SUCCESS", pBindInfos=[
        {"pNext": chained("BIND_IMAGE_PLANE_MEMORY_INFO", planeAspect=plane), "image": image, "memory": memory,
         "memoryOffset": offset} for plane, (memory, offset) in zip(PLANES, places)])
    return image


def write_plane(trace, image, plane):
    region = {"bufferOffset": 0, "bufferRowLength": 0, "bufferImageHeight": 0, "imageOffset": CORNER,
              "imageSubresource": {**LAYERS, "aspectMask": PLANES[plane]},
              "imageExtent": {"width": 8, "height": 8, "depth": 1}}
    trace.command("CopyBufferToImage", srcBuffer=trace.buffer(), dstImage=image, pRegions=[region])


def move_plane(trace, image, plane):
    trace.barrier(TRANSFER, TRANSFER, pImageMemoryBarriers=[{
        "srcAccessMask": 0x1000, "dstAccessMask": 0x1000, "oldLayout": GENERAL, "newLayout": GENERAL,
        "image": image, "subresourceRange": {**subresources(), "aspectMask": plane}}])


class Planes(TestCase):
    @verdicts(other=FREE, same=RACE, its_barrier=FREE, whole_barrier=FREE, others_barrier=RACE)
    def test_each_has_its_own_accesses_and_barriers(trace, variant):
        image = disjoint(trace, [(trace.memory(), 0), (trace.memory(), 0)])
        write_plane(trace, image, 1)
        if variant.endswith("barrier"):
            move_plane(trace, image, {"its": PLANES[1], "whole": 1, "others": PLANES[0]}[variant.split("_")[0]])
        write_plane(trace, image, 0 if variant == "other" else 1)
        submit(trace)

    @verdicts(side_by_side=FREE, each_other=UNKNOWN, earlier=UNKNOWN, later=UNKNOWN, no_sizes=UNKNOWN, gone=FREE)
    def test_they_must_share_no_memory(trace, variant):
        memory = trace.memory()
        if variant == "gone":
            trace.call("vkDestroyImage", image=disjoint(trace, [(memory, 0), (memory, 4096)]))
        early = variant == "earlier" and trace.buffer(memory=memory, offset=4000)
        image = disjoint(trace, [(memory, 0), (memory, 2048 if variant == "each_other" else 4096)],
                         variant != "no_sizes")
        trace.fill(early or trace.buffer(memory=memory, offset=6000 if variant == "later" else 6144))
        write_plane(trace, image, 0)
        write_plane(trace, image, 1)
        submit(trace)

    @verdicts(waited=FREE, in_use=UNKNOWN)
    def test_their_memory_is_freed(trace, variant):
        memory = trace.memory()
        write_plane(trace, disjoint(trace, [(trace.memory(), 0), (memory, 0)]), 1)
        finish(trace, variant == "waited")
        trace.call("vkFreeMemory", memory=memory)


def bind_pages(trace, buffer, *pages, fence=0):
    binds = [{"resourceOffset": 128 * index, "size": 128, "memory": memory, "memoryOffset": offset, "flags": 0}
             for index, (memory, offset) in enumerate(pages)]
    trace.call("vkQueueBindSparse", "VK_SUCCESS", queue=trace.queue, fence=fence,
               pBindInfo=[{"pBufferBinds": [{"buffer": buffer, "pBinds": binds}]}])


class Sparse(TestCase):
    @verdicts(idle=FREE, fence=FREE, racy=RACE, not_waited=UNKNOWN, twice=UNKNOWN, in_use=UNKNOWN)
    def test_the_host_must_keep_binds_and_work_apart(trace, variant):
        buffer, fence = trace.create("Buffer", size=256, flags=1, usage=2), trace.create("Fence")
        if variant == "in_use":
            trace.fill(buffer)
            submit(trace)
        bind_pages(trace, buffer, (trace.memory(), 0), (trace.memory(), 0), fence=fence)
        if variant == "twice":
            bind_pages(trace, buffer, (trace.memory(), 0))
        if variant == "fence":
            trace.wait(fence)
        elif variant != "not_waited":
            idle(trace)
        for _ in range(2 if variant == "racy" else 1):
            trace.fill(buffer)
        submit(trace)

    @verdicts(apart=FREE, itself=UNKNOWN, other=UNKNOWN)
    def test_pages_must_share_no_memory(trace, variant):
        buffer, memory = trace.create("Buffer", size=256, flags=1, usage=2), trace.memory()
        bind_pages(trace, buffer, (memory, 0), (memory, 0 if variant == "itself" else 128))
        idle(trace)
        trace.fill(buffer, 0, 128)
        trace.fill(buffer, 128, 128)
        trace.fill(trace.buffer(memory=memory, offset=128 if variant == "other" else 256))
        submit(trace)


if __name__ == "__main__":
    unittest.main()
