"""For each bone, the bones whose fields reach its surface, and how fully they blend with it."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, dot, norm, offsets, take, unit
from ..mesh.boxes import overlapping_boxes
from ..morphology.paths import Paths
from .bones import Bones
from .kernel import SUPPORT


@dataclass(frozen=True, eq=False)
class Neighbours:
    """Owner `i` has the entries from `first[i]` to `first[i + 1]`, which include itself. The last owner is the soma."""

    first: Array
    counts: Array
    bone: Array
    blend: Array


def list_neighbours(bones: Bones, radius: Array, paths: Paths, blend_reach: float, on_soma: Array) -> Neighbours:
    """Blending is full within half of `blend_reach` along the cable, in sums of two radii, and nil beyond it."""
    count, middle = len(bones.radius) + 1, (bones.start + bones.end) / 2
    half = (norm(bones.end - middle) + SUPPORT * radius)[:, None]
    entries = [
        (np.arange(count), np.arange(count), np.ones(count)),
        (np.full(len(on_soma), count - 1), on_soma, np.ones(len(on_soma))),
    ]
    for a, b in overlapping_boxes(middle - half, middle + half):
        same = bones.piece[a] == bones.piece[b]
        a, b, blend = a[same], b[same], np.ones(same.sum())
        if blend_reach < np.inf:
            path = paths.remoteness(bones.node[a], bones.node[b], bones.radius[a] + bones.radius[b])
            blend = np.interp(path, [blend_reach / 2, blend_reach], [1, 0])
        a, b, blend = np.r_[a, b], np.r_[b, a], np.r_[blend, blend]
        gaps = [_gap(bones, radius[a], a, take(ends, b)) for ends in (bones.start, middle, bones.end)]
        # A much thinner bone may lie outside the owner's usual shell, where other fields have swollen the surface,
        # or where a polygoniser probes.
        slack = (0.6 if blend_reach < np.inf else 1.3) * radius[a] * (radius[b] < 0.7 * radius[a])
        felt = (np.min(gaps, axis=0) < 0.97 * SUPPORT * radius[b] + slack) & (blend > 0)
        entries.append((a[felt], b[felt], blend[felt]))
    owner, bone, blend = map(np.concatenate, zip(*entries, strict=True))
    order, counts = np.lexsort((bone, owner)), np.bincount(owner)
    return Neighbours(offsets(counts), counts, bone[order], blend[order].astype(np.float32))


def _gap(bones: Bones, radius: Array, owner: Array, points: Array) -> Array:
    """The distance from points to the shell in which an owner's vertices can lie."""
    start = take(bones.start, owner)
    axis, offset = take(bones.end, owner) - start, points - start
    along, half = dot(offset, unit(axis)), norm(axis) / 2
    away = np.sqrt(np.maximum(dot(offset, offset) - along**2, 0))
    beyond = np.maximum(np.abs(along - half) - half - 0.3 * radius, 0)
    return np.hypot(beyond, np.maximum(np.abs(away - 1.1 * radius) - 0.45 * radius, 0))
