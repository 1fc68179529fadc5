"""A skeleton's unbranched sections, and distances along it."""

import numpy as np

from ..arrays import Array, components
from .skeleton import Skeleton
from .tree import child_counts


def section_ends(skeleton: Skeleton) -> Array:
    """Roots, forks, tips, linked nodes, and the neurites' first nodes on the soma."""
    ends = (child_counts(skeleton.parents) != 1) | (skeleton.parents < 0)
    ends[skeleton.links] = True
    if skeleton.soma:
        ends |= skeleton.parents == 0
    return ends


def widened(skeleton: Skeleton, marked: Array, steps: int) -> Array:
    """The marked nodes and those within some steps of them, not counting steps through the soma."""
    marked, child = marked.copy(), np.flatnonzero(skeleton.parents >= (1 if skeleton.soma else 0))
    for _ in range(steps):
        near = child[marked[child] | marked[skeleton.parents[child]]]
        marked[near] = marked[skeleton.parents[near]] = True
    return marked


def stretches(skeleton: Skeleton, marked: Array) -> Array:
    """A label for each connected stretch of marked nodes. Every other node has one of its own."""
    child = np.flatnonzero(marked & (skeleton.parents >= 0) & marked[skeleton.parents])
    return components(len(skeleton), child, skeleton.parents[child])


def cable_lengths(skeleton: Skeleton) -> Array:
    """Segment lengths, with nothing counted inside the soma."""
    return skeleton.lengths * (skeleton.parents != 0) if skeleton.soma else skeleton.lengths


def parent_radii(skeleton: Skeleton) -> Array:
    """The radius at which each node's segment starts: its own at a root or on the soma."""
    return np.where(skeleton.parents < (1 if skeleton.soma else 0), skeleton.radii, skeleton.radii[skeleton.parents])


def length_in_radii(length: Array, r0: Array, r1: Array) -> Array:
    """The integral of ds / r along a cone."""
    growth = np.log(r1 / r0)
    flat = np.abs(growth) < 1e-9
    return length / r0 * np.where(flat, 1, growth / np.where(flat, 1, np.expm1(growth)))


def share_of_length(share_in_radii: Array, r0: Array, r1: Array) -> Array:
    """How far along a cone a share of its length in radii is reached."""
    growth = np.log(r1 / r0)
    flat = np.abs(growth) < 1e-9
    return np.where(flat, share_in_radii, np.expm1(growth * share_in_radii) / np.where(flat, 1, np.expm1(growth)))


def cable_in_radii(skeleton: Skeleton) -> Array:
    return length_in_radii(cable_lengths(skeleton), parent_radii(skeleton), skeleton.radii)
