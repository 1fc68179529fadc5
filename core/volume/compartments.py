"""Take a surface apart into the bodies that it holds: its file's objects, and pieces that lie inside others."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array, mask_of, max_by, min_by
from ..mesh.certificate import Certificate
from ..mesh.model import PER_VERTEX, Mesh
from ..mesh.triangles import signed_volumes


class Objects(NamedTuple):
    """The names that a file gives to parts of a surface, and each face's row among them."""

    names: Sequence[str]
    of_face: Array


def compartments(surface: Mesh, certificate: Certificate, objects: Objects | None) -> tuple[Array, list[str | None]]:
    """Each face's body, and the bodies' names. Outermost pieces that no object names are one body, named None.

    A cavity goes with the piece that it lies in. Objects count only where each piece is wholly in one.
    """
    count, piece = certificate.pieces, certificate.piece[surface.faces[:, 0]]
    volumes = signed_volumes(surface.vertices, surface.faces, certificate.piece, count)
    own, depth = np.zeros(count, np.int64), np.zeros(count, np.int64)
    if objects and (min_by(piece, objects.of_face, count) == max_by(piece, objects.of_face, count)).all():
        own[piece] = objects.of_face
    parent = np.full(count, -1)
    for inner, outer, _ in certificate.enclosures[np.argsort(-np.abs(volumes[certificate.enclosures[:, 1]]))]:
        parent[inner] = outer
    for row in np.argsort(-np.abs(volumes)).tolist():
        if (above := parent[row]) < 0:
            continue
        if volumes[row] < 0:
            own[row], depth[row] = own[above], depth[above]
        elif own[row] == own[above]:
            depth[row] = depth[above] + (volumes[above] > 0)
    keys, body = np.unique(np.column_stack([own, depth]), axis=0, return_inverse=True)
    named = objects if objects and len(set(own)) > 1 else None
    names: list[str | None] = []
    for number, level in keys.tolist():
        words = [named.names[number] if named else "", "inner" * (level > 0), str(level) * (level > 1)]
        names.append("_".join(filter(None, words)) or None)
    return body.ravel()[piece], names


def with_faces(mesh: Mesh, rows: Array) -> Mesh:
    """Only these faces, and the vertices that they use, with all their digits."""
    used = mask_of(mesh.faces[rows], len(mesh.vertices))
    data = {name: values[used] for name in PER_VERTEX if (values := getattr(mesh, name)) is not None}
    part = replace(mesh, faces=(np.cumsum(used) - 1)[mesh.faces[rows]], quad_count=0, **data)
    part.vertices = mesh.vertices[used]
    return part
