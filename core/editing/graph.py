"""A tracing to a graph that people edit, and back. All that they did not touch stays exactly as it was."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, norm
from ..errors import InputError
from ..morphology.model import SOMA, Morphology, TracedSpines
from ..morphology.tree import roots_of
from .differences import differences
from .directions import directed

# In `SampleGraph.rows`: a sample that the user added, and one that a tool blended from the two on either side.
ADDED, BLENDED = -1, -2


class SampleGraph(NamedTuple):
    """A tracing as an editor holds it: float32 numbers, and edges with no direction.

    `rows` names the tracing's row that each vertex came from. Extruding or duplicating a vertex copies that too.
    """

    points: Array
    radii: Array
    types: Array
    rows: Array
    edges: Array


@dataclass(frozen=True, eq=False)
class EditFrame:
    """A graph's points are the tracing's, times `scale`, less `origin`."""

    scale: tuple[float, float, float]
    origin: Array

    @property
    def radius_scale(self) -> float:
        return float(np.mean(self.scale[:2]))


class Flaw(NamedTuple):
    """Something that keeps a graph from being a tracing, at these vertices. `sample` is the id of the first."""

    kind: str
    sample: int
    vertices: list[int]
    message: str


class Edited(NamedTuple):
    """The tracing leaves out the edges that close loops. `vertices` has the vertex of each of its rows."""

    tracing: Morphology
    flaws: list[Flaw]
    vertices: Array


def as_graph(tracing: Morphology, frame: EditFrame) -> SampleGraph:
    children = np.flatnonzero(tracing.parents >= 0)
    return SampleGraph(
        (tracing.points * frame.scale - frame.origin).astype(np.float32),
        (tracing.radii * frame.radius_scale).astype(np.float32),
        tracing.types,
        np.arange(len(tracing)),
        np.column_stack([tracing.parents[children], children]),
    )


def as_tracing(graph: SampleGraph, before: Morphology, frame: EditFrame, loaded: Morphology) -> Edited:
    """The tracing that `before` has become. New samples come last, with ids that even `loaded` did not have."""
    if not len(graph.points):
        raise InputError(before.source, "every sample has been deleted; undo that, or restore the tracing")
    if not np.isfinite(graph.points).all():
        raise InputError(before.source, "a sample has been moved to no finite place; undo that")
    shown = as_graph(before, frame)
    rows = _without_copies(graph, shown, before.parents)
    vertices = np.argsort(np.where(rows >= 0, rows, len(before)), kind="stable")
    rows, old = rows[vertices], rows[vertices] >= 0
    source = np.maximum(rows, 0)
    position = np.full(len(before), -1)
    position[rows[old]] = np.flatnonzero(old)

    points, radii = before.points[source], before.radii[source]
    moved = ~old[:, None] | (graph.points[vertices] != shown.points[source])
    points[moved] = _shortest((graph.points[vertices] + frame.origin) / frame.scale, moved)
    resized = ~old | (graph.radii[vertices] != shown.radii[source])
    radii[resized] = _shortest(np.nan_to_num(graph.radii[vertices], posinf=0, neginf=0) / frame.radius_scale, resized)
    links = position[before.links]
    links = links[(links >= 0).all(axis=1)]
    for pair in links[moved[links].any(axis=(1, 2))]:
        points[pair] = points[pair[moved[pair].any(axis=1).argmax()]]

    types, edges = graph.types[vertices].astype(np.int64), np.argsort(vertices)[graph.edges]
    was_parent = np.where(old & (before.parents[source] >= 0), position[before.parents[source]], -1)
    blended = graph.rows[vertices] == BLENDED
    parents, closers = directed(edges, was_parent, old & (before.parents[source] < 0), old & (types == SOMA))
    _type_from_children(types, parents, blended)
    ids = np.where(old, before.ids[source], max(before.ids.max(), loaded.ids.max(), 0) + np.cumsum(~old))

    flaws = [Flaw("loop", int(ids[a]), vertices[[a, b]].tolist(), f"closes a loop with {ids[b]}") for a, b in closers]
    # A tracing that came with no radii is given them all when it is meshed.
    bare = (radii <= 0) & resized & (before.radii[before.types != SOMA] > 0).any()
    flaws += [Flaw("no_radius", int(ids[row]), [int(vertices[row])], "has no radius") for row in np.flatnonzero(bare)]

    fields: dict[str, Any] = {"points": points, "radii": radii, "parents": parents, "types": types, "ids": ids}
    fields |= {"links": links, "outlines": _outlines(before, position, points, radii, types)}
    fields |= {"spines": _spines(before, position, points), "cells": _cells(before, position, parents)}
    fields["cuts"] = position[before.cuts][position[before.cuts] >= 0]
    tracing = replace(before, **fields)
    return Edited(replace(tracing, repairs=loaded.repairs + differences(loaded, tracing)), flaws, vertices)


def _shortest(values: Array, chosen: Array) -> Array:
    """The chosen values with no more digits than the editor's float32 has: a typed 0.3 is 0.3."""
    return values[chosen].astype(np.float32).astype(str).astype(float)


def _without_copies(graph: SampleGraph, shown: SampleGraph, parents: Array) -> Array:
    """Of the vertices that name one row, it stays with one that has not moved, or else with most of its old edges."""
    rows = np.where((graph.rows >= 0) & (graph.rows < len(parents)), graph.rows, ADDED).astype(np.int64)
    a, b = rows[graph.edges].T
    was_edge = (a >= 0) & (b >= 0) & ((parents[a] == b) | (parents[b] == a))
    old_edges = np.bincount(graph.edges[was_edge].ravel(), minlength=len(rows))
    moved = (graph.points != shown.points[np.maximum(rows, 0)]).any(axis=1)
    order = np.lexsort((-old_edges, moved, rows))
    rows[order[1:][np.diff(rows[order]) == 0]] = ADDED
    return rows


def _type_from_children(types: Array, parents: Array, blended: Array) -> None:
    """Halfway from soma (1) to basal (3) is no axon (2): a sample put into a segment has that segment's type."""
    done = ~blended
    for row in np.flatnonzero(~blended & (parents >= 0) & blended[parents]):
        code, row = types[row], parents[row]
        while row >= 0 and not done[row]:
            types[row], done[row], row = code, True, parents[row]


def _outlines(before: Morphology, position: Array, points: Array, radii: Array, types: Array) -> list[Array]:
    """A soma's outlines move and grow with its sample, and go with it."""
    somata, outlines = np.flatnonzero(before.types == SOMA), []
    for outline in before.outlines if len(somata) else ():
        was = somata[norm(before.points[somata] - outline.mean(axis=0)).argmin()]
        if (now := position[was]) >= 0 and types[now] == SOMA:
            growth = radii[now] / before.radii[was] if min(radii[now], before.radii[was]) > 0 else 1.0
            shift = points[now] - before.points[was]
            outlines.append(outline + shift + (growth - 1) * (outline - before.points[was]))
    return outlines


def _spines(before: Morphology, position: Array, points: Array) -> TracedSpines:
    """A spine moves with its sample, and goes with it."""
    samples = before.spines.samples
    heads = before.spines.heads + (points[position[samples]] - before.points[samples])
    return replace(before.spines, heads=heads).renumbered(position)


def _cells(before: Morphology, position: Array, parents: Array) -> dict[str, list[int]]:
    """A named cell has every tree that holds one of its samples."""
    was, now = roots_of(before.parents), roots_of(parents)
    kept = {name: position[np.isin(was, was[rows]) & (position >= 0)] for name, rows in before.cells.items()}
    return {name: np.unique(now[rows]).tolist() for name, rows in kept.items() if len(rows)}
