"""Acceleration structures, and the commands that trace rays."""

import json
import unittest

from harness import TestCase, results, run
from pairs import pair, round_trip
from trace_builder import COMPUTE, FRAGMENT, TRANSFER, WHOLE, Trace, listed

BUILD, RAYS, COPY = 0x2000000, 0x200000, 0x10000000
READ, WRITE, SHADER_READ, TRANSFER_WRITE, TABLE_READ = 0x200000, 0x400000, 0x20, 0x1000, 1 << 40
STORAGE_READ, MEMORY_READ = 1 << 33, 0x8000
STORAGE, TABLE, INPUT = 0x20, 0x400, 0x80000
TOP, BOTTOM, GENERIC = (f"VK_ACCELERATION_STRUCTURE_TYPE_{one}_KHR"
                        for one in ("TOP_LEVEL", "BOTTOM_LEVEL", "GENERIC"))
CAPTURE = {"passproof-capture": 1}


def address(buffer, offset=0):
    return (buffer << 32) + offset


def at(buffer, offset=0):
    return {"deviceAddress": address(buffer, offset)}


def addressed(trace, usage=0):
    buffer = trace.create("Buffer", size=1024, usage=usage | 0x20000)
    trace.call("vkBindBufferMemory", "VK_SUCCESS", buffer=buffer, memory=trace.memory(), memoryOffset=0)
    trace.call("vkGetBufferDeviceAddress", address(buffer), device=trace.device, pInfo={"buffer": buffer})
    return buffer


def structure(trace, level=BOTTOM, buffer=0, offset=0):
    return trace.create("AccelerationStructureKHR", "pAccelerationStructure", type=level,
                        buffer=buffer or trace.buffer(), offset=offset, size=256)


def geometry(kind, **members):
    return {"geometryType": f"VK_GEOMETRY_TYPE_{kind.upper()}_KHR", "geometry": {kind: members}}


def triangles(vertices, indices=0, transform=0, last=2):
    return geometry("triangles", vertexFormat="VK_FORMAT_R32G32B32_SFLOAT", vertexData=at(vertices),
                    vertexStride=16, maxVertex=last,
                    indexType="VK_INDEX_TYPE_" + ("UINT16" if indices else "NONE_KHR"),
                    indexData=at(indices), transformData=at(transform))


def instances(buffer, pointers=False):
    return geometry("instances", arrayOfPointers=pointers, data=at(buffer))


def info(trace, target, shape=None, scratch=None, source=0, asked=1):
    """`asked` is the count of primitives that the sizes are asked for, if they are."""
    shape = shape or triangles(addressed(trace, INPUT))
    made = {"type": TOP if "instances" in shape["geometry"] else BOTTOM, "flags": 0,
            "mode": "VK_BUILD_ACCELERATION_STRUCTURE_MODE_" + ("UPDATE_KHR" if source else "BUILD_KHR"),
            "srcAccelerationStructure": source, "dstAccelerationStructure": target, "geometryCount": 1,
            "ppGeometries": [shape], "scratchData": scratch or at(addressed(trace, STORAGE))}
    if asked:
        trace.call("vkGetAccelerationStructureBuildSizesKHR", device=trace.device, buildType=1, pBuildInfo=made,
                   pMaxPrimitiveCounts=[asked], pSizeInfo={"buildScratchSize": 128, "updateScratchSize": 64})
    return made


def build(trace, *infos, **ranges):
    one = {"primitiveCount": 1, "primitiveOffset": 0, "firstVertex": 0, "transformOffset": 0, **ranges}
    trace.command("BuildAccelerationStructuresKHR", **listed("pInfos", "infoCount", infos),
                  ppBuildRangeInfos=[[one]] * len(infos))


def build_indirect(trace, parameters, shape):
    trace.command("BuildAccelerationStructuresIndirectKHR", pInfos=[info(trace, structure(trace), shape)],
                  pIndirectDeviceAddresses=[address(parameters)], pIndirectStrides=[16],
                  ppMaxPrimitiveCounts=[[1]])


def barrier(trace, src, written, dst, used, buffer=0):
    one = {"srcStageMask": src, "srcAccessMask": written, "dstStageMask": dst, "dstAccessMask": used}
    trace.command("PipelineBarrier2", pDependencyInfo={"pMemoryBarriers": [one]} if not buffer else {
        "pBufferMemoryBarriers": [{**one, "buffer": buffer, "offset": 0, "size": WHOLE}]})


def scene(trace, buffer=0):
    made = structure(trace, TOP, buffer)
    build(trace, info(trace, made, instances(addressed(trace, INPUT))))
    return made


def ask_address(trace, made):
    trace.call("vkGetAccelerationStructureDeviceAddressKHR", address(made), device=trace.device,
               pInfo={"accelerationStructure": made})


def shader(stage, reads=True, **more):
    used = [{"set": 0, "binding": 0, "read": True, "write": False, "atomic": False}] if reads else []
    return {"stage": "VK_SHADER_STAGE_" + stage,
            "passproofShader": {"bindings": used, "structureAddresses": False, **more}}


def bound(trace, top, point):
    """Binds a set that holds the structure, and returns the pipeline layout."""
    set_layout, layout = trace.layout(("ACCELERATION_STRUCTURE_KHR", 1))
    one = trace.descriptor_set(set_layout)
    trace.call("vkUpdateDescriptorSets", pDescriptorWrites=[{
        "dstSet": one, "dstBinding": 0, "dstArrayElement": 0, "descriptorCount": 1,
        "descriptorType": "VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR",
        "pNext": {"sType": "VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_ACCELERATION_STRUCTURE_KHR",
                  "pAccelerationStructures": [top]}}])
    trace.command("BindDescriptorSets", pipelineBindPoint="VK_PIPELINE_BIND_POINT_" + point, firstSet=0,
                  pDescriptorSets=[one])
    return layout


def ray_pipeline(trace, layout, result="VK_SUCCESS", **members):
    handle = trace.handle()
    trace.call("vkCreateRayTracingPipelinesKHR", result, device=trace.device,
               pCreateInfos=[{"layout": layout, **members}], pPipelines=[handle])
    return handle


def bind_rays(trace, top, in_library=False):
    layout = bound(trace, top, "RAY_TRACING_KHR")
    libraries = [ray_pipeline(trace, layout, pStages=[shader("CLOSEST_HIT_BIT_KHR")])] if in_library else []
    pipeline = ray_pipeline(trace, layout, pStages=[shader("RAYGEN_BIT_KHR", not in_library)],
                            pLibraryInfo={"pLibraries": libraries})
    trace.command("BindPipeline", pipelineBindPoint="VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR", pipeline=pipeline)


def trace_rays(trace, top=0, table=0, name="TraceRaysKHR", in_library=False, **more):
    bind_rays(trace, top, in_library)
    table = table or addressed(trace, TABLE)
    regions = {f"p{one}ShaderBindingTable": {**at(table, 64 * index), "stride": 32, "size": 32}
               for index, one in enumerate(("Raygen", "Miss", "Hit"))}
    trace.command(name, **regions, pCallableShaderBindingTable={"deviceAddress": 0, "size": 0}, **more)


def query(trace, top, stage=None):
    layout = bound(trace, top, "COMPUTE")
    trace.command("BindPipeline", pipelineBindPoint="VK_PIPELINE_BIND_POINT_COMPUTE",
                  pipeline=trace.pipeline(layout, stage=stage or shader("COMPUTE_BIT")))
    trace.command("Dispatch")


def guessed(guess):
    """As `pair`, where the racy trace has only a possible race."""
    def decorate(record):
        def test(self):
            for racy in (True, False):
                trace = Trace(header=CAPTURE)
                trace.begin()
                record(trace, racy)
                path = self.write("trace.jsonl", trace.text())
                [result] = results("--engine", "both", path)
                self.assertEqual(result["verdict"], "unknown" if racy else "race-free", result)
                self.assertEqual({(one["rule"], one["guess"]) for one in result.get("unknowns", ())},
                                 {("possible-race", guess)} if racy else set(), result)
                self.assertEqual(round_trip(path).returncode, 0)
        return test
    return decorate


class Builds(TestCase):
    @pair
    def test_a_structure_is_its_bytes_of_its_buffer(trace, racy):
        buffer = trace.buffer(1024)
        build(trace, info(trace, structure(trace, buffer=buffer, offset=256)))
        trace.fill(buffer, 508 if racy else 512, 4)

    def test_a_buffer_is_named_after_a_structure_that_fills_it(self):
        for size, name in ((256, "teapot"), (512, "VkBuffer")):
            trace = Trace()
            trace.begin()
            buffer = trace.buffer(size)
            mesh = structure(trace, buffer=buffer)
            trace.name("ACCELERATION_STRUCTURE_KHR", mesh, "teapot")
            build(trace, info(trace, mesh))
            trace.fill(buffer)
            [race] = results("-", input=trace.text())[0]["races"]
            self.assertEqual(race["resource"].split()[0], name)

    @pair
    def test_scratch_memory_has_the_size_of_a_larger_build(trace, racy):
        scratch = addressed(trace, STORAGE)
        for offset in (0, 124 if racy else 128):
            build(trace, info(trace, structure(trace), scratch=at(scratch, offset), asked=9))

    @pair
    def test_the_builds_of_one_command_have_no_order(trace, racy):
        scratch = addressed(trace, STORAGE)
        build(trace, *(info(trace, structure(trace), scratch=at(scratch, offset))
                       for offset in (0, 0 if racy else 128)))

    @pair
    def test_scratch_memory_is_read_too(trace, racy):
        scratch = at(addressed(trace, STORAGE))
        build(trace, info(trace, structure(trace), scratch=scratch))
        barrier(trace, BUILD, WRITE, BUILD, WRITE if racy else READ | WRITE)
        build(trace, info(trace, structure(trace), scratch=scratch))

    @pair
    def test_an_update_reads_its_source(trace, racy):
        source = structure(trace)
        build(trace, info(trace, source))
        barrier(trace, BUILD, WRITE, BUILD, WRITE if racy else READ)
        build(trace, info(trace, structure(trace), source=source))

    @pair
    def test_an_update_in_place_has_its_own_scratch_size(trace, racy):
        target, scratch = structure(trace), addressed(trace, STORAGE)
        build(trace, info(trace, target, scratch=at(scratch), source=target))
        trace.fill(scratch, 60 if racy else 64, 4)

    @pair
    def test_inputs_are_shader_reads(trace, racy):
        vertices = addressed(trace, INPUT)
        trace.fill(vertices)
        barrier(trace, TRANSFER, TRANSFER_WRITE, BUILD, READ if racy else SHADER_READ)
        build(trace, info(trace, structure(trace), triangles(vertices)))

    @pair
    def test_and_not_one_part_of_them(trace, racy):
        vertices = addressed(trace, INPUT)
        trace.fill(vertices)
        barrier(trace, TRANSFER, TRANSFER_WRITE, BUILD | COMPUTE, STORAGE_READ if racy else MEMORY_READ)
        build(trace, info(trace, structure(trace), triangles(vertices)))

    def test_the_repair_of_an_extract_names_that_type(self):
        trace = Trace()
        trace.begin()
        vertices = addressed(trace, INPUT)
        trace.fill(vertices)
        build(trace, info(trace, structure(trace), triangles(vertices)))
        extract = run("extract", self.write("trace.jsonl", trace.text()), "--race", 1).stdout
        repaired = run("fix", self.write("race.json", extract)).stdout
        self.assertRegex(repaired, r'"dstAccessMask": "(VK_ACCESS_(2_)?)?SHADER_READ')
        self.assertEqual(results("-", input=repaired)[0]["verdict"], "race-free")

    @pair
    def test_vertices(trace, racy):
        vertices = addressed(trace, INPUT)
        build(trace, info(trace, structure(trace), triangles(vertices, last=9)), primitiveOffset=8, firstVertex=1)
        trace.fill(vertices, 0, 24)
        trace.fill(vertices, 64 if racy else 68, 4)

    @pair
    def test_indices(trace, racy):
        indices = addressed(trace, INPUT)
        build(trace, info(trace, structure(trace), triangles(addressed(trace), indices), asked=2),
              primitiveCount=2, primitiveOffset=8)
        trace.fill(indices, 0, 8)
        trace.fill(indices, 16 if racy else 20, 4)

    @pair
    def test_indexed_vertices_reach_to_the_last(trace, racy):
        vertices = addressed(trace, INPUT)
        build(trace, info(trace, structure(trace), triangles(vertices, addressed(trace))), primitiveOffset=512)
        trace.fill(vertices, 40 if racy else 44, 4)

    @pair
    def test_a_last_vertex_below_the_first_counts_from_it(trace, racy):
        vertices = addressed(trace, INPUT)
        build(trace, info(trace, structure(trace), triangles(vertices, addressed(trace))), firstVertex=10)
        trace.fill(vertices, 200 if racy else 204, 4)

    def test_scratch_memory_must_be_clear_of_the_rest_of_its_build(self):
        for offset, verdict in ((252, "unknown"), (256, "race-free"), (388, "unknown")):
            trace = Trace()
            trace.begin()
            buffer = addressed(trace)
            boxes = geometry("aabbs", data=at(buffer, 512), stride=32)
            build(trace, info(trace, structure(trace, buffer=buffer), boxes, at(buffer, offset)))
            [result] = results("-", input=trace.text())
            self.assertEqual(result["verdict"], verdict)
            self.assertEqual(["overlaps" in one["message"] for one in result["unknowns"]],
                             [True] if verdict == "unknown" else [])

    @guessed("extent")
    def test_few_indices_into_many_vertices(trace, racy):
        vertices = addressed(trace, INPUT)
        build(trace, info(trace, structure(trace), triangles(vertices, addressed(trace), last=9)))
        trace.fill(vertices, 152 if racy else 156, 4)

    @pair
    def test_a_transform(trace, racy):
        matrices = addressed(trace, INPUT)
        build(trace, info(trace, structure(trace), triangles(addressed(trace), transform=matrices)),
              transformOffset=48)
        trace.fill(matrices, 0, 48)
        trace.fill(matrices, 92 if racy else 96, 4)

    @pair
    def test_boxes(trace, racy):
        boxes = addressed(trace, INPUT)
        build(trace, info(trace, structure(trace), geometry("aabbs", data=at(boxes), stride=32), asked=2),
              primitiveCount=2)
        trace.fill(boxes, 52 if racy else 56, 4)

    @pair
    def test_instances(trace, racy):
        data = addressed(trace, INPUT)
        build(trace, info(trace, structure(trace, TOP), instances(data), asked=2), primitiveCount=2)
        trace.fill(data, 124 if racy else 128, 4)

    @guessed("address")
    def test_pointers_to_instances_may_lead_to_any_buffer_with_an_address(trace, racy):
        trace.fill(addressed(trace) if racy else trace.buffer())
        build(trace, info(trace, structure(trace, TOP), instances(addressed(trace), pointers=True)))

    @guessed("address")
    def test_an_instance_may_be_of_any_bottom_level_structure(trace, racy):
        build(trace, info(trace, structure(trace, GENERIC)))
        if not racy:
            barrier(trace, BUILD, WRITE, BUILD, READ)
        build(trace, info(trace, structure(trace, GENERIC), instances(addressed(trace))))
        scene(trace)

    @guessed("address")
    def test_even_of_one_that_has_an_address_and_is_built_later(trace, racy):
        mesh = structure(trace, GENERIC)
        if racy:
            ask_address(trace, mesh)
        scene(trace)
        trace.submit(trace.end())
        trace.begin()
        build(trace, info(trace, mesh))
        trace.submit(trace.end())

    @guessed("address")
    def test_but_not_of_one_that_turns_out_to_be_top_level(trace, racy):
        other = structure(trace, GENERIC)
        ask_address(trace, other)
        build(trace, info(trace, other, None if racy else instances(addressed(trace))))
        scene(trace)

    @guessed("address")
    def test_but_not_of_one_that_is_destroyed(trace, racy):
        pool = trace.buffer(1024)
        meshes = [structure(trace, buffer=pool) for _ in range(2)]
        for mesh in meshes:
            build(trace, info(trace, mesh))
            trace.submit(trace.end())
            trace.call("vkDeviceWaitIdle", "VK_SUCCESS", device=trace.device)
            trace.begin()
        for mesh in meshes[1:] if racy else meshes:
            trace.call("vkDestroyAccelerationStructureKHR", device=trace.device, accelerationStructure=mesh)
        trace.fill(pool)
        scene(trace)

    @guessed("extent")
    def test_scratch_memory_of_unknown_size_may_reach_the_end_of_its_buffer(trace, racy):
        scratch = addressed(trace, STORAGE)
        build(trace, info(trace, structure(trace), scratch=at(scratch, 512)), primitiveCount=2)
        trace.fill(scratch, 1020 if racy else 508, 4)

    @pair
    def test_the_parameters_of_an_indirect_build(trace, racy):
        parameters = addressed(trace)
        trace.fill(parameters, 12 if racy else 16, 4)
        build_indirect(trace, parameters, None)

    @guessed("indirect-range")
    def test_the_inputs_of_an_indirect_build(trace, racy):
        vertices = addressed(trace, INPUT)
        trace.fill(vertices if racy else addressed(trace, INPUT), 512, 4)
        build_indirect(trace, addressed(trace), triangles(vertices))

    @pair
    def test_an_address_that_comes_to_mean_another_buffer(trace, racy):
        memory = trace.memory()
        old, other = addressed(trace, INPUT), trace.buffer(1024, memory)
        made = info(trace, structure(trace), triangles(old))
        for _ in range(2):
            trace.fill(other)
            build(trace, made)
            trace.submit(trace.end())
            trace.call("vkDeviceWaitIdle", "VK_SUCCESS", device=trace.device)
            trace.call("vkDestroyBuffer", buffer=old)
            new = trace.buffer(1024, memory if racy else 0)
            trace.call("vkGetBufferDeviceAddress", address(old), device=trace.device, pInfo={"buffer": new})
            trace.begin()


class Copies(TestCase):
    @pair
    def test_a_copy_is_in_the_copy_stage_and_the_build_stage(trace, racy):
        first, second, third = (structure(trace) for _ in range(3))
        trace.command("CopyAccelerationStructureKHR", pInfo={"src": first, "dst": second})
        barrier(trace, COPY, WRITE, COMPUTE if racy else BUILD, READ)
        trace.command("CopyAccelerationStructureKHR", pInfo={"src": second, "dst": third})

    @pair
    def test_serialized_data_is_a_transfer(trace, racy):
        data = addressed(trace)
        trace.fill(data, 0, 4)
        barrier(trace, TRANSFER, TRANSFER_WRITE, BUILD, WRITE if racy else TRANSFER_WRITE)
        trace.command("CopyAccelerationStructureToMemoryKHR", pInfo={"src": structure(trace), "dst": at(data)})

    @guessed("extent")
    def test_serialized_data_may_reach_the_end_of_its_buffer(trace, racy):
        data = addressed(trace)
        trace.fill(data, 1020 if racy else 252, 4)
        trace.command("CopyMemoryToAccelerationStructureKHR",
                      pInfo={"src": at(data, 256), "dst": structure(trace)})

    @pair
    def test_a_query_of_properties_reads_the_structure(trace, racy):
        mesh, sizes = structure(trace), trace.buffer()
        pool = trace.create("QueryPool", queryType="VK_QUERY_TYPE_ACCELERATION_STRUCTURE_COMPACTED_SIZE_KHR")
        build(trace, info(trace, mesh))
        if not racy:
            barrier(trace, BUILD, WRITE, BUILD, READ)
        trace.command("WriteAccelerationStructuresPropertiesKHR", pAccelerationStructures=[mesh], queryPool=pool,
                      firstQuery=0)
        trace.command("CopyQueryPoolResults", queryPool=pool, firstQuery=0, queryCount=1, dstBuffer=sizes,
                      dstOffset=0, stride=8, flags=1)


class Rays(TestCase):
    @pair
    def test_a_ray_query(trace, racy):
        top = scene(trace)
        if not racy:
            barrier(trace, BUILD, WRITE, COMPUTE, READ)
        query(trace, top)

    @pair
    def test_a_ray_query_in_a_draw(trace, racy):
        top = scene(trace)
        barrier(trace, BUILD, WRITE, RAYS if racy else FRAGMENT, READ)
        trace.begin_rendering(trace.view(trace.image()))
        pipeline = trace.pipeline(bound(trace, top, "GRAPHICS"), True, pStages=[shader("FRAGMENT_BIT")])
        trace.command("BindPipeline", pipelineBindPoint="VK_PIPELINE_BIND_POINT_GRAPHICS", pipeline=pipeline)
        trace.draw()
        trace.command("EndRendering")

    @pair
    def test_a_shader_of_a_library(trace, racy):
        top = scene(trace)
        barrier(trace, BUILD, WRITE, RAYS, SHADER_READ if racy else READ)
        trace_rays(trace, top, in_library=True)

    @guessed("address")
    def test_a_ray_goes_on_to_the_bottom_level(trace, racy):
        build(trace, info(trace, structure(trace)))
        barrier(trace, BUILD, WRITE, BUILD, READ)
        buffer = trace.buffer()
        top = scene(trace, buffer)
        barrier(trace, BUILD, WRITE, RAYS, READ, buffer if racy else 0)
        trace_rays(trace, top)

    @guessed("address")
    def test_a_shader_may_name_a_structure_by_its_address(trace, racy):
        scene(trace)
        query(trace, 0, shader("COMPUTE_BIT", False, structureAddresses=racy))

    @pair
    def test_binding_tables(trace, racy):
        table = addressed(trace, TABLE)
        trace_rays(trace, table=table)
        trace.fill(table, 32, 32)
        trace.fill(table, 156 if racy else 160, 4)

    @pair
    def test_a_binding_table_has_its_own_access_type(trace, racy):
        table = addressed(trace, TABLE)
        trace.fill(table)
        barrier(trace, TRANSFER, TRANSFER_WRITE, RAYS, READ if racy else TABLE_READ)
        trace_rays(trace, table=table)

    @pair
    def test_indirect_parameters(trace, racy):
        parameters = addressed(trace)
        trace.fill(parameters, 8 if racy else 12, 4)
        trace_rays(trace, name="TraceRaysIndirectKHR", indirectDeviceAddress=address(parameters))

    @guessed("address")
    def test_indirect_tables_may_be_in_any_buffer_that_is_fit(trace, racy):
        trace.fill(addressed(trace, TABLE if racy else STORAGE))
        bind_rays(trace, 0)
        trace.command("TraceRaysIndirect2KHR", indirectDeviceAddress=address(addressed(trace)))


class Advice(TestCase):
    def test_tighten_keeps_to_the_features_of_the_device(self):
        everything = {"srcStageMask": "ALL_COMMANDS", "srcAccessMask": "MEMORY_WRITE",
                      "dstStageMask": "ALL_COMMANDS", "dstAccessMask": "MEMORY_READ"}
        commands = [
            {"cmd": "access", "buffer": "a", "stage": "ACCELERATION_STRUCTURE_COPY", "access": "TRANSFER_WRITE"},
            {"cmd": "pipelineBarrier", "pMemoryBarriers": [everything]},
            {"cmd": "access", "buffer": "a", "stage": "RAY_TRACING_SHADER", "access": "SHADER_BINDING_TABLE_READ"}]
        for enabled, stage, kind in ((False, "STRUCTURE_BUILD", "SHADER_READ"),
                                     (True, "STRUCTURE_COPY", "SHADER_BINDING_TABLE_READ")):
            scenario = {"passproof": 1, "device": {"rayTracingMaintenance1": enabled},
                        "buffers": {"a": {"size": 256}}, "commands": commands}
            tightened = json.loads(run("tighten", "-", input=json.dumps(scenario)).stdout)
            [masks] = tightened["commands"][1]["pMemoryBarriers"]
            self.assertIn(stage, masks["srcStageMask"])
            self.assertIn(kind, masks["dstAccessMask"])


class OlderCaptures(TestCase):
    """Their layer left out the addresses of a build, and did not look for structures that shaders make."""

    @staticmethod
    def build(trace, level=BOTTOM):
        trace.command("BuildAccelerationStructuresKHR", infoCount=1, pInfos=[
            {"type": level, "dstAccelerationStructure": structure(trace, level), "geometryCount": 1,
             "pGeometries": None}])

    @guessed("address")
    def test_scratch_memory(trace, racy):
        trace.fill(addressed(trace, STORAGE if racy else TABLE))
        OlderCaptures.build(trace)

    @guessed("address")
    def test_inputs(trace, racy):
        trace.fill(addressed(trace, INPUT if racy else TABLE))
        OlderCaptures.build(trace)

    @guessed("address")
    def test_shaders(trace, racy):
        trace.new_device(ppEnabledExtensionNames=["VK_KHR_ray_query"] if racy else [])
        trace.begin()
        OlderCaptures.build(trace, TOP)
        query(trace, 0, {"stage": "VK_SHADER_STAGE_COMPUTE_BIT", "passproofShader": {"bindings": []}})


class Unknown(TestCase):
    def test_it_may_be_the_read_between_two_writes(self):
        for between, verdict in ((True, "unknown"), (False, "race")):
            trace = Trace()
            trace.begin()
            buffer = addressed(trace)
            trace.fill(buffer)
            barrier(trace, TRANSFER, TRANSFER_WRITE, BUILD, SHADER_READ)
            if between:
                trace.command("BuildMicromapsEXT")
            barrier(trace, BUILD, 0, TRANSFER, 0)
            trace.fill(buffer)
            trace.command("BuildMicromapsEXT")
            [result] = results("-", input=trace.text())
            self.assertEqual(result["verdict"], verdict)
            self.assertEqual([one["rule"] for one in result["warnings" if between else "races"]],
                             ["write-not-visible"])

    def test_what_is_not_followed_is_named(self):
        spheres = {"geometryType": "VK_GEOMETRY_TYPE_SPHERES_NV", "geometry": {}}
        moving = {"flags": "VK_BUILD_ACCELERATION_STRUCTURE_MOTION_BIT_NV"}
        for words, record in {
            "a VkAccelerationStructureKHR that the trace does not create": lambda t: build(t, info(t, 999)),
            "a device address": lambda t: build(t, info(t, structure(t), triangles(999))),
            "SPHERES": lambda t: build(t, info(t, structure(t), spheres)),
            "MOTION": lambda t: build(t, {**info(t, structure(t, TOP), instances(addressed(t))), **moving}),
            "vkBuildAccelerationStructuresKHR": lambda t: t.call("vkBuildAccelerationStructuresKHR", "VK_SUCCESS"),
            "deferred": lambda t: t.command("BindPipeline", pipelineBindPoint=1000165000,
                                            pipeline=ray_pipeline(t, 0, "VK_OPERATION_DEFERRED_KHR")),
        }.items():
            with self.subTest(words):
                trace = Trace(header=CAPTURE)
                trace.begin()
                record(trace)
                [result] = results(self.write("trace.jsonl", trace.text()))
                self.assertEqual(result["verdict"], "unknown")
                self.assertIn(words, " ".join(one["message"] for one in result["unknowns"]))


if __name__ == "__main__":
    unittest.main()
