"""Seeded render passes and scenarios that are valid Vulkan, and vary in shape as well as in masks.

Each mask starts as the one that its two sides call for. `loss` is the chance that a bit, or a whole dependency or
barrier, is then left out: near 0 most inputs are race-free, and at 0.2 few are.
"""

from dataclasses import dataclass

COLOR = "COLOR_ATTACHMENT_OPTIMAL"
DEPTH = "DEPTH_STENCIL_ATTACHMENT_OPTIMAL"
DEPTH_READ = "DEPTH_STENCIL_READ_ONLY_OPTIMAL"
SHADER_READ = "SHADER_READ_ONLY_OPTIMAL"
COLOR_FORMAT = "R8G8B8A8_UNORM"
DEPTH_FORMATS = ["D32_SFLOAT", "D32_SFLOAT", "D32_SFLOAT_S8_UINT"]

# Work is a set of (stage, access type).
COLOR_WORK = {("COLOR_ATTACHMENT_OUTPUT", f"COLOR_ATTACHMENT_{way}") for way in ("READ", "WRITE")}
DEPTH_WORK = {(f"{time}_FRAGMENT_TESTS", f"DEPTH_STENCIL_ATTACHMENT_{way}")
              for time in ("EARLY", "LATE") for way in ("READ", "WRITE")}
INPUT_WORK = {("FRAGMENT_SHADER", "INPUT_ATTACHMENT_READ")}
ATTACHMENT_WORK = COLOR_WORK | DEPTH_WORK | INPUT_WORK


def is_depth(attachment):
    return attachment["format"].startswith("D")


def references(subpass):
    """Each attachment reference of a subpass."""
    depth = [subpass["pDepthStencilAttachment"]] if "pDepthStencilAttachment" in subpass else []
    lists = ("pInputAttachments", "pColorAttachments", "pResolveAttachments")
    return [one for name in lists for one in subpass.get(name, [])] + depth


def layouts_of(render_pass, attachment):
    """By subpass that uses the attachment, its layout there."""
    return {index: one["layout"] for index, subpass in enumerate(render_pass["pSubpasses"])
            for one in references(subpass) if one["attachment"] == attachment}


def masks(rng, loss, before, after):
    result = {}
    for side, work in (("src", before), ("dst", after)):
        stages = [stage for stage in sorted({stage for stage, _ in work}) if rng.random() >= loss]
        types = {access for stage, access in work if stage in stages and (side == "dst" or "WRITE" in access)}
        result[side + "StageMask"] = stages or ["TOP_OF_PIPE" if side == "src" else "BOTTOM_OF_PIPE"]
        result[side + "AccessMask"] = [access for access in sorted(types) if rng.random() >= loss]
    return result


class PassMaker:
    """An ordinary pass has colour, depth and input attachments, and a dependency into and out of each subpass."""

    def __init__(self, rng, loss, ordinary, multiview=False):
        self.rng, self.loss, self.ordinary, self.multiview = rng, loss, ordinary, multiview
        self.attachments = []
        self.subpasses = []

    def sometimes(self, chance):
        return not self.ordinary and self.rng.random() < chance

    def new(self, image_format, samples=1, read_first=False):
        rng = self.rng
        attachment = {"format": image_format, "samples": samples}
        operations = [("loadOp", "storeOp"), ("stencilLoadOp", "stencilStoreOp")]
        for load, store in operations[:1 + ("S8" in image_format)]:
            attachment[load] = "LOAD" if read_first else rng.choice(["CLEAR", "CLEAR", "LOAD", "DONT_CARE"])
            attachment[load] = "NONE" if self.sometimes(0.08) else attachment[load]
            attachment[store] = "NONE" if self.sometimes(0.15) else rng.choice(["STORE", "DONT_CARE"])
        self.attachments.append(attachment)
        return len(self.attachments) - 1

    def existing(self, depth, samples, taken):
        return [index for index, one in enumerate(self.attachments)
                if is_depth(one) == depth and one["samples"] == samples and index not in taken]

    def refer(self, attachment, layout):
        return {"attachment": attachment, "layout": "GENERAL" if self.sometimes(0.1) else layout}

    def target(self, samples, taken):
        old = self.existing(False, samples, taken)
        index = self.rng.choice(old) if old and self.rng.random() < 0.35 else self.new(COLOR_FORMAT, samples)
        taken.add(index)
        return self.refer(index, COLOR)

    def add_depth(self, subpass, samples):
        rng = self.rng
        old = self.existing(True, samples, ())
        read_only = self.sometimes(0.4 if old else 0.15)
        index = old[0] if old else self.new(rng.choice(DEPTH_FORMATS), samples, read_only)
        reference = {"attachment": index, "layout": DEPTH_READ} if read_only else self.refer(index, DEPTH)
        subpass["pDepthStencilAttachment"] = reference
        if read_only and samples == 1 and rng.random() < 0.4:
            subpass["pInputAttachments"].append({**reference, "aspectMask": "DEPTH"})

    def add_subpass(self):
        rng = self.rng
        samples = 4 if self.sometimes(0.15) else 1
        inputs = [index for index in self.existing(False, 1, ()) if rng.random() < 0.55][:3]
        if self.sometimes(0.15):
            inputs.append(self.new(COLOR_FORMAT, read_first=True))
        subpass = {"pInputAttachments": [self.refer(index, SHADER_READ) for index in inputs]}
        taken = set(inputs)
        if rng.random() < 0.55:
            self.add_depth(subpass, samples)
        elif (old := self.existing(True, 1, ())) and self.sometimes(0.5):
            layout = rng.choice([DEPTH_READ, SHADER_READ])
            subpass["pInputAttachments"].append({"attachment": old[0], "layout": layout, "aspectMask": "DEPTH"})
        count = 0 if "pDepthStencilAttachment" in subpass and self.sometimes(0.2) else rng.choice([1, 1, 2])
        subpass["pColorAttachments"] = [self.target(samples, taken) for _ in range(count)]
        if samples > 1 and rng.random() < 0.8:
            subpass["pResolveAttachments"] = [self.target(1, taken) for _ in range(count)]
            # The layer overlooks that a resolve is a use, and objects to CLEAR before an input.
            for one in subpass["pResolveAttachments"]:
                if self.attachments[one["attachment"]]["loadOp"] == "CLEAR":
                    self.attachments[one["attachment"]]["loadOp"] = "DONT_CARE"
        if self.multiview:
            subpass["viewMask"] = rng.choice([3, 3, 3, 3, 1, 2])
        self.subpasses.append({name: value for name, value in subpass.items() if value})

    def finish_attachment(self, index, dependencies):
        """The initial layout is UNDEFINED or the final one, so that the pass can run back to back."""
        rng, attachment = self.rng, self.attachments[index]
        used = layouts_of({"pSubpasses": self.subpasses}, index)
        last = used[max(used)]
        final = rng.choice([last, last, DEPTH if is_depth(attachment) else COLOR, SHADER_READ])
        keeps = {"LOAD", "NONE"} & {attachment["loadOp"], attachment.get("stencilLoadOp")}
        attachment["initialLayout"] = final if keeps or rng.random() < 0.2 else "UNDEFINED"
        attachment["finalLayout"] = final
        holders = set(used)
        for between in range(min(used), max(used)):
            reached = any(one["srcSubpass"] in holders and one["dstSubpass"] == between for one in dependencies)
            if between not in used and reached and not self.sometimes(0.2):
                self.subpasses[between].setdefault("pPreserveAttachments", []).append(index)
                holders.add(between)

    def work_of(self, index):
        if self.rng.random() < 0.3:
            return ATTACHMENT_WORK
        subpass = self.subpasses[index]
        work = INPUT_WORK if "pInputAttachments" in subpass else set()
        for one in references(subpass):
            work = work | (DEPTH_WORK if is_depth(self.attachments[one["attachment"]]) else COLOR_WORK)
        return work

    def dependencies(self, outside):
        rng, result = self.rng, []

        def add(src, dst, before, after, flags=()):
            for _ in range(1 + self.sometimes(0.05)):
                result.append({"srcSubpass": src, "dstSubpass": dst, **masks(rng, self.loss, before, after),
                               "dependencyFlags": list(flags)})

        for dst, subpass in enumerate(self.subpasses):
            if not self.sometimes(0.15 + self.loss):
                add("EXTERNAL", dst, outside, self.work_of(dst))
            for src in range(dst):
                shared = {one["attachment"] for one in references(subpass)} & {
                    one["attachment"] for one in references(self.subpasses[src])}
                chance = (0.95 if src == dst - 1 else 0.6) if shared else (0.6 if src == dst - 1 else 0.1)
                if rng.random() < chance * (1 - self.loss):
                    flags = ["BY_REGION"] * (rng.random() < 0.6) + ["VIEW_LOCAL"] * (
                        self.multiview and rng.random() < 0.4)
                    add(src, dst, self.work_of(src), self.work_of(dst), flags)
            if not self.sometimes(0.3 + self.loss):
                add(dst, "EXTERNAL", self.work_of(dst), outside)
        return result

    def make(self, subpasses, outside=frozenset(ATTACHMENT_WORK)):
        for _ in range(subpasses):
            self.add_subpass()
        dependencies = self.dependencies(outside)
        for index in range(len(self.attachments)):
            self.finish_attachment(index, dependencies)
        return {"pAttachments": self.attachments, "pSubpasses": self.subpasses, "pDependencies": dependencies}


def ordinary_pass(rng, loss):
    return PassMaker(rng, loss, True).make(rng.randint(2, 4))


def varied_pass(rng, loss):
    return PassMaker(rng, loss, False, rng.random() < 0.15).make(rng.choice([1, 2, 2, 3, 3, 4, 5]))


def instance_of(name, render_pass, images):
    commands = [{"cmd": "beginRenderPass", "renderPass": name, "attachments": images}, {"cmd": "draw"}]
    for _ in render_pass["pSubpasses"][1:]:
        commands += [{"cmd": "nextSubpass"}, {"cmd": "draw"}]
    return commands + [{"cmd": "endRenderPass"}]


def back_to_back(render_pass):
    """The scenario that a bare pass's `back-to-back` warnings are about."""
    layers = 2 if "viewMask" in render_pass["pSubpasses"][0] else 1
    images = {f"attachment {index}": {"format": one["format"], "samples": one.get("samples", 1),
                                      "arrayLayers": layers, "layout": one["finalLayout"]}
              for index, one in enumerate(render_pass["pAttachments"])}
    return {"passproof": 1, "images": images, "renderPasses": {"pass": render_pass},
            "commands": instance_of("pass", render_pass, list(images)), "repeat": True}


@dataclass
class Use:
    resource: str
    work: set
    layout: str = None  # The one that it needs. A buffer has none.
    leaves: str = None  # The one that it leaves, if that is another.
    in_pass: bool = False  # The dependencies of a render pass object may do for a barrier.


class ScenarioMaker:
    """Steps of work on a few resources, each after the barriers that its uses call for."""

    OUTSIDE = frozenset(ATTACHMENT_WORK | {
        ("FRAGMENT_SHADER", "SHADER_READ"), ("COMPUTE_SHADER", "SHADER_READ"), ("COMPUTE_SHADER", "SHADER_WRITE"),
        ("TRANSFER", "TRANSFER_READ"), ("TRANSFER", "TRANSFER_WRITE")})
    ON_IMAGES = [("COPY", "TRANSFER_READ", "TRANSFER_SRC_OPTIMAL"),
                 ("COPY", "TRANSFER_WRITE", "TRANSFER_DST_OPTIMAL"),
                 ("COMPUTE_SHADER", "SHADER_SAMPLED_READ", SHADER_READ),
                 ("COMPUTE_SHADER", "SHADER_STORAGE_READ", "GENERAL"),
                 ("COMPUTE_SHADER", "SHADER_STORAGE_WRITE", "GENERAL")]
    ON_BUFFERS = [("COPY", "TRANSFER_READ"), ("COPY", "TRANSFER_WRITE"), ("COMPUTE_SHADER", "SHADER_STORAGE_READ"),
                  ("COMPUTE_SHADER", "SHADER_STORAGE_WRITE")]
    BY_DRAWS = [("VERTEX_ATTRIBUTE_INPUT", "VERTEX_ATTRIBUTE_READ"), ("VERTEX_SHADER", "UNIFORM_READ"),
                ("FRAGMENT_SHADER", "SHADER_STORAGE_READ")]

    def __init__(self, rng, loss):
        self.rng, self.loss = rng, loss
        self.images, self.passes = {}, {}

    def image(self, image_format, samples=1, taken=(), reuse=0.7):
        old = [name for name, one in self.images.items()
               if (one["format"], one["samples"]) == (image_format, samples) and name not in taken]
        if old and self.rng.random() < reuse:
            return self.rng.choice(old)
        name = f"image {len(self.images)}"
        self.images[name] = {"format": image_format, "samples": samples}
        return name

    def add_reads(self, commands, uses):
        """Lets one of the draws sample an image and read the buffer."""
        rng, accesses = self.rng, []
        if rng.random() < 0.5:
            image_format = rng.choice([COLOR_FORMAT, COLOR_FORMAT, "D32_SFLOAT"])
            name = self.image(image_format, 1, [use.resource for use in uses])
            accesses.append({"image": name, "stage": "FRAGMENT_SHADER", "access": "SHADER_SAMPLED_READ"})
            work = {("FRAGMENT_SHADER", "SHADER_SAMPLED_READ")}
            uses.append(Use(name, work, SHADER_READ, in_pass=uses[0].in_pass))
        if rng.random() < 0.3:
            stage, access = rng.choice(self.BY_DRAWS)
            accesses.append({"buffer": "buffer", "stage": stage, "access": access})
            uses.append(Use("buffer", {(stage, access)}))
        rng.choice([one for one in commands if one["cmd"] == "draw"])["accesses"] = accesses
        return commands, uses

    def render_pass(self):
        made = PassMaker(self.rng, self.loss, False).make(self.rng.choice([1, 1, 2, 2, 3]), self.OUTSIDE)
        name = f"pass {len(self.passes)}"
        self.passes[name] = made
        uses = []
        for one in made["pAttachments"]:
            image = self.image(one["format"], one["samples"], [use.resource for use in uses])
            work = (DEPTH_WORK if is_depth(one) else COLOR_WORK) | INPUT_WORK
            uses.append(Use(image, work, one["initialLayout"], one["finalLayout"], True))
        return self.add_reads(instance_of(name, made, [use.resource for use in uses]), uses)

    def rendering(self):
        rng, uses = self.rng, []
        samples = rng.choice([1, 1, 1, 4])

        def attach(image_format, layout, work):
            uses.append(Use(self.image(image_format, samples, [use.resource for use in uses]), work, layout))
            return {"imageView": uses[-1].resource, "imageLayout": layout,
                    "loadOp": "LOAD" if layout == DEPTH_READ else rng.choice(["LOAD", "CLEAR", "DONT_CARE"]),
                    "storeOp": rng.choice(["STORE", "STORE", "DONT_CARE", "NONE"])}

        begin = {"cmd": "beginRendering", "pColorAttachments": [attach(COLOR_FORMAT, COLOR, COLOR_WORK)]}
        if samples > 1:
            uses.append(Use(self.image(COLOR_FORMAT), COLOR_WORK, COLOR))
            begin["pColorAttachments"][0].update(
                resolveMode="AVERAGE", resolveImageView=uses[-1].resource, resolveImageLayout=COLOR)
        if rng.random() < 0.5:
            begin["pDepthAttachment"] = attach("D32_SFLOAT", rng.choice([DEPTH, DEPTH, DEPTH_READ]), DEPTH_WORK)
        draws = [{"cmd": "draw"} for _ in range(rng.choice([1, 1, 2]))]
        return self.add_reads([begin, *draws, {"cmd": "endRendering"}], uses)

    def image_access(self):
        stage, access, layout = self.rng.choice(self.ON_IMAGES)
        name = self.image(COLOR_FORMAT, reuse=1)
        return ([{"cmd": "access", "image": name, "stage": stage, "access": access}],
                [Use(name, {(stage, access)}, layout)])

    def buffer_access(self):
        stage, access = self.rng.choice(self.ON_BUFFERS)
        return ([{"cmd": "access", "buffer": "buffer", "stage": stage, "access": access}],
                [Use("buffer", {(stage, access)})])

    def barrier_before(self, uses, last):
        rng, command = self.rng, {}
        for use in uses:
            before = last.get(use.resource)
            old = (before.leaves or before.layout) if before else "UNDEFINED"
            moves = use.layout not in (None, "UNDEFINED", old)
            last[use.resource] = use
            if not moves and (not before or rng.random() < (0.6 if use.in_pass or before.in_pass else self.loss)):
                continue
            barrier = masks(rng, self.loss, before.work if before else set(), use.work)
            if before and before.in_pass and rng.random() < 0.5:
                barrier.update(srcStageMask=["ALL_COMMANDS"], srcAccessMask=["MEMORY_WRITE"])
            if moves or (use.layout and rng.random() < 0.5):
                barrier.update(image=use.resource, oldLayout=old, newLayout=use.layout if moves else old)
                command.setdefault("pImageMemoryBarriers", []).append(barrier)
            elif not use.layout and rng.random() < 0.5:
                command.setdefault("pBufferMemoryBarriers", []).append({**barrier, "buffer": use.resource})
            else:
                command.setdefault("pMemoryBarriers", []).append(barrier)
        return [{"cmd": "pipelineBarrier", **command}] if command else []

    def make(self):
        rng = self.rng
        kinds = [self.render_pass, self.render_pass, self.rendering, self.image_access, self.buffer_access]
        steps = [rng.choice(kinds[:3] if index == 0 else kinds)() for index in range(rng.randint(2, 4))]
        rng.shuffle(steps)
        repeat = rng.random() < 0.4
        last = {use.resource: use for _, uses in steps for use in uses} if repeat else {}
        for name, use in last.items():
            if name in self.images:
                self.images[name]["layout"] = use.leaves or use.layout
        commands = [one for step, uses in steps for one in self.barrier_before(uses, last) + step]
        return {"passproof": 1, "images": self.images, "buffers": {"buffer": {"size": 256}},
                "renderPasses": self.passes, "commands": commands, "repeat": repeat}


def scenario(rng, loss):
    return ScenarioMaker(rng, loss).make()
