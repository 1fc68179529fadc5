"""A tracing's sections, numbered as NEURON numbers them."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..morphology.model import SOMA, Morphology
from ..morphology.tree import child_counts, nearest_marked, segment_lengths, sum_from_root


@dataclass(frozen=True, eq=False)
class Sections:
    """The soma first, then the axon, the basal and the apical dendrites and any other type, each in the file's order.

    Segment `i` of the tracing lies in section `of_segment[i]`, from the share `begins[i]` of its length to `ends[i]`.
    """

    types: Array
    lengths: Array
    of_segment: Array
    begins: Array
    ends: Array

    def __len__(self) -> int:
        return len(self.types)

    def locate(self, segment: Array, along: Array, types: Array) -> tuple[Array, Array]:
        """The section of mapped points, and their place along it."""
        section = self.of_segment.take(segment)
        if self.types[0] == SOMA:
            section[types == SOMA] = 0
        return section, self.begins.take(segment) + along * (self.ends - self.begins).take(segment)


def neuron_sections(tracing: Morphology) -> Sections:
    parents, types = tracing.parents, tracing.types
    in_soma, rooted = types == SOMA, parents < 0
    children = child_counts(parents)
    starts = rooted | (children[parents] > 1) | (types != types[parents])
    # ASC and HDF5 files can start a section where nothing forks, and NEURON counts it.
    for repair in tracing.repairs:
        if repair.kind == "only_children":
            starts |= np.isin(tracing.ids, repair.details["ids"])
    head = nearest_marked(parents, starts)
    # A root that forks at once has no cable of its own, and joins one of its children.
    bare = rooted & (children > 1) & ~in_soma
    heirs = np.flatnonzero(~rooted & bare[parents] & ~in_soma)
    head[parents[heirs]] = heirs
    heads = np.unique(head[~in_soma])
    heads = heads[np.lexsort((tracing.ids[heads], np.where(types[heads] < SOMA, 2**31, types[heads])))]
    has_soma = int(in_soma.any())
    number = np.zeros(len(tracing), np.int64)
    number[heads] = has_soma + np.arange(len(heads))
    of_segment = np.where(in_soma, 0, number[head])

    # NEURON starts a stem at its first sample, not at the soma's centre.
    cable = np.where(in_soma | in_soma[parents], 0, segment_lengths(tracing.points, parents))
    lengths = np.bincount(of_segment, cable, has_soma + len(heads))
    ends = sum_from_root(np.where(starts, -1, parents), cable)
    whole = np.maximum(lengths[of_segment], 1e-300)
    begins, ends = np.where(in_soma, 0.5, [(ends - cable) / whole, ends / whole])
    return Sections(np.concatenate([np.full(has_soma, SOMA), types[heads]]), lengths, of_segment, begins, ends)
