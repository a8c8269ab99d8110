// An engine's unit test: it finds the race in a pass, repairs it, and proves a whole frame.
#include <array>
#include <iostream>
#include <passproof/passproof.hpp>

int main() {
  // Subpass 0 draws the albedo, and subpass 1 reads it as an input attachment.
  VkAttachmentDescription albedo{};
  albedo.format = VK_FORMAT_R8G8B8A8_UNORM;
  albedo.samples = VK_SAMPLE_COUNT_1_BIT;
  albedo.loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR;
  albedo.storeOp = VK_ATTACHMENT_STORE_OP_DONT_CARE;
  albedo.finalLayout = VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL;

  const VkAttachmentReference drawn{0, VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL};
  const VkAttachmentReference read{0, VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL};
  std::array<VkSubpassDescription, 2> subpasses{};
  subpasses[0].colorAttachmentCount = 1;
  subpasses[0].pColorAttachments = &drawn;
  subpasses[1].inputAttachmentCount = 1;
  subpasses[1].pInputAttachments = &read;

  // The mistake: it has no dependency.
  VkRenderPassCreateInfo info{};
  info.sType = VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO;
  info.attachmentCount = 1;
  info.pAttachments = &albedo;
  info.subpassCount = 2;
  info.pSubpasses = subpasses.data();

  passproof::Options options;
  options.attachmentNames = {"albedo"};
  const passproof::Result result = passproof::check(info, options);
  std::cout << result.report;
  if (result.verdict != passproof::Verdict::Race) return 1;

  // repair.createInfo can go to vkCreateRenderPass.
  const passproof::PassRevision repair = passproof::fix(info, options);
  for (const std::string& change : repair.changes) std::cout << change << '\n';
  if (!repair.succeeded) return 1;

  VkImageCreateInfo image{};
  image.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO;
  image.imageType = VK_IMAGE_TYPE_2D;
  image.format = albedo.format;
  image.extent = {1920, 1080, 1};
  image.mipLevels = image.arrayLayers = 1;
  image.samples = albedo.samples;

  passproof::Scenario frame;
  VkImageView view = frame.imageView(frame.image("albedo", image));
  frame.beginRenderPass(frame.renderPass("deferred", repair.createInfo), {view});
  frame.draw().nextSubpass().draw().endRenderPass().repeat();
  const passproof::Result proof = passproof::check(frame);
  std::cout << proof.report;
  return proof.raceFree() ? 0 : 1;
}
