//: # The model in half an hour
//:
//: These are all the rules by which passproof judges an input. Each name links to its paragraph of the
//: specification, and `passproof rules NAME` shows an example. [What a proof trusts](model.md) says which
//: rules are contested.
//:
//: The commands make **accesses**. An access reads or writes a location at one stage, with one access type. A
//: location is a range of bytes, or an aspect, mip level and layer. An access is **local** if it touches only
//: what its fragment covers. It is **certain** if it is sure to happen, and otherwise possible.
//:
//: A **race** is two accesses that conflict, where the one that is recorded first is not **safe** before the
//: other. It is safe in three ways only: by an order that needs no dependency, by a chain of dependencies, or
//: through a third access.
#pragma once

namespace passproof {

/// `judge` answers for one pair of accesses that conflict.
template <class Judge, class Pair>
auto isSafe(Judge& judge, Pair pair) {
  return judge.anyOf(pair, &Judge::safeWithNoDependency, &Judge::safeByDependency,
                     &Judge::safeThroughThirdAccess);
}

}  // namespace passproof
