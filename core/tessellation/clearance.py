"""Keep sections out of the ball of a fork, where they would fold the surface back on itself."""

import numpy as np

from ..arrays import norm
from ..morphology.tree import nearest_marked, sum_from_root
from .cable import Cable

# The nearest that a section comes to a fork, in the fork's radii.
CLEARANCE = 1.2


def clear_forks(cable: Cable) -> tuple[Cable, int]:
    """The cable without the sections that forks hide, and how many those were."""
    cable, after = _clear(cable, downstream=True)
    cable, before = _clear(cable, downstream=False)
    return cable, after + before


def _clear(cable: Cable, downstream: bool) -> tuple[Cable, int]:
    """Drop the hidden nodes on one side of every fork.

    Before a long segment the last one slides out instead, so that a thin twig on a thick trunk stays thin.
    """
    plain, following = cable.plain, cable.following
    inward, outward = (cable.parents, following) if downstream else (following, cable.parents)
    inward, outward = np.where(plain, inward, -1), np.where(plain, outward, np.arange(len(cable)))
    fork = cable.onto[nearest_marked(inward, ~plain)]
    room = CLEARANCE * cable.radii[fork] * (cable.degrees[fork] > 2)
    distance = sum_from_root(inward, plain * norm(cable.points - cable.points[inward]))
    # A loop keeps its last two nodes: with fewer than three in all, its tubes would share edges.
    closes = cable.onto != np.arange(len(cable))
    hidden = plain & (distance < room) & ~(closes[following] | closes[following[following]])
    step = cable.points[outward] - cable.points
    sliding = np.flatnonzero(hidden & (distance + norm(step) > 2 * room))
    beyond, share = outward[sliding], (room - distance)[sliding] / norm(step[sliding])

    points, radii, source, shares = (values.copy() for values in (cable.points, cable.radii, cable.source, cable.share))
    points[sliding] += share[:, None] * step[sliding]
    radii[sliding] += share * (cable.radii[beyond] - cable.radii[sliding])
    source[sliding] = cable.source[beyond if downstream else sliding]
    here, there = (cable.share_on(rows, source[sliding]) for rows in (sliding, beyond))
    shares[sliding] = here + share * (there - here)

    count = int(hidden.sum())
    hidden[sliding] = False
    parents = np.where(hidden | (cable.parents < 0), -1, nearest_marked(cable.parents, ~hidden)[cable.parents])
    return Cable(points, radii, parents, cable.onto, source, shares), count
