"""Writes the capture layer's tables and entry points. Usage: generate_capture.py VK_XML NEWER_TXT OUTPUT

The tables are described in capture/schema.hpp.
"""

import re
import sys
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

from generate_support import read_table
from vulkan_api import Api, Command, Field

HARMLESS = {
    name
    for row in read_table()
    if row.group == "command" and row.support == "no bearing"
    for name in (row.name, *row.other_names)
}
# Of those of them that only answer a question, these are recorded all the same.
QUERIES = re.compile(
    r"vkGet((Buffer|Image|VideoSession)(Sparse)?MemoryRequirements|ImageSubresourceLayout|QueryPoolResults"
    r"|MemoryFdKHR|DescriptorEXT|DescriptorSetLayout(Size|BindingOffset))"
)
INSTANCE_COMMANDS = re.compile(
    r"vk((Create|Destroy)Instance|CreateDevice|EnumeratePhysicalDevices|DestroySurfaceKHR"
    r"|GetPhysicalDevice(QueueFamily|Memory)?Properties(2|2KHR)?)$"
)
DEVICE_HANDLES = ("VkDevice", "VkQueue", "VkCommandBuffer")
SIGNALS = re.compile(r"vk(Queue(Submit|BindSparse|Present)|SignalSemaphore|SetEvent|ReleaseSwapchainImages)")
WAITS = re.compile(r"vk(\w*Wait|Get(Fence|Event)Status|GetQueryPoolResults|GetSemaphoreCounterValue)")
RELEASES = re.compile(r"vk(Destroy|Free|ReleasePerformanceConfiguration)")
# What these name is gone when they return.
ENDINGS = re.compile(r"vk(ResetDescriptorPool|UnmapMemory)")
MILESTONES = ("vkCreateDevice", "vkDestroyDevice", "vkEndCommandBuffer")

# When a member counts; see capture/conditions.cpp. Without an entry here, a pointer that the
# specification may ignore is never followed.
CONDITIONS = {
    "VkBufferCreateInfo.pQueueFamilyIndices": "ConcurrentBuffer",
    "VkImageCreateInfo.pQueueFamilyIndices": "ConcurrentImage",
    "VkSwapchainCreateInfoKHR.pQueueFamilyIndices": "ConcurrentSwapchain",
    "VkFramebufferCreateInfo.pAttachments": "FramebufferWithImages",
    "VkRenderingAttachmentInfo.resolveImageView": "Resolves",
    "VkDescriptorSetLayoutBinding.pImmutableSamplers": "SamplerBinding",
    "VkWriteDescriptorSet.pImageInfo": "ImageWrite",
    "VkWriteDescriptorSet.pBufferInfo": "BufferWrite",
    "VkWriteDescriptorSet.pTexelBufferView": "TexelBufferWrite",
    "VkDescriptorImageInfo.sampler": "DescriptorWithSampler",
    "VkDescriptorImageInfo.imageView": "DescriptorWithView",
    "VkCommandBufferBeginInfo.pInheritanceInfo": "Secondary",
    "VkCommandBufferInheritanceInfo.renderPass": "ContinuesRenderPass",
    "VkCommandBufferInheritanceInfo.framebuffer": "ContinuesRenderPass",
    "VkCommandBufferInheritanceRenderingInfo.pColorAttachmentFormats": "RenderingOutput",
    "VkPipelineRenderingCreateInfo.pColorAttachmentFormats": "RenderingOutput",
    "VkRenderingAttachmentLocationInfo.pColorAttachmentLocations": "RenderingOutput",
    "VkRenderingInputAttachmentIndexInfo.pColorAttachmentInputIndices": "RenderingInput",
    "VkRenderingInputAttachmentIndexInfo.pDepthInputAttachmentIndex": "RenderingInput",
    "VkRenderingInputAttachmentIndexInfo.pStencilInputAttachmentIndex": "RenderingInput",
    "VkGraphicsPipelineCreateInfo.pStages": "Stages",
    "VkGraphicsPipelineCreateInfo.pVertexInputState": "VertexInput",
    "VkGraphicsPipelineCreateInfo.pInputAssemblyState": "InputAssembly",
    "VkGraphicsPipelineCreateInfo.pTessellationState": "Tessellation",
    "VkGraphicsPipelineCreateInfo.pViewportState": "ViewportState",
    "VkGraphicsPipelineCreateInfo.pRasterizationState": "Rasterization",
    "VkGraphicsPipelineCreateInfo.pMultisampleState": "Multisample",
    "VkGraphicsPipelineCreateInfo.pDepthStencilState": "DepthStencil",
    "VkGraphicsPipelineCreateInfo.pColorBlendState": "ColorBlend",
    "VkPipelineViewportStateCreateInfo.pViewports": "StaticViewports",
    "VkPipelineViewportStateCreateInfo.pScissors": "StaticScissors",
    "VkPipelineColorBlendStateCreateInfo.pAttachments": "StaticBlending",
    "VkPipelineColorWriteCreateInfoEXT.pColorWriteEnables": "StaticColorWrites",
    "VkBindMemoryStatus.pResult": "Always",
    "VkPipelineLibraryCreateInfoKHR.pLibraries": "Always",
    "VkPipelineVertexInputDivisorStateCreateInfo.pVertexBindingDivisors": "Always",
    "VkPipelineVertexInputDivisorStateCreateInfoEXT.pVertexBindingDivisors": "Always",
}
# A structure that extends one of these may be ignored, although its own pointers are marked as always valid.
IGNORABLE_BASES = re.compile(r"VkGraphicsPipelineCreateInfo|VkPipeline\w+StateCreateInfo|VkCommandBufferInherit")
LEFT_OUT = "pAllocator pSpecializationInfo pCheckpointMarker pSampleMask pCode ppEnabledLayerNames".split()
# Of these unions, the device's address is recorded. Other unions are left out, unless a selector goes with them.
ADDRESSES = ("VkDeviceOrHostAddressKHR", "VkDeviceOrHostAddressConstKHR")
PER_GEOMETRY = ("ppBuildRangeInfos", "ppMaxPrimitiveCounts")
SCALARS = {
    "VkBool32": "Bool",
    "float": "Float",
    **dict.fromkeys(("int", "int32_t", "int64_t"), "Signed"),
    **dict.fromkeys(("uint8_t", "uint16_t", "uint32_t", "uint64_t", "size_t"), "Unsigned"),
    **dict.fromkeys(("VkDeviceSize", "VkDeviceAddress", "VkFlags", "VkFlags64"), "Unsigned"),
}


def is_recorded(name: str, command: Command) -> bool:
    if command.fields[0].type not in DEVICE_HANDLES:
        return bool(INSTANCE_COMMANDS.match(name))
    return not name.startswith("vkGet") or name not in HARMLESS or bool(QUERIES.match(name))


def moment_of(name: str, command: Command) -> str:
    if SIGNALS.match(name):
        return "Signal"
    if WAITS.match(name):
        return "Wait"
    if name in MILESTONES:
        return "Milestone"
    has_answer = command.result != "void" or any(field.is_output for field in command.fields)
    return "After" if has_answer and not RELEASES.match(name) and not ENDINGS.match(name) else "Before"


class Tables:
    def __init__(self, api: Api) -> None:
        self.api = api
        self.members: list[str] = []
        self.structures: list[str] = []
        self.structure_indices: dict[str, int] = {}
        self.enum_indices = {"VkResult": 0}

    def kind_of(self, field: Field) -> tuple[str, str] | None:
        """The Kind, and the member's `type`."""
        name = self.api.resolve(field.type)
        category = self.api.category_of(name)
        if name in SCALARS:
            return SCALARS[name], "0"
        if name in self.api.enums:
            return "Enum", str(self.enum_indices.setdefault(name, len(self.enum_indices)))
        if category in ("bitmask", "enum"):
            return "Unsigned", "0"
        if category == "handle":
            return "Handle", self.api.object_types[name]
        if category == "union" and name not in ADDRESSES:
            return ("Union", str(self.structure(name))) if field.selector else None
        if name in self.api.structures:
            return "Structure", str(self.structure(name))
        return None

    def shape_of(self, owner: str, field: Field, siblings: dict[str, Field]) -> str | None:
        """The Shape, then `count` and `extra`."""
        length = field.length.removesuffix("null-terminated").rstrip(",")
        holder, _, inner = length.removesuffix(",1").partition("->")
        if "[" in field.declaration:
            return "Shape::Fixed, " + "*".join(re.findall(r"\[(\w+)\]", field.declaration)) + ", 0"
        if field.selector:
            return f"Shape::Value, 0, offsetof({owner}, {field.selector})"
        if "*" not in field.declaration or (field.type == "char" and not length):
            return "Shape::Value, 0, 0"
        if not length:
            return "Shape::Pointer, 0, 0" if field.declaration.count("*") == 1 else None
        if holder not in siblings or siblings[holder].type in ("size_t", "VkDeviceSize"):
            return None
        count = f"offsetof({owner}, {holder})"
        if "*" in siblings[holder].declaration:
            offset = f"offsetof({siblings[holder].type}, {inner})" if inner else "0"
            return f"Shape::CountedElsewhere, {count}, {offset}"
        if field.name in PER_GEOMETRY:
            return f"Shape::PerGeometry, {count}, offsetof({owner}, pInfos)"
        if field.declaration.count("*") > 1 and field.type != "char":
            return f"Shape::Pointers, {count}, 0" if length.endswith(",1") else None
        if field.stride:
            return f"Shape::Strided, {count}, offsetof({owner}, {field.stride})"
        return f"Shape::Counted, {count}, 0"

    def row(self, owner: str, field: Field, fields: list[Field], condition: str, role: str) -> str | None:
        siblings = {sibling.name: sibling for sibling in fields}
        size = f"sizeof({field.type})"
        shape = self.shape_of(owner, field, siblings)
        kind: tuple[str, str] | None
        if field.name == "pNext":
            kind, shape, size = ("Chain", "0"), "Shape::Value, 0, 0", "0"
        elif field.name == "pData" and "descriptorUpdateTemplate" in siblings:
            kind, size = ("TemplateData", "0"), "0"
            shape = f"Shape::Value, 0, offsetof({owner}, descriptorUpdateTemplate)"
        elif field.name in ("objectHandle", "object") and "objectType" in siblings:
            kind = ("AnyHandle" if siblings["objectType"].type == "VkObjectType" else "MarkedHandle", "0")
            shape = f"Shape::Value, 0, offsetof({owner}, objectType)"
        elif field.name == "pDescriptor" and "dataSize" in siblings:
            kind, shape, size = ("Bytes", "0"), f"Shape::Value, 0, offsetof({owner}, dataSize)", "0"
        elif field.type == "char" and "[" in field.declaration:
            kind, shape, size = ("Characters", "0"), "Shape::Value, 0, 0", f"sizeof({owner}::{field.name})"
        elif field.type == "char":
            kind, size = ("Text", "0"), "sizeof(char*)"
        elif ":" in field.declaration or shape is None:
            return None
        else:
            kind = self.kind_of(field)
        if kind is None or shape is None:
            return None
        return (
            f'{{"{field.name}"sv, Kind::{kind[0]}, {kind[1]}, {size}, offsetof({owner}, {field.name}), {shape}, '
            f"Condition::{condition}, Role::{role}, {field.selection or 0}}}"
        )

    def add(self, rows: list[str | None], structure_type: int | None) -> int:
        kept = [row for row in rows if row]
        self.structures.append(f"{{{len(self.members)}, {len(kept)}, {structure_type or 0}}}")
        self.members += kept
        return len(self.structures) - 1

    def structure(self, name: str) -> int:
        if name not in self.structure_indices:
            structure = self.api.structures[name]
            ignorable = any(map(IGNORABLE_BASES.match, structure.extends))
            rows = []
            for field in structure.fields:
                condition = CONDITIONS.get(f"{name}.{field.name}")
                doubtful = ignorable or not field.always_valid or field.is_output
                unsafe = doubtful and "*" in field.declaration and field.name != "pNext" and condition is None
                if field.name not in LEFT_OUT and (not unsafe or name == "VkPushDescriptorSetWithTemplateInfo"):
                    for selection in field.selection.split(","):
                        selected = replace(field, selection=selection)
                        rows.append(self.row(name, selected, structure.fields, condition or "Always", "Input"))
            self.structure_indices[name] = self.add(rows, structure.structure_type)
        return self.structure_indices[name]

    def arguments(self, name: str, command: Command) -> int:
        handles = [field for field in command.fields if self.api.category_of(field.type) == "handle"]
        rows = []
        for field in command.fields:
            role = "Output" if field.is_output else "Input"
            if handles and field is handles[-1]:
                if RELEASES.match(name):
                    role = "Destroyed"
                elif name == "vkResetDescriptorPool":
                    role = "Emptied"
                elif role == "Output":
                    role = "Retrieved" if name.startswith(("vkGet", "vkEnumerate")) else "Created"
            if field.name not in LEFT_OUT:
                rows.append(self.row(f"{name}_arguments", field, command.fields, "Always", role))
        return self.add(rows, None)


def entry_point(index: int, name: str, command: Command) -> str:
    """The arguments as a structure, and the function that the program calls."""
    stored = [re.sub(r"(\w+)\[\w*\]$", r"* \1", field.declaration) for field in command.fields]
    names = ", ".join(field.name for field in command.fields)
    down = f"reinterpret_cast<decltype(&{name}_entry)>(call.next)({names})"
    finish = f"{down};\n  leave(call, 0);"
    if command.result != "void":
        finish = f"const auto answer = {down};\n  leave(call, std::int64_t(answer));\n  return answer;"
    return (
        f"struct {name}_arguments {{ {'; '.join(stored)}; }};\n"
        f"VKAPI_ATTR {command.result} VKAPI_CALL {name}_entry({', '.join(stored)}) {{\n"
        f"  const {name}_arguments arguments{{{names}}};\n"
        f"  const Call call = enter({index}, &arguments);\n  {finish}\n}}"
    )


def table(type_name: str, name: str, rows: list[str]) -> str:
    return f"const {type_name} {name}_rows[] = {{\n" + "".join(f"{row},\n" for row in rows) + "};"


def source(api: Api) -> str:
    tables = Tables(api)
    recorded = sorted((name, command) for name, command in api.commands.items() if is_recorded(name, command))
    results = {"void": "None", "VkResult": "Result"}
    commands = [
        f'{{"{name}"sv, {tables.arguments(name, command)}, Moment::{moment_of(name, command)}, '
        f"Returns::{results.get(command.result, 'Number')}, "
        f"{str(command.fields[0].type in DEVICE_HANDLES).lower()}, "
        f"reinterpret_cast<PFN_vkVoidFunction>(&{name}_entry)}}"
        for name, command in recorded
    ]
    chained = {each.structure_type: name for name, each in reversed(api.structures.items()) if each.is_chained}
    links = [f"{{{number}, {tables.structure(name)}}}" for number, name in sorted(chained.items())]
    descriptors = [str(tables.structure(name)) for name in ("VkDescriptorImageInfo", "VkDescriptorBufferInfo")]
    enumerants: list[str] = []
    enums = []
    for name in tables.enum_indices:
        enums.append(f"{{{len(enumerants)}, {len(api.enums[name])}}}")
        enumerants += [f'{{{value}, "{text}"sv}}' for value, text in sorted(api.enums[name].items())]
    arrays = {
        "members": ("Member", tables.members),
        "structures": ("Structure", tables.structures),
        "links": ("Link", links),
        "enumerants": ("Enumerant", enumerants),
        "enums": ("Enum", enums),
        "commands": ("Command", commands),
        "questions": ("std::string_view", [f'"{one}"sv' for one in sorted(HARMLESS) if one.startswith("vkGet")]),
    }
    lines = [
        '#include "capture/call.hpp"',
        "namespace passproof::capture {\nnamespace {\nusing namespace std::string_view_literals;",
        *(f"using {name} = {stand_in};" for name, stand_in in api.newer_types.items()),
        *(
            f"struct {name} {{ {'; '.join(field.declaration for field in structure.fields)}; }};"
            for name, structure in api.structures.items()
            if structure.is_newer
        ),
        *(entry_point(index, name, command) for index, (name, command) in enumerate(recorded)),
        *(table(type_name, name, rows) for name, (type_name, rows) in arrays.items()),
        "}",
        f"constinit const Schema schema{{{', '.join([f'{name}_rows' for name in arrays] + descriptors)}}};",
        "}",
    ]
    return "\n".join(lines) + "\n"


def main() -> None:
    registry, newer, output = map(Path, sys.argv[1:])
    api = Api(ElementTree.parse(registry).getroot(), newer.read_text(encoding="utf-8"))
    output.write_text(source(api), encoding="utf-8")


if __name__ == "__main__":
    main()
