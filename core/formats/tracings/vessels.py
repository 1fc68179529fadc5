"""Turn a vessel graph's sections into a spanning forest, and a link for each independent loop."""

import numpy as np

from ...arrays import Array, components, expand, norm, offsets
from ...geometry.boxes import overlapping_boxes
from ...graphs import breadth_first
from ...morphology.model import Morphology
from ..rows import weld

# Ends coincide when they are within this share of their radii, which forgives rounding.
_NEAR = 1e-3


def vessel_graph(
    points: Array,
    radii: Array,
    types: Array,
    counts: Array,
    connections: Array,
    source: str,
    names: Array | None = None,
) -> Morphology:
    """Section `s` takes the next `counts[s]` samples.

    Sections join where `connections` pairs them, where an end coincides with another sample, and where samples
    share one of the `names`.
    """
    junction = _junctions(points, radii, counts, connections, names)
    rows, counts = _cut_at(np.bincount(junction)[junction] > 1, counts)
    points, radii, types, junction = points[rows], radii[rows], types[rows], junction[rows]
    bounds = offsets(counts)
    ends = np.column_stack([bounds[:-1], bounds[1:] - 1])
    backwards, hangs_from, closes_on = _span(ends, junction[ends], radii[ends])
    section, _ = expand(counts)
    parents = np.arange(len(points)) + np.where(backwards[section], 1, -1)
    near, far = np.where(backwards[:, None], ends[:, ::-1], ends).T
    parents[near] = hangs_from
    # A section that never leaves its junction is a repeated point, not a loop.
    reach = np.maximum.reduceat(norm(points - points[near][section]) - 2 * _NEAR * np.abs(radii), bounds[:-1])
    links = np.column_stack([far, closes_on])[(closes_on >= 0) & (reach > 0)]
    # Where the file connects ends that lie apart, one more sample bridges the gap.
    apart = (points[links[:, 0]] != points[links[:, 1]]).any(axis=1)
    tips, targets = links[apart].T
    links[apart, 0] = len(points) + np.arange(len(tips))
    return Morphology(
        np.vstack([points, points[targets]]),
        np.r_[radii, radii[tips]],
        np.r_[parents, tips],
        np.r_[types, types[tips]],
        links=links,
        source=source,
    )


def _junctions(points: Array, radii: Array, counts: Array, connections: Array, names: Array | None) -> Array:
    """A label for each sample, shared by those that are one junction."""
    bounds = offsets(counts)
    first, last = bounds[:-1], bounds[1:] - 1
    ends = np.r_[first, last]
    distinct, place = weld(points)
    end_at = np.full(len(distinct), -1)
    end_at[place[ends]] = ends
    on_an_end = np.flatnonzero(end_at[place] >= 0)
    pairs = [np.column_stack([on_an_end, end_at[place[on_an_end]]])]
    spots = end_at[end_at >= 0]
    margin = _NEAR * np.minimum(np.abs(radii[spots, None]), np.median(np.abs(radii)))
    for a, b in overlapping_boxes(points[spots] - margin, points[spots] + margin):
        near = norm(points[spots[a]] - points[spots[b]]) <= (margin[a] + margin[b])[:, 0]
        pairs.append(np.column_stack([spots[a], spots[b]])[near])
    # A connection runs from one section's end to the next one's start, unless they face another way.
    a, b = connections.T
    ways = np.array([(last[a], first[b]), (last[a], last[b]), (first[a], first[b]), (first[a], last[b])])
    nearest = norm(points[ways[:, 0]] - points[ways[:, 1]]).argmin(axis=0)
    pairs.append(ways[nearest, :, np.arange(len(a))])
    if names is not None:
        _, named_first, name = np.unique(names, return_index=True, return_inverse=True)
        pairs.append(np.column_stack([np.arange(len(names)), named_first[name]]))
    return components(len(points), *np.vstack(pairs).T)


def _cut_at(joined: Array, counts: Array) -> tuple[Array, Array]:
    """Rows and counts of sections that meet others only at their ends. A sample at a cut is repeated."""
    section, rank = expand(counts)
    cut = joined & (rank > 0) & (rank < counts[section] - 1)
    rows, copy = expand(1 + cut)
    return rows, np.diff(np.flatnonzero((rank[rows] == 0) | (copy == 1)), append=len(rows))


def _span(ends: Array, junctions: Array, radii: Array) -> tuple[Array, Array, Array]:
    """Walk each network from its thickest free end.

    For each section: whether it is walked backwards, the sample that it hangs from, and the sample on which it
    closes a loop; -1 for none.
    """
    at, samples, count = junctions.ravel(), ends.ravel(), junctions.max() + 1
    by_merit = np.lexsort((-radii.ravel(), np.bincount(at)[at] > 1))
    roots = by_merit[np.sort(np.unique(components(count, *junctions.T)[at[by_merit]], return_index=True)[1])]
    # End e leads along its section to end e ^ 1. A root's own section is walked first.
    ways = np.r_[roots, np.setdiff1d(np.arange(len(at)), roots)]
    order, way = breadth_first(count, at[ways], at[ways ^ 1], at[roots].tolist())
    entry, turn = ways[way] ^ 1, np.zeros(count, np.int64)
    entry[at[roots]], turn[order] = roots, np.arange(len(order))
    # Each section starts at the junction that was reached first.
    backwards = turn[junctions[:, 1]] < turn[junctions[:, 0]]
    backwards[roots // 2] = roots % 2
    near = 2 * np.arange(len(ends)) + backwards
    hangs_from, closes_on = (np.where(entry[at[end]] == end, -1, samples[entry[at[end]]]) for end in (near, near ^ 1))
    return backwards, hangs_from, closes_on
