"""model/vulkan/sync_registry.inc has every stage and access type of the vk.xml that the build uses."""
import os
import re
import unittest
from pathlib import Path
from xml.etree import ElementTree

from generate_registry import enum_values

ROOT = Path(__file__).resolve().parent.parent
TABLE = (ROOT / "model/vulkan/sync_registry.inc").read_text(encoding="utf-8")


class Registry(unittest.TestCase):
    def test_no_bit_is_forgotten(self):
        values = enum_values(ElementTree.parse(os.environ["VULKAN_REGISTRY"]).getroot())
        for kind in ("Stage", "Access"):
            known = {1 << int(bit) for bit in re.findall(rf"^PASSPROOF_{kind.upper()}\(.*, (\d+)U\)", TABLE, re.M)}
            bits = {name: value for (of, name), value in values.items() if of == kind and value != 0}
            self.assertGreater(len(bits), 30)
            self.assertEqual([name for name, value in bits.items() if value not in known], [],
                             "run tools/generate_sync.py on a current vk.xml")


if __name__ == "__main__":
    unittest.main()
