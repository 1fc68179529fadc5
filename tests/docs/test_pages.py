"""The docs' links lead somewhere, the names in them exist, and so do the pages that the code names."""

import re

import pytest
from conftest import CHECKOUT
from pages import GENERATED, README, WRITTEN, name_of, prose

PAGES = WRITTEN + GENERATED
PRODUCT = [path for init in CHECKOUT.glob("*/__init__.py") for path in init.parent.rglob("*.py")]
TOOLING = [path for folder in ("benchmarks", "examples", "tools") for path in (CHECKOUT / folder).glob("*.py")]
SOURCE = "\n".join(path.read_text("utf-8") for path in PRODUCT + TOOLING)


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", re.sub(r"`.*?`", "", prose(page))):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_readme_lists_every_page():
    readme = README.read_text("utf-8")
    assert [name_of(page) for page in PAGES[1:] if f"({name_of(page)}" not in readme] == []


def test_the_pages_that_the_code_names_exist():
    assert [name for name in re.findall(r"docs/[\w/-]+\.md", SOURCE) if not (CHECKOUT / name).exists()] == []


@pytest.mark.parametrize("page", [page for page in WRITTEN if page.name != "development.md"], ids=name_of)
def test_the_flags_and_names_in_the_prose_exist(page):
    spans = re.findall(r"`([^`]+)`", prose(page))
    known = SOURCE + (CHECKOUT / "docs" / "reference" / "commands.md").read_text("utf-8")
    flags = {flag for span in spans for flag in re.findall(r"--[a-z][a-z-]*", span)}
    assert flags - set(re.findall(r"--[a-z][a-z-]*", known)) == set()
    names = {span for span in spans if re.fullmatch(r"[a-z]+(_[a-z]+)+", span)}
    # The code also puts names together, as in f"union_{name}".
    prefixes = "|".join(re.findall(r'f"([a-z]+_)\{', SOURCE))
    words = set(re.findall(r"\w+", SOURCE))
    assert {name for name in names - words if re.sub(f"^({prefixes})", "", name) not in words} == set()


def test_the_manual_can_be_read_in_an_hour():
    assert sum(len(page.read_text("utf-8").split()) for page in WRITTEN) < 15_000
