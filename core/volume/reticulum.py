"""The endoplasmic reticulum as a tracing: one tube along a cell's cable, and into its spines if asked."""

from itertools import pairwise

import numpy as np

from ..arrays import Array, dot, mean_by, norm, offsets
from ..errors import OptionError
from ..geometry.search import PointSearch
from ..mesh.model import Mesh
from ..mesh.topology import touching
from ..morphology.ends import cut_nodes, inward, outward_direction
from ..morphology.model import BASAL, Morphology
from ..morphology.sections import cable_in_radii
from ..morphology.skeleton import Skeleton
from ..sculpt.resolution import edge_per_radius, faces_per_radius
from ..sculpt.shape import envelope_radii
from ..spines.model import HEAD

# In the membrane's edge lengths: the thinnest cytosol that tetrahedra of a fair shape can fill.
_THINNEST_CYTOSOL = 0.3
# The cytosol between the tube's end and a cut is this share of that beside it.
_BEFORE_A_CUT = 0.3
# In radii of cable.
_FURTHEST_FROM_A_CUT = 3.0
_FEWEST_SEGMENTS = 6


def require_cytosol(share: float, segments: int) -> None:
    if share > (most := 1 - _THINNEST_CYTOSOL * edge_per_radius(segments)):
        cause = f"--er {share:g} leaves no cytosol that {segments} --segments can resolve"
        raise OptionError(f"{cause}; give at most {np.floor(100 * most) / 100:g}, or more --segments")


def reticulum_segments(share: float, segments: int) -> int:
    """Fewer than the membrane's, or the tetrahedra between the two would be much finer on one side."""
    return max(round(segments * np.sqrt(share)), min(segments, _FEWEST_SEGMENTS))


def reticulum_faces(skeleton: Skeleton, share: float, segments: int) -> int:
    """About so many, outside spines."""
    return round(cable_in_radii(skeleton).sum() / share * faces_per_radius(reticulum_segments(share, segments)))


def reticulum_tracing(skeleton: Skeleton, cell: Mesh, share: float, in_spines: float | None) -> Morphology:
    """`skeleton` is the one that the `cell` follows. `in_spines` is the share of its spines that the tube enters."""
    # Beside a swelling the membrane is wider than the traced radius, but only that is sure to be free all round.
    radii = np.minimum(share * envelope_radii(skeleton), (1 + share) / 2 * skeleton.radii)
    points, parents = skeleton.points.copy(), skeleton.parents.copy()
    for end in cut_nodes(skeleton).tolist():
        passed, point = _short_of_cut(skeleton, radii, end, share)
        points[passed], radii[passed] = point, radii[passed].min()
    if skeleton.soma and len(stems := np.flatnonzero(parents == 0)):
        # The stems' tubes meet in the soma's middle, each by way of the inscribed ball that is nearest to it.
        ways = skeleton.soma.centres[skeleton.soma.nearest(points[stems])[1]]
        radii[0], parents[stems] = radii[stems].max(), len(points) + np.arange(len(stems))
        points, radii, parents = np.vstack([points, ways]), np.r_[radii, radii[stems]], np.r_[parents, 0 * stems]
    if in_spines and cell.spine is not None and cell.spine.any():
        centres, widths, first = _spine_axes(cell, in_spines)
        above = len(points) + np.arange(len(centres)) - 1
        above[first] = PointSearch(points).nearest(centres[first])[0]
        # Each branch starts with a sample of its own width, or it would be a cone from the shaft's tube.
        starts = above[first]
        above[first] = len(points) + len(centres) + np.arange(len(starts))
        points = np.vstack([points, centres, points[starts]])
        radii, parents = np.r_[radii, share * widths, share * widths[first]], np.r_[parents, above, starts]
    source = f"{skeleton.traced.source}: the ER"
    return Morphology(points, radii, parents, np.full(len(points), BASAL), links=skeleton.links, source=source)


def _short_of_cut(skeleton: Skeleton, radii: Array, end: int, share: float) -> tuple[list[int], Array]:
    """The nodes that the tube leaves out before a cut, and where it ends. Where the cable bends, that is further in."""
    points, parents, radius = skeleton.points, skeleton.parents, float(skeleton.radii[end])
    normal, gap = outward_direction(points, parents, end, radius), _BEFORE_A_CUT * (1 - share) * radius
    near = np.array(inward(points, parents, end, _FURTHEST_FROM_A_CUT * radius)[0])
    too_near = dot(points[end] - points[near], normal) < radii[near] + gap
    for length in np.linspace(share * radius + gap, _FURTHEST_FROM_A_CUT * radius, 20):
        passed, point = inward(points, parents, end, length)
        depth = dot(points[end] - point, normal)
        if depth > 0.99 * (radii[passed].min() + gap) and not too_near[len(passed) :].any():
            break
    return passed, point


def _spine_axes(cell: Mesh, share: float) -> tuple[Array, Array, Array]:
    """For the spines with the widest heads: the centre and radius of each ring, from the foot up to the widest.

    Also marks each spine's first ring. A fillet's rings have the radius of their neck.
    """
    assert cell.spine is not None and cell.spine_part is not None
    level = _rings_above_feet(cell.faces, cell.spine > 0)
    rows = np.flatnonzero(level >= 0)
    keys, ring = np.unique(np.column_stack([cell.spine[rows], level[rows]]), axis=0, return_inverse=True)
    ring, vertices = ring.ravel(), cell.vertices[rows].astype(float)
    centres = mean_by(ring, vertices, len(keys))
    radii = mean_by(ring, norm(vertices - centres[ring]), len(keys))
    in_head = mean_by(ring, cell.spine_part[rows], len(keys)) >= HEAD
    bounds = offsets(np.unique(keys[:, 0], return_counts=True)[1]).tolist()
    axes = []
    for start, end in pairwise(bounds):
        widest = start + int((radii[start:end] * in_head[start:end]).argmax())
        narrowest = start + int(radii[start : widest + 1].argmin())
        radii[start:narrowest] = radii[narrowest]
        axes.append(np.arange(start, widest + 1))
    axes.sort(key=lambda rings: -radii[rings[-1]])
    chosen = np.concatenate(axes[: max(round(share * len(axes)), 1)])
    return centres[chosen], radii[chosen], keys[chosen, 1] == 0


def _rings_above_feet(faces: Array, on_spine: Array) -> Array:
    """How many edges lie between each vertex of a spine and its foot; -1 on the shaft."""
    faces, level, reached = faces[touching(faces, on_spine)], np.full(len(on_spine), -1), ~on_spine
    for count in range(len(faces)):
        front = touching(faces, reached)
        if not front.any():
            break
        ring = faces[front][~reached[faces[front]]]
        level[ring], reached[ring], faces = count, True, faces[~front]
    return level
