"""The soma's share of the field: a soft union of its balls."""

import numpy as np

from ..arrays import Array, dot
from ..morphology.skeleton import Soma

# In soma radii: how far its field reaches, and the radius of a neurite that is meshed as finely.
SOMA_HALO, SOMA_DETAIL = 0.3, 0.26
_SOFTNESS = 0.025


def height_above(soma: Soma, points: Array, swelling: float) -> tuple[Array, Array]:
    """A soft minimum of the heights above the balls, and its gradient.

    As `swelling` goes from 0 to 1, the balls move out from the largest and shrink to their own size.
    """
    centres = (soma.centres - soma.centres[0]) * swelling
    radii = soma.radii[0] + (soma.radii - soma.radii[0]) * swelling
    points = points - soma.centres[0]
    distance = np.sqrt(np.maximum(dot(points, points) + dot(centres, centres)[:, None] - 2 * centres @ points.T, 0))
    heights, softness = distance - radii[:, None], _SOFTNESS * soma.radii[0]
    lowest = heights.min(axis=0)
    weights = np.exp((lowest - heights) / softness)
    pull = weights / (weights.sum(axis=0) * (distance + 1e-9 * softness))
    # Blending many balls swells the body, on average by a third of the logarithm of their number.
    height = lowest - softness * (np.log(weights.sum(axis=0)) - np.log(len(radii)) / 3)
    return height, points * pull.sum(axis=0)[:, None] - pull.T @ centres
