"""Text for the formats that number their nodes and elements from 1."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Array, chunks
from ...volume.model import Group, LabelledMesh
from ..rows import text_rows


def numbered_rows(pattern: str, rows: Array, first: int = 1, shift: int = 0) -> Iterator[bytes]:
    """Each row, plus `shift`, after its number."""
    for block in chunks(len(rows)):
        values = rows[block] + shift if shift else rows[block]
        yield from text_rows(pattern, np.column_stack([first + block.start + np.arange(len(values)), values]))


def first_element(mesh: LabelledMesh, group: Group) -> int:
    """Tetrahedra come first, so that their numbers follow their rows."""
    return 1 + group.start + (len(mesh.tetrahedra) if group.dimension == 2 else 0)
