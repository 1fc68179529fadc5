"""Where points of a meshed part lie in its whole cell: how far from the soma, and in which of NEURON's sections."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..activity.sections import NeuronSections, neuron_sections
from ..arrays import Array
from ..geometry.distances import share_along
from ..geometry.search import SegmentSearch
from ..morphology.measures import outward_parents
from ..morphology.model import SOMA, Morphology
from ..morphology.tree import roots_of, segment_lengths, sum_from_root


@dataclass(frozen=True, eq=False)
class WholeCell:
    """The `cell` as its file has it, and the `part` of it that was chosen, both scaled.

    `meshed` is that part as a mesh has it: with the same rows, but repaired, and perhaps moved or rooted anew.
    """

    cell: Morphology
    part: Morphology
    meshed: Morphology

    @cached_property
    def sections(self) -> NeuronSections:
        return neuron_sections(self.cell)

    @cached_property
    def _spans(self) -> tuple[Array, Array, Array]:
        """For each meshed segment: the cell's segment that holds it, and how far along that it begins and ends."""
        cell, order = self.cell, np.argsort(self.cell.ids, kind="stable")
        own = order[np.searchsorted(cell.ids[order], self.part.ids)]
        above = np.where(self.meshed.parents < 0, np.arange(len(own)), self.meshed.parents)
        row = np.where(cell.parents[own[above]] == own, own[above], own)
        start = cell.points[np.where(cell.parents[row] < 0, row, cell.parents[row])]
        begins, ends = (
            share_along(points - start, cell.points[row] - start)
            for points in (self.part.points[above], self.part.points)
        )
        return row, begins, ends

    def distances_of_roots(self) -> Array:
        """For each meshed sample, the path distance from the soma at which its tree starts."""
        parents, (row, begins, _) = self.meshed.parents, self._spans
        distance, found = path_distances(self.cell, outward_parents(self.cell))[0], np.zeros(len(parents))
        first = np.flatnonzero((parents >= 0) & (parents[parents] < 0) & (self.meshed.types[parents] != SOMA))
        start = np.where(self.cell.parents[row[first]] < 0, row[first], self.cell.parents[row[first]])
        found[parents[first]] = distance[start] + begins[first] * (distance[row[first]] - distance[start])
        return found[roots_of(parents)]

    def locate(self, points: Array, segment: Array, along: Array, types: Array) -> tuple[Array, Array]:
        """The section of points that are mapped to the meshed part, and their position along it from 0 to 1."""
        sections, (row, begins, ends) = self.sections, self._spans
        section, position = sections.locate(row[segment], begins[segment] + along * (ends - begins)[segment], types)
        in_soma = np.flatnonzero(sections.types[section] == SOMA)
        cones = np.flatnonzero((self.cell.types[row] == SOMA) & (np.ptp(sections.arcs, axis=0)[row] > 0))
        if len(in_soma) and len(cones):
            section[in_soma], position[in_soma] = self._along_soma(points[in_soma], cones)
        return section, position

    def _along_soma(self, points: Array, cones: Array) -> tuple[Array, Array]:
        """A soma's points go by the nearest point of its axis. NEURON lays the cylinder for a ball along x."""
        sections, meshed, (row, begins, ends) = self.sections, self.meshed, self._spans
        start, end = meshed.points[meshed.parents[cones]], meshed.points[cones]
        begins, ends, arcs = begins[cones], ends[cones], sections.arcs[:, row[cones]]
        is_ball = self.cell.parents[row[cones]] < 0
        half = np.outer((arcs[1] - arcs[0]) / 2, [1, 0, 0])
        start[is_ball], end[is_ball], ends[is_ball] = (end - half)[is_ball], (end + half)[is_ball], 1
        axes = SegmentSearch(start, end)
        cone = axes.nearest(points)[0]
        share = begins[cone] + axes.shares(points, cone) * (ends - begins)[cone]
        section = sections.of_segment[row[cones]][cone]
        return section, (arcs[0, cone] + share * (arcs[1] - arcs[0])[cone]) / sections.spans[section]


def path_distances(tracing: Morphology, parents: Array) -> tuple[Array, Array]:
    """Each sample's distance from the soma along the cable, and the length of its own segment."""
    lengths = np.where(tracing.types == SOMA, 0, segment_lengths(tracing.points, parents))
    return sum_from_root(parents, lengths), lengths
