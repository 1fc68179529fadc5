"""The cells of a SONATA nodes file."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError, LimitError
from ..hdf5 import open_hdf5, read_array
from .placements import MAX_CELLS, POSITION, SONATA_ANGLES, Attributes, Listing, Placement
from .sonata_config import SHAPELESS, NodeFiles, read_node_types

MAX_NODES = 20_000_000
_QUATERNION = tuple(f"orientation_{part}" for part in "wxyz")
_ATTRIBUTES = ("morphology", "model_type", "recenter", *POSITION, *_QUATERNION, *SONATA_ANGLES)
# Several attributes can be the columns of one dataset, or a list in one field of the node types.
_TABLES = {"positions": POSITION, "orientation": _QUATERNION}


def read_nodes(
    files: NodeFiles, population: str | None, node_ids: Collection[int] | None
) -> tuple[list[Listing], list[str]]:
    """A listing for one population or for each, and the names of all those that are part of the circuit."""
    source, listings = str(files.nodes), []
    with open_hdf5(source) as file:
        if "nodes" not in file:
            raise InputError(source, "there is no group /nodes, so this is not a SONATA nodes file")
        stored = list(file["nodes"])
        names = list(dict.fromkeys([*(stored if files.unlisted else ()), *files.populations]))
        for name in names:
            if population not in (None, name) or (folders := files.folders_of(name)) is None:
                continue
            listings.append(listing := Listing(folders))
            if name not in stored:
                listing.problems.append(f"{source}: it lacks the population {name}, which the configuration lists")
                continue
            types = read_node_types(files.types, name) if files.types else {}
            for node_id, attributes in _nodes(file["nodes"][name], types, node_ids, source):
                if attributes.get("model_type") in SHAPELESS:
                    continue
                try:
                    listing.placements.append(_placement(attributes, node_id, name, source))
                except InputError as error:
                    listing.problems.append(str(error))
    return listings, names


def _nodes(
    population: Any, types: dict[int, dict[str, str]], wanted: Collection[int] | None, source: str
) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each node's id and attributes: those of its type, and over them its own."""
    kinds = read_array(population, "node_type_id", source, MAX_NODES).ravel()

    def column(name: str, default: Array) -> Array:
        values = read_array(population, name, source, MAX_NODES) if name in population else default
        if values.shape != kinds.shape:
            cause = f"it has {values.size:,} values for {len(kinds):,} nodes"
            raise InputError(source, cause, f"dataset {population.name}/{name}")
        return values.astype(np.int64)

    ids, indices = column("node_id", np.arange(len(kinds))), column("node_group_index", np.arange(len(kinds)))
    groups = column("node_group_id", np.zeros(len(kinds)))
    shapeless = [kind for kind, attributes in types.items() if attributes.get("model_type") in SHAPELESS]
    rows = np.flatnonzero(~np.isin(kinds, shapeless) & (True if wanted is None else np.isin(ids, list(wanted))))
    if len(rows) > MAX_CELLS:
        cause = f"{len(rows):,} cells are more than the limit of {MAX_CELLS:,}; choose some by their node ids"
        raise LimitError(source, cause, f"group {population.name}")
    own: dict[int, dict[str, Any]] = {row: {} for row in rows.tolist()}
    for group in np.unique(groups[rows]):
        members = rows[groups[rows] == group]
        if str(group) in population:
            for name, values in _attributes(population[str(group)], indices[members], source):
                for row, value in zip(members.tolist(), values, strict=True):
                    own[row][name] = value
    inherited = {kind: _spread_out(attributes) for kind, attributes in types.items()}
    for row, attributes in own.items():
        merged = inherited.get(int(kinds[row]), {}) | attributes
        # A node's own rotation overrides its type's, also where the two are written in different ways.
        if attributes.keys() & SONATA_ANGLES and not attributes.keys() & _QUATERNION:
            merged = {name: value for name, value in merged.items() if name not in _QUATERNION}
        yield int(ids[row]), merged


def _spread_out(attributes: dict[str, str]) -> dict[str, Any]:
    """A table of types writes a list in one field, as "1 0 0 0". One of the wrong length gives no numbers."""
    spread: dict[str, Any] = {}
    for name, parts in _TABLES.items():
        if name in attributes:
            words = attributes[name].strip("[]() ").replace(",", " ").split()
            spread |= dict(zip(parts, words if len(words) == len(parts) else [""] * len(parts), strict=True))
    return spread | attributes


def _attributes(group: Any, indices: Array, source: str) -> Iterator[tuple[str, list[Any]]]:
    for name, parts in _TABLES.items():
        if name in group:
            yield from zip(parts, _pick(group, name, indices, source).T.tolist(), strict=False)
    for name in _ATTRIBUTES:
        if name in group:
            values = _pick(group, name, indices, source)
            if values.dtype.kind in "iu" and "@library" in group and name in group["@library"]:
                values = _pick(group["@library"], name, values, source)
            listed = (values.astype(int) if values.dtype == bool else values).tolist()
            yield name, [value.decode(errors="replace") if isinstance(value, bytes) else value for value in listed]


def _pick(group: Any, name: str, indices: Array, source: str) -> Array:
    values, place = read_array(group, name, source, 4 * MAX_NODES, text=True), f"dataset {group.name}/{name}"
    if indices.min() < 0 or indices.max() >= len(values):
        raise InputError(source, f"it has {len(values):,} rows, but a node refers to one beyond them", place)
    return values[indices]


def _placement(attributes: dict[str, Any], node_id: int, population: str, source: str) -> Placement:
    node, file = Attributes(attributes, source, f"node {node_id} of {population}"), attributes.get("morphology")
    if not file or not isinstance(file, str):
        raise node.fault("it names no morphology, by itself or through a table of node types")
    recenter = node.numbers(["recenter"], 1) != [0]
    return Placement(file, node_id, population, node.position(), node.rotation(_QUATERNION), node.place, recenter)
