"""Progressive growth (Zhu et al. 2022): a sphere in each junction is drawn out along the skeleton, all tips at once.

It is slower than the lattice, but can add no handle.
"""

from copy import copy
from typing import NamedTuple

import numpy as np

from ..arrays import Array, norm
from ..mesh.icosphere import icosphere
from ..mesh.remesher import remesh_once, smooth_folds
from ..mesh.surface import Surface
from ..progress import Progress, Steps
from .field import Field
from .fit import OnField
from .schedule import Schedule, schedule_of

# The marching step, in edge lengths; and in radii, the longest that projection can keep up with.
_STEP, _LONGEST_STEP = 0.8, 0.5
_SETTLING_STEPS = 6
# In edge lengths: a vertex whose last step was longer has not settled.
_SETTLED = 0.15
# A front has crumpled once a primitive's vertices stand for this many times its area.
_MOST_WRAPS = 4.0
# In radii: a vertex left this deep inside marks a front that has stalled.
_STALLED = 0.6
# In its radii: the axis of a primitive that stands out lies no deeper than this.
_EXPOSED = 1.02


class Frame(NamedTuple):
    """A closed surface on its way. The `active` vertices are those in the region of influence."""

    vertices: Array
    faces: Array
    active: Array


def grow(field: Field, junction: Array, frames: list[Frame], most_frames: int) -> Steps[Surface]:
    """The closed surfaces of those junctions that grow soundly, given each primitive's `junction` or -1.

    Only the region of influence is worked on: once the field about a vertex's owner has stopped changing, the vertex is
    locked, and faces of locked vertices are set aside. Up to `most_frames` are added to `frames`.
    """
    primitives, near, growing = field.primitives, field.neighbours, copy(field)
    schedule, target = schedule_of(primitives, junction), OnField(growing)
    front = _spheres(field, schedule, junction)
    settled_at = np.maximum.reduceat(schedule.mature[near.member], near.first[:-1]) + field.lag
    step = min(_STEP * field.edge, _LONGEST_STEP)
    times = np.arange(0, settled_at.max() + _SETTLING_STEPS * step, step)
    filmed = set(np.linspace(0, len(times) - _SETTLING_STEPS, most_frames).astype(int).tolist())
    radius = primitives.radii.max(axis=1)
    areas = 2 * np.pi * radius * (2 * radius + norm(primitives.end - primitives.start))
    areas[primitives.cones :] = np.inf
    vertices: list[Surface] = []
    faces: list[Array] = []
    finished, crumpled = 0, junction[:0]
    for turn, time in enumerate(times):
        yield Progress("sculpting", turn / len(times))
        growing.growth = schedule.at(time, field.lag)
        target.project(front, front.vertex_normals())
        smooth_folds(front)
        remesh_once(front, target)
        moving = np.abs(target.steps) > _SETTLED
        if turn in filmed:
            frames.append(_frame(vertices, faces, front, finished))
        overdue = time - settled_at[front.data["owner"]]
        wrapped = np.bincount(front.data["owner"], front.size**2, len(areas)) > _MOST_WRAPS * areas
        crumpled = np.union1d(crumpled, junction[wrapped])
        done = (overdue >= step) & ~moving | (overdue > (_SETTLING_STEPS - 2) * step)
        done |= (turn == len(times) - 1) | np.isin(front.data["region"], crumpled)
        rows = np.flatnonzero(done & ~front.locked)
        front.locked[rows], front.data["number"][rows] = True, finished + np.arange(len(rows))
        finished += len(rows)
        data = {name: values[rows] for name, values in front.data.items() if name != "number"}
        vertices.append(Surface.of(front.points[rows], front.faces[:0], front.size[rows], **data))
        retired = front.locked[front.faces.T].all(axis=0)
        faces.append(front.data["number"][front.faces[retired]])
        if retired.all():
            break
        front.unseen += np.bincount(front.faces[retired].ravel(), minlength=len(front.points))
        front = front.with_faces(front.faces[~retired])
    surface = Surface.together(vertices)
    surface.faces = np.concatenate(faces)
    failed = np.isin(surface.data["region"], np.union1d(crumpled, _unfinished(surface, field, junction)))
    return surface.with_faces(surface.faces[~failed[surface.faces[:, 0]]])


def _unfinished(surface: Surface, field: Field, junction: Array) -> Array:
    """The junctions in which a front has stalled, or a primitive stands out of the rest and has no vertex near."""
    primitives, near = field.primitives, field.neighbours
    found = field.sample(surface.points, surface.data["owner"])
    stalled = surface.data["region"][found.height < -_STALLED * primitives.radii.max(axis=1)[found.owner]]
    rows = np.flatnonzero((junction >= 0) & (np.bincount(found.owner, minlength=len(junction)) == 0))
    end = field.sample(primitives.end[rows], rows)
    radius = primitives.radii[:, 1]
    stands_out = rows[end.height > -_EXPOSED * radius[rows]]
    alike = radius[near.member] < 2 * radius.repeat(near.counts)
    has_vertex = np.logical_or.reduceat(np.isin(near.member, found.owner) & alike, near.first[:-1])
    return np.union1d(stalled, junction[stands_out[~has_vertex[stands_out]]])


def _frame(vertices: list[Surface], faces: list[Array], front: Surface, finished: int) -> Frame:
    free = ~front.locked
    number = np.where(free, finished + np.cumsum(free) - 1, front.data["number"])
    points = np.concatenate([*(part.points for part in vertices), front.points[free]], dtype=np.float32)
    return Frame(
        points, np.concatenate([*faces, number[front.faces]], dtype=np.int32), np.arange(len(points)) >= finished
    )


def _spheres(field: Field, schedule: Schedule, junction: Array) -> Surface:
    primitives, parts = field.primitives, []
    for seed in schedule.seeds:
        radius = primitives.radii[seed, 1]
        size = field.edge * (radius if seed < primitives.cones else primitives.soma_detail[0])
        points, faces = icosphere(max(0, round(np.log2(1.1 * radius / size))))
        fill = np.ones(len(points), np.int64)
        data = {"owner": seed * fill, "region": junction[seed] * fill, "number": -fill, "narrow": fill < 0}
        parts.append(Surface.of(primitives.end[seed] + radius * points, faces, size, **data))
    return Surface.together(parts)
