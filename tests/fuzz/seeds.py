"""Writes the fuzzers' first inputs and their dictionary. Usage: seeds.py FOLDER"""

import hashlib
import json
import re
import struct
import sys
import unittest
import zlib
from pathlib import Path
from unittest import mock

ROOT = Path(__file__).resolve().parents[2]
FOLDER = Path(sys.argv[1])


def save(reader, contents):
    contents = contents if isinstance(contents, bytes) else contents.encode()
    (FOLDER / reader).mkdir(parents=True, exist_ok=True)
    (FOLDER / reader / hashlib.sha1(contents).hexdigest()).write_bytes(contents)


def entry(payload, number):
    """Only a plain entry with no checksum stays valid when it is changed."""
    stored, kind, checksum = payload, 1, 0
    if number % 4 == 0:
        stored, kind = zlib.compress(payload), 2
        checksum = zlib.crc32(stored) if number % 8 == 0 else 0
    header = struct.pack("<4I", len(stored), kind, checksum, len(payload))
    return f"{5:024x}{number:016x}".encode() + header + stored


def from_corpus():
    texts = [path.read_text(encoding="utf-8") for path in sorted((ROOT / "corpus").rglob("*.json"))]
    for number, text in enumerate(texts):
        save("json", text.encode(["utf-16", "utf-32-be"][number // 50 % 2] if number % 50 == 0 else "utf-8"))
        if '"commands"' in text or '"renderPasses"' in text:
            continue
        fossilize = f'{{"version": 6, "renderPasses": {{"01": {text}}}}}'
        save("archive", b"\0\0\0\x06" + entry(fossilize.encode() + b" " * 32, number) + entry(b"{}", number + 1))
        if number % 10 == 0:
            save("json", fossilize)
            save("json", f'{{"GraphicsPipelineState": {{"Renderpass": {text}}}}}')
    schema = (ROOT / "formats/passproof.schema.json").read_text(encoding="utf-8")
    words = sorted(set(re.findall(r'"\w{1,60}"', schema + "".join(texts))))
    (FOLDER / "words").write_text("\n".join(map(json.dumps, words)) + "\n", encoding="utf-8")


def from_tests():
    """The first trace that each test of a call builds."""
    sys.path += [str(ROOT / folder) for folder in ("tests/support", "tests/trace", "tools")]

    def write(_, name, contents):
        save("trace", contents)
        raise unittest.SkipTest(name)

    with mock.patch("harness.TestCase.write", write):
        modules = ["calls_test", "events_test", "misuses_test", "pipelines_test", "resources_test"]
        unittest.defaultTestLoader.loadTestsFromNames(modules).run(unittest.TestResult())


from_corpus()
from_tests()
