"""The queries that --emit-smt2 writes are standard, and hold the question rather than its answer."""

import re
import subprocess
import unittest

from harness import CORPUS, RACY, TestCase, run, table


def answers(solver, queries):
    """One process for all queries. Without their status, a solver cannot be led by it."""
    script = "(reset)\n".join(re.sub(r"\(set-info :status \w+\)", "", query) for query in queries)
    command = {"z3": ["z3", "-in"], "cvc5": ["cvc5", "--lang", "smt2"]}[solver]
    return subprocess.run(command, input=script, capture_output=True, text=True, check=True).stdout.split()


class Queries(TestCase):
    def emit(self, *paths):
        run("check", "--emit-smt2", self.folder, *paths)
        return [path.read_text(encoding="ascii") for path in sorted(self.folder.iterdir())]

    def test_cvc5_gives_z3s_answer_on_the_corpus(self):
        queries = self.emit(CORPUS)
        statuses = [re.search(r"\(set-info :status (\w+)\)", query)[1] for query in queries]
        verdicts = [row["verdict"] for row in table(CORPUS / "expected.tsv") if row["verdict"] != "invalid"]
        self.assertEqual((len(statuses), statuses.count("sat")), (len(verdicts), verdicts.count("race")))
        self.assertEqual(answers("cvc5", queries), statuses)

    def test_editing_one_mask_changes_the_answer(self):
        [query] = self.emit(RACY)
        definition = "|pDependencies[0].srcAccessMask| () (_ BitVec 64) #x"
        self.assertEqual(query.count(definition), 1)
        edits = [query.replace(f"{definition}{0:016x}", f"{definition}{bits:016x}") for bits in (0, 0x100, 0x400)]
        for solver in ("z3", "cvc5"):
            self.assertEqual(answers(solver, edits), ["sat", "unsat", "sat"])


if __name__ == "__main__":
    unittest.main()
