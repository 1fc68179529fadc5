"""Keep part of a tracing. Samples keep their ids, so a mesh of the part still maps to the file."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array, norm
from ..errors import InputError, LimitError, OptionError
from ..options import Options, TracingOptions, option
from ..words import first_few
from .clean import clean
from .measures import SOMA_LEFT_OUT, TYPE_NAMES, branch_orders, in_body, outward_parents, soma_left_out, type_name
from .model import APICAL, BASAL, SOMA, Morphology, Repair, skipped
from .piece import PieceChooser, joining
from .skeleton import Skeleton
from .solid import Change
from .tree import child_counts, nearest_marked, roots_of

MAX_PARTS = 256

_CODES = {name: [code] for code, name in TYPE_NAMES.items()} | {"dendrite": [BASAL, APICAL]}
# Cleaning a part finds these again, with the part's own counts.
_REPAIRED_PER_PART = ("repeated_points", "samples_in_soma", "roots_in_soma")
_PIECES = ("between", "beyond", "around")


@dataclass(frozen=True, kw_only=True)
class SelectOptions(Options):
    types: str | None = option(
        "text", None, "Keep only these types, with commas between: soma, axon, basal, apical, dendrite, or SWC codes"
    )
    max_order: int | None = option("int", None, "Keep branches up to this order; a stem has order 0", low=0)
    subtree: str | None = option("text", None, "Keep only what hangs from the samples with these ids, uncut")
    cell: str | None = option("text", None, "Keep one cell of a file with several, by its name or its number from 1")
    between: str | None = option(
        "text", None, "Cut out the cable between two or more samples, by their ids, with no side branches"
    )
    beyond: str | None = option("text", None, "Cut out the subtree that hangs from the sample with this id")
    around: str | None = option("text", None, "Cut out all that lies near the sample with this id; it needs within")
    within: float | None = option(
        "float", None, "How far along the cable the piece around a sample reaches, after scaling", low=1e-30, high=1e30
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self.codes()
        self.sample_ids("subtree")
        pieces = {name: ids for name in _PIECES if (ids := self.sample_ids(name))}
        if len(pieces) > 1:
            raise OptionError(f"{' and '.join(pieces)} each choose a piece; give one of them")
        for name, ids in pieces.items():
            if (len(ids) > 1) != (name == "between"):
                wanted = "two or more different sample ids" if name == "between" else "one sample id"
                raise OptionError(f"{name} takes {wanted}, not {getattr(self, name)!r}")
        if ("around" in pieces) != (self.within is not None):
            raise OptionError("around and within go together: a sample's id, and a distance from it")

    @property
    def takes_piece(self) -> bool:
        return any(self.sample_ids(name) for name in _PIECES)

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

    def sample_ids(self, name: str) -> list[int]:
        """The different ids that one of the options lists, in its order."""
        text = getattr(self, name)
        if not all(re.fullmatch(r"-?\d{1,19}", word) for word in _words(text)):
            raise OptionError(f"{name} must be sample ids with commas between, not {text!r}")
        return list(dict.fromkeys(int(word) for word in _words(text)))


def _words(text: str | None) -> list[str]:
    return (text or "").lower().replace(",", " ").split()


def select(cell: Morphology, options: SelectOptions, repairing: TracingOptions | None = None) -> Morphology:
    """The samples that meet every condition. `repairing` decides where the surface of a soma that is left out lies."""
    return _selected(cell, options, repairing or TracingOptions())[0]


def cleaned_part(cell: Morphology, options: SelectOptions, repairing: TracingOptions, to_mesh: bool = True) -> Skeleton:
    """The chosen part of a tracing, as every builder receives it."""
    part, whole = _selected(cell, options, repairing)
    return replace(clean(part, repairing, to_mesh), whole=whole.solids[0] if whole else None)


def _selected(
    cell: Morphology, options: SelectOptions, repairing: TracingOptions
) -> tuple[Morphology, Skeleton | None]:
    """The part, and the cleaned cell if anything is left out of it."""
    if options.cell:
        cell = one_cell(cell, options.cell)
    part, whole = _of_kinds(cell, options, repairing)
    if not options.takes_piece:
        return part, whole
    cleaned = _in_place(part, repairing)
    return _piece(part, cleaned, options), whole or cleaned


def _in_place(cell: Morphology, repairing: TracingOptions) -> Skeleton:
    return clean(cell, replace(repairing, center=False, join=False), to_mesh=False)


def _piece(cell: Morphology, whole: Skeleton, options: SelectOptions) -> Morphology:
    chooser = PieceChooser(cell, whole)
    if options.within is not None:
        piece = chooser.around(options.sample_ids("around")[0], options.within)
    elif ids := options.sample_ids("between"):
        piece = chooser.between(ids)
    else:
        piece = chooser.beyond(options.sample_ids("beyond")[0])
    body = chooser.member >= 0
    part = _keeping(piece.tracing, piece.tracing.parents, piece.kept, np.full((len(cell), 3), np.nan), body)
    body[piece.tracing.cuts] = False
    return part if piece.kept[body].any() or not whole.soma else _without_soma(part)


def piece_options(cell: Morphology, rows: Array) -> dict[str, Any]:
    """The options that choose the piece with these samples, as a user selects them: by its ends, or all of it.

    One sample stands for its subtree.
    """
    parents = outward_parents(cell)
    kept, options = joining(parents, rows), dict[str, Any].fromkeys((*_PIECES, "within"))
    within = np.where(kept & kept[parents], parents, -1)
    tops, children = np.flatnonzero(kept & (within < 0)), child_counts(within)
    is_subtree = kept.sum() == len(rows) and (children == child_counts(parents))[kept].all()
    if len(tops) == 1 and (len(rows) == 1 or is_subtree):
        return options | {"beyond": str(cell.ids[tops[0]])}
    return options | {"between": ",".join(map(str, cell.ids[kept & (children + (within >= 0) <= 1)].tolist()))}


def _without_soma(part: Morphology) -> Morphology:
    if soma_left_out(part):
        return part
    return replace(part, repairs=(*part.repairs, Repair(SOMA_LEFT_OUT, 1, "left out the soma, as asked")))


def _of_kinds(
    cell: Morphology, options: SelectOptions, repairing: TracingOptions
) -> tuple[Morphology, Skeleton | None]:
    """`_selected` for the types, the orders and the subtrees."""
    if not options.codes() and not options.sample_ids("subtree") and options.max_order is None:
        return cell, None
    parents, kept = outward_parents(cell), np.ones(len(cell), bool)
    if options.max_order is not None:
        kept &= branch_orders(parents, in_body(cell)) <= options.max_order
    tops = np.zeros(len(cell), bool)
    for sample in options.sample_ids("subtree"):
        if not (named := cell.ids == sample).any():
            raise InputError(cell.source, f"no sample has the id {sample}")
        tops |= named
    if tops.any():
        below = tops[nearest_marked(parents, tops)]
        parents, kept = np.where(below[parents], parents, -1), kept & below
    if options.codes():
        kept &= np.isin(cell.types, options.codes())
    if not kept.any():
        present = first_few([type_name(code) for code in np.unique(cell.types).tolist()], 12)
        raise InputError(cell.source, f"the selection keeps nothing; the tracing's types are {present}")
    whole = _in_place(cell, repairing)
    return _part(cell, parents, kept, whole, repairing.scale), None if kept.all() else whole


def one_cell(tracing: Morphology, wanted: str | int) -> Morphology:
    """The cell of this name, or else of this number from 1. A file that names no cells is one cell."""
    names, wanted = list(tracing.cells), str(wanted).strip()
    numbers = [str(number + 1) for number in range(len(names) or 1)]
    if wanted not in names + numbers:
        shown = first_few([repr(name[:40]) for name in names], 10)
        has = f"its cells are {shown}" if names else "it names no cells, but --subtree chooses a tree by its root's id"
        raise InputError(tracing.source, f"there is no cell {wanted!r}; {has}")
    if len(names) < 2:
        return tracing
    number = (names if wanted in names else numbers).index(wanted)
    part = _keeping(tracing, tracing.parents, _cell_numbers(tracing) == number, tracing.points, in_body(tracing))
    own = (repair for repair in part.repairs if repair.details.get("cell", names[number]) == names[number])
    return replace(
        part, repairs=tuple(repair for repair in own if repair.kind not in ("several_cells", "several_somata"))
    )


def _cell_numbers(tracing: Morphology) -> Array:
    """Each sample's place in `tracing.cells`, or -1."""
    roots, numbers = roots_of(tracing.parents), np.full(len(tracing), -1)
    for number, rows in enumerate(tracing.cells.values()):
        numbers[roots[rows]] = number
    return numbers[roots]


def split(skeleton: Skeleton) -> dict[str, Morphology]:
    """A tracing for each type, in the skeleton's units. Neurites reach back to the soma's surface."""
    repairs = tuple(repair for repair in skeleton.repairs if repair.kind not in _REPAIRED_PER_PART)
    fields: dict[str, Any] = vars(skeleton.traced) | {"repairs": repairs}
    cell = Morphology(**fields)
    codes = np.unique(cell.types).tolist()
    if len(codes) > MAX_PARTS:
        raise LimitError(cell.source, f"its {len(codes):,} types are more than the limit of {MAX_PARTS} for a split")
    return {type_name(code): _part(cell, cell.parents, cell.types == code, skeleton) for code in codes}


def with_changes_of(whole: Skeleton, part: Skeleton) -> Skeleton:
    """A cleaned part of a split, with the changes of radius that were made to the `whole` before it was split."""
    order = np.argsort(whole.traced.ids)
    rows = order[np.searchsorted(whole.traced.ids[order], part.traced.ids)]
    solid, changes = part.solids[0], []
    for (kind, before), after in zip(whole.changes, whole.solids[1:], strict=True):
        if (before.radii[rows] != after.radii[rows]).any():
            radii = np.r_[before.radii[rows], solid.radii[len(rows) :]]
            somata = {"member": before.member[rows], "somata": before.somata} if solid.somata else {}
            changes.append(Change(kind, replace(solid, radii=radii, **somata)))
    return replace(part, changes=(*changes, *part.changes), whole=whole.solids[0])


def _part(cell: Morphology, parents: Array, kept: Array, whole: Skeleton, scale: Any = 1.0) -> Morphology:
    """The kept samples, reaching back to the surface of a soma that is not. `whole` is `cell`, scaled and cleaned."""
    body = (whole.traced.types == SOMA) & bool(whole.soma)
    body[whole.segment[whole.soma_nodes]] = True
    from_body = (parents >= 0) & body[parents]
    starts = np.where(from_body[:, None], np.nan, cell.points[parents])
    stems = np.flatnonzero(np.isin(whole.parents, whole.soma_nodes) & from_body[whole.segment])
    # A first sample that lies on the surface, or makes a swelling below it, is its own start.
    stems = stems[(whole.points[stems] != whole.traced.points[whole.segment[stems]]).any(axis=1)]
    starts[whole.segment[stems]] = whole.points[stems] / scale
    body |= in_body(cell)
    part = _keeping(cell, parents, kept, starts, body)
    return part if kept[body].any() or not body.any() else _without_soma(part)


def _keeping(cell: Morphology, parents: Array, kept: Array, starts: Array, body: Array) -> Morphology:
    """Where a kept sample loses its parent, a new root at its row of `starts` keeps the segment, unless that is NaN.

    The samples of a soma, `body`, get no such root. One on a soma takes its radius and id from its child.
    """
    rows = np.flatnonzero(kept)
    position = np.where(kept, np.cumsum(kept) - 1, -1)
    new_parents = np.where(parents < 0, -1, position[parents])
    orphans = np.flatnonzero(kept & (parents >= 0) & ~kept[parents] & ~np.isnan(starts[:, 0]) & ~body)
    # Siblings that start at one point share their new root.
    _, first, root = np.unique(
        np.column_stack([parents[orphans], starts[orphans]]), axis=0, return_index=True, return_inverse=True
    )
    new_parents[orphans] = len(rows) + root.ravel()
    eldest = orphans[first]
    like = np.where(body[parents[eldest]], eldest, parents[eldest])
    soma = np.flatnonzero(cell.types == SOMA)
    outlines = [
        outline
        for outline in cell.outlines
        if len(soma) and kept[soma[norm(cell.points[soma] - outline.mean(axis=0)).argmin()]]
    ]
    new_parents = np.r_[new_parents[rows], np.full(len(eldest), -1)]
    names, numbers, cells = list(cell.cells), _cell_numbers(cell)[np.r_[rows, eldest]], defaultdict(list)
    roots = np.flatnonzero((new_parents < 0) & (numbers >= 0))
    for root in roots[np.argsort(numbers[roots], kind="stable")]:
        cells[names[numbers[root]]].append(root)
    spines = cell.spines.renumbered(position)
    unmeshed = skipped({"spine": len(spines)}) if any(r.kind == "skipped_spines" for r in cell.repairs) else []
    return Morphology(
        np.vstack([cell.points[rows], starts[eldest]]),
        np.r_[cell.radii[rows], cell.radii[like]],
        new_parents,
        cell.types[np.r_[rows, eldest]],
        ids=cell.ids[np.r_[rows, like]],
        links=position[cell.links[kept[cell.links].all(axis=1)]],
        outlines=outlines,
        source=cell.source,
        repairs=(*(repair for repair in cell.repairs if repair.kind != "skipped_spines"), *unmeshed),
        unit=cell.unit,
        format=cell.format,
        spines=spines,
        cells=cells,
        cuts=position[cell.cuts[kept[cell.cuts]]],
    )
