"""What `cmake --install` gives, used from outside the checkout."""

import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

from harness import ROOT


def output(*arguments, **options):
    done = subprocess.run(list(map(str, arguments)), capture_output=True, encoding="utf-8", check=False, **options)
    if done.returncode != 0:
        raise AssertionError(f"{arguments} exited with {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout


class Installed(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        folder = tempfile.TemporaryDirectory()
        cls.addClassCleanup(folder.cleanup)
        cls.folder = Path(folder.name)
        output("cmake", "--install", os.environ["PASSPROOF_BUILD"], "--prefix", cls.folder / "first")
        # It must not depend on where it was installed.
        cls.prefix = (cls.folder / "first").rename(cls.folder / "moved é")
        cls.program = cls.prefix / "bin/passproof"

    def options_by_command(self):
        # The versions of CLI11 differ in case and spacing.
        listed = output(self.program, "--help").lower().split("subcommands:")[1]
        commands = re.findall(r"^  ([a-z]+)  ", listed, re.M)
        self.assertIn("check", commands)
        helps = {command: output(self.program, command, "--help") for command in commands}
        option = re.compile(r"^ {2,10}(?:-\w, *)?(--[\w-]+)", re.M)
        return {command: set(option.findall(text)) for command, text in helps.items()}

    def complete(self, *words):
        script = """source "$1"; shift; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
                    read -r -a spec < <(complete -p passproof); "${spec[-2]}" "$1"; echo "${COMPREPLY[@]}" """
        completion = self.prefix / "share/bash-completion/completions/passproof"
        return set(output("bash", "-c", script, "bash", completion, self.program, *words).split())

    def test_the_program_checks_its_examples(self):
        examples = self.prefix / "share/doc/passproof/corpus/examples"
        self.assertIn("race-free", output(self.program, "check", "deferred.json", cwd=examples))

    def test_the_program_finds_its_corpus(self):
        others = [f"--exclude={one.name}" for one in (ROOT / "corpus").iterdir() if one.name != "events"]
        output(self.program, "confirm", "--corpus", "page.html", "--layer", "none", *others, cwd=self.folder)
        self.assertIn("<h3>events/", (self.folder / "page.html").read_text(encoding="utf-8"))

    def test_the_editor_finds_its_server(self):
        with subprocess.Popen([self.program, "whatif", "--web"], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                              text=True) as process:
            line = process.stdout.readline()
            process.kill()
        self.assertIn("http://127.0.0.1:", line)

    def test_the_manual_has_every_command_and_option(self):
        page = (self.prefix / "share/man/man1/passproof.1").read_text(encoding="utf-8").replace("\\-", "-")
        sections = {section.split()[0].strip('"'): section for section in page.split('.SS "passproof ')[1:]}
        for command, options in self.options_by_command().items():
            self.assertEqual(set(re.findall(r"^\\fB\\&(?:-\w, )?(--[\w-]+)", sections[command], re.M)),
                             options - {"--help"})

    def test_completion_has_every_command_and_option(self):
        options = self.options_by_command()
        self.assertEqual(self.complete(""), set(options))
        for command in options:
            self.assertEqual(self.complete(command, "--"), options[command])

    def test_completion_of_values(self):
        self.assertEqual(self.complete("check", "--format", "j"), {"json", "junit"})
        self.assertEqual(self.complete("explain", "--format", "="), {"text", "dot", "html"})
        self.assertEqual(self.complete("check", "--strict", "--allow", "tol"), {"tolerated"})
        self.assertEqual(self.complete("check", "--output", ""), set())

    @unittest.skipUnless(os.environ["PASSPROOF_LIBRARY"] in ("ON", "TRUE"), "the shared library is not built")
    def test_the_example_builds_against_the_package(self):
        build = self.folder / "example"
        output("cmake", "-G", "Ninja", "-S", self.prefix / "share/doc/passproof/examples/unit_test", "-B", build,
               f"-DCMAKE_PREFIX_PATH={self.prefix}", "-DCMAKE_CXX_STANDARD=17")
        output("cmake", "--build", build)
        self.assertRegex(output(build / "pass_test"),
                         r'(?s)read-after-write on "albedo".*pDependencies.*race-free')
        headers = output("ninja", "-C", build, "-t", "deps").replace(str(self.prefix), "")
        self.assertNotRegex(headers, f"/(z3|boost|nlohmann|simdjson|fmt)|{re.escape(str(ROOT))}/(?!.*prefix/)")


if __name__ == "__main__":
    unittest.main()
