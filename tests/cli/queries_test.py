"""The queries that --emit-smt2 writes are standard, and hold the question rather than its answer."""

import json
import re
import subprocess
import unittest

from harness import CORPUS, RACY, SCENARIO_FOLDERS, TestCase, run, table


def answers(solver, queries):
    """One process for all queries. Without their status, a solver cannot be led by it."""
    script = "(reset)\n".join(re.sub(r"\(set-info :status \w+\)", "", query) for query in queries)
    command = {"z3": ["z3", "-in"], "cvc5": ["cvc5", "--lang", "smt2"]}[solver]
    return subprocess.run(command, input=script, capture_output=True, text=True, check=True).stdout.split()


class Queries(TestCase):
    def emit(self, *paths):
        run("check", "--emit-smt2", self.folder, *paths)
        return [path.read_text(encoding="ascii") for path in sorted(self.folder.iterdir())]

    def emit_scenario(self, commands):
        images = {"t": {"format": "R8G8B8A8_UNORM", "layout": "GENERAL"}}
        scenario = {"passproof": 1, "images": images, "commands": commands}
        run("check", "--emit-smt2", self.folder, "-", input=json.dumps(scenario))
        return [path.read_text(encoding="ascii") for path in sorted(self.folder.iterdir())]

    def test_cvc5_gives_z3s_answer_on_the_corpus(self):
        queries = self.emit(*SCENARIO_FOLDERS)
        statuses = [re.search(r"\(set-info :status (\w+)\)", query)[1] for query in queries]
        verdicts = [row["verdict"] for row in table(CORPUS / "expected.tsv") if row["verdict"] != "invalid"]
        possible = sum(row["name"] == "possible-race" for row in table(CORPUS / "rules.tsv"))
        self.assertEqual(len(statuses), len(verdicts))
        self.assertEqual(statuses.count("sat"), verdicts.count("race") + possible)
        self.assertEqual(answers("cvc5", queries), statuses)

    def test_editing_one_mask_changes_the_answer(self):
        [query] = self.emit(RACY)
        definition = "|pDependencies[0].srcAccessMask| () (_ BitVec 64) #x"
        self.assertEqual(query.count(definition), 1)
        edits = [query.replace(f"{definition}{0:016x}", f"{definition}{bits:016x}") for bits in (0, 0x100, 0x400)]
        for solver in ("z3", "cvc5"):
            self.assertEqual(answers(solver, edits), ["sat", "unsat", "sat"])

    def test_a_query_holds_each_pair_and_names_the_rules_that_order_it(self):
        attachment = {"imageView": "t", "imageLayout": "GENERAL", "loadOp": "CLEAR", "storeOp": "STORE"}
        draw = {"cmd": "draw", "blend": False, "overlap": False}
        [query] = self.emit_scenario([{"cmd": "beginRendering", "pColorAttachments": [attachment]}, draw, draw,
                                      {"cmd": "endRendering"}])
        # A load, two draws and a store all write.
        self.assertEqual(query.count("(define-fun |race: "), 6)
        rules = ("load-comes-first", "rasterization-order", "store-comes-last")
        definitions = [f"|{rule}| () Bool " for rule in rules]
        edits = [query] + [query.replace(one + "true", one + "false") for one in definitions]
        self.assertEqual(answers("cvc5", edits), ["unsat", "sat", "sat", "sat"])

    def test_an_edit_of_any_barrier_of_a_long_scenario_shows(self):
        attachment = {"imageView": "t", "imageLayout": "GENERAL", "loadOp": "LOAD", "storeOp": "STORE"}
        barrier = {"srcStageMask": "COLOR_ATTACHMENT_OUTPUT", "srcAccessMask": "COLOR_ATTACHMENT_WRITE",
                   "dstStageMask": "COLOR_ATTACHMENT_OUTPUT", "dstAccessMask": "MEMORY_READ|MEMORY_WRITE"}
        render = [{"cmd": "beginRendering", "pColorAttachments": [attachment]}, {"cmd": "draw"},
                  {"cmd": "endRendering"}, {"cmd": "pipelineBarrier", "pMemoryBarriers": [barrier]}]
        [query] = self.emit_scenario(render * 56)
        masks = re.findall(r"\|[^|]*srcAccessMask[^|]*\| \(\) \(_ BitVec 64\) #x", query)
        self.assertGreaterEqual(len(masks), 55)
        edits = [query.replace(f"{masks[index]}{0x100:016x}", f"{masks[index]}{0:016x}") for index in (0, 30, 54)]
        self.assertEqual(answers("z3", [query] + edits), ["unsat", "sat", "sat", "sat"])


if __name__ == "__main__":
    unittest.main()
