"""The certificate: an exact check that a mesh bounds a solid."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, sum_by
from ..progress import Progress, Steps, run
from .crossings import plain_fans, search_crossings
from .nesting import enclosures
from .topology import edge_faults, faces_at, faces_on, pieces_of, pinched_vertices
from .triangles import has_no_area, signed_volumes

# A soup of faces can hold quadratically many crossings, so the count stops here.
MAX_CROSSINGS = 2_000_000


@dataclass(frozen=True, eq=False)
class Certificate:
    """`counts` has every kind of fault; `faults` has the faces involved, for the kinds that occur.

    `crossings` are pairs of faces, and `enclosures` are rows of inner piece, outer piece and winding number.
    `piece` labels the vertices. `genus` and `volume` are None unless the mesh is a closed manifold.
    """

    counts: dict[str, int]
    faults: dict[str, Array]
    crossings: Array
    enclosures: Array
    piece: Array
    pieces: int
    genus: int | None
    volume: float | None

    @property
    def certified(self) -> bool:
        return self.pieces > 0 and not self.faults

    @property
    def watertight(self) -> bool:
        """Everything but freedom from intersections."""
        return self.pieces > 0 and set(self.faults) <= {"intersecting_pairs"}


def certify(vertices: Array, faces: Array) -> Certificate:
    return run(certify_steps(vertices, faces))


def certify_steps(vertices: Array, faces: Array) -> Steps[Certificate]:
    count = len(vertices)
    found: dict[str, tuple[int, Array]] = {}
    yield Progress("certifying", 0.0)
    edges = edge_faults(faces, count)
    for kind in ("boundary", "nonmanifold", "misoriented"):
        found[f"{kind}_edges"] = len(getattr(edges, kind)), faces_on(faces, getattr(edges, kind), count)
    yield Progress("certifying", 0.1)
    plain = plain_fans(vertices, faces) & ~edges.vertices(count)
    pinched = pinched_vertices(faces, ~plain)
    found["nonmanifold_vertices"] = len(pinched), faces_at(faces, pinched, count)
    closed = not any(number for number, _ in found.values())
    flat = np.flatnonzero(has_no_area(vertices, faces))
    found["zero_area_faces"] = len(flat), flat

    crossings = yield from _find_crossings(vertices, faces, plain)
    found["intersecting_pairs"] = len(crossings), np.unique(crossings)

    yield Progress("certifying", 0.9)
    piece, pieces = pieces_of(faces, count)
    nested = np.empty((0, 3), np.int64)
    inside_out = buried = np.zeros(pieces, bool)
    genus = volume = None
    if closed and pieces:
        volumes = signed_volumes(vertices, faces, piece, pieces)
        if pieces > 1 and not len(crossings):
            nested = enclosures(vertices, faces, piece, pieces)
        depth = sum_by(nested[:, 0], nested[:, 2], pieces)
        # A piece wound inward is right only as the wall of a cavity.
        inside_out, buried = (volumes <= 0) & (depth != 1), (volumes > 0) & (depth > 0)
        genus, volume = pieces - (int((piece >= 0).sum()) - len(faces) // 2) // 2, float(volumes.sum())
    for kind, wrong in (("inside_out_pieces", inside_out), ("buried_pieces", buried)):
        found[kind] = int(wrong.sum()), np.flatnonzero(wrong[piece[faces[:, 0]]])
    counts = {kind: number for kind, (number, _) in found.items()}
    faults = {kind: rows for kind, (number, rows) in found.items() if number}
    return Certificate(counts, faults, crossings, nested, piece, pieces, genus, volume)


def _find_crossings(vertices: Array, faces: Array, plain: Array) -> Steps[Array]:
    found, total = [np.empty((0, 2), np.int64)], 0
    for pairs in search_crossings(vertices, faces, plain):
        found.append(pairs)
        total += len(pairs)
        if total >= MAX_CROSSINGS:
            break
        # The search cannot know its length; a batch covers some 100,000 faces of a clean mesh.
        yield Progress("certifying", 0.25 + 0.6 * min(1.0, len(found) * 1e5 / len(faces)))
    return np.concatenate(found)
