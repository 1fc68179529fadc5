"""Replace each soma's samples by one node, and start its neurites on its surface."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Array, norm
from ...words import counted
from ..model import SOMA, Repair
from ..skeleton import Skeleton, places
from ..solid import NOTHING, stem_roots
from ..swellings import find_swellings
from ..tree import max_over_subtree, nearest_marked, sum_from_root
from .model import BY_MEMBRANE, Soma
from .rings import within

# In soma radii: how far an outline's corners can stand out of the smooth body inside it.
CORNERS = 0.15


def with_nodes(skeleton: Skeleton, **new: Any) -> Skeleton:
    """The skeleton with more nodes at its end, given as their points, radii, parents, segment and distance."""
    return replace(skeleton, **{name: np.concatenate([getattr(skeleton, name), rows]) for name, rows in new.items()})


def start_at_surfaces(
    skeleton: Skeleton, member: Array, somata: list[Soma], implied: bool = False, keep_swellings: bool = False
) -> Skeleton:
    """`member` gives each node's soma, or -1. With `implied`, nobody traced the steps from a soma to its neurites.

    The first soma becomes node 0. Each other one is a node at its centre, as thin as the cable that runs into it.
    With `keep_swellings`, a stem that has one starts below the surface instead, where its swelling does.
    """
    skeleton, inside, adopted = _adopt_touching(skeleton, member, somata)
    skeleton, entries = _with_entries(skeleton, member, somata)
    member, inside = (np.pad(rows, (0, len(skeleton) - len(rows)), constant_values=-1) for rows in (member, inside))
    parents, count = skeleton.parents, len(skeleton)
    top = nearest_marked(parents, (member >= 0) | (inside != inside[parents]))
    hidden = (inside >= 0) & ((member[top] >= 0) | (parents[top] < 0))
    first = np.flatnonzero(~hidden & (parents >= 0) & hidden[parents])
    last, body = parents[first], inside[parents[first]]
    exits, radii = _exits(skeleton, first, member[last] >= 0, body, somata)
    drawn = norm(skeleton.points[first] - exits)
    untraced = np.where((implied & (member[last] >= 0)) | np.isin(first, adopted), 0, skeleton.lengths[first])
    untraced = np.maximum(drawn - untraced, 0)
    # Over a shorter gap, the first sample's own ball reaches well into the soma.
    extended = untraced > radii / 2
    reached = skeleton.distance[first]
    distance = np.clip(reached - drawn, np.minimum(skeleton.distance[last], reached), None)

    swollen = np.zeros(count, bool)
    for number, soma in enumerate(somata):
        rows, own = np.flatnonzero(hidden & (member < 0) & (inside == number)), body == number
        swollen[find_swellings(skeleton, rows, soma, last[own], exits[own], radii[own])] = True
    kept = swollen & keep_swellings
    hidden &= ~kept

    # A first sample that lies on the surface already is the neurite's start.
    apart, centres = drawn > NOTHING * radii, count + len(first) + np.arange(len(somata))
    above = np.where(kept[last], last, centres[body])
    parents = np.where(kept & ~(kept[parents] & (parents >= 0)), centres[inside], parents)
    parents[first] = np.where(apart, count + np.arange(len(first)), above)
    grown = with_nodes(
        replace(skeleton, parents=parents),
        points=exits,
        radii=radii,
        parents=above,
        segment=skeleton.segment[first],
        distance=distance,
    )
    thin = np.array([soma.radii[0] / 2 for soma in somata])
    np.minimum.at(thin, body, radii)
    thin = np.where(entries >= 0, np.minimum(thin, skeleton.radii[entries]), thin)
    rows = np.flatnonzero(member >= 0)
    rows = rows[np.lexsort((skeleton.distance[rows], member[rows]))]
    heads = rows[np.searchsorted(member[rows], np.arange(len(somata)))]
    grown = with_nodes(
        grown,
        points=[soma.centres[0] for soma in somata],
        radii=np.r_[somata[0].radii[0], thin[1:]],
        parents=entries,
        segment=skeleton.segment[heads],
        distance=skeleton.distance[heads],
    )
    grown = replace(
        grown,
        links=skeleton.links[~hidden[skeleton.links].any(axis=1)],
        soma=somata[0],
        other_somata=tuple(somata[1:]),
        swellings=skeleton.segment[swollen & ~kept],
    )
    dropped = int((hidden & (member < 0)).sum())
    joined = int(((hidden | kept) & (member < 0) & (skeleton.parents < 0)).sum()) + len(adopted)
    length = float(untraced[extended].sum())
    message = f"drew {length:.3g} of untraced cable, to join {counted(extended.sum(), 'neurite')} to the soma"
    sizes = {"length": length, "max_distance": float(untraced.max(initial=0))}
    rows = np.concatenate([centres, np.flatnonzero(~hidden), count + np.flatnonzero(apart)])
    return grown.keeping(rows).reporting(
        Repair("samples_in_soma", dropped, f"the soma hides {counted(dropped, 'neurite sample')} inside it"),
        Repair("roots_in_soma", joined, f"attached {counted(joined, 'tree')} that began on or inside the soma"),
        Repair("stems_extended", int(extended.sum()), message, sizes | {"places": places(skeleton, first[extended])}),
    )


def _adopt_touching(skeleton: Skeleton, member: Array, somata: list[Soma]) -> tuple[Skeleton, Array, Array]:
    """Hang each loose tree that starts on a soma from it. Also the soma that each node is in, and those roots."""
    inside, parents = member.copy(), skeleton.parents.copy()
    for number, soma in enumerate(somata):
        reach = skeleton.radii + CORNERS * soma.radii[0] * (soma.kind in BY_MEMBRANE) * (parents < 0)
        rows = soma.near(skeleton.points, reach)
        rows = rows[inside[rows] < 0]
        height = soma.surface(skeleton.points[rows])[0]
        rows, depth = rows[height <= reach[rows]], -(height / skeleton.radii[rows])[height <= reach[rows]]
        if len(rows):
            # A neurite that only grazes the membrane, and then dives under it again, has not left yet.
            inside[rows[(depth > NOTHING) | max_over_subtree(within(parents, rows), depth > 1)]] = number
            parents[rows[(parents[rows] < 0) & (inside[rows] < 0)]] = (member == number).argmax()
    return replace(skeleton, parents=parents), inside, np.flatnonzero(parents != skeleton.parents)


def _with_entries(skeleton: Skeleton, member: Array, somata: list[Soma]) -> tuple[Skeleton, Array]:
    """Add a node where cable enters each soma that is no root. Also those nodes, with -1 for the other somata."""
    entries, parents = np.full(len(somata), -1), skeleton.parents
    if len(somata) == 1:
        return skeleton, entries
    depth = sum_from_root(parents, (parents >= 0).astype(np.int64))
    for number, soma in enumerate(somata[1:], 1):
        rows = np.flatnonzero(member == number)
        rows = rows[[depth[rows].argmin()]]
        if (above := parents[rows])[0] >= 0:
            outer = skeleton.points[above]
            inner = stem_roots(soma, outer, skeleton.radii[above], skeleton.points[rows])
            entries[number] = len(skeleton)
            skeleton = with_nodes(
                skeleton,
                points=inner + soma.crossing(inner, outer)[:, None] * (outer - inner),
                radii=np.minimum(skeleton.radii[above], soma.radii[0]),
                parents=above,
                segment=skeleton.segment[above],
                distance=skeleton.distance[above],
            )
    return skeleton, entries


def _exits(skeleton: Skeleton, first: Array, from_body: Array, body: Array, somata: list[Soma]) -> tuple[Array, Array]:
    """Where the segment to each of the nodes `first` leaves its soma, and its radius there."""
    last = skeleton.parents[first]
    inner, outer, share = skeleton.points[last], skeleton.points[first], np.empty(len(first))
    for number in np.unique(body):
        soma, own = somata[number], body == number
        rows = own & from_body
        rows[own] |= soma.surface(inner[own])[0] >= 0
        inner[rows] = stem_roots(soma, outer[rows], skeleton.radii[first[rows]], inner[rows])
        share[own] = soma.crossing(inner[own], outer[own])
    # A typed soma's radius is its own affair, but an untyped sample's is the start of a traced cone.
    r1 = skeleton.radii[first]
    r0 = np.where(from_body & (skeleton.types[last] == SOMA), r1, skeleton.radii[last])
    return inner + share[:, None] * (outer - inner), r0 + share * (r1 - r0)
