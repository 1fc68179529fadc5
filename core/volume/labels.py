"""Carry a membrane's mapping inward: each tetrahedron follows the nearest face of its own cell."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, chunks, dot, norm, take
from ..mesh.mapping import SegmentLocator
from ..mesh.model import Mesh
from ..morphology.model import SOMA
from ..spines.model import SHAFT

# A soma's sample with no membrane within this many of its radii is not where the mesh is, as after an edit.
_SOMA_REACH = 1.5
_SOMA_SAMPLES = 64


class Labels(NamedTuple):
    """What a mesh says of its vertices, for some points inside it. `segment` and `along` are None with no tracing."""

    types: Array
    spine: Array
    spine_part: Array
    segment: Array | None
    along: Array | None


def centres_of(nodes: Array, elements: Array) -> Array:
    return np.column_stack([coordinate[elements].mean(axis=1) for coordinate in nodes.T])


def nearest_faces(centres: Array, onward: Array, behind: Array, face_centres: Array) -> Array:
    """For each tetrahedron, the nearest of the faces that have the tetrahedra `behind` them, or -1.

    Each hands its face on to its four neighbours `onward`, so the search never crosses a side where that is -1.
    """
    face, squared = np.full(len(centres), -1, np.int32), np.full(len(centres) + 1, np.inf)
    face[behind], squared[behind], squared[-1] = np.arange(len(behind)), 0, 0
    fresh = np.unique(behind)
    while len(fresh):
        before = squared.copy()
        for taker in onward[fresh].T:
            offered, taker = face[fresh[squared[taker] > 0]], taker[squared[taker] > 0]
            offset = take(centres, taker) - take(face_centres, offered)
            np.minimum.at(squared, taker, distance := dot(offset, offset))
            best = distance == squared[taker]
            face[taker[best]] = offered[best]
        fresh = np.flatnonzero(squared < before)
    return face


def labels_of(body: Mesh, centres: Array, face: Array, open_feet: dict[int, Array]) -> Labels:
    """For points with these nearest faces. `open_feet` has the middle and normal of the feet with no partition."""
    assert body.neurite_type is not None
    first, second, third = body.faces.T
    vertex = np.where(body.neurite_type[second] == body.neurite_type[third], second, first)
    spine, part = (
        np.zeros(len(face), np.int32) if values is None else values[body.faces].min(axis=1)[face]
        for values in (body.spine, body.spine_part)
    )
    if len(rows := np.flatnonzero(np.isin(spine, list(open_feet)))):
        middles, normals = np.array([open_feet[number] for number in spine[rows].tolist()]).swapaxes(0, 1)
        under = rows[dot(centres[rows] - middles, normals) < 0]
        spine[under], part[under] = 0, SHAFT
    labels = Labels(body.neurite_type[vertex], spine, part, None, None)
    if body.morphology is None or body.segment is None or body.along is None:
        return _with_soma(body, centres, labels._replace(types=labels.types[face]))

    # From a vertex to its face, and from there to the point. A spine lies where its base does.
    cable, points = SegmentLocator(body.morphology), body.vertices[vertex].astype(float)
    types, segment, along = labels.types, body.segment[vertex], body.along[vertex]
    on_spine = np.zeros(len(vertex), bool) if body.spine is None else body.spine[body.faces].min(axis=1) > 0
    for places, source in ((centres_of(body.vertices, body.faces), slice(None)), (centres, face)):
        types, segment, along, on_spine, points = (each[source] for each in (types, segment, along, on_spine, points))
        movable = np.flatnonzero(~on_spine & (types != SOMA))
        for rows in (movable[block] for block in chunks(len(movable), 1 << 16)):
            located, along[rows] = cable.locate(places[rows], segment[rows], norm(places[rows] - points[rows]))
            types[rows], segment[rows] = cable.types_after(types[rows], segment[rows], located), located
        points = places
    # The soma's membrane may be mapped to the start of a stem.
    parents = body.morphology.parents[segment]
    on_stem = (types == SOMA) & (body.morphology.types[segment] != SOMA) & (parents >= 0)
    segment, along = np.where(on_stem, parents, segment), np.where(on_stem, 1, along)
    return _with_soma(body, centres, Labels(types, spine, part, segment, along))


def _with_soma(body: Mesh, centres: Array, labels: Labels) -> Labels:
    """Under the mouth of a thick stem the nearest face is the stem's, although that space is the soma's."""
    if not (balls := _soma_balls(body)):
        return labels
    _, first, _ = balls[0]
    near = np.flatnonzero(norm(centres - first) < max(norm(centre - first) + radius for _, centre, radius in balls))
    for row, centre, radius in reversed(balls):
        inside = near[norm(centres[near] - centre) < radius]
        labels.types[inside] = SOMA
        if labels.segment is not None and labels.along is not None:
            labels.segment[inside], labels.along[inside] = row, 1
    return labels


def _soma_balls(body: Mesh) -> list[tuple[int, Array, float]]:
    """The row, centre and radius of each soma sample's largest ball within the soma's membrane."""
    tracing = body.morphology
    if tracing is None or body.neurite_type is None or not len(rows := np.flatnonzero(tracing.types == SOMA)):
        return []
    membrane = body.vertices[body.neurite_type == SOMA]
    if not len(membrane):
        # A soma that is no wider than its stems has no membrane of its own, but simulators still need the group.
        row = int(rows[norm(tracing.points[rows] - tracing.points[rows].mean(axis=0)).argmin()])
        return [(row, tracing.points[row], float(tracing.radii[row]))]
    balls = []
    for row in rows[np.argsort(-tracing.radii[rows], kind="stable")[:_SOMA_SAMPLES]].tolist():
        radius = float(norm(membrane - tracing.points[row]).min())
        if radius <= _SOMA_REACH * tracing.radii[row]:
            balls.append((row, tracing.points[row], radius))
    return balls
