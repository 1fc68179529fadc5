"""The convolution surface of Zhu et al. (2022), by the numbers of their equations.

    (2)  F_i(p) = ∫ f(|p - x|) dx, along segment i of the skeleton
    (3)  f(r) = (1 - r² / R²)² within the support radius R, and 0 beyond it
    (4)  the surface is where Σ λ_i F_i(p) - T = 0
    (5)  at the distance d from an endless line, F = 16 (R² - d²)^(5/2) / (15 R⁴)
    (6)  so λ = 15 T R⁴ / (16 (R² - d²)^(5/2)) gives that line the radius d

Here T is 1, and lengths are in units of each segment's R, so that its weight depends only on R / d: the `blend`.
"""

import numpy as np

from ..arrays import Array

# The paper's R = 2 d.
PUBLISHED_BLEND = 2.0


def quartic(r: Array) -> tuple[Array, Array]:
    """Equation 3, and its derivative."""
    room = np.maximum(1 - r * r, 0)
    return room * room, -4 * r * room


def segment_integral(away_squared: Array, start: Array, end: Array) -> tuple[Array, Array, Array]:
    """Equation 2 in closed form, and its derivatives along the segment and by `away_squared`.

    The point lies `away` from the segment's line. `start` and `end` are counted along the line from the point's foot.
    """
    room = np.maximum(1 - away_squared, 0)
    half_chord = np.sqrt(room)
    start = np.minimum(np.maximum(start, -half_chord), half_chord)
    end = np.minimum(np.maximum(end, -half_chord), half_chord)
    start2, end2 = start * start, end * end
    start3, end3 = start2 * start, end2 * end
    first, third = room * (end - start), (end3 - start3) * (2 / 3)
    value = room * (first - third) + (end3 * end2 - start3 * start2) * 0.2
    return value, np.square(room - start2) - np.square(room - end2), third - 2 * first


def line_integral(d: float) -> float:
    """Equation 5."""
    return 16 * (1 - d * d) ** 2.5 / 15


def line_weight(blend: float) -> float:
    """Equation 6."""
    return 1 / line_integral(1 / blend)


def point_weight(blend: Array | float) -> Array | float:
    """The twin of equation 6 for a lone point, such as a soma: it gives the point a ball of radius d."""
    return 1 / (1 - blend**-2) ** 2
