"""A cell of a figure, as a user's table knows it."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, transformed
from ..morphology.model import Morphology
from ..names import tracing_name


@dataclass(frozen=True, eq=False)
class ShownCell:
    """`tracing` is in the mesh's coordinates. A mesh with none has an `outline` of some of its vertices.

    `matrix` (4, 4) leads there from the coordinates that a table has: those of the cell's file, or of its circuit.
    `node` and `population` are known for the cells of a circuit.
    """

    name: str
    tracing: Morphology | None
    outline: Array
    matrix: Array
    node: int | None = None
    population: str = ""

    @property
    def names(self) -> list[str]:
        """What a table may call it."""
        if self.node is not None:
            return [self.name, str(self.node)]
        file = tracing_name(self.tracing.source) if self.tracing else self.name
        return [file.partition(".")[0], file, self.name]

    def from_table(self, points: Array) -> Array:
        return transformed(self.matrix, points)

    def table_points(self) -> Array:
        """The cell's own points in a table's coordinates."""
        inverse, points = np.linalg.pinv(self.matrix), self.outline if self.tracing is None else self.tracing.points
        return transformed(inverse, points)
