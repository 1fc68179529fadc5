"""Keep a mesh quasi-uniform and on its field's surface: algorithm 1 of Zhu et al. (2022)."""

import numpy as np

from ..arrays import Array, dot, norm, take
from ..mesh import remesh
from ..mesh.remesher import Target
from ..mesh.surface import Surface
from .field import Field

# In a crotch the gradient is short, and a full Newton step would overshoot. It is taken to be at least this long.
_LEAST_SLOPE = 0.5
# In radii: the longest step outward, and inward.
_LONGEST_STEP_OUT, _LONGEST_STEP_IN = 0.7, 0.35
_RAY_STEPS, _RAY_TOLERANCE = 4, 0.08
# A coarse tube has creases anyway. They are not rough up to this many radians for each radius of edge.
_CREASE_PER_EDGE = 1.45
# In edge lengths: a vertex this near the middle of a gap may have faces that reach across it.
_NARROW = 0.3
# Half the width of a slit, in edge lengths; and the cosine between its wall's normal and the way across.
_SLIT, _WALL = 0.06, 0.8
# The cosine between a vertex's normal and the gradient below which the two disagree.
_LEAST_FACING = 0.1
# Beside a port's ring, edges are at least this share of its own, since it cannot follow them.
_BESIDE_PORT = 0.85


class OnField(Target):
    """For a surface within about a radius of the field's, with each vertex's `owner` and `narrow` in its data.

    `steps` has each vertex's latest step towards the field, over its size.
    """

    def __init__(self, field: Field) -> None:
        self.field, self.steps = field, np.empty(0)
        self.crease = min(Target.crease, np.cos(_CREASE_PER_EDGE * field.edge))

    def project(self, surface: Surface, normals: Array) -> None:
        self.steps = _project(surface, self.field, normals)

    def grade(self, surface: Surface) -> None:
        super().grade(surface)
        if "name" not in surface.data:
            return
        edges, on_port = surface.edges(), surface.data["name"] >= 0
        rows = np.flatnonzero(on_port.take(edges.a) != on_port.take(edges.b))
        a, b = edges.a[rows], edges.b[rows]
        fixed, free = np.where(on_port[a], (a, b), (b, a))
        np.maximum.at(surface.size, free, _BESIDE_PORT * surface.size[fixed])


def _project(surface: Surface, field: Field, normals: Array) -> Array:
    """One Newton step towards the surface, which also updates sizes, and the data `owner` and `narrow`.

    Returns each step over its size.

    Steps follow the mesh's normal and are clamped, because those along the gradient run away at forks.
    """
    free = np.flatnonzero(~surface.locked)
    normals, owner = take(normals, free), surface.data["owner"]
    found = field.sample(take(surface.points, free), owner[free])
    size = field.edge * found.detail
    depth = found.sag * np.minimum(size, surface.size[free]) ** 2 - found.height
    facing = dot(found.gradient, normals)
    step = np.clip(
        depth / np.maximum(facing, _LEAST_SLOPE), -_LONGEST_STEP_IN * found.detail, _LONGEST_STEP_OUT * found.detail
    )
    # A vertex that faces the wrong way is on a fold or in a tunnel, whose other side would be pushed through it and
    # spread as a second skin. Those are shrunk instead. Only a growing tip may face so.
    misfacing = np.zeros(len(owner), bool)
    if field.growth:
        step *= (facing > 0) | (depth > 0)
    else:
        misfacing[free] = facing < _LEAST_FACING * norm(found.gradient)
    if misfacing.any():
        misfacing = surface.spread(misfacing, 1)
        step *= ~misfacing[free]
    # The two walls of a slit stop short of its middle, even where the field has closed it, and come back if past it.
    rows = np.flatnonzero(found.leeway < size)
    towards = dot(take(found.across, rows), take(normals, rows))
    room = np.sign(towards) * found.leeway[rows] - _SLIT * size[rows]
    step[rows] = np.where(
        np.abs(towards) > _WALL, np.minimum(step[rows], np.maximum(room, -size[rows] / 2)), step[rows]
    )
    surface.points[free] += normals * step[:, None]
    if misfacing.any():
        remesh.laplacian_smooth(surface, misfacing)
    owner[free], surface.size[free] = found.owner, size
    surface.data["narrow"][free] = found.leeway < _NARROW * size
    steps = np.zeros(len(owner))
    steps[free] = step / size
    return steps


def cast_rays(field: Field, points: Array, rays: Array, owner: Array, size: Array) -> None:
    """Move points along their rays onto the surface, and update their owners."""
    rows = np.arange(len(points))
    for _ in range(_RAY_STEPS):
        found, ray = field.sample(take(points, rows), owner[rows]), take(rays, rows)
        step = (found.sag * size[rows] ** 2 - found.height) / np.maximum(dot(found.gradient, ray), _LEAST_SLOPE)
        radius = size[rows] / field.edge
        step = np.clip(step, -_LONGEST_STEP_IN * radius, _LONGEST_STEP_OUT * radius)
        points[rows] += ray * step[:, None]
        owner[rows] = found.owner
        rows = rows[np.abs(step) > _RAY_TOLERANCE * radius]
