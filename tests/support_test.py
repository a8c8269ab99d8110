"""trace/vulkan_support.tsv has a row for all of Vulkan that a trace's reader can meet, and the docs list them.

It is held against the build's own vk.xml, and against each that PASSPROOF_TEST_REGISTRIES names, between colons.
"""
import os
import re
import unittest
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

from generate_support import CHAIN, NEWER, ROOT, SUPPORT, Shapes, group_key, page, read_api, read_table
from vulkan_api import Api

ROWS = read_table()
OWN = Path(os.environ["VULKAN_REGISTRY"])
CURRENT = [Path(path) for path in os.environ.get("PASSPROOF_TEST_REGISTRIES", "").split(":") if path]


def whole_api(registry):
    return Api(ElementTree.parse(registry).getroot(), "", lambda platform: True)


def missing_rows(api, rows):
    """Each as the start of the row to add."""
    known = {(group_key(row.group), name, row.value) for row in rows for name in (row.name, *row.other_names)}
    wanted = [("command", name, 0) for name in api.commands]
    shapes = Shapes(api, rows)
    for row in rows:
        if row.group == "command":
            shapes.of_row(row)
    structures = {row.value: row for row in rows if row.group == "structure"}
    extensions = {}
    while more := {name: each.structure_type for name, each in api.structures.items()
                   if each.is_chained and name not in extensions
                   and not shapes.visited.keys().isdisjoint(each.extends)}:
        extensions |= more
        for number in structures.keys() & more.values():
            shapes.of_row(structures[number])
    numbers = set(extensions.values())
    wanted += [("structure", name, value) for name, value in api.constants["VkStructureType"].items()
               if value in numbers]
    wanted += [(group, name, value) for group, values in api.constants.items() for name, value in values.items()
               if group_key(group) in shapes.flags | shapes.enums and "RESERVED" not in name]
    return [(group, name, value) for group, name, value in wanted if (group_key(group), name, value) not in known]


def without_chain(shape):
    return None if shape in (None, (), (CHAIN,)) else shape


def plain(shape):
    """The types of handles are left out, since promotions rename them."""
    return shape and {one.name: plain(one.target) if one.kind == "Structure" else (one.kind, group_key(one.target))
                      for one in shape}


class Table(unittest.TestCase):
    maxDiff = None

    def current(self):
        if not CURRENT:
            self.skipTest("PASSPROOF_TEST_REGISTRIES names no current vk.xml")
        return CURRENT

    def test_rows_are_well_formed(self):
        self.assertLessEqual({row.support for row in ROWS}, set(SUPPORT))
        self.assertEqual([row for row in ROWS if row.support == "partly" and row.group != "command"], [])
        names = Counter((row.group, name) for row in ROWS for name in (row.name, *row.other_names))
        self.assertEqual([name for name, count in names.items() if count > 1], [])

    def test_the_builds_registry_has_nothing_that_the_table_lacks(self):
        api = Api(ElementTree.parse(OWN).getroot(), "", lambda platform: platform != "provisional")
        self.assertEqual(missing_rows(api, ROWS), [])

    def test_the_current_registry_has_nothing_that_the_table_lacks(self):
        for registry in self.current():
            self.assertEqual(missing_rows(whole_api(registry), ROWS), [], registry)

    def test_a_row_that_is_taken_out_is_missed(self):
        api = read_api(OWN)
        for name in ("vkCmdDraw", "VkSampleLocationsInfoEXT", "VK_IMAGE_CREATE_ALIAS_BIT", "VK_FILTER_LINEAR"):
            value = next(row.value for row in ROWS if row.name == name)
            missing = missing_rows(api, [row for row in ROWS if row.name != name])
            self.assertIn(value, [one[2] for one in missing], name)

    def test_this_build_finds_every_flag_and_handle_that_a_current_one_does(self):
        """If not, capture/newer_vulkan.txt lacks an entry."""
        own = Shapes(read_api(OWN), ROWS)
        for registry in self.current():
            current = Shapes(read_api(registry), ROWS)
            pairs = {row.name: [plain(without_chain(each.of_row(row))) for each in (own, current)] for row in ROWS}
            self.assertEqual({name: pair for name, pair in pairs.items() if pair[1] and pair[0] != pair[1]}, {})

    def test_the_newer_entries_are_laid_out_as_in_the_current_registry(self):
        newer = Api(ElementTree.fromstring('<registry><enums name="VkStructureType" type="enum"/></registry>'),
                    NEWER.read_text(encoding="utf-8"))
        for registry in self.current():
            api = whole_api(registry)

            def layout(fields):
                return [(one.name, re.sub("StdVideo.*", "void", api.resolve(one.type)), one.declaration.count("*"),
                         one.length.removesuffix("null-terminated")) for one in fields]

            for ours, theirs in ((newer.structures, api.structures), (newer.commands, api.commands)):
                for name in ours.keys() & theirs.keys():
                    self.assertEqual(layout(ours[name].fields), layout(theirs[name].fields), name)
            for name in newer.structures.keys() & api.structures.keys():
                self.assertEqual(newer.structures[name].structure_type, api.structures[name].structure_type, name)

    def test_the_page_is_current(self):
        self.assertTrue((ROOT / "docs/vulkan.md").read_text(encoding="utf-8") == page(ROWS),
                        "run: python3 -B tools/generate_support.py > docs/vulkan.md")


if __name__ == "__main__":
    unittest.main(verbosity=2)
