"""The coarse mesh: a square ring at each sample, four quads along each segment, caps, and hubs between the tubes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, min_by, norm, take
from ..morphology.model import Repair
from ..morphology.skeleton import Skeleton
from ..scaffold.options import PULL
from .collars import divide
from .hubs import Hubs, build_hubs
from .patterns import QUARTER
from .runs import RingRuns, lay_runs


@dataclass(frozen=True, eq=False)
class Cable:
    """The nodes that have a level each: the rings, then the joints. `source` is the skeleton's segment at each."""

    points: Array
    radii: Array
    source: Array

    def __len__(self) -> int:
        return len(self.points)


@dataclass(frozen=True, eq=False)
class CoarseMesh:
    """Everything about a cell's surface that does not depend on its levels.

    A tube runs from each ring of `tubes` to the next ring. `joint_nodes` are nodes of the skeleton.
    """

    skeleton: Skeleton
    cable: Cable
    runs: RingRuns
    tubes: Array
    hubs: Hubs
    joint_nodes: Array
    repairs: list[Repair]

    @cached_property
    def arm_nodes(self) -> Array:
        """The node of the cable that is each arm's joint."""
        return len(self.runs.points) + self.hubs.balls.joints.of_arm

    @cached_property
    def at_tip(self) -> Array:
        """Which arms end in a cap."""
        joints = self.hubs.balls.joints
        return joints.is_tip[joints.of_arm]

    @property
    def soma_nodes(self) -> Array:
        return len(self.runs.points) + self.hubs.balls.joints.somata

    @cached_property
    def lengths(self) -> Array:
        return norm(take(self.runs.points, self.tubes + 1) - take(self.runs.points, self.tubes))

    @cached_property
    def reaches(self) -> Array:
        """How far from each node the surface that it helps to shape may go."""
        reaches, points, ports = np.zeros(len(self.cable)), self.cable.points, self.runs.ends
        np.maximum.at(reaches, np.r_[self.tubes, self.tubes + 1], np.tile(self.lengths, 2))
        np.maximum.at(reaches, self.arm_nodes, norm(points[ports] - points[self.arm_nodes]))
        return reaches + 2 * self.cable.radii

    @cached_property
    def slenderness(self) -> Array:
        """Each tube's length over a quarter of its girth, up to 1."""
        radii = (self.runs.radii[self.tubes] + self.runs.radii[self.tubes + 1]) / 2
        return np.minimum(self.lengths / (QUARTER * radii), 1)

    @cached_property
    def faces(self) -> int:
        """The number of triangles, two to a quad."""
        hubs = divide(self.hubs, np.ones(len(self.joint_nodes), np.int64))
        return 8 * len(self.tubes) + 2 * int(self.at_tip.sum()) + hubs.faces


def coarse_mesh(skeleton: Skeleton, poisson: float, pull: float = PULL) -> CoarseMesh:
    runs, balls, ports, repairs = lay_runs(skeleton, pull)
    sections, joints = runs.sections, balls.joints
    joint_nodes = min_by(joints.of_arm, sections.node[sections.ends.ravel()], len(joints), len(skeleton) - 1)
    joint_nodes[joints.somata] = [soma.node for soma in balls.somata]
    source = np.r_[sections.place(runs.arc)[0], joint_nodes]
    cable = Cable(np.vstack([runs.points, balls.centres]), np.r_[runs.radii, balls.sizes], source)
    tubes = np.delete(np.arange(len(runs.points)), runs.ends[1::2])
    return CoarseMesh(skeleton, cable, runs, tubes, build_hubs(runs, balls, ports, poisson), joint_nodes, repairs)
