"""Cells and vessel graphs in the Blue Brain Project's HDF5 layouts."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Array, expand
from ...errors import InputError, LimitError
from ...morphology.model import MAX_SAMPLES, SOMA, Morphology
from ...morphology.tree import nearest_marked, roots_of
from ..hdf5 import open_hdf5, read_array
from ..text import quoted
from .assembly import ON_SOMA, assemble
from .graphs import together
from .vessels import vessel_graph

_STAGES = ("repaired", "unraveled", "raw")
# The files' vessel types start at 1, which in a tracing means the soma.
_VESSEL_TYPES_FROM = 100
_MAX_GROUPS, _MAX_NESTING = 100_000, 8


def read_h5(data: bytes, source: str) -> Morphology:
    """A cell, a vessel graph, or a container with a group for each cell."""
    with open_hdf5(source, data) as file:
        if _is_tracing(file):
            return read_h5_group(file, source)
        cells, samples = [], 0
        for name, group in _contained(file, source):
            try:
                cells.append((name, read_h5_group(group, source)))
            except InputError as error:
                raise type(error)(source, error.args[1], f"cell {quoted(name)}, {error.args[2]}".rstrip(", ")) from None
            if (samples := samples + len(cells[-1][1])) > MAX_SAMPLES:
                raise LimitError(source, f"its cells have more samples than the limit of {MAX_SAMPLES:,}")
    if not cells:
        raise InputError(source, "it is missing, so this is neither a cell nor a vessel graph", "dataset /points")
    return together(cells)


def _is_tracing(group: Any) -> bool:
    return "points" in group or "neuron1" in group


def _contained(file: Any, source: str) -> Iterator[tuple[str, Any]]:
    """Groups can link back to one another, so the search is bounded."""
    waiting = deque([("", file)])
    for _ in range(_MAX_GROUPS):
        if not waiting:
            return
        path, group = waiting.popleft()
        if _is_tracing(group):
            yield path.lstrip("/"), group
        elif path.count("/") < _MAX_NESTING:
            members = ((f"{path}/{name}", group[name]) for name in group)
            waiting.extend(member for member in members if not hasattr(member[1], "shape"))
        if len(waiting) > _MAX_GROUPS:
            break
    raise LimitError(source, f"it has more groups than the limit of {_MAX_GROUPS:,}")


def read_h5_group(group: Any, source: str) -> Morphology:
    """The tracing in an open file, or in one group of a container."""
    return replace(_tracing(group, source), format="hdf5", unit="um")


def _tracing(group: Any, source: str) -> Morphology:
    connections = None
    if "neuron1" in group:
        samples, structure = _version_2(group, source)
    else:
        samples, structure = _samples(group, "points", source), _integers(group, "structure", source, 1)
        if "connectivity" in group:
            connections = _integers(group, "connectivity", source, 2)[:, :2]
    starts = structure[:, 0]
    counts = np.diff(starts, append=len(samples))
    if not len(starts):
        raise InputError(source, "there are no sections", "dataset structure")
    _require((starts >= 0) & (starts <= len(samples)), f"it starts outside the {len(samples):,} points", source)
    _require(counts >= 0, "it starts after the next section", source)
    samples = samples[starts[0] :]
    if connections is not None or structure.shape[1] < 3:
        return _vessels(
            samples, counts, structure, np.empty((0, 2), int) if connections is None else connections, source
        )
    return cell_of_sections(samples, counts, structure[:, 1], structure[:, 2], source)


def _version_2(file: Any, source: str) -> tuple[Array, Array]:
    """The most processed stage, with its structure as version 1 has it: start, type and parent."""
    stage = next((stage for stage in _STAGES if stage in list(file["neuron1"])), "raw")
    samples = _samples(file, f"neuron1/{stage}/points", source)
    shape = stage if stage in list(file["neuron1/structure"]) else "raw"
    structure = _integers(file, f"neuron1/structure/{shape}", source, 2)
    types = _integers(file, "neuron1/structure/sectiontype", source, 1)
    if len(types) != len(structure):
        cause = f"it has {len(types):,} rows for {len(structure):,} sections"
        raise InputError(source, cause, "dataset /neuron1/structure/sectiontype")
    return samples, np.column_stack([structure[:, 0], types[:, 0], structure[:, 1]])


def _table(file: Any, name: str, source: str, columns: int) -> Array:
    table = read_array(file, name, source, 4 * MAX_SAMPLES)
    if not table.size:
        return np.empty((0, columns))
    if table.ndim == 1:
        table = table[:, None]
    if table.ndim != 2 or table.shape[1] < columns:
        raise InputError(source, f"its shape is {table.shape}, but it needs {columns} columns", f"dataset /{name}")
    for row in np.flatnonzero(~np.isfinite(table).all(axis=1))[:1]:
        raise InputError(source, "a number is not finite", f"dataset /{name}, row {row}")
    return table.astype(float)


def _samples(file: Any, name: str, source: str) -> Array:
    table = _table(file, name, source, 3)
    return np.column_stack([table, np.zeros(len(table))])[:, :4]


def _integers(file: Any, name: str, source: str, columns: int) -> Array:
    table = _table(file, name, source, columns)
    for row in np.flatnonzero(((table % 1 != 0) | (np.abs(table) >= 2**30)).any(axis=1))[:1]:
        raise InputError(source, "a number is too large or not whole", f"dataset /{name}, row {row}")
    return table.astype(np.int64)


def _require(sound: Array, cause: str, source: str) -> None:
    if not sound.all():
        raise InputError(source, cause, f"section {np.argmin(sound)}")


def cell_of_sections(samples: Array, counts: Array, types: Array, above: Array, source: str) -> Morphology:
    """Section i has `counts[i]` of the rows of x, y, z and diameter, and hangs from section `above[i]`, or -1."""
    _require((above >= -1) & (above < len(above)), "its parent is missing", source)
    _require(above[roots_of(above)] < 0, "its parents form a loop", source)
    is_soma, has_points = types == SOMA, counts > 0
    holder = nearest_marked(above, has_points | is_soma)[above]
    hangs_from = np.where(has_points[holder], np.cumsum(counts * ~is_soma)[holder] - 1, -1)
    hangs_from = np.where(above < 0, -1, np.where(is_soma[holder], ON_SOMA, hangs_from))
    section, rank = expand(counts * ~is_soma)
    parents = np.where(rank == 0, hangs_from[section], np.arange(len(section)) - 1)
    in_soma = np.repeat(is_soma, counts)
    contours = np.split(samples[in_soma], np.cumsum(counts[is_soma & has_points]))[:-1]
    return assemble(samples[~in_soma], parents, types[section], np.flatnonzero(rank == 0), contours, source)


def _vessels(samples: Array, counts: Array, structure: Array, connections: Array, source: str) -> Morphology:
    _require(counts > 0, "it has no points", source)
    for row in np.flatnonzero(((connections < 0) | (connections >= len(counts))).any(axis=1))[:1]:
        raise InputError(source, f"it names a section beyond the {len(counts):,}", f"dataset /connectivity, row {row}")
    kinds = structure[:, 1] if structure.shape[1] > 1 else np.zeros_like(counts)
    types = np.repeat(np.where(kinds > 0, kinds + _VESSEL_TYPES_FROM, 0), counts)
    return vessel_graph(samples[:, :3], samples[:, 3] / 2, types, counts, connections, source)
