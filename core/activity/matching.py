"""Which of a recording's nodes is which cell, and which section each of its compartments lies in."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, groups
from ..errors import InputError
from ..morphology.model import APICAL, AXON, BASAL, SOMA, Morphology
from ..names import tracing_name
from ..words import first_few
from .model import Recording, spread_places
from .sections import NeuronSections, neuron_sections

_PARTS = {SOMA: "soma", AXON: "axon", BASAL: "basal", APICAL: "apical"}
# Simulators give longer sections more compartments. Below this correlation, on this many sections, it is another cell.
_LEAST_AGREEMENT, _ENOUGH_SECTIONS = 0.5, 8
_CLEARLY = 1e-9  # A less likely numbering must agree better by more than rounding.
_MYELIN = "the report counts one last section that the tracing lacks, such as a model's myelin; it is not shown"


@dataclass(frozen=True, eq=False)
class Cell:
    """`node` and `population` are known for the cells of a circuit."""

    name: str
    tracing: Morphology
    node: int | None = None
    population: str = ""

    def is_from(self, file: str) -> bool:
        """SONATA names a morphology with or without its extension."""
        return tracing_name(self.tracing.source) in (file, tracing_name(file))


@dataclass(frozen=True, eq=False)
class Compartments:
    """A cell's columns of the recording, each with its section and its place along it."""

    columns: Array
    sections: Array
    places: Array

    def nearest(self, section: Array, place: Array) -> Array:
        """For each point, the nearest compartment in its own section, or -1."""
        order = np.lexsort((self.places, self.sections))
        keys = 4 * self.sections[order] + self.places[order]
        found = order.take(np.searchsorted((keys[1:] + keys[:-1]) / 2, 4 * section + place))
        return np.where(self.sections.take(found) == section, found, -1)


class _MismatchError(Exception):
    """How a node differs from a cell."""


def match(
    recording: Recording, cells: list[Cell | None], node: int | None
) -> tuple[list[Compartments | None], list[str]]:
    """Each cell's compartments, or None where it has none, and a note on everything that was chosen or left out."""
    columns = groups(recording.nodes)
    if node is not None and node not in columns:
        raise InputError(recording.source, f"it has no node {node}, only {first_few(list(columns), 10)}")
    in_circuit = any(cell and cell.node is not None for cell in cells)
    if node is not None and not in_circuit and sum(cell is not None for cell in cells) > 1:
        raise InputError(recording.source, "a node can be chosen for one cell only; place several with a circuit")
    matched: list[Compartments | None] = [None] * len(cells)
    notes: list[str] = []
    faults: list[str] = []
    taken: set[int] = set()
    for row, cell in enumerate(cells):
        if cell is None:
            continue
        wanted = node if cell.node is None else cell.node
        try:
            if cell.population and recording.population not in ("", cell.population):
                raise _MismatchError(f"it records the population {recording.population}, not {cell.population}")
            if wanted is not None and (wanted not in columns or node not in (None, wanted)):
                raise _MismatchError(f"it has no node {wanted} to show, for {cell.name}")
            sections = neuron_sections(cell.tracing)
            if wanted is None:
                wanted = _choose(recording, columns, cell, sections, taken)
                if len(columns) > 1:
                    notes.append(f"{cell.name} shows node {wanted}")
            elif not in_circuit and (file := recording.morphologies().get(wanted)) and not cell.is_from(file):
                notes.append(f"the nodes file says that node {wanted} is {file}, not {cell.name}")
            matched[row], numbering = _fit(recording, wanted, columns[wanted], cell, sections)
            if numbering and numbering not in notes:
                notes.append(numbering)
            taken.add(wanted)
        except _MismatchError as fault:
            faults.append(str(fault))
    if not any(matched):
        raise InputError(recording.source, faults[0])
    notes += [f"no data shown: {fault}" for fault in faults[:5]]
    if len(faults) > 5:
        notes.append(f"and {len(faults) - 5:,} more cells have no data")
    return matched, notes


def _choose(
    recording: Recording, columns: dict[int, Array], cell: Cell, sections: NeuronSections, taken: set[int]
) -> int:
    """The node of a cell that is not in a circuit: the one named for it, or else the only one that fits it."""
    named = [node for node, file in recording.morphologies().items() if node in columns and cell.is_from(file)]
    if named:
        return next((node for node in named if node not in taken), named[0])
    fitting, faults = [], []
    for node, own in columns.items():
        try:
            found = _fit(recording, node, own, cell, sections)[0]
            fitting.append((node, (found.sections.max() == len(sections) - 1, bool(np.isin(own, found.columns).all()))))
        except _MismatchError as fault:
            faults.append(str(fault))
    if not fitting:
        raise _MismatchError(f"none of its {len(columns):,} nodes fits; {faults[0]}" if len(columns) > 1 else faults[0])
    # Best is one that ends on the tracing's last section, and then one with no section to spare.
    best = max(merit for _, merit in fitting)
    likely = [node for node, merit in fitting if merit == best]
    if len(likely) > 1:
        nodes = first_few(likely, 10)
        raise _MismatchError(f"{cell.name} could be any of its nodes {nodes}; choose one with the node option")
    return likely[0]


def _fit(
    recording: Recording, node: int, columns: Array, cell: Cell, sections: NeuronSections
) -> tuple[Compartments, str]:
    numbers, kinds = recording.sections[columns], recording.kinds[columns]
    differs = f"node {node} is another cell than {cell.name}"
    has = f"the tracing has {_census(sections)}"
    soma = np.flatnonzero(sections.types == SOMA)
    if recording.complete and len(soma) and not numbers.any():  # A report of somata, which need not be numbered first.
        numbers[:] = soma[0]
    for kind in np.unique(kinds[kinds > 0]):
        members, asked = np.flatnonzero(sections.types == kind), kinds == kind
        if kind == SOMA:
            numbers[asked] = np.where(numbers[asked] < len(soma), numbers[asked], 0)
        if numbers[asked].max() >= len(members):
            raise _MismatchError(f"{differs}: it has {_PARTS[kind]} section {numbers[asked].max()}, but {has}")
        numbers[asked] = members[numbers[asked]]
    listed, counts = np.unique(numbers, return_counts=True)
    # One stray column says nothing of how a model counts.
    whole_model = recording.complete and len(listed) > 1
    numberings = [each for each in _numberings(sections, listed[-1], whole_model) if listed[-1] < len(each[1])]
    if not numberings:
        raise _MismatchError(f"{differs}: its sections run up to number {listed[-1]}, but {has}")
    note, chosen = numberings[0]
    if recording.complete and (best := _agreement(counts, chosen[listed], sections)) is not None:
        for other_note, other in numberings[1:]:
            if (agreement := _agreement(counts, other[listed], sections) or 0) > best + _CLEARLY:
                best, chosen, note = agreement, other, other_note
        if best < _LEAST_AGREEMENT:
            cause = f"its compartments do not follow the sections' lengths, and its last section is number {listed[-1]}"
            raise _MismatchError(f"{differs}: {cause}, where {has}")
    columns, numbers = columns[chosen[numbers] >= 0], chosen[numbers][chosen[numbers] >= 0]
    # The soma is all but one compartment, so its sections that are not listed show one that is.
    if (in_soma := np.isin(numbers, soma)).any():
        unlisted = np.setdiff1d(soma, numbers)
        columns, numbers = np.r_[columns, np.full(len(unlisted), columns[in_soma][0])], np.r_[numbers, unlisted]
    return Compartments(columns, numbers, spread_places(numbers, recording.places[columns])), note


def _agreement(counts: Array, numbers: Array, sections: NeuronSections) -> float | None:
    """The correlation of compartment counts with section lengths, or None where there is too little to judge by."""
    rows = (numbers >= 0) & (sections.types[numbers] != SOMA)
    # Models often swap the axon for a stub, so dendrites are the better witnesses.
    if (dendritic := rows & (sections.types[numbers] != AXON)).sum() >= _ENOUGH_SECTIONS:
        rows = dendritic
    counts, lengths = counts[rows], sections.lengths[numbers[rows]]
    if len(counts) < _ENOUGH_SECTIONS or (counts > counts.min()).sum() < 3 or not np.ptp(lengths):
        return None
    return float(np.corrcoef(counts, lengths)[0, 1])


def _numberings(sections: NeuronSections, last: int, whole_model: bool) -> Iterator[tuple[str, Array]]:
    """The tracing's section for each number of a recording that ends at `last`, or -1, with a note. Likeliest first.

    A model's myelin is not traced, and is counted after all else.
    """
    plain = np.arange(len(sections))
    yield "", plain
    if whole_model:
        stubs = list(_stub_numberings(sections))
        if last == len(plain):
            yield _MYELIN, np.append(plain, -1)
        yield from ((note, numbers) for note, numbers in stubs if last == len(numbers) - 1)
        yield from ((f"{note}; {_MYELIN}", np.append(numbers, -1)) for note, numbers in stubs if last == len(numbers))


def _stub_numberings(sections: NeuronSections) -> Iterator[tuple[str, Array]]:
    """The numberings of models that swapped the axon for two short sections before they counted."""
    soma, axon = np.flatnonzero(sections.types == SOMA), np.flatnonzero(sections.types == AXON)
    rest = np.flatnonzero((sections.types != SOMA) & (sections.types != AXON))
    if len(axon):
        stub = axon[[0, min(1, len(axon) - 1)]]
        yield "the report counts a two-section axon stub before the dendrites", np.concatenate([soma, stub, rest])
        yield "the report counts a two-section axon stub after the dendrites", np.concatenate([soma, rest, stub])


def _census(sections: NeuronSections) -> str:
    kinds, counts = np.unique(sections.types, return_counts=True)
    parts = ", ".join(
        f"{count} {_PARTS.get(kind, f'of type {kind}')}" for kind, count in zip(kinds, counts, strict=True)
    )
    return f"{len(sections)} sections, numbered from 0 ({parts})"
