"""Tell the user how the junctions were made, and where the mesh's topology differs from the tracing's."""

from typing import Any

import numpy as np

from ..arrays import Array
from ..mesh.surface import Surface
from ..mesh.topology import pieces_of
from ..morphology.model import Repair
from ..morphology.skeleton import Skeleton
from .layout import Junctions, Layout
from .workshop import POLYGONISED

_PLACES_LISTED = 200


def junction_report(skeleton: Skeleton, layout: Layout, attempts: Array) -> dict[str, Any]:
    """`polygonised` counts the pieces with contacts or loops, which never try growing, and those that fell back."""
    polygonised = attempts == POLYGONISED
    return {
        "count": layout.count,
        "retried": int(((attempts > 0) & ~polygonised).sum()),
        "polygonised": int(polygonised.sum()),
        "polygonised_places": _places(skeleton, layout.piece, polygonised),
    }


def topology_repairs(skeleton: Skeleton, junctions: Junctions, layout: Layout, surfaces: list[Surface]) -> list[Repair]:
    """The mesh's genus is the tracing's loops, less `loops_filled`, plus `contacts_fused`."""
    # Half the Euler characteristic with the ports capped: one for each part, less one for each handle.
    twice_half = np.bincount(layout.piece[layout.beyond_ports(0)], minlength=layout.count).astype(float)
    shells = np.zeros(layout.count, np.int64)
    for surface in surfaces:
        piece, on_ring = surface.data["piece"], surface.data["ring_vertex"] >= 0
        twice_half += np.bincount(piece, 1 - on_ring / 2, layout.count)
        twice_half -= np.bincount(piece[surface.faces[:, 0]], minlength=layout.count) / 2
        first = np.unique(pieces_of(surface.faces, len(piece))[0], return_index=True)[1]
        shells += np.bincount(piece[first], minlength=layout.count)
    surplus = layout.parts - layout.cycles - np.rint(twice_half / 2).astype(np.int64)
    touching = np.where(junctions.touching, layout.piece, -1)
    filled, fused = int(-surplus[surplus < 0].sum()), int(surplus[surplus > 0].sum())
    merged = layout.fused & (surplus == 0)
    return [
        Repair(
            "loops_filled",
            filled,
            f"filled {filled:,} loops too tight for their width",
            {"places": _places(skeleton, layout.piece, surplus < 0)},
        ),
        Repair(
            "contacts_fused",
            fused,
            f"fused touching branches at {fused:,} contacts",
            {
                "places": _places(
                    skeleton,
                    np.where(np.append(layout.fused, False)[layout.piece], touching, layout.piece),
                    surplus > 0,
                )
            },
        ),
        Repair(
            "overlaps_merged",
            int(merged.sum()),
            f"merged overlapping branches at {merged.sum():,} junctions, which made no loop",
            {"places": _places(skeleton, touching, merged)},
        ),
    ]


def _places(skeleton: Skeleton, piece: Array, chosen: Array) -> list[dict[str, Any]]:
    nodes = np.flatnonzero(np.append(chosen, False)[piece])
    nodes = nodes[np.unique(piece[nodes], return_index=True)[1]][:_PLACES_LISTED]
    ids = skeleton.traced.ids[skeleton.segment[nodes]]
    return [{"sample": int(sample), "at": at.tolist()} for sample, at in zip(ids, skeleton.points[nodes], strict=True)]
