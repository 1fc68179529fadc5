"""Let a batch of local changes through only where they bring no surface too near another."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, chunks, cross_columns, dot_columns, take
from ..geometry.boxes import all_pairs, face_boxes, overlapping_boxes
from ..mesh.crossings import faces_meet, gap_along
from ..mesh.normals import vertex_normals
from ..mesh.surface import Surface
from ..mesh.topology import touching
from ..mesh.triangles import corners, has_no_area


class Edit(NamedTuple):
    """The surface as it would be. Corner `k` of face `f` takes its new vertex if change `change[f, k]` is made.

    -1 marks a corner that stays. `points` extends the surface's own. A face with a repeated vertex is gone.
    """

    points: Array
    faces: Array
    change: Array


class Clearance(NamedTuple):
    """The least distance between faces that share nothing: of one object, and of two."""

    own: float
    others: float


def permitted(surface: Surface, edit: Edit, clearance: Clearance) -> Array:
    """The surface's faces with all the changes that are safe. The data "band" tells apart faces that cannot meet."""
    points, old = edit.points, surface.faces
    changed = (edit.change >= 0).any(axis=1)
    if not changed.any():
        return old
    a, b = _nearby_faces(surface, edit, changed, clearance.others)
    owner = surface.data["owner"][old[:, 0]]
    made = np.append(np.ones(edit.change.max() + 1, bool), False)
    faces, fresh = np.where(edit.change >= 0, edit.faces, old), changed
    while fresh.any():
        alive = (faces[:, 0] != faces[:, 1]) & (faces[:, 1] != faces[:, 2]) & (faces[:, 2] != faces[:, 0])
        rows = np.flatnonzero((fresh[a] | fresh[b]) & (changed[a] | changed[b]) & alive[a] & alive[b])
        ours, theirs = a[rows], b[rows]
        margin = np.where(owner[ours] == owner[theirs], clearance.own, clearance.others)
        tangled = _tangled_fans(points, faces, alive, fresh)
        clash = _clashes(points, take(faces, ours), take(faces, theirs), margin, tangled)
        undone = np.zeros_like(made)
        undone[edit.change[np.r_[ours[clash], theirs[clash]]]] = True
        rows = np.flatnonzero(fresh & alive)
        undone[edit.change[rows[has_no_area(points, take(faces, rows))]]] = True
        undone &= made
        made &= ~undone
        fresh = touching(edit.change, undone)
        rows = np.flatnonzero(fresh)
        faces[rows] = np.where(made[edit.change[rows]], edit.faces[rows], old[rows])
        changed = touching(edit.change, made)
    return faces


def _nearby_faces(surface: Surface, edit: Edit, changed: Array, reach: float) -> tuple[Array, Array]:
    """Pairs with a changed face that could come within reach, whichever changes are made."""
    low, high = face_boxes(edit.points, surface.faces)
    rows = np.flatnonzero(changed)
    new_low, new_high = face_boxes(edit.points, take(edit.faces, rows))
    low[rows], high[rows] = np.minimum(take(low, rows), new_low), np.maximum(take(high, rows), new_high)
    band = surface.data["band"][surface.faces[:, 0]]
    found = []
    for a, b in overlapping_boxes(low, high + reach):
        rows = np.flatnonzero((changed[a] | changed[b]) & (band[a] == band[b]))
        found.append((a.take(rows), b.take(rows)))
    return all_pairs(found)


def _tangled_fans(points: Array, faces: Array, alive: Array, fresh: Array) -> Array:
    """The vertices of fresh faces whose fans, open or closed, cannot be laid flat without overlap."""
    wanted = np.zeros(len(points), bool)
    wanted[faces[fresh]] = True
    faces = faces.compress(alive & touching(faces, wanted), axis=0)
    at = corners(points, faces)
    sides = at[[1, 2, 0]] - at
    normal = cross_columns(sides[0], sides[1])
    normals = vertex_normals(points, faces)
    angles = np.zeros(len(points))
    for corner in range(3):
        up, leaving, arriving = take(normals, faces[:, corner]).T, sides[corner], sides[corner - 1]
        sine = dot_columns(up, normal)
        angle = np.arctan2(sine, dot_columns(up, leaving) * dot_columns(up, arriving) - dot_columns(leaving, arriving))
        backward = sine <= 1e-9 * (dot_columns(leaving, leaving) + dot_columns(arriving, arriving))
        angles += np.bincount(faces[:, corner], np.where(backward, 4 * np.pi, angle), len(points))
    return wanted & (angles > 2 * np.pi + 1e-6)


def _clashes(points: Array, ours: Array, theirs: Array, margin: Array, tangled: Array) -> Array:
    one, other = ours.T.copy(), theirs.T.copy()
    shared = (one == other[0]) | (one == other[1]) | (one == other[2])
    related = shared[0] | shared[1] | shared[2]
    clash = np.zeros(len(ours), bool)
    rows = np.flatnonzero(related & ~(shared & ~tangled.take(one)).any(axis=0))
    clash[rows] = faces_meet(points, ours[rows], theirs[rows])
    strangers = np.flatnonzero(~related)
    for part in chunks(len(strangers)):
        rows = strangers[part]
        clash[rows] = ~_apart(corners(points, take(ours, rows)), corners(points, take(theirs, rows)), margin[rows])
    return clash


def _apart(ours: Array, theirs: Array, margin: Array) -> Array:
    """Whether some axis shows more than the margin between two triangles. The likeliest axes go first."""
    apart, unsure = np.ones(len(margin), bool), np.arange(len(margin))
    for axes in (_normals_and_centres, _across_edges):
        parted = np.zeros(len(unsure), bool)
        for axis in axes(ours, theirs):
            parted |= gap_along(axis, ours, theirs) > margin * np.sqrt(dot_columns(axis, axis)) + 1e-290
        rows = np.flatnonzero(~parted)
        unsure, ours, theirs, margin = unsure[rows], ours.take(rows, axis=2), theirs.take(rows, axis=2), margin[rows]
        if not len(rows):
            break
    apart[unsure] = False
    return apart


def _normals_and_centres(ours: Array, theirs: Array) -> list[Array]:
    return [theirs.sum(axis=0) - ours.sum(axis=0), *(cross_columns(b - a, c - a) for a, b, c in (ours, theirs))]


def _across_edges(ours: Array, theirs: Array) -> list[Array]:
    one, other = ours[[1, 2, 0]] - ours, theirs[[1, 2, 0]] - theirs
    axes = [cross_columns(u, v) for u in one for v in other]
    return axes + [cross_columns(cross_columns(sides[0], sides[1]), side) for sides in (one, other) for side in sides]
