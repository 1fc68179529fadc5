"""Catmull-Clark, by Blender's Subdivision modifier, and caps for the roots that were left open for it."""

import numpy as np

from ..core.arrays import Array, components, mean_by
from ..scene.objects import read_attribute
from .polygons import NONE, Polygons
from .workbench import add_subdivision, polygon_data, positions, workbench


def subdivided(cage: Polygons, levels: int) -> tuple[Polygons, Array]:
    """The smooth surface, all quads, and the face of the cage that each one came from."""
    if not levels:
        return cage, np.arange(len(cage.faces))
    origin = np.median(cage.vertices, axis=0)
    with workbench(polygon_data(Polygons(cage.vertices - origin, cage.faces))) as bench:
        add_subdivision(bench.object, levels)
        data = bench.evaluated()
        vertices, corners = origin + positions(data), read_attribute(data, ".corner_vert")
    assert corners is not None
    sides = (cage.faces != NONE).sum(axis=1)
    order = np.argsort(-sides, kind="stable")
    return Polygons(vertices, corners.reshape(-1, 4)), np.repeat(order, sides[order] * 4 ** (levels - 1))


def refilled(surface: Polygons, source: Array, near: Array) -> tuple[Polygons, Array]:
    """Close each hole among the faces `near` with a fan of quads. `source` is extended to the new faces."""
    count = len(surface.vertices)
    tail, head = Polygons(surface.vertices, surface.faces[near]).edges()
    tail, head = tail.astype(np.int64), head.astype(np.int64)
    valence = np.bincount(surface.faces[surface.faces != NONE], minlength=count)
    on_rim = (valence[tail] == 2) & (valence[head] == 2) & ~np.isin(head * count + tail, tail * count + head)
    tail, head, face = tail[on_rim], head[on_rim], np.repeat(near, 4)[on_rim]
    if not len(tail):
        return surface, source
    before = np.empty(count, np.int64)
    before[head] = np.arange(len(head))
    before = before[tail]
    hole = components(len(tail), np.arange(len(tail)), before)
    centres = mean_by(hole, surface.vertices[tail], hole.max() + 1)
    # Every second edge of a rim starts a quad.
    starts = components(len(tail), np.arange(len(tail)), before[before])
    edge = np.flatnonzero(np.isin(starts, starts[np.unique(hole, return_index=True)[1]]))
    fans = np.column_stack([count + hole[edge], head[edge], tail[edge], tail[before[edge]]])
    closed = Polygons(np.concatenate([surface.vertices, centres]), np.concatenate([surface.faces, fans]))
    return closed, np.concatenate([source, source[face[edge]]])
