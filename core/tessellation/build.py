"""The level-of-detail builder, after García-Cantero et al. (2017), Frontiers in Neuroinformatics 11:38."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array, cross, take
from ..errors import LimitError
from ..mesh.certificate import certify_steps
from ..mesh.model import Mesh
from ..morphology.model import Repair
from ..morphology.skeleton import Skeleton
from ..progress import Progress, Steps, within
from ..report import mesh_report
from .coarse import CoarseMesh, coarse_mesh
from .importance import whole_levels, wished_levels
from .options import MAX_FACES, TessOptions
from .refine import face_count, refine


def build(skeleton: Skeleton, options: TessOptions) -> Steps[Mesh]:
    yield Progress("building the coarse mesh", 0.0)
    coarse = coarse_mesh(skeleton, options.poisson)
    levels = whole_levels(wished_levels(coarse, options), options.level)
    if (faces := face_count(coarse, levels)) > MAX_FACES:
        cause = (
            f"level {options.level} would make {faces:,} faces, more than the limit of {MAX_FACES:,}; lower the level"
        )
        raise LimitError(skeleton.traced.source, cause)
    yield Progress("refining", 0.05)
    mesh = refine(coarse, levels, options.smooth_path)
    yield Progress("refining", 0.1)
    open_flat_faces(mesh.vertices, mesh.faces)
    report = own_report(coarse)
    certificate = yield from within(certify_steps(mesh.vertices, mesh.faces), 0.15, 0.9)
    if buried := certificate.counts["buried_pieces"]:
        mesh = _without(mesh, certificate.faults["buried_pieces"])
        message = f"left out {buried:,} loose trees that lie wholly inside another"
        report["repairs"].append(Repair("trees_buried", buried, message).as_json())
        certificate = yield from within(certify_steps(mesh.vertices, mesh.faces), 0.9, 1.0)
    mesh.report = mesh_report(mesh, certificate) | report
    return mesh


def predict_faces(skeleton: Skeleton, options: TessOptions) -> int:
    """The number of triangles that `build` would make."""
    coarse = coarse_mesh(skeleton, options.poisson)
    return face_count(coarse, whole_levels(wished_levels(coarse, options), options.level))


def _without(mesh: Mesh, faces: Array) -> Mesh:
    used, kept = np.unique(np.delete(mesh.faces, faces, axis=0), return_inverse=True)
    by_vertex = {name: getattr(mesh, name)[used] for name in ("vertices", "segment", "along", "neurite_type")}
    quad_count = mesh.quad_count - int((faces < 2 * mesh.quad_count).sum()) // 2
    return replace(mesh, faces=kept.reshape(-1, 3), quad_count=quad_count, **by_vertex)


def own_report(coarse: CoarseMesh) -> dict[str, Any]:
    return {
        "repairs": [repair.as_json() for repair in (*coarse.skeleton.repairs, *coarse.repairs)],
        "coarse_faces": coarse.faces,
    }


def open_flat_faces(vertices: Array, faces: Array) -> None:
    """Where sections cross, three vertices can round to one line. Move those by a few units in the last place."""
    random = np.random.default_rng(0)
    for attempt in range(1, 9):
        flat = np.concatenate([_flat(vertices, faces[start : start + 65536]) for start in range(0, len(faces), 65536)])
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
