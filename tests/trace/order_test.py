"""Random work on three queues, against a plain happens-before graph of the whole trace.

The graph has no windows, digests or deferred batches, so it shares none of the checker's short cuts.
"""

import collections
import copy
import os
import random
import unittest

from harness import TestCase, results
from trace_builder import ALL, COMPUTE, TRANSFER, Trace

QUEUES, BUFFERS, EVENTS = 3, 3, 2
NO_STAGE = 0  # That of an operation on an event.
STAGES = {ALL: {COMPUTE, TRANSFER, NO_STAGE}, COMPUTE: {COMPUTE}, TRANSFER: {TRANSFER}}


def random_frame(rng):
    """Batches and host waits in an order in which they can run. A wait counts batches backward."""
    care = rng.choice([0.5, 0.7, 0.9])
    queues = rng.choice([1, 2, 2, QUEUES, QUEUES])

    def stages():
        return ALL if rng.random() < care else rng.choice([COMPUTE, TRANSFER])

    def command():
        kind = rng.choice(["fill", "read", "read", "write", "barrier", "set", "wait", "reset"])
        return {"kind": kind, "on": rng.randrange(EVENTS if kind in ("set", "wait", "reset") else BUFFERS),
                "src": stages(), "dst": stages()}

    def commands():
        made = []
        for _ in range(rng.randint(0, 3)):
            made += [command()] + ([{**command(), "kind": "barrier"}] if rng.random() < care else [])
        return made

    return [{"queue": rng.randrange(queues), "commands": commands(), "signal": stages(),
             "waits": [(rng.choice([1, 1, 1, 2, 3]), stages())] if rng.random() < care else [],
             "host": (rng.choice([0, 1, 1, 2]), rng.choice(["fence", "value", "idle"])) if rng.random() < 0.5
             else None,
             "early": rng.random() < 0.2}
            for _ in range(rng.randint(2, 5))]


def random_calls(rng):
    """("submit", number, batch) and ("host", number, how), in the order in which the host makes them."""
    frame = random_frame(rng)
    batches = [copy.deepcopy(batch) for _ in range(rng.randint(1, 7)) for batch in frame]
    # One frame among equal ones may differ, which must not be taken for them.
    rng.choice(batches).update(rng.choice([{}, {"waits": []}, {"host": None}, {"signal": COMPUTE},
                                           {"commands": random_frame(rng)[0]["commands"]}]))
    calls = []
    for number, batch in enumerate(batches):
        batch["waits"] = [(number - back, stages) for back, stages in batch["waits"] if back <= number]
        place = len(calls)
        while batch["early"] and place > max(0, len(calls) - 3) and calls[place - 1][2] != "idle" and not (
                calls[place - 1][0] == "submit" and calls[place - 1][2]["queue"] == batch["queue"]):
            place -= 1
        calls.insert(place, ("submit", number, batch))
        if batch["host"] and batch["host"][0] <= number:
            calls.append(("host", number - batch["host"][0], batch["host"][1]))
    return calls, batches


def as_trace(calls, batches):
    trace = Trace()
    queues = [trace.queue] + [trace.new_queue() for _ in range(QUEUES - 1)]
    buffers = [trace.buffer() for _ in range(BUFFERS)]
    events = [[trace.create("Event") for _ in range(EVENTS)] for _ in queues]
    set_layout, layout = trace.layout(("STORAGE_BUFFER", 1))
    pipelines = {way: trace.pipeline(layout, does=way) for way in ("read", "write")}
    sets = [trace.descriptor_set(set_layout) for _ in buffers]
    for one, buffer in zip(sets, buffers):
        trace.update(one, "STORAGE_BUFFER", [buffer])
    semaphores = [trace.semaphore(timeline=True) for _ in queues]
    fences = [trace.create("Fence") for _ in batches]
    for kind, number, detail in calls:
        queue = batches[number]["queue"]
        if detail == "fence":
            trace.wait(fences[number])
        elif detail == "value":
            trace.wait_for_value(semaphores[queue], number + 1)
        elif detail == "idle":
            trace.call("vkQueueWaitIdle", "VK_SUCCESS", queue=queues[queue])
        if kind == "host":
            continue
        trace.begin()
        for command in detail["commands"]:
            what, on = command["kind"], command["on"]
            if what == "fill":
                trace.fill(buffers[on])
            elif what in pipelines:
                trace.dispatch(pipelines[what], sets[on])
            elif what == "barrier":
                trace.barrier(command["src"], command["dst"])
            elif what == "wait":
                trace.barrier(ALL, command["dst"], "WaitEvents", pEvents=[events[queue][on]])
            else:
                trace.command(what.title() + "Event", event=events[queue][on], stageMask=command["src"])
        trace.submit(trace.end(), queue=queues[queue], fence=fences[number],
                     waits=[(semaphores[batches[other]["queue"]], other + 1, stages) for other,
                            stages in detail["waits"]],
                     signals=[(semaphores[queue], number + 1, detail["signal"])])
    return trace.text()


def what_races(calls, batches):
    """Of "buffer" and "event"."""
    before = collections.defaultdict(set)
    so_far = collections.defaultdict(set)  # By queue and stage: what a first scope includes.
    holding = collections.defaultdict(set)  # By queue and stage: what holds later work back.
    signals = collections.defaultdict(set)
    events, accesses = {}, []

    def first_scope(node, queue, stages):
        for stage in STAGES[stages]:
            before[node] |= so_far[queue, stage] | holding[queue, stage]

    def hold(node, queue, stages):
        for stage in STAGES[stages]:
            holding[queue, stage].add(node)

    for place, (kind, number, detail) in enumerate(calls):
        queue = batches[number]["queue"]
        if kind == "host":
            if detail == "idle":
                first_scope(place, queue, ALL)
            else:
                before[place].add((detail, number))
            for other in range(QUEUES):
                hold(place, other, ALL)
            continue
        for other, stages in detail["waits"]:
            hold(("value", other), queue, stages)
        for step, command in enumerate(detail["commands"]):
            node, what, on = (number, step), command["kind"], command["on"]
            if what == "barrier":
                first_scope(node, queue, command["src"])
                hold(node, queue, command["dst"])
                continue
            stage = {"fill": TRANSFER, "read": COMPUTE, "write": COMPUTE}.get(what, NO_STAGE)
            before[node] |= holding[queue, stage]
            if what in ("set", "reset"):
                first_scope(node, queue, command["src"])
                events.setdefault((queue, on), node) if what == "set" else events.pop((queue, on), None)
            elif what == "wait":
                before[node] |= {events[queue, on]} if (queue, on) in events else set()
                hold(node, queue, command["dst"])
            so_far[queue, stage].add(node)
            accesses.append((node, ("event", queue, on) if stage == NO_STAGE else ("buffer", on), what))
        for node, stages in ((("value", number), detail["signal"]), (("fence", number), ALL)):
            first_scope(node, queue, stages)
            before[node] |= signals[queue]
            signals[queue].add(node)

    def ancestors(node):
        found, open_nodes = set(), [node]
        while open_nodes:
            new = before[open_nodes.pop()] - found
            found |= new
            open_nodes += new
        return found

    earlier = {node: ancestors(node) for node, _, _ in accesses}
    harmless = {("read", "read"), ("wait", "wait"), ("reset", "reset"), ("set", "wait")}
    return {on[0] for a, on, first in accesses for b, other, second in accesses
            if a < b and on == other and (first, second) not in harmless and a not in earlier[b]
            and b not in earlier[a]}


class Order(TestCase):
    def test_random_timelines_get_the_verdict_of_the_whole_graph(self):
        expected = {}
        for seed in range(int(os.environ.get("PASSPROOF_TIMELINES", "400"))):
            calls, batches = random_calls(random.Random(seed))
            path = self.write(f"{seed}.jsonl", as_trace(calls, batches))
            expected[str(path)] = what_races(calls, batches)
        self.assertGreater(sum(not kinds for kinds in expected.values()), len(expected) / 5)
        for kind, one_in in (("buffer", 5), ("event", 20)):
            self.assertGreater(sum(kind in kinds for kinds in expected.values()), len(expected) / one_in)
        found = {result["file"]: result for result in results(self.folder)}
        for file, kinds in expected.items():
            racing = {"event" if race["rule"] == "event-race" else "buffer" for race in found[file]["races"]}
            self.assertEqual((found[file]["verdict"], racing), ("race" if kinds else "race-free", kinds), file)


class BeforeAnyCommand(TestCase):
    def test_an_image_is_acquired_before_its_handle_is_known(self):
        for stages, verdict in ((TRANSFER, "race-free"), (COMPUTE, "race")):
            trace = Trace()
            swapchain = trace.create("SwapchainKHR", "pSwapchain", imageFormat="VK_FORMAT_R8G8B8A8_UNORM",
                                     imageExtent={"width": 8, "height": 8}, imageArrayLayers=1)
            acquired, images = trace.semaphore(), [trace.handle(), trace.handle()]
            trace.acquire(swapchain, 1, acquired)
            self.assertEqual(results("-", input=trace.text())[0]["verdict"], "race-free")
            trace.call("vkGetSwapchainImagesKHR", "VK_SUCCESS", swapchain=swapchain, pSwapchainImages=images)
            trace.begin()
            trace.clear(images[1])
            trace.submit(trace.end(), waits=[(acquired, 0, stages)])
            self.assertEqual(results("-", input=trace.text())[0]["verdict"], verdict)

    def test_a_signal_by_the_host_is_something_to_check(self):
        trace = Trace()
        timeline = trace.semaphore(timeline=True)
        for value, verdict in ((None, "invalid"), (2, "race-free"), (1, "unknown")):
            if value:
                trace.call("vkSignalSemaphore", "VK_SUCCESS", pSignalInfo={"semaphore": timeline, "value": value})
            self.assertEqual(results("-", input=trace.text())[0]["verdict"], verdict)


if __name__ == "__main__":
    unittest.main()
