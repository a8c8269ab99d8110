"""Large inputs of one shape each. Usage: shapes.py NAME SIZE > FILE"""

import json
import sys
from collections.abc import Callable
from typing import Any

Json = dict[str, Any]
COLOR = "R8G8B8A8_UNORM"
RENDER = ("COLOR_ATTACHMENT_OUTPUT", "COLOR_ATTACHMENT_WRITE")
SAMPLE = ("FRAGMENT_SHADER", "SHADER_SAMPLED_READ")
UPLOAD = ("COPY", "TRANSFER_WRITE")
COMPUTE_READ = ("COMPUTE_SHADER", "SHADER_SAMPLED_READ")
STORAGE = ("FRAGMENT_SHADER", "SHADER_STORAGE_READ|SHADER_STORAGE_WRITE")
Use = tuple[str, str]


def masks(src: Use, dst: Use) -> Json:
    return {"srcStageMask": src[0], "srcAccessMask": src[1], "dstStageMask": dst[0], "dstAccessMask": dst[1]}


def use(how: Use, **resource: object) -> Json:
    return {**resource, "stage": how[0], "access": how[1]}


def access(how: Use, **resource: object) -> Json:
    return {"cmd": "access", **use(how, **resource)}


def barrier(src: Use, dst: Use, **members: object) -> Json:
    kind = "image" if "image" in members else "buffer" if "buffer" in members else ""
    return {"cmd": "pipelineBarrier", f"{kind}MemoryBarriers" if kind else "memoryBarriers":
            [{**masks(src, dst), **members}]}


def draw(*accesses: Json) -> Json:
    return {"cmd": "draw", "accesses": accesses} if accesses else {"cmd": "draw"}


def instance(target: str, *contents: Json) -> list[Json]:
    return [{"cmd": "beginRenderPass", "renderPass": "pass", "attachments": [target]}, *contents,
            {"cmd": "endRenderPass"}]


def render_to_texture(*more: Json, makes_available: bool = True) -> Json:
    return {
        "attachments": [{"format": COLOR, "loadOp": "CLEAR", "finalLayout": "SHADER_READ_ONLY_OPTIMAL"}],
        "subpasses": [{"colorAttachments": [{"attachment": 0, "layout": "COLOR_ATTACHMENT_OPTIMAL"}]}],
        "dependencies": [
            {"srcSubpass": "EXTERNAL", "dstSubpass": 0, **masks((SAMPLE[0], "NONE"), RENDER)},
            {"srcSubpass": 0, "dstSubpass": "EXTERNAL",
             **masks(RENDER if makes_available else (RENDER[0], "NONE"), SAMPLE)}, *more],
    }


def scenario(commands: list[Json], images: int = 0, buffers: int = 0, description: Json | None = None,
             image: Json | None = None, buffer: Json | None = None) -> Json:
    return {
        "passproof": 1,
        "images": {f"i{index}": {"format": COLOR, **(image or {})} for index in range(images)},
        "buffers": {f"b{index}": buffer or {} for index in range(buffers)},
        "renderPasses": {"pass": description} if description else {},
        "commands": commands,
    }


def passes(count: int, images: int = 50, makes_available: bool = True) -> Json:
    """Each pass samples the last one's image."""
    commands = instance("i0", draw())
    for index in range(1, count):
        commands += instance(f"i{index % images}", draw(use(SAMPLE, image=f"i{(index - 1) % images}")))
    return scenario(commands, images, description=render_to_texture(makes_available=makes_available))


def frames(count: int) -> Json:
    """Each frame renders a texture, samples it into a swapchain image and presents that."""
    commands: list[Json] = []
    for _ in range(count):
        commands += [*instance("i0", draw()),
                     {"cmd": "acquire", "image": "i1", "waitDstStageMask": SAMPLE[0]},
                     *instance("i1", draw(use(SAMPLE, image="i0"))),
                     barrier((SAMPLE[0], "NONE"), ("NONE", "NONE"), image="i1",
                             oldLayout="SHADER_READ_ONLY_OPTIMAL", newLayout="PRESENT_SRC"),
                     {"cmd": "present", "image": "i1"}]
    return scenario(commands, 2, description=render_to_texture())


def draws(count: int) -> Json:
    """One subpass."""
    sampling = [draw(use(SAMPLE, image="i0"))] * count
    return scenario(instance("i0", draw()) + instance("i1", *sampling), 2, description=render_to_texture())


def read_by_all(count: int, then_written: bool = False) -> Json:
    commands = instance("i0", draw())
    for index in range(count):
        commands += instance(f"i{1 + index % 50}", draw(use(SAMPLE, image="i0")))
    if then_written:
        commands += instance("i0", draw())
    return scenario(commands, 51, description=render_to_texture())


def barriers(count: int, dst: Use = SAMPLE) -> Json:
    """Every upload, then every barrier, then every read: each on another buffer, with no host wait."""
    names = [f"b{index}" for index in range(count)]
    return scenario([access(UPLOAD, buffer=name) for name in names] +
                    [barrier(UPLOAD, dst, buffer=name) for name in names] +
                    [access(SAMPLE, buffer=name) for name in names], buffers=count)


def ranges(count: int) -> Json:
    """Each range of one buffer is uploaded behind its own barrier, and then all of it is read."""
    commands: list[Json] = []
    for index in range(count):
        part = {"buffer": "b0", "offset": 256 * index, "size": 256}
        commands += [barrier((SAMPLE[0], "NONE"), UPLOAD, **part), access(UPLOAD, **part),
                     barrier(UPLOAD, SAMPLE, **part), access(SAMPLE, buffer="b0")]
    return scenario(commands, buffers=1, buffer={"size": 256 * count})


def mip_levels(levels: int) -> Json:
    """Each level of 500 images is made from the one above."""
    read, write = ("BLIT", "TRANSFER_READ"), ("BLIT", "TRANSFER_WRITE")
    commands: list[Json] = []
    for name in (f"i{index}" for index in range(500)):
        for level in range(levels):
            this, above = ({"image": name, "baseMipLevel": one, "levelCount": 1} for one in (level, level - 1))
            commands += [access(read, image=above)] if level else []
            commands += [access(write, image=this),
                         barrier(write, read, image=this, oldLayout="TRANSFER_DST_OPTIMAL",
                                 newLayout="TRANSFER_SRC_OPTIMAL")]
        commands.append(access(read, image=name))
    return scenario(commands, 500, image={"mipLevels": levels, "layout": "TRANSFER_DST_OPTIMAL"})


def storage(count: int, buffers: int = 1) -> Json:
    """Each draw, in an instance of its own, reads and writes a storage buffer."""
    commands: list[Json] = []
    for index in range(count):
        commands += [*instance(f"i{index % 50}", draw(use(STORAGE, buffer=f"b{index % buffers}"))),
                     barrier(STORAGE, STORAGE)]
    return scenario(commands, 50, buffers, render_to_texture(), buffer={"memory": "pool"})


def storage_in_subpass(count: int) -> Json:
    step: list[Json] = [{**draw({**use(STORAGE, buffer="b0"), "region": "own"}), "overlap": False},
                        {**barrier(STORAGE, STORAGE), "dependencyFlags": "BY_REGION"}]
    own = {"srcSubpass": 0, "dstSubpass": 0, "dependencyFlags": "BY_REGION", **masks(STORAGE, STORAGE)}
    return scenario(instance("i0", *step * count), 1, 1, render_to_texture(own))


def ping_pong(count: int, makes_available: bool = True) -> Json:
    """A storage image changes layout around each use, so nothing but transitions writes it for certain."""
    write = ("FRAGMENT_SHADER", "SHADER_STORAGE_WRITE")
    read_only = "SHADER_READ_ONLY_OPTIMAL"
    commands: list[Json] = []
    for index in range(count):
        commands += [barrier((COMPUTE_READ[0], "NONE"), write, image="i0",
                             oldLayout=read_only if index else "UNDEFINED", newLayout="GENERAL"),
                     *instance(f"i{1 + index % 50}", draw(use(write, image="i0"))),
                     barrier(write if makes_available else (write[0], "NONE"), COMPUTE_READ, image="i0",
                             oldLayout="GENERAL", newLayout=read_only),
                     access(COMPUTE_READ, image="i0")]
    if not makes_available:
        commands.append(access(SAMPLE, image="i0"))
    return scenario(commands, 51, description=render_to_texture())


def aliases(count: int) -> Json:
    """Transient images of two layers in one memory."""
    commands: list[Json] = []
    for name in (f"i{index}" for index in range(count)):
        commands += [barrier((SAMPLE[0], "NONE"), UPLOAD, image=name, newLayout="TRANSFER_DST_OPTIMAL"),
                     access(UPLOAD, image=name),
                     barrier(UPLOAD, SAMPLE, image=name, oldLayout="TRANSFER_DST_OPTIMAL",
                             newLayout="SHADER_READ_ONLY_OPTIMAL"),
                     access(SAMPLE, image={"image": name, "layerCount": 1})]
    return scenario(commands, count, image={"memory": "pool", "arrayLayers": 2})


def large_pass(size: int, shared_depth: bool = False) -> Json:
    """`size` subpasses and attachments, four dependencies for each, and 8 views. A subpass reads the last four."""
    colors = size - 1 if shared_depth else size
    tests = "EARLY_FRAGMENT_TESTS|LATE_FRAGMENT_TESTS"
    src = (f"{RENDER[0]}|{tests}", "MEMORY_WRITE")
    dst = (f"{RENDER[0]}|{tests}|FRAGMENT_SHADER", "MEMORY_READ|MEMORY_WRITE")
    depth = {"depthStencilAttachment": {"attachment": colors, "layout": "DEPTH_ATTACHMENT_OPTIMAL"}}
    joined = [(index, index + step) for step in range(1, 6) for index in range(size - step)][:4 * size]
    return {
        "attachments": [{"format": COLOR, "loadOp": "CLEAR", "finalLayout": "GENERAL"}] * colors +
                       [{"format": "D32_SFLOAT", "loadOp": "CLEAR", "finalLayout": "GENERAL"}] * (size - colors),
        "subpasses": [
            {"viewMask": 255, **(depth if shared_depth else {}),
             "colorAttachments": [{"attachment": index, "layout": "COLOR_ATTACHMENT_OPTIMAL"}] * (index < colors),
             "inputAttachments": [{"attachment": one, "layout": "SHADER_READ_ONLY_OPTIMAL"}
                                  for one in range(max(0, index - 4), index)]} for index in range(size)],
        "dependencies": [{"srcSubpass": first, "dstSubpass": second, "dependencyFlags": "BY_REGION|VIEW_LOCAL",
                          **masks(src, dst)} for first, second in joined],
    }


# By name: what makes it, the smaller of the two sizes that the bench compares, and its verdict.
SHAPES: dict[str, tuple[Callable[[int], Json], int, str]] = {
    "passes": (passes, 2000, "race-free"),
    "draws": (draws, 4000, "race-free"),
    "barriers": (barriers, 2000, "race-free"),
    "resources": (lambda count: passes(count, count), 2000, "race-free"),
    "mip-levels": (mip_levels, 3, "race-free"),
    "frames": (frames, 1000, "race-free"),
    "read-by-all": (read_by_all, 2000, "race-free"),
    "reads-then-write": (lambda count: read_by_all(count, True), 2000, "race-free"),
    "storage": (storage, 2000, "race-free"),
    "storage-in-subpass": (storage_in_subpass, 2000, "race-free"),
    "ping-pong": (ping_pong, 1000, "race-free"),
    "ranges": (ranges, 2000, "race-free"),
    "aliased-images": (aliases, 2000, "race-free"),
    "aliased-buffers": (lambda count: storage(count, count), 2000, "race-free"),
    "racy-passes": (lambda count: passes(count, makes_available=False), 2000, "race"),
    "racy-barriers": (lambda count: barriers(count, UPLOAD), 2000, "race"),
    "racy-ping-pong": (lambda count: ping_pong(count, False), 1000, "race"),
}

if __name__ == "__main__":
    MAKERS: dict[str, Callable[[int], Json]] = {
        "large-pass": large_pass, "large-pass-with-depth": lambda size: large_pass(size, True),
        **{name: shape[0] for name, shape in SHAPES.items()}}
    print(json.dumps(MAKERS[sys.argv[1]](int(sys.argv[2]))))
