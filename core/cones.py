"""Round cones: the solids that a ball sweeps as it moves along a segment and changes its radius."""

import numpy as np

from .arrays import Array

# A ball that grows faster than it moves holds the whole cone. Just short of that, the formula still finds that ball.
_STEEPEST = 0.99999


def lean_of(length: Array, r0: Array, r1: Array) -> Array:
    """The tangent of each half angle: how far ahead of a point its nearest ball lies, per unit off the axis."""
    run = np.maximum(np.maximum(length, np.abs(r1 - r0)), np.finfo(length.dtype).tiny)
    slope = np.clip((r1 - r0) / run, -_STEEPEST, _STEEPEST)
    return slope / np.sqrt(1 - slope * slope)


def nearest_ball(along: Array, away: Array, length: Array, lean: Array) -> Array:
    """How far along its axis the ball lies that a point is least high above, from 0 to `length`.

    The point lies `along` the axis from the cone's start, and `away` from it.
    """
    return np.minimum(np.maximum(along + away * lean, 0), length)
