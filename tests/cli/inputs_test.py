"""Status 0 means that all was checked, and what is passed over is told."""

import bz2
import gzip
import io
import json
import os
import tarfile
import unittest

from harness import FREE, RACY, ROOT, TestCase, results, run

FOREIGN = {
    "package.json": {"name": "game", "version": "1.0.0", "dependencies": {"left-pad": "1"}},
    "compile_commands.json": [{"directory": "/", "command": "cc a.c", "file": "a.c"}],
    "model.json": {"asset": {"version": "2.0"}, "images": [{"uri": "a.png"}], "buffers": [{"byteLength": 4}]},
    "mail.json": {"subject": "hello", "attachments": [{"name": "a.png"}]},
    "words.json": {"header": {"title": "Game"}, "footer": {}},
    "words.json.gz": gzip.compress(b'{"header": {"title": "Game"}, "footer": {}}'),
    "log.jsonl": '{"level": "info"}\n{"level": "error"}\n',
    "none.json": [],
    "schema.json": (ROOT / "formats/passproof.schema.json").read_bytes(),
    "accepted.json": {"passproofBaseline": 1, "races": []},
}
BROKEN = [
    "",
    '{"subpasses": [{}',
    '{"name": "x"} oops',
    {"pSubpases": [{}]},
    {"pasproof": 1},
    {"passproof": 1, "commands": []},
    {"commands": []},
    {"images": {"a": {"format": "R8_UNORM"}}},
    {"comands": [{"cmd": "waitIdle"}]},
    {"steps": [{"cmd": "draw"}]},
    {"attachments": [{"format": "R8_UNORM"}]},
    {"pass": {"subpasses": [{}]}},
    [{"subpases": [{}]}],
    {"$schema": "passproof.schema.json"},
    '{"header": {"passproof-capture": 99}}\n',
]


def tar_of(name):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        archive.add(RACY, name)
    return packed.getvalue()


class Folders(TestCase):
    def place(self, name, source):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        return self.write(name, source.read_bytes())

    def checked(self, *arguments):
        return [os.path.normpath(result["file"]) for result in results(*arguments, cwd=self.folder)]

    def test_links_to_folders_are_followed_once(self):
        self.place("tree/z/free.json", FREE)
        self.place("elsewhere/racy.json", RACY)
        for name, target in (("a", "z"), ("linked", "../elsewhere"), ("twice", "linked"), ("z/loop", "..")):
            (self.folder / "tree" / name).symlink_to(target)
        self.assertEqual(self.checked("tree"), ["tree/z/free.json", "tree/linked/racy.json"])

    def test_what_may_be_an_input_gets_a_warning(self):
        makers = {
            "dangling": lambda path: path.symlink_to("absent"),
            "loop": lambda path: path.symlink_to("loop"),
            "above": lambda path: path.symlink_to("/"),
            "pipe.json": os.mkfifo,
            "pass.json5": lambda path: path.write_bytes(RACY.read_bytes()),
            "pass.gz": lambda path: path.write_bytes(gzip.compress(RACY.read_bytes())),
            "pass.json.bz2": lambda path: path.write_bytes(bz2.compress(RACY.read_bytes())),
            "traces.tgz": lambda path: path.write_bytes(tar_of("game.jsonl")),
        }
        self.write("sources.tgz", tar_of("package.json"))
        self.place("free.json", FREE)
        self.write("notes.txt", "nothing to see")
        self.assertEqual(run("check", "--strict", self.folder).stderr, "")
        for name, make in makers.items():
            with self.subTest(name):
                make(self.folder / name)
                done = run("check", self.folder)
                self.assertEqual(done.returncode, 0)
                self.assertIn(f"{name}: warning", done.stderr)
                self.assertEqual(run("check", "--strict", self.folder).returncode, 2)
                self.assertEqual(run("check", "--strict", "--exclude", name, self.folder).returncode, 0)
                (self.folder / name).unlink()

    def test_an_empty_folder_beside_an_input(self):
        self.assertIn("warning", run("check", self.folder, FREE).stderr)
        self.assertEqual(run("check", "--strict", self.folder, FREE).returncode, 2)

    def test_a_folder_that_cannot_be_searched_is_an_error(self):
        if os.geteuid() == 0:
            self.skipTest("root may search any folder")
        self.place("free.json", FREE)
        closed = self.place("closed/inner/racy.json", RACY).parents[1]
        self.addCleanup(closed.chmod, 0o700)
        for mode in (0, 0o400):
            closed.chmod(mode)
            self.assertEqual(run("check", self.folder).returncode, 2)

    def test_hidden_inputs_are_named_and_endings_have_any_case(self):
        self.place("FREE.JSON", FREE)
        self.place(".old/racy.json", RACY)
        self.write(".gitignore", "build")
        done = run("check", self.folder)
        self.assertEqual(done.returncode, 0)
        self.assertRegex(done.stderr, r"hidden: \S*/\.old\n")

    def test_exclude(self):
        for name in ("a.json", "build/a.json", "src/build/b.json"):
            self.place(name, FREE)
        for pattern, left in [("build", ["a.json"]), ("build/", ["a.json"]), ("**/build/**", ["a.json"]),
                              ("./build", ["a.json", "src/build/b.json"]), ("a.*", ["src/build/b.json"]),
                              ("src/*.json", ["a.json", "build/a.json"])]:
            with self.subTest(pattern):
                self.assertEqual(self.checked("--exclude", pattern, "."), left)
        self.assertEqual(self.checked("--exclude", "src/build", "src", "--exclude", "a.json", "a.json"),
                         ["a.json"])
        done = run("check", "--exclude", "*.json", self.folder)
        self.assertEqual(done.returncode, 2)
        self.assertIn("nothing to check", done.stderr)

    def test_json_of_another_kind_gets_a_note_in_a_folder(self):
        for name, contents in {**FOREIGN, "report.json": run("check", "--format", "json", RACY).stdout}.items():
            self.assertEqual(run("check", self.write(name, contents)).returncode, 2, name)
        self.assertEqual(run("check", self.folder).returncode, 2)
        self.place("free.json", FREE)
        self.assertEqual(self.checked("."), ["free.json"])
        done = run("check", "--strict", self.folder)
        self.assertEqual(done.returncode, 0)
        for name in FOREIGN:
            self.assertIn(name, done.stderr)

    def test_a_broken_input_is_not_of_another_kind(self):
        for number, contents in enumerate(BROKEN):
            self.write(f"{number:02}.json", contents)
        found = {os.path.basename(result["file"]): result["verdict"] for result in results(self.folder)}
        self.assertEqual(found, {f"{number:02}.json": "invalid" for number in range(len(BROKEN))})

    def test_an_archive_that_is_cut_before_its_first_pass(self):
        path = self.write("cut.foz", b"\x81FOSSILIZEDB\0\0\0\x06" + b"0" * 10)
        self.assertEqual(run("check", "--strict", path, FREE).returncode, 2)


class Commands(TestCase):
    def test_no_command_succeeds_on_nothing(self):
        for text in ("", "[]", '{"passproof": 1, "commands": []}', '{"version": 6, "samplers": {}}'):
            for command in (["check"], ["explain"], ["fix"], ["tighten"], ["contract"], ["extract"],
                            ["whatif", "-e", "why"], ["compatible", FREE]):
                with self.subTest([text, command]):
                    self.assertEqual(run(*command, "-", input=text).returncode, 2)

    def test_a_failed_line_of_whatif(self):
        for line in ("set dependencies[0].srcAccesMask 0", "show dependencies[0].srcAccesMask",
                     "show dependences[0]", "remove dependencies[9]", f"save {self.folder}/absent/a.json", "undo"):
            with self.subTest(line):
                self.assertEqual(run("whatif", FREE, "-e", line, "-e", "why").returncode, 2)
                self.assertEqual(run("whatif", FREE, input=line).returncode, 2)
        done = run("whatif", FREE, "-e", "show flags")
        self.assertEqual((done.returncode, done.stdout), (0, "(omitted)\n"))

    def test_confirm_that_runs_nothing(self):
        absent = str(self.folder / "absent.json")
        environment = {**os.environ, "VK_ICD_FILENAMES": absent, "VK_DRIVER_FILES": absent}
        self.assertIn("nothing is run", run("confirm", FREE, env=environment).stderr)
        self.assertEqual(run("confirm", "--strict", FREE, env=environment).returncode, 3)
        self.assertEqual(run("confirm", "--list-devices", RACY).returncode, 2)


class Messages(TestCase):
    def error(self, contents):
        [error] = results(self.write("input", contents))[0]["errors"]
        return error["message"] + "; " + " ".join(error["help"])

    def test_a_name_that_lacks_a_part(self):
        for subpass, meant in [({"depthAttachment": {}}, '"depthStencilAttachment"?'),
                               ({"stencilAttachment": {}}, '"depthStencilAttachment"?'),
                               ({"depth_attachments": {}}, '"depthStencilAttachment"?'),
                               ({"colourAttachments": []}, '"colorAttachments"?'),
                               ({"outputAttachments": []}, "expected one of")]:
            self.assertIn(meant, self.error({"subpasses": [subpass]}))
        dependency = {"srcAccessMask": "COLOR_WRITE"}
        self.assertIn("COLOR_ATTACHMENT_WRITE", self.error({"subpasses": [{}], "dependencies": [dependency]}))

    def test_the_limit_on_extents(self):
        def scenario(image):
            return {"images": {"a": {"format": "R8_UNORM", **image}}, "commands": [{"cmd": "waitIdle"}]}
        for image in ({"extent": [2**20 + 1, 4]}, {"extent": {"height": 2**31}}, {"extent": [4, 4, 4 * 10**9]},
                      {"arrayLayers": 2**32 - 1}):
            self.assertIn("1048576", self.error(scenario(image)))
        self.assertEqual(run("check", self.write("a.json", scenario({"extent": [2**20] * 3}))).returncode, 0)

    def test_other_text_is_named(self):
        dump = "Thread 0, Frame 0:\nvkQueueWaitIdle(queue) returns VkResult VK_SUCCESS (0):\n"
        for text, kind in [(dump, "api_dump"), (dump.encode("utf-16"), "api_dump"),
                           ("<html><title>Vulkan API Dump</title>", "api_dump"),
                           ([{"frameNumber": "0", "apiCalls": []}], "api_dump"),
                           ("[12:00] Validation Error: [ SYNC-HAZARD-READ-AFTER-WRITE ]", "validation layer"),
                           ("==========\nVULKANINFO\n", "vulkaninfo"),
                           ("#include <vulkan/vulkan.h>\n", "source code")]:
            self.assertRegex(self.error(text), kind + ".*passproof run")
        self.assertNotIn("quotes", self.error("subpasses:\n  - {}\n"))
        self.assertIn("quotes", self.error('{"flags": NONE}'))
        commented = "// VUID-VkSubpassDependency; #include\n" + json.dumps({"subpasses": [{}]})
        self.assertEqual(run("check", self.write("a.json", commented)).returncode, 0)

    def test_a_package_is_named(self):
        for packed, kind in ((tar_of("pass.json"), "a tar archive"), (bz2.compress(b"{}"), "bzip2")):
            self.assertRegex(self.error(packed), kind + ".*unpack it")

    def test_many_aliases_go_to_the_graph_engine(self):
        for count, engine in ((3, "smt"), (12, "graph")):
            attachment = {"flags": "MAY_ALIAS", "format": "R8_UNORM", "finalLayout": "GENERAL"}
            subpasses = [{"colorAttachments": [{"attachment": index, "layout": "GENERAL"}]}
                         for index in range(count)]
            [result] = results(self.write("a.json", {"attachments": [attachment] * count, "subpasses": subpasses}))
            self.assertEqual((result["engine"], result["verdict"]), (engine, "race"))


if __name__ == "__main__":
    unittest.main()
