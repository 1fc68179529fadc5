"""Keep part of a tracing. Samples keep their ids, so a mesh of the part still maps to the file."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError, LimitError, OptionError
from ..options import Options, option
from .measures import TYPE_NAMES, branch_orders, in_body, outward_parents, type_name
from .model import APICAL, BASAL, SOMA, Morphology
from .skeleton import Skeleton
from .tree import nearest_marked

MAX_PARTS = 256

_CODES = {name: [code] for code, name in TYPE_NAMES.items()} | {"dendrite": [BASAL, APICAL]}
# Cleaning a part finds these again, with the part's own counts.
_REPAIRED_PER_PART = ("repeated_points", "samples_in_soma", "roots_in_soma")


@dataclass(frozen=True, kw_only=True)
class SelectOptions(Options):
    types: str | None = option(
        "text", None, "Keep only these types, with commas between: soma, axon, basal, apical, dendrite, or SWC codes"
    )
    max_order: int | None = option("int", None, "Keep branches up to this order; a stem has order 0", low=0)
    subtree: str | None = option("text", None, "Keep only what hangs from the samples with these ids")

    def __post_init__(self) -> None:
        super().__post_init__()
        self.codes()
        self.sample_ids()

    def codes(self) -> list[int]:
        codes = []
        for word in _words(self.types):
            if word.removesuffix("s") in _CODES:
                codes += _CODES[word.removesuffix("s")]
            elif re.fullmatch(r"(type)?-?\d{1,10}", word):
                codes.append(int(word.removeprefix("type")))
            else:
                raise OptionError(f"types must be among {', '.join(_CODES)}, or SWC codes, not {word!r}")
        return codes

    def sample_ids(self) -> list[int]:
        if not all(re.fullmatch(r"-?\d{1,19}", word) for word in _words(self.subtree)):
            raise OptionError(f"subtree must be sample ids with commas between, not {self.subtree!r}")
        return [int(word) for word in _words(self.subtree)]


def _words(text: str | None) -> list[str]:
    return (text or "").lower().replace(",", " ").split()


def select(cell: Morphology, options: SelectOptions) -> Morphology:
    """The samples that meet every condition."""
    if not options.codes() and not options.sample_ids() and options.max_order is None:
        return cell
    parents, kept = outward_parents(cell), np.ones(len(cell), bool)
    if options.max_order is not None:
        kept &= branch_orders(parents, in_body(cell)) <= options.max_order
    tops = np.zeros(len(cell), bool)
    for sample in options.sample_ids():
        if not (named := cell.ids == sample).any():
            raise InputError(cell.source, f"no sample has the id {sample}")
        tops |= named
    if tops.any():
        below = tops[nearest_marked(parents, tops)]
        parents, kept = np.where(below[parents], parents, -1), kept & below
    if options.codes():
        kept &= np.isin(cell.types, options.codes())
    if not kept.any():
        present = ", ".join(map(type_name, np.unique(cell.types)[:12].tolist()))
        raise InputError(cell.source, f"the selection keeps nothing; the tracing's types are {present}")
    return _keeping(cell, parents, kept, np.where(in_body(cell)[parents, None], np.nan, cell.points[parents]))


def split(skeleton: Skeleton) -> dict[str, Morphology]:
    """A tracing for each type, in the skeleton's units. Neurites reach back to the soma's surface."""
    repairs = tuple(repair for repair in skeleton.repairs if repair.kind not in _REPAIRED_PER_PART)
    fields: dict[str, Any] = vars(skeleton.traced) | {"repairs": repairs}
    cell = Morphology(**fields)
    codes = np.unique(cell.types).tolist()
    if len(codes) > MAX_PARTS:
        raise LimitError(cell.source, f"its {len(codes):,} types are more than the limit of {MAX_PARTS} for a split")
    starts = cell.points[cell.parents]
    if skeleton.soma:
        starts[cell.types[cell.parents] == SOMA] = np.nan
        stems = np.flatnonzero(skeleton.parents == 0)
        stems = stems[np.isnan(starts[skeleton.segment[stems], 0])]
        starts[skeleton.segment[stems]] = skeleton.points[stems]
    return {type_name(code): _keeping(cell, cell.parents, cell.types == code, starts) for code in codes}


def _keeping(cell: Morphology, parents: Array, kept: Array, starts: Array) -> Morphology:
    """Where a kept sample loses its parent, a new root at its row of `starts` keeps the segment, unless that is NaN."""
    rows = np.flatnonzero(kept)
    position = np.where(kept, np.cumsum(kept) - 1, -1)
    new_parents = np.where(parents < 0, -1, position[parents])
    orphans = np.flatnonzero(kept & (parents >= 0) & ~kept[parents] & ~np.isnan(starts[:, 0]) & ~in_body(cell))
    # Siblings that start at one point share their new root.
    _, first, root = np.unique(
        np.column_stack([parents[orphans], starts[orphans]]), axis=0, return_index=True, return_inverse=True
    )
    new_parents[orphans] = len(rows) + root.ravel()
    eldest = orphans[first]
    soma = np.flatnonzero(cell.types == SOMA)
    return Morphology(
        np.vstack([cell.points[rows], starts[eldest]]),
        np.r_[cell.radii[rows], cell.radii[np.where(cell.types[parents[eldest]] == SOMA, eldest, parents[eldest])]],
        np.r_[new_parents[rows], np.full(len(eldest), -1)],
        cell.types[np.r_[rows, eldest]],
        ids=cell.ids[np.r_[rows, parents[eldest]]],
        links=position[cell.links[kept[cell.links].all(axis=1)]],
        outlines=cell.outlines if kept[soma[:1]].any() else (),
        source=cell.source,
        repairs=cell.repairs,
    )
