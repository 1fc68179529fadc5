"""Respace a skeleton's nodes, and ease its tapers."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, expand, offsets, take
from .sections import cable_in_radii, cable_lengths, parent_radii, share_of_length
from .skeleton import Skeleton
from .tree import max_from_root, max_over_subtree, sum_from_root


def subdivide(skeleton: Skeleton) -> Skeleton:
    """Keep every node, and add more wherever they are over a radius apart."""
    return respace(skeleton, np.ones(len(skeleton), bool), 0.85)


def respace(skeleton: Skeleton, kept: Array, rounding: float) -> Skeleton:
    """Between kept nodes, the number of segments is the length in radii plus `rounding`, rounded down."""
    parents, steps = skeleton.parents, cable_in_radii(skeleton)
    last = np.flatnonzero(kept)
    first = np.r_[0, last[:-1] + 1]
    reached = np.cumsum(steps)
    begin, span = reached[first] - steps[first], np.add.reduceat(steps, first)
    counts = np.maximum(np.floor(span + rounding), 1).astype(np.int64)
    section, rank = expand(counts)
    wanted = begin[section] + span[section] * (rank + 1) / counts[section]
    is_last = rank == counts[section] - 1
    node = np.where(is_last, last[section], np.clip(np.searchsorted(reached, wanted), first[section], last[section]))
    short = np.clip((reached[node] - wanted) / np.maximum(steps[node], 1e-300), 0, 1) * ~is_last
    r0, r1 = parent_radii(skeleton)[node], skeleton.radii[node]
    share = np.where(is_last, 1, share_of_length(1 - short, r0, r1))

    position = np.full(len(skeleton), -1)
    position[last] = offsets(counts)[1:] - 1
    new_parents = np.arange(len(node)) - 1
    new_parents[rank == 0] = np.where(parents[first] < 0, -1, position[parents[first]])
    end = take(skeleton.points, node)
    segment, distance = skeleton.trace_back(node, share)
    return replace(
        skeleton,
        points=end + (1 - share)[:, None] * (take(skeleton.points, parents[node]) - end),
        radii=r0 + share * (r1 - r0),
        parents=new_parents,
        links=position[skeleton.links],
        segment=np.where(is_last, skeleton.segment[node], segment),
        distance=distance,
    )


def limit_taper(skeleton: Skeleton, slope: float) -> Skeleton:
    """Thicken whatever lies beside something much thicker, until no radius falls faster than `slope`."""
    parents = np.where(skeleton.parents == 0, -1, skeleton.parents) if skeleton.soma else skeleton.parents
    fall = slope * sum_from_root(parents, cable_lengths(skeleton))
    radii = max_over_subtree(parents, skeleton.radii - fall) + fall
    return replace(skeleton, radii=np.maximum(max_from_root(parents, radii + fall) - fall, skeleton.radii))
