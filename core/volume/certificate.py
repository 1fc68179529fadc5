"""The certificate of a volume: an exact check that its tetrahedra fill the certified surfaces, once.

Positive tetrahedra whose sides cancel in pairs, but for those of a surface that bounds a solid, tile that solid.
"""

from typing import Any

import numpy as np

from ..arrays import Array, chunks, components, take
from ..mesh.predicates import side_of_plane
from ..progress import Progress, Steps
from .domain import EMPTY, EXTRACELLULAR, Domain
from .tetrahedra import Adjacency, dihedral_range, volumes

SLIVER_DEGREES = 10
# Sums of millions of rounded volumes agree far better than this.
_VOLUME_TOLERANCE = 1e-8
_PLACES_LISTED = 10


def contents(domain: Domain, touching: Adjacency) -> Array:
    """What each tetrahedron is part of, by a flood that stops at the surfaces."""
    count = len(touching.mate) // 4
    onward = touching.mate > np.arange(4 * count, dtype=np.int32)
    for sides in (touching.behind, touching.ahead):
        onward[sides[sides >= 0]] = False
    region = components(count, (np.flatnonzero(onward) >> 2).astype(np.int32), touching.mate[onward] >> 2)
    content = np.full(region.max() + 1, EMPTY, np.int32)
    for sides, filling in zip((touching.ahead, touching.behind), domain.either_side()[::-1], strict=True):
        content[region[sides[sides >= 0] >> 2]] = filling[sides >= 0]
    return content[region]


def volume_faults_steps(
    domain: Domain, nodes: Array, tetrahedra: Array, content: Array, touching: Adjacency
) -> Steps[dict[str, Any]]:
    """The report's verdict: `certified`, the count of each kind of fault, and a few places of each."""
    inverted = np.zeros(len(tetrahedra), bool)
    for done, rows in enumerate(chunks(len(tetrahedra))):
        if done % 128 == 0:
            yield Progress("certifying", rows.start / len(tetrahedra))
        inverted[rows] = side_of_plane(*take(nodes, tetrahedra[rows].T)) <= 0
    # A side may lack a neighbour of its own content only on a surface, and each face needs the right ones.
    loose = (touching.mate < 0) | (content[touching.mate >> 2] != content.repeat(4))
    unmet = np.zeros(len(domain.faces), bool)
    for sides, wanted in zip((touching.behind, touching.ahead), domain.either_side(), strict=True):
        loose[sides[sides >= 0]] = False
        unmet |= np.where(sides < 0, EMPTY, content[sides >> 2]) != wanted
    filled, size = domain.content != EMPTY, domain.owner.max() + 1 - EMPTY
    enclosed = np.bincount(domain.content[filled] - EMPTY, domain.room[filled], size)
    summed = np.bincount(content - EMPTY, volumes(nodes, tetrahedra), size)
    short = np.flatnonzero(~(np.abs(summed - enclosed) <= _VOLUME_TOLERANCE * enclosed)) + EMPTY
    moved = np.flatnonzero((nodes[: len(domain.vertices)] != domain.vertices).any(axis=1))
    places = {
        "inverted_tetrahedra": nodes[tetrahedra[inverted]].mean(axis=1),
        "overlapping_tetrahedra": nodes[tetrahedra[touching.doubled >> 2]].mean(axis=1),
        "open_sides": nodes[tetrahedra[np.flatnonzero(loose) >> 2]].mean(axis=1),
        "unmet_faces": domain.vertices[domain.faces[unmet]].mean(axis=1),
        "moved_vertices": domain.vertices[moved],
        "wrong_volumes": nodes[tetrahedra[[(content == each).argmax() for each in short], 0]],
    }
    return {
        "certified": not any(map(len, places.values())),
        "faults": {kind: len(points) for kind, points in places.items()},
        "fault_places": {
            kind: [{"at": point} for point in points[:_PLACES_LISTED].tolist()]
            for kind, points in places.items()
            if len(points)
        },
    }


def angle_figures(nodes: Array, tetrahedra: Array, content: Array) -> dict[str, Any]:
    """The dihedral angles in the cells and between them; None where there is no such tetrahedron."""
    least, greatest = dihedral_range(nodes, tetrahedra)

    def figures(chosen: Array) -> dict[str, Any] | None:
        if not len(rows := np.flatnonzero(chosen)):
            return None
        return {
            "tetrahedra": len(rows),
            "min": float(least[rows].min()),
            "p1": float(np.percentile(least[rows], 1)),
            "mean_min": float(least[rows].mean(dtype=float)),
            "max": float(greatest[rows].max()),
            "slivers": int((least[rows] < SLIVER_DEGREES).sum()),
            "worst_at": nodes[tetrahedra[rows[least[rows].argmin()]]].mean(axis=0).tolist(),
        }

    return {"inside": figures(content != EXTRACELLULAR), "extracellular": figures(content == EXTRACELLULAR)}
