"""What Neurolucida's ASC and XML files have in common: trees with spines, cell bodies, and things to skip."""

import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from ...errors import LimitError
from ...morphology.model import APICAL, AXON, BASAL, MAX_SAMPLES, Morphology, TracedSpines, skipped
from .assembly import ON_SOMA, assemble

TREE_TYPES = {"axon": AXON, "dendrite": BASAL, "basal": BASAL, "apical": APICAL, "apicaldendrite": APICAL}
_SOMA_NAME = re.compile(r"(?i)\s*(cell[ _-]*body|soma|perikaryon)[ _-]*(contour|outline)?[ _#\d-]*")

Node = TypeVar("Node")
# x, y, z and diameter.
Point = tuple[float, ...]


@dataclass(slots=True)
class Branch(Generic[Node]):
    node: Node


@dataclass(slots=True)
class Spine:
    head: Point


# What follows starts again at the fork.
NEXT_BRANCH = "|"
Part = Point | Branch[Node] | Spine | str


def is_soma_name(name: str) -> bool:
    return bool(_SOMA_NAME.fullmatch(name))


class Drawing:
    """Gathers a file's parts, in its order."""

    def __init__(self, source: str) -> None:
        self.skipped: Counter[str] = Counter()
        self._source = source
        self._values, self._parents, self._types = array("d"), array("q"), array("q")
        self._firsts: list[int] = []
        self._bodies: list[list[Point]] = []
        self._spines: list[tuple[float, ...]] = []

    def add_body(self, contour: list[Point]) -> None:
        if contour:
            self._bodies.append(contour)

    def add_tree(self, tree: Node, kind: int, parts: Callable[[Node], Iterator[Part[Node]]]) -> None:
        """`parts` lists what the tree, or one of its branches, holds."""
        stack, last, spines = [(parts(tree), ON_SOMA)], ON_SOMA, []
        while stack:
            items, fork = stack[-1]
            item = next(items, None)
            if isinstance(item, tuple):
                last = self._add_point(item, last, starts_branch=last == fork)
            elif isinstance(item, Branch):
                stack.append((parts(item.node), last))
            elif isinstance(item, Spine):
                spines.append((last if last >= 0 else len(self._parents), *item.head))
            else:
                last = fork
                if item is None:
                    stack.pop()
        self._types.extend([kind] * (len(self._parents) - len(self._types)))
        self._spines += [spine for spine in spines if spine[0] < len(self._parents)]
        self.skipped["spine"] += len(spines)
        if len(self._parents) > MAX_SAMPLES:
            raise LimitError(self._source, f"there are more samples than the limit of {MAX_SAMPLES:,}")

    def _add_point(self, point: Point, parent: int, starts_branch: bool) -> int:
        if starts_branch:
            self._firsts.append(len(self._parents))
            # A branch has its own diameter from the fork on, as MorphIO and NEURON read it.
            if parent >= 0 and (fork := tuple(self._values[4 * parent : 4 * parent + 3])) != point[:3]:
                parent = self._add_point((*fork, point[3]), parent, False)
        self._values.extend(point)
        self._parents.append(parent)
        return len(self._parents) - 1

    def tracing(self) -> Morphology:
        samples, spines = np.array(self._values).reshape(-1, 4), np.array(self._spines).reshape(-1, 5)
        contours = [np.array(contour) for contour in self._bodies]
        firsts = np.array(self._firsts, np.int64)
        cell = assemble(samples, np.array(self._parents), np.array(self._types), firsts, contours, self._source)
        return replace(
            cell,
            spines=TracedSpines(spines[:, 0] + len(cell) - len(samples), spines[:, 1:4], spines[:, 4]),
            repairs=(*cell.repairs, *skipped(self.skipped)),
            unit="um",
        )
