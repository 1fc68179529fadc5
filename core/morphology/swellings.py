"""Cable whose axis lies in a soma, but whose balls stand out of it.

A skeleton's neurites start on the soma's surface, which parting and the scaffold rely on. So it holds such cable aside,
as `Skeleton.swellings`. Sculpting and the traced solid take it as nodes; the other builders, as part of the soma.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Array, norm
from .skeleton import Skeleton
from .somata.model import Soma
from .somata.rings import within
from .tree import max_from_root, max_over_subtree, section_order

# A ball matters if it stands out by this share of its radius. A stem that starts beside it covers it, unless the ball
# is this many times as wide.
_STANDS_OUT, _WIDER = 0.1, 1.1


def find_swellings(skeleton: Skeleton, rows: Array, soma: Soma, last: Array, starts: Array, radii: Array) -> Array:
    """The traced samples to keep of the nodes `rows`, which this soma hides. Stems leave from the nodes `last`.

    `starts` and `radii` are those stems' first balls. The cable into a swelling, and on to its stems, is kept with it.
    """
    # A node that cleaning has added is no sample.
    rows = rows[(skeleton.points[rows] == skeleton.traced.points[skeleton.segment[rows]]).all(axis=1)]
    if not len(rows):
        return rows
    points, own, parents = skeleton.points[rows], skeleton.radii[rows], within(skeleton.parents, rows)
    stands = soma.surface(points)[0] > (_STANDS_OUT - 1) * own
    for start, radius in zip(starts, radii, strict=True):
        stands[stands] = (own[stands] > _WIDER * radius) | (norm(points[stands] - start) > own[stands] + radius)
    kept = max_from_root(parents, stands) & max_over_subtree(parents, stands | np.isin(rows, last))
    kept[parents[kept & (parents >= 0)]] = True
    return skeleton.segment[rows[kept]]


def swelling_balls(skeleton: Skeleton) -> tuple[Array, Array, Array, Array]:
    """The centre and radius of each of the swellings, the number of its soma, and that soma's normal there."""
    points = skeleton.traced.points[skeleton.swellings]
    heights, normals = map(np.array, zip(*(soma.surface(points) for soma in skeleton.somata), strict=True))
    body, rows = heights.argmin(axis=0), np.arange(len(points))
    # A pulled soma has sunk. Cable that stayed above it would arch over it as a handle.
    points = points - normals[body, rows] * np.maximum(heights[body, rows], 0)[:, None]
    return points, skeleton.traced.radii[skeleton.swellings], body, normals[body, rows]


def with_swollen_roots(skeleton: Skeleton) -> Skeleton:
    """The skeleton with its swellings as nodes. The stems that they lead to then start inside their somata."""
    samples, traced, count = skeleton.swellings, skeleton.traced, len(skeleton)
    if not len(samples):
        return skeleton
    points, radii, body, normals = swelling_balls(skeleton)
    centres, above = skeleton.soma_nodes, within(traced.parents, samples)
    node = np.full(len(traced) + 1, -1)
    node[samples] = count + np.arange(len(samples))
    inner = node[traced.parents[skeleton.segment]]
    parents = np.where(np.isin(skeleton.parents, centres) & (inner >= 0), inner, skeleton.parents)
    # A stem is drawn into its soma at its full width. So it starts with a smaller ball, which lies within both.
    tops = np.flatnonzero(above < 0)
    outward = np.where(normals[tops].any(axis=1, keepdims=True), normals[tops], [1.0, 0.0, 0.0])
    above += count
    above[tops] = count + len(samples) + np.arange(len(tops))
    samples = np.r_[samples, samples[tops]]
    grown = replace(
        skeleton,
        points=np.vstack([skeleton.points, points, points[tops] - outward * radii[tops, None] / 2]),
        radii=np.r_[skeleton.radii, radii, radii[tops] / 2],
        parents=np.r_[parents, above, centres[body[tops]]],
        segment=np.r_[skeleton.segment, samples],
        distance=np.r_[skeleton.distance, skeleton.traced_distance[samples]],
        swellings=samples[:0],
    )
    return grown.keeping(section_order(grown.parents))
