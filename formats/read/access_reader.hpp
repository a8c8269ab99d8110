// The commands that list their own accesses: draws, dispatches and `access`.
#pragma once

#include "formats/read/resources.hpp"

namespace passproof {

Guess guessIn(const Value& value);

/// Reads one command.
class AccessReader {
 public:
  AccessReader(const Resources& resources, std::string_view vulkanName, bool inSubmit)
      : resources_(&resources), vulkanName_(vulkanName), inSubmit_(inSubmit) {}

  Draw draw(Object& object) const;
  Work dispatch(Object& object) const;
  Command::Action anyAccesses(Object& object) const;

 private:
  void includeSlicesOfView(ImageRange& view, AccessMask types) const;
  ResourceAccess access(Object& object, const ResourceAccess& usual) const;
  ResourceAccess commandAccess(Object& object, const ResourceAccess& usual) const;
  Work work(Object& object, const ResourceAccess& usual) const;
  void readIndirectBuffers(Object& object, std::vector<ResourceAccess>& accesses) const;

  const Resources* resources_;
  std::string_view vulkanName_;
  bool inSubmit_;
};

}  // namespace passproof
