// Copies, blits, resolves, clears, markers and query copies, with their regions.
#include "model/vulkan/names.hpp"
#include "trace/follow/regions.hpp"

namespace passproof::trace {
namespace {

constexpr AccessMask reading = access_type::transferRead;
constexpr AccessMask writing = access_type::transferWrite;

Box boxOfBlit(const Field& offsets, std::optional<std::int64_t> margin) {
  const std::vector<Field> corners = offsets.elements();
  if (corners.size() != 2) throw Malformed("a blit's region needs two offsets");
  return boxBetween(offsetOf(corners[0]), offsetOf(corners[1]), margin);
}

TexelBlock blockOf(const Image& image, const Field& subresource) {
  const std::optional<TexelBlock> block =
      texelBlockOf(image.format, subresource["aspectMask"].flags<EnumType::Aspect>());
  if (!block) throw Uncovered("a copy of the format " + nameOf(image.format));
  return *block;
}

class Transfer {
 public:
  Transfer(Follower& follower, CommandBuffer& buffer, StageMask stage)
      : follower_(follower), buffer_(buffer), stage_(stage) {}

  /// From the arguments of a command that names images.
  void readLayouts(const Field& info) {
    srcLayout_ = info["srcImageLayout"].layoutIfKnown().value_or(Layout::Undefined);
    dstLayout_ = info["dstImageLayout"].layoutIfKnown().value_or(Layout::Undefined);
  }

  const Image& image(const Field& handle) { return follower_.images[handle]->image.value(); }

  /// Returns how many layers or slices it touches.
  std::int64_t texels(const Field& handle, const Field& subresource, const Box& box, AccessMask type) {
    Use use = useOfTexels(image(handle), subresource, box);
    use.resource = buffer_.indexOf(follower_.images[handle]);
    use.stage = stage_;
    use.type = type;
    use.layout = type == reading ? srcLayout_ : dstLayout_;
    buffer_.use(use);
    return std::max<std::int64_t>(0, use.part.elements.size());
  }

  void bytes(const Field& handle, std::int64_t offset, std::int64_t size, AccessMask type,
             bool possible = false) {
    const ResourceRef resource = follower_.buffers[handle];
    buffer_.useBytes(buffer_.indexOf(resource), bytesOf(*resource, offset, size), stage_, type, possible);
  }

  void rows(const Field& handle, const ByteRuns& all, AccessMask type, bool possible = false) {
    for (const Interval run : all.runs)
      bytes(handle, run.begin, std::min(run.size(), largestSize), type, possible || !all.exact);
  }

  void finish() {
    if (overlapsItself() &&
        follower_.reported.insert(std::string(follower_.place.call) + " overlaps").second) {
      follower_.facts.warnings.push_back(
          {"valid-usage",
           "a destination overlaps a source or another destination, so the result is undefined",
           follower_.origin()});
    }
    buffer_.addAccesses(follower_.place);
  }

 private:
  /// The rules do not set the parts of one command against each other. Valid usage forbids this instead.
  [[nodiscard]] bool overlapsItself() const {
    const Recording& recording = *buffer_.recording;
    const auto uses = std::span(recording.uses).subspan(buffer_.usesBeforeStep);
    const auto overlap = [&](const Use& read, const Use& write) {
      const Resource& from = *recording.resources[read.resource];
      const Resource& to = *recording.resources[write.resource];
      if (&from == &to) {
        return read.part.aspects.any(write.part.aspects) &&
               read.part.mipLevels.overlaps(write.part.mipLevels) &&
               read.part.elements.overlaps(write.part.elements) && read.area.overlaps(write.area);
      }
      const std::int64_t shift = from.offset - to.offset;
      return !from.image && !to.image && from.memory != 0 && from.memory == to.memory &&
             write.part.elements.overlaps({read.part.elements.begin + shift, read.part.elements.end + shift});
    };
    constexpr std::size_t mostCompared = 256;
    // A blit's source has a margin that it may not read.
    const auto isExact = [&](const Use& use) {
      return !use.possible && (stage_ != stage::blit || use.type == writing);
    };
    return uses.size() <= mostCompared && std::ranges::any_of(uses, [&](const Use& write) {
             return write.type == writing && isExact(write) &&
                    std::ranges::any_of(uses, [&](const Use& other) {
                      return &other != &write && isExact(other) && overlap(other, write);
                    });
           });
  }

  Follower& follower_;
  CommandBuffer& buffer_;
  StageMask stage_;
  Layout srcLayout_ = Layout::Undefined;
  Layout dstLayout_ = Layout::Undefined;
};

/// The second version of a command has the first one's arguments in a structure.
Field argumentsOf(const Field& args, std::string_view structure) {
  return args[structure].given() ? args[structure] : args;
}

std::vector<Field> regionsOf(const Field& info) { return info.list("pRegions", "regionCount"); }

void copyBuffer(Follower& follower, CommandBuffer& buffer, const Field& args) {
  const Field info = argumentsOf(args, "pCopyBufferInfo");
  Transfer transfer(follower, buffer, stage::copy);
  for (const Field& region : regionsOf(info)) {
    transfer.bytes(info["srcBuffer"], region["srcOffset"].size(), region["size"].size(), reading);
    transfer.bytes(info["dstBuffer"], region["dstOffset"].size(), region["size"].size(), writing);
  }
  transfer.finish();
}

void copyOrResolveImage(Follower& follower, CommandBuffer& buffer, const Field& info, StageMask stage) {
  Transfer transfer(follower, buffer, stage);
  transfer.readLayouts(info);
  for (const Field& region : regionsOf(info)) {
    Triple extent = extentOf(region["extent"]);
    transfer.texels(info["srcImage"], region["srcSubresource"], boxAt(offsetOf(region["srcOffset"]), extent),
                    reading);
    const TexelBlock from = blockOf(transfer.image(info["srcImage"]), region["srcSubresource"]);
    const TexelBlock to = blockOf(transfer.image(info["dstImage"]), region["dstSubresource"]);
    extent = extentInDestination(extent, from, to);
    transfer.texels(info["dstImage"], region["dstSubresource"], boxAt(offsetOf(region["dstOffset"]), extent),
                    writing);
  }
  transfer.finish();
}

void copyBetween(Follower& follower, CommandBuffer& buffer, const Field& info, bool toImage) {
  Transfer transfer(follower, buffer, stage::copy);
  transfer.readLayouts(info);
  const Field image = info[toImage ? "dstImage" : "srcImage"];
  for (const Field& region : regionsOf(info)) {
    const Triple extent = extentOf(region["imageExtent"]);
    const std::int64_t slices =
        transfer.texels(image, region["imageSubresource"], boxAt(offsetOf(region["imageOffset"]), extent),
                        toImage ? writing : reading);
    const TexelBlock block = blockOf(transfer.image(image), region["imageSubresource"]);
    const BufferLayout layout{region["bufferOffset"].size(), region["bufferRowLength"].uint32(),
                              region["bufferImageHeight"].uint32()};
    transfer.rows(info[toImage ? "srcBuffer" : "dstBuffer"],
                  runsOf(layout, block, {extent[0], extent[1], slices}), toImage ? reading : writing);
  }
  transfer.finish();
}

void blitImage(Follower& follower, CommandBuffer& buffer, const Field& args) {
  const Field info = argumentsOf(args, "pBlitImageInfo");
  const auto margin = static_cast<std::int64_t>(std::min<std::uint64_t>(info["filter"].constant(2), 2));
  Transfer transfer(follower, buffer, stage::blit);
  transfer.readLayouts(info);
  for (const Field& region : regionsOf(info)) {
    transfer.texels(info["srcImage"], region["srcSubresource"], boxOfBlit(region["srcOffsets"], margin),
                    reading);
    transfer.texels(info["dstImage"], region["dstSubresource"], boxOfBlit(region["dstOffsets"], std::nullopt),
                    writing);
  }
  transfer.finish();
}

void clearImage(Follower& follower, CommandBuffer& buffer, const Field& args) {
  const ResourceRef image = follower.images[args["image"]];
  for (const Field& range : args.list("pRanges", "rangeCount"))
    buffer.use({buffer.indexOf(image),
                false,
                subresourceRange(image->image.value(), range, false),
                stage::clear,
                writing,
                {},
                args["imageLayout"].layoutIfKnown().value_or(Layout::Undefined)});
  buffer.addAccesses(follower.place);
}

void fillOrUpdateBuffer(Follower& follower, CommandBuffer& buffer, const Field& args) {
  Transfer transfer(follower, buffer, stage::clear);
  // [vkCmdFillBuffer] It writes whole words.
  const Interval bytes =
      bytesOf(*follower.buffers[args["dstBuffer"]], args["dstOffset"].size(),
              args[args["size"].given() ? "size" : "dataSize"].size(), sizeof(std::uint32_t));
  transfer.bytes(args["dstBuffer"], bytes.begin, bytes.size(), writing);
  transfer.finish();
}

// [queries-operation-memorylayout] A result that is not available is not written.
void copyQueryResults(Follower& follower, CommandBuffer& buffer, const Field& args) {
  const std::uint64_t flags = args["flags"].constant();
  const std::optional<std::int64_t> values = follower.queryPools[args["queryPool"]];
  buffer.useQueries(queriesOf(args));
  if (!values) throw Uncovered("the results of this type of query");
  const std::int64_t size =
      (*values + ((flags & (VK_QUERY_RESULT_WITH_AVAILABILITY_BIT | VK_QUERY_RESULT_WITH_STATUS_BIT_KHR)) != 0
                      ? 1
                      : 0)) *
      ((flags & VK_QUERY_RESULT_64_BIT) != 0 ? 8 : 4);
  Transfer transfer(follower, buffer, stage::copy);
  transfer.rows(
      args["dstBuffer"],
      runsOf(args["dstOffset"].size(), size, {args["queryCount"].uint32(), args["stride"].size()}, {1, 0}),
      writing, true);
  transfer.finish();
}

// [copies-buffer-markers] Its stages are a transfer's and the one that it names; see orderMarkers.
void writeMarker(Follower& follower, CommandBuffer& buffer, const Field& args) {
  const ResourceRef resource = follower.buffers[args["dstBuffer"]];
  const StageMask named = args[args["stage"].given() ? "stage" : "pipelineStage"].stages();
  buffer.use({.resource = buffer.indexOf(resource),
              .part = {.elements = bytesOf(*resource, args["dstOffset"].size(), sizeof(std::uint32_t))},
              .stage = stage::clear | (named.empty() ? stage::topOfPipe : named),
              .type = writing});
  std::optional<std::uint32_t> asDraw;
  if (buffer.inInstance || buffer.continuesPass) {
    asDraw = static_cast<std::uint32_t>(buffer.recording->rasterizations.size());
    buffer.recording->rasterizations.emplace_back();
  }
  buffer.addAccesses(follower.place, {}, asDraw);
}

}  // namespace

Triple extentOf(const Field& extent) {
  return {extent["width"].uint32(), extent["height"].uint32(), extent["depth"].uint32()};
}

Triple offsetOf(const Field& offset) {
  return {offset["x"].int32(), offset["y"].int32(), offset["z"].int32()};
}

Use useOfTexels(const Image& image, const Field& subresource, const Box& box) {
  const std::int64_t level = subresource["mipLevel"].uint32();
  const std::int64_t first = subresource["baseArrayLayer"].uint32();
  const auto [layers, area] =
      texelsOf(image, level, {first, first + subresource["layerCount"].uint32()}, box);
  return {.part = {aspectsNamed(image.format, subresource["aspectMask"].flags<EnumType::Aspect>()),
                   Interval::only(level) & Interval{0, image.mipLevels}, layers},
          .area = area};
}

void addTransferHandlers(Handlers& handlers) {
  addHostCopyHandlers(handlers);
  auto& commands = handlers.commands;
  commands["vkCmdCopyBuffer"] = commands["vkCmdCopyBuffer2"] = copyBuffer;
  commands["vkCmdCopyImage"] =
      commands["vkCmdCopyImage2"] = [](Follower& follower, CommandBuffer& buffer, const Field& args) {
        copyOrResolveImage(follower, buffer, argumentsOf(args, "pCopyImageInfo"), stage::copy);
      };
  commands["vkCmdResolveImage"] =
      commands["vkCmdResolveImage2"] = [](Follower& follower, CommandBuffer& buffer, const Field& args) {
        copyOrResolveImage(follower, buffer, argumentsOf(args, "pResolveImageInfo"), stage::resolve);
      };
  commands["vkCmdCopyBufferToImage"] =
      commands["vkCmdCopyBufferToImage2"] = [](Follower& follower, CommandBuffer& buffer, const Field& args) {
        copyBetween(follower, buffer, argumentsOf(args, "pCopyBufferToImageInfo"), true);
      };
  commands["vkCmdCopyImageToBuffer"] =
      commands["vkCmdCopyImageToBuffer2"] = [](Follower& follower, CommandBuffer& buffer, const Field& args) {
        copyBetween(follower, buffer, argumentsOf(args, "pCopyImageToBufferInfo"), false);
      };
  commands["vkCmdBlitImage"] = commands["vkCmdBlitImage2"] = blitImage;
  commands["vkCmdClearColorImage"] = commands["vkCmdClearDepthStencilImage"] = clearImage;
  commands["vkCmdFillBuffer"] = commands["vkCmdUpdateBuffer"] = fillOrUpdateBuffer;
  commands["vkCmdCopyQueryPoolResults"] = copyQueryResults;
  commands["vkCmdWriteBufferMarker"] = commands["vkCmdWriteBufferMarker2"] = writeMarker;
}

}  // namespace passproof::trace
