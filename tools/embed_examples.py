"""Writes the corpus cases that corpus/rules.tsv names as C++ table rows, for `passproof rules NAME`."""

import json
import sys
from pathlib import Path


def rows_of(table: Path) -> list[list[str]]:
    return [line.split("\t") for line in table.read_text(encoding="utf-8").splitlines()[1:]]


def main() -> None:
    corpus, output = (Path(argument) for argument in sys.argv[1:])
    reasons = {row[0]: row[-1] for table in ("expected.tsv", "traces.tsv") for row in rows_of(corpus / table)}
    lines = []
    for name, case in rows_of(corpus / "rules.tsv"):
        file = case + (".jsonl" if case.startswith("traces/") else ".json")
        source = (corpus / file).read_text(encoding="utf-8")
        fields = (name, f"corpus/{file}", reasons[case], source)
        # A JSON string is also a C++ string literal.
        lines.append("{" + ", ".join(json.dumps(field) for field in fields) + "},\n")
    output.write_text("".join(lines), encoding="utf-8")


if __name__ == "__main__":
    main()
