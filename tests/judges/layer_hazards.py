"""Reads the Khronos layer's hazards in a proved input, and traces each to a contested reading or to one of the
layer's false alarms. docs/evidence.md argues each false alarm, and false_alarms/ has an example of each.

Nothing here shares code with the model. An excuse holds only where the layer's message is of its kind, and the
input has what the specification would order the two accesses by.
"""

import re

from random_inputs import DEPTH_READ, SHADER_READ, layouts_of

EXTERNAL = "EXTERNAL"


def bits(dependencies, side):
    """The pairs of a stage and an access type, or of a stage and None, that some dependencies name on one side."""
    def names(mask):
        return [name.strip() for name in mask.split("|")] if isinstance(mask, str) else mask or []
    return {(stage, access) for one in dependencies for stage in names(one.get(side + "StageMask"))
            for access in [None, *names(one.get(side + "AccessMask"))]}


class Hazard:
    def __init__(self, finding):
        self.racing = "RACING" in finding.split(":")[0]
        self.later, _, self.earlier = finding.partition(", which was previously ")
        self.resource = re.search(r"Vk(?:ImageView|Image|Buffer)\[([^]]+)]", self.later)[1]
        entering = re.search(r"performs image layout transition .*?in subpass (\d+) of", self.later)
        self.transition_into = int(entering[1]) if entering else None
        self.at_final_transition = "performs final image layout transition" in self.later
        self.at_store = "during store" in self.later
        self.after_read = self.earlier.startswith("read")
        self.after_load = "by the attachment loadOp" in self.earlier
        self.after_final_transition = "transition initiated by vkCmdEndRenderPass" in self.earlier
        self.after_transition_into = bool(re.search(
            r"transition initiated by (the same command|(another )?vkCmd(NextSubpass|BeginRenderPass))",
            self.earlier))


class Place:
    """A render pass instance that uses the hazard's resource, as an attachment or in a draw."""

    def __init__(self, render_pass, attachment, drawing):
        self.subpasses = render_pass["pSubpasses"]
        self.dependencies = render_pass.get("pDependencies", [])
        self.attachment = attachment
        self.description = {} if attachment is None else render_pass["pAttachments"][attachment]
        self.layouts = layouts_of(render_pass, attachment)
        self.users = sorted({*self.layouts, *drawing})
        self.inner = range(len(self.subpasses))

    def between(self, sources, destinations):
        return [one for one in self.dependencies
                if one["srcSubpass"] in sources and one["dstSubpass"] in destinations]

    def sources(self, dst):
        return {one["srcSubpass"] for one in self.between(range(dst), [dst])}

    def leads(self, src, dst):
        return src == dst or any(self.leads(src, one) for one in self.sources(dst))

    def unordered_users(self):
        return [(a, b) for a in self.users for b in self.users if a < b and not self.leads(a, b)]

    def run_of(self, user):
        """The subpasses in a row that share its layout."""
        return [other for other in self.layouts if all(
            self.layouts[one] == self.layouts[user] for one in self.layouts
            if min(user, other) <= one <= max(user, other))]

    def may_precede(self, hazard):
        """Whether the hazard can be between the last work of this instance and work after it."""
        stores = self.description and "NONE" not in map(self.description.get, ("storeOp", "stencilStoreOp"))
        return not hazard.at_final_transition and (not stores or "by the attachment storeOp" in hazard.earlier)

    def holds(self, subpass):
        preserved = self.subpasses[subpass].get("pPreserveAttachments", [])
        return subpass in self.layouts or self.attachment in preserved

    def moves_from(self, dst):
        """The sources of the transitions that the layer may see on the way into a use of the attachment."""
        return [src for src in self.sources(dst) if self.holds(src) and self.layouts.get(src) != self.layouts[dst]]


def adds(others, own, side):
    """Whether dependencies that the layer passes over name something that the ones it looks at do not."""
    return not bits(others, side) <= bits(own, side)


def transition_per_dependency(hazard, place):
    if hazard.racing:
        return False
    if hazard.transition_into in place.layouts:
        dst = hazard.transition_into
        on_the_way = [one for one in place.inner if one != dst and place.leads(one, dst)]
        if any(adds(place.between(on_the_way, place.inner), place.between([src], [dst]), "src")
               for src in place.moves_from(dst)):
            return True
    return hazard.after_transition_into and any(
        adds(place.between(place.inner, place.run_of(dst)), place.between(place.moves_from(dst), [dst]), "dst")
        for dst in place.layouts if place.moves_from(dst))


def shared_transition(hazard, place):
    pairs = [(a, b) for a, b in place.unordered_users() if a in place.layouts and b in place.run_of(a)]
    return any(hazard.transition_into == b or (hazard.racing and hazard.after_transition_into) for _, b in pairs)


def initial_transition_before_other_dependency(hazard, place):
    if hazard.racing or not hazard.after_transition_into or not place.layouts:
        return False
    first = min(place.layouts)
    return adds(place.between([EXTERNAL, *place.inner], place.run_of(first)),
                place.between([EXTERNAL], [first]), "dst")


def initial_transition_after_other_dependency(hazard, place):
    first = min(place.layouts, default=-1)
    return not hazard.racing and hazard.transition_into == first and adds(
        place.between([EXTERNAL], place.layouts), place.between([EXTERNAL], [first]), "src")


def final_transition_after_other_dependency(hazard, place):
    if not hazard.at_final_transition or not place.layouts:
        return False
    last = max(place.layouts)
    return adds(place.between(place.run_of(last), [EXTERNAL, *place.inner]),
                place.between([last], [EXTERNAL]), "src")


def final_transition_before_other_dependency(hazard, place):
    if not hazard.after_final_transition or not place.layouts:
        return False
    return adds(place.between(place.layouts, [EXTERNAL]),
                place.between([max(place.layouts)], [EXTERNAL])[-1:], "dst")


def chain_out_through_later_subpass(hazard, place):
    if hazard.racing or hazard.after_final_transition or not place.may_precede(hazard):
        return False
    named = re.search(r"of subpass (\d+)|operation in subpass (\d+)", hazard.earlier)
    sources = [int(named[1] or named[2])] if named else place.users
    return any(adds([one], place.between([src], [EXTERNAL]), side)
               for src in sources if src in place.users for one in place.between(place.inner, [EXTERNAL])
               if one["srcSubpass"] != src and place.leads(src, one["srcSubpass"]) for side in ("src", "dst"))


def unordered_readers(hazard, place):
    at_transition = hazard.transition_into is not None or hazard.after_transition_into
    for a, b in place.unordered_users():
        layouts = {place.layouts.get(a), place.layouts.get(b)}
        if hazard.racing and layouts <= {SHADER_READ, DEPTH_READ} and (
                (hazard.at_store and hazard.after_read) or (at_transition and len(layouts) > 1)):
            return True
    return False


def load_in_unordered_subpass(hazard, place):
    return hazard.racing and hazard.after_read and hazard.after_load and hazard.transition_into is None and any(
        a == place.users[0] for a, _ in place.unordered_users())


def input_read_of_other_view(hazard, place):
    masks = {place.subpasses[user].get("viewMask") for user in place.users}
    input_read = "FRAGMENT_BIT reads" in hazard.later or (hazard.after_read and "vkCmdDraw" in hazard.earlier)
    return input_read and len(masks) > 1


FALSE_ALARMS = {excuse.__name__.replace("_", "-"): excuse for excuse in (
    shared_transition, unordered_readers, load_in_unordered_subpass, input_read_of_other_view,
    transition_per_dependency, initial_transition_before_other_dependency,
    initial_transition_after_other_dependency, final_transition_after_other_dependency,
    final_transition_before_other_dependency, chain_out_through_later_subpass)}


def places_of(resource, scenario):
    for command in scenario["commands"]:
        if command["cmd"] == "beginRenderPass":
            begin, subpass, drawing = command, 0, set()
        elif command["cmd"] == "nextSubpass":
            subpass += 1
        elif command["cmd"] == "beginRendering":
            subpass, drawing = 0, set()
        elif any(resource in (one.get("image"), one.get("buffer")) for one in command.get("accesses", [])):
            drawing.add(subpass)
        elif command["cmd"] == "endRenderPass" and (drawing or resource in begin["attachments"]):
            attachment = begin["attachments"].index(resource) if resource in begin["attachments"] else None
            yield Place(scenario["renderPasses"][begin["renderPass"]], attachment, drawing)


def excuses(finding, scenario, contested):
    """The readings and false alarms that explain a hazard. `contested` has the readings by resource."""
    hazard = Hazard(finding)
    places = list(places_of(hazard.resource, scenario))
    return contested.get(hazard.resource, []) + [
        name for name, excuse in FALSE_ALARMS.items() if any(excuse(hazard, place) for place in places)]
