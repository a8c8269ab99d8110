"""Writes the names, values and formats that passproof needs from vk.xml as C++ table rows."""

import sys
from pathlib import Path
from xml.etree import ElementTree

# The registry's type for each passproof::EnumType; both generations of a flag share one.
TYPES = {
    "VkPipelineStageFlagBits2": "Stage",
    "VkPipelineStageFlagBits": "Stage",
    "VkAccessFlagBits2": "Access",
    "VkAccessFlagBits": "Access",
    "VkDependencyFlagBits": "Dependency",
    "VkImageAspectFlagBits": "Aspect",
    "VkImageLayout": "Layout",
    "VkFormat": "Format",
    "VkAttachmentLoadOp": "LoadOp",
    "VkAttachmentStoreOp": "StoreOp",
    "VkSampleCountFlagBits": "SampleCount",
    "VkAttachmentDescriptionFlagBits": "AttachmentFlag",
    "VkSubpassDescriptionFlagBits": "SubpassFlag",
    "VkRenderPassCreateFlagBits": "RenderPassFlag",
    "VkRenderingFlagBits": "RenderingFlag",
    "VkResolveModeFlagBits": "ResolveMode",
    "VkPipelineBindPoint": "BindPoint",
    "VkImageType": "ImageType",
    "VkImageCreateFlagBits": "ImageFlag",
    "VkRenderingAttachmentFlagBitsKHR": "RenderingAttachmentFlag",
    "VkStructureType": "StructureType",
}
EXTENSION_BASE = 1_000_000_000
EXTENSION_BLOCK = 1000


def value_of(enum: ElementTree.Element, extension_number: str) -> int | None:
    """The number that an <enum> stands for, or None for an alias."""
    if "bitpos" in enum.attrib:
        return 1 << int(enum.attrib["bitpos"])
    if "value" in enum.attrib:
        return int(enum.attrib["value"], 0)
    if "offset" in enum.attrib:
        number = int(enum.get("extnumber", extension_number))
        return EXTENSION_BASE + (number - 1) * EXTENSION_BLOCK + int(enum.attrib["offset"])
    return None


def enum_values(registry: ElementTree.Element) -> dict[tuple[str, str], int]:
    """Every name with its type and value. Aliases come last, so a value's first name is its current one."""
    found = [
        (group.attrib["name"], enum, "0")
        for group in registry.findall("enums")
        for enum in group.findall("enum")
    ]
    for owner in registry.findall("feature") + registry.findall("extensions/extension"):
        if owner.get("supported") != "disabled":
            found += [(enum.get("extends", ""), enum, owner.get("number", "0")) for enum in owner.iter("enum")]
    values: dict[tuple[str, str], int] = {}
    aliases: dict[tuple[str, str], str] = {}
    for type_name, enum, number in found:
        if type_name in TYPES:
            key = (TYPES[type_name], enum.attrib["name"])
            value = value_of(enum, number)
            if value is None:
                aliases[key] = enum.attrib["alias"]
            else:
                values[key] = value
    for (kind, name), target in aliases.items():
        while (kind, target) in aliases:
            target = aliases[kind, target]
        if (kind, target) in values:
            values[kind, name] = values[kind, target]
    return values


def enum_rows(registry: ElementTree.Element) -> list[str]:
    values = enum_values(registry)
    return [f'PASSPROOF_ENUM({kind}, "{name}", {value}ULL)' for (kind, name), value in values.items()]


def format_rows(registry: ElementTree.Element) -> list[str]:
    """The formats that have a depth or a stencil component."""
    rows = []
    for entry in registry.findall("formats/format"):
        components = {component.attrib["name"] for component in entry.findall("component")}
        if components & {"D", "S"}:
            depth, stencil = (str(name in components).lower() for name in "DS")
            rows.append(f"PASSPROOF_DEPTH_STENCIL_FORMAT({entry.attrib['name']}, {depth}, {stencil})")
    return rows


def block_rows(registry: ElementTree.Element) -> list[str]:
    """Each format's texel block: its bytes, its extent, and the bytes of a texel of each plane."""
    formats = {entry.attrib["name"]: entry for entry in registry.findall("formats/format")}
    rows = []
    for name, entry in formats.items():
        planes = [formats[plane.attrib["compatible"]].attrib["blockSize"] for plane in entry.findall("plane")]
        block = f"{entry.attrib['blockSize']}, {entry.get('blockExtent', '1,1,1')}, {{{', '.join(planes)}}}"
        rows.append(f'{{"{name}", {{{block}}}}},')
    return rows


def device_rows(registry: ElementTree.Element) -> list[str]:
    """The names of all features, properties and limits."""
    names = {
        member.findtext("name", "")
        for struct in registry.findall("types/type")
        if struct.get("name", "").startswith("VkPhysicalDevice")
        and any(word in struct.attrib["name"] for word in ("Features", "Properties", "Limits"))
        for member in struct.findall("member")
    }
    return [f'PASSPROOF_DEVICE_MEMBER("{name}")' for name in sorted(names - {"sType", "pNext"})]


def main() -> None:
    source, folder = sys.argv[1:]
    registry = ElementTree.parse(source).getroot()
    tables = {
        "enums": enum_rows(registry),
        "formats": format_rows(registry),
        "blocks": block_rows(registry),
        "device": device_rows(registry),
        "vendors": [f'PASSPROOF_VENDOR("{tag.attrib["name"]}")' for tag in registry.findall("tags/tag")],
    }
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        Path(folder, f"vulkan_{name}.inc").write_text("\n".join(rows) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
