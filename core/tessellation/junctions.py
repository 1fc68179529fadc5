"""Where tubes meet: a ball cut like an orange, with one slice for each arm.

Two poles and a vertex between each pair of neighbouring arms give every arm a quad. With three arms, that is the
section quad and one extra vertex; each further arm adds one more.
"""

import numpy as np

from ..arrays import Array, cross, dot, perpendicular, unit
from .icosphere import icosphere

# A crotch goes at most this share of the way along an arm, whose other end may be a junction too.
DEEPEST_CROTCH = 0.45
BLOCK = 1 << 14


def slice_junctions(arms: Array, lengths: Array, radii: Array, far_radii: Array) -> tuple[Array, Array]:
    """Cut junctions that have the same number of arms, given as unit vectors of shape (junctions, arms, 3).

    Returns the vertices' offsets (junctions, arms + 2, 3), and each arm's quad among them, anticlockwise about it.
    """
    count = arms.shape[1]
    step = max(BLOCK // count, 1)
    pole = np.concatenate([_best_pole(arms[start : start + step]) for start in range(0, len(arms), step)])
    order, azimuths, gaps = _fan(arms, pole)
    east = perpendicular(pole)[:, None]
    between = (azimuths + gaps / 2)[..., None]
    meridians = np.cos(between) * east + np.sin(between) * cross(pole[:, None], east)

    # Two cones part where their sides cross; a vertex there keeps both round right up to the fork.
    lengths, far_radii = (np.take_along_axis(values, order, 1) for values in (lengths, far_radii))
    slopes = np.minimum(far_radii - radii[:, None], 0) / lengths
    half = np.minimum(gaps / 2, np.pi / 2)
    opening = np.sin(half) - np.cos(half) * (slopes + np.roll(slopes, -1, 1)) / 2
    room = DEEPEST_CROTCH * np.minimum(lengths, np.roll(lengths, -1, 1)) / np.maximum(np.cos(half), 1e-9)
    reach = np.maximum(np.minimum(radii[:, None] / np.maximum(opening, 1e-9), room), radii[:, None])

    north = (radii[:, None] * pole)[:, None]
    rank = np.argsort(order, axis=1)
    quads = np.stack([rank, np.full_like(rank, count), (rank - 1) % count, np.full_like(rank, count + 1)], axis=2)
    return np.concatenate([reach[..., None] * meridians, north, -north], axis=1), quads


def _fan(arms: Array, pole: Array) -> tuple[Array, Array, Array]:
    """The order of the arms about a pole, their azimuths in that order, and the angle from each to the next."""
    east = perpendicular(pole)
    azimuths = np.arctan2(dot(arms, cross(pole, east)[..., None, :]), dot(arms, east[..., None, :]))
    order = np.argsort(azimuths, axis=-1)
    azimuths = np.take_along_axis(azimuths, order, -1)
    gaps = np.diff(azimuths, append=azimuths[..., :1] + 2 * np.pi)
    # Arms that coincide still need slices of their own.
    evenly = 2 * np.pi / arms.shape[-2]
    gaps += 0.02 * (evenly - gaps)
    return order, azimuths[..., :1] + np.cumsum(gaps, axis=-1) - gaps, gaps


def _best_pole(arms: Array) -> Array:
    """The axis that leaves the arms farthest from the edges of their slices."""
    flattest = np.linalg.eigh(arms.transpose(0, 2, 1) @ arms)[1][:, None, :, 0]
    if arms.shape[1] == 2:
        return flattest[:, 0]
    spread = icosphere(2)[0]
    spread = spread[spread @ [0.1, 0.2, 1] > 0]
    poles = np.concatenate([flattest, np.broadcast_to(spread, (len(arms), *spread.shape))], axis=1)
    gaps = _fan(arms[:, None], poles)[2]
    off_pole = 1 - np.einsum("jai,jpi->jpa", arms, poles) ** 2
    score = np.log(np.sin(np.minimum(gaps, np.pi) / 2)) + 2 * np.log(np.maximum(off_pole, 1e-12))
    return unit(poles[np.arange(len(arms)), score.sum(axis=2).argmax(axis=1)])
