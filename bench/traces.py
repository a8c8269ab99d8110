"""Measures the speed and memory goals of traces. Usage: traces.py PROGRAM [PART_OF_A_NAME]"""

import os
import random
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tools"))
from trace_builder import ALL, COLOR, COMPUTE, FRAGMENT, MEMORY, TRANSFER, Trace, subresources  # noqa: E402

Shape = Callable[[Trace, int], None]
PASSES, DRAWS, MATERIALS = 8, 80, 200


def transition(trace: Trace, image: int, src: int, dst: int, level: int = 0) -> None:
    trace.barrier(src, dst, pImageMemoryBarriers=[{
        "sType": "VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER", "pNext": None, "srcAccessMask": MEMORY,
        "dstAccessMask": MEMORY, "oldLayout": "VK_IMAGE_LAYOUT_UNDEFINED", "newLayout": "VK_IMAGE_LAYOUT_GENERAL",
        "srcQueueFamilyIndex": 2**32 - 1, "dstQueueFamilyIndex": 2**32 - 1, "image": image,
        "subresourceRange": subresources(level)}])


class Game:
    """Two frames in flight, each of passes that sample the pass before and draw with many materials."""

    def __init__(self, trace: Trace, textures: int = 1) -> None:
        self.trace = trace
        self.targets = [trace.image() for _ in range(PASSES)]
        self.views = [trace.view(image) for image in self.targets]
        set_layout, layout = trace.layout(("COMBINED_IMAGE_SAMPLER", textures + 1))
        self.pipeline = trace.pipeline(layout, True, "read", pVertexInputState={
            "pVertexBindingDescriptions": [{"binding": 0, "stride": 16,
                                            "inputRate": "VK_VERTEX_INPUT_RATE_VERTEX"}],
            "pVertexAttributeDescriptions": [{"binding": 0, "offset": 0,
                                              "format": "VK_FORMAT_R32G32B32A32_SFLOAT"}]})
        self.inputs = [trace.descriptor_set(set_layout) for _ in self.targets]
        for one, view in zip(self.inputs, self.views):
            trace.update(one, "COMBINED_IMAGE_SAMPLER", [view])
        self.materials = [trace.descriptor_set(set_layout) for _ in range(MATERIALS if textures == 1 else 1)]
        for one in self.materials:
            self.textures = [trace.view(trace.image()) for _ in range(textures)]
            trace.update(one, "COMBINED_IMAGE_SAMPLER", self.textures)
        self.vertices = trace.buffer(1 << 20)
        self.fences = [trace.create("Fence") for _ in range(2)]
        self.buffers = [trace.begin() for _ in self.fences]

    def frame(self, number: int, rng: random.Random, draws: int = DRAWS, waits: bool = True,
              reader: int = FRAGMENT) -> None:
        """`reader` is what the barrier after each pass holds back."""
        trace = self.trace
        if waits:
            trace.wait(self.fences[number % 2])
        trace.begin(self.buffers[number % 2])
        for step, image in enumerate(self.targets):
            transition(trace, image, FRAGMENT | COLOR, COLOR)
            trace.begin_rendering(self.views[step])
            trace.bind(self.pipeline, self.inputs[step - 1] if step else self.materials[0], True)
            for _ in range(draws):
                trace.command("BindVertexBuffers", firstBinding=0, bindingCount=1, pBuffers=[self.vertices],
                              pOffsets=[rng.randrange(1000) * 16])
                trace.command("PushConstants", layout=2, stageFlags="0x00000011", offset=0, size=64,
                              pValues="[Binary data]")
                trace.draw(rng.randrange(6, 999))
                trace.bind(0, rng.choice(self.materials), True)
            trace.command("EndRendering")
            trace.barrier(COLOR, reader)
        trace.submit(trace.end(), fence=self.fences[number % 2])


def frames(same: bool, waits: bool = True, reader: int = FRAGMENT) -> Shape:
    def build(trace: Trace, count: int) -> None:
        game = Game(trace)
        for number in range(count):
            game.frame(number, random.Random(0 if same else number), waits=waits, reader=reader)
    return build


def draws(trace: Trace, count: int) -> None:
    Game(trace).frame(0, random.Random(0), count // PASSES)


def descriptors(trace: Trace, count: int) -> None:
    game = Game(trace, count)
    for number in range(count // 2000):
        trace.update(game.materials[0], "COMBINED_IMAGE_SAMPLER", [game.textures[0]], number + 1)
        game.frame(number, random.Random(number))


def passes(trace: Trace, count: int) -> None:
    """Each samples one image that is never written again, and there is no host wait."""
    game = Game(trace)
    transition(trace, game.targets[0], TRANSFER, FRAGMENT)
    for number in range(count):
        transition(trace, game.targets[1 + number % 7], COLOR, COLOR)
        trace.begin_rendering(game.views[1 + number % 7])
        trace.bind(game.pipeline, game.inputs[0], True)
        trace.draw()
        trace.command("EndRendering")


def barriers(trace: Trace, count: int) -> None:
    set_layout, layout = trace.layout(("STORAGE_BUFFER", 1))
    one, pipeline = trace.descriptor_set(set_layout), trace.pipeline(layout, does="read write")
    trace.update(one, "STORAGE_BUFFER", [trace.buffer()])
    trace.begin()
    for _ in range(count):
        trace.dispatch(pipeline, one)
        trace.barrier(COMPUTE, COMPUTE)


def resources(trace: Trace, count: int) -> None:
    memory = trace.memory()
    images = [trace.image(memory, number << 16) for number in range(count)]
    trace.begin()
    for image in images:
        transition(trace, image, TRANSFER, TRANSFER)
        trace.clear(image)
        transition(trace, image, TRANSFER, ALL)


def mip_levels(trace: Trace, count: int) -> None:
    images = [trace.image(mipLevels=count) for _ in range(2000)]
    trace.begin()
    for image in images:
        for level in range(count):
            trace.clear(image, level)
            transition(trace, image, TRANSFER, TRANSFER, level)


def measure(command: list[str | Path], feed: list[bytes] | None = None, expected: int = 0) -> tuple[float, float]:
    """CPU seconds and peak MiB."""
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL)
    assert process.stdin is not None
    with process.stdin as stream:
        stream.writelines(feed or [])
    _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) != expected:
        sys.exit(f"{command} ended with status {os.waitstatus_to_exitcode(status)}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


class Bench:
    def __init__(self, program: Path, folder: Path) -> None:
        self.program, self.file, self.met = program, folder / "trace.jsonl", True

    def write(self, shape: Shape, count: int) -> int:
        with self.file.open("w") as stream:
            trace = Trace(stream.write)
            shape(trace, count)
        return trace.calls

    def seconds(self) -> float:
        return min(measure([self.program, "check", self.file])[0] for _ in range(3))

    def report(self, what: str, value: float, goal: float, detail: str) -> None:
        self.met &= value <= goal
        print(f"{what:58} {value:7.2f}  goal {goal:<4g} {'met   ' if value <= goal else 'MISSED'} {detail}",
              flush=True)

    def against_parsing(self, what: str, shape: Shape) -> None:
        calls = self.write(shape, 385)
        check = self.seconds()
        parse = min(float(subprocess.check_output([self.program.with_name("parse_only"), self.file]))
                    for _ in range(3))
        self.report(what, check / parse, 5, f"({check:.2f} s / {parse:.2f} s, {calls} calls)")

    def scaling(self, what: str, shape: Shape, count: int) -> None:
        times = []
        for factor in (1, 10):
            self.write(shape, count * factor)
            times.append(self.seconds())
        self.report(what, times[1] / times[0], 13, f"({times[1]:.2f} s / {times[0]:.3f} s, from {count})")

    def revising(self, what: str, command: str, reader: int) -> None:
        calls = self.write(frames(False, reader=reader), 100)
        status = 3 if command == "fix" else 0  # Its shaders pick from an array, so its races are possible ones.
        check = min(measure([self.program, "check", self.file], expected=status)[0] for _ in range(3))
        revise = min(measure([self.program, command, self.file])[0] for _ in range(3))
        self.report(what, revise / check, 30, f"({revise:.2f} s / {check:.2f} s, {calls} calls)")

    def memory(self, what: str, waits: bool) -> None:
        trace = Trace()
        game = Game(trace)
        start, calls = len(trace.lines), trace.calls
        for number in range(2):
            game.frame(number, random.Random(number), waits=waits)
        feed = ["".join(trace.lines[:start]).encode()]
        feed += ["".join(trace.lines[start:]).encode()] * (10_000_000 // (trace.calls - calls) + 1)
        seconds, mebibytes = measure([self.program, "check", "-"], feed)
        self.report(what, mebibytes, 500, f"({seconds:.1f} s)")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(sys.argv[1]).resolve(), Path(folder))
        work: dict[str, Callable[[str], None]] = {
            "trace of equal frames / simdjson": lambda what: bench.against_parsing(what, frames(True)),
            "trace of frames that all differ / simdjson": lambda what: bench.against_parsing(what, frames(False)),
            "trace, 10 times the frames": lambda what: bench.scaling(what, frames(False), 30),
            "trace, 10 times the frames with no host wait": lambda what: bench.scaling(what, frames(False, False),
                                                                                       30),
            "trace, 10 times the draws": lambda what: bench.scaling(what, draws, 20_000),
            "trace, 10 times the passes, all reading one image": lambda what: bench.scaling(what, passes, 4000),
            "trace, 10 times the barriers with no host wait": lambda what: bench.scaling(what, barriers, 10_000),
            "trace, 10 times the resources": lambda what: bench.scaling(what, resources, 5000),
            "trace, 10 times the mip levels": lambda what: bench.scaling(what, mip_levels, 3),
            "trace, 10 times the descriptors and frames": lambda what: bench.scaling(what, descriptors, 10_000),
            "fix of frames that all differ / check": lambda what: bench.revising(what, "fix", COLOR),
            "tighten of frames that all differ / check": lambda what: bench.revising(what, "tighten", ALL),
            "trace of ten million calls, peak MiB": lambda what: bench.memory(what, True),
            "trace of ten million calls with no host wait, peak MiB": lambda what: bench.memory(what, False),
        }
        for what, run in work.items():
            if len(sys.argv) < 3 or sys.argv[2] in what:
                run(what)
    sys.exit(0 if bench.met else 1)


if __name__ == "__main__":
    main()
