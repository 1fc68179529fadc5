"""The field `union`: the height above the nearest primitive, lowered in each crease by a small fillet.

The fillet follows the thinner of the two radii. How far two primitives blend depends on the angle between their normals
(after Gourmel et al. 2013, "A gradient-based implicit blend", doi:10.1145/2451236.2451238), so that cones which go on
from each other, or coincide, add nothing.
"""

import numpy as np

from ..arrays import Array
from .field import Field, Level
from .nearest import FELT, Nearest

# A fillet spans this share of the thinner radius, but at most this share of the thicker. It closes gaps of half that.
_FILLET_OF_THIN, _FILLET_OF_THICK = 0.9, 0.55


class Union(Field):
    def level(self, points: Array, nearest: Nearest) -> Level:
        rivals, count = nearest.rivals, len(points)
        own_radius = nearest.radius.take(rivals.at)
        thin, thick = np.minimum(own_radius, rivals.radius), np.maximum(own_radius, rivals.radius)
        widest = np.minimum(min(self.blending * _FILLET_OF_THIN, FELT) * thin, self.blending * _FILLET_OF_THICK * thick)
        span = np.minimum(_FILLET_OF_THIN * thin * (1 - rivals.cosine), widest) * rivals.blend

        # The quadratic smooth minimum, with the rival that makes the deepest fillet.
        rows = np.flatnonzero(rivals.excess < span)
        weight = (1 - rivals.excess[rows] / span[rows]) / 2
        fillet, depth = np.zeros(count, np.float32), span[rows] * weight * weight
        np.maximum.at(fillet, rivals.at[rows], depth)
        deepest = depth == fillet[rivals.at[rows]]
        rows, weight = rows[deepest], weight[deepest]
        at, gradient, convexity = rivals.at[rows], nearest.normal.copy(), np.ones(count, np.float32)
        gradient[:, at] += weight * (rivals.normal[:, rows] - gradient[:, at])
        convexity[at] = 1 - 2 * weight
        return Level(nearest.height - fillet, gradient, convexity)
