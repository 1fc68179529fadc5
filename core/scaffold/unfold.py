"""Smooth away the small places where the surface cuts itself: a narrow crotch, a tight bend, a grazing neighbour."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, components, mask_of, mean_by, take
from ..mesh.certificate import Certificate, certify_steps
from ..mesh.crossings import crossing_pairs
from ..mesh.model import Mesh
from ..mesh.topology import NEXT, touching
from ..morphology.model import Repair
from ..progress import Progress, Steps, within
from ..words import counted

# Rings of faces around a crossing that may move, on tubes of 16 sides.
REACH = 5
# Where more of the faces than this cross, branches overlap wholesale, and no smoothing would part them.
MOST_FOLDED = 0.05
ADVICE = "some faces intersect; to simulate or print, use the sculpt method"


class Unfolding(NamedTuple):
    """For tubes of 4 x `division` sides: how often to try, for how many rounds, and on how many crossings at most."""

    division: int
    attempts: int
    rounds: int
    most_crossings: float = np.inf


def unfolded(mesh: Mesh, limits: Unfolding, across_pieces: bool = True) -> Steps[tuple[Certificate, Repair]]:
    """Certify a mesh, and smooth the places where its faces cross, if they are few."""
    smoothed, share = 0, 1 / (1 + limits.attempts)
    certificate = yield from within(certify_steps(mesh.vertices, mesh.faces), 0, share)
    for attempt in range(limits.attempts):
        start, crossings = (1 + attempt) * share, certificate.crossings
        if not across_pieces:
            crossings = crossings[np.equal(*certificate.piece[mesh.faces[crossings, 0]].T)]
        if not 0 < len(crossings) <= limits.most_crossings or len(np.unique(crossings)) > MOST_FOLDED * len(mesh.faces):
            break
        middle = start + share / 3
        mesh.vertices, places = yield from within(unfold(mesh.vertices, mesh.faces, crossings, limits), start, middle)
        if not places:
            break
        smoothed += places
        certificate = yield from within(certify_steps(mesh.vertices, mesh.faces), middle, start + share)
        if np.isin(certificate.crossings, crossings).all():
            break
    message = f"smoothed {counted(smoothed, 'place')} where the surface cut itself"
    return certificate, Repair("folds_smoothed", smoothed, message)


def unfold(vertices: Array, faces: Array, crossings: Array, limits: Unfolding) -> Steps[tuple[Array, int]]:
    """New float32 vertices, and the number of places that were cleared.

    A place that does not clear is put back as it was: there branches run through one another, and more smoothing
    would only wear them thin.
    """
    fineness = limits.division / 4
    movable = _grown(faces, mask_of(faces[crossings], len(vertices)), max(2, round(REACH * fineness)))
    rows, patch = np.unique(faces[touching(faces, movable)], return_inverse=True)
    patch, movable = patch.reshape(-1, 3), movable[rows]
    # A place is a connected patch of the surface, with any other that it crosses.
    ends = np.searchsorted(rows, faces[crossings, 0])
    place = components(len(rows), np.r_[patch[:, :2].ravel(), ends[:, 0]], np.r_[patch[:, 1:].ravel(), ends[:, 1]])
    crossed = mask_of(np.searchsorted(rows, faces[crossings]), len(rows))
    points = vertices[rows].astype(float)
    for turn in range(limits.rounds):
        yield Progress("unfolding", turn / limits.rounds)
        uncleared = mask_of(place[crossed], place.max() + 1)[place]
        patch = patch[uncleared[patch[:, 0]]]
        moving = movable & _grown(patch, crossed, 1 + int(turn * fineness / 5))
        _smooth(points, patch, moving, max(1, round((2 + turn // 3) * fineness**2)))
        crossed = mask_of(patch[crossing_pairs(points.astype(np.float32), patch)], len(rows))
        if not crossed.any():
            break
    stuck = mask_of(place[crossed], place.max() + 1)
    unfolded = vertices.copy()
    unfolded[rows[~stuck[place]]] = points[~stuck[place]]
    return unfolded, int((~stuck).sum())


def _grown(faces: Array, marked: Array, rings: int) -> Array:
    for _ in range(rings):
        marked = mask_of(faces[touching(faces, marked)], len(marked))
    return marked


def _smooth(points: Array, faces: Array, moving: Array, passes: int) -> None:
    tail, head = faces.ravel(), faces[:, NEXT].ravel()
    rows, slot = np.unique(tail[moving[tail]], return_inverse=True)
    head = head[moving[tail]]
    for _ in range(passes):
        points[rows] += 0.7 * (mean_by(slot, take(points, head), len(rows)) - points[rows])
