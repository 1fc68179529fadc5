"""The equal segments into which NEURON divides each section, with their areas and volumes as it counts them."""

import numpy as np

from ..arrays import Array, expand, offsets
from .sections import NeuronSections


def segment_counts(sections: NeuronSections, nseg: int | None, longest: float | None) -> Array:
    """Each section's `nseg`: the one given, or the least odd one whose segments are no longer than `longest`."""
    if longest is None:
        return np.full(len(sections), nseg or 1, np.int64)
    return (2 * np.ceil((np.minimum(sections.spans / longest, 1e15) - 1) / 2) + 1).astype(np.int64)


def segment_rows(counts: Array, section: Array, position: Array) -> Array:
    """The segment, counted through all sections, that NEURON's `section(position)` names."""
    return offsets(counts)[section] + np.minimum((position * counts[section]).astype(np.int64), counts[section] - 1)


def segment_sizes(sections: NeuronSections, counts: Array) -> tuple[Array, Array]:
    """The area and the volume of each segment: those of the cones within it, wherever else they may lie as well."""
    section, (start, end), (r0, r1) = sections.of_segment, sections.arcs, sections.radii
    length = np.maximum(sections.spans, 1e-300)[section]
    first, last = (segment_rows(counts, section, arc.clip(0) / length) for arc in (start, end))
    cone, rank = expand(last - first + 1)
    row, step = first[cone] + rank, (length / counts[section])[cone]
    low = (row - offsets(counts)[section[cone]]) * step
    # A step in radius with no length is a flat ring, which NEURON counts too.
    span = (end - start)[cone]
    shares = np.clip((np.array([low, low + step]) - start[cone]) / np.where(span > 0, span, np.nan), 0, 1)
    near, far = np.where(span > 0, shares, [[0], [1]])
    a, b, height = r0[cone] + near * (r1 - r0)[cone], r0[cone] + far * (r1 - r0)[cone], (far - near) * span
    areas, volumes = np.pi * (a + b) * np.hypot(height, b - a), np.pi / 3 * height * (a * a + a * b + b * b)
    return np.bincount(row, areas, counts.sum()), np.bincount(row, volumes, counts.sum())
