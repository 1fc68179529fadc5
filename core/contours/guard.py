"""Let a batch of local changes through only where they bring no surface too near another."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, chunks, cross_columns, mask_of, take
from ..geometry.boxes import all_pairs, face_boxes, overlapping_boxes
from ..mesh.crossings import faces_meet, gap_along, plain_fans, plainly_apart
from ..mesh.surface import Surface
from ..mesh.topology import touching, uncollapsed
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
        alive = uncollapsed(faces)
        rows = np.flatnonzero((fresh[a] | fresh[b]) & (changed[a] | changed[b]) & alive[a] & alive[b])
        ours, theirs = a[rows], b[rows]
        margin = np.where(owner[ours] == owner[theirs], clearance.own, clearance.others)
        altered = mask_of(faces[fresh], len(points))
        tangled = altered & ~plain_fans(points, faces.compress(alive & touching(faces, altered), axis=0))
        clash = _clashes(points, take(faces, ours), take(faces, theirs), margin, tangled)
        rows = np.flatnonzero(fresh & alive)
        flat = rows[has_no_area(points, take(faces, rows))]
        undone = made & mask_of(edit.change[np.r_[ours[clash], theirs[clash], flat]], len(made))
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
    apart = plainly_apart(ours, theirs, margin)
    if len(rows := np.flatnonzero(~apart)):
        ours, theirs = ours.take(rows, axis=2), theirs.take(rows, axis=2)
        one, other = ours[[1, 2, 0]] - ours, theirs[[1, 2, 0]] - theirs
        axes = [cross_columns(u, v) for u in one for v in other]
        axes += [cross_columns(cross_columns(sides[0], sides[1]), side) for sides in (one, other) for side in sides]
        apart[rows] = np.max([gap_along(axis, ours, theirs) for axis in axes], axis=0) > margin[rows]
    return apart
