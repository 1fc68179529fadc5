"""The cable next to a tree's end, which is a tip or a root with one child."""

import numpy as np

from ..arrays import Array, norm, unit
from .skeleton import Skeleton
from .tree import child_counts


def neighbours(parents: Array, row: int) -> Array:
    """A node's children, and then its parent if it has one."""
    children = np.flatnonzero(parents == row)
    return children if parents[row] < 0 else np.append(children, parents[row])


def inward(points: Array, parents: Array, end: int, length: float) -> tuple[list[int], Array]:
    """The nodes within a `length` of cable from an end, and the point that far in. A fork stops the way early."""
    passed = [end]
    while len(onward := np.setdiff1d(neighbours(parents, passed[-1]), passed[-2:])) == 1:
        side = points[onward[0]] - points[passed[-1]]
        if norm(side) >= length:
            return passed, points[passed[-1]] + length * unit(side)
        length -= float(norm(side))
        passed.append(int(onward[0]))
    return passed, points[passed[-1]].copy()


def outward_direction(points: Array, parents: Array, end: int, radius: float) -> Array:
    """The direction in which the cable ends. It is taken over a radius, since shorter wiggles do not show."""
    return unit(points[end] - inward(points, parents, end, radius)[1])


def cut_nodes(skeleton: Skeleton) -> Array:
    """The node of each of the tracing's `cuts`, however the skeleton has been resampled or moved."""
    traced = skeleton.traced
    ends = np.flatnonzero(child_counts(skeleton.parents) + (skeleton.parents >= 0) <= 1)
    points, distance = skeleton.points[ends], skeleton.distance[ends]
    misses = (
        norm(points - traced.points[row]) + np.abs(distance - skeleton.traced_distance[row]) for row in traced.cuts
    )
    return ends[[miss.argmin() for miss in misses]]
