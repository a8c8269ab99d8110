"""Possible races: what makes one, that they hide no certain race, and how they are accepted."""

import json
import unittest

import harness
from pairs import round_trip
from trace_builder import COMPUTE, TRANSFER, WHOLE, Trace, listed, subresources

POINT = "VK_PIPELINE_BIND_POINT_COMPUTE"


def kinds(does):
    return {way: way in does for way in ("read", "write", "atomic")}


def compute(trace, layout, **shader):
    stage = {"stage": "VK_SHADER_STAGE_COMPUTE_BIT", "passproofShader": {"bindings": [], **shader}}
    return trace.pipeline(layout, stage=stage)


def named(trace, name, **where):
    buffer = trace.buffer(**where)
    trace.name("BUFFER", buffer, name)
    return buffer


def dispatch_on(trace, buffer, does, offset=0, **more):
    set_layout, layout = trace.layout(("STORAGE_BUFFER", 1))
    one = trace.descriptor_set(set_layout)
    trace.call("vkUpdateDescriptorSets", pDescriptorWrites=[{
        "dstSet": one, "dstBinding": 0, "dstArrayElement": 0, "descriptorCount": 1,
        "descriptorType": "VK_DESCRIPTOR_TYPE_STORAGE_BUFFER",
        "pBufferInfo": [{"buffer": buffer, "offset": offset, "range": WHOLE}]}])
    trace.dispatch(compute(trace, layout, bindings=[{"set": 0, "binding": 0, **kinds(does), **more}]), one)


def dispatch_on_array(trace, kind, handles, does, layout=None):
    set_layout, pipeline_layout = trace.layout((kind, len(handles)))
    one = trace.descriptor_set(set_layout)
    if layout:
        trace.call("vkUpdateDescriptorSets", pDescriptorWrites=[{
            "dstSet": one, "dstBinding": 0, "dstArrayElement": 0, "descriptorType": "VK_DESCRIPTOR_TYPE_" + kind,
            **listed("pImageInfo", "descriptorCount",
                     [{"imageView": view, "imageLayout": "VK_IMAGE_LAYOUT_" + layout} for view in handles])}])
    else:
        trace.update(one, kind, handles)
    trace.dispatch(trace.pipeline(pipeline_layout, does=does), one)


def give_address(trace, buffer):
    address = buffer << 20
    trace.call("vkGetBufferDeviceAddress", hex(address), device=trace.device, pInfo={"buffer": buffer})
    return address


def dispatch_through_address(trace, does):
    """Without `does`, as the first release records it."""
    shader = {"addresses": True, **({"throughAddresses": kinds(does)} if does else {})}
    trace.command("BindPipeline", pipelineBindPoint=POINT, pipeline=compute(trace, trace.layout()[1], **shader))
    trace.command("Dispatch", groupCountX=1, groupCountY=1, groupCountZ=1)


def transition(trace, image, old, new, level=0, levels=1):
    trace.barrier(pImageMemoryBarriers=[{
        "srcAccessMask": 0x18000, "dstAccessMask": 0x18000, "image": image, "oldLayout": "VK_IMAGE_LAYOUT_" + old,
        "newLayout": "VK_IMAGE_LAYOUT_" + new, "srcQueueFamilyIndex": 0, "dstQueueFamilyIndex": 0,
        "subresourceRange": subresources(level, levels)}])


class TestCase(harness.TestCase):
    def start(self, **header):
        trace = Trace(header=header)
        trace.begin()
        return trace

    def file(self, trace):
        trace.submit(trace.end())
        return self.write("trace.jsonl", trace.text())

    def expect(self, trace, certain=(), possible=()):
        """Takes the resources with a race, and the (resource, guess) of each possible race."""
        path = self.file(trace)
        for engine in ("both", "auto"):
            [result] = harness.results("--engine", engine, path)
            self.assertEqual({race["resource"] for race in result["races"]}, set(certain), result)
            self.assertEqual({(one["rule"], one.get("resource"), one.get("guess")) for one in result["unknowns"]},
                             {("possible-race", *one) for one in possible}, result)
            self.assertEqual(result["verdict"], "race" if certain else "unknown" if possible else "race-free")
        done = round_trip(path)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        return result


class Bindings(TestCase):
    def test_only_those_that_start_apart_are_a_guess(self):
        for offset, certain, possible in ((0, ["data"], []), (64, [], [("data", "bytes")])):
            trace = self.start()
            data = named(trace, "data")
            dispatch_on(trace, data, "write")
            dispatch_on(trace, data, "read", offset)
            self.expect(trace, certain, possible)

    def test_aliases_start_where_their_memory_says(self):
        for offset, certain, possible in ((64, ["later"], []), (0, [], [("later", "bytes")])):
            trace = self.start()
            memory = trace.memory()
            dispatch_on(trace, named(trace, "earlier", memory=memory), "write", offset)
            dispatch_on(trace, named(trace, "later", memory=memory, offset=64), "write")
            self.expect(trace, certain, possible)

    def test_constant_offsets_leave_nothing_to_guess(self):
        for at, certain in ((64, ["data"]), (68, [])):
            trace = self.start()
            data = named(trace, "data")
            for offset, word in ((0, at), (64, 0)):
                dispatch_on(trace, data, "write", offset,
                            ranges=[{"offset": word, "size": 4, "exact": True, **kinds("write")}])
            self.expect(trace, certain)

    def test_a_range_that_is_out_of_bounds_may_go_anywhere(self):
        trace = self.start()
        data = named(trace, "data")
        trace.fill(data, 0, 4)
        dispatch_on(trace, data, "write", ranges=[{"offset": 256, "size": 4, "exact": True, **kinds("write")}])
        self.expect(trace, ["data"])

    def test_a_proof_says_that_it_trusts_an_index(self):
        for exact in (False, True):
            trace = self.start()
            data = named(trace, "data")
            trace.fill(data, 0, 4)
            dispatch_on(trace, data, "write", ranges=[{"offset": 4, "size": 8, "exact": exact, **kinds("write")}])
            self.assertEqual("within its array" in " ".join(self.expect(trace)["assumptions"]), not exact)

    def test_guesses_between_hide_no_race(self):
        for count in (1, 60):
            trace = self.start()
            data, other = named(trace, "data"), trace.buffer()
            dispatch_on(trace, data, "write", 128)
            for _ in range(count):
                dispatch_on(trace, data, "write", 0)
                trace.barrier(TRANSFER, TRANSFER)
                dispatch_on_array(trace, "STORAGE_BUFFER", [data, other], "read")
                trace.barrier(TRANSFER, TRANSFER)
            dispatch_on(trace, data, "read", 128)
            [result] = harness.results(self.file(trace))
            self.assertIn("read-after-write", [race["hazard"] for race in result["races"]])

    def test_a_guess_is_kept_apart_from_a_race_of_the_same_cause(self):
        trace = self.start()
        data = named(trace, "data")
        trace.fill(data)
        dispatch_on_array(trace, "STORAGE_BUFFER", [data, trace.buffer()], "read")
        dispatch_on(trace, data, "read")
        result = self.expect(trace, ["data"], [("data", "element")])
        self.assertEqual([len(one["pairs"]) for one in result["races"] + result["unknowns"]], [1, 1])


class Addresses(TestCase):
    def test_one_leads_only_to_a_live_buffer_that_has_one(self):
        trace = self.start()
        near, gone = named(trace, "near"), named(trace, "gone")
        trace.fill(near)
        dispatch_through_address(trace, "read")
        far = named(trace, "far")
        trace.fill(far)
        for buffer in (far, gone):
            give_address(trace, buffer)
        trace.call("vkDestroyBuffer", buffer=gone)
        self.expect(trace, possible=[("far", "address")])

    def test_a_barrier_gives_a_proof(self):
        trace = self.start()
        far = named(trace, "far")
        give_address(trace, far)
        trace.fill(far)
        trace.barrier(TRANSFER, COMPUTE)
        dispatch_through_address(trace, "read write")
        self.expect(trace)

    def test_one_reaches_what_shares_the_memory(self):
        trace = self.start()
        memory = trace.memory()
        give_address(trace, named(trace, "far", memory=memory))
        dispatch_through_address(trace, "read")
        trace.fill(named(trace, "alias", memory=memory))
        self.expect(trace, possible=[("alias", "address")])

    def test_reads_writes_and_atomics_are_told_apart(self):
        for first, second, races in (("read", "read", False), ("atomic", "atomic", False),
                                     ("atomic", "read", True), ("read", "write", True), ("", "read", True)):
            with self.subTest(first=first, second=second):
                trace = self.start()
                give_address(trace, named(trace, "far"))
                dispatch_through_address(trace, first)
                dispatch_through_address(trace, second)
                self.expect(trace, possible=[("far", "address")] if races else [])

    def test_a_few_of_many_like_buffers_stand_for_all(self):
        trace = self.start()
        memory = trace.memory()
        buffers = [named(trace, f"b{number}", memory=memory, offset=256 * number) for number in range(100)]
        for buffer in buffers:
            give_address(trace, buffer)
        trace.fill(buffers[50])
        trace.fill(trace.buffer(memory=memory, offset=256 * 60))
        dispatch_through_address(trace, "write")
        dispatch_through_address(trace, "write")
        [result] = harness.results(self.file(trace))
        self.assertEqual({one["resource"] for one in result["unknowns"]},
                         {f"b{number}" for number in (*range(16), 50, 60)})

    def test_a_repeated_submission_sees_a_new_buffer(self):
        trace = self.start()
        dispatch_through_address(trace, "write")
        commands, fence = trace.end(), trace.create("Fence")
        trace.submit(commands, commands, fence=fence)
        trace.wait(fence)
        give_address(trace, named(trace, "far"))
        trace.submit(commands, commands)
        trace.begin()
        self.expect(trace, possible=[("far", "address")])

    def test_work_that_still_waits_sees_a_new_buffer(self):
        for waits, possible in ((True, [("far", "address")]), (False, [])):
            trace = self.start()
            semaphore = trace.semaphore(timeline=True)
            dispatch_through_address(trace, "read")
            trace.submit(trace.end(), waits=[(semaphore, 1, COMPUTE)] * waits)
            far = named(trace, "far")
            give_address(trace, far)
            trace.call("vkSignalSemaphore", "VK_SUCCESS", pSignalInfo={"semaphore": semaphore, "value": 1})
            trace.begin()
            trace.fill(far)
            self.expect(trace, possible=possible)

    def test_and_keeps_the_buffers_that_it_had(self):
        trace = self.start()
        semaphore, old = trace.semaphore(timeline=True), named(trace, "old")
        give_address(trace, old)
        trace.fill(old)
        dispatch_through_address(trace, "read")
        trace.submit(trace.end(), waits=[(semaphore, 1, COMPUTE)])
        trace.call("vkDestroyBuffer", buffer=old)
        give_address(trace, named(trace, "new"))
        trace.call("vkSignalSemaphore", "VK_SUCCESS", pSignalInfo={"semaphore": semaphore, "value": 1})
        trace.begin()
        [result] = harness.results(self.file(trace))
        self.assertEqual([one["resource"] for one in result["unknowns"]], ["old"])


class IndirectRanges(TestCase):
    def test_it_is_certain_if_every_range_races(self):
        for fills, certain in (([(0, 256)], True), ([(0, 128), (128, 128)], True), ([(128, 128)], False)):
            trace = self.start()
            indices = named(trace, "indices")
            for offset, size in fills:
                trace.fill(indices, offset, size)
            trace.begin_rendering(trace.view(trace.image()))
            trace.command("BindPipeline", pipelineBindPoint="VK_PIPELINE_BIND_POINT_GRAPHICS",
                          pipeline=trace.pipeline(trace.layout()[1], graphics=True, does=""))
            trace.command("BindIndexBuffer", buffer=indices, offset=0, indexType="VK_INDEX_TYPE_UINT32")
            trace.command("DrawIndexedIndirect", buffer=trace.buffer(), offset=0, drawCount=1, stride=0)
            trace.command("EndRendering")
            self.expect(trace, *((["indices"], []) if certain else ([], [("indices", "indirect-range")])))


class Layouts(TestCase):
    def array_with(self, trace, levels=1):
        image = trace.image(mipLevels=levels, initialLayout="VK_IMAGE_LAYOUT_UNDEFINED")
        trace.name("IMAGE", image, "target")
        view = trace.create("ImageView", "pView", image=image, subresourceRange=subresources(0, levels))
        return image, lambda: dispatch_on_array(trace, "SAMPLED_IMAGE", [view, view], "read", "GENERAL")

    def test_only_the_levels_in_another_layout_are_left_out(self):
        for level, possible in ((1, []), (0, [("target", "element")])):
            trace = self.start()
            image, pick = self.array_with(trace, 2)
            transition(trace, image, "UNDEFINED", "GENERAL", 0, 2)
            transition(trace, image, "GENERAL", "TRANSFER_DST_OPTIMAL", 1)
            trace.clear(image, level)
            pick()
            self.assertIn("another layout", " ".join(self.expect(trace, possible=possible)["assumptions"]))

    def test_the_layout_that_earlier_work_leaves_counts(self):
        for left, possible in (("TRANSFER_DST_OPTIMAL", []), ("GENERAL", [("target", "element")])):
            trace = self.start(**{"passproof-capture": 1})
            image, pick = self.array_with(trace)
            setup = trace.recording
            transition(trace, image, "UNDEFINED", left)
            trace.end()
            frame = trace.begin()
            pick()
            trace.barrier(TRANSFER, TRANSFER, pImageMemoryBarriers=[{
                "srcAccessMask": 0, "dstAccessMask": 0, "image": image, "oldLayout": "VK_IMAGE_LAYOUT_UNDEFINED",
                "newLayout": "VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL", "srcQueueFamilyIndex": 0,
                "dstQueueFamilyIndex": 0, "subresourceRange": subresources()}])
            trace.end()
            # The first frame finds it undefined, and the second is no repeat of that.
            for commands in (frame, setup, frame):
                fence = trace.create("Fence")
                trace.submit(commands, fence=fence)
                trace.wait(fence)
            trace.begin()
            self.expect(trace, possible=possible)


class DescriptorBuffers(TestCase):
    """Binding 1 is at byte 8 of a set, and the set at byte 16 of the buffer. A shader reads through it."""

    def record(self, held, count=1, made=("first", "second"), element=0, filled="first"):
        trace = self.start(**{"passproof-capture": 1})
        set_layout, layout = trace.layout(("UNIFORM_BUFFER", 1), ("STORAGE_BUFFER", count))
        for binding in (0, 1):
            trace.call("vkGetDescriptorSetLayoutBindingOffsetEXT", layout=set_layout, binding=binding,
                       pOffset=8 * binding)
        buffers = {name: named(trace, name) for name in ("first", "second", "uniforms", "descriptors")}
        addresses = {name: give_address(trace, buffer) for name, buffer in buffers.items()}
        for name in (*made, "uniforms"):
            kind, member = ("UNIFORM", "pUniformBuffer") if name == "uniforms" else ("STORAGE", "pStorageBuffer")
            trace.call("vkGetDescriptorEXT", dataSize=2, pDescriptor=name[:2].encode().hex(), pDescriptorInfo={
                "type": f"VK_DESCRIPTOR_TYPE_{kind}_BUFFER",
                "data": {member: {"address": addresses[name], "range": 256}}})
        if held is not None:
            trace.entry(meta={"descriptorBuffer": {"buffer": buffers["descriptors"], "offset": 0, "size": 256,
                                                   "runs": [{"offset": 24, "bytes": held.encode().hex()}]}})
        trace.command("BindDescriptorBuffersEXT", pBindingInfos=[{"address": addresses["descriptors"]}])
        trace.command("SetDescriptorBufferOffsetsEXT", pipelineBindPoint=POINT, layout=layout, firstSet=0,
                      pBufferIndices=[0], pOffsets=[16])
        shader = [{"set": 0, "binding": 1, "element": element, **kinds("read")}]
        trace.command("BindPipeline", pipelineBindPoint=POINT, pipeline=compute(trace, layout, bindings=shader))
        trace.fill(buffers["uniforms"])
        trace.fill(buffers[filled])
        trace.command("Dispatch", groupCountX=1, groupCountY=1, groupCountZ=1)
        return trace, buffers

    def test_the_bytes_tell_the_descriptor(self):
        self.expect(self.record("fi")[0], ["first"])
        self.expect(self.record("se")[0])
        self.expect(self.record("se\0\0fi", count=3, element=2)[0], ["first"])
        self.expect(self.record("se\0\0fi", count=3, element=0)[0])

    def test_otherwise_it_may_be_any_of_its_type(self):
        for held in (None, "??", "\0\0"):
            self.expect(self.record(held)[0], possible=[("first", "descriptor")])
        self.expect(self.record(None, made=["second"])[0])

    def test_only_the_bindings_that_a_shader_names_are_read(self):
        for offset, certain in ((24, ["descriptors"]), (16, [])):
            trace, buffers = self.record("se", made=["second"])
            trace.fill(buffers["descriptors"], offset, 4)
            self.expect(trace, certain)

    def test_a_write_by_the_device_ends_what_is_known(self):
        trace, buffers = self.record("se")
        trace.barrier()
        trace.fill(buffers["descriptors"])
        self.expect(trace, possible=[("first", "descriptor")])

    def test_also_one_from_before_the_buffer_is_mapped(self):
        for does, possible in (("write", [("first", "descriptor")]), ("read", [])):
            trace, buffers = self.record(None)
            user = trace.end()
            trace.begin()
            dispatch_through_address(trace, does)
            trace.barrier()
            trace.submit(trace.end())
            trace.entry(meta={"descriptorBuffer": {"buffer": buffers["descriptors"], "offset": 0, "size": 256,
                                                   "runs": [{"offset": 24, "bytes": b"se".hex()}]}})
            trace.submit(user)
            trace.begin()
            self.expect(trace, possible=possible)

    def test_descriptors_that_the_trace_lacks_rule_out_a_proof(self):
        [result] = harness.results(self.file(self.record(None, made=[])[0]))
        self.assertEqual([one["rule"] for one in result["unknowns"]], ["not-modelled"])

    def test_a_descriptor_of_no_known_buffer_rules_out_a_proof(self):
        trace, _ = self.record("se")
        trace.call("vkGetDescriptorEXT", dataSize=2, pDescriptor="0102", pDescriptorInfo={
            "type": "VK_DESCRIPTOR_TYPE_STORAGE_BUFFER", "data": {"pStorageBuffer": {"address": 8, "range": 8}}})
        [result] = harness.results(self.file(trace))
        self.assertIn("device address", result["unknowns"][0]["message"])

    def test_bytes_beyond_the_buffer_are_invalid(self):
        [result] = harness.results(self.file(self.record("se" * 200)[0]))
        self.assertEqual(result["verdict"], "invalid")


class Accepting(TestCase):
    def twice(self, offset=64, more=False, uncovered=""):
        trace = self.start()
        for name in ["data", "more"] if more else ["data"]:
            data = named(trace, name)
            dispatch_on(trace, data, "write")
            dispatch_on(trace, data, "write", offset)
        if uncovered:
            trace.command(uncovered)
        return self.file(trace)

    def status(self, *arguments):
        return harness.run("check", *arguments).returncode

    def test_allow(self):
        self.assertEqual(self.status(self.twice()), 3)
        self.assertEqual(self.status("--allow", "possible-race", self.twice()), 0)
        self.assertEqual(self.status("--allow", "possible-race", self.twice(offset=0)), 1)
        [result] = harness.results("--allow", "possible-race", self.twice())
        self.assertEqual([(one["rule"], one["allowed"]) for one in result["warnings"]], [("possible-race", True)])

    def test_a_baseline_accepts_only_what_it_lists(self):
        baseline = self.folder / "baseline.json"
        self.assertEqual(self.status("--write-baseline", baseline, self.twice(uncovered="DoMagicEXT")), 0)
        for changes, status in (({"uncovered": "DoMagicEXT"}, 0), ({}, 0), ({"more": True}, 3), ({"offset": 0}, 1),
                                ({"uncovered": "DoOtherMagicEXT"}, 3)):
            with self.subTest(changes):
                self.assertEqual(self.status("--baseline", baseline, self.twice(**changes)), status)
        [result] = harness.results("--baseline", baseline, self.twice(uncovered="DoMagicEXT"))
        self.assertEqual((result["verdict"], [one["accepted"] for one in result["unknowns"]]),
                         ("unknown", [True, True]))

    def test_a_baseline_accepts_no_unfinished_check(self):
        arguments = ("--write-baseline", self.folder / "baseline.json", "--timeout", "1e-9", self.twice())
        self.assertEqual(self.status(*arguments), 3)

    def test_a_race_of_the_first_release_stays_accepted(self):
        entry = {"file": "trace.jsonl", "rule": "no-dependency", "hazard": "write-after-write", "resource": "data",
                 "pairs": ["access by vkCmdDispatch -> access by vkCmdDispatch"]}
        baseline = self.write("baseline.json", {"passproofBaseline": 1, "races": [entry]})
        done = harness.run("check", "--baseline", baseline, self.twice())
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        self.assertEqual(self.status("--baseline", baseline, self.twice(more=True)), 3)

    def test_extract_keeps_the_guess_and_fix_cures_it(self):
        scenario = self.write("race.json", harness.run("extract", self.twice(), "--race", "1").stdout)
        self.assertEqual([one["guess"] for one in harness.results(scenario)[0]["unknowns"]], ["bytes"])
        self.assertEqual(harness.run("fix", "--in-place", scenario).returncode, 0)
        self.assertEqual(self.status(scenario), 0)

    def test_confirm_runs_no_guess(self):
        [result] = json.loads(harness.run("confirm", "--format", "json", self.twice()).stdout)["results"]
        self.assertEqual([one["confirmation"]["status"] for one in result["unknowns"]], ["unconfirmed"])


if __name__ == "__main__":
    unittest.main()
