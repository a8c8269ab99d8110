// The calls of a Scenario that the rebuilt corpus does not make.
#include <catch2/catch.hpp>
#include <passproof/passproof.hpp>

namespace passproof::v1 {
namespace {

constexpr VkPipelineStageFlags transferStage = VK_PIPELINE_STAGE_TRANSFER_BIT;
constexpr VkImageSubresourceLayers firstLayer{VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};

VkImage square(Scenario& scenario, std::string_view name, VkFormat format = VK_FORMAT_R8_UNORM) {
  VkImageCreateInfo info{VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                         nullptr,
                         0,
                         VK_IMAGE_TYPE_2D,
                         format,
                         {8, 8, 1},
                         1,
                         2,
                         VK_SAMPLE_COUNT_1_BIT};
  info.initialLayout = VK_IMAGE_LAYOUT_GENERAL;
  return scenario.image(name, info);
}

Scenario& renderTo(Scenario& scenario, const std::vector<VkImageView>& views) {
  std::vector<VkRenderingAttachmentInfo> colors(views.size(), {VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO});
  for (std::size_t index = 0; index < views.size(); ++index) {
    colors[index].imageView = views[index];
    colors[index].imageLayout = VK_IMAGE_LAYOUT_GENERAL;
    colors[index].loadOp = VK_ATTACHMENT_LOAD_OP_NONE_EXT;
    colors[index].storeOp = VK_ATTACHMENT_STORE_OP_NONE;
  }
  return scenario.beginRendering({VK_STRUCTURE_TYPE_RENDERING_INFO,
                                  nullptr,
                                  0,
                                  {{}, {4, 4}},
                                  1,
                                  0,
                                  static_cast<std::uint32_t>(colors.size()),
                                  colors.data()});
}

Access copyTo(VkImageView view) {
  return {VK_PIPELINE_STAGE_2_COPY_BIT, VK_ACCESS_2_TRANSFER_WRITE_BIT, view};
}

void requireRaceIf(bool racy, const Scenario& scenario) {
  const Result result = check(scenario);
  INFO(result.report << result.input);
  CHECK(result.verdict == (racy ? Verdict::Race : Verdict::RaceFree));
}

}  // namespace

TEST_CASE("transfers race only where their regions meet") {
  const bool racy = GENERATE(true, false);
  const int command = GENERATE(range(0, 7));
  CAPTURE(racy, command);
  Scenario scenario;
  VkImage from = square(scenario, "from");
  VkImage to = square(scenario, "to");
  VkBuffer source = scenario.buffer("source", 64);
  VkBuffer target = scenario.buffer("target", 64);
  constexpr VkImageLayout general = VK_IMAGE_LAYOUT_GENERAL;
  constexpr VkExtent3D half{8, 4, 1};
  for (const std::int32_t row : {0, racy ? 3 : 4}) {
    const VkDeviceSize offset = static_cast<VkDeviceSize>(row) * 8;
    const VkBufferCopy2 bytes{VK_STRUCTURE_TYPE_BUFFER_COPY_2, nullptr, 0, offset, 32};
    const VkBufferImageCopy2 rows{
        VK_STRUCTURE_TYPE_BUFFER_IMAGE_COPY_2, nullptr, offset, 0, 0, firstLayer, {0, row, 0}, half};
    const VkImageCopy2 copy{
        VK_STRUCTURE_TYPE_IMAGE_COPY_2, nullptr, firstLayer, {}, firstLayer, {0, row, 0}, half};
    const VkImageResolve2 resolve{
        VK_STRUCTURE_TYPE_IMAGE_RESOLVE_2, nullptr, firstLayer, {}, firstLayer, {0, row, 0}, half};
    const VkImageBlit2 blit{VK_STRUCTURE_TYPE_IMAGE_BLIT_2, nullptr, firstLayer, {{}, {8, 8, 1}}, firstLayer,
                            {{0, row, 0}, {8, row + 4, 1}}};
    switch (command) {
      case 0:
        scenario.copyBuffer({VK_STRUCTURE_TYPE_COPY_BUFFER_INFO_2, nullptr, source, target, 1, &bytes});
        break;
      case 1:
        scenario.copyBufferToImage(
            {VK_STRUCTURE_TYPE_COPY_BUFFER_TO_IMAGE_INFO_2, nullptr, source, to, general, 1, &rows});
        break;
      case 2:
        scenario.copyImageToBuffer(
            {VK_STRUCTURE_TYPE_COPY_IMAGE_TO_BUFFER_INFO_2, nullptr, from, general, target, 1, &rows});
        break;
      case 3:
        scenario.copyImage(
            {VK_STRUCTURE_TYPE_COPY_IMAGE_INFO_2, nullptr, from, general, to, general, 1, &copy});
        break;
      case 4:
        scenario.resolveImage(
            {VK_STRUCTURE_TYPE_RESOLVE_IMAGE_INFO_2, nullptr, from, general, to, general, 1, &resolve});
        break;
      case 5:
        scenario.blitImage({VK_STRUCTURE_TYPE_BLIT_IMAGE_INFO_2, nullptr, from, general, to, general, 1,
                            &blit, VK_FILTER_LINEAR});
        break;
      default: row == 0 ? scenario.updateBuffer(target, 0, 32) : scenario.fillBuffer(target, offset);
    }
  }
  requireRaceIf(racy, scenario);
}

TEST_CASE("clears race only where their ranges meet") {
  const bool racy = GENERATE(true, false);
  Scenario scenario;
  VkImage image = square(scenario, "image");
  for (const std::uint32_t layer : {0U, racy ? 0U : 1U})
    scenario.clearColorImage(image, {{VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, layer, 1}});
  requireRaceIf(racy, scenario);
}

TEST_CASE("an indirect command reads its parameters and no more") {
  const bool racy = GENERATE(true, false);
  const std::size_t command = GENERATE(range(0U, 10U));
  CAPTURE(racy, command);
  Scenario scenario;
  VkBuffer data = scenario.buffer("data", 256);
  VkBuffer other = scenario.buffer("other", 256);
  const std::vector<VkDeviceSize> ends = {56, 60, 52, 56, 60, 52, 12, 12, 12, 20};
  scenario.fillBuffer(data, ends[command] - (racy ? 4 : 0));
  if (command != 9) renderTo(scenario, {});
  switch (command) {
    case 0: scenario.drawIndirect(data, 8, 2, 32); break;
    case 1: scenario.drawIndexedIndirect(data, 8, 2, 32); break;
    case 2: scenario.drawMeshTasksIndirect(data, 8, 2, 32); break;
    case 3: scenario.drawIndirectCount(data, 8, other, 0, 2, 32); break;
    case 4: scenario.drawIndexedIndirectCount(data, 8, other, 0, 2, 32); break;
    case 5: scenario.drawMeshTasksIndirectCount(data, 8, other, 0, 2, 32); break;
    case 6: scenario.drawIndirectCount(other, 0, data, 8, 2, 32); break;
    case 7: scenario.drawIndexedIndirectCount(other, 0, data, 8, 2, 32); break;
    case 8: scenario.drawMeshTasksIndirectCount(other, 0, data, 8, 2, 32); break;
    default: scenario.dispatchIndirect(data, 8);
  }
  if (command != 9) scenario.endRendering();
  requireRaceIf(racy, scenario);
}

TEST_CASE("planes are apart") {
  const bool racy = GENERATE(true, false);
  const bool copies = GENERATE(true, false);
  CAPTURE(racy, copies);
  Scenario scenario;
  VkImage video = square(scenario, "video", VK_FORMAT_G8_B8R8_2PLANE_420_UNORM);
  const VkImageAspectFlags plane = racy ? VK_IMAGE_ASPECT_PLANE_1_BIT : VK_IMAGE_ASPECT_PLANE_0_BIT;
  scenario.access(copyTo(scenario.imageView(video, {plane, 0, 1, 0, 1})));
  VkImageView chroma = scenario.imageView(video, {VK_IMAGE_ASPECT_PLANE_1_BIT, 0, 1, 0, 1});
  const VkBufferImageCopy2 region{VK_STRUCTURE_TYPE_BUFFER_IMAGE_COPY_2,  nullptr, 0,        0, 0,
                                  {VK_IMAGE_ASPECT_PLANE_1_BIT, 0, 0, 1}, {},      {4, 4, 1}};
  if (copies) {
    scenario.copyBufferToImage({VK_STRUCTURE_TYPE_COPY_BUFFER_TO_IMAGE_INFO_2, nullptr,
                                scenario.buffer("source", 64), video, VK_IMAGE_LAYOUT_GENERAL, 1, &region});
  } else {
    scenario.access(copyTo(chroma));
  }
  requireRaceIf(racy, scenario);
}

TEST_CASE("a plane that the format lacks rules out a proof") {
  Scenario scenario;
  scenario.access(
      copyTo(scenario.imageView(square(scenario, "image"), {VK_IMAGE_ASPECT_PLANE_1_BIT, 0, 1, 0, 1})));
  CHECK(check(scenario).verdict == Verdict::Unknown);
}

TEST_CASE("a draw writes and blends the attachments that it lists") {
  const bool racy = GENERATE(true, false);
  const bool blends = GENERATE(true, false);
  CAPTURE(racy, blends);
  Scenario scenario;
  VkImageView first = scenario.imageView(square(scenario, "first"));
  VkImageView second = scenario.imageView(square(scenario, "second"));
  // Only writes are made to wait for the copy, or nothing is.
  const VkMemoryBarrier barrier{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr, VK_ACCESS_TRANSFER_WRITE_BIT,
                                VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT};
  scenario.access(copyTo(second));
  if (blends)
    scenario.pipelineBarrier(transferStage, VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT, 0, 1, &barrier, 0,
                             nullptr, 0, nullptr);
  Draw draw{.blend = blends};
  (blends ? draw.blendAttachments : draw.colorWriteAttachments) = {racy ? 1U : 0U};
  requireRaceIf(racy, renderTo(scenario, {first, second}).draw(draw).endRendering());
}

TEST_CASE("what narrows an access or an acquire is in the input") {
  Scenario scenario;
  VkImage image = square(scenario, "image");
  const auto count = [&](const std::string& text) {
    const Result result = check(scenario);
    INFO(result.report);
    CHECK(result.verdict != Verdict::Invalid);
    int found = 0;
    for (auto at = result.input.find(text); at != std::string::npos; at = result.input.find(text, at + 1))
      ++found;
    return found;
  };
  scenario.dispatch({{.access = VK_ACCESS_2_SHADER_SAMPLED_READ_BIT,
                      .imageView = scenario.imageView(image),
                      .possible = false,
                      .anyElement = true}});
  CHECK(count(R"("possible": false)") == 1);
  CHECK(count(R"("anyElement": true)") == 1);
  scenario.acquire(image, transferStage)
      .reacquire(image, transferStage)
      .reacquireNextImage(image, scenario.semaphore("acquired"));
  CHECK(count(R"("newImage": false)") == 2);
}

TEST_CASE("a race that rests on a guess is possible, and can be allowed") {
  Scenario scenario;
  VkImageView view = scenario.imageView(square(scenario, "image"));
  scenario.dispatch({{.access = VK_ACCESS_2_SHADER_STORAGE_WRITE_BIT, .imageView = view}})
      .dispatch({{.access = VK_ACCESS_2_SHADER_SAMPLED_READ_BIT, .imageView = view, .guess = "element"}});
  const Result result = check(scenario);
  CHECK(result.verdict == Verdict::Unknown);
  CHECK(result.races.empty());
  REQUIRE(result.possibleRaces.size() == 1);
  CHECK(result.possibleRaces[0].guess == "element");
  CHECK(result.unknowns.at(0).rule == "possible-race");
  CHECK(check(scenario, {.allow = {"possible-race"}}).raceFree());
}

TEST_CASE("the first generation of submissions has timelines") {
  const bool racy = GENERATE(true, false);
  const bool onHost = GENERATE(true, false);
  Scenario scenario;
  VkQueue first = scenario.queue("first");
  VkQueue second = scenario.queue("second");
  VkSemaphore steps = scenario.semaphore("steps");
  VkBuffer data = scenario.buffer("data", 64);
  const std::uint64_t signalled = 7;
  const std::uint64_t awaited = racy ? 0 : signalled;
  const VkTimelineSemaphoreSubmitInfo signal{
      VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO, nullptr, 0, nullptr, 1, &signalled};
  const VkTimelineSemaphoreSubmitInfo wait{VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO, nullptr, 1,
                                           &awaited};
  scenario
      .beginSubmit(first,
                   {VK_STRUCTURE_TYPE_SUBMIT_INFO, &signal, 0, nullptr, nullptr, 0, nullptr, 1, &steps})
      .fillBuffer(data)
      .endSubmit();
  if (onHost) {
    scenario.waitSemaphores({VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, nullptr, 0, 1, &steps, &awaited})
        .beginSubmit(second);
  } else {
    scenario.beginSubmit(second, {VK_STRUCTURE_TYPE_SUBMIT_INFO, &wait, 1, &steps, &transferStage});
  }
  requireRaceIf(racy, scenario.fillBuffer(data).endSubmit());
}

TEST_CASE("the first generation of events") {
  const bool racy = GENERATE(true, false);
  Scenario scenario;
  VkEvent filled = scenario.event("filled");
  VkBuffer data = scenario.buffer("data", 64);
  const VkMemoryBarrier barrier{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr,
                                racy ? VK_ACCESS_NONE : VK_ACCESS_TRANSFER_WRITE_BIT,
                                VK_ACCESS_TRANSFER_WRITE_BIT};
  scenario.fillBuffer(data)
      .setEvent(filled, transferStage)
      .waitEvents({filled}, transferStage, transferStage, {barrier});
  requireRaceIf(racy, scenario.fillBuffer(data));
}

TEST_CASE("a race and its repair name commands inside a submission") {
  Scenario scenario;
  VkBuffer data = scenario.buffer("data", 64);
  scenario.beginSetup().fillBuffer(data).endSetup().waitIdle();
  scenario.beginSubmit().fillBuffer(data).fillBuffer(data).endSubmit();
  const Race race = check(scenario).races.at(0);
  CHECK(race.second.command == 1U);
  CHECK(race.second.commandPath == "commands[1].commands[1]");
  const ScenarioRevision repair = fix(scenario);
  CHECK(repair.succeeded);
  CHECK(repair.barriers.at(0).commandPath == race.second.commandPath);
}

TEST_CASE("calls that do not fit together are invalid") {
  const auto verdictOf = [](Scenario& scenario) { return check(scenario.waitIdle()).verdict; };
  CHECK(verdictOf(Scenario().beginSubmit().endSubmit()) == Verdict::RaceFree);
  CHECK(verdictOf(Scenario().beginSubmit()) == Verdict::Invalid);
  CHECK(verdictOf(Scenario().endSubmit()) == Verdict::Invalid);
  CHECK(verdictOf(Scenario().beginSubmit().beginSubmit().endSubmit()) == Verdict::Invalid);
  CHECK(verdictOf(Scenario().beginSubmit().beginSetup().endSubmit()) == Verdict::Invalid);
  CHECK(verdictOf(Scenario().beginSubmit().waitIdle().endSubmit()) == Verdict::Invalid);
  CHECK(verdictOf(Scenario().queueWaitIdle(Scenario().queue("of another"))) == Verdict::Invalid);
  Scenario fences;
  CHECK(fences.fence("done") != fences.fence("done"));
  CHECK(verdictOf(fences) == Verdict::Invalid);
  Scenario semaphores;
  CHECK(semaphores.semaphore("done") != semaphores.semaphore("done"));
  CHECK(verdictOf(semaphores) == Verdict::Invalid);
}

}  // namespace passproof::v1
