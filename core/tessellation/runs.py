"""The skeleton as runs of rings, each from the port at one joint to the port at another, or to a tip."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, cross, dot, expand, mask_of, min_by, norm, offsets, take, unit
from ..frames import rotation_minimising_normals
from ..morphology.model import Repair
from ..morphology.sections import SectionCurves
from ..morphology.skeleton import Skeleton
from ..scaffold.joints import find_joints
from ..scaffold.outline import outline_radii
from ..scaffold.star_soma import star_somata
from ..words import counted
from .bends import ring_normals, sharp_bends, thinned
from .patterns import ring_weights
from .ports import LEAST_TUBE, Balls, Ports, balls_of, find_ports

# Merging joints moves their ports, which can cramp their neighbours in turn.
MERGING_ROUNDS = 3
# A port that stands off the cable takes the rings along for this many times as far, and this many radii more.
SHIFT_FADES = 4.0, 2.0
# In radii: a smaller shift than this is not worth reporting.
NOTABLE_SHIFT = 0.25
# Two ports may cover this share of the angle between them. Narrowing brings them there, which takes a few rounds.
FULLEST, NARROWING_ROUNDS = 0.97, 3
# Shares of a port's radius: the least that it keeps, and the least that is not worth reporting.
NARROWEST, NOTABLE_NARROWING = 0.6, 0.9


@dataclass(frozen=True, eq=False)
class RingRuns:
    """One row a ring. Each but the last of a run has a tube to the next, and `ends[arm]` is an arm's first ring.

    A ring's two `spokes` are a quarter turn apart, anticlockwise about its normal. `arc` places it on the `sections`.
    """

    sections: SectionCurves
    points: Array
    radii: Array
    normals: Array
    spokes: Array
    arc: Array
    ends: Array


def lay_runs(skeleton: Skeleton, pull: float) -> tuple[RingRuns, Balls, Ports, list[Repair]]:
    somata, (sharp, jitter) = star_somata(skeleton), sharp_bends(skeleton)
    crowded = np.empty(0, np.int64)
    for _ in range(MERGING_ROUNDS):
        sections, joints, repairs = find_joints(skeleton, somata, sharp, crowded)
        balls = balls_of(joints, somata)
        ports = find_ports(skeleton, sections, balls, pull)
        inner = ~joints.is_tip[joints.of_arm].reshape(-1, 2).any(axis=1)
        more = np.setdiff1d(sections.ends[inner & ports.cramped.reshape(-1, 2).any(axis=1), 0], crowded)
        if not len(more):
            break
        crowded = np.r_[crowded, more]

    section, arc, hidden = _stations(sections, ports.setbacks, jitter)
    ends = _ends(section)
    points, radii = sections.at(arc)
    inner = np.delete(np.arange(len(arc)), ends)
    radii[inner] = outline_radii(sections, arc[inner])
    for end in (0, 1):
        arm = 2 * section + end
        reach = SHIFT_FADES[0] * norm(ports.shifts) + SHIFT_FADES[1] * radii[ends]
        # The far port stays where it is, but a tip goes along.
        length = np.maximum(np.repeat(np.diff(arc[ends])[::2], 2), 1e-300)
        reach = np.where(joints.is_tip[joints.of_arm[np.arange(len(ends)) ^ 1]], reach, np.minimum(reach, length))
        points += take(ports.shifts, arm) * np.maximum(1 - np.abs(arc - arc[ends[arm]]) / reach[arm], 0)[:, None]
    leads, is_tip = np.zeros_like(points), joints.is_tip[joints.of_arm]
    outward = unit(points[ends] - balls.centres[joints.of_arm]) * ~is_tip[:, None]
    leads[ends] = outward * np.tile([1, -1], len(sections))[:, None]
    is_last = mask_of(ends[1::2], len(arc))
    kept = thinned(points, radii, is_last, leads)
    points, radii, is_last, leads, section = (values[kept] for values in (points, radii, is_last, leads, section))
    ends = _ends(section)
    _lengthen_stubs(points, radii, ends, is_tip, outward)
    normals = ring_normals(points, radii, is_last, leads)
    first = _untwisted(points, normals, is_last, ends[2 * section])
    spokes = radii[:, None, None] * np.stack([first, cross(normals, first)], axis=1)

    passed = int(jitter.sum()) + len(arc) - len(kept)
    shifts = norm(ports.shifts) / radii[ends]
    bent, furthest = int((shifts > NOTABLE_SHIFT).sum()), float(shifts.max(initial=0))
    repairs += [
        Repair("samples_in_forks", hidden, f"a fork or a sharp bend hides the rings of {counted(hidden, 'sample')}"),
        Repair("samples_merged", passed, f"passed over {counted(passed, 'sample')} whose rings would cut the next"),
        Repair(
            "forks_opened",
            bent,
            f"bent {counted(bent, 'branch', 'branches')} clear of a fork or soma, by at most {furthest:.2g} radii",
            {"max_distance": float(norm(ports.shifts).max(initial=0)), "max_radii": furthest},
        ),
    ]
    runs = RingRuns(sections, points, radii, normals, spokes, arc[kept], ends)
    narrowing = _narrowing(runs, balls)
    radii[ends] *= narrowing
    spokes[ends] *= narrowing[:, None, None]
    necks, least = int((narrowing < NOTABLE_NARROWING).sum()), float(narrowing.min(initial=1))
    message = f"narrowed {counted(necks, 'branch', 'branches')} at a crowded fork, by at most {1 - least:.0%}"
    repairs.append(Repair("branches_narrowed", necks, message))
    return runs, balls, ports, [repair for repair in repairs if repair.count]


def port_frames(runs: RingRuns, balls: Balls) -> Array:
    """Each arm's first ring in its joint's coordinates: two spokes, anticlockwise from outside, and its centre."""
    joint, rings = balls.joints.of_arm, runs.ends
    # A run's last ring faces its joint, so its second spoke is reversed.
    first, second = runs.spokes[rings, 0], runs.spokes[rings, 1] * np.tile([1, -1], len(rings) // 2)[:, None]
    return np.stack(
        [balls.local(joint, part) for part in (first, second, runs.points[rings] - balls.centres[joint])], 1
    )


def cap_radii(frames: Array) -> Array:
    """The angular radius of each port, as seen from its joint's centre."""
    rims = unit(ring_weights(4)[:, [1, 2, 0]] @ frames)
    return np.arccos(np.clip(dot(rims, unit(frames[:, None, 2])).min(axis=1), -1, 1))


def _narrowing(runs: RingRuns, balls: Balls) -> Array:
    """The share of its radius that each port can keep. One that leans covers more of the view than was planned for."""
    frames, (one, other) = port_frames(runs, balls), balls.joints.arm_pairs()
    axes, kept = unit(frames[:, 2]), np.ones(len(frames))
    apart = np.arccos(np.clip(dot(take(axes, one), take(axes, other)), -1, 1))
    for _ in range(NARROWING_ROUNDS):
        caps = cap_radii(frames * np.column_stack([kept, kept, np.ones(len(kept))])[..., None])
        share = min_by(one, FULLEST * apart / (caps[one] + caps[other]), len(kept), 1)
        if (share == 1).all():
            break
        kept = np.maximum(kept * share, NARROWEST)
    return kept


def _stations(sections: SectionCurves, setbacks: Array, jitter: Array) -> tuple[Array, Array, int]:
    """The section and arc of each ring: the two ports, and the samples between them. Also counts those outside."""
    bounds = sections.arc_of(np.arange(len(setbacks)), setbacks).reshape(-1, 2)
    section, rank = expand(np.diff(sections.ends)[:, 0] + 1)
    row = sections.ends[section, 0] + rank
    arc, is_end = sections.arc[row], (row[:, None] == sections.ends[section]).any(axis=1)
    sample = ~is_end & ~jitter[sections.node[row]]
    between = (arc > bounds[section, 0]) & (arc < bounds[section, 1])
    kept = is_end | (sample & between)
    return section[kept], np.clip(arc, *bounds[section].T)[kept], int((sample & ~between).sum())


def _ends(section: Array) -> Array:
    starts = offsets(np.bincount(section))
    return np.column_stack([starts[:-1], starts[1:] - 1]).ravel()


def _lengthen_stubs(points: Array, radii: Array, ends: Array, is_tip: Array, outward: Array) -> None:
    """Give a very short twig, or a lone sample, a little tube that leads away from its joint."""
    arms = np.flatnonzero(is_tip & (np.abs(ends - ends[np.arange(len(ends)) ^ 1]) == 1))
    tip, port = ends[arms], ends[arms ^ 1]
    spans, lone = points[tip] - points[port], is_tip[arms ^ 1]
    away = np.where(lone[:, None], unit(spans), outward[arms ^ 1])
    away[lone & ~spans.any(axis=1)] = np.outer(arms % 2 - 0.5, [0, 0, 2])[lone & ~spans.any(axis=1)]
    lacking = np.maximum(LEAST_TUBE * radii[tip] - (spans * away).sum(axis=1), 0)
    points[tip] += (lacking * np.where(lone, 0.5, 1))[:, None] * away


def _untwisted(points: Array, normals: Array, is_last: Array, first_of_run: Array) -> Array:
    """A unit vector in each ring, carried along its run by the least rotation: to the tube's chord, then onward."""
    chords = unit(np.roll(points, -1, axis=0) - points)
    chords = np.where((is_last | ~chords.any(axis=1))[:, None], normals, chords)
    axes = np.stack([normals, chords], axis=1).reshape(-1, 3)
    return rotation_minimising_normals(axes, 0, np.repeat(2 * first_of_run, 2))[::2]
