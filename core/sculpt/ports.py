"""The rings where runs meet junctions. Each depends only on its node, so either side can be meshed alone."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, norm, perpendicular
from .field import Field
from .fit import cast_rays
from .layout import Layout
from .resolution import chord_compensation
from .rings import spokes
from .shape import Shape

# In radii: the most by which a ring's vertices may differ in their distance from its centre.
_ROUND = 0.5


@dataclass(frozen=True, eq=False)
class PortRings:
    """In the order of their nodes. `points` go anticlockwise about the `tangent`, from `perpendicular(tangent)`.

    The run lies along the tangent where `side` is 1, and against it where it is -1. A `misfit` is far from round.
    """

    node: Array
    side: Array
    centre: Array
    tangent: Array
    radius: Array
    points: Array
    misfit: Array

    def names(self, rows: Array) -> Array:
        """A number for each vertex of these rings, which outlives the layout."""
        segments = self.points.shape[1]
        return self.node[rows, None] * segments + np.arange(segments)


def ports_of(shape: Shape, layout: Layout, field: Field, segments: int) -> PortRings:
    node = layout.port_nodes.astype(np.int64)
    order = np.argsort(node)
    node, side = node[order], 1 - 2 * (layout.port_ends[order] % 2)
    centre, tangent, radius = shape.axis[node], shape.tangent[node], shape.profile[node] * chord_compensation(segments)
    rays = spokes(tangent, perpendicular(tangent), segments)
    points = centre[:, None] + rays * radius[:, None, None]
    owner, size = shape.primitive[node].repeat(segments), field.edge * shape.profile[node].repeat(segments)
    cast_rays(field, points.reshape(-1, 3), rays.reshape(-1, 3), owner, size)
    misfit = np.ptp(norm(points - centre[:, None]), axis=1) > _ROUND * radius
    return PortRings(node, side, centre, tangent, radius, points, misfit)
