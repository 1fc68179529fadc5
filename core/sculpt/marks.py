"""Find the nodes that cannot be swept: forks, somata, hairpins and contacts."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, dot, take
from ..morphology.crotches import crotches_among, from_soma
from ..morphology.crowding import BLEND_REACH, CLEARANCE, OPENING, near_pairs, node_bends
from ..morphology.sections import widened
from ..morphology.skeleton import Soma
from ..morphology.tree import child_counts
from .shape import Shape

# Rings fold where the axis bends more sharply than this, and miss the cable where it lies this many radii off.
_SHARPEST_SWEPT_BEND, _FURTHEST_SWEPT_OFFSET = 0.85, 0.8
# A ring is clear of another branch's fillet at this many of the thinner radius. Beside a thin branch, a thick one needs
# this share of the difference as well, for its triangles to grow back to their size.
_CLEAR, _GRADING_ROOM = 0.8, 1.0
# In sums of two radii: the furthest that this can matter, and the distance between axes at which surfaces meet.
_SEARCHED, _TOUCHING = 1.6, 1.1
# Two nodes whose distance is under this share of their path are on the two sides of a hairpin.
_DOUBLING_BACK = 0.6
# In sums of two radii: beyond this path, siblings would not blend fully but for their crotch.
_FAR_OUT = 4.5
# In a neurite's radii: it blends with a soma this near, if it left that soma within this much cable.
_CLEAR_OF_SOMA, _LEAVING_SOMA = 0.8, 10.0


@dataclass(frozen=True, eq=False)
class Marks:
    """The nodes that cannot be swept; rows of two nodes that must share a junction; and the nodes that really touch.

    A `crowded` node is too near another branch to be a port. `meetings` are rows of two nodes that meet or nearly do,
    the furthest apart along the cable first: if their junction has a loop, that is where it closes.
    `together` are the nodes of branches that run side by side in one crotch, far from their fork.
    """

    marked: Array
    bound: Array
    touching: Array
    crowded: Array
    meetings: Array
    together: Array

    def with_nodes(self, nodes: Array) -> "Marks":
        marked = self.marked.copy()
        marked[nodes] = True
        return replace(self, marked=marked)

    def binding(self, pairs: Array) -> "Marks":
        return replace(self.with_nodes(pairs), bound=np.concatenate([self.bound, pairs]))

    def fusing(self, pairs: Array) -> "Marks":
        touching = self.touching.copy()
        touching[pairs] = True
        return replace(self.binding(pairs), touching=touching)

    def fusing_nodes(self, shape: Shape) -> Array:
        """The nodes that blend with each other however far apart they are along the cable."""
        return widened(shape.skeleton, self.touching, 2) | widened(shape.skeleton, self.together, 3)


def find_marks(shape: Shape) -> Marks:
    skeleton, paths = shape.skeleton, shape.paths
    children = child_counts(skeleton.parents)
    marked = (node_bends(shape.tube) > _SHARPEST_SWEPT_BEND) | (shape.offset > _FURTHEST_SWEPT_OFFSET)
    marked = widened(skeleton, marked, 1) | (children > 1) | ((skeleton.parents < 0) & (children == 0))

    pairs = near_pairs(skeleton, paths, _SEARCHED)
    crotches = crotches_among(skeleton, pairs, np.ones(len(skeleton)))
    pairs = crotches.shortening(skeleton, pairs)
    pairs = pairs[
        (pairs.distance(skeleton) < _DOUBLING_BACK * pairs.way) | (paths.section[pairs.a] != paths.section[pairs.b])
    ]
    ends, distance, width = np.column_stack([pairs.a, pairs.b]), pairs.distance(skeleton), pairs.width(skeleton)
    # Near a fork, overlap is expected. Further on it closes a loop.
    contact = (distance < _TOUCHING * width) & (distance < 0.9 * OPENING * pairs.path)
    meet = np.flatnonzero(distance < CLEARANCE * width)
    meetings = ends[meet[np.argsort(-(pairs.path / width)[meet], kind="stable")]]
    touching, crowded, together = np.zeros((3, len(skeleton)), bool)
    far_out = crotches.pairs[crotches.pairs.path > _FAR_OUT * crotches.pairs.width(skeleton)]
    together[far_out.a] = together[far_out.b] = True
    marks = Marks(marked, ends[:0], touching, crowded, meetings, together).fusing(ends[contact])
    blending = (pairs.path < BLEND_REACH * width) | marks.fusing_nodes(shape)[ends].all(axis=1)
    felt = np.column_stack([_feels(shape, *ends.T), _feels(shape, *ends.T[::-1])])
    marks.crowded[ends[felt]] = True
    marks = marks.binding(ends[blending & felt.all(axis=1)]).with_nodes(skeleton.links)
    for soma, node in zip(shape.primitives.somata, shape.primitives.node[shape.primitives.cones :], strict=True):
        marks = _with_soma(shape, marks, soma, node)
    return marks


def _feels(shape: Shape, node: Array, other: Array) -> Array:
    """Whether a ring at each node would come too near the cable about the other."""
    points, own, theirs = shape.skeleton.points, shape.profile[node], shape.skeleton.radii[other]
    offset, heading = take(points, other) - take(shape.axis, node), take(shape.tangent, other)
    offset -= heading * np.clip(dot(offset, heading), -0.6 * theirs, 0.6 * theirs)[:, None]
    along = dot(offset, take(shape.tangent, node))
    gap = np.hypot(along, np.sqrt(np.maximum(dot(offset, offset) - along**2, 0)) - own) - theirs
    return gap < _CLEAR * np.minimum(own, theirs) + _GRADING_ROOM * np.maximum(own - shape.profile[other], 0)


def _with_soma(shape: Shape, marks: Marks, soma: Soma, centre: int) -> Marks:
    """Add the nodes that blend with a soma on their way out of it, and those that come back and touch it."""
    points, (low, high), reach = shape.skeleton.points, soma.box, 2 * shape.profile[:, None]
    near = np.flatnonzero(((points > low - reach) & (points < high + reach)).all(axis=1))
    (height, up), radius = soma.surface(points[near]), shape.profile[near]
    gap = height - radius * np.sqrt(np.maximum(1 - dot(up, shape.tangent[near]) ** 2, 0))
    if soma is shape.skeleton.soma:
        path = from_soma(shape.skeleton, shape.paths, np.ones(len(points)))[near]
    else:
        path = np.maximum(shape.paths.between(np.full(len(near), centre), near) - np.linalg.norm(high - low) / 2, 0)
    leaving = near[(gap < _CLEAR_OF_SOMA * radius) & (path < _LEAVING_SOMA * radius)]
    sunk = near[(path > 0) & (height < np.minimum(_TOUCHING * radius, OPENING * path - radius / 2))]
    to_centre = [np.column_stack([np.full(len(nodes), centre), nodes]) for nodes in (np.append(leaving, centre), sunk)]
    meetings = np.concatenate([to_centre[1], marks.meetings, to_centre[0][::-1]])
    return replace(marks.binding(to_centre[0]).fusing(to_centre[1]), meetings=meetings)
