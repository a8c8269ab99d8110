"""A render pass, its dynamic-rendering form and the trace of each agree where they mean the same.

PASSPROOF_SEEDS chooses the random programs, as COUNT or FIRST+COUNT.
"""

import collections
import os
import random
import unittest

from harness import TestCase, results
from trace_builder import AREA, SIZE, Trace

VERTEX, FRAGMENT, EARLY, LATE, OUTPUT, TRANSFER, GRAPHICS, ALL = (
    0x8, 0x80, 0x100, 0x200, 0x400, 0x1000, 0x8000, 0x10000)
FRAMEBUFFER_SPACE = [FRAGMENT, EARLY, LATE, OUTPUT]
ACCESS_TYPES = [0x10, 0x20, 0x80, 0x100, 0x200, 0x400, 0x800, 0x1000]
UNDEFINED, GENERAL, LOCAL_READ, ATTACHMENT = 0, 1, 1000232000, 1000314001
LOAD, CLEAR, NO_LOAD, STORE, NO_STORE = 0, 1, 1000400000, 0, 1000301000
RGBA, DEPTH, DEPTH_STENCIL = 37, 126, 129
ASPECTS = {RGBA: 1, DEPTH: 2, DEPTH_STENCIL: 6}
EXTERNAL, BY_REGION = 2**32 - 1, 1


class Program:
    """Steps on the images a, b, z and the multisampled m. Outside a pass each keeps one layout.

    A barrier reaches all later work, and a subpass dependency only its subpass. So only a pass that stands
    alone between transfers has dependencies and transitions of its own. Its forms differ in nothing else.
    """

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.flaws = self.pick(0.02, 0.08, 0.2)
        self.formats = {"a": RGBA, "b": RGBA, "m": RGBA, "z": self.pick(DEPTH, DEPTH_STENCIL)}
        self.layouts = {**dict.fromkeys(self.formats, GENERAL), "a": self.pick(GENERAL, GENERAL, LOCAL_READ)}
        self.view_mask = self.pick(0, 0, 0, 3)
        self.layers = 2 if self.view_mask else 1
        if self.chance(0.4):
            self.steps = [self.transfer(), self.instance(alone=True), self.transfer()]
            return
        self.steps = [self.instance()]
        for _ in range(self.pick(1, 1, 2)):
            self.steps += [self.barrier() for _ in range(self.pick(0, 1, 1, 1, 1, 2))]
            self.steps.append(self.instance() if self.chance(0.7) else self.transfer())

    def pick(self, *choices):
        return self.random.choice(choices)

    def chance(self, share):
        return self.random.random() < share

    def some(self, bits):
        return sum(bit for bit in bits if not self.chance(self.flaws))

    def masks(self, source, destination):
        return {"srcStageMask": self.some(source), "srcAccessMask": self.some(ACCESS_TYPES),
                "dstStageMask": self.some(destination), "dstAccessMask": self.some(ACCESS_TYPES)}

    def in_general_layout(self):
        return [image for image in "abz" if self.layouts[image] == GENERAL]

    def transfer(self):
        return {"kind": self.pick("clear", "copy"), "image": self.pick(*self.in_general_layout())}

    def barrier(self):
        def stages():
            return self.pick([ALL], [GRAPHICS, TRANSFER], FRAMEBUFFER_SPACE + [TRANSFER], FRAMEBUFFER_SPACE)
        masks, images = self.masks(stages(), stages()), []
        if self.chance(0.4):
            image = self.pick("a", "b", "z")
            images = [(image, self.pick(UNDEFINED, self.layouts[image]), self.layouts[image])]
        return {"kind": "barrier", "flags": self.pick(0, 0, 0, BY_REGION), "masks": masks, "images": images,
                "global": not images or self.chance(0.6)}

    def attachment(self, image, alone):
        outside = self.layouts[image]
        initial = self.pick(outside, UNDEFINED) if alone else outside
        layout = self.pick(outside, ATTACHMENT, ATTACHMENT, LOCAL_READ) if alone else outside
        # Two barriers' transitions need no dependency between them, and two automatic ones do. A store makes
        # both need one.
        store = self.pick(STORE, STORE, NO_STORE) if layout == outside else STORE
        return {"image": image, "loadOp": self.pick(LOAD, CLEAR, NO_LOAD), "storeOp": store,
                "initialLayout": initial, "layout": layout, "finalLayout": outside}

    def draw(self, attached):
        draw = {name: self.chance(0.7) for name in ("colorWrite", "depthTest", "stencilTest", "overlap")}
        for name, needs in (("blend", "colorWrite"), ("depthWrite", "depthTest"), ("stencilWrite", "stencilTest")):
            draw[name] = draw[needs] and self.chance(0.6)
        inputs = [one["image"] for one in attached if one["layout"] == LOCAL_READ and one["image"] != "m"]
        others = [image for image in self.in_general_layout() if all(one["image"] != image for one in attached)]
        return {"kind": "draw", "state": draw, "ordered": self.chance(0.3),
                "inputs": inputs if self.chance(0.5) and attached[0]["image"] != "m" else [],
                "sampled": [self.pick(*others)] if others and self.chance(0.4) else []}

    def area(self):
        if self.chance(0.85):
            return AREA
        return {"offset": {"x": self.pick(0, SIZE // 2), "y": 0}, "extent": {"width": SIZE // 2, "height": SIZE}}

    def instance(self, alone=False):
        images = self.pick("a", "a", "b", "ab", "az", "bz", "mb")
        attached = [self.attachment(image, alone) for image in images]
        if images == "mb":
            # Dynamic rendering neither loads nor stores the target of a resolve.
            attached[1].update(loadOp=NO_LOAD, storeOp=NO_STORE)
        area = self.area()
        inside = {"kind": "barrier", "flags": BY_REGION | (2 if self.view_mask else 0), "images": [],
                  "global": True, "masks": self.masks(FRAMEBUFFER_SPACE, FRAMEBUFFER_SPACE)}
        clear = {"kind": "clearAttachments", "rect": area}
        contents = [self.pick(self.draw(attached), self.draw(attached), self.draw(attached), clear)]
        if self.chance(0.5):
            contents += [inside] * self.pick(0, 1, 1) + [self.draw(attached)]
        subpass = [self.pick([GRAPHICS], FRAMEBUFFER_SPACE, FRAMEBUFFER_SPACE + [VERTEX]) for _ in range(2)]
        edges = [self.masks([TRANSFER], subpass[0]), self.masks(subpass[1], [TRANSFER])] if alone else []
        return {"kind": "pass", "attached": attached, "resolves": images == "mb", "area": area, "edges": edges,
                "contents": contents}


def dynamic_form(steps):
    """Each external dependency becomes a barrier, with the transitions that are tied to it."""
    def barrier(step, edge, old, new):
        images = [(one["image"], one[old], one[new]) for one in step["attached"] if one[old] != one[new]]
        return [{"kind": "barrier", "flags": 0, "masks": masks, "global": True, "images": images}
                for masks in step["edges"][edge:edge + 1]]
    for step in steps:
        if step["kind"] != "pass":
            yield step
            continue
        yield from barrier(step, 0, "initialLayout", "layout")
        yield {**step, "kind": "rendering"}
        yield from barrier(step, 1, "layout", "finalLayout")


class Writer:
    """The Vulkan structures that a scenario and a trace spell alike."""

    def __init__(self, program, steps):
        self.program = program
        self.write(steps)

    def write(self, steps):
        for step in steps:
            getattr(self, "on_" + step["kind"])(step)

    def aspects(self, image):
        return ASPECTS[self.program.formats[image]]

    def whole(self, image):
        return {"aspectMask": self.aspects(image), "baseMipLevel": 0, "levelCount": 1, "baseArrayLayer": 0,
                "layerCount": self.program.layers}

    def image_info(self, image):
        return {"format": self.program.formats[image], "samples": 4 if image == "m" else 1,
                "arrayLayers": self.program.layers}

    def dependency_info(self, step):
        images = [{**step["masks"], "image": self.image(image), "oldLayout": old, "newLayout": new,
                   "subresourceRange": self.whole(image)} for image, old, new in step["images"]]
        return {"dependencyFlags": step["flags"], "pMemoryBarriers": [step["masks"]] if step["global"] else [],
                "pImageMemoryBarriers": images}

    def pass_info(self, step):
        attachments = []
        subpass = {"viewMask": self.program.view_mask, "pInputAttachments": [], "pColorAttachments": []}
        for index, one in enumerate(step["attached"]):
            info = self.image_info(one["image"])
            attachments.append({
                **{key: one[key] for key in ("loadOp", "storeOp", "initialLayout", "finalLayout")},
                "format": info["format"], "samples": info["samples"], "stencilLoadOp": one["loadOp"],
                "stencilStoreOp": one["storeOp"]})
            reference = {"attachment": index, "layout": one["layout"], "aspectMask": self.aspects(one["image"])}
            if step["resolves"] and index == 1:
                subpass["pResolveAttachments"] = [reference]
                continue
            if one["layout"] == LOCAL_READ:
                subpass["pInputAttachments"].append(reference)
            if one["image"] == "z":
                subpass["pDepthStencilAttachment"] = reference
            else:
                subpass["pColorAttachments"].append(reference)
        dependencies = [{"srcSubpass": src, "dstSubpass": dst, **masks}
                        for (src, dst), masks in zip(((EXTERNAL, 0), (0, EXTERNAL)), step["edges"])]
        dependencies += [{"srcSubpass": 0, "dstSubpass": 0, "dependencyFlags": one["flags"], **one["masks"]}
                         for one in step["contents"] if one["kind"] == "barrier"]
        return {"pAttachments": attachments, "pSubpasses": [subpass], "pDependencies": dependencies}

    def rendering_info(self, step):
        info = {"renderArea": step["area"], "layerCount": 1, "viewMask": self.program.view_mask,
                "pColorAttachments": []}
        for index, one in enumerate(step["attached"]):
            view = self.view(one["image"])
            attachment = {"imageView": view, "imageLayout": one["layout"], "loadOp": one["loadOp"],
                          "storeOp": one["storeOp"]}
            if step["resolves"] and index == 1:
                info["pColorAttachments"][0].update(resolveMode=2, resolveImageView=view,
                                                    resolveImageLayout=one["layout"])
            elif one["image"] != "z":
                info["pColorAttachments"].append(attachment)
            else:
                info["pDepthAttachment"] = attachment
                if self.program.formats["z"] == DEPTH_STENCIL:
                    info["pStencilAttachment"] = attachment
        return info

    @staticmethod
    def clear_info(step):
        return {"pAttachments": [{"aspectMask": 1, "colorAttachment": 0}],
                "pRects": [{"rect": step["rect"], "baseArrayLayer": 0, "layerCount": 1}]}

    def readable_aspect(self, image):
        """A copy or a descriptor takes one aspect."""
        return self.aspects(image) & 3


class AsScenario(Writer):
    def __init__(self, program, steps):
        self.passes, self.commands = {}, []
        super().__init__(program, steps)
        images = {image: {**self.image_info(image), "layout": layout} for image, layout in program.layouts.items()}
        self.contents = {"passproof": 1, "images": images, "renderPasses": self.passes, "commands": self.commands}

    image = view = staticmethod(str)

    def add(self, keyword, **members):
        self.commands.append({"cmd": keyword, **members})

    def on_barrier(self, step):
        self.add("pipelineBarrier", **self.dependency_info(step))

    def read_of(self, image, stage, access):
        return {"image": {"image": image, "aspectMask": self.readable_aspect(image)}, "stage": stage,
                "access": access}

    def on_clear(self, step):
        self.add("access", image=step["image"], stage="CLEAR", access="TRANSFER_WRITE")

    def on_copy(self, step):
        self.add("access", **self.read_of(step["image"], "COPY", "TRANSFER_READ"))

    def on_pass(self, step):
        name = f"pass {len(self.passes)}"
        self.passes[name] = self.pass_info(step)
        self.add("beginRenderPass", renderPass=name, renderArea=step["area"],
                 attachments=[one["image"] for one in step["attached"]])
        self.write(step["contents"])
        self.add("endRenderPass")

    def on_rendering(self, step):
        self.add("beginRendering", **self.rendering_info(step))
        self.write(step["contents"])
        self.add("endRendering")

    def on_clearAttachments(self, step):
        self.add("clearAttachments", **self.clear_info(step))

    def on_draw(self, step):
        self.add("draw", **step["state"], readsInputs=bool(step["inputs"]),
                 rasterizationOrder=["color"] if step["ordered"] else [],
                 accesses=[self.read_of(one, "FRAGMENT_SHADER", "SHADER_SAMPLED_READ") for one in step["sampled"]])


class AsTrace(Writer):
    def __init__(self, program, steps):
        self.program, self.trace = program, Trace()
        self.images = {image: self.trace.image(**self.image_info(image)) for image in program.formats}
        for image, handle in self.images.items():
            self.trace.name("IMAGE", handle, image)
        self.trace.begin()
        super().__init__(program, steps)
        self.trace.submit(self.trace.end())
        self.contents = self.trace.text()

    def image(self, image):
        return self.images[image]

    def view(self, image, **part):
        return self.trace.create("ImageView", "pView", image=self.images[image],
                                 subresourceRange={**self.whole(image), **part})

    def on_barrier(self, step):
        self.trace.command("PipelineBarrier2", pDependencyInfo=self.dependency_info(step))

    def on_clear(self, step):
        self.trace.command("ClearDepthStencilImage" if step["image"] == "z" else "ClearColorImage",
                           image=self.images[step["image"]], pRanges=[self.whole(step["image"])])

    def on_copy(self, step):
        part = {"aspectMask": self.readable_aspect(step["image"]), "mipLevel": 0, "baseArrayLayer": 0,
                "layerCount": self.program.layers}
        region = {"bufferOffset": 0, "bufferRowLength": 0, "bufferImageHeight": 0, "imageSubresource": part,
                  "imageOffset": {"x": 0, "y": 0, "z": 0}, "imageExtent": {**AREA["extent"], "depth": 1}}
        self.trace.command("CopyImageToBuffer", srcImage=self.images[step["image"]],
                           dstBuffer=self.trace.buffer(8 * SIZE * SIZE), pRegions=[region])

    def on_pass(self, step):
        made = self.trace.create("RenderPass2", "pRenderPass", **self.pass_info(step))
        framebuffer = self.trace.create("Framebuffer", layers=1,
                                        pAttachments=[self.view(one["image"]) for one in step["attached"]])
        self.trace.command("BeginRenderPass2", pRenderPassBegin={
            "renderPass": made, "framebuffer": framebuffer, "renderArea": step["area"]})
        self.write(step["contents"])
        self.trace.command("EndRenderPass2")

    def on_rendering(self, step):
        self.trace.command("BeginRendering", pRenderingInfo=self.rendering_info(step))
        self.write(step["contents"])
        self.trace.command("EndRendering")

    def on_clearAttachments(self, step):
        self.trace.command("ClearAttachments", **self.clear_info(step))

    def on_draw(self, step):
        state = {name: int(value) for name, value in step["state"].items()}
        reads = [("SAMPLED_IMAGE", self.view(image, aspectMask=self.readable_aspect(image)))
                 for image in step["sampled"]]
        reads += [("INPUT_ATTACHMENT", self.view(image, aspectMask=bit))
                  for image in step["inputs"] for bit in (1, 2, 4) if bit & self.aspects(image)]
        set_layout, layout = self.trace.layout(*((kind, 1) for kind, _ in reads))
        bound = self.trace.descriptor_set(set_layout)
        self.trace.call("vkUpdateDescriptorSets", pDescriptorWrites=[
            {"dstSet": bound, "dstBinding": number, "dstArrayElement": 0, "descriptorCount": 1,
             "descriptorType": "VK_DESCRIPTOR_TYPE_" + kind, "pImageInfo": [{"sampler": 0, "imageView": view}]}
            for number, (kind, view) in enumerate(reads)])
        shader = {"bindings": [{"set": 0, "binding": number, "read": True, "write": False, "atomic": False}
                               for number in range(len(reads))]}
        blend = {"blendEnable": state["blend"], "colorWriteMask": 15 * state["colorWrite"]}
        face = {"writeMask": state["stencilWrite"]}
        pipeline = self.trace.pipeline(
            layout, True, pStages=[{"stage": "VK_SHADER_STAGE_FRAGMENT_BIT", "passproofShader": shader}],
            pInputAssemblyState={"topology": 3}, pRasterizationState={"polygonMode": 0},
            pColorBlendState={"flags": int(step["ordered"]), "pAttachments": [blend, blend]},
            pDepthStencilState={"depthTestEnable": state["depthTest"], "depthWriteEnable": state["depthWrite"],
                                "stencilTestEnable": state["stencilTest"], "front": face, "back": face})
        self.trace.bind(pipeline, bound, True)
        self.trace.draw(6 if state["overlap"] else 3)


def findings(result):
    races = {(race["resource"], race["hazard"], race["rule"]) for race in result["races"]}
    return result["verdict"], sorted(races)


def racing_images(result):
    return result["verdict"], sorted({race["resource"] for race in result["races"]})


class Forms(TestCase):
    def judge(self, seeds, spoil=list):
        """The verdicts, and the pairs of forms that differ. `spoil` changes the steps of all forms but one."""
        files = {}
        for seed in seeds:
            program = Program(seed)
            forms = {"pass": AsScenario(program, program.steps),
                     "pass-trace": AsTrace(program, spoil(program.steps)),
                     "dynamic": AsScenario(program, spoil(dynamic_form(program.steps))),
                     "dynamic-trace": AsTrace(program, dynamic_form(program.steps))}
            for form, writer in forms.items():
                files[str(self.write(f"{seed}-{form}.json", writer.contents))] = seed, form
        found = {files[result["file"]]: result for result in results("--engine", "graph", self.folder)}
        differences = collections.defaultdict(dict)
        for seed in seeds:
            # A barrier's transition has other neighbours than an automatic one, and only a render pass may store
            # the target of a resolve. There the hazards may differ.
            plain = not any(step.get("edges") or step.get("resolves") for step in Program(seed).steps)
            for one, other, summary in (("pass", "pass-trace", findings), ("dynamic", "dynamic-trace", findings),
                                        ("pass", "dynamic", findings if plain else racing_images)):
                if summary(found[seed, one]) != summary(found[seed, other]):
                    differences[one, other][seed] = summary(found[seed, one]), summary(found[seed, other])
        return collections.Counter(found[seed, "pass"]["verdict"] for seed in seeds), differences

    def test_the_forms_agree(self):
        first, _, count = os.environ.get("PASSPROOF_SEEDS", "300").rpartition("+")
        seeds = range(int(first or 0), int(first or 0) + int(count))
        verdicts, differences = self.judge(seeds)
        print(dict(verdicts))
        self.assertEqual(dict(differences), {})
        self.assertEqual(verdicts["race"] + verdicts["race-free"], len(seeds))
        self.assertGreater(min(verdicts["race"], verdicts["race-free"]), len(seeds) / 5)

    def test_each_comparison_notices_a_lost_access_mask(self):
        def spoil(steps):
            return [{**step, "masks": {**step["masks"], "srcAccessMask": 0}} if step["kind"] == "barrier" else step
                    for step in steps]
        self.assertEqual(len(self.judge(range(20), spoil)[1]), 3)


if __name__ == "__main__":
    unittest.main()
