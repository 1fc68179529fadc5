"""The usual measures of a tracing, by neurite type, counted as NeuroM counts them."""

from typing import Any

import numpy as np

from ..arrays import Array, groups, mask_of
from .model import APICAL, AXON, BASAL, SOMA, Morphology
from .tree import child_counts, reroot, roots_of, segment_lengths, sum_from_root

TYPE_NAMES = {0: "undefined", SOMA: "soma", AXON: "axon", BASAL: "basal", APICAL: "apical"}
# The repair that marks a part whose soma was not chosen.
SOMA_LEFT_OUT = "soma_left_out"


def type_name(code: int) -> str:
    return TYPE_NAMES.get(code, f"type{code}")


def soma_left_out(cell: Morphology) -> bool:
    return any(repair.kind == SOMA_LEFT_OUT for repair in cell.repairs)


def in_body(cell: Morphology) -> Array:
    """The soma's samples, or in a part without it those added on its surface, which repeat their child's id.

    Some tools give a whole tree the soma's code, and then there are none.
    """
    if soma_left_out(cell):
        starts = cell.parents[(cell.parents >= 0) & (cell.ids == cell.ids[cell.parents])]
        return mask_of(starts, len(cell))
    soma = cell.types == SOMA
    return soma & (len(cell) <= 3 or not soma.all())


def outward_parents(cell: Morphology) -> Array:
    """Parents that lead to the soma, even where the file starts at a tip."""
    body, roots = in_body(cell), roots_of(cell.parents)
    rows = np.flatnonzero(body & ~body[roots])
    return reroot(cell.parents, rows[np.unique(roots[rows], return_index=True)[1]]) if len(rows) else cell.parents


def branch_orders(parents: Array, body: Array) -> Array:
    """How many forks lie between the soma and each segment: 0 on a stem."""
    forks = (child_counts(parents) > 1) & ~body
    return sum_from_root(parents, ((parents >= 0) & forks[parents]).astype(np.int64))


def measure(cell: Morphology, scale: tuple[float, float, float] = (1, 1, 1)) -> dict[str, Any]:
    """`total` and each of `types`. The soma, and the step from it to each neurite's first sample, are left out."""
    points, radii = cell.points * scale, np.maximum(cell.radii, 0) * np.mean(scale[:2])
    parents, body = outward_parents(cell), in_body(cell)
    length = segment_lengths(points, parents) * ~body[parents]
    r0, r1 = radii[parents], radii
    children = child_counts(parents)
    tips = children == 0
    tips[cell.links] = False
    sums = {
        "samples": np.ones(len(cell), np.int64),
        "cable_length": length,
        "area": np.pi * (r0 + r1) * np.hypot(length, r1 - r0) * (length > 0),
        "volume": np.pi / 3 * length * (r0 * r0 + r0 * r1 + r1 * r1),
        "forks": children > 1,
        "tips": tips,
    }
    orders = branch_orders(parents, body)

    def over(rows: Array) -> dict[str, Any]:
        extent = np.ptp(points[rows], axis=0) if len(rows) else np.zeros(3)
        figures = {name: values[rows].sum().item() for name, values in sums.items()}
        return figures | {"max_branch_order": int(orders[rows].max(initial=0)), "extent": extent.tolist()}

    neurites = np.flatnonzero(~body)
    types = {type_name(code): over(neurites[rows]) for code, rows in groups(cell.types[neurites]).items()}
    return {"total": over(neurites), "types": types}
