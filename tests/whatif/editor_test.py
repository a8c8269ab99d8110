"""`passproof whatif --web`, in headless Chromium with real clicks and keys, and its guards."""

import http.client
import json
import os
import pty
import re
import select
import socket
import subprocess
import time
import unittest
from urllib.parse import urlsplit

from browser import CHROMIUM, HOSTILE, PATIENCE, Browser, hostile_pass, large_pass
from harness import CORPUS, FREE, PROGRAM, RACY, TestCase, results

CTRL = 2
CURE = "pDependencies[0].srcAccessMask += COLOR_ATTACHMENT_WRITE"


class Served(TestCase):
    def serve(self, *arguments):
        self.process = subprocess.Popen([PROGRAM, "whatif", "--web", *arguments], stdin=subprocess.DEVNULL,
                                        stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True,
                                        cwd=self.folder)
        self.addCleanup(self.process.communicate)
        self.addCleanup(self.process.kill)
        self.url = urlsplit(self.process.stdout.readline().split()[-1])
        self.assertEqual(self.url.hostname, "127.0.0.1")

    def send(self, page, body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.url.port, timeout=PATIENCE)
        self.addCleanup(connection.close)
        headers = {"Origin": f"http://{self.url.netloc}", **headers}
        path = page if page.startswith("/") else self.url.path + page
        connection.request("GET" if body is None else "POST", path, body,
                           {name.replace("_", "-"): value for name, value in headers.items() if value})
        return connection.getresponse()

    def post(self, request, argument="", part=""):
        version = json.load(self.send("view", "0"))["view"]["version"]
        return json.load(self.send(request, f"{version}\n{part}\n{argument}".encode()))


class Server(Served):
    def test_only_its_own_page_is_answered(self):
        self.serve(self.write("a.json", RACY.read_bytes()))
        edit = f"1\n\n{CURE}"
        for page, body, headers in (
                ("/", None, {}), ("/" + "0" * 32 + "/run", edit, {}), ("text", None, {"Host": "example.invalid"}),
                ("run", edit, {"Origin": "http://example.invalid"}), ("run", edit, {"Origin": None}),
                ("run", edit, {"Origin": "null"}),
                ("run", edit, {"Host": "example.invalid", "Origin": "http://example.invalid"})):
            self.assertEqual(self.send(page, body, **headers).status, 403, (page, headers))
        self.assertEqual(self.send("run", edit + " " * 70_000).status, 413)
        self.assertEqual(self.send("run", edit, Content_Encoding="gzip").status, 411)
        self.assertEqual(self.send("run", "0\r\n\r\n", Transfer_Encoding="chunked").status, 411)
        self.assertEqual(self.send("../a.json").status, 404)
        self.assertEqual(self.send("text").read(), RACY.read_bytes())
        self.assertIn("default-src 'none'; script-src 'self';", self.send("").getheader("Content-Security-Policy"))
        self.assertIn("race-free", json.load(self.send("run", edit))["answer"])
        self.assertIn("changed meanwhile", json.load(self.send("run", "1\n\nremove dependencies[0]"))["error"])
        self.process.terminate()
        self.assertEqual(self.process.wait(PATIENCE), 0)

    def test_it_listens_on_loopback_alone_with_a_new_token(self):
        self.serve()
        first = self.url
        with open("/proc/net/tcp", encoding="ascii") as table:
            rows = [line.split() for line in table]
        self.assertEqual([row[1] for row in rows if row[3] == "0A" and row[1].endswith(f":{first.port:04X}")],
                         [f"{socket.htonl(0x7F000001):08X}:{first.port:04X}"])
        self.serve()
        self.assertNotEqual(first.path, self.url.path)

    def test_it_writes_only_the_opened_file(self):
        path = self.write("a.json", RACY.read_bytes())
        self.serve(path)
        self.post("run", CURE)
        for line in ("save b.json", "save\tb.json", " save a.json", "quit"):
            self.assertIn("only the terminal", self.post("run", line)["error"])
        path.write_text("// theirs\n" + RACY.read_text())
        self.assertIn("changed on disk", self.post("run", "save")["error"])
        self.serve()
        self.assertIn("error", self.post("run", "save"))
        self.assertEqual([(one, one.read_text()[:9]) for one in self.folder.iterdir()], [(path, "// theirs")])

    def test_the_prompt_shares_its_session(self):
        main, side = pty.openpty()
        self.addCleanup(os.close, main)
        self.addCleanup(os.close, side)
        process = subprocess.Popen([PROGRAM, "whatif", "--web", RACY], stdin=side, stdout=side, stderr=side,
                                   env={"TERM": "xterm"}, start_new_session=True)
        self.addCleanup(process.wait)
        self.addCleanup(process.kill)

        def read_until(pattern):
            text = ""
            while not (found := re.search(pattern, text, re.S)):
                self.assertTrue(select.select([main], [], [], PATIENCE)[0], text)
                text += os.read(main, 4096).decode()
            return found

        self.url = urlsplit(read_until(r"(http://\S+)\s.*whatif> ")[1])
        self.post("run", CURE)
        os.write(main, b"undo\n")
        read_until(r"\+ race.*whatif> ")
        self.assertEqual(self.send("text").read(), RACY.read_bytes())
        os.write(main, b"quit\n")
        self.assertEqual(process.wait(PATIENCE), 1)

    def test_an_execution_barrier_gets_access_masks(self):
        barrier = {"cmd": "pipelineBarrier", "srcStageMask": "TRANSFER", "dstStageMask": "TRANSFER"}
        fill = {"cmd": "fillBuffer", "dstBuffer": "data"}
        self.serve(self.write("a.json", {"passproof": 1, "buffers": {"data": {}},
                                         "commands": [fill, barrier, fill]}))
        for label, name in (("it has no access masks", "Add a memory barrier"),
                            ("srcAccessMask", "TRANSFER_WRITE"), ("dstAccessMask", "TRANSFER_WRITE")):
            fields = self.post("form", part="commands[1]")["answer"]["fields"]
            line, = (one["line"] for field in fields for one in field["options"]
                     if (field["label"], one["name"]) == (label, name))
            answer = self.post("run", line)["answer"]
        self.assertTrue(answer.endswith("\nrace-free\n"), answer)

    def test_every_kind_of_part_has_a_form_whose_lines_run(self):
        for name in ("examples/shadow-map", "examples/bloom", "queues/wait-other-stage", "frames/acquire"):
            self.serve(CORPUS / f"{name}.json")
            graph = json.load(self.send("view", "0"))["view"]["graphs"][0]
            for kind in ("links", "nodes", "lanes"):
                for part in sorted(set(graph[kind]) - {""})[:2]:
                    with self.subTest(name, part=part):
                        form = self.post("form", part=part)["answer"]
                        self.assertTrue(form["title"])
                        for field in form["fields"][:1]:
                            line = min(field["options"], key=lambda one: one["on"])["line"]
                            self.assertTrue(self.post("run", line).get("view"), line)
                            self.post("run", "undo")


@unittest.skipUnless(CHROMIUM, "Chromium is not installed")
class Page(Served):
    @classmethod
    def setUpClass(cls):
        cls.browser = Browser()
        cls.addClassCleanup(cls.browser.close)

    def open(self, *arguments, scheme="light"):
        self.serve(*arguments)
        self.browser.visit(self.url.geturl(), scheme)
        self.addCleanup(self.browser.visit, "about:blank")
        self.addCleanup(lambda: self.assertFalse(self.browser.heard("Runtime.exceptionThrown", "Log.entryAdded")))
        self.settle()

    def until(self, condition):
        end = time.monotonic() + PATIENCE
        while not self.browser.evaluate(condition):
            self.assertLess(time.monotonic(), end, condition)
            time.sleep(0.03)

    def settle(self):
        self.until("document.body.ariaBusy === 'false'")

    def click(self, *selectors):
        for selector in selectors:
            self.browser.click(selector)
            self.settle()

    def press(self, *keys, modifiers=0):
        for key in keys:
            self.browser.press(key, modifiers)
            self.settle()

    def text(self, selector):
        return "\n".join(self.browser.shown(selector))

    def ratings(self, field):
        self.until("all('[aria-busy=true]').length === 0")
        return self.browser.evaluate(f"Object.fromEntries(all('[name={field}] .option:has([data-word])')"
                                     ".map((row) => [row.dataset.name, row.lastChild.textContent]))")

    def test_a_tick_cures_the_race_and_save_keeps_comments(self):
        path = self.write("a.json", "// mine\n" + RACY.read_text())
        self.open(path)
        self.assertEqual(self.text(".verdict"), "race")
        self.click(".gutter .link.lacking rect")
        self.assertEqual(self.ratings("srcAccessMask"), {"COLOR_ATTACHMENT_WRITE": "cures"})
        self.assertEqual(self.ratings("dstAccessMask"), {"INPUT_ATTACHMENT_READ": "needed"})
        self.click(f"[data-line='{CURE}']")
        self.assertEqual((self.text(".verdict"), self.text("details.race")), ("race-free", ""))
        self.click("[name=dstStageMask] [data-name=LATE_FRAGMENT_TESTS]")
        self.assertEqual(self.ratings("dstStageMask"),
                         {"FRAGMENT_SHADER": "needed", "LATE_FRAGMENT_TESTS": "needless"})
        self.click("#undo", "#diff")
        self.assertRegex(self.text(".added"), '"srcAccessMask": "COLOR_ATTACHMENT_WRITE"')
        self.click("#close", "#cpp")
        self.assertIn("VK_ACCESS_INPUT_ATTACHMENT_READ_BIT", self.text("#output"))
        self.click("#close", "#save")
        self.assertTrue(path.read_text().startswith("// mine\n"))
        self.assertEqual(results(path)[0]["verdict"], "race-free")

    def test_the_example_is_mended_by_keyboard(self):
        self.open(scheme="dark")
        for _ in range(12):
            if not self.browser.evaluate("document.activeElement.matches('.race summary')"):
                self.press("Tab")
        self.press("Enter", "e")
        for _ in range(30):
            if not self.browser.evaluate(f"document.activeElement.parentElement.dataset.line === '{CURE}'"):
                self.press("Tab")
        for verdict in ("race-free", "race", "race-free"):
            self.press(" ")
            self.assertEqual(self.text(".verdict"), verdict)
        self.press("z", modifiers=CTRL)
        self.assertEqual((self.text(".verdict"), self.text("#save, #download")), ("race", "Download"))
        self.press("/", *"fix", "Enter")
        self.assertEqual(self.text(".verdict"), "race-free")

    def test_a_dependency_is_removed_and_added_on_the_picture(self):
        self.open(FREE)
        self.click(".gutter [data-select=l2] rect")
        self.assertEqual(self.text("#form h2"), "dependency 0")
        self.click("#form button")
        self.assertEqual(self.text(".verdict"), "race")
        self.click(".title[data-part='pSubpasses[0]']", ".join.cures")
        self.assertEqual((self.text(".verdict"), self.text("#form h2")), ("race-free", "dependency 2"))

    def test_attachments_draws_and_barriers_are_edited(self):
        self.open(FREE)
        self.click(".lane[data-part='pAttachments[1]']", "[name=storeOp] [data-name=STORE]")
        self.browser.evaluate("all('[name=finalLayout] select')[0].focus()")
        self.press("ArrowUp")
        albedo = json.load(self.send("text"))["pAttachments"][1]
        self.assertEqual(albedo["storeOp"], "STORE")
        self.assertNotEqual(albedo["finalLayout"], "SHADER_READ_ONLY_OPTIMAL")
        self.open(CORPUS / "feedback/feedback-overlap.json")
        self.click(".node[data-of~=r0]", "[data-name=overlap]")
        self.assertEqual(self.text(".verdict"), "race-free")
        self.open(CORPUS / "load-store/load-after-store-barrier.json")
        self.click(".gutter .link.written rect", "[name=srcAccessMask] .option:has(:checked)")
        self.assertEqual(self.text(".verdict"), "race")

    def test_two_operations_show_their_chain(self):
        for path, words in ((FREE, r"^safe: .* by dependency 0"), (RACY, "^not safe: .*srcAccessMask")):
            self.open(path)
            draws = self.browser.evaluate("""all('.node').filter((node) => /^draw[^]*(reads|writes) "albedo"/
                .test(node.textContent)).map((node) => `.node[data-select=${node.dataset.select}]`)""")
            self.click(*draws)
            self.assertRegex(self.text("#order .safe, #order .unsafe"), words)
            self.assertEqual(self.text(".gutter .link.lit text"), "d0")

    def test_fix_and_tighten_are_previews(self):
        self.open(RACY)
        self.click("#fix")
        self.assertIn("COLOR_ATTACHMENT_WRITE", self.text(".added"))
        self.press("Escape")
        self.assertEqual(self.text(".verdict"), "race")
        self.click("#fix", "#accept")
        self.assertEqual(self.text(".verdict"), "race-free")
        self.open(FREE)
        self.post("run", "dependencies[0].srcAccessMask += MEMORY_WRITE")
        self.until("!all('#undo')[0].disabled")
        self.click("#tighten")
        self.assertIn("MEMORY_WRITE", self.text(".removed"))
        self.click("#accept")
        self.assertNotIn(b"MEMORY_WRITE", self.send("text").read())

    def test_confirm_shows_sentences_and_a_picture(self):
        self.open(CORPUS / "subpass-dependencies/deferred-no-dependency.json")
        self.click("#confirm")
        self.assertIn("Forced order", self.text("#output"))
        self.until("all('#output img').some((image) => image.naturalWidth > 0)")

    def test_it_follows_the_file_but_keeps_unsaved_edits(self):
        path = self.write("a.json", RACY.read_bytes())
        self.open(path)
        path.write_bytes(FREE.read_bytes())
        self.until("all('.verdict.race-free').length === 1")
        path.write_text("{")
        self.until("all('#disk')[0].innerText.includes('cannot be loaded')")
        self.post("run", "set attachments[0].name mine")
        path.write_bytes(RACY.read_bytes())
        self.until("all('#disk')[0].innerText.includes('unsaved edits')")
        self.assertIn("mine", self.text(".lane"))
        self.click("#reload")
        self.assertEqual((self.text(".verdict"), self.text("#disk")), ("race", ""))

    def test_names_stay_text(self):
        self.open(self.write("<b>.json", hostile_pass()))
        for selector in (".lane", ".title[data-part='pSubpasses[0]']", ".gutter .link.lacking rect"):
            self.click(selector)
            self.assertIn(HOSTILE[0], self.text("#form h2"))
        self.click("#cpp")
        self.assertEqual(self.browser.evaluate("[window.hacked === undefined, all('img').length]"), [True, 0])

    def test_eight_subpasses_and_twelve_attachments(self):
        self.open(self.write("a.json", large_pass()), "--allow", "back-to-back")
        races = len(self.browser.shown("details.race"))
        self.click(".title[data-part='pSubpasses[1]']", ".title[data-part='pSubpasses[5]'] + .join.cures")
        self.assertLess(len(self.browser.shown("details.race")), races)
        self.assertTrue(self.browser.evaluate("all('.scroller')[0].scrollTop > 0"))
        self.assertEqual(self.browser.evaluate("[document.body.scrollWidth, document.body.scrollHeight]"),
                         [1440, 900])


if __name__ == "__main__":
    unittest.main()
