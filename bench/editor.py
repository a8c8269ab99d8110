"""Times the editor's answer to an edit against a cold `check`. Usage: editor.py PROGRAM"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

from goals import gbuffer_pass, measure_once, report

EDITS = 21


def post(address: str, request: str, body: str) -> tuple[float, bytes]:
    url = urlsplit(address)
    start = time.perf_counter()
    connection = HTTPConnection(url.netloc)
    connection.request("POST", url.path + request, body, {"Origin": f"http://{url.netloc}"})
    reply = connection.getresponse().read()
    connection.close()
    return time.perf_counter() - start, reply


def main() -> None:
    program, part = sys.argv[1], "pDependencies[1]"
    edits, ratings, checks = [], [], []
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "pass.json"
        file.write_text(gbuffer_pass("FRAGMENT_SHADER|COLOR_ATTACHMENT_OUTPUT", "INPUT_ATTACHMENT_READ", (1, 4)))
        with subprocess.Popen([program, "whatif", file, "--web"], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                              stderr=subprocess.DEVNULL, text=True) as server:
            try:
                assert server.stdout
                address = server.stdout.readline().split()[-1]
                for version in range(1, EDITS + 1):
                    line = f"{part}.srcAccessMask {'-+'[version % 2]}= COLOR_ATTACHMENT_WRITE"
                    seconds, reply = post(address, "run", f"{version}\n{part}\n{line}")
                    if "error" in json.loads(reply) or "<svg" not in json.loads(reply)["view"]["html"]:
                        sys.exit(f"the edit was not answered with a picture: {reply[:200]!r}")
                    edits.append(seconds)
                    ratings.append(post(address, "ratings", f"{version + 1}\n{part}\n")[0])
                    checks.append(measure_once([program, "check", file]).seconds)
            finally:
                server.terminate()
    met = report("8 subpasses: an edit in the editor / a cold check", statistics.median(edits),
                 statistics.median(checks), 1)
    print(f"The ratings of the dependency's bits follow after {statistics.median(ratings):.3f} s.")
    sys.exit(0 if met else 1)


if __name__ == "__main__":
    main()
