"""The tables that are written beside a volume: its elements' places, and NEURON's segments."""

from collections.abc import Iterator

import numpy as np

from ...arrays import chunks
from ...volume.model import LabelledMesh
from ..output import csv_bytes, rows_of


def encode_elements(mesh: LabelledMesh) -> Iterator[bytes]:
    """A row for each element, by its number in the file. A triangle has the values of the tetrahedron behind it."""
    data = mesh.mapping()
    yield ",".join(["element", "group", *data]).encode() + b"\r\n"
    pattern = "".join(",%d" if values.dtype.kind == "i" else ",%.7g" for values in data.values())
    for group in mesh.groups.values():
        is_solid = group.dimension == 3
        rows = np.arange(group.start, group.end) if is_solid else mesh.inner[group.start : group.end]
        # As records, since an id may have more digits than a float.
        columns = np.rec.fromarrays([values[rows] for values in data.values()])
        first = 1 + group.start + (0 if is_solid else len(mesh.tetrahedra))
        for block in chunks(len(rows)):
            numbered = enumerate(columns[block].tolist(), first + block.start)
            yield "".join([f"{number},{group.name}{pattern % row}\r\n" for number, row in numbered]).encode()


def encode_segments(mesh: LabelledMesh) -> Iterator[bytes]:
    assert mesh.segment_table is not None
    yield csv_bytes(list(mesh.segment_table), rows_of(mesh.segment_table))
