"""The pages of the manual, and the blocks of code in them."""

import re
from typing import NamedTuple

from conftest import CHECKOUT

README = CHECKOUT / "README.md"
WRITTEN = [README, *sorted((CHECKOUT / "docs").glob("*.md"))]
GENERATED = sorted((CHECKOUT / "docs" / "reference").glob("*.md"))
_BLOCK = re.compile(r"(?ms)^(?:<!-- (not run|needs|file): ([^\n]+) -->\n)? *```(\w*)\n(.*?)^ *```$")


class Block(NamedTuple):
    """`mark` and `note` come from a comment on the line above, as in <!-- not run: the reason -->."""

    mark: str
    note: str
    language: str
    code: str


def blocks(page):
    return [Block(*found) for found in _BLOCK.findall(page.read_text("utf-8"))]


def prose(page):
    return _BLOCK.sub("", page.read_text("utf-8"))


def name_of(page):
    return page.relative_to(CHECKOUT).as_posix()
