#include <algorithm>
#include <array>
#include <catch2/catch.hpp>
#include <csignal>
#include <future>
#include <passproof/passproof.hpp>

namespace passproof::v1 {
namespace {

using Catch::Contains;

constexpr VkPipelineStageFlags colorOutput = VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT;
constexpr VkImageLayout colorLayout = VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL;

/// Subpass 1 reads what subpass 0 draws.
struct TwoSubpasses {
  VkAttachmentDescription attachment{0,
                                     VK_FORMAT_R8G8B8A8_UNORM,
                                     VK_SAMPLE_COUNT_1_BIT,
                                     VK_ATTACHMENT_LOAD_OP_CLEAR,
                                     VK_ATTACHMENT_STORE_OP_DONT_CARE,
                                     VK_ATTACHMENT_LOAD_OP_DONT_CARE,
                                     VK_ATTACHMENT_STORE_OP_DONT_CARE,
                                     VK_IMAGE_LAYOUT_GENERAL,
                                     VK_IMAGE_LAYOUT_GENERAL};
  VkAttachmentReference reference{0, VK_IMAGE_LAYOUT_GENERAL};
  std::array<VkSubpassDescription, 2> subpasses{
      {{.colorAttachmentCount = 1, .pColorAttachments = &reference},
       {.inputAttachmentCount = 1, .pInputAttachments = &reference}}};
  VkSubpassDependency dependency{0,
                                 1,
                                 colorOutput,
                                 VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT | colorOutput,
                                 VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT,
                                 VK_ACCESS_INPUT_ATTACHMENT_READ_BIT | VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT,
                                 VK_DEPENDENCY_BY_REGION_BIT};
  VkRenderPassCreateInfo info{VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO,
                              nullptr,
                              0,
                              1,
                              &attachment,
                              2,
                              subpasses.data(),
                              1,
                              &dependency};
};

/// A compute shader writes a buffer, and another reads it.
struct WriteThenRead {
  Scenario scenario;
  VkBuffer buffer = scenario.buffer("particles", 256);

  void write() {
    scenario.access(
        {VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT, VK_ACCESS_2_SHADER_STORAGE_WRITE_BIT, {}, buffer});
  }
  void read() {
    scenario.access(
        {VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT, VK_ACCESS_2_SHADER_STORAGE_READ_BIT, {}, buffer});
  }
  void barrier(VkAccessFlags source) {
    const VkBufferMemoryBarrier one{VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER,
                                    nullptr,
                                    source,
                                    VK_ACCESS_SHADER_READ_BIT,
                                    VK_QUEUE_FAMILY_IGNORED,
                                    VK_QUEUE_FAMILY_IGNORED,
                                    buffer,
                                    0,
                                    VK_WHOLE_SIZE};
    scenario.pipelineBarrier(VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT, VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT, 0, 0,
                             nullptr, 1, &one, 0, nullptr);
  }
};

void requireInvalid(const Result& result, const std::string& path, const std::string& cause) {
  INFO(result.report);
  REQUIRE(result.verdict == Verdict::Invalid);
  CHECK(result.errors.at(0).path == path);
  CHECK_THAT(result.errors.at(0).text, Contains(cause));
}

}  // namespace

TEST_CASE_METHOD(TwoSubpasses, "a race is a plain value, under the caller's names") {
  CHECK(check(info).raceFree());
  dependency.dstAccessMask = VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT;
  const Result result = check(info, {.attachmentNames = {"al\"be\xff"}, .subpassNames = {"fill", "light"}});
  REQUIRE(result.races.size() == 1);
  const Race& race = result.races[0];
  CHECK(result.verdict == Verdict::Race);
  CHECK(race.rule == "not-visible");
  CHECK(race.hazard == "read-after-write");
  CHECK(race.resource == "al\"be\\xff");
  CHECK(race.first.writes);
  CHECK(race.second.subpass == 1U);
  CHECK(race.second.access == VK_ACCESS_2_INPUT_ATTACHMENT_READ_BIT);
  CHECK_THAT(race.second.description, Contains("light"));
  CHECK_THAT(result.report, Contains("add INPUT_ATTACHMENT_READ to pDependencies[0].dstAccessMask"));
  CHECK(check(info, {.allow = {"not-visible"}}).raceFree());
}

TEST_CASE_METHOD(TwoSubpasses, "a repair outlives the revision that it was copied from") {
  dependency.srcAccessMask = 0;
  auto original = std::make_unique<PassRevision>(fix(info));
  const PassRevision copy = *original;
  original.reset();
  REQUIRE(copy.succeeded);
  CHECK(check(copy.createInfo).raceFree());
  CHECK(copy.createInfo.pDependencies[0].srcAccessMask == VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT);
  CHECK(copy.changes.at(0) == "add COLOR_ATTACHMENT_WRITE to pDependencies[0].srcAccessMask");
  CHECK(dependency.srcAccessMask == 0);
}

TEST_CASE_METHOD(TwoSubpasses, "tighten narrows a full barrier, and refuses a race") {
  const VkSubpassDependency needed = dependency;
  dependency = {0,
                1,
                VK_PIPELINE_STAGE_ALL_GRAPHICS_BIT,
                VK_PIPELINE_STAGE_ALL_GRAPHICS_BIT,
                VK_ACCESS_MEMORY_WRITE_BIT,
                VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT};
  const PassRevision tight = tighten(info);
  REQUIRE(tight.succeeded);
  CHECK(tight.createInfo.pDependencies[0].srcStageMask == needed.srcStageMask);
  CHECK(tight.createInfo.pDependencies[0].dstAccessMask == VK_ACCESS_INPUT_ATTACHMENT_READ_BIT);
  info.dependencyCount = 0;
  const PassRevision refused = tighten(info);
  CHECK_FALSE(refused.succeeded);
  CHECK(refused.result.verdict == Verdict::Race);
  CHECK(refused.createInfo.pSubpasses == info.pSubpasses);
}

TEST_CASE("a repair of the second version keeps the masks of synchronization2") {
  const VkAttachmentDescription2 attachment{VK_STRUCTURE_TYPE_ATTACHMENT_DESCRIPTION_2,
                                            nullptr,
                                            0,
                                            VK_FORMAT_R8_UNORM,
                                            VK_SAMPLE_COUNT_1_BIT,
                                            {},
                                            {},
                                            {},
                                            {},
                                            colorLayout,
                                            colorLayout};
  const VkAttachmentReference2 color{VK_STRUCTURE_TYPE_ATTACHMENT_REFERENCE_2, nullptr, 0, colorLayout};
  const VkSubpassDescription2 subpass{.sType = VK_STRUCTURE_TYPE_SUBPASS_DESCRIPTION_2,
                                      .colorAttachmentCount = 1,
                                      .pColorAttachments = &color};
  const std::array subpasses = {subpass, subpass};
  const VkMemoryBarrier2 masks{
      VK_STRUCTURE_TYPE_MEMORY_BARRIER_2, nullptr, VK_PIPELINE_STAGE_2_COPY_BIT, 0, colorOutput, 0};
  const VkSubpassDependency2 dependency{VK_STRUCTURE_TYPE_SUBPASS_DEPENDENCY_2, &masks, VK_SUBPASS_EXTERNAL,
                                        0};
  const VkRenderPassCreateInfo2 info{VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO_2,
                                     nullptr,
                                     0,
                                     1,
                                     &attachment,
                                     2,
                                     subpasses.data(),
                                     1,
                                     &dependency};
  const PassRevision2 repair = fix(info);
  REQUIRE(repair.succeeded);
  REQUIRE(repair.createInfo.dependencyCount == 2);
  const auto* kept = static_cast<const VkMemoryBarrier2*>(repair.createInfo.pDependencies[0].pNext);
  CHECK((kept->srcStageMask & VK_PIPELINE_STAGE_2_COPY_BIT) != 0);
  CHECK(repair.createInfo.pDependencies[1].pNext == nullptr);
}

TEST_CASE_METHOD(TwoSubpasses, "an unknown structure is named, and rules out a proof and a repair") {
  const auto [type, name] = GENERATE(
      table<VkStructureType, std::string>({{VK_STRUCTURE_TYPE_APPLICATION_INFO, "APPLICATION_INFO"},
                                           {static_cast<VkStructureType>(1000999123), "1000999123"}}));
  const VkBaseInStructure stranger{type, nullptr};
  info.pNext = &stranger;
  const Result result = check(info);
  CHECK(result.verdict == Verdict::Unknown);
  REQUIRE(result.unknowns.size() == 1);
  CHECK_THAT(result.unknowns[0].text, Contains(name));
  CHECK_FALSE(fix(info).succeeded);
}

TEST_CASE_METHOD(TwoSubpasses, "bad structures are invalid") {
  SECTION("a null array") {
    subpasses[1].pInputAttachments = nullptr;
    requireInvalid(check(info), "pSubpasses[1].pInputAttachments", "null");
    CHECK_FALSE(fix(info).succeeded);
  }
  SECTION("a wild count") {
    info.dependencyCount = 0xCDCDCDCD;
    requireInvalid(check(info), "pDependencies", "limit");
  }
  SECTION("a wild pointer") {
    info.pNext = static_cast<const char*>(static_cast<const void*>(&info)) + 1;
    requireInvalid(check(info), "pNext[0]", "aligned");
  }
  SECTION("a chain that loops") {
    VkRenderPassMultiviewCreateInfo link{VK_STRUCTURE_TYPE_RENDER_PASS_MULTIVIEW_CREATE_INFO};
    info.pNext = link.pNext = &link;
    requireInvalid(check(info), "pNext[1]", "loop");
  }
  SECTION("no sType") { requireInvalid(check(VkRenderPassCreateInfo2{}), "sType", "not the sType"); }
  SECTION("no samples") {
    attachment.samples = {};
    requireInvalid(check(info), "pAttachments[0].samples", "sample count");
  }
  SECTION("an index out of range") {
    reference.attachment = 7;
    CHECK(check(info).verdict == Verdict::Invalid);
  }
  SECTION("options") {
    requireInvalid(check(info, {.allow = {"not-visibel"}}), "Options::allow", "not-visible");
    requireInvalid(check(info, {.timeoutSeconds = 0}), "Options::timeoutSeconds", "above 0");
  }
}

TEST_CASE_METHOD(TwoSubpasses, "a time-out is no proof") {
  const Result result = check(info, {.timeoutSeconds = 1e-9});
  CHECK(result.verdict == Verdict::Unknown);
  CHECK(result.unknowns.at(0).rule == "timeout");
}

TEST_CASE_METHOD(WriteThenRead, "a scenario's repair gives its barriers") {
  write();
  SECTION("a new one") {
    read();
    const ScenarioRevision repair = fix(scenario);
    REQUIRE(repair.barriers.size() == 1);
    CHECK(repair.barriers[0].command == 1);
    CHECK(repair.barriers[0].path.empty());
    CHECK(repair.barriers[0].masks.srcStageMask == VK_PIPELINE_STAGE_2_COMPUTE_SHADER_BIT);
    CHECK(repair.result.raceFree());
  }
  SECTION("a wider one") {
    Scenario copy = scenario;
    barrier(0);
    read();
    CHECK(check(scenario).races.at(0).second.command == 2U);
    const ScenarioRevision repair = fix(scenario);
    REQUIRE(repair.barriers.size() == 1);
    CHECK(repair.barriers[0].path == "commands[1].pBufferMemoryBarriers[0]");
    CHECK(repair.barriers[0].masks.srcAccessMask == VK_ACCESS_2_SHADER_WRITE_BIT);
    CHECK(check(copy).raceFree());
  }
  SECTION("one fewer") {
    barrier(VK_ACCESS_SHADER_WRITE_BIT);
    barrier(VK_ACCESS_SHADER_WRITE_BIT);
    read();
    CHECK(tighten(scenario).barriers.size() == 1);
  }
}

TEST_CASE_METHOD(WriteThenRead, "bad scenarios are invalid") {
  SECTION("no command") { requireInvalid(check(scenario), "commands", "no command"); }
  SECTION("another scenario's handle") {
    buffer = Scenario().buffer("particles", 256);
    write();
    requireInvalid(check(scenario), "commands[0].buffer", "handle");
  }
  SECTION("a name given twice") {
    scenario.buffer("particles", 16);
    write();
    CHECK_THAT(check(scenario).errors.at(0).text, Contains("twice"));
  }
}

TEST_CASE_METHOD(TwoSubpasses, "threads get the same answers, and the signal handlers stay") {
  dependency.srcAccessMask = 0;
  const auto answer = [&] { return check(info).report + fix(info).result.input; };
  const auto handler = [] {
    struct sigaction action {};
    sigaction(SIGINT, nullptr, &action);
    return action.sa_handler;
  };
  const auto before = handler();
  std::vector<std::future<std::string>> answers(4);
  for (auto& one : answers) one = std::async(std::launch::async, answer);
  bool kept = true;
  while (answers.back().wait_for(std::chrono::microseconds(100)) != std::future_status::ready)
    kept = kept && handler() == before;
  const std::string expected = answer();
  for (auto& one : answers) CHECK(one.get() == expected);
  CHECK(kept);
}

}  // namespace passproof::v1
