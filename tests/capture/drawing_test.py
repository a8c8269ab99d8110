"""Shader objects, advanced blending, feedback loops, interlocks and transform feedback, under `run`."""

import subprocess
import unittest

import programs
from programs import CURRENT_LAVAPIPE, MOCK, SWIFTSHADER

DECLARATIONS = """#version 450
#extension GL_ARB_fragment_shader_interlock : enable
#extension GL_EXT_multiview : enable
layout(binding = 0) uniform sampler2D flat_;
layout(binding = 1) uniform sampler2DArray layered;
layout(binding = 2) uniform sampler2DMS samples;
layout(binding = 3, r32ui) uniform uimage2D storage;
layout(binding = 4) uniform sampler3D volume;
layout(push_constant) uniform Given { ivec2 given; };
layout(constant_id = 0) const int chosen = 0;
layout(location = 0) out vec4 color;
#define HERE ivec2(gl_FragCoord.xy)
#define BEGIN beginInvocationInterlockARB()
#define END endInvocationInterlockARB()
ivec2 here() { return HERE; }
vec4 fetch(ivec2 at) { return texelFetch(flat_, at, 0); }
void move(inout ivec2 at) { at.x += given.x; }
void store() { imageStore(storage, HERE, uvec4(1)); }
"""
# What the layer says of each use, with "+" for one in the interlock.
TEXELS = {
    "color = fetch(here())": "own",
    "ivec2 p; p.x = int(gl_FragCoord.x); p.y = int(floor(gl_FragCoord.y)); color = fetch(p)": "own",
    "vec4 all = gl_FragCoord; color = fetch(ivec2(uvec3(all).xy) + 1 - 1)": "own",
    "imageAtomicAdd(storage, HERE, 1)": "own",
    "color = fetch(HERE.yx)": "other",
    "color = fetch(HERE + ivec2(0, 1))": "other",
    "color = fetch(ivec2(3))": "other",
    "color = texelFetchOffset(flat_, HERE, 0, ivec2(1, 0))": "other",
    "color = fetch(HERE) + fetch(given)": "?",
    "color = fetch(HERE + chosen)": "?",
    "color = fetch(HERE / 2)": "?",
    "color = fetch(ivec2(gl_FragCoord.xy + 0.5))": "?",
    "color = fetch(ivec2(ceil(gl_FragCoord.xy)))": "?",
    "color = fetch(floatBitsToInt(gl_FragCoord.xy))": "?",
    "mediump vec2 p = gl_FragCoord.xy; color = fetch(ivec2(p))": "?",
    "ivec2 p = HERE; move(p); color = fetch(p)": "?",
    "ivec2 p = HERE; p[given.x] = 0; color = fetch(p)": "?",
    "vec2 p = gl_FragCoord.xy; modf(vec2(given), p); color = fetch(ivec2(p))": "?",
    "for (ivec2 p = HERE; p.x < given.x; ++p.x) color += fetch(p)": "?",
    "color = fetch(given.x > 0 ? HERE : given)": "?",
    "color = texelFetch(flat_, HERE, 1)": "?",
    "color = textureLod(flat_, gl_FragCoord.xy, 0)": "?",
    "color = texelFetch(volume, ivec3(HERE, 0), 0)": "?",
    "color = texelFetch(layered, ivec3(HERE, 0), 0)": "own",
    "color = texelFetch(layered, ivec3(HERE, gl_Layer), 0)": "own-layer",
    "color = texelFetch(layered, ivec3(HERE, gl_ViewIndex), 0)": "own-view",
    "color = texelFetch(layered, ivec3(HERE, given.x), 0)": "?",
    "color = texelFetch(samples, HERE, gl_SampleID)": "own",
    "color = texelFetch(samples, HERE, 0)": "?",
    "color = texelFetch(flat_, HERE, 0) + texelFetch(flat_, given, 0)": "? own",
    "BEGIN; if (given.x > 0) store(); END": "own+",
    "store(); BEGIN; store(); END": "own",
    "BEGIN; color = fetch(given); END; store()": "?+ own",
}


class Texels(programs.TestCase):
    def test_statements(self):
        arguments = []
        for number, statement in enumerate(TEXELS):
            source = self.write(f"{number}.frag", DECLARATIONS + f"void main() {{ {statement}; }}\n")
            arguments += [f"{source}.spv", "main"]
            subprocess.run(["glslangValidator", "--quiet", "-V", source, "-o", arguments[-2]], check=True)
        [trace] = self.record("shaders", *arguments, driver=MOCK)
        found = [" ".join(use.get("texel", "?") + "+" * use.get("interlocked", False)
                          for use in call["pCreateInfos"][0]["pStages"][1]["passproofShader"]["bindings"])
                 for call in programs.calls(trace, "vkCreateGraphicsPipelines")]
        self.assertEqual(dict(zip(TEXELS, found)), TEXELS)


class Drawing(programs.TestCase):
    def differ(self, feature, rule, **how):
        racy = self.run_optional(feature, "racy", **how)
        self.assertEqual({race["resource"] for race in racy["races"]}, {"contested"}, racy)
        self.assertIn(rule, {race["rule"] for race in racy["races"]})
        free = self.run_optional(feature, "free", **how)
        self.assertEqual(free["verdict"], "race-free", free)

    def test_a_shader_object_after_a_pipeline(self):
        self.differ("compute-shader-object", "no-dependency")

    def test_shader_objects_take_the_dynamic_state(self):
        self.differ("graphics-shader-objects", "no-dependency")

    def test_advanced_blending_needs_a_barrier(self):
        self.differ("advanced-blend", "feedback-loop", drivers=[SWIFTSHADER])

    def test_unless_it_is_coherent(self):
        result = self.run_optional("coherent-blend", "racy", drivers=[CURRENT_LAVAPIPE])
        self.assertEqual(result["verdict"], "race-free", result)

    def test_a_feedback_loop_needs_a_barrier(self):
        self.differ("feedback-loop", "feedback-loop")

    def test_which_does_not_reach_a_neighbour(self):
        self.differ("feedback-neighbour", "by-region")

    def test_a_sampler_may_reach_one(self):
        self.assertEqual(self.run_optional("feedback-sampler", "racy")["verdict"], "race")
        result = self.run_optional("feedback-sampler", "free")
        self.assertEqual(result["verdict"], "unknown")
        self.assertEqual({(one["rule"], one["guess"]) for one in result["unknowns"]}, {("possible-race", "pixel")})

    def test_an_interlock_covers_what_lies_in_it(self):
        self.differ("interlock", "fragment-overlap")

    def test_captured_vertices(self):
        self.differ("transform-feedback", "not-available")

    def test_a_byte_count(self):
        self.differ("byte-count", "stage-not-covered")


if __name__ == "__main__":
    unittest.main()
