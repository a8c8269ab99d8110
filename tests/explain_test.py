"""`passproof explain` as a user meets it: in a terminal, through Graphviz, and in headless Chromium."""
import json
import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

from browser import CHROMIUM, HOSTILE, PATIENCE, Browser, hostile_pass, large_pass
from harness import CORPUS, FREE, NOT_XML, RACY, SCENARIO_FOLDERS, results, run

# The last is wider than any that a system is likely to choose.
FONTS = [("Noto Sans Regular", 100), ("Noto Serif Bold", 100), ("DejaVu Sans Mono", 100),
         ("DejaVu Sans Bold", 100), ("DejaVu Serif Bold", 115)]


def explain(source, *options):
    """`source` is a path, or the input itself."""
    if isinstance(source, Path):
        return run("explain", source, *options)
    return run("explain", "-", *options, input=json.dumps(source))


def in_font(html, font, scale):
    """The page as if this font, at this percentage of its size, were the only one."""
    return html.replace("</style>", f"""@font-face {{ font-family: only; src: local("{font}");
        size-adjust: {scale}%; font-weight: 1 1000; }} * {{ font-family: only !important; }}</style>""", 1)


def long_scenario(writes):
    """Writes with a barrier after each but the last, and then a read."""
    write = {"cmd": "access", "buffer": "data", "stage": "COMPUTE_SHADER", "access": "SHADER_WRITE"}
    barrier = {"cmd": "pipelineBarrier", "pMemoryBarriers": [
        {"srcStageMask": "COMPUTE_SHADER", "srcAccessMask": "SHADER_WRITE", "dstStageMask": "COMPUTE_SHADER",
         "dstAccessMask": "SHADER_WRITE"}]}
    return {"passproof": 1, "buffers": {"data": {"size": 64}},
            "commands": ([write, barrier] * writes)[:-1] + [dict(write, access="SHADER_READ")]}


class Text(unittest.TestCase):
    def test_a_race_has_its_edge_its_dependency_and_its_witness(self):
        done = explain(RACY)
        self.assertEqual(done.returncode, 1)
        self.assertRegex(done.stdout, r"d0 +dependency 0: .*\(falls short\)")
        self.assertRegex(done.stdout, r"d1 +dependency 1 [^(]*\n")
        write = re.search(r"(#\d+) +draw +albedo +read\+write", done.stdout)[1]
        self.assertRegex(done.stdout, rf"draw +albedo +input read .*race \d+ with {write}\b")
        self.assertRegex(done.stdout, r"cure: +add COLOR_ATTACHMENT_WRITE to pDependencies\[0\].srcAccessMask")

    def test_an_edge_names_what_orders_it(self):
        for name, edge in [("subpass-dependencies/chain", r"after #\d+ \(d0\+d1\)"),
                           ("load-store/load-after-store-barrier", r"after #\d+ \(b\d+\)"),
                           ("frames/acquire", r"after #\d+ \(s0\+d0\)"),
                           ("examples/deferred", r"store .*after #\d+ \(implicit order\)")]:
            with self.subTest(name):
                self.assertRegex(explain(CORPUS / f"{name}.json").stdout, edge)

    def test_a_missing_link_is_shown(self):
        self.assertIn('a missing dependency from subpass 1 "gbuffer" to subpass 5', explain(large_pass()).stdout)
        self.assertIn("a missing barrier before commands[3]", explain(long_scenario(2)).stdout)

    def test_a_schedule_puts_the_second_access_first(self):
        self.assertRegex(explain(long_scenario(2)).stdout,
                         r"second: access at commands\[3\].*\n +first: access at commands\[2\]")

    def test_the_whole_corpus_agrees_with_check(self):
        checked = results(*SCENARIO_FOLDERS, "--engine=graph")
        explained = explain(*SCENARIO_FOLDERS, "--engine=graph").stdout
        parts = re.split(r"(?m)^\S.*: (race|race-free|unknown|invalid)$", explained)
        self.assertEqual(parts[1::2], [result["verdict"] for result in checked])
        self.assertGreater(len(checked), 50)
        for result, text in zip(checked, parts[2::2]):
            with self.subTest(result["file"]):
                others = result["unknowns"] + result["warnings"]
                races = result["races"] + [one for one in others if "hazard" in one]
                numbers = {str(number + 1) for number in range(len(races))}
                self.assertEqual(set(re.findall(r"^Race (\d+):", text, re.MULTILINE)), numbers)
                on_edges = ", ".join(re.findall(r"race ([\d, ]+) with #", text))
                self.assertEqual(set(re.findall(r"\d+", on_edges)), numbers)
                if not races:
                    self.assertNotRegex(text, r"not safe after|falls short|a missing ")

    def test_it_exits_as_check_does(self):
        tolerated = CORPUS / "load-store/load-after-store.json"
        for status, path, *options in [(0, FREE), (1, tolerated),
                                       (0, tolerated, "--allow=tolerated"), (2, CORPUS / "absent.json"),
                                       (2, RACY, "--format=json"), (3, RACY, "--timeout=1e-9")]:
            with self.subTest(path=path, options=options):
                self.assertEqual(explain(path, *options).returncode, status)

    def test_no_order_is_claimed_after_a_timeout(self):
        text = explain(RACY, "--timeout=1e-9").stdout
        self.assertIn("No order is drawn", text)
        self.assertNotIn("after #", text)

    def test_an_invalid_input_leaves_the_output_alone(self):
        with tempfile.TemporaryDirectory() as folder:
            page = Path(folder) / "page.html"
            self.assertEqual(explain(RACY, "--format=html", "-o", page).stdout, "")
            good = page.read_text()
            self.assertIn("albedo", good)
            done = explain(CORPUS / "invalid/invalid-attachment-index.json", "--format=html", "-o", page)
            self.assertEqual((done.returncode, page.read_text()), (2, good))
            self.assertIn("error", done.stderr)

    def test_a_long_scenario_keeps_its_race(self):
        text = explain(long_scenario(1000), "--engine=graph").stdout
        self.assertIn("Only 200 of the 2000 commands are drawn", text)
        self.assertRegex(text, r"1800 left out[\s\S]*commands\[1999\]\n.*race 1 with #")

    def test_names_cannot_steer_the_terminal(self):
        text = explain(hostile_pass()).stdout
        self.assertIn(HOSTILE[0], text)
        self.assertNotRegex(text, "[\x1b\u202e]")


@unittest.skipUnless(shutil.which("dot"), "Graphviz is not installed")
class Dot(unittest.TestCase):
    def render(self, source, *options):
        """The title of each node and cluster, and each line of text."""
        done = subprocess.run(["dot", "-Tsvg"], input=explain(source, "--format=dot", *options).stdout,
                              capture_output=True, encoding="utf-8", timeout=PATIENCE)
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        svg = ElementTree.fromstring(done.stdout)
        return [[one.text for one in svg.findall(".//{*}" + tag)] for tag in ("title", "text")]

    def test_the_large_pass_renders(self):
        _, lines = self.render(large_pass())
        for label in ("subpass 7", "ambient occlusion", "add", "d8", "i0", "race 1"):
            self.assertIn(label, [line.strip() for line in lines])

    def test_one_graph_holds_several_inputs(self):
        titles, _ = self.render(CORPUS / "examples/bloom.json", CORPUS / "examples/shadow-map.json",
                                CORPUS / "invalid/invalid-attachment-index.json")
        self.assertEqual([one for one in titles if one.startswith("cluster")], [f"cluster_{n}" for n in (1, 2, 3)])

    def test_names_stay_text(self):
        source = hostile_pass()
        source["pDependencies"][1]["name"] = "x" * 20000
        titles, lines = self.render(source)
        self.assertIn(HOSTILE[2], lines)
        self.assertNotIn("hacked", titles)

    def test_no_character_makes_the_svg_ill_formed(self):
        source = hostile_pass()
        source["name"] = source["pDependencies"][0]["name"] = NOT_XML
        source["pAttachments"][1]["name"] = source["pSubpasses"][0]["name"] = NOT_XML[-3:]
        self.assertIn("\\u001f\\ufffe\\uffff", self.render(source)[1])
        self.assertFalse(set(NOT_XML) & set(explain(source, "--format=html").stdout))


# Every label that is cut, leaves its drawing or its shape, or touches another label or node.
FAULTY_LABELS = """
const box = (one) => one.getBoundingClientRect();
const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1 &&
                       Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1;
const within = (a, b) => a.left >= b.left - 1 && a.right <= b.right + 1 && a.top >= b.top - 1 &&
                         a.bottom <= b.bottom + 1;
const inked = (one) => { const range = new Range(); range.selectNodeContents(one); return box(range); };
const labels = all(".diagram text, .title > *, .lane > *").filter((one) => one.textContent).map((one) => {
  const holder = one.matches("g > text") ? one.parentNode.querySelector(".shape, rect, circle:not(.tip)")
                                         : one.closest("svg, .title, .lane");
  return {text: one.textContent, ink: one.closest("svg") ? box(one) : inked(one), holder: box(holder),
          room: box(one.closest(".node") ? holder : one), diagram: one.closest(".diagram")};
});
({count: labels.length, faults: labels.flatMap((a, index) => [
  ...(within(a.ink, a.holder) && !a.text.endsWith("...") ? [] : [`${a.text} is cut`]),
  ...labels.slice(0, index).filter((b) => a.diagram === b.diagram && meet(a.room, b.room))
           .map((b) => `${a.text} meets ${b.text}`)])})
"""

# The page's luminance, and the least WCAG contrast of a label with what lies behind it.
COLORS = """
const luminance = (color) => color.match(/[\\d.]+/g).slice(0, 3).map((value) => value / 255)
  .map((value) => (value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4))
  .reduce((sum, value, index) => sum + value * [0.2126, 0.7152, 0.0722][index], 0);
const fill = (one) => luminance(getComputedStyle(one).fill);
const page = luminance(getComputedStyle(document.body).backgroundColor);
const pairs = [
  ...all("g > text").map((one) => [one, one.parentNode.querySelector(".shape, rect, circle:not(.tip)")].map(fill)),
  ...all(".step, .via").flatMap((one) => all(".band").slice(0, 2).map((band) => [fill(one), fill(band)])),
  ...all("h2, .verdict, .lane *, .title *, dt, dd").map((one) => [luminance(getComputedStyle(one).color), page])];
[page, Math.min(...pairs.map(([a, b]) => (Math.max(a, b) + 0.05) / (Math.min(a, b) + 0.05)))]
"""


@unittest.skipUnless(CHROMIUM, "Chromium is not installed")
class Page(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.browser = Browser()
        cls.addClassCleanup(cls.browser.close)

    def open(self, source, *options, scheme="light"):
        self.browser.open(explain(source, "--format=html", *options).stdout, scheme)
        return self.browser

    def tearDown(self):
        self.browser.evaluate("0")
        self.assertEqual(self.browser.heard("Runtime.exceptionThrown", "Log.entryAdded"), [])
        self.assertEqual(len(self.browser.heard("Network.requestWillBeSent")), 1, "the page loads something")

    def test_selecting_a_race_shows_its_witness_and_what_it_lacks(self):
        page = self.open(RACY)
        self.assertEqual(page.shown(".witness"), [])
        page.click(".badge")
        [witness] = page.shown(".witness")
        self.assertIn("add COLOR_ATTACHMENT_WRITE to pDependencies[0].srcAccessMask", witness)
        self.assertEqual(page.shown(".link.lit text"), ["d0"])
        self.assertEqual(page.shown(".node.lit text"), ["read+write", "SHADER_RO"])
        page.click("details.race:nth-of-type(3) summary")
        [other] = page.shown(".witness")
        self.assertNotEqual(other, witness)
        self.assertEqual(page.shown(".node.lit text"), ["read+write", "input read"])

    def test_the_keyboard_reaches_races_and_operations(self):
        page = self.open(RACY)
        page.press("Tab")
        page.press("Enter")
        self.assertEqual(len(page.shown(".witness")), 1)
        page.press("Escape")
        self.assertEqual(page.shown(".witness, .lit"), [])
        for _ in range(page.evaluate("all('summary').length")):
            page.press("Tab")
        page.press("ArrowRight")
        page.press("ArrowDown")
        self.assertRegex(page.shown(".inspector")[0], r'^load in subpass 0 "gbuffer"\nwrites "normal"')

    def test_8_subpasses_and_12_attachments_are_legible_in_light_and_dark(self):
        for scheme in ("light", "dark"):
            with self.subTest(scheme):
                page = self.open(large_pass(), scheme=scheme)
                self.assertEqual(len(page.shown(".graph:not(.warnings) .lane")), 12)
                labels = page.evaluate(FAULTY_LABELS)
                self.assertGreater(labels["count"], 200)
                self.assertEqual(labels["faults"], [])
                luminance, contrast = page.evaluate(COLORS)
                self.assertEqual(luminance > 0.5, scheme == "light")
                self.assertGreaterEqual(contrast, 4.5)

    def test_the_labels_hold_in_any_font(self):
        html = explain(large_pass(), "--format=html").stdout
        for font, scale in FONTS:
            with self.subTest(font=font, scale=scale):
                page = self.browser
                page.open(in_font(html, font, scale))
                if page.evaluate("[...document.fonts][0].status") != "loaded":
                    page.open(html)
                    self.skipTest(f"the font {font} is not installed")
                self.assertEqual(page.evaluate(FAULTY_LABELS)["faults"], [])
                sizes = page.evaluate("all('.title *, .lane *').map((one) => getComputedStyle(one).fontSize)")
                self.assertGreaterEqual(min(float(size.removesuffix("px")) for size in sizes), 7)

    def test_the_measure_of_legibility_finds_faults(self):
        page = self.open(RACY)
        page.evaluate("for (const one of all('.diagram text')) { one.style.fontSize = '40px';"
                      " one.removeAttribute('textLength'); }")
        faults = page.evaluate(FAULTY_LABELS)["faults"]
        self.assertIn("input read is cut", faults)
        self.assertIn("d0 meets d2", faults)

    def test_implicit_and_missing_dependencies_are_dashed(self):
        dashed = self.open(large_pass()).evaluate(
            "all('.gutter .link').map((one) => [one.querySelector('text').textContent,"
            " getComputedStyle(one.querySelector('rect')).strokeDasharray !== 'none'])")
        self.assertEqual({(tag[0], dashes) for tag, dashes in dashed},
                         {("d", False), ("s", False), ("i", True), ("a", True)})

    def test_one_page_holds_several_inputs(self):
        inputs = [CORPUS / f"{name}.json" for name in (
            "examples/bloom", "frames/frames-share-depth", "multiview/views-shared", "feedback/local-read",
            "aliasing/aliases-no-dependency", "invalid/invalid-attachment-index")]
        page = self.open(*inputs)
        self.assertEqual(len(page.shown("nav a")), len(inputs))
        self.assertEqual(page.evaluate(FAULTY_LABELS)["faults"], [])
        page.click("#result2 details.race summary")
        self.assertEqual(page.shown(".lit"), page.shown("#result2 .lit"))
        self.assertEqual(len(page.shown("#result2 .witness")), 1)

    def test_one_page_holds_the_passes_of_an_archive(self):
        passes = {f"{number:016x}": json.loads(path.read_text()) for number, path in enumerate((FREE, RACY), 1)}
        page = self.open({"version": 6, "renderPasses": passes})
        self.assertEqual(page.shown("article .verdict"), ["race-free", "race"])
        self.assertEqual(len(page.shown(".diagram")), 2)

    def test_names_stay_text(self):
        page = self.open(hostile_pass())
        page.click(".node")
        self.assertIn(HOSTILE[1], page.shown(".inspector")[0])
        self.assertEqual(page.shown(".lane b")[:3], HOSTILE[:3])
        self.assertEqual(page.evaluate("[window.hacked ?? 0, all('script').length, all('img').length]"), [0, 1, 0])


if __name__ == "__main__":
    unittest.main()
