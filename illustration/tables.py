"""Users' tables in a scene: stored in the .blend, and read out as a value for each vertex."""

from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.data.columns import Columns
from ..core.data.values import KEYS, rows_of_samples, unmatched, value_column
from ..core.errors import DendromeshError
from ..core.figures.quantities import along_segments
from ..scene import records
from .placement import shown_cell
from .surfaces import Subject

_DATA = "data"


def store(owner: Any, name: str, table: Columns, **more: Array) -> None:
    columns = {f"column_{number}": values for number, values in enumerate(table.values.values())}
    records.put_arrays(owner, name, {"names": np.array([table.source, *table.values]), **columns, **more})


def stored(owner: Any, name: str) -> tuple[Columns, dict[str, Array]] | None:
    """The table, and all the arrays that were stored with it."""
    if (arrays := records.get_arrays(owner, name)) is None:
        return None
    source, *names = arrays["names"].tolist()
    return Columns(source, {name: arrays[f"column_{number}"] for number, name in enumerate(names)}), arrays


def attach_data(scene: Any, objects: list[Any], table: Columns, column: str | None) -> list[str]:
    """Keep a table to colour the cells by, in place of any other. Gives a note on the rows that match nothing."""
    value_column(table, column)
    cells = [shown_cell(obj) for obj in objects]
    used = np.unique(np.concatenate([rows_of_samples(table, cell) for cell in cells]))
    if used.max() < 0:
        raise unmatched(table, cells)
    store(scene, _DATA, table)
    spare = len(table) - int((used >= 0).sum())
    return [f"{table.source}: {spare:,} of its {len(table):,} rows match nothing, or repeat a key"] if spare else []


def detach_data(scene: Any) -> None:
    if records.has(scene, _DATA):
        records.remove(scene, _DATA)


def has_data(scene: Any) -> bool:
    return records.has(scene, _DATA)


def data_column(scene: Any, wanted: str | None) -> tuple[Columns, str]:
    if (found := stored(scene, _DATA)) is None:
        raise DendromeshError("Colouring by data needs a table: give --data, or press Load Data")
    return found[0], value_column(found[0], wanted)


def vertex_values(table: Columns, values: Array, surface: Subject) -> Array:
    """One of the `values`, which are numbers for the table's rows, at each vertex; NaN where there is none."""
    of_samples = np.append(values.astype(float), np.nan)[rows_of_samples(table, shown_cell(surface.obj))]
    if surface.mapping is None:
        return np.full(len(surface.vertices), of_samples[0], np.float32)
    tracing, segment, along, _ = surface.mapping
    own = of_samples.astype(np.float32).take(segment)
    if not table.find(*KEYS["sample"]) or values.dtype.kind != "f":
        return own
    blended = along_segments(tracing, of_samples, segment, along)
    return np.where(np.isnan(blended), own, blended)
