"""Where each tube starts: far enough along its arm to be clear of the joint, and of the other arms.

All is measured from the joint's centre, in coordinates in which its ball, or its soma's ellipsoid, is the unit sphere.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, dot, max_by, norm, take, unit
from ..morphology.sections import SectionCurves
from ..morphology.skeleton import Skeleton
from ..scaffold.joints import MOST_ARMS, Joints, pull_heights, while_straight
from ..scaffold.sphere import jitter, spread
from ..scaffold.star_soma import StarSoma

# In the arm's radii: how far a port stands beyond the ball or a crotch if it can, and at least.
CLEARANCE, LEAST_CLEARANCE = 1.0, 0.4
# The same above a soma, where the stem flares.
STEM_CLEARANCE = 1.6
# Arms count as this much thicker when they are parted, which leaves a gap for the crotch.
PADDING = 1.12
# In radii of the joint: arms that have not parted by here run side by side, and are bent apart instead.
FURTHEST = 12.0
# In its own radii: how far an arm may bend away from the straight cone that stands for it.
CUT_CORNER = 1.5
# In its own radii: how far an arm is bent. Where that does not part it, a crossing is better than lost cable.
FURTHEST_SHIFT = 3.0
# In radii: the tube that stays between a section's two ports, or between a port and a tip.
LEAST_TUBE = 0.25
# In radii, and as a cosine: over this length from its port, a tube leads at least so straight away from the joint.
LOOK_AHEAD, STEEPEST_EXIT = 2.0, 0.35
# In radians: how far the arms of an overcrowded joint are scattered.
SCATTER = 0.05
# A port advances by at most this share of its distance a round, since a curved arm may part sooner than it aims to.
STRIDE, ROUNDS = 0.4, 12


@dataclass(frozen=True, eq=False)
class Balls:
    """Each joint's own coordinates: from its centre, in units of its size or along the axes of its soma."""

    joints: Joints
    somata: Sequence[StarSoma]
    centres: Array
    sizes: Array

    def local(self, joint: Array, vectors: Array) -> Array:
        local = vectors / self.sizes.take(joint)[:, None]
        for soma, rows in self._on_somata(joint):
            local[rows] = take(vectors, rows) @ np.linalg.inv(soma.axes)
        return local

    def in_space(self, joint: Array, points: Array) -> Array:
        offsets = points * self.sizes.take(joint)[:, None]
        for soma, rows in self._on_somata(joint):
            offsets[rows] = take(points, rows) @ soma.axes
        offsets += take(self.centres, joint)
        return offsets

    def _on_somata(self, joint: Array) -> list[tuple[StarSoma, Array]]:
        return [(soma, np.flatnonzero(joint == own)) for soma, own in zip(self.somata, self.joints.somata, strict=True)]

    def reach(self, joint: Array, directions: Array) -> Array:
        """How far the ball or the soma goes in each direction."""
        reach = np.ones(len(joint))
        for soma, rows in self._on_somata(joint):
            reach[rows] = soma.reach(take(directions, rows))
        return reach


@dataclass(frozen=True, eq=False)
class Ports:
    """For each arm: the distance along it to its first ring, that ring's `shift` off the cable, and its soma's `pull`.

    `cramped` arms had to stop short of where they are clear.
    """

    setbacks: Array
    shifts: Array
    pulls: Array
    cramped: Array


def balls_of(joints: Joints, somata: Sequence[StarSoma]) -> Balls:
    centres, sizes = joints.centres.copy(), joints.radii.copy()
    for soma, joint in zip(somata, joints.somata, strict=True):
        centres[joint], sizes[joint] = soma.centre, soma.radius
    return Balls(joints, somata, centres, sizes)


def find_ports(skeleton: Skeleton, sections: SectionCurves, balls: Balls, most_pull: float) -> Ports:
    joints = balls.joints
    joint, arms = joints.of_arm, np.arange(len(joints.of_arm))
    lengths, sizes, is_tip = sections.lengths[arms // 2], balls.sizes[joint], joints.is_tip[joint]
    on_soma, (one, other) = joints.is_soma[joint], joints.arm_pairs()
    own = sections.radii[sections.ends.ravel()]
    room = lengths - np.minimum(LEAST_TUBE * np.minimum(own, own[arms ^ 1]), lengths / 4)
    pulls = np.zeros(len(arms))
    for soma, hub in zip(balls.somata, joints.somata, strict=True):
        pulls[joint == hub] = pull_heights(skeleton, sections, soma, arms[joint == hub], most_pull) / soma.radius

    def needs(setbacks: Array) -> tuple[Array, Array, Array, Array, Array]:
        """Each port, its radius, its pull, and how far out it must be to clear the ball, and the other arms."""
        points, radii = sections.at(sections.arc_of(arms, setbacks))
        ports, widths = balls.local(joint, points - take(balls.centres, joint)), radii / sizes
        directions = unit(ports)
        ball = np.sqrt(np.maximum(balls.reach(joint, directions) ** 2 - widths**2, 0))
        pull = pulls * np.maximum(1 - widths**2, 0)
        return ports, widths, pull, ball, _crotches(directions, PADDING * widths, one, other)

    setbacks = np.where(is_tip, 0, np.minimum(LEAST_CLEARANCE * own, room))
    limits = np.where(is_tip, 0, np.minimum(room, FURTHEST * np.maximum(sizes, own)))
    limits = np.where(
        on_soma, limits, while_straight(sections, joints, np.minimum(sizes + own, limits), limits, CUT_CORNER)
    )
    for _ in range(ROUNDS):
        ports, widths, pull, ball, crotch = needs(setbacks)
        distances = norm(ports)
        wanted = np.maximum(ball + pull + np.where(on_soma, STEM_CLEARANCE, CLEARANCE) * widths, crotch + widths / 2)
        # A tube that turned back at its port would run into the hub, so the port moves on round the bend.
        ahead = sections.at(sections.arc_of(arms, setbacks + LOOK_AHEAD * widths * sizes))[0]
        onward = balls.local(joint, ahead - take(balls.centres, joint)) - ports
        turning = dot(onward, unit(ports)) < STEEPEST_EXIT * norm(onward)
        wanted = np.maximum(wanted, turning * (distances + widths / 2))
        stride = np.maximum(STRIDE * distances, ball + widths - distances)
        steps = np.minimum(np.clip(wanted - distances, 0, stride) * sizes, limits - setbacks)
        setbacks = setbacks + steps
        if (steps < 0.03 * widths * sizes).all():
            break

    # Where a section is too short for both of its ports, each first gives up what it can spare.
    spare = np.clip((norm(ports) - np.maximum(ball, crotch) - LEAST_CLEARANCE * widths) * sizes, 0, setbacks)
    excess = np.maximum(setbacks + setbacks[arms ^ 1] - room, 0)
    setbacks -= spare * np.minimum(excess / np.maximum(spare + spare[arms ^ 1], 1e-300), 1)
    setbacks *= np.minimum(room / np.maximum(setbacks + setbacks[arms ^ 1], 1e-300), 1)

    ports, widths, pull, ball, crotch = needs(setbacks)
    distances = np.maximum(norm(ports), ball + LEAST_CLEARANCE * widths)
    cramped = ~is_tip & (norm(ports) < np.maximum(ball, crotch) + LEAST_CLEARANCE / 2 * widths)
    directions = unit(ports)
    directions[~directions.any(axis=1)] = 1, 0, 0
    # Too many arms to part in pairs still need a direction each.
    directions = unit(directions + jitter(len(arms), SCATTER) * (joints.degrees > MOST_ARMS)[joint, None])
    caps = np.arctan(PADDING * widths / distances)
    directions = spread(directions, one, other, caps[one] + caps[other], 1 / (1 + (caps[one] / caps[other]) ** 2))
    shifts = balls.in_space(joint, distances[:, None] * directions) - balls.in_space(joint, ports)
    shifts *= np.minimum(FURTHEST_SHIFT * widths * sizes / np.maximum(norm(shifts), 1e-300), 1)[:, None]
    pull = np.clip(distances - ball - CLEARANCE * widths, 0, pull)
    return Ports(setbacks, shifts * ~is_tip[:, None], pull, cramped)


def _crotches(directions: Array, widths: Array, one: Array, other: Array) -> Array:
    """How far along each straight arm the last of the others parts from it."""
    cosines = dot(take(directions, one), take(directions, other))
    # Past a right angle, a thick arm ends in the ball before it meets a thin one.
    meeting = (widths[other] + widths[one] * cosines) * (widths[one] + widths[other] * cosines > 0)
    return max_by(one, meeting / np.sqrt(np.maximum(1 - cosines**2, 1e-6)) * (cosines > -0.9), len(directions), 0)
