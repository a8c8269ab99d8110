"""`passproof confirm`, on lavapipe and on SwiftShader."""

import base64
import functools
import itertools
import json
import os
import pty
import re
import struct
import subprocess
import unittest
import zlib
from pathlib import Path
from xml.etree import ElementTree

from harness import CORPUS, FREE, PROGRAM, TestCase, run

DEVICES = ("llvmpipe", "SwiftShader")
TWO_WRITERS = CORPUS / "subpass-dependencies/two-writers-no-dependency.json"

# One for each kind of access that a forced run moves.
SHOW_IN_PIXELS = (
    "aliasing/aliases-no-dependency",
    "depth-stencil/depth-prepass-early-src",
    "external-dependencies/render-to-texture-by-region",
    "feedback/feedback-overlap",
    "feedback/local-read-no-barrier",
    "feedback/rasterization-order-wrong-aspect",
    "feedback/read-both-write-stencil",
    "frames/texture-every-frame-implicit",
    "layers/by-region-shifted-layer",
    "load-store/load-after-store",
    "multisampling/by-region-whole-pixel",
    "multisampling/input-any-sample",
    "multiview/views-local-offset",
    "resolve/depth-resolve-test-stages",
    "resolve/to-single-sampled-depth-test-stages",
    "shader-accesses/storage-overlap",
    "subpass-dependencies/buffer-by-region",
    "subpass-dependencies/deferred-no-dependency",
)
# A software device has no stale caches, and does nothing for a transition.
ONLY_THE_LAYER_SEES = {
    "depth-stencil/separate-layouts-stencil-transition": "same",
    "frames/acquire-implicit-dependency": "same",
    "frames/frames-share-depth": "not-applicable",
    "frames/write-after-present": "same",
    "subpass-dependencies/deferred-execution-only": "not-applicable",
    "subpass-dependencies/deferred-shader-read": "not-applicable",
    "transitions/unused-attachment-transition": "same",
}
# Nothing in these may be swapped, or a swap changes no value.
NO_PIXELS_DIFFER = (
    "aliasing/aliases-by-region",
    "depth-stencil/late-source",
    "feedback/depth-one-triangle",
    "feedback/read-stencil-write-depth-general",
    "load-store/disjoint-areas-by-region",
)
ZERO_LIMIT_OF_THE_MOCK = r"max.* (\(0\)|of 0 )"
COPIED_FROM_THE_INPUT = ("VUID-VkSubpassDependency", "VUID-vkCmdPipelineBarrier2")


def confirm(*arguments, **options):
    process = run("confirm", "--format", "json", *arguments, **options)
    return process, json.loads(process.stdout)["results"]


def evidence_of(result):
    return [result["control"]] if "control" in result else [race["confirmation"] for race in result["races"]]


@functools.cache
def corpus_on(device):
    _, results = confirm(CORPUS, "--device", device, "--engine", "graph", "--runs", 2, "--validate-all")
    return {Path(result["file"]).relative_to(CORPUS).with_suffix("").as_posix(): result for result in results}


def each_result():
    return [(f"{name} on {device}", result) for device in DEVICES for name, result in corpus_on(device).items()]


def read_png(path):
    """Its extent and its filtered rows."""
    data, chunks = path.read_bytes()[8:], {}
    while data:
        length, kind = struct.unpack(">I4s", data[:8])
        chunks[kind] = chunks.get(kind, b"") + data[8:8 + length]
        data = data[12 + length:]
    return struct.unpack(">II", chunks[b"IHDR"][:8]), zlib.decompress(chunks[b"IDAT"])


class Corpus(TestCase):
    def test_no_race_free_case_diverges(self):
        self.assertEqual([name for name, result in each_result() if "contradictions" in result], [])
        for device in DEVICES:
            controls = [result["control"] for result in corpus_on(device).values() if "control" in result]
            self.assertGreater(sum(one["native"] == one["forced"] == "same" for one in controls), 150, device)

    def test_a_draw_over_a_resolve_by_region_does_not_diverge(self):
        source, target = ([{"attachment": index, "layout": "GENERAL"}] for index in (0, 1))
        path = self.write("resolve.json", {
            "pAttachments": [{"format": "R8G8B8A8_UNORM", "samples": samples, "loadOp": "CLEAR",
                              "storeOp": "STORE", "initialLayout": "GENERAL", "finalLayout": "GENERAL"}
                             for samples in (4, 1)],
            "pSubpasses": [{"pColorAttachments": source, "pResolveAttachments": target},
                           {"pColorAttachments": target}],
            "pDependencies": [{"srcSubpass": 0, "dstSubpass": 1, "dependencyFlags": "BY_REGION",
                               "srcStageMask": "COLOR_ATTACHMENT_OUTPUT", "srcAccessMask": "MEMORY_WRITE",
                               "dstStageMask": "COLOR_ATTACHMENT_OUTPUT",
                               "dstAccessMask": "MEMORY_READ | MEMORY_WRITE"}]})
        for device in DEVICES:
            _, (result,) = confirm(path, "--device", device, "--layer", "none")
            self.assertEqual(result["control"]["forced"], "same", device)

    def test_the_oracle_draws_no_validation_error_of_its_own(self):
        errors = {}
        for name, result in each_result():
            if all(warning["rule"] == "back-to-back" for warning in result["warnings"]):
                texts = [text for one in evidence_of(result) for text in one.get("validationErrors", [])]
                errors.update({name: text for text in texts if not text.startswith(COPIED_FROM_THE_INPUT)})
        self.assertEqual(errors, {})

    def test_the_validation_errors_of_an_input_are_passed_on(self):
        (result,) = (one for name, one in corpus_on(DEVICES[0]).items() if name.endswith("/load-from-undefined"))
        self.assertIn("06699", result["control"]["validationErrors"][0])

    def test_swapped_accesses_show_in_the_pixels(self):
        for device in DEVICES:
            for name in SHOW_IN_PIXELS:
                forced = [one["forced"] for one in evidence_of(corpus_on(device)[name])]
                self.assertIn("diverged", forced, (name, device))

    def test_no_effect_is_imitated(self):
        for device in DEVICES:
            for name, forced in ONLY_THE_LAYER_SEES.items():
                one = evidence_of(corpus_on(device)[name])[0]
                self.assertEqual((one["native"], one["forced"], one["layer"], one["status"]),
                                 ("same", forced, "reported", "reported"), (name, device))
            for name in NO_PIXELS_DIFFER:
                self.assertNotIn("diverged", [one["forced"] for one in evidence_of(corpus_on(device)[name])], name)

    def test_a_later_fragment_overtakes_a_read(self):
        for device in DEVICES:
            for name in ("feedback/feedback-overlap", "feedback/read-both-write-stencil"):
                (one,) = (race["confirmation"] for race in corpus_on(device)[name]["races"]
                          if race["hazard"] == "write-after-read")
                self.assertRegex(one["forcedDifference"], "saw .*a later fragment instead of")
                self.assertFalse(any("full barriers" in note for note in one.get("standIns", [])), (name, device))

    def test_transform_feedback_counters_name_their_writer(self):
        results = corpus_on(DEVICES[0])
        (late,) = evidence_of(results["transform-feedback/byte-count-draw-late"])
        self.assertRegex(late["forcedDifference"], r"contents instead of the value of the draw at commands\[1]")
        (resumed,) = evidence_of(results["transform-feedback/resume"])
        self.assertEqual((resumed["native"], resumed.get("standIns")), ("same", None))

    def test_the_stand_in_for_a_rate_read_is_named(self):
        for name in ("density-map/after-compute-vertex-shader", "density-map/overwritten-after-vertex-shader",
                     "shading-rate/after-compute-fragment-shader", "shading-rate/overwritten"):
            (one,) = evidence_of(corpus_on(DEVICES[0])[name])
            self.assertEqual((one["native"], one["forced"], one["layer"]), ("not-run", "diverged", "not-run"))
            self.assertTrue(any("a compute shader reads the image" in note for note in one["standIns"]), name)
        (ordered,) = evidence_of(corpus_on(DEVICES[0])["shading-rate/dynamic-no-access"])
        self.assertEqual((ordered["status"], ordered["forced"]), ("unconfirmed", "not-applicable"))

    def test_another_form_of_the_calls_is_named(self):
        for name in ("depth-stencil/separate-layouts-stencil-transition", "frames/write-after-present"):
            (one,) = evidence_of(corpus_on(DEVICES[0])[name])
            self.assertTrue(any(note.startswith("under the layer") for note in one["standIns"]), name)

    def test_what_is_not_confirmed_has_a_reason(self):
        for name, result in each_result():
            if result["verdict"] == "race-free":
                self.assertTrue("control" in result or result["skipped"], name)
            for one in evidence_of(result):
                self.assertTrue(one["status"] != "unconfirmed" or one["reason"], name)


def stage_after_copy(stage, barrier, in_draw=False):
    """A copy to "data", a barrier to the stages `barrier`, and a read at `stage`."""
    read = {"buffer": "data", "stage": stage, "access": "SHADER_STORAGE_READ"}
    masks = {"srcStageMask": "COPY", "srcAccessMask": "TRANSFER_WRITE",
             "dstStageMask": barrier, "dstAccessMask": "SHADER_READ"}
    target = {"imageView": "target", "imageLayout": "GENERAL", "loadOp": "CLEAR", "storeOp": "STORE"}
    drawing = [{"cmd": "beginRendering", "pColorAttachments": [target]}, {"cmd": "draw", "accesses": [read]},
               {"cmd": "endRendering"}]
    return {"passproof": 1, "buffers": {"data": {"size": 256}, "other": {"size": 256}},
            "images": {"target": {"format": "R8G8B8A8_UNORM", "layout": "GENERAL"}},
            "commands": [{"cmd": "access", "buffer": "data", "stage": "COPY", "access": "TRANSFER_WRITE"},
                         {"cmd": "pipelineBarrier", "pMemoryBarriers": [masks]},
                         *(drawing if in_draw else [{"cmd": "access", **read}])]}


class MockDriver(TestCase):
    def only_race(self, path, unavoidable=()):
        (one,) = evidence_of(confirm(path, "--validate-all")[1][0])
        errors = [text for text in one.get("validationErrors", []) if not re.search(ZERO_LIMIT_OF_THE_MOCK, text)]
        self.assertEqual([text for text in errors if not text.startswith(unavoidable)], [])
        return one

    def test_the_layer_reports_task_and_mesh_shaders(self):
        for stage, in_draw in itertools.product(("TASK", "MESH"), (False, True)):
            scenario = stage_after_copy(f"{stage}_SHADER", "VERTEX_SHADER", in_draw)
            one = self.only_race(self.write("in.json", scenario))
            self.assertEqual((one["native"], one["forced"], one["layer"]), ("not-run", "not-run", "reported"))
            self.assertEqual((one["device"]["type"], one["layerOnMock"], one["nativeRuns"]), ("mock", True, 0))
            self.assertRegex(one["layerFindings"][0], rf"READ_AFTER_WRITE.*{stage}_BIT_EXT reads VkBuffer\[data]")

    def test_the_layer_is_silent_on_a_mesh_shader_that_waits(self):
        # Only a race gets to the mock, so this has one elsewhere.
        scenario = stage_after_copy("MESH_SHADER", "MESH_SHADER")
        other = {"cmd": "access", "buffer": "other", "stage": "MESH_SHADER", "access": "SHADER_STORAGE_WRITE"}
        scenario["commands"] += [other, other]
        one = self.only_race(self.write("in.json", scenario))
        self.assertEqual((one["layer"], one.get("unmatchedLayerFindings")), ("reported", None))
        self.assertNotIn("[data]", "".join(one["layerFindings"]))

    def test_shader_resolve(self):
        # It asks for the output's sample count, where VUID 04899 asks for the input's.
        conflicting = "VUID-VkGraphicsPipelineCreateInfo-multisampledRenderToSingleSampled-06853"
        one = self.only_race(CORPUS / "resolve/shader-resolve-shader-read.json", conflicting)
        self.assertEqual((one["native"], one["layer"], one["layerOnMock"]), ("not-run", "reported", True))
        self.assertRegex(one["layerFindings"][0], r"FRAGMENT_BIT reads VkImageView\[attachment 0]")
        one = self.only_race(CORPUS / "resolve/shader-resolve-discard.json")
        self.assertEqual((one["status"], one["layer"], one["layerOnMock"]), ("unconfirmed", "silent", True))

    def test_it_is_counted_apart_and_only_a_last_resort(self):
        mesh = CORPUS / "stages/mesh-vertex-shader.json"
        report = run("confirm", mesh, TWO_WRITERS).stdout
        self.assertEqual(report.count("layer reported the race on a mock driver"), 1)
        self.assertIn("races confirmed: 3 of 4, and 1 more by the layer on a mock driver", report)
        self.assertNotIn("validation:", report)
        for options in (("--device", DEVICES[0]), ("--layer", "none")):
            self.assertIn("MESH_SHADER", confirm(mesh, *options)[1][0]["skipped"])

    def test_a_mock_that_the_loader_lists_passes_no_control(self):
        icd = {"library_path": "/usr/lib/chromium/libVkICD_mock_icd.so", "api_version": "1.4.0"}
        manifest = str(self.write("mock.json", {"file_format_version": "1.0.1", "ICD": icd}))
        environment = {**os.environ, "VK_ICD_FILENAMES": manifest, "VK_DRIVER_FILES": manifest}
        self.assertIn("not usable: the device is a mock", run("confirm", "--list-devices", env=environment).stdout)
        _, (free, racy) = confirm(FREE, TWO_WRITERS, env=environment)
        self.assertNotIn("control", free)
        self.assertIn("mock", free["skipped"])
        self.assertEqual({(one["native"], one["forced"]) for one in evidence_of(racy)}, {("not-run", "not-run")})


class Command(TestCase):
    def test_a_difference_says_who_saw_whom(self):
        process = run("confirm", CORPUS / "subpass-dependencies/deferred-no-dependency.json", "--layer", "none")
        self.assertEqual(process.returncode, 1)
        self.assertRegex(process.stdout, r"demonstrated: read-after-write .*\n    The device did not show this "
                                         r"race by itself, but a forced order changed the result, and no ")
        self.assertRegex(process.stdout, r"draw in subpass 1 saw .* instead of the value of the draw in subpass 0")

    def test_the_sentence_keeps_the_three_kinds_apart(self):
        for name, result in each_result():
            for one in evidence_of(result):
                said = [bool(re.search(words, one["summary"])) for words in (
                    "The device (showed this race|contradicted the proof) by itself",
                    "a forced order changed", "layer reported (the race|a hazard)")]
                self.assertEqual(said, [one["native"] == "diverged", one["forced"] == "diverged",
                                        one["layer"] == "reported"], name)

    def test_a_reason_says_why_software_cannot_show_the_race(self):
        for name, words in (("depth-stencil/late-source", "no cache"),
                            ("transitions/two-automatic", "every layout")):
            self.assertRegex(evidence_of(corpus_on(DEVICES[0])[name])[0]["reason"], "a software device .*" + words)
        self.assertIn("the device has no ray tracing",
                      corpus_on(DEVICES[1])["stages/acceleration-structure-build-copy-stage"]["skipped"])

    def test_a_draw_reads_its_indices_or_parameters(self):
        for stage, access in (("INDEX_INPUT", "INDEX_READ"), ("DRAW_INDIRECT", "INDIRECT_COMMAND_READ")):
            scenario = stage_after_copy(stage, "VERTEX_SHADER", in_draw=True)
            scenario["commands"][3]["accesses"][0]["access"] = access
            (one,) = evidence_of(confirm(self.write("in.json", scenario), "--validate-all")[1][0])
            self.assertEqual((one["native"], one["forced"], one["layer"], one.get("validationErrors")),
                             ("same", "diverged", "reported", None), stage)

    def test_an_acquired_image_comes_in_the_layout_of_presentation(self):
        masks = {"srcStageMask": "NONE", "dstStageMask": "COPY", "dstAccessMask": "TRANSFER_WRITE"}
        barrier = {"image": "screen", "oldLayout": "UNDEFINED", "newLayout": "GENERAL", **masks}
        path = self.write("in.json", {
            "passproof": 1,
            "images": {"screen": {"format": "B8G8R8A8_UNORM", "layout": "COLOR_ATTACHMENT_OPTIMAL"}},
            "commands": [{"cmd": "acquire", "image": "screen", "waitDstStageMask": "FRAGMENT_SHADER"},
                         {"cmd": "pipelineBarrier", "pImageMemoryBarriers": [barrier]}]})
        (one,) = evidence_of(confirm(path, "--validate-all")[1][0])
        self.assertEqual((one["native"], one["layer"], one.get("validationErrors")), ("same", "reported", None))

    def test_the_control_runs_as_often_as_asked(self):
        process, (result,) = confirm(FREE, "--runs", 3)
        self.assertEqual((process.returncode, process.stderr), (0, ""))
        self.assertEqual((result["control"]["status"], result["control"]["nativeRuns"]), ("same", 3))

    def test_devices_are_listed_and_chosen(self):
        lines = run("confirm", "--list-devices").stdout.splitlines()
        for device in DEVICES:
            (number,) = (line.split(":")[0] for line in lines if device in line)
            _, (result,) = confirm(FREE, "--device", number, "--layer", "none")
            self.assertIn(device, result["control"]["device"]["name"])

    def test_the_default_device_is_one_with_the_features(self):
        _, results = confirm(CORPUS / "feedback/local-read.json", CORPUS / "feedback/feedback-loop-layout.json")
        self.assertEqual([result["control"]["native"] for result in results], ["same", "same"])

    def test_the_stand_in_for_presentation_is_named(self):
        report = run("confirm", CORPUS / "frames/acquire.json").stdout
        self.assertIn("stand in for the presentation engine", report)

    def test_by_region_does_not_order_aliases(self):
        def drawing(image):
            attachment = {"imageView": image, "imageLayout": "GENERAL", "loadOp": "CLEAR", "storeOp": "STORE"}
            return [{"cmd": "beginRendering", "pColorAttachments": [attachment]}, {"cmd": "endRendering"}]

        masks = {"srcStageMask": "COLOR_ATTACHMENT_OUTPUT", "srcAccessMask": "COLOR_ATTACHMENT_WRITE",
                 "dstStageMask": "COLOR_ATTACHMENT_OUTPUT", "dstAccessMask": "COLOR_ATTACHMENT_WRITE"}
        barrier = {"cmd": "pipelineBarrier", "dependencyFlags": "BY_REGION", "pMemoryBarriers": [masks]}
        image = {"format": "R8G8B8A8_UNORM", "layout": "GENERAL", "memory": "pool"}
        path = self.write("aliases.json", {"passproof": 1, "images": {"a": image, "b": image},
                                           "commands": [*drawing("a"), barrier, *drawing("b")]})
        (one,) = evidence_of(confirm(path, "--device", DEVICES[0], "--layer", "none")[1][0])
        self.assertEqual(one["forced"], "diverged")
        self.assertIn("starts further into the memory", one["standIns"][0])

    def test_images(self):
        _, (result,) = confirm(TWO_WRITERS, "--images", self.folder / "new", "--layer", "none")
        expected, actual, difference = (read_png(Path(path)) for path in evidence_of(result)[0]["images"])
        self.assertEqual(expected[0], actual[0])
        self.assertNotEqual(expected[1], actual[1])
        self.assertIn(255, difference[1])
        for one in evidence_of(result):
            self.assertNotIn("names no writer", Path(one["picture"]).read_text(encoding="utf-8"))

    def test_the_picture_says_whose_value_each_colour_is(self):
        name = "<b>&é" + "x" * 200
        write = {"cmd": "access", "image": name, "stage": "CLEAR", "access": "TRANSFER_WRITE"}
        path = self.write("in.json", {"passproof": 1, "images": {name: {"format": "R8G8B8A8_UNORM"}},
                                      "commands": [{**write, "name": "early"}, {**write, "name": "late"}]})
        (one,) = evidence_of(confirm(path, "--images", self.folder, "--layer", "none")[1][0])
        self.assertEqual(Path(one["picture"]).name, "in-race1.svg")
        parts = list(ElementTree.parse(one["picture"]).getroot())
        self.assertIn(name, "".join(part.text or "" for part in parts))
        self.assertLessEqual({"Expected", "Actual", "Difference"}, {part.text for part in parts})
        legend = {key.get("fill"): words.text for key, words in zip(parts, parts[1:]) if key.tag.endswith("rect")}
        panels = [base64.b64decode(part.get("href").split(",")[1]) for part in parts if part.tag.endswith("image")]
        self.assertEqual(panels, [Path(file).read_bytes() for file in one["images"]])
        for file, word in zip(one["images"], ("late", "early", "differ")):
            # No filter changes the first pixel.
            self.assertIn(word, legend["#" + read_png(Path(file))[1][1:4].hex()])

    def test_the_page_of_the_corpus(self):
        page, report = self.folder / "page.html", self.folder / "report.json"
        others = [f"--exclude={one.name}" for one in CORPUS.iterdir() if one.name != "events"]
        process = run("confirm", "--corpus", page, "--device", DEVICES[1], "--engine", "graph", "--runs", 1,
                      *others, "--format", "json", "-o", report, cwd=self.folder)
        self.assertEqual(process.returncode, 0, process.stderr)
        text, results = page.read_text(encoding="utf-8"), json.loads(report.read_text(encoding="utf-8"))["results"]
        self.assertRegex(text, r"Device</dt><dd>SwiftShader.*\n.*Driver</dt><dd>.+\n.*\n.*Software</dt><dd>Yes")
        controls = sum("control" in result for result in results)
        self.assertGreater(controls, 0)
        for where in (text, process.stdout):
            self.assertIn(f"contradicts none of the {controls} proofs", where)
        forced = [result["file"] for result in results for race in result["races"]
                  if race["confirmation"]["status"] == "demonstrated"]
        self.assertTrue(forced)
        section = text.split("only a forced order showed")[1].split("</details>")[0]
        self.assertEqual(re.findall("<h3>(.*?):", section), forced)
        self.assertNotRegex(text, r'(src|href)="(?!data:)|<script|' + re.escape(str(Path(PROGRAM).parent)))

    def test_without_a_device_or_a_loader_the_verdict_stands(self):
        self.write("libvulkan.so.1", "not a library")
        missing = str(self.folder / "none.json")
        no_driver = {"VK_ICD_FILENAMES": missing, "VK_DRIVER_FILES": missing}
        no_loader = {"LD_LIBRARY_PATH": str(self.folder)}
        for variables, advice in ((no_driver, "mesa-vulkan-drivers"), (no_loader, "libvulkan1")):
            environment = {**os.environ, **variables}
            process, (racy, free) = confirm(TWO_WRITERS, FREE, env=environment)
            self.assertEqual(process.returncode, 1)
            for text in (process.stderr, racy["skipped"], free["skipped"], evidence_of(racy)[0]["reason"]):
                self.assertIn(advice, text)
            self.assertEqual(run("confirm", "--list-devices", env=environment).returncode, 2)
            self.assertEqual(run("check", FREE, env=environment).returncode, 0)

    def test_a_missing_or_broken_layer_costs_only_its_evidence(self):
        environment = {**os.environ, "VK_LAYER_PATH": str(self.folder)}
        one = evidence_of(confirm(TWO_WRITERS, env=environment)[1][0])[0]
        self.assertEqual((one["forced"], one["layer"]), ("diverged", "absent"))

        layer = {"name": "VK_LAYER_KHRONOS_validation", "type": "GLOBAL", "api_version": "1.4.0",
                 "library_path": str(self.write("layer.so", "not a library")),
                 "implementation_version": "1", "description": "broken"}
        self.write("layer.json", {"file_format_version": "1.2.0", "layer": layer})
        one = evidence_of(confirm(TWO_WRITERS, env=environment)[1][0])[0]
        self.assertEqual((one["forced"], one["layer"]), ("diverged", "not-run"))
        self.assertIn("does not load", one["reason"])

    def test_bad_options(self):
        for arguments, word in (((), "PATH"), ((FREE, "--device", "voodoo"), "--list-devices"),
                                ((FREE, "--runs", 0), "above 0"), ((FREE, "--corpus", "page.html"), "no PATH"),
                                (("--corpus", self.folder / "none/page.html"), "none/page.html"),
                                ((FREE, "--layer", "best"), "--layer"),
                                ((FREE, "--images", self.write("file", "")), "folder")):
            process = run("confirm", *arguments)
            self.assertEqual((process.returncode, process.stdout), (2, ""), arguments)
            self.assertIn(word, process.stderr)

    def test_progress_shows_on_a_terminal(self):
        ours, theirs = pty.openpty()
        self.addCleanup(os.close, ours)
        self.addCleanup(os.close, theirs)
        subprocess.run([PROGRAM, "confirm", FREE], stdout=subprocess.DEVNULL, stderr=theirs, check=True)
        os.set_blocking(ours, False)
        self.assertIn(b"confirming 1 of 1", os.read(ours, 4096))


if __name__ == "__main__":
    unittest.main()
