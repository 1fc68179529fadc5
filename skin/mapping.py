"""Where on the skeleton each vertex of the surface belongs."""

import numpy as np

from ..core.arrays import Array, expand, norm, offsets, take
from ..core.geometry.distances import share_along
from .layout import FrameLayout
from .polygons import NONE, Polygons

# Somata count down from this, where frames count up.
SOMA = -1
BLOCK = 1 << 15


def locate(layout: FrameLayout, frames: Array, surface: Polygons, source: Array) -> tuple[Array, Array, Array]:
    """Each vertex's skeleton node, its share of the way there from the node's parent, and whether it is on a soma.

    `frames` has the frame, or soma, of each corner of the cage's faces, and `source` each surface face's cage face.
    A vertex goes to the nearest of the segments that its cage face spans, so a branch that passes by never gets it.
    """
    count = len(surface.vertices)
    node, share = np.zeros(count, np.int64), np.ones(count)
    face = np.empty(count + 1, np.int64)
    face[np.where(surface.faces == NONE, count, surface.faces)] = source[:, None]
    owner = frames.max(axis=1)[face[:count]]
    on_soma = owner <= SOMA
    node[on_soma] = np.array([soma.node for soma in layout.somata], np.int64)[SOMA - owner[on_soma]]
    if not len(layout.sections):
        return node, share, on_soma
    starts, rows = _spanned_rows(layout, frames)
    sections, sizes = layout.sections, np.diff(starts)
    mapped = np.flatnonzero(sizes[face[:count]])
    for first in range(0, len(mapped), BLOCK):
        vertices = mapped[first : first + BLOCK]
        choices = sizes[face[vertices]]
        owner, rank = expand(choices)
        row = rows[starts[face[vertices]][owner] + rank]
        start = take(sections.points, row - 1)
        axis, offset = take(sections.points, row) - start, take(surface.vertices, vertices[owner]) - start
        along = share_along(offset, axis)
        distance = norm(offset - along[:, None] * axis)
        nearest = np.flatnonzero(distance == np.minimum.reduceat(distance, offsets(choices)[:-1])[owner])
        node[vertices[owner[nearest]]], share[vertices[owner[nearest]]] = sections.node[row[nearest]], along[nearest]
    return node, share, on_soma


def _spanned_rows(layout: FrameLayout, frames: Array) -> tuple[Array, Array]:
    """For each face of the cage, the rows of the sections at which its segments end, as offsets and rows."""
    sections, section = layout.sections, layout.section
    ends = sections.ends[section]
    row = np.clip(np.searchsorted(sections.arc, layout.arc), ends[:, 0] + 1, ends[:, 1])
    low, high = frames.min(axis=1), frames.max(axis=1)
    is_band = (low > SOMA) & (low < high) & (section.take(low, mode="clip") == section.take(high, mode="clip"))
    # Any other face belongs to a joint or a cap, and spans what lies between each of its frames and that end.
    other, corner = np.nonzero(~is_band[:, None] & (frames > SOMA))
    frame = frames[other, corner]
    is_first = frame == layout.starts[section[frame]]
    face = np.concatenate([np.flatnonzero(is_band), other])
    first = np.concatenate([row[low[is_band]], np.where(is_first, ends[frame, 0] + 1, row[frame])])
    last = np.concatenate([row[high[is_band]], np.where(is_first, row[frame], ends[frame, 1])])
    span, rank = expand(last - first + 1)
    face, rows = np.divmod(np.unique(face[span] * len(sections.arc) + first[span] + rank), len(sections.arc))
    return offsets(np.bincount(face, minlength=len(frames))), rows
