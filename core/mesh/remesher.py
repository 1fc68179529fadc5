"""Isotropic remeshing (Botsch and Kobbelt 2004, doi:10.1145/1057432.1057457) towards any target surface.

The mesh must be an oriented manifold whose border is locked, and lie near its target. It stays a manifold, but nothing
here keeps its faces from crossing: `uncross.py` looks for that.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from ..arrays import Array, dot, mask_of, norm, take
from ..geometry.search import TriangleSearch
from ..progress import Progress, Steps
from . import remesh
from .handles import without_thin_handles
from .slivers import remove_slivers, sliver_vertices
from .surface import Surface

# Edge lengths grow by at most this share of the distance, which keeps neighbouring triangles alike.
_GRADING = 0.35
# A triangle is rough below this sine of its smallest angle, 31 degrees.
_ROUGH_SINE = 0.515
# The cosine between two faces that lie back on each other.
_FOLDED = -0.2
# Polishing tolerates these lengths, as shares of the wanted one, since each split or collapse unsettles the angles.
_POLISH_LONG, _POLISH_SHORT = 1.45, 0.6
_POLISHING_PASSES = 3
# In edge lengths: the longest step towards a level set, and that over which its slope is measured.
_LONGEST_STEP, _PROBE = 0.5, 0.05


class Target(ABC):
    """The surface that a mesh is to follow. An edge is rough where the cosine between its faces is below `crease`."""

    crease = 0.37  # 68 degrees

    @abstractmethod
    def project(self, surface: Surface, normals: Array) -> None:
        """Move the free vertices towards the target, given the unit `normals` (v, 3). It may set their sizes."""

    def grade(self, surface: Surface) -> None:
        """Make the wanted sizes change gently."""
        remesh.grade_sizes(surface, _GRADING)


class LevelSet(Target):
    """Where a continuous `field` is 0. It gives a value (n,) for points (n, 3), which is negative inside."""

    def __init__(self, field: Callable[[Array], Array]) -> None:
        self.field = field

    def project(self, surface: Surface, normals: Array) -> None:
        """One Newton step along each normal. A vertex stays where the field does not rise that way."""
        free = ~surface.locked
        points, normals, size = surface.points[free], normals[free], surface.size[free]
        height = self.field(points)
        rise = (self.field(points + _PROBE * size[:, None] * normals) - height) / _PROBE
        step = np.divide(-height, rise, out=np.zeros(len(size)), where=rise > 0)
        surface.points[free] += (step.clip(-_LONGEST_STEP, _LONGEST_STEP) * size)[:, None] * normals


class TriangleTarget(Target):
    """The triangles `faces` (n, 3), at least one, on `vertices` (v, 3). Each vertex goes to their nearest point."""

    def __init__(self, vertices: Array, faces: Array) -> None:
        self.search = TriangleSearch(vertices.copy(), faces)

    def project(self, surface: Surface, normals: Array) -> None:
        points = surface.points[~surface.locked]
        surface.points[~surface.locked] = self.search.closest_points(points, self.search.nearest(points)[0])


def remesh_once(surface: Surface, target: Target) -> None:
    """One pass of the paper's five steps, towards the edge lengths `surface.size`."""
    target.grade(surface)
    remesh.split_long_edges(surface)
    remesh.collapse_short_edges(surface)
    remesh.equalize_valences(surface)
    normals = remesh.relax(surface)
    target.project(surface, normals)


def improve_angles(surface: Surface, target: Target) -> None:
    """The same pass, with flips that care for angles rather than valences."""
    target.grade(surface)
    remesh.split_long_edges(surface, _POLISH_LONG)
    remesh.collapse_short_edges(surface, _POLISH_SHORT)
    remesh.widen_angles(surface)
    smooth_folds(surface)
    target.project(surface, remesh.relax(surface))
    remesh.widen_angles(surface)


def polished(surface: Surface, target: Target) -> Steps[Surface]:
    """Improve the angles wherever the mesh is rough, looking in a smaller patch each time; then remove slivers.

    Handles that are thinner than an edge go too.
    """
    rests = []
    for turn in range(_POLISHING_PASSES):
        yield Progress("polishing", 1 - 0.5**turn)
        rough = rough_vertices(surface, target)
        if not (rough & ~surface.locked).any():
            break
        # The outer patch leaves room for the trouble to move.
        surface.data["rough"] = surface.spread(rough, 1)
        surface, rest = surface.patch(surface.spread(surface.data["rough"], 2))
        del rest.data["rough"]
        patch, margin = surface.patch(surface.data.pop("rough"))
        rests.append(rest)
        for _ in range(2):
            patch = without_thin_handles(patch) if turn else patch
            improve_angles(patch, target)
        surface = margin.rejoin(patch)
    else:
        surface, rest = surface.patch(surface.spread(sliver_vertices(surface), 2))
        rests.append(rest)
        remove_slivers(surface)
    for rest in reversed(rests):
        surface = rest.rejoin(surface)
    return surface


def smooth_folds(surface: Surface) -> None:
    """Smooth the vertices round each edge whose faces lie back on each other."""
    edges, normals = surface.edges(), surface.face_normals()
    left, right = take(normals, edges.left // 3), take(normals, edges.right // 3)
    rows = np.flatnonzero(dot(left, right) < _FOLDED * norm(left) * norm(right))
    if len(rows):
        folded = mask_of(np.r_[edges.a[rows], edges.b[rows], edges.c[rows], edges.d[rows]], len(surface.points))
        for _ in range(2):
            remesh.laplacian_smooth(surface, folded)


def rough_vertices(surface: Surface, target: Target) -> Array:
    """Those on a thin triangle, or on a crease."""
    edges = surface.edges()
    normals, min_sine = remesh.normals_and_min_sines(*take(surface.points, surface.faces.T))
    cosine = dot(take(normals, edges.left // 3), take(normals, edges.right // 3))
    creased = cosine < target.crease
    thin = surface.faces[min_sine < _ROUGH_SINE].ravel()
    return mask_of(np.r_[thin, edges.a[creased], edges.b[creased]], len(surface.points))
