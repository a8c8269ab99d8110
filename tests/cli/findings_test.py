"""One finding for each cause: what is merged, what is kept apart, and the numbers that races go by."""

import json
import re
import unittest

from harness import CORPUS, ROOT, TestCase, results, run
from trace_builder import ALL, COLOR, TOP, TRANSFER, Trace

ENGINES = ROOT.parent / "shared/samples/engines"
FOSSILIZE = ROOT.parent / "shared/samples/fossilize"
COMPUTE, TRANSFER_WRITE = 0x800, 0x1000


def headlines(report):
    return [line for line in report.splitlines() if re.search(r": (race|unknown): .* #\d+", line)]


def weak_barrier(trace, src=TRANSFER, dst=TRANSFER):
    """It orders two fills, and makes nothing available."""
    trace.barrier(src, dst, pMemoryBarriers=[{"srcAccessMask": 0, "dstAccessMask": TRANSFER_WRITE}])


def frames(count, work):
    trace = Trace()
    for frame in range(count):
        trace.begin()
        work(trace, frame)
        fence = trace.create("Fence")
        trace.submit(trace.end(), fence=fence)
        trace.wait(fence)
    return trace.text()


def upload(trace, size=256, line=10):
    """Fills a new buffer twice, with a barrier that a helper records between."""
    with trace.at("upload.cpp", line - 1, "upload"):
        buffer = trace.buffer(size)
    with trace.at("upload.cpp", line, "upload"):
        trace.fill(buffer)
    with trace.at("upload.cpp", line + 1, "upload"), trace.at("helpers.cpp", 3, "barrier"):
        weak_barrier(trace)
    with trace.at("upload.cpp", line + 2, "upload"):
        trace.fill(buffer)


class Findings(TestCase):
    def report(self, text, *options):
        self.path = self.write("trace.jsonl", text)
        return run("check", *options, self.path).stdout

    def test_a_resource_for_each_frame_is_one_race_wherever_it_stands(self):
        def work(trace, frame):
            for _ in range(frame % 7):
                trace.fill(trace.buffer())
            buffer = trace.buffer()
            trace.fill(buffer)
            trace.fill(buffer)
        baseline = self.folder / "baseline.json"
        self.report(frames(5, work), "--write-baseline", baseline)
        report = self.report(frames(300, work))
        self.assertEqual(len(headlines(report)), 1)
        self.assertIn("(buffer of 256 bytes)", report)
        self.assertIn("299 more resources", report)
        self.assertEqual(run("check", "--baseline", baseline, self.path).returncode, 0)

    def test_races_that_need_different_changes_stay_apart(self):
        def work(trace, frame):
            buffer = trace.buffer()
            trace.fill(buffer)
            weak_barrier(trace, *((TOP, TRANSFER) if frame % 2 else (TRANSFER, COMPUTE)))
            trace.fill(buffer)
        self.assertEqual(len(headlines(self.report(frames(6, work)))), 2)

    def test_the_report_is_on_the_programs_lines(self):
        report = self.report(frames(3, lambda trace, _: upload(trace)))
        self.assertRegex(report, r"^helpers.cpp:3: race: write-after-write")
        self.assertRegex(report, r"(?s)at upload.cpp:10 in upload\n.*at upload.cpp:12 in upload\n.*"
                                 r"is made at upload.cpp:9 in upload\n.*help: [^\n]*srcAccessMask[^\n]*\n"
                                 r" +at helpers.cpp:3 in barrier, from upload.cpp:11 in upload\n")

    def test_one_line_is_one_finding_and_two_lines_are_two(self):
        def work(trace, frame):
            with trace.at("main.cpp", 50 + frame % 2, "main"):
                upload(trace, 256 + 4 * frame)
                upload(trace, 256 + 4 * frame, line=20)
        report = self.report(frames(40, work))
        self.assertEqual(len(headlines(report)), 2)
        self.assertEqual(report.count("help:"), 2)

    def test_two_mistakes_on_one_resource_are_two_findings_and_one_barrier_has_one_value(self):
        trace = Trace()
        buffer = trace.buffer()
        trace.begin()
        for line in (10, 20, 30):
            with trace.at("a.cpp", line):
                trace.fill(buffer)
            with trace.at("a.cpp", line + 1):
                weak_barrier(trace)
        trace.submit(trace.end())
        report = self.report(trace.text())
        self.assertEqual([line.split(": ")[0] for line in headlines(report)], ["a.cpp:11", "a.cpp:21"])

        def work(trace, frame):
            written, other = trace.buffer(), trace.buffer()
            with trace.at("a.cpp", 10):
                trace.fill(written)
            with trace.at("a.cpp", 11):
                trace.barrier(TRANSFER, TRANSFER, pMemoryBarriers=[
                    {"srcAccessMask": TRANSFER_WRITE, "dstAccessMask": 0}])
            with trace.at("a.cpp", 12 + frame):
                trace.command("CopyBuffer", srcBuffer=(written, other)[frame], dstBuffer=(other, written)[frame],
                              pRegions=[{"srcOffset": 0, "dstOffset": 0, "size": 4}])
        report = self.report(frames(2, work))
        self.assertEqual(re.findall(r"help: add (.*) to ", report), ["TRANSFER_READ | TRANSFER_WRITE"])

    def test_a_baseline_survives_a_rebuild_that_moves_lines(self):
        baseline = self.folder / "baseline.json"
        self.report(frames(5, lambda trace, frame: upload(trace, 256 + 4 * frame)), "--write-baseline", baseline)
        self.report(frames(300, lambda trace, frame: upload(trace, 256 + 4 * frame, line=70)))
        self.assertEqual(run("check", "--baseline", baseline, self.path).returncode, 0)

    def test_each_race_has_one_number_and_tolerated_ones_come_last(self):
        trace = Trace()
        view, buffer = trace.view(trace.image()), trace.buffer()
        trace.begin()
        for _ in range(2):
            trace.begin_rendering(view)
            trace.command("EndRendering")
        trace.fill(buffer)
        trace.fill(buffer)
        trace.submit(trace.end())
        report = self.report(trace.text())
        self.assertEqual([re.search(r"\[(.*)\] #(\d)", line).groups() for line in headlines(report)],
                         [("no-dependency", "1"), ("load-after-store", "2")])
        self.assertEqual(report.count("help:"), 1)
        self.assertEqual(self.report(trace.text(), "--verbose").count("help:"), 2)
        self.assertIn("1 certain, 0 possible and 1 tolerated", report.splitlines()[-1])
        races = results(self.path)[0]["races"]
        sarif = json.loads(run("check", "--format", "sarif", self.path).stdout)["runs"][0]["results"]
        for number, rule in enumerate(("no-dependency", "load-after-store"), 1):
            self.assertEqual((races[number - 1]["number"], races[number - 1]["rule"]), (number, rule))
            self.assertEqual([one["ruleId"] for one in sarif if one["properties"].get("number") == number], [rule])
            extracted = results("-", input=run("extract", self.path, "--race", number).stdout)[0]
            self.assertEqual([race["rule"] for race in extracted["races"]], [rule])

    def test_a_long_report_is_abridged_and_says_so(self):
        def work(trace, _):
            for line in range(40):
                upload(trace, line=10 * line + 10)
        report = self.report(frames(1, work))
        self.assertLessEqual(len(report.splitlines()), 60)
        self.assertRegex(report, r"(?s)and \d+ more findings.*--verbose.*findings: 40 certain")
        self.assertEqual(len(headlines(self.report(frames(1, work), "--verbose"))), 40)

    def test_only_the_first_acquire_of_an_image_is_tolerated(self):
        for count, expected in ((2, {"first-acquire"}), (3, {"first-acquire", "stage-not-covered"})):
            trace = Trace()
            swapchain, images = trace.swapchain(2)
            for frame in range(count):
                acquired, done = trace.semaphore(), trace.semaphore()
                trace.acquire(swapchain, frame % 2, acquired)
                trace.begin()
                trace.barrier(TOP, COLOR, pImageMemoryBarriers=[{
                    "srcAccessMask": 0, "dstAccessMask": 0, "image": images[frame % 2],
                    "oldLayout": "VK_IMAGE_LAYOUT_UNDEFINED", "newLayout": "VK_IMAGE_LAYOUT_PRESENT_SRC_KHR",
                    "subresourceRange": {"aspectMask": 1, "baseMipLevel": 0, "levelCount": 1,
                                         "baseArrayLayer": 0, "layerCount": 1}}])
                trace.submit(trace.end(), waits=[(acquired, 0, COLOR)], signals=[(done, 0, ALL)])
                trace.present(swapchain, frame % 2, done)
            self.report(trace.text())
            self.assertEqual({race["rule"] for race in results(self.path)[0]["races"]}, expected)


class Frame(TestCase):
    def explain(self, text, *options):
        self.path = self.write("trace.jsonl", text)
        return run("explain", *options, self.path).stdout

    @staticmethod
    def program(racy):
        """An upload, and then frames that each fill two buffers on a second queue and clear the window."""
        trace = Trace()
        swapchain, images = trace.swapchain(2)
        views, other = [trace.view(image) for image in images], trace.new_queue()
        once = trace.buffer(512)
        for frame in range(6):
            acquired, done = trace.semaphore(), trace.semaphore()
            fences = [trace.create("Fence") for _ in range(2)]
            trace.acquire(swapchain, frame % 2, acquired)
            trace.begin()
            if racy and frame == 3:
                trace.fill(once)
                weak_barrier(trace)
                trace.fill(once)
            if racy and frame != 3:
                upload(trace)
                upload(trace, line=20)
            trace.fill(trace.buffer())
            trace.submit(trace.end(), queue=other, fence=fences[0])
            trace.begin()
            trace.begin_rendering(views[frame % 2])
            trace.command("EndRendering")
            trace.submit(trace.end(), waits=[(acquired, 0, COLOR)], signals=[(done, 0, ALL)], fence=fences[1])
            trace.present(swapchain, frame % 2, done)
            trace.wait(*fences)
        return trace.text()

    def test_one_frame_is_drawn_once_with_the_numbers_of_check(self):
        text = self.explain(self.program(True))
        frame, elsewhere = text.split("Elsewhere in the trace")
        self.assertEqual((frame.count("  rendering ["), elsewhere.count("  rendering [")), (1, 0))
        self.assertEqual(len(set(re.findall(r" on queue \d", frame))), 2)
        self.assertRegex(frame, r"cure: .*\n +at helpers.cpp:3 in barrier\n +from upload.cpp:11 in upload")
        races = results(self.path)[0]["races"]
        self.assertEqual(sorted(re.findall(r"^Race (\d): .* on \"(.*)\" .*\[(.*)\]", text, re.MULTILINE)),
                         [(str(race["number"]), race["resource"], race["rule"]) for race in races])
        self.assertEqual(sorted(re.findall(r"race (\d) with #", text)), ["1", "2", "3"])

    def test_the_page_opens_race_1_and_dot_has_each_race(self):
        page = self.explain(self.program(True), "--format", "html")
        self.assertEqual(re.findall(r'<details [^>]* open><summary><b class="number">(\d)', page), ["1"])
        dot = self.explain(self.program(True), "--format", "dot")
        self.assertEqual(sorted(re.findall(r'label=" race (\d) "', dot)), ["1", "2", "3"])

    def test_a_trace_with_no_race_has_its_frame_too(self):
        text = self.explain(self.program(False))
        self.assertIn("race-free", text.splitlines()[0])
        self.assertEqual((text.count("  rendering ["), text.count("Race ")), (1, 0))


class FormerCauses(TestCase):
    CASES = {CORPUS / "tolerated/first-acquire.json": "stage-not-covered",
             CORPUS / "tolerated/initial-layout-after-barrier.json": "stage-not-covered",
             CORPUS / "tolerated/barrier-after-final-layout.json": "stage-not-covered",
             CORPUS / "tolerated/read-only-store.json": "not-available",
             CORPUS / "tolerated/load-after-store-other-barrier.json": "not-available",
             ROOT / "tests/released/other-barrier.json": "stage-not-covered"}

    def test_allow_and_baselines_may_name_them(self):
        for path, former in self.CASES.items():
            with self.subTest(path.name):
                self.assertEqual(run("check", "--allow", former, path).returncode, 0)
                baseline = self.folder / f"{path.stem}.json"
                run("check", "--write-baseline", baseline, path)
                for rule, status in ((former, 0), ("by-region", 1)):
                    baseline.write_text(re.sub(r'"rule": "[^"]*"', f'"rule": "{rule}"', baseline.read_text()))
                    self.assertEqual(run("check", "--baseline", baseline, path).returncode, status)

    def test_allow_takes_no_race_that_never_had_that_cause(self):
        for path, cause in ((ROOT / "tests/released/no-dependency.json", "stage-not-covered"),
                            (CORPUS / "load-store/load-after-store.json", "not-available")):
            self.assertEqual(run("check", "--allow", cause, path).returncode, 1)


class Passes(TestCase):
    def test_files_with_the_same_findings_share_a_report(self):
        racy = json.loads((CORPUS / "examples/deferred-broken.json").read_text())
        for name in ("a", "b", "c"):
            self.write(f"{name}.json", racy)
        racy["pDependencies"] = []
        self.write("d.json", racy)
        report = run("check", self.folder).stdout
        self.assertEqual(re.findall(r"(\w\.json).*: race$", report, re.MULTILINE)[0], "a.json")
        self.assertRegex(report, r"in 3 files of .*:\s+a.json,\s+b.json,\s+c.json\n")
        self.assertEqual((report.count("b.json"), report.count("findings:")), (1, 2))
        self.assertEqual(run("check", "--verbose", self.folder).stdout.count("findings:"), 4)


@unittest.skipUnless(ENGINES.is_dir(), "there is no folder of shared samples")
class RealPrograms(TestCase):
    def test_no_report_is_longer_than_60_lines(self):
        traces = sorted(ENGINES.glob("*.jsonl.xz"))
        self.assertTrue(traces)
        for path in traces:
            with self.subTest(path.name):
                done = run("check", path)
                self.assertIn(done.returncode, (0, 1, 2, 3))
                self.assertLessEqual(len((done.stdout + done.stderr).splitlines()), 60)

    def test_a_pass_that_58_archives_have_is_printed_once(self):
        report = run("check", "--engine", "graph", FOSSILIZE).stdout
        self.assertEqual(len(re.findall(r"40e53e891cdba7a7: race", report)), 1)
        self.assertIn("vulkanscene.foz", report)


if __name__ == "__main__":
    unittest.main()
