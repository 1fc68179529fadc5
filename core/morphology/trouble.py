"""The places of a tracing that need a look, gathered from the tracing itself, its repairs and its mesh's fidelity."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np

from ..arrays import Array, components, norm
from ..words import counted
from .measures import in_body
from .model import Morphology
from .tree import roots_of

Place = dict[str, Any]

MAX_PLACES = 200  # Of each kind.
# The kinds, with the worst for a simulation first, and what to call one and several of each.
KINDS = {
    "fused_contact": ("fused contact", "fused contacts"),
    "loose_tree": ("loose tree", "loose trees"),
    "z_jump": ("jump in z", "jumps in z"),
    "filled_radius": ("filled radius", "filled radii"),
    "long_move": ("long move", "long moves"),
    "deviation": ("place where the mesh strays", "places where the mesh strays"),
}
_FUSED = ("contacts_left", "contacts_fused", "trees_fused")
# Places nearer to each other than this many radii are one contact.
_CONTACT_RADII = 4.0
# A branch that moves further than its radius no longer covers its traced axis.
_LONG_MOVE_RADII = 1.0
# In radii. Flat faces on a round cable stray about half as far.
_LEAST_DEVIATION = 0.1
# A jump is this many usual steps, and this many times what the segment covers in the plane or its radius.
_JUMP_STEPS, _JUMP_STEEPNESS = 5.0, 3.0


def find_trouble(
    traced: Morphology, repairs: Iterable[Mapping[str, Any]], fidelity: Mapping[str, Any] | None = None
) -> list[Place]:
    """Each place's `kind`, `sample` id, position `at`, `radius` and a short `message`, in the order of `KINDS`.

    `traced` is the tracing in the mesh's units and rooted at its soma. `repairs` and `fidelity` are as in a report.
    """
    reported = {repair["kind"]: repair.get("places", ()) for repair in repairs}
    fused = _one_of_each(traced, [place for kind in _FUSED for place in reported.get(kind, ())])
    found = {
        "fused_contact": ((place, "touches another branch") for place in fused),
        "loose_tree": _loose_trees(traced),
        "z_jump": _z_jumps(traced),
        "filled_radius": ((place, "had no usable radius") for place in reported.get("radii_filled", ())),
        "long_move": _long_moves(reported.get("branches_moved", ())),
        "deviation": _deviations((fidelity or {}).get("places", ())),
    }
    listed = [(kind, *each) for kind in KINDS for each in islice(found[kind], MAX_PLACES)]
    radii = _radii_at(traced, [place for _, place, _ in listed])
    return [
        {"kind": kind, "sample": int(place["sample"]), "at": list(place["at"]), "radius": radius, "message": message}
        for (kind, place, message), radius in zip(listed, radii, strict=True)
    ]


def by_kind(trouble: Iterable[Place]) -> dict[str, tuple[str, list[Place]]]:
    """For each kind that occurs, a heading that counts its places, and those places."""
    groups: dict[str, list[Place]] = {}
    for place in trouble:
        groups.setdefault(place["kind"], []).append(place)
    return {
        kind: (("at least " if len(places) >= MAX_PLACES else "") + counted(len(places), *KINDS[kind]), places)
        for kind, places in groups.items()
    }


def _radii_at(traced: Morphology, places: list[Place]) -> list[float]:
    by_id = np.argsort(traced.ids)
    ranks = np.searchsorted(traced.ids[by_id], np.array([place["sample"] for place in places], np.int64))
    return traced.radii[by_id[np.minimum(ranks, len(by_id) - 1)]].tolist()


def _one_of_each(traced: Morphology, places: list[Place]) -> list[Place]:
    """A contact may be reported from both its branches, and again by the builder that fused it."""
    points, kept = np.array([place["at"] for place in places]), list[int]()
    for row, radius in enumerate(_radii_at(traced, places)):
        if not (norm(points[kept] - points[row]) < _CONTACT_RADII * radius).any():
            kept.append(row)
    return [places[row] for row in kept]


def _place(traced: Morphology, row: int) -> Place:
    return {"sample": traced.ids[row], "at": traced.points[row].tolist()}


def _loose_trees(traced: Morphology) -> Iterator[tuple[Place, str]]:
    """Those with no soma, or in a tracing with none all but the largest, from the largest down."""
    roots = roots_of(traced.parents)
    tree = components(len(traced), *roots[traced.links].T)[roots]
    sizes, body = np.bincount(tree), in_body(traced)
    loose = np.setdiff1d(tree, tree[body] if body.any() else sizes.argmax())
    root = np.zeros(len(sizes), np.int64)
    root[tree] = roots
    for each in loose[np.argsort(-sizes[loose], kind="stable")]:
        yield _place(traced, root[each]), f"starts a tree of {counted(sizes[each], 'sample')}"


def _z_jumps(traced: Morphology) -> Iterator[tuple[Place, str]]:
    """Long, steep segments, which a slip of the focus or a misaligned section leaves; from the longest down."""
    body = in_body(traced)
    rows = np.flatnonzero((traced.parents >= 0) & ~body & ~body[traced.parents])
    steps = traced.points[rows] - traced.points[traced.parents[rows]]
    rise, run = np.abs(steps[:, 2]), np.hypot(steps[:, 0], steps[:, 1])
    # Where z comes in slices, one slice is a usual step however closely the plane is sampled.
    usual = max(_positive_median(norm(steps)), _positive_median(rise))
    jumps = np.flatnonzero(
        (rise > _JUMP_STEPS * usual) & (rise > _JUMP_STEEPNESS * np.maximum(run, traced.radii[rows]))
    )
    for jump in jumps[np.argsort(-rise[jumps], kind="stable")]:
        yield _place(traced, rows[jump]), f"jumps by {rise[jump]:.3g} in z"


def _positive_median(values: Array) -> float:
    return float(np.median(values[values > 0])) if (values > 0).any() else 0.0


def _long_moves(places: Iterable[Place]) -> Iterator[tuple[Place, str]]:
    for place in sorted((each for each in places if "radii" in each), key=lambda each: -each["radii"]):
        if place["radii"] > _LONG_MOVE_RADII:
            yield place, f"moved by {place['radii']:.1f} radii"


def _deviations(places: Iterable[Place]) -> Iterator[tuple[Place, str]]:
    for place in places:
        if abs(place["deviation"]) > _LEAST_DEVIATION:
            yield place, f"{abs(place['deviation']):.2f} radii {'outside' if place['deviation'] > 0 else 'inside'}"
