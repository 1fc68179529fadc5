"""Any table with a header, as columns; and SONATA's edges, as such a table."""

import contextlib
import csv
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array, groups
from ..data.columns import Columns, stacked_columns
from ..errors import InputError, LimitError
from .hdf5 import MAGIC, open_hdf5, read_array
from .table import Table, plain
from .text import decode, read_bytes, unreadable

MAX_ROWS = 2_000_000
_MOST_BYTES = 2**30
_MISSING = ("", "na", "n/a", "nan", "none", "null", "<na>", "#n/a")


def read_columns(path: str | PathLike[str]) -> Columns:
    source = fspath(path)
    try:
        with open(source, "rb") as file:
            is_hdf5 = file.peek(len(MAGIC)).startswith(MAGIC)
    except OSError as error:
        raise unreadable(source, error) from None
    if is_hdf5:
        return _read_edges(source)
    table = Table(plain(decode(read_bytes(source, _MOST_BYTES), source)), source)
    if len(table.rows) < 2:
        raise InputError(source, "it has no rows below a header")
    _require_few_enough(len(table.rows) - 1, source)
    width = len(table.header)
    try:
        rows = list(csv.reader(table.rows[1:], delimiter=table.separator, skipinitialspace=True))
    except csv.Error:
        rows = []
    if len(rows) != len(table.rows) - 1 or set(map(len, rows)) != {width}:
        rows = [(table.fields(row) + [""] * width)[:width] for row in range(1, len(table.rows))]
    named = [(name, words) for name, words in zip(table.header, zip(*rows, strict=True), strict=True) if name]
    table.require((), [name for name in table.names if name])
    return Columns(source, {name: _typed(words, table.separator) for name, words in named})


def frame_columns(frame: Any) -> Columns:
    """From a pandas DataFrame, or a mapping of names to columns."""
    arrays = {str(name): np.asarray(list(frame[name]) if isinstance(frame, dict) else frame[name]) for name in frame}
    if len({len(values) for values in arrays.values()}) > 1:
        raise InputError("the table", "its columns differ in length")
    values = {
        name: values if values.dtype.kind in "iuf" and values.ndim == 1 else _typed(list(map(str, values)), ",")
        for name, values in arrays.items()
    }
    return Columns("the table", values)


def _require_few_enough(count: int, source: str) -> None:
    if count > MAX_ROWS:
        raise LimitError(source, f"its {count:,} rows are more than the limit of {MAX_ROWS:,}")


def _typed(words: Any, separator: str) -> Array:
    """Whole numbers keep all their digits, since ids have more than a float."""
    for kind in (np.int64, float):
        with contextlib.suppress(ValueError, OverflowError):
            return np.fromiter(map(int if kind is np.int64 else float, words), kind, len(words))
    numbers = ("nan" if word.strip().lower() in _MISSING else word for word in words)
    with contextlib.suppress(ValueError):
        return np.fromiter((float(word if separator == "," else word.replace(",", ".")) for word in numbers), float)
    return np.char.strip(np.array(words, str))


def _read_edges(source: str) -> Columns:
    """Every population's edges, with the columns of their groups and of their types."""
    with open_hdf5(source) as file:
        if "edges" not in file or not len(file["edges"]):
            raise InputError(source, "there is no group /edges, so this is not a SONATA edges file")
        edges = stacked_columns([_population(file["edges"][name], name, source) for name in file["edges"]])
    _require_few_enough(len(edges), source)
    beside = Path(source).with_name(Path(source).stem.replace("edges", "edge_types") + ".csv")
    if beside.is_file() and "edge_type_id" in edges.values:
        types = read_columns(beside)
        order = np.argsort(types.column("edge_type_id"))
        row = order.take(
            np.searchsorted(types.column("edge_type_id")[order], edges.values["edge_type_id"]), mode="clip"
        )
        if (types.column("edge_type_id")[row] == edges.values["edge_type_id"]).all():
            return Columns(source, types.rows(row).values | edges.values)
    return edges


def _population(edges: Any, name: str, source: str) -> Columns:
    def read(group: Any, dataset: str) -> Array:
        values = read_array(group, dataset, source, MAX_ROWS, text=True)
        if values.dtype.kind in "SO":
            return np.array(
                [each.decode(errors="replace") if isinstance(each, bytes) else each for each in values], str
            )
        return values

    shared = {"target_node_id": read(edges, "target_node_id")}
    count = len(shared["target_node_id"])
    shared |= {each: read(edges, each) for each in ("source_node_id", "edge_type_id") if each in edges}
    shared["population"] = np.full(count, name)
    for end in ("source", "target"):
        stated = edges[f"{end}_node_id"].attrs.get("node_population", "") if f"{end}_node_id" in edges else ""
        shared[f"{end}_population"] = np.full(count, stated.decode() if isinstance(stated, bytes) else str(stated))
    numbers = read(edges, "edge_group_id") if "edge_group_id" in edges else np.zeros(count, np.int64)
    indices = read(edges, "edge_group_index") if "edge_group_index" in edges else np.arange(count)
    parts = [Columns(source, shared).rows(np.arange(0))]
    for number, rows in groups(numbers).items():
        group, own = edges[str(number)], Columns(source, shared).rows(rows)
        for dataset in (each for each in group if hasattr(group[each], "shape") and len(group[each].shape) == 1):
            values = read(group, dataset)[indices[rows]]
            in_library = values.dtype.kind in "iu" and f"@library/{dataset}" in group
            own.values[dataset] = read(group["@library"], dataset)[values] if in_library else values
        parts.append(own)
    return stacked_columns(parts[1:] or parts)
