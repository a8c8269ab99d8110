"""What the layer writes, without the checker."""

import signal
import struct
import subprocess
import unittest

import programs
from programs import LAYER, MOCK, SWIFTSHADER, calls, entries


class Form(programs.TestCase):
    def test_lines(self):
        [trace] = self.record("templates", "racy")
        header, *rest = entries(trace)
        self.assertEqual((header["header"]["passproof-capture"], header["header"]["stopped"]), (1, None))
        self.assertEqual([entry["index"] for entry in rest], list(range(1, len(rest) + 1)))
        self.assertEqual({tuple(entry) for entry in rest}, {("index", "function")})
        self.assertEqual(
            {tuple(entry["function"]) for entry in rest},
            {("name", "thread", "args"), ("name", "thread", "return", "args")},
        )
        [device] = calls(trace, "vkCreateDevice")
        self.assertIs(device["pCreateInfo"]["pNext"]["pNext"]["synchronization2"], True)
        contested = calls(trace, "vkCreateBuffer")[0]["pBuffer"]
        self.assertEqual(calls(trace, "vkSetDebugUtilsObjectNameEXT")[0]["pNameInfo"]["objectHandle"], contested)
        self.assertEqual(
            calls(trace, "vkUpdateDescriptorSetWithTemplate")[0]["pData"],
            {"imageInfos": [], "bufferInfos": [{"buffer": contested, "offset": 0, "range": 1024}]},
        )
        self.assertEqual(rest[-1]["function"]["name"], "vkDestroyInstance")

    def test_only_the_entry_point_is_exported(self):
        command = ["nm", "--dynamic", "--defined-only", "--format=just-symbols", *LAYER.glob("*.so")]
        symbols = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
        self.assertEqual(symbols, ["vkNegotiateLoaderLayerInterfaceVersion"])

    def test_ignored_pointers_are_not_followed(self):
        [trace] = self.record("ignored-pointers", driver=MOCK)
        given = [
            {name[1:-5] for name, value in call["pCreateInfos"][0].items() if name.endswith("State") and value}
            for call in calls(trace, "vkCreateGraphicsPipelines")
        ]
        before_rasterization = {"Dynamic", "VertexInput", "InputAssembly", "Rasterization"}
        self.assertEqual(
            given,
            [
                before_rasterization,
                before_rasterization | {"Viewport", "Multisample"},
                before_rasterization - {"VertexInput"} | {"Viewport", "Multisample", "ColorBlend"},
                {"Dynamic", "Rasterization"},
                {"Dynamic"},
            ],
        )
        [naming] = calls(trace, "vkSetDebugUtilsObjectNameEXT")
        self.assertEqual(naming["pNameInfo"]["pObjectName"], '"odd\\\n\ufffdé')

    def test_newer_commands_are_whole(self):
        [trace] = self.record("newer-spelling", "racy", driver=MOCK)
        [bind] = calls(trace, "vkCmdBindIndexBuffer2KHR")
        self.assertEqual((bind["offset"], bind["size"], bind["indexType"]), (4, 8, "VK_INDEX_TYPE_UINT32"))
        [push] = calls(trace, "vkCmdPushDescriptorSet2")
        [write] = push["pPushDescriptorSetInfo"]["pDescriptorWrites"]
        self.assertEqual(write["pBufferInfo"][0]["buffer"], bind["buffer"])

    def test_unknown_commands_are_named_when_called(self):
        [trace] = self.record("unknown-commands", "vkCmdCopyMemoryIndirectKHR", "vkCmdBindShadersEXT", driver=MOCK)
        [begin] = calls(trace, "vkBeginCommandBuffer")
        self.assertEqual(calls(trace, "vkCmdCopyMemoryIndirectKHR")[0]["commandBuffer"], begin["commandBuffer"])
        self.assertEqual(calls(trace, "vkCmdBindShadersEXT"), [])

    def test_unknown_commands_and_structures_pass_through(self):
        [trace] = self.record("host-copy", driver=SWIFTSHADER)
        self.assertEqual(self.output, "ff0000ff\n")
        self.assertEqual(len(calls(trace, "vkCopyImageToMemoryEXT")), 1)
        feature = calls(trace, "vkCreateDevice")[0]["pCreateInfo"]["pNext"]["pNext"]["pNext"]
        self.assertIn(feature["sType"], (1000270000, "VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_HOST_IMAGE_COPY_FEATURES"))


class Processes(programs.TestCase):
    def test_a_crash_loses_no_submission(self):
        for number in (signal.SIGSEGV, signal.SIGKILL):
            [trace] = self.record("crash", int(number), status=-number)
            self.assertEqual(calls(trace)[-1]["name"], "vkQueueSubmit")

    def test_threads(self):
        [trace] = self.record("threads")
        reached, events, threads = {}, {}, set()
        for call in calls(trace):
            name, arguments = call["name"], call["args"]
            threads.add(call["thread"])
            if name == "vkQueueSubmit":
                [submit] = arguments["pSubmits"]
                reached[submit["pSignalSemaphores"][0]] = submit["pNext"]["pSignalSemaphoreValues"][0]
            elif name == "vkSignalSemaphore":
                reached[arguments["pSignalInfo"]["semaphore"]] = arguments["pSignalInfo"]["value"]
            elif name == "vkWaitSemaphores":
                wait = arguments["pWaitInfo"]
                self.assertGreaterEqual(reached[wait["pSemaphores"][0]], wait["pValues"][0])
            elif name.endswith("Event"):
                events.setdefault(arguments.get("event") or arguments["pEvent"], []).append(name)
        self.assertEqual((len(threads), list(reached.values())), (4, [200, 200]))
        # The driver reuses the events' handles.
        self.assertEqual(list(events.values()), [["vkCreateEvent", "vkSetEvent", "vkDestroyEvent"]] * 400)

    def test_instances_share_a_file(self):
        [trace] = self.record("instances")
        made = [call["pDevice"] for call in calls(trace, "vkCreateDevice")]
        self.assertEqual(len(set(made)), 3)
        self.assertCountEqual([call["device"] for call in calls(trace, "vkDestroyDevice")], made)

    def test_a_forked_child_has_its_own_file(self):
        parent, child = self.record("fork", driver=MOCK)
        for trace, copies in ((parent, 0), (child, 1)):
            counts = [len(calls(trace, name)) for name in ("vkCreateDevice", "vkCmdFillBuffer", "vkCmdCopyBuffer")]
            self.assertEqual(counts, [1, 1, copies])

    def test_nothing_goes_to_a_file_of_the_program(self):
        [trace] = self.record("reuse-files", self.folder / "own", driver=MOCK)
        self.assertEqual((self.folder / "own").read_bytes(), b"")
        self.assertEqual(len(calls(trace, "vkQueueSubmit")), 1)


DECLARATIONS = """#version 460
#extension GL_EXT_buffer_reference : require
#extension GL_KHR_memory_scope_semantics : require
#extension GL_EXT_samplerless_texture_functions : require
layout(binding = 0) buffer A { uint a; float f; uint rest[]; };
layout(binding = 0) buffer Alias { uint alias; };
layout(binding = 1, r32ui) uniform uimage2D image;
layout(binding = 2) uniform texture2D textures[4];
layout(binding = 3) uniform sampler nearest;
layout(buffer_reference) buffer Far { uint far; };
layout(set = 1, binding = 4) uniform U { uint u; Far pointer; };
layout(constant_id = 0) const int special = 1;
shared uint kept;
vec4 look(texture2D source) { return textureLod(sampler2D(source, nearest), vec2(0), 0); }
void neverCalled() { a = 1; }
"""
STATEMENTS = {
    "": "",
    "kept = a": "0.0:r",
    "a = u": "0.0:w 1.4:r",
    "a += 1": "0.0:rw",
    "alias = a": "0.0:rw",
    "atomicAdd(a, 1)": "0.0:a",
    "kept = rest.length() + imageSize(image).x + textureSize(textures[0], 0).x": "0.0: 0.1: 0.2[0]:",
    "modf(1.5 * kept, f)": "0.0:w",
    "kept = imageLoad(image, ivec2(0)).x": "0.1:r",
    "imageStore(image, ivec2(0), uvec4(0))": "0.1:w",
    "imageAtomicMax(image, ivec2(0), 1)": "0.1:a",
    "atomicAdd(a, 1, gl_ScopeWorkgroup, 0, 0)": "0.0:rw",
    "look(textures[kept])": "0.2[]:r 0.3:",
    "look(textures[special])": "0.2[1]:r 0.3:",
    "look(textures[1]); look(textures[3])": "0.2[1]:r 0.2[3]:r 0.3:",
    "pointer.far = 1": "1.4:r addresses",
}
BLOCKS = """#version 460
struct Pair { uint first; uint second; };
layout(binding = 0) buffer A { uint a; Pair pairs[4]; vec4 v; layout(row_major) mat2x4 m; uint z; uint rest[]; };
layout(binding = 1) buffer B { uint head; uint lead[2]; uint tail[]; };
layout(binding = 2) buffer C { uint count; uint only[1]; };
shared uint kept;
void change(inout uint word) { word = kept; }
"""
# Each range is its offset, its size unless it goes on to the end, and whether it is exact.
RANGES = {
    "a = 1; z = 1": [(0, 4, True), (96, 4, True)],
    "pairs[2].second = 1": [(24, 4, True)],
    "pairs[kept].second = 1": [(8, 28, False)],
    "v.z = 1": [(56, 4, True)],
    "v[kept] = 1": [(48, 16, False)],
    "m[1] = vec4(1)": [(64, 32, False)],
    "rest[3] = 1": [(112, 4, True)],
    "rest[kept] = 1": [(100, None, False)],
    "uint i = 3; rest[i] = 1": [(112, 4, True)],
    "uint i = 3; if (kept > 0) i = 4; rest[i] = 1": [(100, None, False)],
    "uint i = 3; change(i); rest[i] = 1": [(100, None, False)],
    "for (uint i = 0; i < 2; ++i) if (i > 0) rest[i] = 1": [(100, None, False)],
    "uint mode = 2; switch (mode) { case 1: a = 1; break; default: z = 1; }": [(96, 4, True)],
    "lead[kept] = 1": [(4, None, False)],
    "only[kept] = 1": [(4, None, False)],
}
# Three entry points: one stores through a choice of pointers, one lets a pointer escape, one only loads.
ASSEMBLY = """OpCapability Shader
OpCapability VariablePointers
OpMemoryModel Logical GLSL450
OpEntryPoint GLCompute %choose "choose"
OpEntryPoint GLCompute %escape "escape"
OpEntryPoint GLCompute %load "load"
OpDecorate %Block Block
OpMemberDecorate %Block 0 Offset 0
OpDecorate %a DescriptorSet 0
OpDecorate %a Binding 0
OpDecorate %b DescriptorSet 0
OpDecorate %b Binding 1
%void = OpTypeVoid
%bool = OpTypeBool
%uint = OpTypeInt 32 0
%main = OpTypeFunction %void
%Block = OpTypeStruct %uint
%toBlock = OpTypePointer StorageBuffer %Block
%toWord = OpTypePointer StorageBuffer %uint
%toPointer = OpTypePointer Private %toBlock
%giver = OpTypeFunction %toBlock
%zero = OpConstant %uint 0
%true = OpConstantTrue %bool
%a = OpVariable %toBlock StorageBuffer
%b = OpVariable %toBlock StorageBuffer
%kept = OpVariable %toPointer Private
%give = OpFunction %toBlock None %giver
%1 = OpLabel
%either = OpSelect %toBlock %true %a %b
OpBranch %2
%2 = OpLabel
%merged = OpPhi %toBlock %either %1
OpReturnValue %merged
OpFunctionEnd
%choose = OpFunction %void None %main
%3 = OpLabel
%given = OpFunctionCall %toBlock %give
%word = OpAccessChain %toWord %given %zero
OpStore %word %zero
OpReturn
OpFunctionEnd
%escape = OpFunction %void None %main
%4 = OpLabel
OpStore %kept %b
OpReturn
OpFunctionEnd
%load = OpFunction %void None %main
%5 = OpLabel
%value = OpLoad %Block %a
OpReturn
OpFunctionEnd
"""
INTERLOCK = """OpCapability Shader
OpCapability FragmentShaderPixelInterlockEXT
OpExtension "SPV_EXT_fragment_shader_interlock"
OpMemoryModel Logical GLSL450
OpEntryPoint GLCompute %main "main"
%void = OpTypeVoid
%type = OpTypeFunction %void
%main = OpFunction %void None %type
%1 = OpLabel
OpBeginInvocationInterlockEXT
OpEndInvocationInterlockEXT
OpReturn
OpFunctionEnd
"""


def summary(use):
    """An element is shown for the array of textures, and wherever it is not known."""
    if use is None or use["bindings"] is None:
        return use

    def word(one):
        element = "" if one.get("element") == 0 and one["binding"] != 2 else f"[{one.get('element', '')}]"
        kinds = "".join(kind[0] for kind in ("read", "write", "atomic") if one[kind])
        return f"{one['set']}.{one['binding']}{element}:{kinds}"
    flags = [flag for flag in ("addresses", "interlock") if use[flag]]
    return " ".join([*map(word, use["bindings"]), *flags, *use.get("extension", "").split()])


def with_declaration(module, op, *operands):
    """An instruction that spirv-as may not know, before the first function. Its result is a new id."""
    words = list(struct.unpack(f"<{len(module) // 4}I", module))
    first = words.index(5 << 16 | 54)
    words[first:first] = [len(operands) + 1 << 16 | op, *(words[3] if one is None else one for one in operands)]
    words[3] += 1
    return struct.pack(f"<{len(words)}I", *words)


class Reflection(programs.TestCase):
    def reflect(self, *modules):
        [trace] = self.record("shaders", *(word for pair in modules for word in pair), driver=MOCK)
        pipelines = calls(trace, "vkCreateComputePipelines")
        return [summary(call["pCreateInfos"][0]["stage"].get("passproofShader")) for call in pipelines]

    def assemble(self, text):
        source = self.write("module.spvasm", text)
        module = source.with_suffix(".spv")
        subprocess.run(["spirv-as", "--target-env", "vulkan1.1", source, "-o", module], check=True)
        return module

    def test_ranges(self):
        arguments = []
        for number, statement in enumerate(RANGES):
            source = self.write(f"{number}.comp", f"{BLOCKS}void main() {{ {statement}; }}")
            module = source.with_suffix(".spv")
            subprocess.run(["glslangValidator", "--quiet", "-V", source, "-o", module], check=True)
            arguments += [module, "main"]
        [trace] = self.record("shaders", *arguments, driver=MOCK)
        found = {}
        for statement, made in zip(RANGES, calls(trace, "vkCreateComputePipelines")):
            [binding] = made["pCreateInfos"][0]["stage"]["passproofShader"]["bindings"]
            found[statement] = [(one["offset"], one.get("size"), "exact" in one) for one in binding["ranges"]]
        self.assertEqual(found, RANGES)

    def test_statements(self):
        modules = []
        for number, statement in enumerate(STATEMENTS):
            source = self.write(f"{number}.comp", DECLARATIONS + f"void main() {{ {statement}; }}\n")
            modules.append((source.with_suffix(".spv"), "main"))
            subprocess.run(["glslangValidator", "--quiet", "-V", source, "-o", modules[-1][0]], check=True)
        self.assertEqual(dict(zip(STATEMENTS, self.reflect(*modules))), STATEMENTS)

    def test_pointers_and_entry_points(self):
        module = self.assemble(ASSEMBLY)
        found = self.reflect(*((module, entry) for entry in ("choose", "escape", "load", "absent")))
        self.assertEqual(found, ["0.0:w 0.1:w", "0.1[]:rwa", "0.0:r", None])

    def test_interlock(self):
        self.assertEqual(self.reflect((self.assemble(INTERLOCK), "main")), ["interlock"])

    def test_an_extension_with_accesses_of_its_own_is_named(self):
        module = self.assemble(INTERLOCK.replace("fragment_shader_interlock", "shader_tile_image"))
        self.assertEqual(self.reflect((module, "main")), ["interlock SPV_EXT_shader_tile_image"])

    def test_newer_declarations(self):
        module = self.assemble(ASSEMBLY).read_bytes()
        matrix, untyped_pointer = (self.write(f"{op}.spv", with_declaration(module, op, None, 1, 1, 1, 1, 1))
                                   for op in (4456, 4417))
        self.assertEqual(self.reflect((matrix, "load"), (untyped_pointer, "load")), ["0.0:r", {"bindings": None}])

    def test_a_module_that_cannot_be_read_has_no_member(self):
        cut = self.write("cut.spv", self.assemble(ASSEMBLY).read_bytes()[:-12])
        self.assertEqual(self.reflect((cut, "load"), (self.write("other.spv", b"text" * 9), "main")), [None, None])


if __name__ == "__main__":
    unittest.main()
