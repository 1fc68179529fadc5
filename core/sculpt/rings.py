"""Place rings of vertices along the plain runs."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, cross, expand, norm, offsets, take, unit
from ..frames import phase_of, rotation_minimising_normals
from ..morphology.sections import length_in_radii, share_of_length
from .layout import Layout
from .resolution import band_per_radius, chord_compensation
from .shape import Shape

# In radii: how far a stretched band may cut a corner, and how fast the spacing may grow along the run.
_SAG, _SPACING_GROWTH = 0.08, 0.6
# A band counts as stretched, and is left as it is, from this many times the equilateral length.
_STRETCHED = 1.3


@dataclass(frozen=True, eq=False)
class Rings:
    """Run `i` has rings `starts[i]` to `starts[i + 1]`. A ring's first vertex lies along its `normal`.

    The surface widens along the tangent at the angle `flare`. A ring is `uneven` where the solid may differ from it.
    The first vertex of a run's first and last ring lies a whole number of steps round from `perpendicular(tangent)`.
    """

    segments: int
    centre: Array
    tangent: Array
    normal: Array
    radius: Array
    flare: Array
    node: Array
    share: Array
    uneven: Array
    stretched: Array
    starts: Array

    def at_ends(self, ends: Array) -> Array:
        run, at_end = np.divmod(ends, 2)
        return np.where(at_end, self.starts[run + 1] - 1, self.starts[run])

    def steps_round(self, rows: Array) -> Array:
        turn = phase_of(self.tangent[rows], self.normal[rows]) / (2 * np.pi)
        return np.rint(turn * self.segments).astype(np.int64)


def spokes(tangent: Array, normal: Array, segments: int) -> Array:
    """Unit vectors from the centres of rings to their vertices, indexed by ring, vertex and axis."""
    angles = 2 * np.pi / segments * np.arange(segments)
    return np.column_stack([np.cos(angles), np.sin(angles)]) @ np.stack([normal, cross(tangent, normal)], axis=1)


class RunShapes:
    """The shapes of some runs, from which rings can be counted or placed at any resolution."""

    def __init__(self, shape: Shape, layout: Layout, runs: Array) -> None:
        counts = np.diff(layout.run_starts)[runs]
        run, rank = expand(counts)
        self.nodes, self.starts = layout.run_nodes[layout.run_starts[runs][run] + rank], offsets(counts)
        self.points, self.profile = take(shape.axis, self.nodes), shape.profile[self.nodes]
        rows = np.arange(len(self.nodes))
        before, after = rows - 1, rows + 1
        before[self.starts[:-1]], after[self.starts[1:] - 1] = self.starts[:-1], self.starts[1:] - 1
        chords, rise = take(self.points, after) - self.points, self.profile[after] - self.profile
        self.lengths, leaving = norm(chords), unit(chords)
        self.tangents = np.where(
            (layout.junction[self.nodes] < 0)[:, None],
            unit(leaving + take(leaving, before)),
            take(shape.tangent, self.nodes),
        )
        self.flare = np.arctan2(rise, self.lengths)
        # Spacing that follows the radius along the meridian makes equilateral triangles on any surface of revolution.
        self.steps = length_in_radii(np.hypot(self.lengths, rise), self.profile, self.profile[after])
        turn = norm(leaving - take(leaving, before)) + np.abs(self.flare - self.flare[before]) + 1e-9
        self._longest_band = np.minimum(4 * _SAG / turn, np.sqrt(8 * _SAG / turn))
        self._longest_band[self.starts[:-1]] = self._longest_band[self.starts[1:] - 1] = 0

    def _bands_per_step(self, segments: int, stretch: float) -> Array:
        equilateral = band_per_radius(segments)
        if stretch == 1:
            return self.steps / equilateral
        spacing = np.clip(self._longest_band, equilateral, stretch * equilateral)
        rise = _SPACING_GROWTH * (np.cumsum(self.steps) - self.steps)
        forward = np.minimum.accumulate(spacing - rise) + rise
        spacing = np.minimum(forward, np.minimum.accumulate((spacing + rise)[::-1])[::-1] - rise)
        return 2 * self.steps / (spacing + np.roll(spacing, -1))

    def band_counts(self, segments: int, stretch: float) -> Array:
        if not len(self.nodes):
            return np.empty(0, np.int64)
        bands = np.add.reduceat(self._bands_per_step(segments, stretch), self.starts[:-1])
        return np.maximum(np.rint(bands), 1).astype(np.int64)

    def rings(self, segments: int, stretch: float, uneven_nodes: Array) -> Rings:
        steps, bands = self._bands_per_step(segments, stretch), self.band_counts(segments, stretch)
        reached = np.cumsum(steps) - steps
        run, rank = expand(bands + 1)
        first, last = self.starts[:-1][run], self.starts[1:][run] - 1
        wanted = reached[first] + (reached[last] - reached[first]) * rank / bands[run]
        row = np.clip(np.searchsorted(reached, wanted, "right") - 1, first, last - 1)
        r0, r1 = self.profile[row], self.profile[row + 1]
        share = share_of_length(np.clip((wanted - reached[row]) / np.maximum(steps[row], 1e-300), 0, 1), r0, r1)

        # A cubic Hermite path through the nodes.
        t, length = share[:, None], self.lengths[row, None]
        start, leaving, arriving = take(self.points, row), take(self.tangents, row), take(self.tangents, row + 1)
        centre = start + t * t * (3 - 2 * t) * (take(self.points, row + 1) - start)
        centre += length * t * (1 - t) * ((1 - t) * leaving - t * arriving)
        tangent, starts = unit((1 - t) * leaving + t * arriving), offsets(bands + 1)
        tangent[starts[:-1]] = self.tangents[self.starts[:-1]]
        tangent[starts[1:] - 1] = self.tangents[self.starts[1:] - 1]

        # Each run is wrung by under half a step, so that its last ring does not depend on all that came before.
        normal = rotation_minimising_normals(tangent, np.pi / segments, np.arange(len(run)) - rank)
        step, ends = 2 * np.pi / segments, starts[1:] - 1
        wring = (step / 2 - (phase_of(tangent[ends], normal[ends]) + step / 2) % step)[run] * rank / bands[run]
        normal = np.cos(wring)[:, None] * normal + np.sin(wring)[:, None] * cross(tangent, normal)

        radius = (r0 + share * (r1 - r0)) * chord_compensation(segments)
        uneven = (uneven_nodes[self.nodes[row]] & (share < 0.9)) | (uneven_nodes[self.nodes[row + 1]] & (share > 0.1))
        stretched = self.steps[row] > _STRETCHED * band_per_radius(segments) * steps[row]
        node = self.nodes[row + 1]
        return Rings(segments, centre, tangent, normal, radius, self.flare[row], node, share, uneven, stretched, starts)
