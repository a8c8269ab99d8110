// Every spelling of a value reads as that value, and every mistake is named with its place.
#include "formats/read/reader.hpp"

#include <catch2/catch.hpp>

#include "formats/json/document.hpp"
#include "tests/support/corpus.hpp"

namespace passproof::test {
namespace {

using Catch::Matchers::Contains;

std::string passWith(const std::string& dependency) {
  return R"({"subpasses": [{}, {}], "dependencies": [{"dstSubpass": 1, )" + dependency + "}]}";
}

RenderPass passIn(const std::string& json) {
  const Input input = inputFrom(json);
  INFO(json << (input.errors.empty() ? "" : "\n" + input.errors.front().message));
  REQUIRE(input.errors.empty());
  REQUIRE(input.notModelled.empty());
  return input.scenario.renderPasses.at(0);
}

Diagnostic errorIn(const std::string& json) {
  const Result result = check(inputFrom(json), Engine::Graph);
  INFO(json);
  REQUIRE(result.verdict == Verdict::Invalid);
  return result.errors.at(0);
}

}  // namespace

TEST_CASE("flags in every spelling") {
  const std::string spelling = GENERATE(
      as<std::string>(),
      R"("VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT | VK_PIPELINE_STAGE_TRANSFORM_FEEDBACK_BIT_EXT")",
      R"("VK_PIPELINE_STAGE_2_FRAGMENT_SHADER_BIT_KHR|VK_PIPELINE_STAGE_2_TRANSFORM_FEEDBACK_BIT_EXT")",
      R"(["fragment_shader", "Transform_Feedback_Bit"])", R"([128, "TRANSFORM_FEEDBACK_EXT|NONE"])",
      "16777344", R"("0x1000080")", R"("16777344")");
  CHECK(passIn(passWith(R"("srcStageMask": )" + spelling)).dependencies.at(0).masks.srcStageMask ==
        (stage::fragmentShader | stage::transformFeedback));
}

TEST_CASE("EXTERNAL in every spelling") {
  const std::string spelling = GENERATE(as<std::string>(), R"("EXTERNAL")", R"("external")",
                                        R"("VK_SUBPASS_EXTERNAL")", "-1", "4294967295", R"("0xffffffff")");
  CHECK(passIn(passWith(R"("srcSubpass": )" + spelling)).dependencies.at(0).srcSubpass == subpassExternal);
}

TEST_CASE("null is no index") {
  CHECK_THAT(errorIn(passWith(R"("srcSubpass": null)")).message,
             Contains("expected an index, but found null"));
  CHECK_THAT(errorIn(R"({"attachments": [{"format": "R8_UNORM", "finalLayout": "GENERAL"}],
                         "subpasses": [{"colorAttachments": [{"attachment": null, "layout": "GENERAL"}]}]})")
                 .message,
             Contains("expected an index, but found null"));
}

TEST_CASE("a 64-bit mask keeps every bit") {
  CHECK(passIn(passWith(R"("dstAccessMask": 4294967296)")).dependencies.at(0).masks.dstAccessMask ==
        access_type::shaderSampledRead);
}

TEST_CASE("a chained VkMemoryBarrier2 replaces the masks") {
  const std::string next = GENERATE(
      as<std::string>(), R"({"sType": "MEMORY_BARRIER_2", "dstStageMask": "COPY"})",
      R"([{"sType": 1000314000, "dstStageMask": "COPY", "pNext": null}])",
      R"({"sType": "VK_STRUCTURE_TYPE_MEMORY_BARRIER_2_KHR", "pNext": "NULL", "dstStageMask": "COPY"})");
  CHECK(passIn(passWith(R"("srcStageMask": "ALL_COMMANDS", "pNext": )" + next)).dependencies.at(0).masks ==
        Masks{{}, {}, stage::copy, {}});
}

TEST_CASE("the first version's extensions are folded into the pass") {
  const RenderPass pass = passIn(
      R"({"sType": "RENDER_PASS_CREATE_INFO", "attachmentCount": 1, "pAttachments": [{"format": "D24_UNORM_S8_UINT"}],
    "pSubpasses": [{"pInputAttachments": [{"attachment": 0}]}, {}], "pDependencies": [{"dstSubpass": 1}],
    "pNext": {"sType": "RENDER_PASS_MULTIVIEW_CREATE_INFO", "pViewMasks": [3, 6], "pViewOffsets": [-1],
      "pNext": {"sType": "RENDER_PASS_INPUT_ATTACHMENT_ASPECT_CREATE_INFO", "pAspectReferences": [{"aspectMask": "STENCIL"}]}}})");
  CHECK(pass.subpasses.at(1).viewMask == 6);
  CHECK(pass.dependencies.at(0).viewOffset == -1);
  CHECK(pass.subpasses.at(0).inputAttachments.at(0).aspectMask == aspect::stencil);
  CHECK(pass.attachments.at(0).samples == 1);
  CHECK_FALSE(pass.version2);
}

TEST_CASE("comments and trailing commas keep places and strings as they are") {
  const RenderPass pass = passIn(
      "// first\r\n{\"name\": \"a // b, ] \\\" /* é */\", /* é,\n */ \"subpasses\": [/*é*/{},/* } */],}");
  CHECK(pass.name == "a // b, ] \" /* é */");
  CHECK(pass.subpasses.at(0).origin == Origin{"subpasses[0]", 3, 24});
}

TEST_CASE("UTF-16 and UTF-32 read as UTF-8 does") {
  const std::u32string text = U"{\"name\": \"é\U0001F600\",\n \"subpasses\": [{}]}";
  const auto width = GENERATE(2U, 4U);
  const bool bigEndian = GENERATE(false, true);
  const bool mark = GENERATE(false, true);
  std::string bytes;
  const auto append = [&](char32_t unit) {
    for (unsigned index = 0; index < width; ++index)
      bytes += static_cast<char>(unit >> (8 * (bigEndian ? width - 1 - index : index)));
  };
  if (mark) append(0xFEFF);
  for (const char32_t code : text) {
    const bool pair = width == 2 && code > 0xFFFF;
    if (pair) append(0xD83D);
    append(pair ? 0xDE00 : code);
  }
  const RenderPass pass = passIn(bytes);
  CHECK(pass.name == "é\U0001F600");
  CHECK(pass.subpasses.at(0).origin == Origin{"subpasses[0]", 2, 16});
}

TEST_CASE("an error has a place, a path and a suggestion") {
  const Diagnostic error = errorIn(
      "{\"subpasses\": [{}],\n \"dependencies\": [{\"dstStageMask\": [\"HOST\", \"FRAGMENT_SHADR\"]}]}");
  CHECK(error.origin == Origin{"dependencies[0].dstStageMask[1]", 2, 45});
  CHECK(error.help == "did you mean \"FRAGMENT_SHADER\"?");
}

TEST_CASE("each kind of mistake is named") {
  using Row = std::pair<std::string, std::string>;
  const auto [json, expected] = GENERATE(values<Row>({
      {"", "empty"},
      {R"({"subpasses": [{})", "ends in the middle"},
      {R"({"subpasses": [{}]} /* open)", "never ends"},
      {R"({"subpasses": [,]})", "not valid JSON"},
      {R"({"subpasses": [{}]} {})", "not valid JSON"},
      {std::string(R"({"subpasses": [{}]})") + '\0' + "x", "NUL"},
      {"{\"name\": \"\xE9\", \"subpasses\": [{}]}", "UTF-8"},
      {std::string(JsonDocument::deepestNesting + 1, '['), "nested"},
      {R"({"version": "1.0", "dependencies": {}})", "neither a render pass nor a scenario"},
      {R"({"pSubpases": [{}]})", "unknown member"},
      {R"({"passproof": 2, "commands": []})", "version"},
      {R"({"subpasses": [{}], "subpasses": [{}]})", "twice"},
      {R"({"subpasses": [{}], "pSubpasses": [{}]})", "same member"},
      {R"({"subpasses": [{}], "subpassCount": 2})", "has 1 elements"},
      {R"({"subpasses": [{}], "sType": "SUBMIT_INFO"})", "sType"},
      {R"({"subpasses": [{}], "pNext": {"pViewMasks": [1]}})", "needs its sType"},
      {R"({"subpasses": [3]})", "expected an object"},
      {R"({"subpasses": []})", "at least one subpass"},
      {R"({"subpasses": [{}], "attachments": [{"samples": 3}]})", "no sample count"},
      {passWith(R"("srcSubpass": -2)"), "expected an index"},
      {passWith(R"("srcSubpass": 0.5)"), "expected an index"},
      {passWith(R"("srcSubpass": 4294967296)"), "whole number"},
      {passWith(R"("srcStageMask": "SHADER_READ")"), "no pipeline stage"},
      {passWith(R"("srcStageMask": -1)"), "no pipeline stage"},
      {R"({"commands": [{"cmd": "draw"}]})", "inside a render pass instance"},
      {R"({"commands": [{"cmd": "darw"}]})", "no command"},
      {R"({"commands": [{"cmd": "beginRendering"}]})", "never ends"},
      {R"({"commands": [{"cmd": "present", "image": "x"}]})", "no image"},
      {R"({"device": {"maintenance77": true}, "commands": [{"cmd": "waitIdle"}]})", "no device feature"},
      {R"({"images": {"x": {}}, "commands": [{"cmd": "access", "image": {"image": "x", "baseMipLevel": 1}}]})",
       "from 0 to 0"},
      {R"({"buffers": {"x": {}}, "commands": [{"cmd": "access", "buffer": "x", "stage": "COPY", "access": "SHADER_READ"}]})",
       "makes no"},
  }));
  CHECK_THAT(errorIn(json).message, Contains(expected));
}

TEST_CASE("what is not modelled rules out a proof, by name") {
  using Row = std::pair<std::string, std::string>;
  const auto [json, expected] = GENERATE(values<Row>({
      {R"({"subpasses": [{}], "pNext": {"sType": "RENDER_PASS_TILE_SHADING_CREATE_INFO_QCOM", "anything": 1}})",
       "TILE_SHADING"},
      {R"({"subpasses": [{}], "pNext": {"sType": 1000999000}})", "1000999000"},
      {R"({"subpasses": [{}], "pNext": {"sType": "VK_STRUCTURE_TYPE_FROM_THE_FUTURE"}})", "FROM_THE_FUTURE"},
      {R"({"subpasses": [{"pNext": {"sType": "RENDER_PASS_CREATION_CONTROL_EXT", "pNext": {"sType": 1000999000}}}]})",
       "1000999000"},
      {R"({"subpasses": [{"flags": "TILE_SHADING_APRON"}]})", "TILE_SHADING_APRON"},
      {R"({"subpasses": [{}], "attachments": [{"format": 999999}]})", "999999"},
      {R"({"subpasses": [{}], "attachments": [{"loadOp": 7}]})", "load operation 7"},
      {passWith(R"("dependencyFlags": 1024)"), "0x400"},
      {passWith(R"("srcStageMask": "0x4000000000000000")"), "0x4000000000000000"},
  }));
  const Result result = check(inputFrom(json));
  REQUIRE(result.verdict == Verdict::Unknown);
  CHECK_THAT(result.unknowns.at(0).message, Contains(expected));
}

TEST_CASE("a file of separate passes has one input for each") {
  const std::string json = GENERATE(
      as<std::string>(), R"([{"subpasses": [{}]}, {"subpasses": [{}, {}]}])",
      R"({"passproof": 1, "renderPasses": {"a": {"subpasses": [{}]}, "b": {"subpasses": [{}, {}]}}})",
      R"({"version": 6, "renderPasses": {"01": {"subpasses": [{}]}}, "renderPasses2": {"02": {"subpasses": [{}, {}]}}})");
  const std::vector<Input> inputs = readInputs("file", json).inputs;
  REQUIRE(inputs.size() == 2);
  CHECK(inputs[1].errors.empty());
  CHECK(inputs[1].scenario.bare);
  CHECK(inputs[1].scenario.renderPasses.at(0).subpasses.size() == 2);
}

}  // namespace passproof::test
