"""Tracings in JSON: MouseLight's neurons, CATMAID's compact skeletons, and tables such as neuPrint's."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Array, norm
from ...errors import InputError
from ...morphology.model import APICAL, AXON, BASAL, SOMA, Morphology, skipped
from ...morphology.tree import reindex
from ..text import quoted
from .graphs import from_parent_ids, together
from .headings import NEEDED, named_columns, table_format
from .neurolucida import is_soma_name

_CATMAID_COLUMNS = {"id": 0, "parent": 1, "x": 3, "y": 4, "z": 5, "radius": 6}
_NOT_GIVEN = {"type": 0, "radius": 0, "parent": -1}
_BITS = {"id": 63, "parent": 63, "type": 31}


def read_json(data: Any, source: str) -> Morphology:
    if isinstance(data, dict):
        if "neurons" in data or "neuron" in data or "axon" in data or "dendrite" in data:
            neurons = data.get("neurons", data.get("neuron", data))
            if isinstance(neurons, list) or "x" not in data:
                return _mouselight(neurons if isinstance(neurons, list) else [neurons], source)
        if isinstance(skeletons := data.get("skeletons"), dict):
            return _catmaid(skeletons, source)
    elif _is_rows(data, object) and not isinstance(data[0], dict) and any(_is_rows(part, list) for part in data[:2]):
        return _catmaid({"": data}, source)
    header, rows = _header_and_rows(data)
    columns = named_columns(header)
    if not rows or not columns.keys() >= NEEDED:
        raise InputError(source, "this JSON holds no tracing; expected MouseLight, CATMAID or a table of samples")
    kind = table_format(header)
    return replace(_table(rows, columns, source, "row"), format=kind, unit="nm" if kind == "catmaid" else None)


def _is_rows(data: Any, kind: type) -> bool:
    return isinstance(data, list) and bool(data) and isinstance(data[0], kind)


def _header_and_rows(data: Any) -> tuple[list[str], list[Any]]:
    """A table as neuPrint sends it, or as pandas writes it: by records or by columns."""
    if _is_rows(data, dict):
        header = list(dict.fromkeys(name for row in data[:100] if isinstance(row, dict) for name in row))
        return header, [[row.get(name) for name in header] if isinstance(row, dict) else row for row in data]
    if not isinstance(data, dict):
        return [], []
    if _is_rows(data.get("columns"), str) and isinstance(data.get("data"), list):
        return list(map(str, data["columns"])), data["data"]
    columns = [list(each.values()) if isinstance(each, dict) else each for each in data.values()]
    if not all(isinstance(each, list) and len(each) == len(columns[0]) for each in columns):
        return [], []
    return list(data), list(map(list, zip(*columns, strict=True)))


def _table(rows: list[Any], columns: dict[str, int], source: str, place: str) -> Morphology:
    width = max(columns.values()) + 1
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) < width:
            raise InputError(source, f"it does not have the {width} columns needed", f"{place} {number}")

    def column(name: str) -> Array:
        return _numbers([row[columns[name]] if name in columns else None for row in rows], name, source, place)

    table = np.column_stack([column(name) for name in ("type", "x", "y", "z", "radius")])
    table[:, 4] = np.maximum(table[:, 4], 0)
    cells = [str(row[columns["cell"]]) for row in rows] if "cell" in columns else []
    return from_parent_ids(table, column("id"), column("parent"), np.arange(1, len(rows) + 1), source, place, cells)


def _numbers(values: list[Any], name: str, source: str, place: str) -> Array:
    """Ids may be quoted, since JavaScript would round them."""
    numbers = []
    for row, value in enumerate(values, 1):
        try:
            number = value if type(value) is int else math.nan if value in (None, "", "NA") else float(value)
            number = _NOT_GIVEN.get(name, number) if math.isnan(number) else number
            sound = math.isfinite(number) and (name not in _BITS or (not number % 1 and abs(number) < 2 ** _BITS[name]))
        except (TypeError, ValueError, OverflowError):
            sound = False
        if not sound:
            shown = "not a number" if isinstance(value, list | dict) else quoted(str(value))
            expected = f"expected a {'whole' if name in _BITS else 'finite'} number"
            raise InputError(source, f"{name} is {'missing' if value is None else shown}; {expected}", f"{place} {row}")
        numbers.append(int(value) if isinstance(value, str) and value.isdecimal() and name in _BITS else number)
    return np.array([int(number) for number in numbers], np.int64) if name in _BITS else np.array(numbers, float)


def _catmaid(skeletons: dict[str, Any], source: str) -> Morphology:
    """A compact skeleton lists its nodes, connectors and tags. The older layout has a name, nodes, tags, connectors."""
    cells, connectors = [], 0
    for name, parts in skeletons.items():
        place = f"skeleton {quoted(name)}, node" if name else "node"
        if _is_rows(parts, str):
            name, parts = parts[0], parts[1:]
        if not _is_rows(parts, list) or not parts[0]:
            continue
        cell = _table(parts[0], _CATMAID_COLUMNS, source, place)
        tags = next((part for part in parts[1:3] if isinstance(part, dict)), {})
        somata = [
            node for tag, nodes in tags.items() if is_soma_name(tag) and isinstance(nodes, list) for node in nodes
        ]
        # With history, each tagged node comes with a date.
        somata = [node[0] if _is_rows(node, object) else node for node in somata]
        types = np.where(np.isin(cell.ids, _numbers(somata, "id", source, "soma tag")), SOMA, 0)
        cells.append((name, replace(cell, types=types)))
        connectors += len(next((part for part in parts[1:3] if isinstance(part, list)), []))
    if not cells:
        raise InputError(source, "this CATMAID file holds no tracing: it has no nodes")
    tracing = together(cells) if cells[0][0] or len(cells) > 1 else cells[0][1]
    return replace(tracing, repairs=tuple(skipped({"connector": connectors})), unit="nm", format="catmaid")


def _mouselight(neurons: list[Any], source: str) -> Morphology:
    cells = []
    for number, neuron in enumerate(neurons, 1):
        arbors = []
        for part, kind in ("dendrite", BASAL), ("axon", AXON):
            if isinstance(neuron, dict) and neuron.get(part):
                header, rows = _header_and_rows(neuron[part])
                columns, place = named_columns(header), f"neuron {number}, {part}"
                if missing := NEEDED - {"radius"} - columns.keys():
                    raise InputError(source, f"its samples have no {min(missing)}", place)
                arbor = _table(rows, columns, source, f"{place} sample")
                # Codes 5 and 6 mark forks and tips, in either arbor.
                types = np.where(np.isin(arbor.types, (SOMA, APICAL)), arbor.types, kind)
                arbors.append(replace(arbor, types=types))
        if arbors:
            cells.append((str(neuron.get("idString") or ""), _sharing_soma(*arbors) if len(arbors) > 1 else arbors[0]))
    if not cells:
        raise InputError(source, "this JSON holds no tracing: none of its neurons has an axon or a dendrite")
    return replace(together(cells), unit="um", format="mouselight")


def _sharing_soma(dendrite: Morphology, axon: Morphology) -> Morphology:
    """Each arbor repeats the soma as its root. Samples are numbered as in MouseLight's SWC files, dendrite first."""
    both = together([("", dendrite), ("", axon)])
    soma = int((dendrite.parents < 0).argmax())
    axonal = np.arange(len(both)) >= len(dendrite)
    repeats = axonal & (both.parents < 0) & (norm(both.points - both.points[soma]) <= max(both.radii[soma], 1))
    rows = np.flatnonzero(~repeats)
    parents = reindex(np.where(repeats, soma, both.parents), rows)
    types = np.where(axonal & (both.types == SOMA) & (both.types[soma] == SOMA), AXON, both.types)
    return Morphology(both.points[rows], both.radii[rows], parents, types[rows], source=both.source)
