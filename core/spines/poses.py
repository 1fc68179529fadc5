"""The poses that a spine tries, one after another, until it finds room.

`propose` gives those of the rows that have a pose, settled on the wall. Its effort runs from 0, the first try, to 1.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Array, dot, norm, unit
from ..frames import spoke
from ..mesh.wall import Spots, Wall
from ..morphology.sections import cable_lengths, parent_radii
from ..morphology.skeleton import Skeleton
from .model import LARGEST, THINNEST, Spines
from .plan import SpinePlan, dendrite_types, spiny_cable, unramped
from .room import settled
from .shape import Shapes
from .sizes import STUBBY

# In µm: how far a spine from a file may lie off the membrane, and how far it may then be moved to find room.
MOST_OFF, MOST_MOVE = 1.0, 0.5
# In µm. Parting two branches can carry a dendrite this far from the sample that a traced spine hangs on.
_TRACED_OFF = 5.0
# In µm: the spread of a generated spine's slide along its dendrite, at its last try.
_SLIDE = 1.5
# The spread of the tangent of a generated spine's angle from the wall's normal, along each axis.
_LEAN = 0.33
# The tangent of the angle from the wall's normal at which a traced spine's base stops sliding towards its head.
_TRACED_LEAN = 0.4
# The height of the shortest stub's centre, in its head's radii, and in µm the least that a head shrinks to.
_STUB_HEIGHT, _SMALLEST_STUB = 1.39, 0.25
# A generated neck's greatest diameter, in the radii of its dendrite.
_WIDEST_NECK = 1.15


def _found(wall: Wall, points: Array, limit: float) -> tuple[Array, Spots]:
    """The rows of the points that are within the limit of the wall, and their spots on it."""
    face = wall.search.nearest(points, limit)[0]
    rows = np.flatnonzero(face >= 0)
    spots = wall.project(points[rows], face[rows])
    return rows, wall.project(spots.points, spots.face)


def _sideways(vectors: Array, normals: Array) -> Array:
    return vectors - dot(vectors, normals)[:, None] * normals


class GeneratedPoses:
    """Each spine has its own stretch of dendrite, and takes any side of it. Failing there, it slides further."""

    def __init__(self, wall: Wall, skeleton: Skeleton, plan: SpinePlan) -> None:
        self.wall, self.skeleton, self.spines = wall, skeleton, plan.spines
        self.random = np.random.default_rng([plan.options.seed, 1])
        self.near, self.far = spiny_cable(skeleton)
        self.ends = np.cumsum(self.far - self.near)
        count = len(self.spines)
        self.home = (np.arange(count) + self.random.random(count)) * (self.ends[-1] / max(count, 1))
        self.types, self.lengths = dendrite_types(skeleton), cable_lengths(skeleton)

    def propose(self, rows: Array, effort: float) -> tuple[Array, Spines]:
        skeleton, wall, random = self.skeleton, self.wall, self.random
        place = np.abs(self.home[rows] + _SLIDE * effort * random.standard_normal(len(rows)))
        place = np.clip(self.ends[-1] - np.abs(self.ends[-1] - place), 1e-9, self.ends[-1])
        node = np.searchsorted(self.ends, place)
        back = self.ends[node] - place
        if skeleton.soma:
            back = unramped(self.far[node]) - unramped(np.maximum(self.far[node] - back, 0))
        span = skeleton.points[node] - skeleton.points[skeleton.parents[node]]
        back = np.clip(back / self.lengths[node], 0, 1)
        radius = skeleton.radii[node] + back * (parent_radii(skeleton) - skeleton.radii)[node]
        outward = spoke(unit(span), random.uniform(0, 2 * np.pi, len(rows)))
        found, spots = _found(wall, skeleton.points[node] - back[:, None] * span + radius[:, None] * outward, MOST_OFF)

        spines, lean = self.spines[rows[found]], _sideways(random.standard_normal((len(found), 3)), spots.normals)
        widest = np.maximum(_WIDEST_NECK * wall.at(spots, wall.radii), THINNEST)
        direction, neck = unit(spots.normals + _LEAN * lean), np.minimum(spines.neck_diameter, widest)
        spines = settled(wall, replace(spines, direction=direction, neck_diameter=neck), spots)
        on_dendrite = np.isin(wall.mapping(spots)["neurite_type"], self.types)
        return rows[found[on_dendrite]], spines[on_dendrite]


class GivenPoses:
    """Spines from a file try their own pose, and then others that stay within `MOST_MOVE` of it.

    `bases` and `heads` are where the file has them. From inside a dendrite, a spine starts where it leaves it.
    """

    def __init__(self, wall: Wall, plan: SpinePlan) -> None:
        self.wall, self.spines, self.traced = wall, plan.spines, plan.origin == "traced"
        spines = plan.spines
        self.random = np.random.default_rng(0)
        self.bases = _where_they_leave(wall, spines.base, spines.direction)
        rows, spots = _found(wall, self.bases, _TRACED_OFF if self.traced else MOST_OFF)
        self.face, self.starts = np.full(len(spines), -1), self.bases.copy()
        reach = (spines.neck_length + spines.head_length / 2)[:, None] * spines.direction
        self.heads = (spines.base if self.traced else self.bases) + reach
        if self.traced:
            spots = _under_the_heads(wall, spots, self.heads[rows], spines.head_diameter[rows])
            self.bases[rows] = spots.points
        self.normals = np.zeros((len(spines), 3))
        self.face[rows], self.starts[rows], self.normals[rows] = spots.face, spots.points, spots.normals

    def propose(self, rows: Array, effort: float) -> tuple[Array, Spines]:
        rows = rows[self.face[rows] >= 0]
        wall, spines = self.wall, self.spines[rows]
        # Each try goes a little further, and shares that between sliding the base and turning the head.
        slide = np.sqrt(self.random.random((len(rows), 1)))
        jitter = [unit(_sideways(each, self.normals[rows])) for each in self.random.standard_normal((2, len(rows), 3))]
        jitter = [MOST_MOVE * effort * slide * jitter[0], MOST_MOVE * effort * (1 - slide) * jitter[1]]
        spots = wall.project(self.starts[rows] + jitter[0], self.face[rows])
        spots = wall.project(spots.points, spots.face)
        if self.traced:
            shift = jitter[0] + jitter[1] if self.random.random() < effort else 0
            spines = _reaching(wall, spines, spots, self.heads[rows] + shift)
        else:
            reach = (spines.neck_length + spines.head_length / 2)[:, None] * spines.direction
            turned = unit(reach + jitter[1]) if effort else spines.direction
            spines = replace(spines, base=self.bases[rows], direction=turned)
        spines = settled(wall, spines, spots)
        near = norm(spots.points - self.starts[rows]) <= MOST_MOVE
        allowed = MOST_MOVE + norm(self.starts[rows] - self.bases[rows])
        near &= self.head_moves(rows, Shapes.of(spines, spots.normals, wall.at(spots, wall.radii))) <= allowed
        return rows[near], spines[near]

    def head_moves(self, rows: Array, shapes: Shapes) -> Array:
        """A neck keeps its length as it bends, which brings a table's head a little nearer without moving it aside."""
        if self.traced:
            return norm(shapes.head_centres - self.heads[rows])
        heads = shapes.base + shapes.centre[:, None] * unit(shapes.head_centres - shapes.base)
        return norm(heads - self.heads[rows])


def _where_they_leave(wall: Wall, places: Array, directions: Array) -> Array:
    """Carry each place that is inside the cell along its direction, by its depth at a time, to the wall."""
    points, rows = places.copy(), np.arange(len(places))
    for _ in range(20):
        found, spots = _found(wall, points[rows], LARGEST)
        depth = dot(spots.points - points[rows[found]], spots.normals)
        rows, depth = rows[found][depth > 1e-3], depth[depth > 1e-3]
        if not len(rows):
            return points
        points[rows] += depth[:, None] * directions[rows]
    # These run along inside their dendrite, and start from the wall nearest to their places.
    points[rows] = places[rows]
    return points


def _under_the_heads(wall: Wall, spots: Spots, heads: Array, diameters: Array) -> Spots:
    """Slide each base along the wall until its head is nearly above it, or right above it for a stub."""
    for _ in range(30):
        aside = _sideways(heads - spots.points, spots.normals)
        excess = norm(aside) - _TRACED_LEAN * np.maximum(dot(heads - spots.points, spots.normals) - diameters, 0)
        step = np.clip(excess / 2, 0, wall.at(spots, wall.radii) / 4)
        spots = wall.project(spots.points + step[:, None] * unit(aside), spots.face)
    return wall.project(spots.points, spots.face)


def _reaching(wall: Wall, spines: Spines, spots: Spots, heads: Array) -> Spines:
    """Necks of the lengths that bring the heads to these points.

    A head that leaves no room for one makes a stub. One that overlaps its dendrite keeps its place and shrinks, since
    many files give a mark the dendrite's own diameter.
    """
    distance, radii = norm(heads - spots.points), wall.at(spots, wall.radii)
    stubby = distance - spines.head_length / 2 < spines.neck_diameter / 2
    room = np.maximum(2 * dot(heads - spots.points, spots.normals) / _STUB_HEIGHT, _SMALLEST_STUB)
    head = np.where(stubby, np.minimum(spines.head_diameter, room), spines.head_diameter)
    neck = np.where(stubby, STUBBY * head, spines.neck_diameter)
    spines = replace(spines, head_diameter=head, head_length=head)
    spines = replace(spines, base=spots.points, direction=unit(heads - spots.points), neck_diameter=neck)
    length = distance
    for _ in range(3):
        spines = replace(spines, neck_length=np.clip(length - spines.head_length / 2, 0, LARGEST))
        shapes = Shapes.of(spines, spots.normals, radii)
        length = distance * shapes.centre / norm(shapes.head_centres - spots.points)
    return spines
