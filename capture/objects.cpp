#include "capture/objects.hpp"

#include <atomic>

namespace passproof::capture {
namespace {

ObjectId newId() {
  static std::atomic<ObjectId> last = 0;
  return ++last;
}

}  // namespace

Objects::Object& Objects::at(Handle handle) {
  Object& object = objects_[handle];
  if (object.id == 0) object.id = newId();
  return object;
}

Objects::Object& Objects::replace(Handle handle, Creation creation) {
  forget(handle);
  if (creation.owner.value != 0) owned_[creation.owner].insert(handle);
  Object& object = at(handle);
  object.creation = std::move(creation);
  return object;
}

void Objects::forget(Handle handle) {
  const auto found = objects_.find(handle);
  if (found == objects_.end()) return;
  if (const auto siblings = owned_.find(found->second.creation.owner); siblings != owned_.end())
    siblings->second.erase(handle);
  objects_.erase(found);
}

void Objects::forgetOwned(Handle owner) {
  if (const auto owned = owned_.extract(owner)) {
    for (const Handle handle : owned.mapped()) objects_.erase(handle);
  }
}

ObjectId Objects::find(Handle handle) {
  if (handle.value == 0) return 0;
  const std::scoped_lock lock(mutex_);
  return at(handle).id;
}

std::shared_ptr<const Facts> Objects::factsOf(Handle handle) {
  const std::scoped_lock lock(mutex_);
  const auto found = objects_.find(handle);
  if (found != objects_.end() && found->second.creation.facts) return found->second.creation.facts;
  return std::make_shared<Facts>();
}

ObjectId Objects::create(Handle handle, Creation creation) {
  if (handle.value == 0) return 0;
  const std::scoped_lock lock(mutex_);
  const auto found = objects_.find(handle);
  if (found != objects_.end() && found->second.wasCreated && found->second.creation.owner == creation.owner)
    return found->second.twins.emplace_back(newId());
  Object& object = replace(handle, std::move(creation));
  object.wasCreated = true;
  return object.id;
}

ObjectId Objects::retrieve(Handle handle, Handle owner) {
  if (handle.value == 0) return 0;
  const std::scoped_lock lock(mutex_);
  const auto found = objects_.find(handle);
  if (found != objects_.end() && found->second.creation.owner == owner) return found->second.id;
  return replace(handle, {owner, nullptr}).id;
}

ObjectId Objects::destroy(Handle handle) {
  if (handle.value == 0) return 0;
  const std::scoped_lock lock(mutex_);
  Object& object = at(handle);
  const ObjectId id = object.twins.empty() ? object.id : object.twins.back();
  if (object.twins.empty()) {
    forget(handle);
    forgetOwned(handle);
  } else {
    object.twins.pop_back();
  }
  return id;
}

ObjectId Objects::reset(Handle pool) {
  const std::scoped_lock lock(mutex_);
  forgetOwned(pool);
  return at(pool).id;
}

}  // namespace passproof::capture
