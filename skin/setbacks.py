"""How far from its joint each arm's first frame stands.

The Skin modifier wraps a fork in the convex hull of the square frames around it. That works only if every frame is
a face of the hull, so the narrower the fork, the further back its frames must stand.
"""

import numpy as np

from ..core.arrays import Array, cross, dot, norm, unit
from ..core.morphology.sections import SectionCurves
from ..core.morphology.skeleton import Skeleton
from ..core.scaffold.joints import Joints, pull_heights, while_straight
from ..core.scaffold.star_soma import StarSoma

# In radii: a frame's corners, and its sides, from its centre.
CORNER, SIDE = 1.5, 1.05
# In radii: where a frame starts, how far back it may go, and how far past a tip the cap stands.
NEAREST, FURTHEST, CAP = 0.9, 6.0, 1.05
# In radii: a hull may always reach this far, and further while it cuts no more than this off an arm's bend.
ALWAYS, CUT_CORNER = 1.3, 0.5
# In radii: how far a short twig may grow to come out of its fork, and about how far ahead its second frame stands.
LEAST_TWIG, NEXT_FRAME = 1.5, 1.5
# In radii: how far behind a frame's plane the others stay, or the modifier's hull would take them as coplanar.
MARGIN = 0.1
# The cosine between two arms above which they run side by side, and their tubes can touch beyond the hull.
SIDE_BY_SIDE = 0.1
# Between a section's two first frames stays this many radii of tube, or a quarter of the room if that is less.
LEAST_TUBE = 0.7
# In soma radii: the gap under the lowest frame, and the longest bridge from a pulled face to its frame.
LEAST_GAP, LONGEST_BRIDGE = 0.1, 0.7
# Frames back away from each other, each move turning them a little. Narrow forks have settled after this many.
ROUNDS = 14
# The hull of more frames than this is a ball as wide as the furthest. They stand closer, and are sewn instead.
MOST_WRAPPED = 4


def find_setbacks(
    skeleton: Skeleton, sections: SectionCurves, joints: Joints, somata: list[StarSoma], pull: float
) -> tuple[Array, Array]:
    """Each arm's setback, negative at a tip, and the joints whose frames cannot all be faces of a hull."""
    arms = np.arange(2 * len(sections))
    lengths, own = sections.lengths[arms // 2], sections.radii[sections.ends.ravel()]
    radii, is_tip = joints.radii[joints.of_arm], joints.is_tip[joints.of_arm]
    setbacks, floors = np.where(is_tip, -CAP * own, NEAREST * own), np.zeros(len(arms))
    # A terminal section grows a little if it must, to come out of a thick fork.
    limits = np.minimum(FURTHEST * radii, np.where(is_tip[arms ^ 1], np.maximum(lengths, LEAST_TWIG * radii), lengths))
    limits = while_straight(sections, joints, np.minimum(ALWAYS * radii, limits), limits, CUT_CORNER)
    at_soma = joints.is_soma[joints.of_arm]
    for soma, joint in zip(somata, joints.somata, strict=True):
        stems = np.flatnonzero(joints.of_arm == joint)
        for arm, height in zip(stems, pull_heights(skeleton, sections, soma, stems, pull), strict=True):
            floors[arm], setbacks[arm] = _over_soma(sections, soma, arm, height, is_tip[arm ^ 1])
    limits[at_soma] = setbacks[at_soma] + FURTHEST * own[at_soma]
    one, other = joints.arm_pairs()
    sewn = joints.degrees[joints.of_arm] > MOST_WRAPPED
    for _ in range(ROUNDS):
        fitted = _fitted(setbacks, floors, lengths, own, is_tip)
        points, widths, axes = _frames(sections, joints, fitted)
        behind = _overhang(points, widths, axes, one, other, CORNER) + MARGIN * widths[one]
        cosine = dot(axes[one], axes[other])
        aside = norm(cross(points[one] - points[other], axes[other]))
        touching = np.where(cosine > SIDE_BY_SIDE, SIDE * (widths[other] + cosine * widths[one]) - aside, 0)
        crowded = CORNER * (widths[one] + widths[other]) - norm(points[one] - points[other])
        shortfall = np.zeros(len(arms))
        at_fork = np.where(sewn[one], touching, np.maximum(behind, touching))
        np.maximum.at(shortfall, one, np.where(at_soma[one], crowded, at_fork))
        setbacks = np.where(is_tip, setbacks, np.minimum(np.maximum(setbacks, fitted + shortfall), limits))
    setbacks = _fitted(setbacks, floors, lengths, own, is_tip)
    concave = np.zeros(len(joints), bool)
    concave[joints.of_arm[one[_overhang(*_frames(sections, joints, setbacks), one, other, SIDE) > 0]]] = True
    return setbacks, concave | (joints.degrees > MOST_WRAPPED)


def _frames(sections: SectionCurves, joints: Joints, setbacks: Array) -> tuple[Array, Array, Array]:
    """Each arm's first frame: its centre, radius and axis, which the modifier sets halfway between its two edges."""
    arms = np.arange(len(setbacks))
    points, radii = sections.along(arms, setbacks)
    ahead = sections.along(arms, setbacks + NEXT_FRAME * radii)[0]
    return points, radii, unit(unit(points - joints.centres[joints.of_arm]) + unit(ahead - points))


def _overhang(points: Array, radii: Array, axes: Array, one: Array, other: Array, size: float) -> Array:
    """How far the other frame sticks out through this one's plane."""
    return dot(points[other] - points[one], axes[one]) + size * radii[other] * norm(cross(axes[one], axes[other]))


def _fitted(setbacks: Array, floors: Array, lengths: Array, radii: Array, is_tip: Array) -> Array:
    """Setbacks that leave a stretch of tube between each section's two ends.

    The shares of its length, all close to 0 or 1, only keep the two frames of a very short section in their order.
    """
    opposite = np.arange(len(setbacks)) ^ 1
    floors = np.minimum(floors, 0.9 * lengths)
    thinner = np.minimum(radii, radii[opposite])
    room = np.maximum(lengths - floors - floors[opposite], 0.05 * lengths)
    room -= np.minimum(room / 4, LEAST_TUBE * thinner)
    wanted = np.maximum(setbacks - floors, 1e-3 * radii)
    shared = np.minimum(floors + wanted * np.minimum(room / (wanted + wanted[opposite]), 1), 0.98 * lengths)
    shared *= np.minimum(0.99 * lengths / np.maximum(shared + shared[opposite], 1e-300), 1)
    at_tip = np.minimum(setbacks, lengths - setbacks[opposite] - radii)
    return np.where(is_tip, at_tip, np.where(is_tip[opposite], setbacks, shared))


def _over_soma(
    sections: SectionCurves, body: StarSoma, arm: int, pull: float, is_terminal: bool
) -> tuple[float, float]:
    """The distances along an arm at which it is just out of the soma, and at which the soma's pull should end."""
    length, last = sections.lengths[arm // 2], sections.ends.ravel()[arm ^ 1]
    reach = length + is_terminal * sections.radii[last]
    distances = np.linspace(0, min(reach, 2 * body.extent + 4 * body.radius), 200)
    points, radii = sections.along(np.full(len(distances), arm), distances)
    heights = body.height(points)
    lowest, best = (
        float(distances[np.minimum(heights - wanted, 0).argmax()])
        for wanted in (
            LEAST_GAP * body.radius + radii,
            pull + np.minimum(NEXT_FRAME * radii, LONGEST_BRIDGE * body.radius),
        )
    )
    return min(lowest, best), best
