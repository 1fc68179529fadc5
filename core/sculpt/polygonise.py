"""A first surface for junctions of any topology: marching tetrahedra, near the final resolution."""

from functools import cache

import numpy as np

from ..arrays import Array, cross, distinct, dot, norm, offsets, take
from ..mesh.clustering import merge_clusters
from ..mesh.surface import Surface
from ..mesh.topology import pieces_of
from ..mesh.triangles import signed_volumes
from ..morphology.skeleton import Soma
from ..progress import Progress, Steps
from .field import Field
from .lattice import Lattice
from .layout import Layout
from .shape import Shape

# In radii: the lattice's spacing, which cannot step over a neurite.
SPACING = 0.8
# In spacings: no vertex this near the middle of an open gap counts as inside, so that no edge steps over the gap.
_CARVED = 0.6
# Such a vertex counts as this share of that outside.
_HAIR = 0.01
# A soma is covered by cubes of this many spacings, and its diagonal has at most this many.
_COVER, _MOST_STEPS = 4, 120
_CORNER = 3**0.5 / 2
# In cubed radii: the least volume of a surface that is not a crumb of the lattice's making.
_CRUMB = 0.5


def polygonise(
    shape: Shape, layout: Layout, field: Field, junctions: Array, fineness: float, shift: float, delicate: Array
) -> Steps[Surface]:
    """The closed surfaces of these sorted junctions, with any cavity filled. The data gives `owner` and `region`.

    `delicate` has rows of a centre and a radius. Within those the surface is locked as marching left it: four times
    too fine, but free of intersections.
    """
    primitives, parents = shape.primitives, shape.skeleton.parents
    nodes = np.flatnonzero(np.isin(layout.junction, junctions))
    nodes = nodes[nodes >= (1 if shape.skeleton.soma else 0)]
    # At a port, the primitive that ends at the node may belong to the run.
    owners = shape.primitive[nodes] + (layout.junction_of_segments(parents)[nodes] < 0)
    nodes, owners = np.compress(~field.neighbours.buried[owners], [nodes, owners], axis=1)
    centres, radii = shape.skeleton.points[nodes], shape.profile[nodes]
    reach, spacing, junction = field.extent * radii, SPACING * fineness * radii, layout.junction[nodes]
    for row, soma in enumerate(primitives.somata, primitives.cones):
        if (own := layout.junction[primitives.node[row]]) in junctions:
            step = SPACING * fineness * primitives.soma_detail[row - primitives.cones]
            cover, step = _cover(soma, step)
            fill = np.ones(len(cover), np.int64)
            centres, owners, junction = (
                np.vstack([centres, cover]),
                np.r_[owners, row * fill],
                np.r_[junction, own * fill],
            )
            # With less than no radius, these balls give way to any neurite's.
            radii, spacing = np.r_[radii, -soma.radii[0] * fill], np.r_[spacing, step * fill]
            reach = np.r_[reach, _COVER * _CORNER * step * fill]
    lattice = Lattice(centres, radii, reach, spacing, np.searchsorted(junctions, junction), shift)
    yield Progress("sculpting", 0.3)

    rows = np.flatnonzero(lattice.ball >= 0)
    ball = lattice.ball[rows]
    found = field.sample(lattice.points[rows], owners[ball])
    height, owner, detail = np.full(len(lattice.ball), np.nan), np.zeros_like(lattice.ball), np.zeros(len(lattice.ball))
    height[rows], owner[rows], detail[rows] = found.height, found.owner, found.detail
    reach = _CARVED * np.minimum(spacing[ball] / fineness, 2 * SPACING * found.detail)
    near = np.flatnonzero((found.height < 0) & (found.leeway < reach) & (found.height > -found.leeway - reach / 2))
    middle = lattice.points[rows[near]] + found.across[near] * found.leeway[near, None]
    near = near[field.sample(middle, found.owner[near]).height > 0]
    height[rows[near]] = _HAIR * reach[near]
    yield Progress("sculpting", 0.5)
    points, faces, inner, home = march(lattice.points, lattice.tetrahedra(height < 0), height)
    if len(faces):
        yield Progress("sculpting", 0.8)
        alone = _within(points, delicate)
        points, faces, source = merge_clusters(points, faces, np.where(alone, -1 - np.arange(len(home)), home))
        inner = inner[source]
    surface = Surface.of(
        points,
        faces,
        field.edge * detail[inner],
        owner=owner[inner],
        region=junction[lattice.ball[inner]],
        narrow=inner < 0,
    )
    surface.locked[:] = _within(points, delicate)
    label, count = pieces_of(faces, len(points))
    least = np.zeros(count)
    np.maximum.at(least, label, _CRUMB * detail[inner] ** 3)
    return surface.with_faces(faces[(signed_volumes(points, faces, label, count) > least)[label[faces[:, 0]]]])


def _within(points: Array, balls: Array) -> Array:
    inside = np.zeros(len(points), bool)
    for *centre, radius in balls:
        inside |= norm(points - centre) < radius
    return inside


def _cover(soma: Soma, step: float) -> tuple[Array, float]:
    """The centres of cubes that cover a soma and a step beyond it, and the step that its size allows."""
    low, high = soma.box
    step = max(step, float(norm(high - low)) / _MOST_STEPS)
    side = _COVER * step
    axes = [
        np.arange(start - step + side / 2, end + step + side / 2, side) for start, end in zip(low, high, strict=True)
    ]
    centres = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
    return centres[soma.surface(centres)[0] < _CORNER * side + step / 2], step


def march(points: Array, tetrahedra: Array, height: Array) -> tuple[Array, Array, Array, Array]:
    """The surface on which `height` is 0, in right-handed tetrahedra. NaN counts as outside.

    Gives its vertices and faces, and for each vertex the inner end of its edge, and the nearer end.
    """
    inside = (height < 0).take(tetrahedra).view(np.uint8)
    case = inside[:, 0] | inside[:, 1] << 1 | inside[:, 2] << 2 | inside[:, 3] << 3
    order, bounds = np.argsort(case, kind="stable"), offsets(np.bincount(case, minlength=16))
    ends, corners, used = [], [], 0
    for pattern in range(1, 15):
        chosen, (edges, triangles) = take(tetrahedra, order[bounds[pattern] : bounds[pattern + 1]]), _cut_by(pattern)
        ends.append(chosen.take(edges, axis=1).reshape(-1, 2))
        corners.append((used + len(edges) * np.arange(len(chosen))[:, None, None] + triangles).reshape(-1, 3))
        used += len(ends[-1])
    inner, outer = np.concatenate(ends).T
    first, vertex = distinct(inner.astype(np.int64) * len(points) + outer)
    inner, outer = inner.take(first), outer.take(first)
    # Keeping clear of the corners keeps the triangles apart when they are rounded to 32 bits.
    share = np.clip(np.nan_to_num(height[inner] / (height[inner] - height[outer]), nan=0.4), 0.12, 0.88)
    vertices = take(points, inner) + share[:, None] * (take(points, outer) - take(points, inner))
    return vertices, vertex.take(np.concatenate(corners)), inner, np.where(share < 0.5, inner, outer)


@cache
def _cut_by(pattern: int) -> tuple[Array, Array]:
    """For the inside corners given as bits: the edges that are cut, inner end first, and triangles on those edges."""
    inside = [corner for corner in range(4) if pattern >> corner & 1]
    edges = np.array([(a, b) for a in inside for b in range(4) if b not in inside])
    triangles = np.array([[0, 1, 2]] if len(edges) == 3 else [[0, 1, 3], [0, 3, 2]])
    ends = np.vstack([np.zeros(3), np.eye(3)])[edges]
    a, b, c = ends.mean(axis=1)[triangles[0]]
    return edges, triangles if dot(cross(b - a, c - a), ends[0, 1] - ends[0, 0]) > 0 else triangles[:, ::-1]
