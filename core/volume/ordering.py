"""The order of each tetrahedron's corners, which decides where STEPS attaches a membrane's triangle.

STEPS numbers the side opposite corner k as 3 - k. It gives a patch's triangle the first side that has no neighbour in
the same compartment, and stops diffusion there. That must not be a side between two compartments.
"""

import itertools

import numpy as np

from ..arrays import Array


def membranes_first(tetrahedra: Array, on_membrane: Array) -> Array:
    """Turn each tetrahedron so that the corners opposite its sides `on_membrane` (n, 4) come last."""
    return np.take_along_axis(tetrahedra, _TURNS[on_membrane @ (1 << np.arange(4, dtype=np.uint8))], axis=1)


def _turn_for(pattern: int) -> tuple[int, ...]:
    """An even order, which keeps a volume positive. Two of four corners are always alike, so there is one."""
    for order in itertools.permutations(range(4)):
        marks = [pattern >> corner & 1 for corner in order]
        if marks == sorted(marks) and sum(a > b for a, b in itertools.combinations(order, 2)) % 2 == 0:
            break
    return order


_TURNS = np.array([_turn_for(pattern) for pattern in range(16)], np.int8)
