"""Load a circuit: many cells in place."""

import numbers
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..core.circuits import Circuit, PlacedCell
from ..core.errors import InputError, OptionError
from ..core.formats.simulations.circuits import read_circuit
from ..core.formats.simulations.morphologies import Location, find_morphology, read_morphology
from ..core.formats.simulations.placements import MAX_CELLS, Placement
from ..core.morphology.clean import clean
from ..core.morphology.model import Morphology
from ..core.names import tracing_name
from ..core.progress import Progress, Steps, run
from ..core.tessellation.options import CircuitOptions
from ..core.words import first_few

__all__ = ["MAX_CELLS", "Circuit", "load_circuit", "load_circuit_steps"]


def load_circuit(
    path: str | PathLike[str],
    *,
    morphologies: str | PathLike[str] | None = None,
    population: str | None = None,
    node_ids: Iterable[int] | None = None,
) -> Circuit:
    """Read a CSV of cells, a SONATA nodes file or a SONATA circuit configuration, and each morphology once.

    Args:
        path: The file that lists the cells.
        morphologies: A folder, or an HDF5 container, to look in first.
        population: The one SONATA population to load.
        node_ids: The cells to load.

    Returns:
        A `Circuit`. A bad row, or a morphology that is missing or unreadable, goes into its `problems`, and the rest
        still load.

    Raises:
        DendromeshError: If no cell can be loaded.

    Example:
        >>> circuit = dendromesh.load_circuit("circuit.csv")
        >>> len(circuit), circuit.problems
        (2, [])
    """
    return run(load_circuit_steps(path, morphologies, population, node_ids))


def load_circuit_steps(
    path: str | PathLike[str],
    morphologies: str | PathLike[str] | None = None,
    population: str | None = None,
    node_ids: Iterable[int] | None = None,
) -> Steps[Circuit]:
    if morphologies is not None and not Path(morphologies).exists():
        raise InputError(morphologies, "there is no such folder of morphologies")
    wanted = None if node_ids is None else _whole_numbers(node_ids)
    yield Progress("reading", 0.0)
    listings = read_circuit(Path(path), population, wanted)
    problems = [problem for listing in listings for problem in listing.problems]
    total = sum(len(listing.placements) for listing in listings)
    cells: list[PlacedCell] = []
    read: dict[Location, Morphology | InputError] = {}
    for listing in listings:
        folders = ([] if morphologies is None else [Path(morphologies)]) + listing.folders
        users: dict[str, list[Placement]] = {}
        for placement in listing.placements:
            users.setdefault(placement.file, []).append(placement)
        tracings = {}
        for name, placements in users.items():
            yield Progress("reading", min(len(read) / min(total, len(users)), 1))
            tracing = _tracing(name, folders, read)
            if isinstance(tracing, Morphology):
                tracings[name] = tracing
            else:
                others = f" and {len(placements) - 1:,} more" if len(placements) > 1 else ""
                problems.append(f"{path}: {placements[0].place}{others}: {tracing}")
        cells += [_cell(each, tracings[each.file]) for each in listing.placements if each.file in tracings]
    listed = {placement.node_id for listing in listings for placement in listing.placements}
    if absent := sorted((wanted or set()) - listed):
        problems.append(f"{path}: no cell has the node id {first_few(absent, 5)}")
    if not cells:
        first = problems[0].removeprefix(f"{path}: ") if problems else "it lists none that has a morphology"
        raise InputError(path, f"no cell could be loaded: {first}")
    return Circuit(tuple(cells), problems, str(path))


def _whole_numbers(node_ids: Any) -> set[int]:
    values = list(node_ids) if np.iterable(node_ids) else [node_ids]
    if not all(isinstance(value, numbers.Integral) for value in values):
        raise OptionError("node_ids must be whole numbers")
    return set(map(int, values))


def _tracing(name: str, folders: list[Path], read: dict[Location, Morphology | InputError]) -> Morphology | InputError:
    try:
        location = find_morphology(name, folders)
    except InputError as error:
        return error
    if location is None:
        return InputError(name, f"there is no such morphology in {folders[0]}")
    if (key := location._replace(file=location.file.resolve())) not in read:
        try:
            read[key] = tracing = read_morphology(location)
            # A tracing that cannot be repaired must cost only its own cells, so that is found out now.
            clean(tracing, CircuitOptions())
        except InputError as error:
            read[key] = error
    return read[key]


def _cell(placement: Placement, tracing: Morphology) -> PlacedCell:
    name = placement.name or f"{placement.node_id} {tracing_name(tracing.source)}"
    place = placement.position, placement.rotation, placement.recenter
    return PlacedCell(name, placement.node_id, placement.population, tracing, *place)
