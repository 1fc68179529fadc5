"""Map a builder's vertices back to the tracing."""

import numpy as np

from ..arrays import Array, chunks
from ..morphology.model import SOMA
from ..morphology.skeleton import Skeleton
from .model import Mesh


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
