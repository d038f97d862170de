"""The manual against the code."""

import re

import pytest

from tests.manual import reference
from tests.reference import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize("file", reference.PAGES)
def test_the_reference_is_current(file):
    assert (reference.FOLDER / file).read_text(encoding="utf-8") == reference.PAGES[file](), "Run `make docs`"


def test_every_option_has_a_meaning():
    assert not re.search(r"\|  \|$", reference.commands(), re.MULTILINE)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = (page.parent / path) if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{path}#{anchor}"
