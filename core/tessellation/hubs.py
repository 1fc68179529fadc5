"""Hubs: the surfaces over forks, sharp bends and somata, from which the tubes leave.

A hub is star-shaped. Seen from its centre, each port covers a round cap, which gets a cell of the sphere to itself.
Whatever distance the surface then has in each direction, it cannot cut itself.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array, chunks, cross, dot, expand, min_by, norm, offsets, perpendicular, take, unit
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
# Rays are taken in blocks that fit in the processor's cache, which is several times faster.
_BLOCK = 1 << 12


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
    def _cones(self) -> "ArmCones":
        degrees = self.balls.joints.degrees
        cells = np.flatnonzero((self.arm >= 0) & (degrees <= MOST_ARMS)[self.joint])
        ports = self.ports[cells]
        normals = cross(np.roll(ports, -1, axis=1), np.roll(ports, -2, axis=1))
        inverses = normals / np.maximum(dot(normals[:, 2], ports[:, 2]), 1e-12)[:, None, None]
        shapes = np.column_stack([self.roots[cells], np.sqrt(norm(normals[:, 2])), norm(ports[:, 2])])
        starts = offsets(np.bincount(self.joint[cells], minlength=len(degrees)))
        return ArmCones(starts, cells, inverses.astype(np.float32), shapes.astype(np.float32))

    def distances(self, joint: Array, directions: Array, own: Array, others: Array) -> Array:
        """From each joint's centre to the surface: a soft union of its ball or soma, lobes and cones.

        Lobes, and every cone but that of the cell `own`, count for the share `others`, so that a port is met exactly.
        """
        cones, reach = self._cones, self.balls.reach(joint, directions)
        for rows in chunks(len(joint), _BLOCK):
            reach[rows] += others[rows] * np.maximum(self.lobes.reach(joint[rows], directions[rows]) - reach[rows], 0)
            first = cones.starts[joint[rows]]
            ray, rank = expand(cones.starts[joint[rows] + 1] - first)
            cone = first[ray] + rank
            local = np.einsum("nij,nj->in", take(cones.inverses, cone), take(directions[rows], ray))
            heights = _heights(local, take(cones.shapes, cone).T.copy(), reach[rows].astype(np.float32)[ray])
            shares = np.where(cones.cells[cone] == own[rows][ray], 1, others[rows][ray])
            # Adding the heights as a 4-norm rounds the crotches between arms, and leaves a lone arm as it is.
            reach[rows] += np.bincount(ray, shares * np.square(heights**2), len(first)) ** 0.25
        return reach


class ArmCones(NamedTuple):
    """From `starts[j]` on, joint `j`'s arms: their cells, their ports' inverse matrices, and root, width and length."""

    starts: Array
    cells: Array
    inverses: Array
    shapes: Array


def _heights(rays: Array, shapes: Array, floor: Array) -> Array:
    """How far above the ball each of the `rays` (3, n), in its port's coordinates, leaves a cone with its fillet."""
    (u, v, along), (root, width, length) = rays, shapes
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

    cells, somata = [], []
    for soma, own in zip(balls.somata, joints.somata, strict=True):
        stems = np.flatnonzero(joint == own)
        lengths, feet = norm(local[stems, 2]), soma.reach(axes[stems])
        # A stem's cone is fitted to its radii at its port, and halfway there from the soma's surface.
        risen = np.maximum(1 - feet / lengths, 0.1)
        arcs = runs.sections.arc_of(stems, ports.setbacks[stems] - risen / 2 * lengths * soma.radius)
        taper = 2 * (runs.sections.at(arcs)[1] / runs.radii[rings[stems]] - 1)
        roots[stems] = np.maximum(np.minimum(1 + taper / risen, np.maximum(1 / widths[stems], 1)), NARROWEST_ROOT)
        somata.append(pull_soma(soma, axes[stems], ports.pulls[stems], widths[stems], poisson))
        caps[stems] = np.minimum(caps[stems], np.arctan(widths[stems] / lengths) + STEM_ROOM)
        blind = _tiling()[(_tiling() @ axes[stems].T < np.cos(caps[stems] + BLIND_CAP)).all(axis=1)]
        cells.append((np.full(len(blind), own), np.full(len(blind), -1), blind, np.full(len(blind), BLIND_CAP)))
    arm = np.flatnonzero(~joints.is_tip[joint])
    cells.insert(0, (joint[arm], arm, axes[arm], caps[arm]))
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
    grown = np.where(apart > both, caps[one] + GROWTH * (apart - both), 0.98 * apart * caps[one] / both)
    return min_by(one, grown, len(caps), WIDEST_CAP)


@cache
def _tiling() -> Array:
    """The corners of an icosahedron whose edges are cut in three."""
    corners, faces = icosphere(0)
    tail, head = faces.ravel(), np.roll(faces, -1, axis=1).ravel()
    return unit(np.vstack([corners, 2 * corners[tail] + corners[head], corners[faces].sum(axis=1)]))
