// Video sessions, and the pictures and bitstreams of decode and encode operations.
#include <numeric>

#include "model/limits.hpp"
#include "model/vulkan/names.hpp"
#include "trace/follow/follower.hpp"

namespace passproof::trace {
namespace {

/// The stage and the access types of one kind of operation.
struct Coding {
  StageMask stage;
  AccessMask read;
  AccessMask write;
};
constexpr Coding decoding{stage::videoDecode, access_type::videoDecodeRead, access_type::videoDecodeWrite};
constexpr Coding encoding{stage::videoEncode, access_type::videoEncodeRead, access_type::videoEncodeWrite};

Interval roundedOut(Interval range, std::int64_t unit) {
  return {range.begin / unit * unit, (range.end + unit - 1) / unit * unit};
}

/// A region of the first plane, in the texels of the others.
Rect inChromaPlanes(Rect area, Format format) {
  const auto halved = [](Interval range) { return Interval{range.begin / 2, (range.end + 1) / 2}; };
  const std::string name = nameOf(format);
  const bool fewerRows = name.find("_420") != std::string::npos;
  const bool fewerColumns = fewerRows || name.find("_422") != std::string::npos;
  return {fewerColumns ? halved(area.x) : area.x, fewerRows ? halved(area.y) : area.y};
}

/// The specification asks for no barrier on it. As a read it still meets the freeing of that memory, and
/// writes through an alias.
void useSessionMemory(CommandBuffer& buffer, const VideoSession& session, const Coding& coding) {
  for (const ResourceRef& memory : session.memory)
    buffer.useBytes(buffer.indexOf(memory), {0, memory->size}, coding.stage, coding.read, true);
}

/// [video-decode-operations, video-encode-operations] An operation "may" make each of its accesses.
class VideoOperation {
 public:
  VideoOperation(Follower& follower, CommandBuffer& buffer, const Coding& coding, const Field& info)
      : follower_(follower), buffer_(buffer), coding_(coding), info_(info) {
    if (!info.given())
      throw Uncovered(std::string(follower.place.call) + " without its arguments; record the program again");
  }

  void bitstream(const Field& handle, const Field& offset, const Field& range, AccessMask type) {
    const ResourceRef resource = follower_.buffers[handle];
    buffer_.useBytes(buffer_.indexOf(resource), bytesOf(*resource, offset.size(), range.size()),
                     coding_.stage, type, true);
  }

  void picture(const Field& resource, AccessMask type) {
    if (!resource.given()) return;
    const View& view = follower_.imageViews[resource["imageViewBinding"]];
    const Image& image = view.resource->image.value();
    Use use{buffer_.indexOf(view.resource), true, view.part, coding_.stage, type};
    use.part.elements = Interval::only(view.part.elements.begin + resource["baseArrayLayer"].uint32());
    if (!use.part.elements.overlaps(view.part.elements))
      throw Uncovered("a video picture that lies outside its image view");
    const Rect area = accessedArea(resource, image.extentOf(view.part.mipLevels.begin));
    for (const AspectMask plane : view.part.aspects.each()) {
      use.part.aspects = plane;
      use.area = plane == aspect::color ? area : inChromaPlanes(area, image.format);
      buffer_.use(use);
      pictures_.push_back(use);
    }
  }

  void quantizationMap(const Field& handle) {
    const View& view = follower_.imageViews[handle];
    buffer_.use({buffer_.indexOf(view.resource), true, view.part, coding_.stage, coding_.read});
  }

  /// Adds what both kinds of operation have.
  void finish() {
    picture(info_["pSetupReferenceSlot"]["pPictureResource"], coding_.write);
    for (const Field& slot : info_.list("pReferenceSlots", "referenceSlotCount"))
      picture(slot["pPictureResource"], coding_.read);
    const Field queries = info_.extension("VIDEO_INLINE_QUERY_INFO");
    if (queries["queryPool"].given() && queries["queryPool"].handle() != 0)
      buffer_.useQueries(queriesOf(queries));
    if (writesWhatItReads())
      follower_.notModelled("a video operation that writes a picture that it also reads");
    if (const VideoSession* session = follower_.videoSessions.find(buffer_.videoSession))
      useSessionMemory(buffer_, *session, coding_);
    buffer_.addAccesses(follower_.place);
  }

 private:
  /// The accesses of one step are never judged against each other.
  [[nodiscard]] bool writesWhatItReads() const {
    return std::ranges::any_of(pictures_, [&](const Use& write) {
      return write.type == coding_.write && std::ranges::any_of(pictures_, [&](const Use& read) {
               return read.type == coding_.read && read.resource == write.resource &&
                      read.part == write.part && read.area.x.overlaps(write.area.x) &&
                      read.area.y.overlaps(write.area.y);
             });
    });
  }

  /// [video-picture-resources] It is padded to pictureAccessGranularity.
  [[nodiscard]] Rect accessedArea(const Field& resource, Rect whole) const {
    const auto granularity = buffer_.device->physical->pictureAccessGranularity;
    if (!granularity) return whole;
    const auto along = [&](const char* axis, const char* length, std::int64_t unit) {
      const std::int64_t first = resource["codedOffset"][axis].int32();
      return roundedOut({first, first + resource["codedExtent"][length].uint32()}, unit);
    };
    return {along("x", "width", granularity->first) & whole.x,
            along("y", "height", granularity->second) & whole.y};
  }

  Follower& follower_;
  CommandBuffer& buffer_;
  Coding coding_;
  Field info_;
  std::vector<Use> pictures_;
};

void decodeVideo(Follower& follower, CommandBuffer& buffer, const Field& args) {
  const Field info = args["pDecodeInfo"];
  VideoOperation operation(follower, buffer, decoding, info);
  operation.bitstream(info["srcBuffer"], info["srcBufferOffset"], info["srcBufferRange"], decoding.read);
  operation.picture(info["dstPictureResource"], decoding.write);
  operation.finish();
}

void encodeVideo(Follower& follower, CommandBuffer& buffer, const Field& args) {
  // VK_VIDEO_ENCODE_WITH_QUANTIZATION_DELTA_MAP_BIT_KHR and VK_VIDEO_ENCODE_WITH_EMPHASIS_MAP_BIT_KHR.
  constexpr std::uint64_t withMap = 0x3;
  const Field info = args["pEncodeInfo"];
  VideoOperation operation(follower, buffer, encoding, info);
  operation.picture(info["srcPictureResource"], encoding.read);
  const Field map = info.extension("VIDEO_ENCODE_QUANTIZATION_MAP_INFO")["quantizationMap"];
  if (info["flags"].given() && (info["flags"].constant(map.given() ? withMap : 0) & withMap) != 0) {
    if (!map.given()) throw Uncovered("a quantization map that the trace does not name");
    operation.quantizationMap(map);
  }
  operation.bitstream(info["dstBuffer"], info["dstBufferOffset"], info["dstBufferRange"], encoding.write);
  operation.finish();
}

void beginVideoCoding(Follower& /*follower*/, CommandBuffer& buffer, const Field& args) {
  buffer.videoSession = args["pBeginInfo"]["videoSession"].handle();
  buffer.useQueries({buffer.videoSession, {0, 1}, true});
}

void controlVideoCoding(Follower& follower, CommandBuffer& buffer, const Field& /*args*/) {
  const VideoSession* session = follower.videoSessions.find(buffer.videoSession);
  if (session == nullptr) return;
  useSessionMemory(buffer, *session, session->encodes ? encoding : decoding);
  buffer.addAccesses(follower.place);
}

void createVideoSession(Follower& follower, const Field& args) {
  // The encode operations have the upper half of VkVideoCodecOperationFlagsKHR.
  constexpr std::uint64_t firstEncode = 0x10000;
  const Field operation = args["pCreateInfo"]["pVideoProfile"]["videoCodecOperation"];
  const bool encodes = operation.given() && (operation.spelling().find("_ENCODE_") != std::string::npos ||
                                             operation.constant(0) >= firstEncode);
  follower.videoSessions.add(follower.created(args["pVideoSession"]), {.memory = {}, .encodes = encodes});
}

bool isOfAnySession(Follower& follower, const Resource& place) {
  return std::ranges::any_of(follower.videoSessions, [&](const auto& entry) {
    return std::ranges::any_of(entry.second.memory, [&](const ResourceRef& other) {
      return other->memory == place.memory && other->placement().overlaps(place.placement());
    });
  });
}

void bindSessionMemory(Follower& follower, const Field& args) {
  VideoSession& session = follower.videoSessions[args["videoSession"]];
  for (const Field& info : args.list("pBindSessionMemoryInfos", "bindSessionMemoryInfoCount")) {
    const auto memory = std::make_shared<Resource>(Resource{.serial = ++follower.serial,
                                                            .handle = args["videoSession"].handle(),
                                                            .name = "video session memory",
                                                            .size = info["memorySize"].size(),
                                                            .exclusive = false});
    placeInMemory(follower, memory, info, 1);
    // Sessions write their memory, with no access type that could order it.
    if (isOfAnySession(follower, *memory)) follower.notModelled("video sessions that share memory");
    session.memory.push_back(memory);
  }
}

/// One granularity stands for those of all profiles, so it is a multiple of each.
void noteVideoCapabilities(Follower& follower, const Field& args) {
  const Field extent = args["pCapabilities"]["pictureAccessGranularity"];
  if (!extent.given()) return;
  const std::shared_ptr<PhysicalDevice> physical = physicalDeviceOf(follower, args);
  const auto common = [](std::int64_t known, const Field& unit) {
    return std::min<std::int64_t>(std::lcm(known, std::max<std::int64_t>(unit.uint32(), 1)), limit::extent);
  };
  const auto [width, height] = physical->pictureAccessGranularity.value_or(std::pair(1, 1));
  physical->pictureAccessGranularity = {common(width, extent["width"]), common(height, extent["height"])};
}

}  // namespace

void addVideoHandlers(Handlers& handlers) {
  auto& calls = handlers.calls;
  calls["vkGetPhysicalDeviceVideoCapabilities"] = noteVideoCapabilities;
  calls["vkCreateVideoSession"] = createVideoSession;
  calls["vkBindVideoSessionMemory"] = bindSessionMemory;
  calls["vkDestroyVideoSession"] = [](Follower& follower, const Field& args) {
    follower.videoSessions.erase(args["videoSession"].handle());
    follower.queues.resetQueries({args["videoSession"].handle(), {}});
  };
  auto& commands = handlers.commands;
  commands["vkCmdBeginVideoCoding"] = beginVideoCoding;
  commands["vkCmdControlVideoCoding"] = controlVideoCoding;
  commands["vkCmdEndVideoCoding"] = [](Follower&, CommandBuffer&, const Field&) {};
  commands["vkCmdDecodeVideo"] = decodeVideo;
  commands["vkCmdEncodeVideo"] = encodeVideo;
}

}  // namespace passproof::trace
