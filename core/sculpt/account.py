"""Tell the user how the junctions were made, and where the mesh's topology differs from the tracing's."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array, components
from ..mesh.certificate import Certificate
from ..morphology.model import Repair
from ..morphology.skeleton import Skeleton, places
from ..morphology.tree import child_counts, roots_of
from ..words import counted, first_few
from .junctions import euler_characteristics
from .layout import Layout
from .marks import Marks
from .parts import Part

_SAMPLES_NAMED = 3


@dataclass(frozen=True, eq=False)
class Sculpted:
    """The mesh, with each vertex's `node` and `share`, and how it came about."""

    vertices: Array
    faces: Array
    node: Array
    share: Array
    certificate: Certificate
    marks: Marks
    layout: Layout
    junctions: list[Part]
    attempts: Array
    fell_back: Array


def junction_report(skeleton: Skeleton, result: Sculpted) -> dict[str, Any]:
    """`polygonised` counts the junctions whose topology the lattice decided: those with contacts or loops."""
    layout = result.layout
    polygonised = layout.fused | (layout.cycles > 0)
    return {
        "count": layout.count,
        "retried": int((result.attempts > 0).sum()),
        "polygonised": int(polygonised.sum()),
        "polygonised_places": places(skeleton, meetings(result, polygonised)[:, 1]),
        "fell_back": int(result.fell_back.sum()),
    }


def fallback_repair(skeleton: Skeleton, result: Sculpted) -> Repair:
    """Each junction is named by its thickest fork, if it has one."""
    junction, nodes = result.layout.junction, np.flatnonzero(result.layout.nodes_in(result.fell_back))
    nodes = nodes[np.lexsort((-skeleton.radii[nodes], child_counts(skeleton.parents)[nodes] < 2))]
    nodes, count = nodes[np.unique(junction[nodes], return_index=True)[1]], int(result.fell_back.sum())
    samples = first_few(skeleton.traced.ids[skeleton.segment[nodes]].tolist(), _SAMPLES_NAMED)
    noun = "samples" if count > 1 else "sample"
    message = f"fell back to the union at {counted(count, 'hard junction')} ({noun} {samples})"
    return Repair("fell_back", count, message, {"places": places(skeleton, nodes)})


def new_links(result: Sculpted) -> Array:
    """How many more links each junction's surface has than its skeleton. Each joins two trees or closes a loop."""
    layout = result.layout
    euler = np.zeros(layout.count, np.int64)
    for part in result.junctions:
        euler += euler_characteristics(layout, part.region, part.name, part.faces)
    return layout.pieces - layout.cycles - euler // 2


def meetings(result: Sculpted, chosen: Array) -> Array:
    """For each chosen junction, the two nodes that most likely touch; or if none do, its first node twice."""
    junction, nodes = result.layout.junction, np.flatnonzero(result.layout.nodes_in(chosen))
    pairs = np.concatenate([result.marks.meetings, np.column_stack([nodes, nodes])])
    pairs = pairs[(junction[pairs[:, 0]] == junction[pairs[:, 1]]) & result.layout.nodes_in(chosen)[pairs[:, 0]]]
    return pairs[np.unique(junction[pairs[:, 0]], return_index=True)[1]]


def topology_repairs(skeleton: Skeleton, result: Sculpted) -> list[Repair]:
    """The mesh's genus is the tracing's loops, less `loops_filled`, plus `contacts_fused`."""
    layout, links, pieces = result.layout, new_links(result), result.certificate.pieces
    root = roots_of(skeleton.parents)
    trees = len(np.unique(components(len(skeleton), *root[skeleton.links].T)[root]))
    filled, joined = int(-links[links < 0].sum()), trees - pieces
    fused = int(links[links > 0].sum()) - joined
    merged = layout.fused & (links == 0)
    on_trees, overlaps = (links > 0) & (layout.pieces > 1), int(merged.sum())
    found = (
        ("loops_filled", filled, f"filled {counted(filled, 'loop')} too tight to stay open", links < 0),
        ("contacts_fused", fused, f"fused touching branches into {counted(fused, 'new loop')}", links > 0),
        ("trees_fused", joined, f"fused {counted(joined, 'separate tree')} to others at contacts", on_trees),
        ("overlaps_merged", overlaps, f"merged overlapping branches at {counted(overlaps, 'junction')}", merged),
    )
    return [
        Repair(kind, count, text, {"places": places(skeleton, meetings(result, where)[:, 1])})
        for kind, count, text, where in found
    ]
