"""Map a builder's vertices back to the tracing."""

import numpy as np

from ..arrays import Array, chunks, dot, norm, take, unit
from ..geometry.distances import share_along
from ..morphology.model import SOMA, Morphology
from ..morphology.skeleton import Skeleton
from ..morphology.tree import child_counts, nearest_marked
from .model import Mesh

# In radii. A membrane that lies further from a sample has been moved, and the sample's plane says nothing of it.
_JOINT_REACH = 3.0


def mapped_mesh(
    skeleton: Skeleton, vertices: Array, faces: Array, node: Array, share: Array, quad_count: int = 0
) -> Mesh:
    """Wrap a builder's arrays. Each vertex lies `share` of the way from its `node`'s parent to that node."""
    segment, along = np.empty(len(node), np.int32), np.empty(len(node), np.float32)
    parents = skeleton.traced.parents
    length = np.where(parents < 0, 0, skeleton.traced_distance - skeleton.traced_distance[parents])
    for rows in chunks(len(node), 1 << 20):
        segment[rows], distance = skeleton.trace_back(node[rows], share[rows])
        short = skeleton.traced_distance[segment[rows]] - distance
        along[rows] = 1 - np.clip(short / np.maximum(length[segment[rows]], 1e-300), 0, 1)
    types = skeleton.traced.types.astype(np.int32)[segment]
    types[np.isin(node, skeleton.soma_nodes)] = SOMA
    return Mesh(vertices, faces, segment, along, types, skeleton.traced, quad_count, skeleton.points[0].copy())


class SegmentLocator:
    """A tracing's segments, parted at each sample of an unbranched neurite by the plane that halves its bend.

    Those samples are `joints`, and each has its `child` and its plane's `normals`, which point outward.
    """

    def __init__(self, tracing: Morphology) -> None:
        self.tracing, parents = tracing, tracing.parents
        hanging, in_soma = np.flatnonzero(parents >= 0), tracing.types == SOMA
        self.child = np.full(len(parents), -1)
        self.child[parents[hanging]] = hanging
        self.child[child_counts(parents) != 1] = -1
        self.joints = (self.child >= 0) & ~in_soma & ~in_soma[self.child]
        self.sides = np.where(parents[:, None] < 0, 0, tracing.points - tracing.points[parents])
        # A sample that repeats its parent has no direction of its own.
        directions, has_length = unit(self.sides), self.sides.any(axis=1)
        before, after = nearest_marked(parents, has_length), nearest_marked(self.child, has_length)[self.child]
        self.normals = unit(directions[before] + directions[after])

    def locate(self, points: Array, segment: Array, slack: Array) -> tuple[Array, Array]:
        """The segment of each point, and its place along it, from the `segment` of a vertex that is `slack` away."""
        parents, segment = self.tracing.parents, segment.copy()
        rows = np.flatnonzero(parents[segment] >= 0)
        while len(rows := rows[self._side(points[rows], parents[segment[rows]], slack[rows]) < 0]):
            rows = rows[parents[parents[segment[rows]]] >= 0]
            segment[rows] = parents[segment[rows]]
        rows = np.arange(len(points))
        while len(rows := rows[self._side(points[rows], segment[rows], slack[rows]) > 0]):
            segment[rows] = self.child[segment[rows]]
        return segment, 1 - share_along(take(self.tracing.points, segment) - points, take(self.sides, segment))

    def types_after(self, types: Array, segment: Array, located: Array) -> Array:
        """The types of points that `locate` has taken from one segment to another. The soma's membrane stays so."""
        return np.where((located == segment) | (types == SOMA), types, self.tracing.types[located])

    def _side(self, points: Array, samples: Array, slack: Array) -> Array:
        """Each point's height above its sample's plane; 0 if that is no joint, or too far off to matter."""
        offset = points - take(self.tracing.points, samples)
        near = self.joints[samples] & (norm(offset) < _JOINT_REACH * self.tracing.radii[samples] + slack)
        return dot(offset, take(self.normals, samples)) * near
