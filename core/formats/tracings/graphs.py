"""From the ways in which files connect samples, to parent rows; and from several cells to one tracing."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Array, groups, lookup, mask_of, offsets
from ...errors import InputError
from ...graphs import breadth_first
from ...morphology.model import SOMA, Morphology
from ...morphology.tree import roots_of
from ..text import quoted


def from_parent_ids(
    table: Array, ids: Array, parent_ids: Array, places: Array, source: str, place: str, cells: Sequence[str] = ()
) -> Morphology:
    """`table` has rows of type, x, y, z and radius. Samples are sorted by id, so the order of rows does not matter.

    A root's parent is itself, -1, or any number up to 0 that is no sample's id. Errors name a row as `place` and its
    number in `places`. Rows that name different `cells` may share ids.
    """
    if cells:
        parts = [
            (name, from_parent_ids(table[own], ids[own], parent_ids[own], places[own], source, place))
            for name, own in _as_listed(np.array(cells, object))
        ]
        return together(parts)
    order = np.argsort(ids, kind="stable")
    table, ids, parent_ids, places = table[order], ids[order], parent_ids[order], places[order]

    def refuse(faulty: Array, cause: Callable[[int], str]) -> None:
        if faulty.any():
            row = int(np.flatnonzero(faulty)[places[faulty].argmin()])
            raise InputError(source, cause(row), f"{place} {places[row]}")

    refuse(np.r_[False, ids[1:] == ids[:-1]], lambda row: f"id {ids[row]} is repeated from {place} {places[row - 1]}")
    parents = lookup(ids, parent_ids)
    refuse((parents < 0) & (parent_ids > 0), lambda row: f"parent {parent_ids[row]} of sample {ids[row]} is missing")
    parents[(parent_ids == -1) | (parent_ids == ids)] = -1
    tops = roots_of(parents)
    looped = mask_of(tops[parents[tops] >= 0], len(ids))
    refuse(looped, lambda row: f"sample {ids[row]} is its own ancestor: parents form a loop")
    return Morphology(table[:, 1:4], table[:, 4], parents, table[:, 0], ids=ids, source=source)


def from_edges(samples: Morphology, edges: Array, starts: Iterable[int] = ()) -> Morphology:
    """Connect loose samples by pairs of rows that have no direction.

    Each tree starts at its soma, or else at the first of `starts`, or else at its first row. An edge that closes a
    loop gets a sample of its own at the end, and a link.
    """
    edges = np.unique(np.sort(edges[edges[:, 0] != edges[:, 1]], axis=1), axis=0)
    near, far = np.vstack([edges, edges[:, ::-1]]).T
    starts = (*np.flatnonzero(samples.types == SOMA).tolist(), *starts, *range(len(samples)))
    parents = np.append(near, -1)[breadth_first(len(samples), near, far, starts)[1]]
    tips, targets = edges[(parents[edges] != edges[:, ::-1]).all(axis=1)].T
    rows, added = np.r_[np.arange(len(samples)), targets], np.arange(len(tips), dtype=np.int64)
    return replace(
        samples,
        points=samples.points[rows],
        radii=samples.radii[rows],
        parents=np.r_[parents, tips],
        types=samples.types[rows],
        ids=np.r_[samples.ids, samples.ids.max() + 1 + added],
        links=np.column_stack([len(samples) + added, targets]),
    )


def distinct_names(names: Iterable[str]) -> list[str]:
    """A name that is empty or repeated is told apart by its number from 1."""
    names = [" ".join(name.split()) for name in names]
    uses = Counter(names)
    return [name if name and uses[name] == 1 else f"{name} {place}".strip() for place, name in enumerate(names, 1)]


def distinct_ids(ids: Array, cell: Array) -> Array:
    """Where cells share ids, each cell's number from 0 is written before them: 7 becomes 2007 in the third."""
    if len(np.unique(ids)) == len(ids):
        return ids
    step = 10 ** len(str(int(ids.max())))
    if ids.min() < 0 or step * (int(cell.max()) + 1) >= 2**62:
        return np.arange(1, len(ids) + 1)
    return ids + step * cell.astype(np.int64)


def together(cells: list[tuple[str, Morphology]]) -> Morphology:
    """Named cells, one after another. Where there are several, each repair names its cell."""
    names, parts = distinct_names(name for name, _ in cells), [part for _, part in cells]
    sizes = np.array([len(part) for part in parts])
    placed = list(zip(parts, offsets(sizes)[:-1], strict=True))
    ids = distinct_ids(np.concatenate([part.ids for part in parts]), np.repeat(np.arange(len(parts)), sizes))
    repairs = []
    for name, (part, start) in zip(names, placed, strict=True):
        for repair in part.repairs:
            details = repair.details | {"cell": name}
            if "ids" in details:
                details["ids"] = ids[start + np.flatnonzero(np.isin(part.ids, details["ids"]))].tolist()
            repairs.append(replace(repair, message=f"in {quoted(name)}, {repair.message}", details=details))
    return replace(
        parts[0],
        points=np.vstack([part.points for part in parts]),
        radii=np.concatenate([part.radii for part in parts]),
        parents=np.concatenate([np.where(part.parents < 0, -1, part.parents + start) for part, start in placed]),
        types=np.concatenate([part.types for part in parts]),
        ids=ids,
        links=np.vstack([part.links + start for part, start in placed]),
        outlines=tuple(outline for part in parts for outline in part.outlines),
        repairs=tuple(repairs) if len(parts) > 1 else parts[0].repairs,
        cells={
            name: (np.flatnonzero(part.parents < 0) + start).tolist()
            for name, (part, start) in zip(names, placed, strict=True)
        },
    )


def named_trees(tracing: Morphology, owners: Array, names: list[str]) -> Morphology:
    """The tracing with each tree in the cell `names[owners[root]]`."""
    roots = np.flatnonzero(tracing.parents < 0)
    trees = {owner: roots[own].tolist() for owner, own in _as_listed(owners[roots])}
    return replace(tracing, cells=dict(zip(distinct_names(names[own] for own in trees), trees.values(), strict=True)))


def _as_listed(keys: Array) -> list[tuple[Any, Array]]:
    """Each key with its rows, in the order in which the file first has them."""
    return sorted(groups(keys).items(), key=lambda group: group[1][0])
