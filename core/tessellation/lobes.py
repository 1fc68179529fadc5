"""The traced balls under a hub that stand out of its own ball and cones: merged forks, and bends or beads in an arm."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, dot, expand, max_by, norm, offsets, take, unit
from ..geometry.distances import point_to_segment
from .ports import Balls
from .runs import RingRuns

# The share of its ball's radius that a lobe has. Sweeping it to the centre adds about what that takes away.
LOBE = 0.85


@dataclass(frozen=True, eq=False)
class Lobes:
    """Balls in their joints' own coordinates. Joint `j` has the rows from `starts[j]` to `starts[j + 1]`."""

    starts: Array
    centres: Array
    radii: Array

    def reach(self, joint: Array, directions: Array) -> Array:
        """How far each joint's lobes go in the unit `directions`, or 0.

        Each is swept to the joint's centre, since a ball alone might not be star-shaped from there.
        """
        ray, rank = expand(np.diff(self.starts)[joint])
        lobe = self.starts[joint[ray]] + rank
        centres, radii = take(self.centres, lobe), self.radii[lobe]
        along, squared = np.maximum(dot(take(directions, ray), centres), 0), dot(centres, centres)
        aside = np.maximum(squared - along**2, 1e-12)
        through_side = radii * np.sqrt(squared / aside)
        through_end = along + np.sqrt(np.maximum(radii**2 - aside, 0))
        return max_by(ray, np.where(through_side * along < squared, through_side, through_end), len(joint), 0)


def find_lobes(runs: RingRuns, balls: Balls) -> Lobes:
    sections, joints = runs.sections, balls.joints
    section, rank = expand(np.diff(sections.ends)[:, 0] + 1)
    rows, ports = sections.ends[section, 0] + rank, runs.ends.reshape(-1, 2)[section]
    covered, end = np.nonzero((sections.arc[rows, None] - runs.arc[ports]) * [-1, 1] > 0)
    rows, port, joint = rows[covered], ports[covered, end], joints.of_arm[2 * section[covered] + end]
    off_axis = point_to_segment(sections.points[rows] - balls.centres[joint], runs.points[port] - balls.centres[joint])
    out = off_axis + LOBE * sections.radii[rows] > runs.radii[port]

    swallowed = np.flatnonzero(joints.of_row >= 0)
    rows, joint = np.r_[rows[out], swallowed - 1, swallowed], np.r_[joint[out], np.tile(joints.of_row[swallowed], 2)]
    joint, rows = np.unique(np.column_stack([joint, rows]), axis=0).T
    centres = balls.local(joint, sections.points[rows] - balls.centres[joint])
    radii = LOBE * sections.radii[rows] / balls.sizes[joint]
    out = norm(centres) + radii > balls.reach(joint, unit(centres))
    return Lobes(offsets(np.bincount(joint[out], minlength=len(joints))), centres[out], radii[out])
