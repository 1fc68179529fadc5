"""Make one mesh of a cell and its seated spines: sewn into the wall, or standing in it as closed pieces."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, cross, dot, mean_by, norm, sum_by, take
from ..mesh.model import Mesh
from ..mesh.wall import Wall
from ..progress import Progress, Steps, within
from .model import HEAD, NECK, SHAFT
from .room import Seated
from .sewing import Opened, open_wall
from .sweep import Bodies, SweepOptions, sweep

MEASURES = ("area", "volume", "head_volume")
_SPINES_AT_ONCE = 2000
# In the radius of a foot: how deep in the wall a spine that is not fused is closed off.
_ROOT = 0.7


class Spiny(NamedTuple):
    """The mesh, and for each spine its `area`, `volume` and `head_volume` as meshed."""

    mesh: Mesh
    measures: dict[str, Array]


def fuse(wall: Wall, seated: Seated, options: SweepOptions) -> Steps[Spiny | Array]:
    """The spines as part of the one membrane or, if some cannot be sewn in, points at which that failed."""
    opened = yield from within(open_wall(wall, seated.shapes, seated.feet), 0, 0.8)
    if not isinstance(opened, Opened):
        return opened
    return (yield from within(_grown(wall, opened, seated, options), 0.8, 1))


def stand(wall: Wall, seated: Seated, options: SweepOptions) -> Steps[Spiny]:
    """Each spine closed by a cone inside the wall, which stays as it is."""
    mesh, shapes, rings = wall.mesh, seated.shapes, seated.feet.rings
    count, corners = rings.shape[:2]
    roots = shapes.base - (_ROOT * shapes.foot - seated.feet.drops.min(axis=1))[:, None] * shapes.up
    feet = len(mesh.vertices) + np.arange(count * corners).reshape(count, corners)
    apex = np.repeat(feet[-1, -1] + 1 + np.arange(count), corners)
    cones = np.column_stack([np.roll(feet, -1, axis=1).ravel(), feet.ravel(), apex])
    owner = np.concatenate([np.repeat(np.arange(count), corners), np.arange(count)])
    mapping = wall.mapping(seated.spots)
    mapping = {name: np.concatenate([getattr(mesh, name), values[owner]]) for name, values in mapping.items()}
    points = np.concatenate([mesh.vertices, rings.reshape(-1, 3), roots])
    opened = Opened(points, np.concatenate([mesh.faces, cones]), feet, mapping)
    spiny = yield from _grown(wall, opened, seated, options)
    assert spiny.mesh.spine is not None and spiny.mesh.spine_part is not None
    spiny.mesh.spine[apex], spiny.mesh.spine_part[apex] = np.repeat(seated.spines.number, corners), NECK
    spiny.mesh.quad_count = mesh.quad_count
    return spiny


def _grown(wall: Wall, opened: Opened, seated: Seated, options: SweepOptions) -> Steps[Spiny]:
    """Sweep each spine up from its foot. All its vertices map to the tracing as its base does."""
    count = len(opened.points)
    owner, part = np.full(count, -1, np.int32), np.full(count, SHAFT, np.int32)
    owner[opened.feet], part[opened.feet] = np.arange(len(opened.feet))[:, None], NECK
    batches, measures = [(opened.points.astype(np.float32), opened.faces.astype(np.int32), owner, part)], []
    for start in range(0, len(opened.feet), _SPINES_AT_ONCE):
        yield Progress("sweeping spines", start / len(opened.feet))
        rows = slice(start, start + _SPINES_AT_ONCE)
        bodies = sweep(seated.shapes[rows], seated.feet[rows], options)
        measures.append(_measures(bodies))
        new = np.ones(len(bodies.points), bool)
        new[bodies.feet] = False
        index = (count - 1 + np.cumsum(new, dtype=np.int64)).astype(np.int32)
        index[bodies.feet], count = opened.feet[rows], count + int(new.sum())
        labels = (bodies.spine[new] + start).astype(np.int32), bodies.part[new].astype(np.int32)
        batches.append((bodies.points[new].astype(np.float32), index[bodies.faces], *labels))
    points, faces, owner, part = map(np.concatenate, zip(*batches, strict=True))
    mapping: dict[str, Any] = {}
    for name, at_base in wall.mapping(seated.spots).items():
        mapping[name] = at_base[owner]
        mapping[name][: len(opened.points)] = np.where(batches[0][2] < 0, opened.mapping[name], at_base[batches[0][2]])
    number = np.append(seated.spines.number, 0).astype(np.int32)[owner]
    mesh = replace(wall.mesh, vertices=points, faces=faces, quad_count=0, spine=number, spine_part=part, **mapping)
    return Spiny(mesh, dict(zip(MEASURES, np.concatenate(measures).T, strict=True)))


def _measures(bodies: Bodies) -> Array:
    """A spine, or its head, is closed by a fan from the middle of its first ring."""
    count, spine = len(bodies.feet), bodies.spine[bodies.faces[:, 0]]
    a, b, c = take(bodies.points, bodies.faces.T)
    normals, parts = cross(b - a, c - a), bodies.part[bodies.faces]
    of_head = parts.min(axis=1) >= HEAD
    rim = np.unique(bodies.faces[~of_head][parts[~of_head] == HEAD])
    middles = mean_by(bodies.spine[rim], bodies.points[rim], count)
    whole = dot(a - take(bodies.points[bodies.feet].mean(axis=1), spine), normals) / 6
    head = dot(a - take(middles, spine), normals) / 6 * of_head
    return sum_by(spine, np.column_stack([norm(normals) / 2, whole, head]), count)
