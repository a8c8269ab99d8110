"""Turns trace/vulkan_support.tsv into the trace reader's tables, or into its page of the docs.

Usage: generate_support.py VK_XML OUTPUT.cpp
       generate_support.py > docs/vulkan.md

The tables are described in trace/decode/support.hpp.
"""

import csv
import re
import sys
import textwrap
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from generate_registry import TYPES
from vulkan_api import Api, Field

ROOT = Path(__file__).resolve().parent.parent
TABLE = ROOT / "trace/vulkan_support.tsv"
NEWER = ROOT / "capture/newer_vulkan.txt"
SUPPORT = {"followed": "Followed", "no bearing": "NoBearing", "partly": "Partly", "unknown": "Unknown"}

# The specification ignores these at times, and a program may then leave anything in them. An image comes to a
# descriptor's layout only by a call that names it too.
IGNORED = (
    "VkDescriptorImageInfo.imageLayout",
    "VkAttachmentReference2.aspectMask",
    "VkDescriptorUpdateTemplateCreateInfo.pipelineBindPoint",
)
# The object that a call changes, as another call's is the one that it creates.
CHANGED = re.compile(
    r"(vkBind\w+Memory\w*|VkBind\w+MemoryInfo)\.(image|buffer|videoSession)"
    r"|Vk(Write|Copy)DescriptorSet\.dstSet|vkUpdateDescriptorSetWithTemplate\.descriptorSet"
)
# These put no object to work.
USES_NOTHING = re.compile(r"vk(Destroy|Free|Reset|Map|Unmap|Invalidate|Get\w+Requirements)")
# What a template's data is recorded as.
TEMPLATE_DATA = {
    "imageInfos": "VkDescriptorImageInfo",
    "bufferInfos": "VkDescriptorBufferInfo",
    "bufferViews": "VkBufferView",
    "accelStructViews": "VkAccelerationStructureKHR",
}


@dataclass(frozen=True)
class Row:
    group: str  # "command", "structure", or the type of a flag or enumerant.
    name: str
    value: int
    support: str
    other_names: tuple[str, ...]  # A structure's are those of its sType.
    note: str

    @property
    def is_read(self) -> bool:
        return self.support in ("followed", "partly")


def read_table() -> list[Row]:
    with TABLE.open(encoding="utf-8", newline="") as file:
        return [
            Row(one["group"], one["name"], int(one["value"] or "0", 0), one["support"],
                tuple(one["other names"].split()), one["note"])
            for one in csv.DictReader(file, delimiter="\t", restval="", quoting=csv.QUOTE_NONE)
        ]


def group_key(type_name: str) -> str:
    """The same for a type of flags and its bits, before and after a promotion."""
    return re.sub(r"(KHR|EXT)$", "", type_name.replace("Flags", "FlagBits"))


def read_api(registry: Path) -> Api:
    """Provisional extensions change, so a registry's form of one says nothing of a trace's."""
    root = ElementTree.parse(registry).getroot()
    return Api(root, NEWER.read_text(encoding="utf-8"), lambda platform: platform != "provisional")


@dataclass(frozen=True)
class Member:
    name: str
    kind: str  # A support::Member::Kind.
    target: "Shape | str"  # A shape, the key of a group, or a type of handle.

    def leads_to(self, *kinds: str) -> bool:
        inner = () if isinstance(self.target, str) else self.target
        return self.kind in kinds or any(member.leads_to(*kinds) for member in inner)

    @property
    def is_checked(self) -> bool:
        return self.leads_to("Chain", "Value")


Shape = tuple[Member, ...]
CHAIN = Member("pNext", "Chain", "")


class Shapes:
    """Where the arguments of each call hold chains, flags, enumerants and handles."""

    def __init__(self, api: Api, rows: list[Row]) -> None:
        self.api = api
        self.enums = {group_key(row.group) for row in rows if "FlagBits" not in row.group}
        self.chained = {each.structure_type: name for name, each in api.structures.items() if each.is_chained}
        self.visited: dict[str, Shape] = {}
        self.flags: set[str] = set()

    def of_row(self, row: Row) -> Shape | None:
        """None if the registry lacks it."""
        if row.group == "structure":
            name = self.chained.get(row.value)
            return (CHAIN,) if row.support == "unknown" else self.of_structure(name) if name else None
        if row.group != "command" or not row.is_read:
            return ()
        names = [name for name in (row.name, *row.other_names) if name in self.api.commands]
        if not names:
            return None
        shape = self.of_fields(row.name, self.api.commands[names[0]].fields)
        return tuple(member for member in shape if member.is_checked or not USES_NOTHING.match(row.name))

    def of_structure(self, name: str) -> Shape:
        if name not in self.visited:
            self.visited[name] = self.of_fields(name, self.api.structures[name].fields)
        return self.visited[name]

    def of_fields(self, owner: str, fields: list[Field]) -> Shape:
        has_template = any(field.name == "descriptorUpdateTemplate" for field in fields)
        found = [
            self.template_data() if has_template and field.name == "pData" else self.member(owner, field)
            for field in fields
        ]
        return tuple(sorted((member for member in found if member), key=lambda member: not member.is_checked))

    def template_data(self) -> Member:
        fields = [Field("", type_name, name) for name, type_name in TEMPLATE_DATA.items()]
        return Member("pData", "Structure", self.of_fields("", fields))

    def member(self, owner: str, field: Field) -> Member | None:
        name, place = self.api.resolve(field.type), f"{owner}.{field.name}"
        category = self.api.category_of(name)
        if field.name == "pNext":
            return CHAIN
        if place in IGNORED or name in ("VkInstance", "VkPhysicalDevice"):
            return None
        if category == "handle" and (field.is_output or name != "VkDevice"):
            return Member(field.name, "Subject" if field.is_output or CHANGED.fullmatch(place) else "Used", name)
        if field.is_output:
            return None
        if category == "bitmask" or "FlagBits" in name:
            self.flags.add(group_key(name))
            return Member(field.name, "Value", group_key(name))
        if group_key(name) in self.enums:
            return Member(field.name, "Value", group_key(name))
        shape = self.of_structure(name) if name in self.api.structures else ()
        return Member(field.name, "Structure", shape) if shape else None


class Source:
    def __init__(self, api: Api, rows: list[Row]) -> None:
        self.api = api
        self.shapes = Shapes(api, rows)
        self.rows = {row: self.shapes.of_row(row) for row in rows}
        self.groups = {group_key(row.group): row.group for row in rows}
        self.groups |= {key: key for key in sorted(self.shapes.flags - set(self.groups))}
        self.indices = {key: index for index, key in enumerate(self.groups)}
        self.handles = {"VkDevice": 0, "VkDescriptorSet": 1}
        self.members: list[str] = []
        self.placed: dict[Shape, str] = {}

    def shape(self, shape: Shape) -> str:
        if shape not in self.placed:
            members = [f'{{"{member.name}"sv, Kind::{member.kind}, {self.target(member)}}}' for member in shape]
            checked = sum(member.is_checked for member in shape)
            self.placed[shape] = f"{{{len(self.members)}, {checked}, {len(shape)}}}"
            self.members += members
        return self.placed[shape]

    def target(self, member: Member) -> str:
        if not isinstance(member.target, str):
            return f"0, {self.shape(member.target)}"
        if member.kind in ("Used", "Subject"):
            return f"{self.handles.setdefault(member.target, len(self.handles))}, {{}}"
        return f"{self.indices.get(member.target, 0)}, {{}}"

    def spellings(self, row: Row) -> list[str]:
        shape = self.rows[row]
        if shape is None:
            shape = (CHAIN,) if row.group == "structure" else ()
        names = row.other_names if row.group == "structure" else (row.name, *row.other_names)
        has_subject = any(member.leads_to("Subject") for member in shape) and not row.name.startswith("vkCmd")
        traits = f"{has_subject}, {not self.api.newer_commands.isdisjoint(names)}".lower()
        return [
            f'{{"{name}"sv, {row.value}U, Support::{SUPPORT[row.support]}, {self.shape(shape)}, {traits}}}'
            for name in names
        ]

    def text(self) -> str:
        types = {group_key(name): f"EnumType::{kind}" for name, kind in TYPES.items()}
        spelled: dict[str, list[str]] = {key: [] for key in self.groups}
        harmless = dict.fromkeys(self.groups, 0)
        for row in self.rows:
            key = group_key(row.group)
            spelled[key] += self.spellings(row)
            if "FlagBits" in key and row.support != "unknown" and row.value.bit_count() == 1:
                harmless[key] |= row.value
        for first in ("VkPipelineStageFlagBits", "VkAccessFlagBits"):  # Both generations number their bits alike.
            harmless[first] |= harmless[first + "2"]
        rows: list[str] = []
        groups = []
        for key, name in self.groups.items():
            groups.append(f'{{"{name}"sv, {{rows + {len(rows)}, {len(spelled[key])}}}, '
                          f'{str("FlagBits" in key).lower()}, {harmless[key]}U, {types.get(key, "{}")}}}')
            rows += spelled[key]
        arrays = {"Row rows": rows, "Group groups": groups, "Member members": self.members}
        return "\n".join([
            '#include "trace/decode/support.hpp"',
            "namespace passproof::trace::support {\nnamespace {",
            "using namespace std::string_view_literals;\nusing Kind = Member::Kind;",
            *(f"const {name}[] = {{\n" + ",\n".join(items) + "};" for name, items in arrays.items()),
            "}",
            f"constinit const Table table{{groups, members, groups[{self.indices['command']}], "
            f"groups[{self.indices['structure']}]}};",
            "}\n",
        ])


INTRODUCTION = """\
# What is followed of Vulkan

This page is made from [the table](../trace/vulkan_support.tsv) that passproof consults while it reads a
[trace](traces.md). The table has every command, every structure that extends one which passproof reads, every flag
of those, and the enumerants that matter.

- **Followed**: the accesses or the order that it makes are part of the proof.
- **No bearing**: it touches no memory and orders no work, or it takes effect only through something unknown.
- **Unknown**: it is named in the result, and rules out `race-free`.

**Whatever this page lacks is newer than the table, and is unknown too.** What is unknown about an object counts
only once a command uses that object, or one that was made from it. A driver's answers to a program's
questions change nothing that the device does, so they may hold any structure. Older names count as well.
"""


def page(rows: list[Row]) -> str:
    titles = {"command": "Commands", "structure": "Structures"}
    headings = {"Unknown": ("unknown", "partly"), "Followed": ("followed",), "No bearing": ("no bearing",)}
    parts = [INTRODUCTION]
    for group in dict.fromkeys(row.group for row in rows):
        parts.append(f"## {titles.get(group, group)}\n")
        own = [row for row in rows if row.group == group]
        for heading, supports in headings.items():
            if names := [f"`{row.name}`" for row in own if row.support in supports]:
                text = f"**{heading}:** {', '.join(names)}."
                parts.append(textwrap.fill(text, 120, break_long_words=False) + "\n")
        notes = {note: [row.name for row in own if row.note == note] for note in (row.note for row in own) if note}
        if notes:
            lines = (f"- {', '.join(f'`{name}`' for name in names)}: {note}" for note, names in notes.items())
            parts.append("".join(textwrap.fill(line, 120, subsequent_indent="  ") + "\n" for line in lines))
    return "\n".join(parts)


def main() -> None:
    if len(sys.argv) == 1:
        sys.stdout.write(page(read_table()))
        return
    registry, output = map(Path, sys.argv[1:])
    output.write_text(Source(read_api(registry), read_table()).text(), encoding="utf-8")


if __name__ == "__main__":
    main()
