"""Find, exactly, the pairs of faces that meet anywhere but at the vertices and edges that they share.

Two cheap proofs clear nearly every pair: a vertex whose fan projects one-to-one onto a plane clears all the pairs
around it, and a gap along some axis clears faces that share nothing. Exact predicates decide the rest.
"""

from collections.abc import Iterator

import numpy as np

from ..arrays import CHUNK, Array, chunks, cross_columns, dot_columns, take
from ..geometry.boxes import face_boxes, overlapping_boxes
from .normals import vertex_normals
from .predicates import flatten, segment_meets_triangle, side_of_line, side_of_plane
from .topology import edge_faults, touching
from .triangles import corners, has_no_area


def crossing_pairs(vertices: Array, faces: Array) -> Array:
    """Rows of two faces that intersect, sorted. Faces with no area are left out."""
    plain = plain_fans(vertices, faces) & ~edge_faults(faces, len(vertices)).vertices(len(vertices))
    return np.unique(np.concatenate([np.empty((0, 2), np.int64), *search_crossings(vertices, faces, plain)]), axis=0)


def search_crossings(vertices: Array, faces: Array, plain: Array) -> Iterator[Array]:
    """Yield crossing pairs, often none, after each bounded amount of work. `plain` fans are known to be clear."""
    unsure: list[Array] = []
    columns, in_doubt = faces.T.copy(), touching(faces, ~plain)
    for a, b in overlapping_boxes(*face_boxes(vertices, faces)):
        ours, theirs = columns.take(a, axis=1), columns.take(b, axis=1)
        shared = (ours == theirs[0]) | (ours == theirs[1]) | (ours == theirs[2])
        related = shared[0] | shared[1] | shared[2]
        doubt = related & in_doubt.take(a)
        rows = np.flatnonzero(doubt)
        doubt[rows] = ~(shared[:, rows] & plain.take(ours[:, rows])).any(axis=0)
        rows = np.flatnonzero(~related)
        doubt[rows] = ~plainly_apart(*(corners(vertices, side.take(rows, axis=1).T) for side in (ours, theirs)))
        rows = np.flatnonzero(doubt)
        unsure.append(np.column_stack([a[rows], b[rows]]))
        if len(unsure) > 64 or sum(map(len, unsure)) > CHUNK:
            yield _confirmed(vertices, faces, np.concatenate(unsure))
            unsure = []
    if unsure:
        yield _confirmed(vertices, faces, np.concatenate(unsure))


def plain_fans(vertices: Array, faces: Array) -> Array:
    """Vertices whose faces, seen along the normal, all turn one way and go round at most once.

    Where the faces at each edge agree, this proves a single fan, open or closed, that does not cut itself.
    """
    normals, angles = vertex_normals(vertices, faces), np.zeros(len(vertices))
    for rows in chunks(len(faces)):
        points, views = corners(vertices, faces[rows]), corners(normals, faces[rows])
        edges = points[[1, 2, 0]] - points
        normal = cross_columns(edges[0], edges[1])
        margin = 1e-7 * (dot_columns(edges[0], edges[0]) + dot_columns(edges[1], edges[1]))
        for corner, view in enumerate(views):
            leaving, arriving, sine = edges[corner], edges[corner - 1], dot_columns(view, normal)
            cosine: Array = dot_columns(view, leaving) * dot_columns(view, arriving) - dot_columns(leaving, arriving)
            np.add.at(angles, faces[rows, corner], np.where(sine > margin, np.arctan2(sine, cosine), np.inf))
    return angles < 2 * np.pi + 1e-6


def plainly_apart(ours: Array, theirs: Array, margin: Array | float = 0.0) -> Array:
    """Whether the line between the centres, or one of the normals, shows a gap between the `corners` of two triangles.

    Both are moved in place, by the same amount.
    """
    theirs -= ours[0]
    ours -= ours[0].copy()
    apart = gap_along(theirs.sum(axis=0) - ours.sum(axis=0), ours, theirs) > margin
    rows = np.flatnonzero(~apart)
    ours, theirs = ours[..., rows], theirs[..., rows]
    gaps = [gap_along(cross_columns(b - a, c - a), ours, theirs) for a, b, c in (ours, theirs)]
    apart[rows] = np.maximum(*gaps) > np.broadcast_to(margin, len(apart))[rows]
    return apart


def gap_along(axis: Array, ours: Array, theirs: Array) -> Array:
    """The gap between the `corners` of pairs of triangles along an axis (3, n), less far more than any rounding."""
    near, far = np.einsum("ijk,jk->ik", ours, axis), np.einsum("ijk,jk->ik", theirs, axis)
    gap = np.maximum(far.min(axis=0) - near.max(axis=0), near.min(axis=0) - far.max(axis=0))
    size = np.einsum("ijk,ijk->k", ours, ours) + np.einsum("ijk,ijk->k", theirs, theirs)
    return gap / (np.sqrt(dot_columns(axis, axis)) + 1e-140) - 1e-12 * np.sqrt(size) - 1e-140


def _hinged_apart(vertices: Array, ours: Array, theirs: Array) -> Array:
    """Whether the corners that one face does not share all lie well to one side of the other's plane."""
    apart = np.zeros(len(ours), bool)
    for one, other in ((ours, theirs), (theirs, ours)):
        a, b, c = corners(vertices, one)
        u, v, offsets = b - a, c - a, corners(vertices, other) - a
        height = np.einsum("ijk,jk->ik", offsets, cross_columns(u, v))
        squared = dot_columns(u, u) * dot_columns(v, v) * np.einsum("ijk,ijk->ik", offsets, offsets)
        margin = 1e-12 * np.sqrt(squared) + 1e-290
        shared = (one[:, 0] == other.T) | (one[:, 1] == other.T) | (one[:, 2] == other.T)
        above, below = (shared | (height > margin)).all(axis=0), (shared | (height < -margin)).all(axis=0)
        apart |= above != below
    return apart


def _confirmed(vertices: Array, faces: Array, pairs: Array) -> Array:
    pairs = pairs[~_hinged_apart(vertices, take(faces, pairs[:, 0]), take(faces, pairs[:, 1]))]
    if not len(pairs):
        return pairs
    pairs = pairs[~(has_no_area(vertices, faces[pairs[:, 0]]) | has_no_area(vertices, faces[pairs[:, 1]]))]
    return np.sort(pairs[faces_meet(vertices, faces[pairs[:, 0]], faces[pairs[:, 1]])], axis=1)


def faces_meet(vertices: Array, ours: Array, theirs: Array) -> Array:
    """Whether each of our triangles meets theirs beyond what they share. All must have area."""
    same = ours[:, :, None] == theirs[:, None, :]
    shared = same.sum(axis=(1, 2))
    ours = np.take_along_axis(ours, np.argsort(~same.any(axis=2), axis=1, kind="stable"), axis=1)
    theirs = np.take_along_axis(theirs, np.argsort(~same.any(axis=1), axis=1, kind="stable"), axis=1)
    meet = shared == 3
    # Shared corners now come first. Triangles meet only if an edge with no shared corner meets the other one.
    for start, end, most_shared in ((1, 2, 1), (0, 1, 0), (0, 2, 0)):
        for one, other in ((ours, theirs), (theirs, ours)):
            rows = np.flatnonzero(~meet & (shared <= most_shared))
            if len(rows):
                p, q = vertices[one[rows, start]], vertices[one[rows, end]]
                meet[rows] = segment_meets_triangle(p, q, *vertices[other[rows].T])
    rows = np.flatnonzero(shared == 2)
    if len(rows):
        (a, b, c), d = vertices[ours[rows].T], vertices[theirs[rows, 2]]
        in_plane = side_of_plane(a, b, c, d) == 0
        a, b, _, d = flatten(a, b, c, d)
        meet[rows] = in_plane & (side_of_line(a, b, d) > 0)
    return meet
