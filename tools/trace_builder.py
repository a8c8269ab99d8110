"""Writes traces call by call, for the tests and the benchmarks."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

Json = dict[str, Any]
TOP, VERTEX_INPUT, FRAGMENT, COLOR, COMPUTE, TRANSFER, ALL = 0x1, 0x4, 0x80, 0x400, 0x800, 0x1000, 0x10000
MEMORY = 0x18000
WHOLE = 2**64 - 1
SIZE = 64
AREA = {"offset": {"x": 0, "y": 0}, "extent": {"width": SIZE, "height": SIZE}}


def listed(name: str, count: str, items: Sequence[Any]) -> Json:
    return {count: len(items), name: list(items) or None}


def subresources(level: int = 0, levels: int = 1, layers: int = 1) -> Json:
    return {"aspectMask": 1, "baseMipLevel": level, "levelCount": levels, "baseArrayLayer": 0,
            "layerCount": layers}


class Trace:
    """The current JSON Lines form. Lines go to `write`, or else are kept."""

    def __init__(self, write: Callable[[str], object] | None = None, header: Json | None = None) -> None:
        self.lines: list[str] = []
        self.write = write or self.lines.append
        self.calls = 0
        self.handles = 1
        self.recording = 0
        self.pools: dict[int, int] = {}
        self.device = 1
        self.frames: tuple[tuple[str, int, str], ...] = ()
        self.stacks: dict[tuple[tuple[str, int, str], ...], int] = {}
        self.entry(header=header or {"gfxrecon-version": "test"})
        self.queue = self.new_queue()

    def text(self) -> str:
        return "".join(self.lines)

    def entry(self, **members: Any) -> None:
        self.write(json.dumps(members, separators=(",", ":")) + "\n")

    @contextmanager
    def at(self, file: str, line: int, function: str = "") -> Iterator[None]:
        """The calls within are made on this line. An `at` around it is its caller."""
        callers = self.frames
        self.frames = ((file, line, function), *callers)
        yield
        self.frames = callers

    def stack(self) -> Json:
        """The member by which a call refers to its stack, which is written at its first use."""
        if self.frames and self.frames not in self.stacks:
            self.stacks[self.frames] = len(self.stacks) + 1
            frames = [{"file": file, "line": line, "function": function} for file, line, function in self.frames]
            self.entry(meta={"stack": len(self.stacks), "frames": frames})
        return {"stack": self.stacks[self.frames]} if self.frames else {}

    def call(self, name: str, result: str | None = None, **args: Any) -> int:
        self.calls += 1
        function: Json = {"name": name, "thread": 1, **({"return": result} if result else {}), "args": args}
        self.entry(index=self.calls, **self.stack(), function=function)
        return self.calls

    def command(self, name: str, **args: Any) -> int:
        return self.call("vkCmd" + name, commandBuffer=self.recording, **args)

    def handle(self) -> int:
        self.handles += 1
        return self.handles

    def create(self, kind: str, member: str = "", **info: Any) -> int:
        handle = self.handle()
        self.call("vkCreate" + kind, "VK_SUCCESS", device=self.device, pCreateInfo=info,
                  **{member or "p" + kind: handle})
        return handle

    def new_device(self, properties: Json | None = None, more_properties: Json | None = None, **info: Any) -> int:
        """It has a physical device of its own, and is used from now on."""
        physical, device = self.handle(), self.handle()
        self.call("vkGetPhysicalDeviceProperties2", physicalDevice=physical,
                  pProperties={"pNext": more_properties, "properties": properties})
        self.call("vkCreateDevice", "VK_SUCCESS", physicalDevice=physical, pCreateInfo=info, pDevice=device)
        self.use_device(device)
        return device

    def use_device(self, device: int) -> None:
        self.device, self.pools = device, {}
        self.queue = self.new_queue()

    def new_queue(self) -> int:
        queue = self.handle()
        self.call("vkGetDeviceQueue", device=self.device, pQueue=queue)
        return queue

    def memory(self) -> int:
        memory = self.handle()
        self.call("vkAllocateMemory", "VK_SUCCESS", device=self.device, pAllocateInfo={}, pMemory=memory)
        return memory

    def buffer(self, size: int = 256, memory: int = 0, offset: int = 0) -> int:
        buffer = self.create("Buffer", size=size)
        self.call("vkBindBufferMemory", "VK_SUCCESS", device=self.device, buffer=buffer,
                  memory=memory or self.memory(), memoryOffset=offset)
        return buffer

    def image(self, memory: int = 0, offset: int = 0, size: int | None = SIZE * SIZE * 4, **info: Any) -> int:
        members: Json = {
            "imageType": "VK_IMAGE_TYPE_2D", "format": "VK_FORMAT_R8G8B8A8_UNORM",
            "samples": "VK_SAMPLE_COUNT_1_BIT",
            "extent": {"width": SIZE, "height": SIZE, "depth": 1}, "mipLevels": 1, "arrayLayers": 1}
        image = self.create("Image", **{**members, **info})
        if size is not None:
            self.call("vkGetImageMemoryRequirements", image=image, pMemoryRequirements={"size": size})
        self.call("vkBindImageMemory", "VK_SUCCESS", device=self.device, image=image,
                  memory=memory or self.memory(), memoryOffset=offset)
        return image

    def view(self, image: int) -> int:
        return self.create("ImageView", "pView", image=image, subresourceRange=subresources())

    def name(self, kind: str, handle: int, name: str) -> None:
        self.call("vkSetDebugUtilsObjectNameEXT", "VK_SUCCESS", pNameInfo={
            "objectType": "VK_OBJECT_TYPE_" + kind, "objectHandle": handle, "pObjectName": name})

    def semaphore(self, timeline: bool = False) -> int:
        kind = {"sType": "VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO", "initialValue": 0,
                "semaphoreType": "VK_SEMAPHORE_TYPE_TIMELINE"}
        return self.create("Semaphore", pNext=kind if timeline else None)

    def swapchain(self, count: int, **info: Any) -> tuple[int, list[int]]:
        swapchain = self.create("SwapchainKHR", "pSwapchain", imageFormat="VK_FORMAT_R8G8B8A8_UNORM",
                                imageExtent=AREA["extent"], imageArrayLayers=1, **info)
        images = [self.handle() for _ in range(count)]
        self.call("vkGetSwapchainImagesKHR", "VK_SUCCESS", swapchain=swapchain, pSwapchainImages=images)
        return swapchain, images

    def layout(self, *bindings: tuple[str, int]) -> tuple[int, int]:
        """A set layout of (type, count) bindings, and a pipeline layout of it."""
        rows = [{"binding": number, "descriptorType": "VK_DESCRIPTOR_TYPE_" + kind, "descriptorCount": count,
                 "stageFlags": "0x00000030"} for number, (kind, count) in enumerate(bindings)]
        one = self.create("DescriptorSetLayout", "pSetLayout", **listed("pBindings", "bindingCount", rows))
        return one, self.create("PipelineLayout", **listed("pSetLayouts", "setLayoutCount", [one]))

    def descriptor_set(self, set_layout: int) -> int:
        handle = self.handle()
        self.call("vkAllocateDescriptorSets", "VK_SUCCESS", pDescriptorSets=[handle],
                  pAllocateInfo={"descriptorPool": 1, "pSetLayouts": [set_layout]})
        return handle

    def update(self, target: int, kind: str, handles: Sequence[int], element: int = 0, size: int = WHOLE) -> None:
        infos: Json = {"pImageInfo": [{"sampler": 0, "imageView": one} for one in handles]}
        if "BUFFER" in kind:
            infos = {"pBufferInfo": [{"buffer": one, "offset": 0, "range": size} for one in handles]}
        self.call("vkUpdateDescriptorSets", descriptorWriteCount=1, pDescriptorWrites=[{
            "dstSet": target, "dstBinding": 0, "dstArrayElement": element, "descriptorCount": len(handles),
            "descriptorType": "VK_DESCRIPTOR_TYPE_" + kind, **infos}])

    def pipeline(self, layout: int, graphics: bool = False, does: str | None = None, **state: Any) -> int:
        """`does` lists what its shader does through binding 0; by default there is no shader code."""
        stage: Json = {"stage": "VK_SHADER_STAGE_FRAGMENT_BIT" if graphics else "VK_SHADER_STAGE_COMPUTE_BIT"}
        if does is not None:
            ways = {way: way in does for way in ("read", "write", "atomic")}
            stage["passproofShader"] = {"bindings": [{"set": 0, "binding": 0, **ways}]}
        state.setdefault("pStages" if graphics else "stage", [stage] if graphics else stage)
        handle = self.handle()
        self.call("vkCreateGraphicsPipelines" if graphics else "vkCreateComputePipelines", "VK_SUCCESS",
                  device=self.device, pCreateInfos=[{"layout": layout, **state}], pPipelines=[handle])
        return handle

    def begin(self, again: int = 0, family: int = 0) -> int:
        self.recording = again
        if not again:
            if family not in self.pools:
                self.pools[family] = self.create("CommandPool", queueFamilyIndex=family)
            self.recording = self.handle()
            self.call("vkAllocateCommandBuffers", "VK_SUCCESS", pAllocateInfo={"commandPool": self.pools[family]},
                      pCommandBuffers=[self.recording])
        self.call("vkBeginCommandBuffer", "VK_SUCCESS", commandBuffer=self.recording,
                  pBeginInfo={"flags": "0x00000000"})
        return self.recording

    def end(self) -> int:
        self.call("vkEndCommandBuffer", "VK_SUCCESS", commandBuffer=self.recording)
        return self.recording

    def bind(self, pipeline: int, bound_set: int, graphics: bool = False, offsets: Sequence[int] = ()) -> None:
        point = "VK_PIPELINE_BIND_POINT_" + ("GRAPHICS" if graphics else "COMPUTE")
        if pipeline:
            self.command("BindPipeline", pipelineBindPoint=point, pipeline=pipeline)
        self.command("BindDescriptorSets", pipelineBindPoint=point, firstSet=0, descriptorSetCount=1,
                     pDescriptorSets=[bound_set], **listed("pDynamicOffsets", "dynamicOffsetCount", offsets))

    def dispatch(self, pipeline: int, bound_set: int, offsets: Sequence[int] = ()) -> int:
        self.bind(pipeline, bound_set, False, offsets)
        return self.command("Dispatch", groupCountX=1, groupCountY=1, groupCountZ=1)

    def begin_rendering(self, view: int, load: str = "CLEAR", layout: str = "GENERAL",
                        store: str = "STORE") -> int:
        color = {"imageView": view, "imageLayout": "VK_IMAGE_LAYOUT_" + layout,
                 "loadOp": "VK_ATTACHMENT_LOAD_OP_" + load, "storeOp": "VK_ATTACHMENT_STORE_OP_" + store}
        return self.command("BeginRendering", pRenderingInfo={
            "renderArea": AREA, "layerCount": 1, "viewMask": 0, "pColorAttachments": [color]})

    def draw(self, count: int = 6, first: int = 0) -> int:
        return self.command("Draw", vertexCount=count, instanceCount=1, firstVertex=first, firstInstance=0)

    def fill(self, buffer: int, offset: int = 0, size: int = WHOLE) -> int:
        return self.command("FillBuffer", dstBuffer=buffer, dstOffset=offset, size=size, data=0)

    def clear(self, image: int, level: int = 0) -> int:
        return self.command("ClearColorImage", image=image, rangeCount=1, pRanges=[subresources(level)])

    def barrier(self, src: int = ALL, dst: int = ALL, name: str = "PipelineBarrier", **args: Any) -> int:
        if not any("Barriers" in key for key in args):
            args["pMemoryBarriers"] = [{"srcAccessMask": MEMORY, "dstAccessMask": MEMORY}]
        return self.command(name, srcStageMask=f"0x{src:08x}", dstStageMask=f"0x{dst:08x}", **args)

    def submit(self, *buffers: int, queue: int = 0, waits: Sequence[tuple[int, int, int]] = (),
               signals: Sequence[tuple[int, int, int]] = (), fence: int = 0) -> int:
        """A wait or signal is (semaphore, value, stages)."""
        def infos(operations: Sequence[tuple[int, int, int]]) -> list[Json]:
            return [{"semaphore": one, "value": value, "stageMask": stages} for one, value, stages in operations]
        batch = {"pWaitSemaphoreInfos": infos(waits), "pSignalSemaphoreInfos": infos(signals),
                 "pCommandBufferInfos": [{"commandBuffer": one} for one in buffers]}
        return self.call("vkQueueSubmit2", "VK_SUCCESS", queue=queue or self.queue, pSubmits=[batch], fence=fence)

    def wait(self, *fences: int, result: str = "VK_SUCCESS", every: bool = True) -> None:
        self.call("vkWaitForFences", result, waitAll=every, **listed("pFences", "fenceCount", fences))

    def wait_for_value(self, semaphore: int, value: int) -> None:
        self.call("vkWaitSemaphores", "VK_SUCCESS", pWaitInfo={"pSemaphores": [semaphore], "pValues": [value]})

    def acquire(self, swapchain: int, index: int, semaphore: int = 0, fence: int = 0) -> None:
        self.call("vkAcquireNextImageKHR", "VK_SUCCESS", swapchain=swapchain, semaphore=semaphore, fence=fence,
                  pImageIndex=index)

    def present(self, swapchain: int, index: int, *semaphores: int) -> None:
        self.call("vkQueuePresentKHR", "VK_SUCCESS", queue=self.queue, pPresentInfo={
            "pWaitSemaphores": semaphores, "pSwapchains": [swapchain], "pImageIndices": [index]})
