"""Carry a membrane's mapping inward: each tetrahedron follows the nearest vertex of its own cell."""

import numpy as np

from ..arrays import Array, chunks, dot, norm, take
from ..mesh.model import Mesh
from ..morphology.measures import type_name
from ..morphology.model import SOMA
from ..morphology.tree import segment_lengths, sum_from_root
from ..spines.model import HEAD, NECK
from .model import UNTRACED

# A soma's sample with no membrane within this many of its radii is not where the mesh is, as after an edit.
_SOMA_REACH = 1.5
_SOMA_SAMPLES = 64


def nearest_to_nodes(nodes: Array, tetrahedra: Array, own: slice) -> Array:
    """For each node of a cell's tetrahedra, the nearest of its vertices, which are the nodes `own`.

    Nodes hand their nearest vertex on to their neighbours, so the search never crosses a gap to another branch.
    """
    source, squared = np.full(len(nodes), own.start), np.full(len(nodes), np.inf)
    source[own], squared[own] = np.arange(own.start, own.stop), 0
    fresh = squared == 0
    corners = np.ascontiguousarray(tetrahedra.T)
    while fresh.any():
        before, inner = squared.copy(), squared > 0
        active = corners[:, fresh[corners].any(axis=0)]
        for giver in range(4):
            near = active[:, fresh[active[giver]]]
            for taker in set(range(4)) - {giver}:
                rows = np.flatnonzero(inner[near[taker]])
                node, offered = near[taker, rows], source[near[giver, rows]]
                offset = take(nodes, node) - take(nodes, offered)
                np.minimum.at(squared, node, distance := dot(offset, offset))
                best = distance == squared[node]
                source[node[best]] = offered[best]
        fresh = squared < before
    return source


def nearest_to_centres(nodes: Array, tetrahedra: Array, source: Array) -> Array:
    """For each tetrahedron, the best of what `nearest_to_nodes` found for its corners."""
    nearest = np.empty(len(tetrahedra), np.int64)
    for rows in chunks(len(tetrahedra)):
        offered = source[tetrahedra[rows].T]
        offset = take(nodes, offered) - take(nodes, tetrahedra[rows].T).mean(axis=0)
        nearest[rows] = offered[dot(offset, offset).argmin(axis=0), np.arange(offered.shape[1])]
    return nearest


def soma_rows(body: Mesh, nodes: Array, tetrahedra: Array) -> Array:
    """For each tetrahedron, the row of the soma's sample whose ball holds it, or -1.

    Under the mouth of a thick stem the nearest vertex is the stem's, although that space is the soma's.
    """
    found = np.full(len(tetrahedra), -1)
    balls = _soma_balls(body)
    if balls:
        centres = np.column_stack([coordinate[tetrahedra].mean(axis=1) for coordinate in nodes.T])
        _, first, _ = balls[0]
        near = np.flatnonzero(norm(centres - first) < max(norm(centre - first) + radius for _, centre, radius in balls))
        for row, centre, radius in reversed(balls):
            found[near[norm(centres[near] - centre) < radius]] = row
    return found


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


def parts_of(body: Mesh, vertex: Array, corner_vertices: Array, soma_row: Array) -> tuple[list[str], Array]:
    """The names of a cell's parts, and which of them each tetrahedron is in."""
    assert body.neurite_type is not None
    codes, part = np.unique(np.where(soma_row >= 0, SOMA, body.neurite_type[vertex]), return_inverse=True)
    names = [type_name(code) for code in codes.tolist()]
    if body.spine_part is not None:
        # The ring at a spine's foot counts as neck, and what lies under it is still the shaft.
        spine_part = body.spine_part[corner_vertices].min(axis=1)
        for code, name in ((NECK, "spine_neck"), (HEAD, "spine_head")):
            part[spine_part == code] = len(names)
            names.append(name)
    return names, part


def traced_places(body: Mesh, vertex: Array, soma_row: Array) -> tuple[Array, Array]:
    """Each tetrahedron's sample, by its id, and its path distance from the soma."""
    tracing = body.morphology
    if tracing is None or body.segment is None or body.along is None:
        return np.full(len(vertex), UNTRACED), np.full(len(vertex), UNTRACED)
    parents, segment, along = tracing.parents, body.segment, body.along
    lengths = np.where(tracing.types == SOMA, 0, segment_lengths(tracing.points, parents))
    distances = sum_from_root(parents, lengths)
    if body.neurite_type is not None:
        # The soma's membrane may be mapped to the start of a stem.
        on_stem = (body.neurite_type == SOMA) & (tracing.types[segment] != SOMA) & (parents[segment] >= 0)
        segment, along = np.where(on_stem, parents[segment], segment), np.where(on_stem, 1, along)
    distance = (distances[segment] - (1 - along) * lengths[segment])[vertex]
    in_soma = soma_row >= 0
    return tracing.ids[np.where(in_soma, soma_row, segment[vertex])], np.where(in_soma, distances[soma_row], distance)
