"""Prints model/vulkan/sync_registry.inc: the stages, access types and pipelines in the <sync> section of a vk.xml.

The output is kept in the repository, since Debian's registry is older than that section, and no verdict may depend
on the headers of a build.
"""

import re
import sys
from xml.etree import ElementTree

from generate_registry import enum_values

MACROS = ["STAGE", "ACCESS", "STAGE_SHORTHAND", "ACCESS_SHORTHAND", "SUPPORT", "PIPELINE"]


def identifier(name: str) -> str:
    """VK_PIPELINE_STAGE_2_TASK_SHADER_BIT_EXT becomes taskShader."""
    words = re.sub(r"^VK_(PIPELINE_STAGE|ACCESS)_2_|_BIT(_[A-Z]+)?$", "", name).lower().split("_")
    word = words[0] + "".join(word.capitalize() for word in words[1:])
    return "allTransfer" if word == "transfer" else word


def union(names: str) -> str:
    return " | ".join(map(identifier, names.split(",")))


def pipeline_rows(pipeline: ElementTree.Element) -> list[str]:
    """A stage with no order but that it precedes another starts a pipeline of its own."""
    ordered = [stage.text or "" for stage in pipeline if stage.get("order") != "None"]
    orders = [ordered] + [
        [stage.text or "", *ordered[ordered.index(stage.attrib["before"]):]]
        for stage in pipeline
        if "before" in stage.attrib
    ]
    return [f"PASSPROOF_PIPELINE({', '.join(map(identifier, order))})" for order in orders if len(order) > 1]


def rows_of(registry: ElementTree.Element) -> list[str]:
    values = {name: value for (_, name), value in enum_values(registry).items()}
    rows: list[str] = []
    for kind in ("stage", "access"):
        for entry in registry.findall(f"sync/sync{kind}"):
            name = entry.attrib["name"]
            own = identifier(name)
            if values[name] != 0:
                rows.append(f'PASSPROOF_{kind.upper()}({own}, "{name}", {values[name].bit_length() - 1}U)')
            for same in entry.findall("syncequivalent"):
                rows.append(f"PASSPROOF_{kind.upper()}_SHORTHAND({own}, {union(same.attrib[kind])})")
            for support in entry.findall("syncsupport[@stage]"):
                rows.append(f"PASSPROOF_SUPPORT({own}, {union(support.attrib['stage'])})")
    for pipeline in registry.findall("sync/syncpipeline"):
        rows += pipeline_rows(pipeline)
    return sorted(dict.fromkeys(rows), key=lambda row: MACROS.index(row[len("PASSPROOF_"):row.index("(")]))


def main() -> None:
    registry = ElementTree.parse(sys.argv[1]).getroot()
    rows = rows_of(registry)
    if not rows:
        sys.exit(f"{sys.argv[1]} has no <sync> section; give a current vk.xml")
    print("// Written by tools/generate_sync.py from vk.xml. Define the macros that you need, and include it.")
    for macro in MACROS:
        print(f"#ifndef PASSPROOF_{macro}\n#define PASSPROOF_{macro}(...)\n#endif")
    print("\n".join(rows))
    for macro in MACROS:
        print(f"#undef PASSPROOF_{macro}")


if __name__ == "__main__":
    main()
