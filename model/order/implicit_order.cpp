#include "model/order/implicit_order.hpp"

#include "model/rulebook/implicit_order.hpp"
#include "model/rulebook/objects.hpp"

namespace passproof {

bool anyImplicitOrder(const RuleSet& rules, const Touch& first, const Touch& second,
                      const std::function<bool(Rule)>& accepts) {
  const ImplicitOrderRules book(rules);
  const Access& a = *first.access;
  const Access& b = *second.access;
  const auto by = [&](Rule rule, bool holds) { return holds && (!accepts || accepts(rule)); };
  if (!inOneInstance(a, b))
    return by(Rule::HostBeforeSubmission, book.HostBeforeSubmission(a)) ||
           by(Rule::WaitFollowsSet, ObjectRules(rules).WaitFollowsSet(a, b));
  return by(Rule::LoadComesFirst, book.LoadComesFirst(a, b)) ||
         by(Rule::ReadingLoadComesFirst, book.ReadingLoadComesFirst(a, b)) ||
         by(Rule::StoreComesLast, book.StoreComesLast(a, b)) ||
         by(Rule::StoreFollowsReadOnlyUse, book.StoreFollowsReadOnlyUse(a, b)) ||
         by(Rule::ResolveFollowsWrites, book.ResolveFollowsWrites(a, b)) ||
         by(Rule::RasterizationOrder, book.RasterizationOrder(a, b)) ||
         by(Rule::RasterizationOrderAttachmentAccess,
            book.RasterizationOrderAttachmentAccess(a, b, second.cell.aspects)) ||
         by(Rule::Interlock, book.Interlock(a, b)) ||
         by(Rule::ReadBeforeOwnWrite, book.ReadBeforeOwnWrite(a, b)) ||
         by(Rule::ProgramOrder, book.ProgramOrder(a, b)) ||
         by(Rule::TransformFeedbackOrder, book.TransformFeedbackOrder(a, b));
}

}  // namespace passproof
