"""Reads the rules in model/rulebook, and writes their catalog or the page docs/rules.md.

generate_rules.py FOLDER writes the catalog there; with no argument it prints the page.
"""

import re
import sys
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

RULEBOOK = Path(__file__).resolve().parent.parent / "model/rulebook"
# In the order in which they are read.
BOOKS = ["race", "loads_and_stores", "draws", "transitions", "commands", "conflicts", "implicit_order",
         "dependencies", "queues", "third_access", "objects"]
CHAPTERS = {
    "synchronization": "chapters/synchronization",
    "VkImageMemoryBarrier": "chapters/synchronization",
    "vkCmdSetEvent": "chapters/synchronization",
    "vkCmdWaitEvents": "chapters/synchronization",
    "vkQueuePresentKHR": "chapters/VK_KHR_surface/wsi",
    "primsrast": "chapters/primsrast",
    "resources": "chapters/resources",
    "fragops": "chapters/fragops",
    "clears": "chapters/clears",
    "vertexpostproc": "chapters/vertexpostproc",
    "memory-model": "appendices/memorymodel",
    "memory": "chapters/memory",
    "fundamentals": "chapters/fundamentals",
    "commandbuffers": "chapters/cmdbuffers",
    "wsi": "chapters/VK_KHR_surface/wsi",
    "": "chapters/renderpass",
}

TEXT = r'((?:"(?:[^"\\]|\\.)*"\s*)+)'
RULE = re.compile(r"^  (?:RULE\(|REQUIREMENT\(|RULE_GIVING\(\s*[\w:]+,)\s*(\w+),\s*\([^()]*\),\s*"
                  rf'"([\w-]+)",\s*{TEXT}\)\s*\{{(.*?)^  \}}', re.M | re.S)
PROSE = re.compile(r"(?:^ *//:.*\n)+", re.M)


@dataclass
class Rule:
    identifier: str
    anchor: str
    sentence: str
    condition: str

    @property
    def name(self) -> str:
        return words(self.identifier, "-")

    @property
    def proviso(self) -> str:
        found = re.search(rf"PROVIDED\(\s*{TEXT}", self.condition)
        return joined(found[1]) if found else ""


def words(identifier: str, between: str) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", between, identifier).lower()


def joined(literals: str) -> str:
    return "".join(re.findall(r'"((?:[^"\\]|\\.)*)"', literals))


def parts() -> Iterator[Rule | str]:
    """The rules and the prose between them."""
    unlisted = [path.stem for path in RULEBOOK.glob("*.hpp") if path.stem not in BOOKS and RULE.search(read(path))]
    if unlisted:
        sys.exit(f"add {', '.join(unlisted)} to BOOKS in {__file__}")
    for book in BOOKS:
        source = read(RULEBOOK / f"{book}.hpp")
        rules = list(RULE.finditer(source))
        if len(rules) != len(re.findall(r"^ *(?:RULE|RULE_GIVING|REQUIREMENT)\(", source, re.M)):
            sys.exit(f"model/rulebook/{book}.hpp has a rule that is not written as book.hpp says")
        for found in sorted(rules + list(PROSE.finditer(source)), key=lambda one: one.start()):
            if found.re is RULE:
                yield Rule(found[1], found[2], joined(found[3]), found[4])
            else:
                yield re.sub(r"^ *//: ?", "", found[0], flags=re.M).strip()


def read(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def write_catalog(folder: Path) -> None:
    rules = [part for part in parts() if isinstance(part, Rule)]
    tables = {
        "rule_names.inc": [f"{rule.identifier}," for rule in rules],
        "rules.inc": [f'{{Rule::{rule.identifier}, "{rule.name}", "{rule.anchor}", "{rule.sentence}", '
                      f'"{rule.proviso}"}},' for rule in rules],
        "chapters.inc": [f'{{"{prefix}", "{page}"}},' for prefix, page in CHAPTERS.items()],
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        text = "\n".join(rows) + "\n"
        # Nearly every source includes the names.
        if not (folder / name).exists() or read(folder / name) != text:
            (folder / name).write_text(text, encoding="utf-8")


def table_of(condition: str) -> list[str]:
    heading = re.search(r"//(\|.*)", condition)
    if not heading:
        return []
    titles = [title.strip() for title in heading[1].strip("| ").split("|")]
    rows = [titles, ["---"] * len(titles)]
    for row in re.findall(r"^ *\{(.*)\},$", condition, re.M):
        cells = [re.findall(r"\w+", cell) for cell in re.findall(r"\{[^}]*\}|\w[^,]*", row)]
        plain = [title in ("aspect", "to", "of the") for title in titles]
        rows.append([", ".join(word.lower() if is_plain else f"`{words(word, '_').upper()}`" for word in cell)
                     for cell, is_plain in zip(cells, plain, strict=True)])
    return [""] + [f"  | {' | '.join(row)} |" for row in rows] + [""]


def entry_of(rule: Rule) -> list[str]:
    chapter = next(page for prefix, page in CHAPTERS.items() if rule.anchor.startswith(prefix))
    text = rule.sentence + (f" This holds only if {rule.proviso}." if rule.proviso else "")
    text = re.sub(r"\b(?!D\b)[A-Z0-9]*[A-Z]{2}[A-Z0-9_]+\b|\b2D_\w+", r"`\g<0>`", text)
    link = f"- [{rule.name}](https://docs.vulkan.org/spec/latest/{chapter}.html#{rule.anchor}):"
    return [link, *textwrap.wrap(text, 118, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False),
            *table_of(rule.condition)]


def page() -> str:
    lines = ["<!-- Written by tools/generate_rules.py from model/rulebook. -->"]
    for part in parts():
        lines += entry_of(part) if isinstance(part, Rule) else ["", part, ""]
    return re.sub(r"\n{3,}", "\n\n", "\n".join(lines)).strip() + "\n"


if __name__ == "__main__":
    if len(sys.argv) > 1:
        write_catalog(Path(sys.argv[1]))
    else:
        sys.stdout.buffer.write(page().encode())
