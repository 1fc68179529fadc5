"""Coarsen a closed manifold in one pass, by merging clusters of vertices, without changing its topology."""

import numpy as np

from ..arrays import Array, components, mask_of, mean_by
from .topology import NEXT, uncollapsed

_TRIES = 6


def merge_clusters(points: Array, faces: Array, home: Array) -> tuple[Array, Array, Array]:
    """Merge each connected group of vertices that share a `home` into its mean, where that leaves a manifold.

    This is the regularisation of Treece, Prager and Gee (1999), doi:10.1016/S0097-8493(99)00076-X. `points` is (v, 3),
    `faces` (n, 3) and `home` (v,). Returns the points, the faces, and one old vertex for each new one. Faces may cross.
    """
    count, tail, head = len(points), faces.ravel(), faces[:, NEXT].ravel()
    within = home.take(tail) == home.take(head)
    rows = np.flatnonzero(within & (tail < head))
    cluster = components(count, tail[rows], head[rows])
    whole = within[0::3] & within[1::3]
    # Only a cluster that is a disc, with an Euler characteristic of 1, can shrink to a point.
    euler = np.bincount(cluster) - np.bincount(cluster[tail[rows]], minlength=cluster.max() + 1)
    merged = euler + np.bincount(cluster[faces[whole, 0]], minlength=len(euler)) == 1
    for turn in range(_TRIES + 1):
        merged &= turn < _TRIES
        label = np.where(merged[cluster], cluster, len(merged) + np.arange(count, dtype=np.int64))
        result = label.take(faces)
        result = result.compress(uncollapsed(result), axis=0)
        size = len(merged) + count
        edges = np.sort((result * size + result[:, NEXT]).ravel())
        # Two clusters that met in two places now share an edge of four faces. The first of them stays as it was.
        doubled = np.minimum(*np.divmod(edges[1:][edges[1:] == edges[:-1]], size))
        pillows = np.flatnonzero(np.isin(np.bincount(result.ravel(), minlength=size)[: len(merged)], (0, 2)) & merged)
        if not len(doubled) and not len(pillows):
            break
        merged[doubled] = merged[pillows] = False
    used = mask_of(label, size)
    number, total = np.cumsum(used) - 1, int(used.sum())
    label, source = number[label], np.empty(total, np.int64)
    source[label] = np.arange(count)
    return mean_by(label, points, total), number.take(result), source
