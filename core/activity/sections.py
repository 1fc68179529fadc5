"""A tracing's sections, numbered as NEURON numbers them: after `read_swc.hoc` and `import3d_gui.hoc` of NEURON 9.

Import3d cuts SWC into runs of consecutive rows, so its sections depend on how a file numbers its samples.
"""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, max_by, norm
from ..graphs import depth_first
from ..morphology.model import SOMA, Morphology
from ..morphology.tree import child_counts, nearest_marked, reroot, roots_of

# NEURON's `float_epsilon`.
_EQUAL = 1e-11
_IN_MORPHIO = ("h5", "hdf5", "morphio")
_BY_BRANCHES = ("asc", "neurolucida-xml", *_IN_MORPHIO)
_NAMES = {1: "soma", 2: "axon", 3: "dend", 4: "apic"}


@dataclass(frozen=True, eq=False)
class NeuronSections:
    """Sections in the order of a cell's `all` list: by rising type code, and within a type as the file has them.

    Segment `i` of the tracing lies in section `of_segment[i]`, from the share `begins[i]` of its length to `ends[i]`.
    A soma's segments all lie at its middle. As NEURON has it, each is a cone between `arcs[:, i]` along the section,
    with the `radii[:, i]`. A ball is one cylinder, as long as it is wide. An outline's soma has radii that are NaN.
    """

    types: Array
    lengths: Array
    of_segment: Array
    begins: Array
    ends: Array
    arcs: Array
    radii: Array

    def __len__(self) -> int:
        return len(self.types)

    @cached_property
    def spans(self) -> Array:
        """NEURON's `L`. The `lengths` are the same, but for a soma or a ball, which has no cable."""
        return max_by(self.of_segment, self.arcs.max(axis=0), len(self), 0.0)

    @property
    def names(self) -> list[str]:
        """As in "dend[3]"."""
        names, counts = [], Counter[int]()
        for code in self.types.tolist():
            names.append(f"{_NAMES.get(code, f'dend_{code}' if code >= 0 else f'minus_{-code}')}[{counts[code]}]")
            counts[code] += 1
        return names

    def segments_at(self, section: Array, position: Array) -> tuple[Array, Array]:
        """The reverse of `locate`: the segment at each position on a section, and the place along that segment."""
        low, high = np.sort([self.begins, self.ends], axis=0)
        order = np.lexsort((low, high, self.of_segment))
        keys = 2 * self.of_segment[order] + high[order]
        last = np.searchsorted(self.of_segment[order], section, "right") - 1
        segment = order[np.minimum(np.searchsorted(keys, 2 * section + position), last)]
        span = (self.ends - self.begins)[segment]
        return segment, np.where(span != 0, (position - self.begins[segment]) / (span + (span == 0)), 1).clip(0, 1)

    def locate(self, segment: Array, along: Array, types: Array) -> tuple[Array, Array]:
        """The section of mapped points, and their place along it."""
        section = self.of_segment.take(segment)
        if (is_soma := self.types == SOMA).any():
            section[(types == SOMA) & ~is_soma.take(section)] = is_soma.argmax()
        return section, self.begins.take(segment) + along * (self.ends - self.begins).take(segment)


def section_numbers(tracing: Morphology) -> Array:
    """Each sample's section. A sample of a section that NEURON drops gets the section that it hangs from."""
    return _numbered(_as_filed(tracing)).of_segment


def neuron_sections(tracing: Morphology) -> NeuronSections:
    filed = _as_filed(tracing)
    sections = _numbered(filed)
    # A segment that was turned round is the file's segment of the sample at its other end.
    turned = (tracing.parents >= 0) & (tracing.parents != filed.parents)
    rows = np.where(turned, tracing.parents, np.arange(len(tracing)))
    begins, ends = sections.begins[rows], sections.ends[rows]
    begins, ends = np.where(turned, [ends, begins], [begins, ends])
    arcs, radii = (np.where(turned, pair[::-1, rows], pair[:, rows]) for pair in (sections.arcs, sections.radii))
    return replace(sections, of_segment=sections.of_segment[rows], begins=begins, ends=ends, arcs=arcs, radii=radii)


def _as_filed(tracing: Morphology) -> Morphology:
    """Cleaning roots a tree at its soma, but NEURON numbers it as the file has it: from its lowest id."""
    if tracing.format not in ("swc", None) or _ids_rise(tracing.parents, tracing.ids):
        return tracing
    order = np.argsort(tracing.ids, kind="stable")
    parents = reroot(tracing.parents, order[np.unique(roots_of(tracing.parents)[order], return_index=True)[1]])
    return replace(tracing, parents=parents) if _ids_rise(parents, tracing.ids) else tracing


def _ids_rise(parents: Array, ids: Array) -> bool:
    return bool(((parents < 0) | (ids[parents] < ids)).all())


def _numbered(tracing: Morphology) -> NeuronSections:
    parents, types, in_soma = tracing.parents, tracing.types, tracing.types == SOMA
    # Scenes saved before tracings had a format still name their file.
    kind = tracing.format or tracing.source.lower().removesuffix(".gz").rpartition(".")[2]
    if kind in _BY_BRANCHES:
        order, head, kept, wired = _as_branches(tracing, in_morphio=kind in _IN_MORPHIO)
    else:
        order, head, kept, wired = _as_rows(tracing)
    heads = order[(head == np.arange(len(head)))[order] & kept[order]]
    group = types[heads]
    if kind in _IN_MORPHIO:  # MorphIO sorts whole trees, by their stems' types.
        stems = roots_of(np.where(in_soma[parents], -1, parents))
        group = np.where(in_soma[heads], -np.inf, types[stems[heads]])
    heads = heads[np.argsort(group, kind="stable")]
    number = np.zeros(len(tracing), np.int64)
    number[heads] = np.arange(len(heads))
    anchor = nearest_marked(parents, kept[head])
    of_segment = number[head[anchor]]

    cable, radii, is_ball = _cones(tracing, order, head, wired)
    if kind in _BY_BRANCHES:  # These files start a branch with its own copy of the fork.
        radii[0] = np.where((head == np.arange(len(head))) & (cable == 0), radii[1], radii[0])
    cable, radii = cable * kept[head], radii * kept[head]
    spans = np.bincount(of_segment, cable, len(heads))
    order = order[np.argsort(of_segment[order], kind="stable")]
    ends = np.empty(len(tracing))
    ends[order] = np.cumsum(cable[order])
    ends = (ends - (np.cumsum(spans) - spans)[of_segment])[anchor]
    arcs = np.array([ends - cable, ends])
    shares = np.clip(arcs / np.maximum(spans[of_segment], 1e-300), 0, 1)
    begins, ends = np.where(types[heads][of_segment] == SOMA, 0.5, shares)
    lengths = np.bincount(of_segment, cable * ~(is_ball | in_soma), len(heads))
    return NeuronSections(types[heads], lengths, of_segment, begins, ends, arcs, radii)


def _cones(tracing: Morphology, order: Array, head: Array, wired: Array) -> tuple[Array, Array, Array]:
    """The length and the two radii of the cone that ends at each sample, and whether that stands for a ball.

    A section that is `wired` starts with none.
    """
    parents, in_soma, radii = tracing.parents, tracing.types == SOMA, tracing.radii.clip(0)
    previous = np.where((parents < 0) | wired, np.arange(len(parents)), parents)
    # Within a section NEURON joins consecutive rows, even where a file out of order has a stem fork between them.
    runs_on = head[order[1:]] == head[order[:-1]]
    previous[order[1:][runs_on]] = order[:-1][runs_on]
    lengths = norm(tracing.points - tracing.points[previous])
    ends = np.array([np.where(in_soma[previous] & ~in_soma, radii, radii[previous]), radii])
    is_ball = (previous == np.arange(len(parents))) & (np.bincount(head, minlength=len(head)) == 1)
    if _is_three_point_soma(tracing.points[order], radii[order], _in_order(parents, order), in_soma[order]):
        is_ball[order[0]], lengths[order[1:3]] = True, 0
    if tracing.outlines:
        ends[:, in_soma] = np.nan
    return np.where(is_ball, 2 * radii, lengths), ends, is_ball


def _in_order(parents: Array, order: Array) -> Array:
    """The parents once the rows are in this order."""
    return np.where(parents < 0, -1, np.argsort(order)[parents])[order]


def _as_rows(tracing: Morphology) -> tuple[Array, Array, Array, Array]:
    """Rows in NEURON's order, each row's first in its section, and whether the section that a row starts is kept, and
    is tied to its parent by a wire.

    NEURON needs parents to have lower ids. Any other tracing is taken as if it had been saved depth first.
    """
    parents, order = tracing.parents, np.argsort(tracing.ids, kind="stable")
    if tracing.format not in ("swc", None) or not _ids_rise(parents, tracing.ids):
        order = depth_first(parents, order)
    place = np.argsort(order)
    above = _in_order(parents, order)
    starts, kept, wired = _swc_sections(tracing.points[order], tracing.radii[order], above, tracing.types[order])
    section = (np.cumsum(starts) - 1)[place]
    return order, order[starts][section], kept[section], wired[section] & starts[place]


def _as_branches(tracing: Morphology, in_morphio: bool) -> tuple[Array, Array, Array, Array]:
    """The same for files that list their sections. Each cell body is one."""
    parents, types, rows = tracing.parents, tracing.types, np.arange(len(tracing))
    in_soma = types == SOMA
    starts = (parents < 0) | (types != types[parents]) | ((child_counts(parents)[parents] > 1) & ~in_soma)
    for repair in tracing.repairs:
        if repair.kind == "only_children":
            starts |= np.isin(tracing.ids, repair.details["ids"])
    head, wired = nearest_marked(parents, starts), ~in_soma & in_soma[parents]
    if in_morphio:
        return depth_first(parents, rows), head, np.ones(len(rows), bool), wired
    last = rows.copy()
    np.maximum.at(last, head, rows)
    long_enough = _has_length(np.bincount(head, minlength=len(rows)), tracing.points, tracing.points[last])
    return rows, head, long_enough | in_soma | (parents < 0), wired


def _swc_sections(points: Array, radii: Array, parents: Array, types: Array) -> tuple[Array, Array, Array]:
    """Whether each row starts a section, and whether NEURON keeps each section, and wires it. Parents come first."""
    in_soma = types == SOMA
    soma_children = child_counts(np.where(in_soma & in_soma[parents], parents, -1))
    runs_on = _runs_on(parents, types, soma_children)
    if is_ball := _is_three_point_soma(points, radii, parents, in_soma):
        runs_on[:2] = True
    starts = np.r_[True, ~runs_on[:-1]] | (parents < 0)
    firsts = np.flatnonzero(starts)
    sizes, above = np.diff(firsts, append=len(parents)), parents[firsts]
    holder = (np.cumsum(starts) - 1)[above]
    # A section begins with a copy of its parent's sample, unless it is tied to the soma by a wire.
    is_stem = in_soma[firsts[holder]] & ~in_soma[firsts]
    on_ball = (holder == 0) & is_stem & (is_ball or sizes[0] == 1)
    mid_soma = above < firsts[holder] + sizes[holder] - 1
    wired = np.select(
        [on_ball, above == 0],
        [sizes > 1, ~in_soma[firsts] & (soma_children[0] > 1)],
        is_stem & (sizes > 1) & (mid_soma | (soma_children[above] > 1)),
    )
    ends = points[np.where(wired, firsts, above)], points[firsts + sizes - 1]
    return starts, (above < 0) | _has_length(sizes + ~wired, *ends), wired


def _has_length(counts: Array, first: Array, last: Array) -> Array:
    """NEURON drops a section of one point, or of two that are equal."""
    return (counts > 2) | ((counts == 2) & (np.abs(first - last).max(axis=1) > _EQUAL))


def _runs_on(parents: Array, types: Array, soma_children: Array) -> Array:
    """Whether each row's section goes on to the next row."""
    rows, in_soma = np.arange(len(parents)), types == SOMA
    last_child = max_by(parents[parents >= 0], rows[parents >= 0], len(rows), -1)
    same_type = types[last_child] == types
    plain = (last_child == rows + 1) & same_type
    # Later branches from a stem's first sample hang from the start of its section, so that it is not a single point.
    first_of_stem = ~in_soma & np.where(parents < 0, True, (rows > 1) & in_soma[parents])
    forked_stem = first_of_stem & (last_child > rows + 1) & same_type
    along_soma = in_soma & np.r_[in_soma[1:] & (parents[1:] == rows[:-1]), False] & ((rows == 0) | (soma_children < 2))
    return plain | forked_stem | along_soma


def _is_three_point_soma(points: Array, radii: Array, parents: Array, in_soma: Array) -> bool:
    """NeuroMorpho.Org's convention, which NEURON reads as one ball only if it is met closely."""
    if in_soma.sum() != 3 or not in_soma[:3].all() or parents[1:3].any() or np.isin(parents, (1, 2)).any():
        return False
    span = norm(points[1:3] - points[0]).sum()
    return bool(np.ptp(radii[:3]) <= _EQUAL and abs(span - 2 * radii[0]) < 0.02 * radii[0])
