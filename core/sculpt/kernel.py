"""The quartic kernel (1 - d²/R²)², integrated along a line segment in closed form."""

import numpy as np

from ..arrays import Array

# The kernel's reach in radii. The paper's 2 blurs forks and swellings a fifth further from the tracing.
SUPPORT = 1.7
# The paper's equation 6 with a threshold of 1: an endless straight line has the value 1 at its own radius.
LINE_WEIGHT = 15 / (16 * (1 - SUPPORT**-2) ** 2.5)


def segment_integral(along: Array, away_squared: Array, length: Array) -> tuple[Array, Array, Array]:
    """The weighted integral over a segment from 0 to `length`, and its derivatives by the first two arguments.

    The point lies `along` the segment's line and `away` from it. All lengths are in units of the support R.
    """
    room = np.maximum(1 - away_squared, 0)
    half_chord = np.sqrt(room)
    start = np.minimum(np.maximum(-along, -half_chord), half_chord)
    end = np.minimum(np.maximum(length - along, -half_chord), half_chord)
    start2, end2 = start * start, end * end
    start3, end3 = start2 * start, end2 * end
    first, third = room * (end - start), (end3 - start3) * (2 / 3)
    value = room * (first - third) + (end3 * end2 - start3 * start2) * 0.2
    by_along = (room - start2) ** 2 - (room - end2) ** 2
    return LINE_WEIGHT * value, LINE_WEIGHT * by_along, LINE_WEIGHT * (third - 2 * first)
