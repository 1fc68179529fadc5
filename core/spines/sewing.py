"""Open the wall for every spine at once: refine it round each foot, cut a hole, and sew the hole's rim to the foot."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, dot, max_by, mean_by, norm, offsets, take, unit
from ..geometry.rims import Rims, join_rims, order_rims
from ..geometry.search import PointSearch
from ..mesh import remesh
from ..mesh.model import PER_VERTEX
from ..mesh.surface import Surface
from ..mesh.triangles import side_lengths
from ..mesh.wall import Wall, lifts
from ..progress import Progress, Steps
from .feet import Feet
from .shape import Shapes

# Edges grow by this much for each unit of distance from a foot. A steeper grading saves faces and thins triangles.
_GRADING = 0.6
# In the foot's edge lengths. Vertices nearer to a foot than this are cut away with those under it.
_MARGIN = 0.4
_SMOOTHING_ROUNDS = 4
# The least cosine between a face and the wall that it lies on. Below it, the face has folded.
_FOLDED = 0.2
# Each round halves the edges, so this is more than 32-bit coordinates can resolve.
_MOST_SPLITS = 24


class Opened(NamedTuple):
    """The wall with its holes. `feet` has the vertices of each hole's rim, and `mapping` the mesh's arrays."""

    points: Array
    faces: Array
    feet: Array
    mapping: dict[str, Array]


class _Sizing:
    """The edge length wanted near the feet."""

    def __init__(self, shapes: Shapes, feet: Feet) -> None:
        self.bases, self.reach = shapes.base, feet.reach
        self.edge = 2 * np.pi * shapes.foot / feet.rings.shape[1]
        self.holes = PointSearch(self.bases, self.reach + _MARGIN * self.edge)

    def at(self, points: Array, most: Array) -> Array:
        size = most.copy()
        for point, spine in self.holes.candidates(points, most / _GRADING):
            beyond = np.maximum(norm(take(points, point) - take(self.bases, spine)) - self.reach[spine], 0)
            np.minimum.at(size, point, self.edge[spine] + _GRADING * beyond)
        return size

    def under(self, points: Array) -> Array:
        """The spine whose hole each point lies in, or -1."""
        point, spine, _ = self.holes.within(points)
        owner = np.full(len(points), -1, np.int64)
        owner[point] = spine
        return owner


def open_wall(wall: Wall, shapes: Shapes, feet: Feet) -> Steps[Opened | Array]:
    """The opened wall or, if some spines cannot be sewn in, points at which that failed."""
    sizing = _Sizing(shapes, feet)
    whole = _as_surface(wall)
    whole.size = sizing.at(whole.points, whole.data["longest"])
    changes = (whole.size < whole.data["longest"]) | (sizing.under(whole.points) >= 0)
    patch, rest = whole.patch(whole.spread(changes))
    yield from _refine(patch, wall, sizing)
    yield Progress("sewing", 0.4)
    failed = _cut_and_sew(patch, shapes, feet, sizing)
    if len(failed):
        return shapes.base[failed]
    patch = patch.with_faces(patch.faces)  # Less the vertices that were cut away.
    yield from _smooth(patch, wall)

    yield Progress("sewing", 1.0)
    spots = wall.project(patch.points, patch.data["face"])
    patch.points += (lifts(patch.points, spots.normals, patch.faces) * ~patch.locked)[:, None] * spots.normals
    folded = dot(unit(patch.face_normals()), unit(take(spots.normals, patch.faces).sum(axis=1))) < _FOLDED
    folded &= (patch.data["foot"][patch.faces] >= 0).any(axis=1)
    if folded.any():
        return patch.points[patch.faces[folded, 0]]
    for name, values in wall.mapping(spots).items():
        patch.data[name] = np.where(patch.locked & (patch.data["foot"] < 0), patch.data[name], values)
    patch.locked = patch.data["seam"] >= 0
    whole = rest.rejoin(patch)
    rims = np.flatnonzero(whole.data["foot"] >= 0)
    rims = rims[np.argsort(whole.data["foot"][rims])].reshape(len(shapes), -1)
    return Opened(
        whole.points, whole.faces, rims, {name: whole.data[name] for name in PER_VERTEX if name in whole.data}
    )


def _as_surface(wall: Wall) -> Surface:
    """With each vertex's longest and typical shortest edge, which differ much where triangles are stretched."""
    count, corners = len(wall.points), wall.faces.ravel()
    sides = side_lengths(wall.points, wall.faces)
    longest = max_by(corners, np.repeat(sides.max(axis=1), 3), count, 0.0)
    shortest = mean_by(corners, np.repeat(sides.min(axis=1), 3), count)
    face = np.zeros(count, np.int64)
    face[corners] = np.arange(len(corners)) // 3
    data = {"longest": longest, "shortest": shortest, "face": face, "foot": np.full(count, -1)}
    data |= {name: values for name in PER_VERTEX if (values := getattr(wall.mesh, name)) is not None}
    surface = Surface.of(wall.points, wall.faces, 0, new=np.zeros(count, bool), **data)
    surface.locked |= wall.on_cuts
    return surface


def _refine(patch: Surface, wall: Wall, sizing: _Sizing) -> Steps[None]:
    for turn in range(_MOST_SPLITS):
        yield Progress("opening the wall", 0.4 * turn / (turn + 3))
        edges, count = patch.edges(), len(patch.points)
        long = (remesh.relative_lengths(patch) > remesh.LONG) & ~(patch.locked[edges.a] & patch.locked[edges.b])
        if not long.any():
            return
        half = norm(take(patch.points, edges.a[long]) - take(patch.points, edges.b[long])) / 2
        remesh.split_edges(patch, np.flatnonzero(long))
        new = np.arange(count, len(patch.points))
        patch.data["new"][new] = True
        _project(patch, wall, new)
        most = np.minimum(patch.size[new] + _GRADING * half, patch.data["longest"][new])
        patch.size[new] = sizing.at(patch.points[new], most)


def _project(patch: Surface, wall: Wall, rows: Array) -> None:
    spots = wall.project(take(patch.points, rows), patch.data["face"][rows])
    patch.points[rows], patch.data["face"][rows] = spots.points, spots.face


def _cut_and_sew(patch: Surface, shapes: Shapes, feet: Feet, sizing: _Sizing) -> Array:
    """Replace the faces under each foot by a band from the hole's rim to the foot. Returns the spines that failed."""
    owners = sizing.under(patch.points)[patch.faces]
    owner = owners.max(axis=1)
    contested = owner[((owners >= 0) & (owners != owner[:, None])).any(axis=1)]
    tail, head, face, _ = patch.borders(owner)
    tail, head, spine = (values[owner[face] >= 0] for values in (tail, head, owner[face]))
    order, simple = order_rims(tail, head, spine, len(shapes))
    simple[contested] = False
    if not simple.all():
        return np.flatnonzero(~simple)

    rim, spine, count, corners = tail[order], spine[order], len(patch.points), feet.rings.shape[1]
    offset = take(patch.points, rim) - shapes.base[spine]
    turns = np.arctan2(dot(offset, shapes.side[spine]), dot(offset, shapes.lean[spine])) / (2 * np.pi)
    holes = Rims.at_angles(rim, np.bincount(spine), turns)
    if len(beside_foot := np.flatnonzero(holes.winding_numbers() != 1)):
        return beside_foot
    bands = join_rims(holes, Rims.regular(count + corners * np.arange(len(shapes)), np.full(len(shapes), corners)))
    heirs = np.concatenate([np.arange(count), np.repeat(rim[offsets(holes.sizes)[:-1]], corners)])
    patch.select_vertices(heirs, np.concatenate([patch.faces[owner < 0], bands.faces]))
    patch.points[count:], patch.size[count:] = feet.rings.reshape(-1, 3), np.repeat(sizing.edge, corners)
    # The spine's own first band gives each corner of its foot about three more faces.
    patch.locked[count:], patch.unseen[count:], patch.data["seam"][count:] = True, 3, -1
    patch.data["face"][count:], patch.data["foot"][count:] = feet.faces.ravel(), np.arange(feet.faces.size)
    patch.data["new"][rim] = True
    return np.empty(0, np.int64)


def _stand_off_feet(patch: Surface) -> None:
    """Relaxing draws vertices close to a foot, whose other side it cannot see. Move them halfway to a good apex."""
    on_foot = patch.data["foot"][patch.faces] >= 0
    rows = np.flatnonzero(on_foot.sum(axis=1) == 2)
    apex, a, b = patch.faces[rows, (on_foot[rows].argmin(axis=1) + np.arange(3)[:, None]) % 3]
    side, offset = patch.points[b] - patch.points[a], patch.points[apex] - (patch.points[a] + patch.points[b]) / 2
    away = unit(offset - side * (dot(offset, side) / dot(side, side))[:, None])
    pull = mean_by(apex, away * norm(side)[:, None] - offset, len(patch.points))
    patch.points += pull / 2 * ~patch.locked[:, None]


def _smooth(patch: Surface, wall: Wall) -> Steps[None]:
    """Even out the triangles that are finer than the wall's own. The rest stay as they were built."""
    girth = patch.data["shortest"] / 0.87
    patch.locked |= ~patch.data["new"] & (patch.size > girth)
    patch.size = np.minimum(patch.size, girth)
    # A rim that doubles back leaves a face turned over, which the plain mean of the neighbours undoes.
    beside_foot = np.flatnonzero(patch.spread(patch.data["foot"] >= 0) & ~patch.locked)
    for _ in range(2):
        patch.points[beside_foot] += (remesh.neighbour_centres(patch) - patch.points)[beside_foot] / 2
    _project(patch, wall, np.flatnonzero(~patch.locked))
    for turn in range(_SMOOTHING_ROUNDS):
        progress = Progress("sewing", 0.5 + 0.5 * turn / _SMOOTHING_ROUNDS)
        coarsening = (remesh.collapse_short_edges, remesh.equalize_valences) if turn < _SMOOTHING_ROUNDS - 1 else ()
        for operator in (*coarsening, remesh.widen_angles, remesh.relax, _stand_off_feet):
            yield progress
            operator(patch)
        _project(patch, wall, np.flatnonzero(~patch.locked))
