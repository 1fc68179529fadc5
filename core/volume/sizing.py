"""How large the tetrahedra are to be, and so how many there will be."""

import math

import numpy as np

from ..errors import LimitError
from ..morphology.skeleton import Skeleton
from .options import VolumeOptions

# An edge may be longer than those of the nearest surface by this share of its distance from there. At 0.5 there are
# half as many tetrahedra around a cell, but HXT labours over their shapes.
GROWTH = 0.3
# Within a cell. Any faster leaves a neurite with too few nodes along its axis to avoid flat tetrahedra.
GROWTH_INSIDE = 0.1
MAX_TETRAHEDRA, MAX_MEMBRANE_FACES = 20_000_000, 4_000_000
# Measured on real cells with HXT, which makes more than TetGen does.
_INSIDE_PER_FACE, _OUTSIDE_PER_FACE, _PER_MAX_VOLUME = 2, 9, 3
# HXT's largest tetrahedra have about this share of the cube of the size that it is given.
_CUBE_SHARE = 0.5
# Our process and HXT's together. Recovering the surface is what takes most.
_BASE_BYTES, _BYTES_PER_FACE, _BYTES_PER_TETRAHEDRON = 150_000_000, 2700, 300


def longest_edge(max_volume: float | None) -> float:
    """The size at which few tetrahedra pass `max_volume`."""
    return math.inf if max_volume is None else float((max_volume / _CUBE_SHARE) ** (1 / 3))


def predicted_count(source: str, faces: int, volume: float, box: bool, max_volume: float | None) -> int:
    """The tetrahedra that fill `volume`, with these faces of membrane in it. Too many are refused."""
    if faces > MAX_MEMBRANE_FACES:
        cause = f"about {round(faces, -5):,} faces would pass a volume's limit of {MAX_MEMBRANE_FACES:,}"
        raise LimitError(source, f"{cause}; use fewer --segments, or choose a part")
    for_faces = faces * (_INSIDE_PER_FACE + (_OUTSIDE_PER_FACE if box else 0))
    for_size = _PER_MAX_VOLUME * volume / max_volume if max_volume else 0
    if (count := for_faces + for_size) > MAX_TETRAHEDRA:
        remedy = "raise --max-volume" if for_size > for_faces else "use fewer --segments, or choose a part"
        amount = f"{round(count, -5):,.0f}" if count < 1e12 else f"{count:.0e}"
        raise LimitError(source, f"about {amount} tetrahedra would pass the limit of {MAX_TETRAHEDRA:,}; {remedy}")
    return round(count)


def predicted_for_skeletons(source: str, skeletons: list[Skeleton], faces: int, options: VolumeOptions) -> int:
    """`predicted_count` for cells that are yet to be meshed."""
    if options.box:
        volume = (np.ptp(np.concatenate([each.points for each in skeletons]), axis=0) + 2 * options.box).prod()
    else:
        volume = sum(np.pi * (each.radii**2 @ each.lengths + 4 / 3 * each.radii.max() ** 3) for each in skeletons)
    return predicted_count(source, faces, float(volume), bool(options.box), options.max_volume)


def memory_bytes(faces: int, tetrahedra: int) -> int:
    return _BASE_BYTES + _BYTES_PER_FACE * faces + _BYTES_PER_TETRAHEDRON * tetrahedra
