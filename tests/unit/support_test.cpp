#include "trace/decode/support.hpp"

#include <catch2/catch.hpp>

#include "trace/decode/constants.hpp"
#include "trace/follow/follower.hpp"

TEST_CASE("a command has a handler exactly if the table has it followed") {
  using namespace passproof::trace;
  std::set<std::string_view> handled;
  for (const auto& [name, handler] : allHandlers().calls) handled.insert(name);
  for (const auto& [name, handler] : allHandlers().commands) handled.insert(name);
  std::set<std::string_view> unlisted = handled;
  for (const support::Row& row : support::table.commands.rows) {
    INFO(row.name);
    const bool isFollowed =
        row.support == support::Support::Followed || row.support == support::Support::Partly;
    CHECK(handled.contains(withoutVendor(row.name)) == isFollowed);
    unlisted.erase(withoutVendor(row.name));
  }
  CHECK(unlisted.empty());
}
