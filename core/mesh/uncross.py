"""Find the faces of a remeshed surface that cross, and smooth them apart."""

import numpy as np

from ..arrays import Array, mask_of
from ..progress import Progress, Steps
from . import remesh
from .crossings import crossing_pairs
from .handles import without_thin_handles
from .slivers import remove_slivers
from .surface import Surface
from .topology import touching
from .triangles import has_no_area

_PASSES = 10
# Only this many rings of vertices round a fault are checked again, which is further than smoothing can move it.
_WATCHED_RINGS = 5
# Edges under this share of their wanted length go, since a tangle of them cannot be smoothed out.
_SHORT = 0.5


def faulty_vertices(surface: Surface) -> Array:
    """Round the vertices to 32 bits, and mark those of faces that then have no area or cross another.

    If the data gives each vertex a `region`, only faces of the same one count.
    """
    surface.points = surface.points.astype(np.float32).astype(float)
    pairs = crossing_pairs(surface.points, surface.faces)
    if "region" in surface.data:
        region = surface.data["region"][surface.faces[pairs, 0]]
        pairs = pairs[region[:, 0] == region[:, 1]]
    faulty = has_no_area(surface.points, surface.faces)
    faulty[pairs] = True
    return mask_of(surface.faces[faulty], len(surface.points))


def uncrossed(surface: Surface, suspect: Array) -> Steps[tuple[Surface, Array]]:
    """Look round the vertices marked `suspect` (v,), on a manifold whose border is locked.

    Gives the surface, off its target where need be, and a mask of the vertices that are still at fault.
    """
    faulty = np.zeros(len(suspect), bool)
    if suspect.any():
        near = surface.with_faces(surface.faces[touching(surface.faces, surface.spread(suspect, 1))], numbered="row")
        faulty[near.data["row"][faulty_vertices(near)]] = True
    if not faulty.any():
        return surface, faulty
    surface.data["faulty"] = faulty
    patch, rest = surface.patch(surface.spread(faulty, _WATCHED_RINGS))
    for turn in range(_PASSES):
        yield Progress("polishing", turn / _PASSES)
        inner, outer = patch.patch(patch.spread(patch.data["faulty"], min(1 + turn // 3, 3)))
        inner = without_thin_handles(inner)
        remesh.collapse_short_edges(inner, _SHORT)
        remesh.widen_angles(inner)
        remesh.laplacian_smooth(inner, ~inner.locked)
        remesh.widen_angles(inner)
        if turn < _PASSES // 2:
            remove_slivers(inner)
        patch = outer.rejoin(inner)
        patch.data["faulty"] = faulty_vertices(patch)
        if not patch.data["faulty"].any():
            break
    rest.data["faulty"] = mask_of(patch.data["seam"][patch.locked & patch.data["faulty"]], len(faulty))
    surface = rest.rejoin(patch)
    return surface, surface.data.pop("faulty")
