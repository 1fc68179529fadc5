"""Which sections meet where. Forks too close for a tube between them become one joint."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, components, cross, expand, mask_of, max_by, norm, offsets, sum_by, unit
from ..morphology.model import Repair
from ..morphology.sections import SectionCurves, section_curves
from ..morphology.skeleton import Skeleton
from .star_soma import StarSoma

# In radii of the thicker fork: the shortest tube worth keeping, and the most cable that one joint may swallow.
SHORTEST_TUBE = 1.3
LARGEST_JOINT = 2.6
# In radii: a loop shorter than this has no hole.
SHORTEST_LOOP = 5.0
# A neurite that forks lower than this over the soma, in soma radii plus its own, leaves it as two.
LOWEST_FORK = (0.15, 1.5)
# A section that a builder has found too short for its two ends may pass those bounds by these factors.
CROWDED_JOINT, CROWDED_FORK = 2.5, 1.4
# In soma radii. A soma that was drawn out further would be all cones.
MOST_PULL = 0.6
# A section is held against a soma at this many points.
PROBES = 12
# A joint of more arms than this has too many pairs to compare.
MOST_ARMS = 200


@dataclass(frozen=True, eq=False)
class Joints:
    """`of_arm` names each arm's joint; a tip is a joint with one arm. `somata` has each soma's joint.

    `of_row` names the joint that has swallowed the segment that ends in each row of the sections, or is -1.
    """

    of_arm: Array
    centres: Array
    radii: Array
    closes_loop: Array
    somata: Array
    of_row: Array

    def __len__(self) -> int:
        return len(self.radii)

    @property
    def degrees(self) -> Array:
        return np.bincount(self.of_arm, minlength=len(self))

    @property
    def is_soma(self) -> Array:
        return mask_of(self.somata, len(self))

    @property
    def is_tip(self) -> Array:
        return (self.degrees == 1) & ~self.is_soma

    def arm_pairs(self) -> tuple[Array, Array]:
        """Every ordered pair of arms that share a joint of at most `MOST_ARMS`."""
        order, degrees = np.argsort(self.of_arm, kind="stable"), self.degrees
        one, rank = expand(np.where(degrees > MOST_ARMS, 0, degrees)[self.of_arm])
        other = order[offsets(degrees)[self.of_arm[one]] + rank]
        return one[one != other], other[one != other]


def find_joints(
    skeleton: Skeleton, somata: Sequence[StarSoma], breaks: Array | None = None, crowded: Array | None = None
) -> tuple[SectionCurves, Joints, list[Repair]]:
    """The sections that get a tube, and the joints between them.

    The nodes `breaks` are joints too. The sections whose first rows are in `crowded` are swallowed more readily.
    """
    anchors = np.array([soma.node for soma in somata], np.int64)
    sections = section_curves(skeleton, anchors if breaks is None else np.r_[anchors, breaks])
    nodes, ends, links = _end_nodes(skeleton, sections)
    anchors = np.searchsorted(np.unique(nodes), anchors)
    swallowed, crowded = np.zeros(len(sections), bool), np.isin(sections.ends[:, 0], [] if crowded is None else crowded)

    def joints_now() -> tuple[Array, Joints]:
        """The joints at each section's two ends, and all joints, with what has been swallowed so far."""
        label = components(len(nodes), *np.concatenate([links, ends[swallowed]]).T)
        count, pairs, radii = int(label.max()) + 1, label[ends], skeleton.radii[nodes]
        # The thickest forks of a joint decide where it is; swallowed tips have no say.
        weights = radii**3 * np.where(mask_of(ends[:, 0], len(nodes)), 1, 1e-6)
        centres = sum_by(label, skeleton.points[nodes] * weights[:, None], count) / np.bincount(label, weights)[:, None]
        of_row = np.repeat(np.where(swallowed, pairs[:, 0], -1), np.diff(sections.ends)[:, 0] + 1)
        of_row[sections.ends[:, 0]] = -1
        radii, closes_loop = max_by(label, radii, count), mask_of(label[links], count)
        return pairs, Joints(pairs[~swallowed].ravel(), centres, radii, closes_loop, label[anchors], of_row)

    if somata:
        swallowed |= _inside_somata(sections, joints_now()[1], somata, crowded)
    merged = _too_short(sections, *joints_now(), swallowed, crowded)
    swallowed |= merged
    stubs = _buried_stubs(sections, *joints_now(), swallowed)
    swallowed |= stubs
    pairs, joints = joints_now()
    tight = (pairs[:, 0] == pairs[:, 1]) & (sections.lengths < SHORTEST_LOOP * joints.radii[pairs[:, 0]]) & ~swallowed
    # A joint with nothing but tight loops would vanish, so one of them is cut open to a tip instead.
    only_loops = joints.degrees == 2 * np.bincount(pairs[tight, 0], minlength=len(joints))
    opened = np.flatnonzero(tight & only_loops[pairs[:, 0]] & ~joints.is_soma[pairs[:, 0]])
    opened = opened[np.unique(pairs[opened, 0], return_index=True)[1]]
    nodes, ends[opened, 1] = np.concatenate([nodes, nodes[ends[opened, 1]]]), len(nodes) + np.arange(len(opened))
    swallowed |= tight
    swallowed[opened] = False
    pairs, joints = joints_now()
    filled = len(links) + int(swallowed.sum()) - len(nodes) + len(joints) + len(opened)
    repairs = [
        Repair(
            "forks_merged", int(merged.sum()), f"merged {merged.sum():,} forks with a neighbour too close for a tube"
        ),
        Repair("stubs_hidden", int(stubs.sum()), f"left out {stubs.sum():,} stubs that end inside their own fork"),
        Repair("loops_filled", filled, f"filled {filled:,} loops too tight for their width"),
    ]
    return replace(sections, ends=sections.ends[~swallowed]), joints, repairs


def pull_heights(skeleton: Skeleton, sections: SectionCurves, soma: StarSoma, arms: Array, pull: float) -> Array:
    """How far each of a soma's arms draws it out: to its first traced sample, but at most `pull` of its radii."""
    second = sections.ends.ravel()[arms] + 1 - 2 * (arms % 2)
    heights = soma.height(skeleton.traced.points[skeleton.segment[sections.node[second]]])
    return np.clip(heights, 0, np.minimum(pull * sections.radii[second], MOST_PULL * soma.radius))


def while_straight(sections: SectionCurves, joints: Joints, least: Array, most: Array, tolerance: float) -> Array:
    """How far along each arm, from `least` to `most`, a straight line from its joint's centre can stand for it.

    Beyond that the cable is more than `tolerance` radii off the line, at a point that is outside the joint's ball.
    """
    arms, centres = np.arange(len(most)), joints.centres[joints.of_arm]
    reached, straight = least, np.ones(len(most), bool)
    for distance in np.linspace(least, most, PROBES):
        chord = unit(sections.along(arms, distance)[0] - centres)
        for share in (0.5, 0.75):
            points, radii = sections.along(arms, share * distance)
            hidden = norm(points - centres) + radii < joints.radii[joints.of_arm]
            straight &= hidden | (norm(cross(points - centres, chord)) < tolerance * radii)
        reached = np.where(straight, distance, reached)
    return reached


def _end_nodes(skeleton: Skeleton, sections: SectionCurves) -> tuple[Array, Array, Array]:
    """The nodes at which sections end, and the sections' ends and the links as rows of those."""
    ends = sections.node[sections.ends]
    nodes = np.union1d(ends, [0])
    ends = np.searchsorted(nodes, ends)
    # A lone node counts twice, as a tip at each end of its section.
    lone = np.flatnonzero(ends[:, 0] == ends[:, 1])
    ends[lone, 1] = len(nodes) + np.arange(len(lone))
    return np.concatenate([nodes, nodes[ends[lone, 0]]]), ends, np.searchsorted(nodes, skeleton.links)


def _inside_somata(sections: SectionCurves, joints: Joints, somata: Sequence[StarSoma], crowded: Array) -> Array:
    """Sections that start in a soma and fork or end before they are clear of it."""
    inside, taken = np.zeros(len(sections), bool), joints.is_soma
    is_tip = joints.is_tip
    for soma, joint in zip(somata, joints.somata, strict=True):
        reached = np.array([joint])
        while len(arms := np.flatnonzero(np.isin(joints.of_arm, reached))):
            arms = arms[~taken[joints.of_arm[arms ^ 1]]]
            section, far = arms // 2, joints.of_arm[arms ^ 1]
            distances = np.outer(sections.lengths[section], np.linspace(0, 1, PROBES))
            points, radii = sections.at(sections.arc_of(arms[:, None], distances))
            heights = soma.height(points.reshape(-1, 3)).reshape(radii.shape)
            lowest = LOWEST_FORK[0] * soma.radius + LOWEST_FORK[1] * radii
            lowest *= np.where(crowded[section], CROWDED_FORK, 1)[:, None]
            low = (heights < np.where(is_tip[far, None], -0.5 * radii, lowest)).all(axis=1)
            reached = far[low]
            inside[section[low]] = taken[reached] = True
    return inside


def _too_short(sections: SectionCurves, pairs: Array, joints: Joints, swallowed: Array, crowded: Array) -> Array:
    """Sections between forks to swallow, shortest first, as long as their joint stays small."""
    lengths, radii = sections.lengths, joints.radii[pairs].max(axis=1)
    inner = ~swallowed & ~(joints.is_tip | joints.is_soma)[pairs].any(axis=1)
    short = np.flatnonzero(inner & (crowded | (lengths < SHORTEST_TUBE * radii)))
    largest = LARGEST_JOINT * np.where(crowded, CROWDED_JOINT, 1)
    merged = np.zeros(len(sections), bool)
    members = {joint: [joint] for joint in pairs[short].ravel().tolist()}
    for section in short[np.argsort(lengths[short] / radii[short], kind="stable")]:
        one, other = (members[joint] for joint in pairs[section])
        if one is other:
            continue
        both = one + other
        centres, sizes = joints.centres[both], joints.radii[both]
        # A thin fork far from a thick one would be lost in their joint, however small that is for the thick one.
        heights = (norm(centres - centres[sizes.argmax()]) - sizes.max()) / sizes
        span = max(norm(np.ptp(centres, axis=0)) / sizes.max(), heights.max() + 1)
        if span < largest[section] or lengths[section] < 0.05 * radii[section]:
            merged[section] = True
            members.update(dict.fromkeys(both, both))
    return merged


def _buried_stubs(sections: SectionCurves, pairs: Array, joints: Joints, swallowed: Array) -> Array:
    """Terminal sections that barely leave their fork's ball. Each joint keeps at least its longest section."""
    is_tip = joints.is_tip[pairs]
    fork = np.where(is_tip[:, 0], pairs[:, 1], pairs[:, 0])
    reach = sections.lengths + 0.5 * joints.radii[pairs.sum(axis=1) - fork]
    # In a merged joint, the ball that hides a stub is its own fork's, or else the one at the centre.
    start = np.where(is_tip[:, 0], sections.ends[:, 1], sections.ends[:, 0])
    depth = np.maximum(sections.radii[start], joints.radii[fork] - norm(sections.points[start] - joints.centres[fork]))
    buried = ~swallowed & (is_tip.sum(axis=1) == 1) & ~joints.is_soma[fork] & (reach < depth)
    left = joints.degrees - np.bincount(fork[buried], minlength=len(joints))
    for joint in np.unique(fork[buried & (left[fork] == 0)]):
        buried[np.where(buried & (fork == joint), reach, -1).argmax()] = False
    return buried
