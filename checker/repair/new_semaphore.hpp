// The repair of a race between two queues that no semaphore joins.
#pragma once

#include "checker/repair/judgement.hpp"

namespace passproof {

/// Joins the two batches of one finding with a binary semaphore whose stage masks are empty, for the search
/// to fill in. False if no finding has two batches that one could join.
bool addSemaphore(Scenario& target, const Judgement& judgement, const std::vector<Finding>& findings);

}  // namespace passproof
