"""Neurolucida XML, after MBF Bioscience's Neuromorphological File Specification."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from ...morphology.model import Morphology
from ..documents import Element
from .neurolucida import TREE_TYPES, Branch, Drawing, Part, Point, Spine, is_soma_name

_SKIPPED = {"contour": "contour", "text": "text note", "vessel": "vessel"}
_SKIPPED |= dict.fromkeys(("marker", "varicosity", "punctum"), "marker")
_CIRCLE_POINTS = 32


def read_neurolucida_xml(root: Element) -> Morphology:
    drawing = Drawing(root.source)
    for element in root.children:
        if element.tag == "tree":
            kind = TREE_TYPES.get(re.sub(r"[ _-]", "", element.get("type").lower()), 0)
            drawing.add_tree(element, kind, lambda branch: _parts(branch, drawing.skipped))
        elif element.tag == "contour" and _is_soma(element):
            drawing.add_body(_outline(element))
        else:
            _skip(element, drawing.skipped)
    return replace(drawing.tracing(), format="neurolucida-xml")


def _is_soma(contour: Element) -> bool:
    return any(is_soma_name(element.get("name")) for element in (contour, *contour.all("property")))


def _point(element: Element) -> Point:
    return *element.point(), element.number("d", 0)


def _outline(contour: Element) -> list[Point]:
    """A circle is stored as its centre and a point on it, and a box as two opposite corners."""
    points = [_point(element) for element in contour.all("point")]
    if len(points) != 2 or contour.get("shape") not in ("Circle", "Box"):
        return points
    (x, y, z, width), (far_x, far_y, _, _) = points
    if contour.get("shape") == "Box":
        return [(x, y, z, width), (far_x, y, z, width), (far_x, far_y, z, width), (x, far_y, z, width)]
    radius, turns = math.hypot(far_x - x, far_y - y), (math.tau * i / _CIRCLE_POINTS for i in range(_CIRCLE_POINTS))
    return [(x + radius * math.cos(turn), y + radius * math.sin(turn), z, width) for turn in turns]


def _parts(branch: Element, skipped: Counter[str]) -> Iterator[Part[Element]]:
    for element in branch.children:
        if element.tag == "point":
            yield _point(element)
        elif element.tag == "branch":
            yield Branch(element)
        elif element.tag == "spine":
            yield from (Spine(_point(head)) for head in element.within("point")[-1:])
        else:
            _skip(element, skipped)


def _skip(element: Element, skipped: Counter[str]) -> None:
    if element.tag in _SKIPPED:
        skipped[_SKIPPED[element.tag]] += len(element.within("point")) if element.tag == "marker" else 1
