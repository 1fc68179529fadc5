"""Carry moves of a skeleton's nodes over to the samples that it was made from."""

import numpy as np

from ..arrays import Array
from ..morphology.model import Morphology
from ..morphology.skeleton import Skeleton


def sample_moves(tracing: Morphology, skeleton: Skeleton, moves: Array) -> Array:
    """How far each sample moves. One that lies between two nodes follows both, by its distance along the cable."""
    traced, moved = skeleton.traced, moves.any(axis=1)
    of_traced = np.zeros((len(traced), 3))
    for node in np.flatnonzero((skeleton.parents >= 0) & (moved | moved[skeleton.parents])):
        parent, row = skeleton.parents[node], skeleton.segment[node]
        start, stop = skeleton.distance[parent], skeleton.distance[node]
        while row >= 0 and skeleton.traced_distance[row] > start:
            share = min((skeleton.traced_distance[row] - start) / max(stop - start, 1e-300), 1)
            of_traced[row] = share * moves[node] + (1 - share) * moves[parent]
            row = traced.parents[row]
    of_traced[skeleton.segment[moved]] = moves[moved]
    _, ours, theirs = np.intersect1d(tracing.ids, traced.ids, return_indices=True)
    found = np.zeros((len(tracing), 3))
    found[ours] = of_traced[theirs]
    return found
