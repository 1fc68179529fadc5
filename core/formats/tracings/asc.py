"""Neurolucida ASC: nested blocks, of which trees, their spines and cell bodies are kept."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeGuard

from ...errors import InputError, LimitError
from ...morphology.model import Morphology
from ..table import number, plain
from ..text import line_at
from .neurolucida import NEXT_BRANCH, TREE_TYPES, Branch, Drawing, Part, Point, Spine, is_soma_name

MAX_DEPTH = 10_000

_NUMBER = r"([-+]?+(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?+\d++)?+)"
# A plain point is one token, which makes reading several times faster. Any other spelling is a block of words.
_TOKEN = re.compile(
    rf"""(?:\s++|;[^\n]*+)*+(?:\(\s*+{_NUMBER}\s++{_NUMBER}\s++{_NUMBER}\s++{_NUMBER}(?:\s++S\d++)?+\s*+\)"""
    r"""|("[^"]*+"|[()<>|"]|[^\s()<>|";]++)|\Z)""",
    re.ASCII,
)
_STARTS_A_POINT = re.compile(r"(?i)[-+.,\d]|(nan|inf|infinity)$")


@dataclass(slots=True)
class _Block:
    """What stands between ( and ), or between < and > for a spine."""

    position: int
    items: list["_Block | Point | str"]
    is_spine: bool = False

    @property
    def head(self) -> str:
        """The word or quoted name that the block starts with, if any."""
        return self.items[0] if self.items and isinstance(self.items[0], str) else ""

    @property
    def is_note(self) -> bool:
        """Text at a place: one point, and then the words in quotation marks."""
        last = self.items[-1] if self.items else None
        return not self.head and isinstance(last, str) and last.startswith('"') and self.count_points() == 1

    def count_points(self) -> int:
        if self.head.lower() == "color":
            return 0
        return sum(isinstance(item, tuple) or _is_spelled_point(item) for item in self.items)

    def properties(self) -> list[str]:
        blocks = (item for item in self.items if isinstance(item, _Block) and len(item.items) <= 2)
        return [re.sub("[_-]", "", "".join(w for w in block.items if isinstance(w, str))).lower() for block in blocks]


def read_asc(text: str, source: str) -> Morphology:
    text, drawing = plain(text), Drawing(source)
    for block in _top_blocks(text, source):
        properties = block.properties()
        kind = next((TREE_TYPES[name] for name in properties if name in TREE_TYPES), None)
        is_soma = {"cellbody", "soma"} & {*properties, block.head.lower()} or is_soma_name(block.head.strip('"'))
        if is_soma and kind is None:
            drawing.add_body([item for item in _contents(block, text, source, Counter()) if isinstance(item, tuple)])
        elif kind is None and block.is_note:
            drawing.skipped["text note"] += 1
        elif block.head[:1] in ("", '"') and (kind or not (block.head or "closed" in properties)):
            drawing.add_tree(block, kind or 0, lambda branch: _contents(branch, text, source, drawing.skipped))
        elif count := block.count_points():
            drawing.skipped.update({"marker": count} if block.head[:1].isalpha() else {"contour": 1})
    return drawing.tracing()


def _top_blocks(text: str, source: str) -> Iterator[_Block]:
    stack: list[_Block] = []
    for token in _TOKEN.finditer(text):
        word = token[5]
        if token[1] and stack:
            point = float(token[1]), float(token[2]), float(token[3]), float(token[4])
            stack[-1].items.append(point if math.isfinite(sum(point)) else _Block(token.end(), [*token.groups()[:4]]))
        elif word == "(" or (word == "<" and stack and not stack[-1].head[:1].isalpha()):
            stack.append(_Block(token.start(5), [], word == "<"))
            if len(stack) > MAX_DEPTH:
                raise LimitError(
                    source, f"blocks nest deeper than the limit of {MAX_DEPTH:,}", line_at(text, token.end())
                )
        elif word == ")" or (word == ">" and stack and stack[-1].is_spine):
            if not stack or stack[-1].is_spine != (word == ">"):
                cause = "a spine's < is not closed" if stack else "this ) closes nothing"
                raise InputError(source, cause, line_at(text, stack[-1].position if stack else token.end()))
            block = stack.pop()
            if not stack:
                yield block
            else:
                stack[-1].items.append(block)
        elif word == '"':
            raise InputError(source, "a quotation mark is not closed", line_at(text, token.end()))
        elif word and stack:
            stack[-1].items.append(word)
        elif word == "|" or token[1]:
            raise InputError(source, "a point or branch stands outside any tree", line_at(text, token.end()))
    if stack:
        cause = f"the file ends inside the block opened on {line_at(text, stack[-1].position)}"
        raise InputError(source, cause, line_at(text, len(text.rstrip())))


def _contents(block: _Block, text: str, source: str, skipped: Counter[str]) -> Iterator[Part[_Block]]:
    """A block's points, spines and forks, less its properties and endings. Notes and markers are `skipped`."""
    for item in block.items:
        if not isinstance(item, _Block):
            if isinstance(item, tuple):
                yield item
            elif item == "|":
                yield NEXT_BRANCH
        elif item.is_spine:
            heads = [part for part in item.items if isinstance(part, tuple) or _is_spelled_point(part)]
            for head in heads[-1:]:
                yield Spine(_spelled_point(head, text, source) if isinstance(head, _Block) else head)
        elif _is_spelled_point(item):
            yield _spelled_point(item, text, source)
        elif item.is_note:
            skipped["text note"] += 1
        elif not item.head or "|" in item.items:
            yield Branch(item)
        elif count := item.count_points():
            skipped["marker"] += count


def _is_spelled_point(item: object) -> TypeGuard[_Block]:
    return isinstance(item, _Block) and "|" not in item.items and bool(_STARTS_A_POINT.match(item.head))


def _spelled_point(block: _Block, text: str, source: str) -> Point:
    """A point with commas, tags or no diameter; or a damaged one."""
    words = [word for word in block.items if isinstance(word, str)]
    if words[0].count(",") > 1:
        words = ",".join(words).split(",")
    words = [word.rstrip(",") for word in words if word.strip(",") and not re.fullmatch(r"S\d+", word)]
    try:
        if len(words) < 3 or not all(isinstance(item, str) for item in block.items):
            raise InputError(source, "a point needs x, y, z and a diameter, and then its )")
        named = zip(("x", "y", "z", "diameter"), [*words, "0"], strict=False)
        return tuple(number(word, name, source) for name, word in named)
    except InputError as error:  # Counting lines for every point would take quadratic time.
        raise InputError(source, error.args[1], line_at(text, block.position)) from None
