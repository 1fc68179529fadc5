"""Whether spines have room: on the wall, clear of every branch, and clear of one another."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, dot, norm
from ..geometry.search import PointSearch
from ..graphs import independent_set
from ..mesh.wall import Spots, Wall
from .account import BRANCH, NO_SEAT, SPINE
from .feet import Feet
from .model import Spines
from .shape import Shapes

# In µm: about the width of the space between cells.
GAP = 0.02
# In the reach of a foot. This leaves a row of the wall's triangles between two holes.
_FOOT_ROOM = 1.7
# For each of a dendrite's segments. A foot is nearly twice as wide as its neck.
_FOOT_CORNERS = 1.2
# Near its base a spine is close to its own wall by design, so its balls shrink to this share of their height there.
_OWN_WALL = 0.7


@dataclass(frozen=True, eq=False)
class Seated:
    """Spines with the shapes that they take on a wall. All follows from the rows of their table."""

    spines: Spines
    spots: Spots
    shapes: Shapes
    feet: Feet

    @classmethod
    def of(cls, wall: Wall, spines: Spines, face: Array, segments: int) -> "Seated":
        spots = wall.project(spines.base, face)
        shapes = Shapes.of(spines, spots.normals, wall.at(spots, wall.radii))
        return cls(spines, spots, shapes, Feet.of(wall, shapes, spots.face, round(_FOOT_CORNERS * segments)))


def settled(wall: Wall, spines: Spines, spots: Spots) -> Spines:
    """The spines on these spots, with directions and necks that they can have. Settled ones do not change."""
    shapes = Shapes.of(replace(spines, base=spots.points), spots.normals, wall.at(spots, wall.radii))
    direction = shapes.head_centres - spots.points
    direction /= norm(direction)[:, None]
    neck_length = shapes.centre - shapes.half_length
    return replace(
        spines,
        base=np.where(norm(spots.points - spines.base)[:, None] < 2e-3, spines.base, spots.points),
        direction=np.where(norm(direction - spines.direction)[:, None] < 1e-2, spines.direction, direction),
        neck_length=np.where(neck_length - spines.neck_length < 1e-4, spines.neck_length, neck_length),
    ).rounded()


class Room:
    """The space that the spines admitted so far take up."""

    def __init__(self, wall: Wall) -> None:
        self.wall = wall
        self.bodies, self.feet = np.empty((0, 4)), np.empty((0, 4))

    def admit(self, seated: Seated) -> Array:
        """Take in those that fit, earlier ones first. Returns why each does not, or ""."""
        verdict = np.where(seated.feet.sound, "", NO_SEAT).astype(object)
        spine, centres, radii = seated.shapes.balls()
        verdict[self._on_a_branch(seated, spine, centres, radii)] = BRANCH
        bodies = np.column_stack([centres, radii + GAP / 2])
        feet = np.column_stack([seated.shapes.base, _FOOT_ROOM * seated.feet.reach])
        each = np.arange(len(feet))
        for owner, balls, taken in ((spine, bodies, self.bodies), (each, feet, self.feet)):
            rows = np.flatnonzero(verdict[owner] == "")
            verdict[owner[rows[_meeting(balls[rows], taken)[0]]]] = SPINE
        free, pairs = verdict == "", []
        for owner, balls in ((spine, bodies), (each, feet)):
            rows = np.flatnonzero(free[owner])
            pairs.append(owner[rows[np.stack(_meeting(balls[rows], balls[rows]))]])
        first, second = np.concatenate(pairs, axis=1)
        ahead = first < second
        admitted = independent_set(free, first[ahead], second[ahead])
        verdict[free & ~admitted] = SPINE
        self.bodies = np.concatenate([self.bodies, bodies[admitted[spine]]])
        self.feet = np.concatenate([self.feet, feet[admitted]])
        return verdict

    def _on_a_branch(self, seated: Seated, spine: Array, centres: Array, radii: Array) -> Array:
        height = dot(centres - seated.shapes.base[spine], seated.shapes.up[spine])
        # The corners of the wall's triangles stand above the smooth wall.
        height -= 2 * np.abs(self.wall.at(seated.spots, self.wall.lifts))[spine]
        rows = np.flatnonzero(height > 0)
        ball = self.wall.search.within(centres[rows], np.minimum(radii + GAP, _OWN_WALL * height)[rows])[0]
        return spine[rows[ball]]


def _meeting(ours: Array, theirs: Array) -> tuple[Array, Array]:
    """The pairs of balls that overlap, each given as a centre and a radius."""
    return PointSearch(theirs[:, :3], theirs[:, 3]).within(ours[:, :3], ours[:, 3])[:2]
