"""XML and JSON, with our errors and limits."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from xml.parsers import expat

from ..errors import InputError, LimitError
from .table import number, plain
from .text import quoted

# A parsed document takes some twenty times its size in memory.
MAX_CHARACTERS = 2**28
MAX_ELEMENTS = 10_000_000
MAX_DEPTH = 10_000


@dataclass(slots=True)
class Element:
    """An XML element without its text. `tag` has no namespace prefix."""

    tag: str
    attributes: dict[str, str]
    children: list["Element"]
    source: str
    line: int

    def all(self, tag: str) -> Iterator["Element"]:
        return (child for child in self.children if child.tag == tag)

    def first(self, tag: str) -> "Element | None":
        return next(self.all(tag), None)

    def within(self, *tags: str) -> list["Element"]:
        """The elements at the end of this path of tags."""
        found = [self]
        for tag in tags:
            found = [child for element in found for child in element.all(tag)]
        return found

    def get(self, name: str, default: str = "") -> str:
        return self.attributes.get(name, default)

    def number(self, name: str, default: float | None = None) -> float:
        """A finite attribute, which must be there unless it has a default."""
        try:
            if math.isfinite(value := float(self.attributes[name])):
                return value
        except KeyError:
            if default is None:
                raise self.fault(f"<{self.tag}> has no {name}") from None
            return default
        except ValueError:
            pass
        return number(plain(self.attributes[name]).strip(), name, self.source, f"line {self.line}")

    def whole(self, name: str, default: int | None = None, bits: int = 62) -> int:
        word = self.get(name)
        value = int(word) if word.isdecimal() and len(word) < 20 else self.number(name, default)
        if value % 1 or abs(value) >= 2**bits:
            raise self.fault(f"{name} is {quoted(word)}, which is too large or not a whole number")
        return int(value)

    def point(self, names: tuple[str, str, str] = ("x", "y", "z")) -> tuple[float, float, float]:
        return self.number(names[0]), self.number(names[1]), self.number(names[2])

    def fault(self, cause: str) -> InputError:
        return InputError(self.source, cause, f"line {self.line}")


def parse_xml(text: str, source: str) -> Element:
    """The root element. Entities are refused, since they can name other files or grow without bound."""
    _require_size(text, text.count("<") - text.count("</"), "XML", source)
    blank_lines = text.count("\n", 0, text.find("<"))
    parser = expat.ParserCreate("utf-8")
    parser.specified_attributes = True
    stack = [Element("", {}, [], source, 0)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag.rpartition(":")[2], attributes, [], source, parser.CurrentLineNumber + blank_lines)
        if len(stack) > MAX_DEPTH:
            raise LimitError(source, f"elements nest deeper than the limit of {MAX_DEPTH:,}", f"line {element.line}")
        stack[-1].children.append(element)
        stack.append(element)

    def refuse_entity(name: str, *_: object) -> None:
        place = f"line {parser.CurrentLineNumber + blank_lines}"
        raise InputError(source, f"XML with entities is not read; write out {quoted(name)} in full", place)

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: stack.pop()
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        place = f"line {error.lineno + blank_lines}"
        raise InputError(source, f"broken XML, {expat.ErrorString(error.code)}", place) from None
    return stack[0].children[0]


def parse_json(text: str, source: str) -> Any:
    _require_size(text, text.count("[") + text.count("{"), "JSON", source)
    return parse_any_json(text, source)


def parse_any_json(text: str, source: str) -> Any:
    """With no limit on its size."""
    try:
        return json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        raise InputError(source, f"broken JSON: {error.msg}", f"line {error.lineno}") from None
    except ValueError:
        raise InputError(source, "broken JSON: a number has thousands of digits") from None
    except RecursionError:
        raise LimitError(source, "the JSON nests deeper than Python's limit of about 1,000") from None


def _require_size(text: str, elements: int, kind: str, source: str) -> None:
    if len(text) > MAX_CHARACTERS:
        raise LimitError(source, f"the {kind} is longer than the limit of {MAX_CHARACTERS >> 20} MiB")
    if elements > MAX_ELEMENTS:
        raise LimitError(source, f"the {kind} has more elements than the limit of {MAX_ELEMENTS:,}")
