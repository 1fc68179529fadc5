"""Mesh a parted stack, a few planes at a time, and gather each object's faces."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..arrays import Array, take
from ..mesh.model import Mesh
from ..mesh.surface import Surface
from ..mesh.topology import stacked
from ..progress import Progress, Steps
from .improve import Improver
from .links import LinkGraph, bodies
from .options import Scale
from .outlines import outline
from .relations import Relations
from .repairs import Repairs
from .tiling import tile

_BATCH = 25_000  # faces: enough to hide numpy's overhead, few enough to stay in cache


def mesh_stack(
    graph: LinkGraph, relations: Relations, scale: Scale, smooth: bool, repairs: Repairs
) -> Steps[dict[str, Mesh]]:
    names = sorted({name for plane in graph.stack for name in plane.regions})
    heights = np.array([plane.z for plane in graph.stack], np.float32).astype(float)
    work = np.cumsum([len(plane.regions) for plane in graph.stack])
    batch: list[Surface] = []
    finished = []
    for band, tiling in enumerate(_tilings(graph, names, relations, scale, repairs)):
        progress = Progress("meshing between sections", float(work[band] / max(work[-1], 1)))
        yield progress
        batch += [tiling] if tiling else []
        if batch and (sum(len(part.faces) for part in batch) >= _BATCH or band == len(heights) - 2):
            improver = Improver(Surface.together(batch), heights, scale)
            for _ in improver.passes() if smooth else ():
                yield progress
            improver.settle()
            finished.append(_slim(improver.surface))
            batch = []
    return _by_object(finished, names) if finished else {}


def _tilings(
    graph: LinkGraph, names: list[str], relations: Relations, scale: Scale, repairs: Repairs
) -> Iterator[Surface | None]:
    """The surface above each plane but the last. Its data "point" numbers the outlines' points over the stack."""
    number_of = {name: number for number, name in enumerate(names)}
    host = np.array([number_of.get(relations.host[name], -1) if name in relations.host else -1 for name in names])
    depth = np.array([len(relations.hosts(name)) for name in names])
    lower, first_point = outline(graph.stack[0], 0, number_of, host, scale), 0
    for band, plane in enumerate(graph.stack[1:]):
        upper, tiling = outline(plane, band + 1, number_of, host, scale), None
        for number in () if plane.extra else upper.rounded:
            repairs.add("resampled", names[number], plane.number)
        if len(lower.owner) + len(upper.owner):
            body = lower.owner, upper.owner
            if graph.routes:
                body = bodies(lower, upper, graph.routes[band], names, host, repairs)
            tiling = tile(lower, upper, body, depth, scale)
            tiling.data["point"] += first_point
            tiling.data["band"] = np.full(len(tiling.points), band)
        yield tiling
        lower, first_point = upper, first_point + len(lower.rings.points)


def _slim(surface: Surface) -> tuple[Array, Array, Array, Array]:
    """Points, faces, each point's object, and its number among the outlines' points or -1."""
    point = np.where(surface.locked, surface.data["point"], -1)
    owner = surface.data["owner"].astype(np.int32)
    return surface.points.astype(np.float32), surface.faces.astype(np.int32), owner, point


def _by_object(batches: list[tuple[Array, Array, Array, Array]], names: list[str]) -> dict[str, Mesh]:
    """Weld the batches at the outlines, and split the whole into objects."""
    all_points, all_faces, owners, numbers = zip(*batches, strict=True)
    (points, faces), owner, point = stacked(all_points, all_faces), np.concatenate(owners), np.concatenate(numbers)
    count = point.max() + 1 + len(point)
    identity = np.where(point >= 0, point, count - 1 - np.arange(len(point)))
    _, first, welded = np.unique(owner.astype(np.int64) * count + identity, return_index=True, return_inverse=True)
    points, owner, faces = take(points, first), owner[first], welded.astype(np.int32)[faces]
    faces = take(faces, np.argsort(owner[faces[:, 0]], kind="stable"))
    vertex_start = np.searchsorted(owner, np.arange(len(names) + 1))
    face_start = np.searchsorted(owner[faces[:, 0]], np.arange(len(names) + 1))
    return {
        name: Mesh(points[v0:v1], faces[f0:f1] - int(v0))
        for name, (v0, v1), (f0, f1) in zip(names, pairwise(vertex_start), pairwise(face_start), strict=True)
    }
