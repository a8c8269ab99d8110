"""Reads vk.xml, and the additions in capture/newer_vulkan.txt."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from generate_registry import value_of


@dataclass
class Field:
    """A member of a structure, or a parameter of a command."""

    declaration: str
    type: str
    name: str
    length: str = ""
    stride: str = ""
    always_valid: bool = True
    selector: str = ""  # Of a member that is a union: the sibling that says which of its members counts.
    selection: str = ""  # Of a union's member: the values of that sibling.

    @property
    def is_output(self) -> bool:
        return "*" in self.declaration and not self.declaration.startswith("const ")


@dataclass
class Structure:
    fields: list[Field]
    structure_type: int | None = None
    extends: list[str] = field(default_factory=list)
    is_chained: bool = False
    is_newer: bool = False


@dataclass
class Command:
    result: str
    fields: list[Field]


def for_vulkan(parent: Element, path: str) -> list[Element]:
    """Later registries also describe Vulkan SC."""
    return [found for found in parent.findall(path) if "vulkan" in found.get("api", "vulkan").split(",")]


def name_of(entry: Element) -> str:
    return entry.get("name", "") or entry.findtext("name", "") or entry.findtext("proto/name", "")


def field_of(element: Element) -> Field:
    text = (element.text or "") + "".join(
        ("" if child.tag == "comment" else child.text or "") + (child.tail or "") for child in element
    )
    return Field(
        " ".join(text.split()),
        element.findtext("type", ""),
        element.findtext("name", ""),
        element.get("len", ""),
        element.get("stride", ""),
        element.get("noautovalidity") != "true",
        element.get("selector", ""),
        element.get("selection", ""),
    )


def fields_of(text: str) -> list[Field]:
    found = re.findall(r"((?:const )?(\w+)\** (\w+))(?:\[(\w+)\])?", text)
    return [Field(declaration, type_name, name, length) for declaration, type_name, name, length in found]


class Api:
    """What vulkan_core.h declares, or else the headers of each platform for which `includes` holds."""

    def __init__(self, registry: Element, newer: str,
                 includes: Callable[[str], bool] = lambda name: not name) -> None:
        owners = for_vulkan(registry, "feature") + [
            extension
            for extension in registry.findall("extensions/extension")
            if "vulkan" in extension.attrib["supported"].split(",") and includes(extension.get("platform", ""))
        ]
        required = [
            (item, owner.get("number", "0"))
            for owner in owners
            for block in for_vulkan(owner, "require")
            for item in for_vulkan(block, "*")
        ]
        types = {name_of(entry): entry for entry in for_vulkan(registry, "types/type")}
        self.aliases = {name: entry.attrib["alias"] for name, entry in types.items() if "alias" in entry.attrib}
        self.categories = {name: entry.get("category", "") for name, entry in types.items()}
        self.object_types = {name: entry.get("objtypeenum", "") for name, entry in types.items()}
        self.enums: dict[str, dict[int, str]] = {}
        self.structures: dict[str, Structure] = {}
        self.commands: dict[str, Command] = {}
        self.newer_types: dict[str, str] = {}  # Each with the C++ type that stands in for it.
        self.constants: dict[str, dict[str, int]] = {}  # By enum: each name, with the aliases last.
        self.command_aliases: dict[str, str] = {}
        self.newer_commands: set[str] = set()
        declared = {item.get("name", "") for item, _ in required}
        self._read_enums(registry, required)
        self._read_structures(types, {self.resolve(name) for name in declared})
        self._read_commands(registry, declared)
        self._read_newer(newer, declared)

    def resolve(self, name: str) -> str:
        return self.resolve(self.aliases[name]) if name in self.aliases else name

    def category_of(self, name: str) -> str:
        return self.categories.get(self.resolve(name), "")

    def _read_enums(self, registry: Element, required: list[tuple[Element, str]]) -> None:
        groups = [group for group in registry.findall("enums") if group.get("type") in ("enum", "bitmask")]
        self.enums = {group.attrib["name"]: {} for group in groups if group.get("bitwidth") != "64"}
        found = [(group.attrib["name"], enum, "0") for group in groups for enum in for_vulkan(group, "enum")]
        found += [(item.get("extends", ""), item, number) for item, number in required]
        self.constants = {group.attrib["name"]: {} for group in groups}
        found = [(type_name, enum, number) for type_name, enum, number in found if type_name in self.constants]
        for type_name, enum, number in found:
            if (value := value_of(enum, number)) is not None:
                value = -value if "dir" in enum.attrib else value
                self.constants[type_name][enum.attrib["name"]] = value
                self.enums.get(type_name, {}).setdefault(value, enum.attrib["name"])
        targets = {enum.attrib["name"]: enum.attrib["alias"] for _, enum, _ in found if "alias" in enum.attrib}
        for type_name, enum, _ in found:
            target = enum.attrib["name"]
            while target in targets:
                target = targets[target]
            if target in self.constants[type_name]:
                self.constants[type_name].setdefault(enum.attrib["name"], self.constants[type_name][target])

    def _read_structures(self, types: dict[str, Element], declared: set[str]) -> None:
        numbers = {name: value for value, name in self.enums["VkStructureType"].items()}
        for name, entry in types.items():
            members = for_vulkan(entry, "member")
            if entry.get("category") in ("struct", "union") and members:
                extends = [self.resolve(base) for base in entry.get("structextends", "").split(",") if base]
                number = numbers.get(members[0].get("values", ""))
                is_chained = bool(extends) and name in declared and number is not None
                self.structures[name] = Structure(list(map(field_of, members)), number, extends, is_chained)

    def _read_commands(self, registry: Element, declared: set[str]) -> None:
        entries = {name_of(entry): entry for entry in for_vulkan(registry, "commands/command")}
        for name, entry in entries.items():
            while "alias" in entry.attrib:
                entry = entries[entry.attrib["alias"]]
            if name in declared:
                self.command_aliases[name] = name_of(entry)
                parameters = [field_of(parameter) for parameter in for_vulkan(entry, "param")]
                self.commands[name] = Command(entry.findtext("proto/type", ""), parameters)

    def _read_newer(self, text: str, declared: set[str]) -> None:
        for line in re.sub(r"\n +", " ", text).splitlines():
            head, _, body = line.partition(":")
            match head.split():
                case ["enum", type_name, name, value]:
                    if type_name not in declared:
                        self.newer_types[type_name] = "std::int32_t"
                    self.enums.setdefault(type_name, {}).setdefault(int(value), name)
                case ["flags", name, stand_in] if name not in declared:
                    self.newer_types[name], self.categories[name] = stand_in, "bitmask"
                case ["handle", name, value] if name not in declared:
                    self.newer_types[name] = "VkBuffer"  # Any handle that is not dispatchable.
                    self.categories[name], self.object_types[name] = "handle", value
                case ["struct", name, type_name, value] if name not in declared:
                    self.structures.pop(name, None)  # A provisional form. The new one follows what it refers to.
                    self.enums["VkStructureType"].setdefault(int(value), type_name)
                    fields = fields_of("VkStructureType sType, const void* pNext," + body)
                    self.structures[name] = Structure(fields, int(value), [], is_chained=True, is_newer=True)
                case ["void" | "VkResult" | "uint64_t" as result, *names]:
                    self.newer_commands.update(names)
                    for name in names:
                        self.commands.setdefault(name, Command(result, fields_of(body)))
