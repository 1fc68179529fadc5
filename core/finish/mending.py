"""Put right the faults that need no knowledge of how a surface was built."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, chunks, cross, take
from ..mesh.model import PER_VERTEX, Mesh


def open_flat_faces(vertices: Array, faces: Array) -> None:
    """Where sections cross, three vertices can round to one line. Move those by a few units in the last place."""
    random = np.random.default_rng(0)
    for attempt in range(1, 9):
        flat = np.concatenate([_flat(vertices, faces[rows]) for rows in chunks(len(faces))])
        if not len(flat):
            return
        moved = np.unique(flat)
        step = np.spacing(np.abs(vertices[moved]).max(axis=1, keepdims=True))
        vertices[moved] += step * random.integers(-2 * attempt, 2 * attempt + 1, (len(moved), 3))


def _flat(vertices: Array, faces: Array) -> Array:
    a, b, c = take(vertices, faces.T).astype(float)
    normal = np.abs(cross(b - a, c - a))
    longest = np.maximum(np.einsum("ij,ij->i", b - a, b - a), np.einsum("ij,ij->i", c - a, c - a))
    return faces[normal[:, 0] + normal[:, 1] + normal[:, 2] <= 1e-9 * longest]


def turn_over(mesh: Mesh, faces: Array) -> None:
    """Reverse whole pieces. A knot that runs through itself more than it goes round can come out inside out."""
    mesh.faces[faces] = mesh.faces[faces][:, [0, 2, 1]]
    halves = faces[faces < 2 * mesh.quad_count]
    mesh.faces[halves] = mesh.faces[halves ^ 1]


def without_pieces(mesh: Mesh, faces: Array) -> Mesh:
    """The mesh less some whole pieces."""
    kept = np.ones(len(mesh.vertices), bool)
    kept[mesh.faces[faces]] = False
    return replace(
        mesh,
        faces=(np.cumsum(kept) - 1)[np.delete(mesh.faces, faces, axis=0)],
        quad_count=mesh.quad_count - int((faces < 2 * mesh.quad_count).sum()) // 2,
        **{name: values[kept] for name in ("vertices", *PER_VERTEX) if (values := getattr(mesh, name)) is not None},
    )
