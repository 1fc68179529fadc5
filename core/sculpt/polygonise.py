"""A first surface for junctions of any topology: marching tetrahedra, near the final resolution."""

import numpy as np

from ..arrays import Array, max_by, norm
from ..mesh.clustering import merge_clusters
from ..mesh.lattice import Lattice
from ..mesh.marching import march
from ..mesh.surface import Surface
from ..mesh.topology import pieces_of
from ..mesh.triangles import signed_volumes
from ..morphology.skeleton import Soma
from ..progress import Progress, Steps
from .field import Field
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
    shape: Shape, layout: Layout, field: Field, junctions: Array, fineness: float, shift: float
) -> Steps[Surface]:
    """The closed surfaces of these sorted junctions, with any cavity filled. The data gives `owner` and `region`."""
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
            centres = np.vstack([centres, cover])
            owners, junction = np.r_[owners, row * fill], np.r_[junction, own * fill]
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
        points, faces, source = merge_clusters(points, faces, home)
        inner = inner[source]
    surface = Surface.of(
        points,
        faces,
        field.edge * detail[inner],
        owner=owner[inner],
        region=junction[lattice.ball[inner]],
        narrow=inner < 0,
    )
    label, count = pieces_of(faces, len(points))
    least = max_by(label, _CRUMB * detail[inner] ** 3, count, 0.0)
    return surface.with_faces(faces[(signed_volumes(points, faces, label, count) > least)[label[faces[:, 0]]]])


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
