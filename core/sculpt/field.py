"""What the sculptor asks of a field: the height above the cell's surface, and how finely to mesh it."""

from abc import ABC, abstractmethod
from copy import copy
from typing import ClassVar, NamedTuple, Self

import numpy as np

from ..arrays import Array, dot_columns, take, unit
from ..geometry.distances import share_along
from .marks import Marks
from .nearest import Cones, Growth, Nearest
from .neighbours import Neighbours
from .resolution import SAG
from .shape import Shape

# In the crotch of a fork, edges shrink to this share of their length; they start to where the gradient is this short.
_FINEST_AT_FORK, _OPEN_GRADIENT = 0.5, 0.75
# The cosine between the normals of two surfaces that face each other.
_FACING = -0.5
_CHUNK_ENTRIES = 1 << 15


class Sample(NamedTuple):
    """At each point: the height, its gradient, and the nearest primitive.

    `detail` is the radius that should set the edge length. Flat faces with edges e lie `sag` e² inside the surface.
    `leeway` is the distance, in the direction `across`, to half way between it and a primitive that faces it.
    """

    height: Array
    gradient: Array
    owner: Array
    detail: Array
    sag: Array
    leeway: Array
    across: Array


class Level(NamedTuple):
    """The `height` in local units; its `gradient`, in columns, which is 1 long on a tube and shorter in a crotch; and
    the surface's `convexity`, from 1 where it curves as the nearest primitive does to 0 in a saddle."""

    height: Array
    gradient: Array
    convexity: Array


class Field(ABC):
    """A surface for one shape. An implementation gives its `level`, and says where a swept tube cannot stand for it.

    It differs from the shape's tube at the `uneven` nodes, and so much at the `unswept` ones that they need a junction.
    To be sampled, it must be placed `among` some neighbours.
    """

    # Whether the skeleton is taken as it is given, with no wiggle straightened and no branch moved.
    verbatim: ClassVar[bool] = False
    # In radii: how far from a node the surface is looked for.
    extent: ClassVar[float] = 1.5
    # In radii: how far along the cable a primitive shapes the surface, beyond its neighbours.
    lag: ClassVar[float] = 0.0

    neighbours: Neighbours
    edge: float

    def __init__(self, shape: Shape, marks: Marks, blend: float) -> None:
        self.primitives, self.cones = shape.primitives, Cones(shape.primitives)
        self.uneven, self.unswept = shape.uneven, np.zeros(len(shape.skeleton), bool)
        self.fallback: Field | None = None
        self.growth: Growth | None = None
        self.blending = 1.0

    def among(self, neighbours: Neighbours, edge: float, blending: float = 1.0) -> Self:
        """`edge` is the wanted edge length over the radius. `blending` fills or opens the crotches a little."""
        field = copy(self)
        field.neighbours, field.edge, field.blending = neighbours, edge, blending
        return field

    @abstractmethod
    def level(self, points: Array, nearest: Nearest) -> Level:
        """Near the surface the height is about the distance from it. Further off, only its sign is sure."""

    def sample(self, points: Array, owner: Array) -> Sample:
        """`owner` is a primitive near each point."""
        count = len(owner)
        height, detail, sag, leeway = np.empty((4, count))
        result = Sample(height, np.empty((count, 3)), owner.copy(), detail, sag, leeway, np.empty((count, 3)))
        for rows in self.neighbours.chunks(owner, _CHUNK_ENTRIES):
            for whole, part in zip(result, self._sample(points[rows], owner[rows]), strict=True):
                whole[rows] = part
        return result

    def shares(self, points: Array, owner: Array) -> Array:
        """How far along its owner each point lies, from 0 to 1."""
        start = take(self.primitives.start, owner)
        return share_along(points - start, take(self.primitives.end, owner) - start)

    def _sample(self, points: Array, owner: Array) -> Sample:
        nearest = self.cones.nearest(points, owner, self.neighbours, self.growth)
        height, gradient, convexity = self.level(points, nearest)
        # A ball curves twice as much as a cylinder.
        sag = SAG * (1 + np.abs(nearest.end)) * convexity / nearest.radius
        # In a crotch the two normals cancel, leaving the sine of half the fork's angle.
        opening = np.sqrt(dot_columns(gradient, gradient)) / _OPEN_GRADIENT
        detail = nearest.detail * np.clip(opening, _FINEST_AT_FORK, 1)
        leeway, across = _leeway(nearest)
        size = np.array([self.cones.unit])
        return Sample(height * size, gradient.T, nearest.primitive, detail * size, sag / size, leeway * size, across)


def _leeway(nearest: Nearest) -> tuple[Array, Array]:
    count, rivals = len(nearest.height), nearest.rivals
    leeway, across = np.full(count, np.inf, np.float32), np.zeros((count, 3), np.float32)
    rows = np.flatnonzero(rivals.cosine < _FACING)
    halfway = rivals.excess[rows] / np.sqrt(2 - 2 * rivals.cosine[rows])
    np.minimum.at(leeway, rivals.at[rows], halfway)
    rows = rows[halfway == leeway[rivals.at[rows]]]
    across[rivals.at[rows]] = unit((nearest.normal[:, rivals.at[rows]] - rivals.normal[:, rows]).T)
    return leeway, across
