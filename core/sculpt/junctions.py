"""Mesh the junction pieces: grow them; grow again, finer, those that fail; and polygonise what is left."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import Array, take
from ..mesh.crossings import crossing_pairs
from ..mesh.surface import Surface
from ..mesh.topology import pieces_of
from ..mesh.triangles import has_no_area, signed_volumes
from ..morphology.sections import Paths
from ..morphology.skeleton import Skeleton
from ..progress import Progress, Steps, within
from .bones import bones_of
from .field import Field
from .fit import remesh_once, rough_vertices, touch_up
from .grow import grow
from .layout import Layout
from .polygonise import polygonise
from .rings import Rings, edge_per_radius
from .weld import weld

GROWN, RETRIED, POLYGONISED, FAILED = range(4)
# The marching step, in edge lengths, and the share of the usual edge length, for each try at growing.
_TRIES = {GROWN: (0.9, 1.0), RETRIED: (0.5, 0.75)}
_BATCH_FACES = 120_000
_TOUCH_UPS = 10


@dataclass(frozen=True, eq=False)
class Sculptor:
    skeleton: Skeleton
    paths: Paths
    layout: Layout
    rings: Rings

    def mesh_pieces(self, way: Array) -> Steps[list[Surface]]:
        """Welded pieces. `way` says how to start on each, and is raised to the way that worked, or to FAILED."""
        nodes = np.bincount(self.layout.piece[self.layout.piece >= 0], minlength=self.layout.count)
        faces = 0.6 * self.rings.segments**2 * nodes
        parts, done = [], 0.0
        for current in (GROWN, RETRIED, POLYGONISED):
            waiting = np.flatnonzero(way == current)
            # Pieces of like size finish together, which keeps the arrays of each step long.
            waiting = waiting[np.argsort(nodes[waiting], kind="stable")]
            batch = np.cumsum(faces[waiting]) // _BATCH_FACES
            for pieces in np.split(waiting, np.flatnonzero(np.diff(batch)) + 1) if len(waiting) else []:
                bones = bones_of(self.skeleton, self.layout, pieces)
                field = Field(self.skeleton, self.paths, bones, self.rings.segments, fusing=current == POLYGONISED)
                job = self._polygonised(field) if current == POLYGONISED else self._grown(field, *_TRIES[current])
                share = min(faces[pieces].sum() / faces.sum(), 1 - done)
                surface, failed = yield from within(job, done, done + share)
                done += share
                way[failed] += 1
                parts.append(_finished(surface, field, failed))
        return parts

    def _grown(self, field: Field, step: float, fineness: float) -> Steps[tuple[Surface, Array]]:
        field.fineness = fineness
        step *= edge_per_radius(max(field.segments, 10))
        surface = yield from within(grow(self.skeleton, field, step), 0, 0.8)
        unreached = _unreached(surface, field)
        surface, unwelded = weld(surface, field, self.layout, self.rings)
        if len(surface.faces):
            for _ in range(2):
                remesh_once(surface, field)
                yield Progress("sculpting", 0.9)
            surface = _polished(surface, field, lambda patch, change: _always(patch, change))
        _round_to_float32(surface)
        crossed = field.piece[surface.data["owner"][_faulty_vertices(surface, field)]]
        return surface, np.unique(np.concatenate([unreached, unwelded, crossed]))

    def _polygonised(self, field: Field) -> Steps[tuple[Surface, Array]]:
        parts = []
        for piece in field.bones.seed_pieces:
            yield Progress("polygonising", 0.0)
            parts.append(polygonise(field, piece))
        surface = Surface.together(parts)
        _round_to_float32(surface)
        guarded = partial(_unless_it_crosses, field=field)
        for turn in range(9):
            yield Progress("polygonising", 0.1 + turn / 12)
            if turn == 6:
                surface, unwelded = weld(surface, field, self.layout, self.rings)
                _round_to_float32(surface)
            if len(surface.faces):
                surface = guarded(surface, partial(remesh_once, field=field))
        if len(surface.faces):
            surface = _polished(surface, field, guarded)
        crossed = field.piece[surface.data["owner"][_faulty_vertices(surface, field)]]
        return surface, np.union1d(unwelded, crossed)


Change = Callable[[Surface], object]


def _always(surface: Surface, change: Change) -> Surface:
    change(surface)
    return surface


def _unless_it_crosses(surface: Surface, change: Change, field: Field) -> Surface:
    """Make a change, and then make it again with everything locked around the places where it did harm."""
    count = len(surface.points)
    held = np.zeros(count, bool)
    for turn in range(5):
        trial, rest = surface.patch(~held)
        if not len(trial.faces):
            break
        trial.data["was"] = np.flatnonzero(surface.spread(~held & ~surface.locked))
        change(trial)
        _round_to_float32(trial)
        rest.data = rest.data | {"was": np.arange(count)}
        trial = rest.rejoin(trial)
        harmed = np.zeros(count, bool)
        harmed[trial.data.pop("was")[_faulty_vertices(trial, field)]] = True
        if not (harmed & ~held).any() and (turn or not harmed.any()):
            return trial
        held |= surface.spread(harmed, 2 + turn)
    return surface


def _polished(surface: Surface, field: Field, apply: Callable[[Surface, Change], Surface]) -> Surface:
    """Touch up wherever the mesh is rough, looking in a smaller patch each time."""
    rests = []

    def twice(patch: Surface) -> None:
        touch_up(patch, field)
        touch_up(patch, field)

    for _ in range(_TOUCH_UPS // 2):
        rough = surface.spread(rough_vertices(surface, field.segments), 2) & ~surface.locked
        if not rough.any():
            break
        if apply is _always or not isinstance(apply, partial):
            surface, rest = surface.patch(rough)
            rests.append(rest)
            twice(surface)
        else:
            locked = surface.locked
            surface.data["locked"], surface.locked = locked, ~rough
            surface = apply(surface, twice)
            surface.locked = surface.data.pop("locked") & surface.locked
    for rest in reversed(rests):
        surface = rest.rejoin(surface)
    return surface


def _round_to_float32(surface: Surface) -> None:
    surface.points = surface.points.astype(np.float32).astype(float)


def _faulty_vertices(surface: Surface, field: Field) -> Array:
    """Those of faces that have no area, or that cross another face of their own piece."""
    pairs = crossing_pairs(surface.points, surface.faces)
    piece = field.piece[surface.data["owner"][surface.faces[pairs, 0]]]
    faulty = has_no_area(surface.points, surface.faces)
    faulty[pairs[piece[:, 0] == piece[:, 1]]] = True
    return surface.faces[faulty].ravel()


def _unreached(surface: Surface, field: Field) -> Array:
    """The pieces whose growth stalled: part of their surface was left deep in the field, or far outside it."""
    value = field.sample(surface.points, surface.data["owner"]).value
    label, count = pieces_of(surface.faces, len(surface.points))
    inside_out = signed_volumes(surface.points, surface.faces, label, count) <= 0
    return np.unique(field.piece[surface.data["owner"][(value > 1.8) | (value < 0.2) | inside_out[label]]])


def _finished(surface: Surface, field: Field, failed: Array) -> Surface:
    """Without the failed pieces, and with each vertex's place in the skeleton instead of its owner."""
    surface = surface.with_faces(
        surface.faces[~np.isin(field.piece[surface.data["owner"][surface.faces[:, 0]]], failed)]
    )
    owner = field.sample(surface.points, surface.data["owner"]).owner
    start, end = take(np.vstack([field.bones.shares, [1, 1]]), owner).T
    share = start + field.shares(surface.points, owner) * (end - start)
    node = np.append(field.bones.node, 0)[owner]
    surface.data = {
        "node": node,
        "share": share,
        "ring_vertex": surface.data["ring_vertex"],
        "piece": field.piece[owner],
    }
    return surface
