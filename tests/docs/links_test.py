"""Every link between the pages leads to a file and a heading that exist, and the README leads to every page."""

import re
import unittest

from harness import ROOT, TestCase

MANUAL = sorted((ROOT / "docs").glob("*.md"))
PAGES = [*ROOT.glob("*.md"), *MANUAL, ROOT / "corpus/README.md"]


def prose(page):
    return re.sub(r"^```.*?^```$", "", page.read_text(encoding="utf-8"), flags=re.S | re.M)


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """Each link into the project, with its file and its anchor."""
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", re.sub(r"`[^`]*`", "", prose(page))):
        path, _, anchor = link.partition("#")
        yield link, (page.parent / path).resolve() if path else page, anchor


def broken_links(page):
    return [link for link, file, anchor in links(page)
            if not file.exists() or anchor and anchor not in anchors(file)]


class Links(TestCase):
    def test_every_link_resolves(self):
        self.assertEqual([f"{page.name}: {link}" for page in PAGES for link in broken_links(page)], [])

    def test_the_readme_lists_every_page(self):
        listed = {file for _, file, _ in links(ROOT / "README.md")}
        self.assertEqual([page.name for page in MANUAL if page not in listed], [])

    def test_a_missing_file_or_heading_is_noticed(self):
        self.write("b.md", "## What `--frames` ends\n\n```sh\n# note\n```\n")
        page = self.write("a.md", "# A\n[1](#a) [2](b.md#what---frames-ends) [3](c.md) [4](#b) [5](b.md#note)\n")
        self.assertEqual(broken_links(page), ["c.md", "#b", "b.md#note"])


if __name__ == "__main__":
    unittest.main()
