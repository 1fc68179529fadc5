"""Many cells in place, each meshed only as finely as it is seen."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .arrays import Array, transformed
from .errors import LimitError, OptionError
from .finish.mending import open_flat_faces
from .mesh.model import Mesh
from .morphology.clean import clean
from .morphology.model import SOMA, Morphology, moved
from .morphology.skeleton import Skeleton
from .progress import Progress, Steps, run
from .tessellation.budget import Detail, plan
from .tessellation.build import own_report
from .tessellation.coarse import CoarseMesh, coarse_mesh
from .tessellation.importance import TargetLevels, target_levels
from .tessellation.options import MAX_FACES, CircuitOptions
from .tessellation.refine import refine


@dataclass(frozen=True, eq=False)
class PlacedCell:
    """One cell of a circuit: its tracing, turned by the 3 x 3 `rotation` about its soma, which goes to `position`.

    Without `recenter`, it is the tracing's own origin that goes there. Cells that use one file share a `morphology`.
    """

    name: str
    node_id: int
    population: str
    morphology: Morphology
    position: Array
    rotation: Array
    recenter: bool = True


@dataclass(eq=False, repr=False)
class Circuit:
    """Placed cells. Each of the `problems` is a line that names what was left out, and why."""

    cells: tuple[PlacedCell, ...]
    problems: list[str]
    source: str
    _coarse: dict[Morphology, tuple[dict[str, Any], CoarseMesh]] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.cells)

    def __repr__(self) -> str:
        return f"<Circuit of {len(self):,} cells from {self.source}>"

    def meshes(self, **options: Any) -> list[Mesh]:
        """One mesh for each cell, in the circuit's coordinates, with at most `max_faces` faces among them.

        Args:
            **options: `max_faces`, and those of the method "tess". `camera` and `focus` are points of the circuit,
                and `importance` has an entry for each cell: one number, or one for each of its samples.

        Returns:
            A `Mesh` for each of the `cells`. They are not certified; `dendromesh.check` does that.

        Example:
            >>> circuit = dendromesh.load_circuit("circuit.csv")
            >>> len(circuit.meshes(camera=(0, 0, 200), max_faces=50_000))
            2
        """
        settings = CircuitOptions.of(options)
        shapes = run(coarse_steps(self, settings))
        placements = [placement_of(cell, coarse.skeleton) for cell, coarse in zip(self.cells, shapes, strict=True)]
        targets = []
        for coarse, matrix, importance in zip(shapes, placements, _importances(self, settings), strict=True):
            points = {name: getattr(settings, name) for name in ("camera", "focus")}
            local = {name: (point - matrix[:3, 3]) @ matrix[:3, :3] for name, point in points.items() if point}
            targets.append(TargetLevels(target_levels(coarse, replace(settings, importance=importance, **local))))
        levels = dict(run(plan([Detail(coarse) for coarse in shapes], targets, settings.level, settings.max_faces)))
        return [
            _placed(refine(coarse, levels[row], settings.smooth_path), coarse, matrix)
            for row, (coarse, matrix) in enumerate(zip(shapes, placements, strict=True))
        ]


def coarse_steps(circuit: Circuit, options: CircuitOptions) -> Steps[list[CoarseMesh]]:
    """Each cell's coarse mesh. It is built once for each morphology, and kept for the next call."""
    shapes, faces, shaping = [], 0, options.shaping()
    for row, cell in enumerate(circuit.cells):
        if circuit._coarse.get(cell.morphology, (None,))[0] != shaping:
            yield Progress("building coarse meshes", row / len(circuit))
            skeleton = clean(cell.morphology, options)
            circuit._coarse[cell.morphology] = shaping, coarse_mesh(skeleton, options.poisson, options.pull)
        shapes.append(circuit._coarse[cell.morphology][1])
        faces += shapes[-1].faces
        if faces > MAX_FACES:
            cause = f"its first {row + 1:,} cells pass the limit of {MAX_FACES:,} faces even unrefined; choose fewer"
            raise LimitError(circuit.source, cause)
    return shapes


def placement_of(cell: PlacedCell, skeleton: Skeleton) -> Array:
    """The 4 x 4 matrix from the coordinates of a cell's mesh to the circuit's."""
    matrix = np.eye(4)
    matrix[:3, :3] = cell.rotation
    matrix[:3, 3] = cell.position - cell.rotation @ _pivot(cell, skeleton) if cell.recenter else cell.position
    return matrix


def _pivot(cell: PlacedCell, skeleton: Skeleton) -> Array:
    """Simulators place a SONATA cell by MorphIO's centre of its soma, which is the plain mean of the traced points."""
    traced, in_soma = skeleton.traced, cell.morphology.types == SOMA
    if not cell.population or not in_soma.any():
        return skeleton.points[0]
    return (np.vstack(traced.outlines) if cell.morphology.outlines else traced.points[in_soma]).mean(axis=0)


def _importances(circuit: Circuit, options: CircuitOptions) -> list[Any]:
    if options.importance is None:
        return [None] * len(circuit)
    entries = list(options.importance) if np.iterable(options.importance) else []
    if len(entries) != len(circuit):
        raise OptionError(f"importance needs an entry for each of the {len(circuit):,} cells, not {len(entries):,}")
    pairs = zip(entries, circuit.cells, strict=True)
    return [entry if np.iterable(entry) else [entry] * len(cell.morphology) for entry, cell in pairs]


def _placed(mesh: Mesh, coarse: CoarseMesh, matrix: Array) -> Mesh:
    def move(points: Array) -> Array:
        return transformed(matrix, points)

    tracing = moved(coarse.skeleton.traced, move)
    mesh = replace(mesh, vertices=move(mesh.vertices), origin=move(mesh.origin), morphology=tracing)
    open_flat_faces(mesh.vertices, mesh.faces)
    mesh.report = own_report(coarse)
    return mesh
