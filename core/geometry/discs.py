"""Span round loops with discs of near-equilateral triangles, or with annuli where another loop lies within."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, cross, expand, mean_by, norm, offsets, take, unit
from ..frames import phase_of
from .rims import Rims, following, join_rims

# The height of an equilateral triangle over its edge.
_BAND = 3**0.5 / 2
# However fine its rim, the edges in a disc's middle are at least this share of its radius.
_FINEST_MIDDLE = 0.125
_FEWEST_CORNERS = 4


class Loops(NamedTuple):
    """Closed loops, one after another. Loop i has `sizes[i]` of the `vertices`, which may be none."""

    vertices: Array
    sizes: Array

    @property
    def loop(self) -> Array:
        """The loop that each of the `vertices` is in."""
        return expand(self.sizes)[0]

    def chosen(self, mask: Array) -> "Loops":
        return Loops(self.vertices[mask[self.loop]], self.sizes[mask])

    def circles(self, points: Array) -> tuple[Array, Array, Array]:
        """Each loop's mean point, the unit normal about which it goes anticlockwise, and its mean radius."""
        loop, count = self.loop, len(self.sizes)
        centres = mean_by(loop, own := take(points, self.vertices).astype(float), count)
        spokes = own - centres[loop]
        normals = unit(mean_by(loop, cross(spokes, spokes[following(self.sizes)]), count))
        return centres, normals, mean_by(loop, norm(spokes), count)


class Discs(NamedTuple):
    """New `points`, which `faces` number on from the given ones, and the disc of each point and of each face."""

    points: Array
    faces: Array
    of_point: Array
    of_face: Array


def spanning_discs(points: Array, rims: Loops, holes: Loops | None = None) -> Discs:
    """Faces that run along each of the `rims`, as far in as its loop of `holes`, if that has any vertices.

    Both loops must be evenly spaced, and go the same way round. They need not be flat.
    """
    holes = holes or Loops(rims.vertices[:0], 0 * rims.sizes)
    (centres, normals, radii), (_, _, hole_radii) = rims.circles(points), holes.circles(points)
    is_open = holes.sizes > 0
    outer_edge = 2 * np.pi * radii / rims.sizes
    middle_edge = np.maximum(outer_edge, _FINEST_MIDDLE * radii)
    inner_edge = np.where(is_open, 2 * np.pi * hole_radii / np.maximum(holes.sizes, 1), middle_edge)
    # Edges change by one factor from each ring to the next, which makes them change evenly with the radius.
    growth = np.log(inner_edge / outer_edge) + 1e-9
    width = np.abs(radii - hole_radii) / outer_edge * growth / np.expm1(growth)
    bands = np.maximum(np.rint(width / _BAND), 1).astype(np.int64)

    disc, rank = expand(bands + 1)
    is_rim, is_last = rank == 0, rank == bands[disc]
    is_hole = is_last & is_open[disc]
    depth = np.expm1(growth[disc] * rank / bands[disc]) / np.expm1(growth[disc])
    radius, edge = (a[disc] + depth * (b - a)[disc] for a, b in ((radii, hole_radii), (outer_edge, inner_edge)))
    sizes = np.maximum(np.rint(2 * np.pi * radius / edge), _FEWEST_CORNERS).astype(np.int64)
    sizes[is_rim], sizes[is_last] = rims.sizes, np.maximum(holes.sizes, 1)
    # In turns from the first vertex of the rim.
    hole_turn = np.zeros(len(bands))
    hole_turn[is_open] = _first_turns(points, holes.chosen(is_open), normals[is_open])
    hole_turn -= _first_turns(points, rims, normals)
    first_turn = np.where(is_last, hole_turn[disc], rank % 2 / 2 / sizes)

    ring, step = expand(sizes)
    turns = first_turn[ring] + step / sizes[ring]
    new = ~(is_rim | is_hole)[ring]
    owner = disc[ring[new]]
    inner, opens = centres[owner], is_open[owner]
    inner[opens] = _round(points, holes, owner[opens], (turns[new] - hole_turn[owner])[opens])
    outer = _round(points, rims, owner, turns[new])
    vertices = np.empty(len(ring), np.int64)
    vertices[is_rim[ring]], vertices[is_hole[ring]] = rims.vertices, holes.vertices
    vertices[new] = len(points) + np.arange(len(owner))
    middles = turns + 0.5 / sizes[ring]
    near, far = (Rims(vertices[rings[ring]], sizes[rings], middles[rings[ring]]) for rings in (~is_last, ~is_rim))
    joined, of_near = join_rims(near, far), disc[ring[~is_last[ring]]]
    of_face = np.r_[of_near, of_near.repeat(joined.fans)]
    return Discs(outer + depth[ring[new], None] * (inner - outer), joined.faces, owner, of_face)


def _first_turns(points: Array, loops: Loops, normals: Array) -> Array:
    first = points[loops.vertices[offsets(loops.sizes)[:-1]]]
    return phase_of(normals, first - loops.circles(points)[0]) / (2 * np.pi)


def _round(points: Array, loops: Loops, loop: Array, turns: Array) -> Array:
    """The points that lie so many turns round their loops, from the first vertex."""
    step, part = np.divmod(turns % 1 * loops.sizes[loop], 1)
    before, after = (
        take(points, loops.vertices[offsets(loops.sizes)[loop] + (step.astype(np.int64) + ahead) % loops.sizes[loop]])
        for ahead in (0, 1)
    )
    return before + part[:, None] * (after.astype(float) - before)
