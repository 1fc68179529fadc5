"""Tetrahedra and triangles in named groups."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from ..arrays import Array
from .domain import Domain
from .tetrahedra import Adjacency

# The sample, distance, section and position of an element that lies in no traced cell.
UNTRACED = -1
# The fields that hold one value for each tetrahedron, or None.
PER_TETRAHEDRON = ("sample", "distance", "section", "position", "spine")


class Filled(NamedTuple):
    """A `domain` with its tetrahedra, the `content` of each, and their sides at its faces and partitions."""

    domain: Domain
    nodes: Array
    tetrahedra: Array
    content: Array
    touching: Adjacency
    partition_sides: Array


class Group(NamedTuple):
    """The rows `start` to `end` of the tetrahedra, if `dimension` is 3, or of the triangles. No two share a tag."""

    name: str
    dimension: int
    tag: int
    start: int
    end: int


@dataclass(eq=False, repr=False)
class LabelledMesh:
    """Elements are sorted by group. `inner` is the tetrahedron behind each triangle."""

    nodes: Array
    tetrahedra: Array
    tags: Array
    triangles: Array
    triangle_tags: Array
    inner: Array
    groups: dict[str, Group]
    sample: Array | None
    distance: Array | None
    report: dict[str, Any]
    section: Array | None = None
    position: Array | None = None
    spine: Array | None = None
    segment_table: dict[str, Array] | None = None

    def elements(self, group: Group) -> Array:
        """The rows of nodes that make up one of the `groups`."""
        return (self.tetrahedra if group.dimension == 3 else self.triangles)[group.start : group.end]

    def mapping(self) -> dict[str, Array]:
        """What the tetrahedra take from their tracings, by name."""
        return {name: values for name in PER_TETRAHEDRON if (values := getattr(self, name)) is not None}
