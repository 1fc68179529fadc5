"""Hubs: the surfaces over forks, sharp bends and somata, from which the tubes leave.

A hub is star-shaped. Seen from its centre, each port covers a round cap, which gets a cell of the sphere to itself.
Whatever distance the surface then has in each direction, it cannot cut itself.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from ..arrays import Array, cross, dot, expand, norm, offsets, perpendicular, take, unit
from ..mesh.icosphere import icosphere
from ..scaffold.joints import MOST_ARMS
from .lobes import Lobes, find_lobes
from .ports import Balls, Ports
from .power_diagram import PowerDiagram, power_diagram
from .runs import RingRuns, cap_radii, port_frames
from .soma import pull_soma

# Caps grow by this share of the gap to their nearest neighbour, so that a thin twig's cell is not a sliver.
GROWTH = 0.4
# No cap is wider than this, since the pole of a hemisphere is infinitely far away.
WIDEST_CAP = 1.3
# The radius of the blind caps that tile a soma between its neurites, and the room around a neurite's cap, in radians.
BLIND_CAP, STEM_ROOM = 0.1, 0.12
# An arm is taken for a cone, which at the centre has at least this share of its radius at the port.
NARROWEST_ROOT = 0.6
# The size of the fillet where a thin arm leaves a ball, in the arm's radii.
FILLET = 0.4
_BLOCK = 1 << 13


@dataclass(frozen=True, eq=False)
class Hubs:
    """One row a cell, joint by joint. `arm` is -1 for a blind cell, which is a patch of soma with no port.

    All is in the joints' own coordinates. `frames` are two unit vectors across a cell and its axis. `ports` are the two
    spokes and the centre of its port, anticlockwise from outside. `roots` is its arm's radius at the centre over that
    at the port.
    """

    balls: Balls
    lobes: Lobes
    joint: Array
    arm: Array
    frames: Array
    ports: Array
    roots: Array
    diagram: PowerDiagram

    @cached_property
    def edge_joint(self) -> Array:
        joint = np.empty(len(self.diagram.edges), np.int64)
        joint[self.diagram.sides] = np.repeat(self.joint, np.diff(self.diagram.starts))
        return joint

    @cached_property
    def corner_joint(self) -> Array:
        joint = np.zeros(len(self.diagram.corners), np.int64)
        joint[self.diagram.edges] = self.edge_joint[:, None]
        return joint

    @cached_property
    def corner_distances(self) -> Array:
        count = len(self.corner_joint)
        return self.distances(self.corner_joint, self.diagram.corners, np.full(count, -1), np.ones(count))

    @cached_property
    def edge_angles(self) -> Array:
        return np.arccos(np.clip(dot(*take(self.diagram.corners, self.diagram.edges.T)), -1, 1))

    @cached_property
    def _cones(self) -> tuple[Array, Array]:
        """Where each joint's arms start, and for each arm the inverse of its port, its root, width and length."""
        cells = np.flatnonzero(self.arm >= 0)
        ports = self.ports[cells]
        normals = cross(np.roll(ports, -1, axis=1), np.roll(ports, -2, axis=1))
        inverses = normals / np.maximum(dot(normals[:, 2], ports[:, 2]), 1e-12)[:, None, None]
        widths = np.sqrt(norm(normals[:, 2]))
        table = np.column_stack([inverses.reshape(-1, 9), self.roots[cells], widths, norm(ports[:, 2])])
        starts = offsets(np.bincount(self.joint[cells], minlength=len(self.balls.joints)))
        return starts, table.astype(np.float32)

    def distances(self, joint: Array, directions: Array, own: Array, others: Array) -> Array:
        """From each joint's centre to the surface: a soft union of its ball or soma, lobes and cones.

        Lobes, and every cone but that of the cell `own`, count for the share `others`, so that a port is met exactly.
        """
        starts, table = self._cones
        ball = self.balls.reach(joint, directions)
        ball += others * np.maximum(self.lobes.reach(joint, directions) - ball, 0)
        counts = np.diff(starts)
        counts = np.where(counts > MOST_ARMS, 0, counts)[joint]
        own = np.r_[np.where(self.arm < 0, -1, np.cumsum(self.arm >= 0) - 1), -1][own]
        rays, first, total = (
            np.vstack([directions.T, ball, others], dtype=np.float32),
            starts[joint],
            np.zeros(len(joint)),
        )
        # Blocks that fit in the processor's cache are several times faster.
        bounds = np.searchsorted(np.cumsum(counts), np.arange(_BLOCK, counts.sum(), _BLOCK))
        for start, end in pairwise([0, *bounds, len(joint)]):
            row, rank = expand(counts[start:end])
            cones = first[start:end].take(row) + rank
            *ray, share = np.repeat(rays[:, start:end], counts[start:end], axis=1)
            share[cones == own[start:end].take(row)] = 1
            powers = np.square(np.square(_heights(take(table, cones).T.copy(), *ray)))
            total[start:end] = np.bincount(row, powers * share, end - start)
        # Adding the heights as a 4-norm rounds the crotches between arms, and leaves a lone arm as it is.
        return ball + np.sqrt(np.sqrt(total))


def _heights(cone: Array, x: Array, y: Array, z: Array, floor: Array) -> Array:
    """How far above the ball each ray leaves a cone, with its fillet."""
    u, v, along = cone[0:9:3] * x + cone[1:9:3] * y + cone[2:9:3] * z
    root, width, length = cone[9:]
    # Behind the centre a cone ends in a ball, and it never goes past its port.
    behind = np.minimum(along, 0) * length / width
    along = np.maximum(along, 0)
    leaving = 1 / np.maximum((np.sqrt(u * u + v * v + behind * behind) - (1 - root) * along) / root, along + 1e-6)
    leaving = np.minimum(leaving, length + 2 * width)
    # The fillet is a hyperbola between the cone and the ball. It fades away from the foot, and towards the port.
    fading = (np.minimum(leaving / floor, 1) * (1 - leaving * along)) ** 2
    fillet = FILLET * width * np.maximum(1 - root * width / floor, 0) * fading
    return (leaving - floor + np.sqrt((leaving - floor) ** 2 + 4 * fillet * leaving)) / 2


def build_hubs(runs: RingRuns, balls: Balls, ports: Ports, poisson: float) -> Hubs:
    joints = balls.joints
    joint, rings = joints.of_arm, runs.ends
    local = port_frames(runs, balls)
    axes, widths = unit(local[:, 2]), runs.radii[rings] / balls.sizes[joint]
    caps = _caps(local, axes, *joints.arm_pairs()) * (joints.degrees <= MOST_ARMS)[joint]
    halfway = runs.sections.at(runs.sections.arc_of(np.arange(len(rings)), ports.setbacks / 2))[1] / runs.radii[rings]
    roots = np.maximum(np.minimum(2 * halfway - 1, 1 / widths), NARROWEST_ROOT)

    arm = np.flatnonzero(~joints.is_tip[joint])
    cells, somata = [(joint[arm], arm, axes[arm], caps[arm])], []
    for soma, own in zip(balls.somata, joints.somata, strict=True):
        stems = np.flatnonzero(joint == own)
        lengths, feet = norm(local[stems, 2]), soma.reach(axes[stems])
        # A stem's cone is fitted to its radii at its port, and halfway there from the soma's surface.
        risen = np.maximum(1 - feet / lengths, 0.1)
        arcs = runs.sections.arc_of(stems, ports.setbacks[stems] - risen / 2 * lengths * soma.radius)
        taper = 2 * (runs.sections.at(arcs)[1] / runs.radii[rings[stems]] - 1)
        roots[stems] = np.maximum(np.minimum(1 + taper / risen, np.maximum(1 / widths[stems], 1)), NARROWEST_ROOT)
        somata.append(pull_soma(soma, axes[stems], ports.pulls[stems], widths[stems], poisson))
        caps[stems] = np.minimum(caps[stems], np.arctan(widths[stems] / norm(local[stems, 2])) + STEM_ROOM)
        cells[0][3][np.searchsorted(arm, stems)] = caps[stems]
        blind = _tiling()[(_tiling() @ axes[stems].T < np.cos(caps[stems] + BLIND_CAP)).all(axis=1)]
        cells.append((np.full(len(blind), own), np.full(len(blind), -1), blind, np.full(len(blind), BLIND_CAP)))
    joint, arm, axes, caps = (np.concatenate(part) for part in zip(*cells, strict=True))
    order = np.argsort(joint, kind="stable")
    joint, arm, axes, caps = joint[order], arm[order], axes[order], caps[order]

    local, roots = np.concatenate([local, np.zeros((1, 3, 3))])[arm], np.r_[roots, 1][arm]
    across = local[:, 0] - dot(local[:, 0], axes)[:, None] * axes
    across = np.where((norm(across) > 1e-9)[:, None], unit(across), perpendicular(axes))
    frames = np.stack([across, cross(axes, across), axes], axis=1)
    diagram = power_diagram(axes, caps, np.unique(joint, return_counts=True)[1])
    balls = replace(balls, somata=somata)
    return Hubs(balls, find_lobes(runs, balls), joint, arm, frames, local, roots, diagram)


def _caps(ports: Array, axes: Array, one: Array, other: Array) -> Array:
    """The radius of each port's cap, grown into the room around it, or shrunk if it overlaps another."""
    caps = np.minimum(cap_radii(ports), WIDEST_CAP)
    apart = np.arccos(np.clip(dot(take(axes, one), take(axes, other)), -1, 1))
    both = caps[one] + caps[other]
    grown = np.full(len(caps), WIDEST_CAP)
    np.minimum.at(
        grown, one, np.where(apart > both, caps[one] + GROWTH * (apart - both), 0.98 * apart * caps[one] / both)
    )
    return grown


@cache
def _tiling() -> Array:
    """The corners of an icosahedron whose edges are cut in three."""
    corners, faces = icosphere(0)
    tail, head = faces.ravel(), np.roll(faces, -1, axis=1).ravel()
    return unit(np.vstack([corners, 2 * corners[tail] + corners[head], corners[faces].sum(axis=1)]))
