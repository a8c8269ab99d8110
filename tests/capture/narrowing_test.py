"""What the layer records of a shader holds all that the shader really touches, optimized or not."""

import json
import subprocess
import unittest

import harness
from programs import BIN

WORDS = "layout(binding=0) buffer B { uint a[16]; uint z; };"
CONSTANT = "layout(constant_id=0) const uint N = 2;"
SEVEN = (0, 7, 4)
IMAGE = """layout(binding=0, r32ui) uniform uimage2D image;
void put(ivec2 at) { imageStore(image, at, uvec4(1)); }"""
OWN = "ivec2(gl_FragCoord.xy)"
MODULE = """OpCapability Shader; OpCapability VariablePointers; OpMemoryModel Logical GLSL450
OpEntryPoint {stage} %main "main"; {decorations}
OpDecorate %words ArrayStride 4; OpDecorate %word ArrayStride 4; OpDecorate %B Block
OpMemberDecorate %B 0 Offset 0; OpDecorate %b DescriptorSet 0; OpDecorate %b Binding 0
%void = OpTypeVoid; %plain = OpTypeFunction %void; %uint = OpTypeInt 32 0
%zero = OpConstant %uint 0; %two = OpConstant %uint 2; %five = OpConstant %uint 5; %n = OpSpecConstant %uint 9
%sixteen = OpConstant %uint 16; %words = OpTypeArray %uint %sixteen; %B = OpTypeStruct %words
%block = OpTypePointer StorageBuffer %B; %word = OpTypePointer StorageBuffer %uint
%local = OpTypePointer Function %uint; %handle = OpTypePointer Function %word
%b = OpVariable %block StorageBuffer
%main = OpFunction %void None %plain; %start = OpLabel; {body}; OpReturn; OpFunctionEnd
%other = OpFunction %void None %plain; %label = OpLabel
%last = OpAccessChain %word %b %zero %five; OpStore %last %two; OpReturn; OpFunctionEnd"""
# OpCooperativeMatrixPerElementOpNV, which an older assembler lacks.
CALL_BACK = "!0x000514F9 %uint %result %two %other"


def block(members, layout="std430"):
    return f"layout(binding=0, {layout}) buffer B {{ {members} }};"


def written(uses):
    """The first 256 bytes."""
    ranges = [one for use in uses for one in use.get("ranges", [{"offset": 0, **use}]) if one["write"]]
    return {at for one in ranges for at in range(one["offset"], one["offset"] + one.get("size", 256))}


class Narrowing(harness.TestCase):
    def tool(self, *command):
        done = subprocess.run(list(map(str, command)), capture_output=True, encoding="utf-8", check=False)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        return done.stdout

    def reflect(self, module, constant):
        return json.loads(self.tool(BIN / "reflect_shader", module, *constant))["bindings"]

    def compiled(self, stage, declarations, body, constant=()):
        source = self.write("shader." + stage, f"""#version 460
            #extension GL_EXT_shader_explicit_arithmetic_types : require
            #extension GL_EXT_scalar_block_layout : require
            layout(push_constant) uniform P {{ int p; }};
            {declarations}
            void main() {{ {body} }}""")
        plain, optimized = self.folder / "plain.spv", self.folder / "optimized.spv"
        self.tool("glslangValidator", "-V", "--target-env", "vulkan1.1", source, "-o", plain)
        self.tool("spirv-opt", "--skip-validation", "-O", plain, "-o", optimized)
        return [self.reflect(one, constant) for one in (plain, optimized)]

    def assembled(self, body, decorations="", stage="GLCompute", constant=()):
        text = MODULE.format(stage=stage, decorations=decorations, body=body).replace(";", "\n")
        module = self.folder / "module.spv"
        self.tool("spirv-as", "--target-env", "vulkan1.1", self.write("module.spvasm", text), "-o", module)
        return self.reflect(module, constant)

    def expect_writes(self, *cases):
        """Each has declarations, a body, bytes that it writes, and one that it does not, if that is known."""
        for declarations, body, touched, spared in cases:
            with self.subTest(body):
                for uses in self.compiled("comp", declarations, body, SEVEN):
                    self.assertLessEqual(set(touched), written(uses))
                    self.assertNotIn(spared, written(uses))

    def test_layouts(self):
        self.expect_writes(
            (block("layout(row_major) mat4 m; uint z;"), "m[1] = vec4(1);", (4, 20, 36, 55), 64),
            (block("layout(row_major) mat2x4 m[2]; uint z;", "std140"), "m[p] = mat2x4(1);", (0, 119), 128),
            (block("uint x; vec3 v[4]; uint z;", "scalar"), "v[2] = vec3(1);", (28, 39), 27),
            (block("uint8_t a[8];"), "a[5] = uint8_t(1);", (5,), 4),
            (block("uint a[4][4]; uint z;"), "a[p][2] = 1;", (8, 59), 64),
            (CONSTANT + block("uint x; uint a[N * 2];"), "a[p] = 1;", (4, 59), 0),
            (block("float x, y, z;"), "x = modf(float(p), y);", (0, 7), 8))

    def test_values(self):
        self.expect_writes(
            (WORDS, "uint k = 257; a[uint(uint8_t(k))] = 1;", (4,), 64),
            (WORDS, "uint64_t k = 0x100000000ul; if (k != 0ul) a[0] = 1;", (0,), 4),
            (WORDS, "int k = -6; a[k / 2 + 5] = 1;", (8,), 64),
            (WORDS, "for (uint k = 0; k < 4; ++k) { uint j = k; a[j] = 1; }", (0, 15), 64),
            (WORDS, "uint k = 1; if (p > 0) k = 5; a[k] = 1;", (4, 20), 64),
            (WORDS + "void f(out uint k) { k = 5; }", "uint k = 1; f(k); a[k] = 1;", (20,), 64),
            (WORDS, "int k = 0; frexp(float(p), k); a[k] = 1;", (20,), 64),
            (CONSTANT + WORDS, "switch (N) { case 2: a[0] = 1; break; case 7: a[1] = 1; default: a[2] = 1; }",
             (4, 8), 0),
            ("layout(local_size_x_id=0) in;" + WORDS, "a[gl_WorkGroupSize.x] = 1;", (28,), 64))

    def test_pointers(self):
        second = "%p = OpAccessChain %word %b %zero %two;"
        for body, byte in (
                (second + "%q = OpPtrAccessChain %word %p %five; OpStore %q %two", 28),
                ("%k = OpVariable %local Function %five;" + second + "OpCopyMemory %p %k", 8),
                ("%k = OpVariable %handle Function;" + second + "OpStore %k %p; %q = OpLoad %word %k;"
                 "OpStore %q %two", 8),
                ("%k = OpVariable %local Function; OpStore %k %two; %j = OpCopyObject %local %k; OpStore %j %five;"
                 "%v = OpLoad %uint %k; %p = OpAccessChain %word %b %zero %v; OpStore %p %two", 20)):
            with self.subTest(body):
                self.assertIn(byte, written(self.assembled(body)))

    def test_a_decoration_group_hides_no_constant(self):
        group = "OpDecorate %group SpecId 0; %group = OpDecorationGroup; OpGroupDecorate %group %n"
        uses = self.assembled("%p = OpAccessChain %word %b %zero %n; OpStore %p %two", group, constant=SEVEN)
        self.assertIn(28, written(uses))

    def test_a_function_that_an_instruction_calls_back(self):
        self.assertEqual(written(self.assembled("")), set())
        self.assertEqual(written(self.assembled(CALL_BACK)), {20, 21, 22, 23})

    def test_it_lies_in_an_interlock_only_if_that_instruction_does(self):
        begin, end = "OpBeginInvocationInterlockEXT;", "OpEndInvocationInterlockEXT;"
        for body, inside in ((f"{begin}{CALL_BACK};{end}", True), (f"{begin}{end}{CALL_BACK}", False)):
            [use] = self.assembled(body, "OpExecutionMode %main PixelInterlockOrderedEXT", "Fragment")
            self.assertEqual(use.get("interlocked", False), inside)

    def test_a_changed_position_is_not_the_own_texel(self):
        for body, own in ((f"put({OWN});", True),
                          ("vec4 at = gl_FragCoord; at[p] = 0; put(ivec2(at.xy));", False),
                          ("vec2 at = gl_FragCoord.xy; modf(vec2(p), at); put(ivec2(at));", False),
                          (f"ivec2 at = {OWN}; for (int k = 0; k < p; ++k) {{ put(at); ++at.x; }}", False),
                          ("put(ivec2(f16vec2(gl_FragCoord.xy)));", False)):
            with self.subTest(body):
                for uses in self.compiled("frag", IMAGE, body):
                    self.assertEqual({use.get("texel") for use in uses if use["write"]} == {"own"}, own)


if __name__ == "__main__":
    unittest.main()
