"""Find the neurites that start on another neurite, in files that cannot say so.

Neurolucida and HDF5 list each tree by itself, and simulators tie them all to the soma. The tracing keeps those ties,
on which its section numbers rest; only the skeleton is hung anew.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Array, norm, unit
from ...geometry.distances import share_along
from ...words import counted
from ..model import AXON, Repair
from ..skeleton import Skeleton, places
from ..tree import max_over_subtree, nearest_marked
from .model import Soma
from .stems import CORNERS, with_nodes

# An axon goes to a neurite that is this much nearer than the soma. Any other tree must touch it too.
_NEARER = 0.5
# In its own radii: how far the start of a tree that the reader left loose may lie from a neurite.
_LOOSE_GAP = 4
# Past this many comparisons of a start with a segment, the starts furthest from the soma stay as they are.
_MOST_COMPARISONS = 3e7


def hang_from_neurites(skeleton: Skeleton, member: Array, somata: list[Soma]) -> Skeleton:
    """Hang each tree that starts on a neurite, and not on a soma, from that neurite. New nodes come last."""
    points, radii, parents, types = skeleton.points, skeleton.radii, skeleton.parents, skeleton.types
    is_start = (member < 0) & ((parents < 0) | (member[parents] >= 0))
    starts = np.flatnonzero(is_start)
    gap = np.zeros(len(skeleton))
    gap[starts] = np.min([soma.surface(points[starts])[0] for soma in somata], axis=0)
    strays = starts[gap[starts] > radii[starts] + CORNERS * somata[0].radii[0]]
    # A tree that leads to another soma could come to hang from itself.
    strays = strays[~max_over_subtree(parents, member >= 0)[strays]]
    strays = strays[np.argsort(gap[strays], kind="stable")][: int(_MOST_COMPARISONS / len(skeleton)) + 10]
    ends = np.flatnonzero((member < 0) & ~is_start)
    if not len(strays) or not len(ends):
        return skeleton
    host_gap = gap[nearest_marked(parents, is_start)[ends]]
    hung, lengths = [], []
    for start in strays:
        is_axon = types[start] == AXON
        # A host starts nearer the soma than its guest, so that no two trees hang from each other.
        hosts = ends[(host_gap < gap[start]) & (is_axon | (types[ends] != AXON))]
        if not len(hosts):
            continue
        above = skeleton.parents[hosts]
        axis, offset = points[hosts] - skeleton.points[above], points[start] - skeleton.points[above]
        share = share_along(offset, axis)
        off_axis = norm(offset - share[:, None] * axis)
        height = off_axis - radii[hosts] - (1 - share) * (skeleton.radii[above] - radii[hosts])
        best = height.argmin()
        limit = _LOOSE_GAP * radii[start] if parents[start] < 0 else np.inf if is_axon else radii[start]
        if height[best] <= min(limit, _NEARER * gap[start]):
            skeleton = _branching(skeleton, start, hosts[best], share[best])
            hung.append(start)
            lengths.append(max(float(height[best]), 0.0))
    message = (
        f"hung {counted(len(hung), 'tree')} from the neurite that it starts on instead of the soma, "
        f"with {sum(lengths):.3g} of untraced cable"
    )
    details = {"length": sum(lengths), "max_distance": max(lengths, default=0.0)}
    details_and_places = details | {"places": places(skeleton, np.array(hung, np.int64))}
    return skeleton.reporting(Repair("trees_on_neurites", len(hung), message, details_and_places))


def _branching(skeleton: Skeleton, start: int, host: int, share: float) -> Skeleton:
    """Fork the segment that ends at `host`, and lead from there to `start` at that tree's own radius."""
    above, count = skeleton.parents[host], len(skeleton)
    point, radius, distance = (
        values[above] + share * (values[host] - values[above])
        for values in (skeleton.points, skeleton.radii, skeleton.distance)
    )
    parents = skeleton.parents.copy()
    fork = above if share == 0 else host if share == 1 else count
    if fork == count:
        parents[host] = fork
        skeleton = with_nodes(
            skeleton,
            points=[point],
            radii=[radius],
            parents=[above],
            segment=skeleton.segment[[host]],
            distance=[distance],
        )
        parents = np.append(parents, above)
    # The change of radius stays inside the host.
    way = skeleton.points[start] - point
    step = min(max(radius - skeleton.radii[start], radius / 4), norm(way) / 2)
    parents[start] = len(skeleton) if step > 0 else fork
    if step <= 0:
        return replace(skeleton, parents=parents)
    return with_nodes(
        replace(skeleton, parents=parents),
        points=[point + step * unit(way)],
        radii=skeleton.radii[[start]],
        parents=[fork],
        segment=skeleton.segment[[start]],
        distance=skeleton.distance[[start]],
    )
