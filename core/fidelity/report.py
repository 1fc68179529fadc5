"""The report's `fidelity`. docs/reference/reports.md lists the keys."""

from typing import Any

import numpy as np

from ..arrays import Array
from ..mesh.model import Mesh
from ..morphology.measures import type_name
from ..morphology.model import SOMA
from ..morphology.skeleton import Skeleton
from .deviation import worst_places
from .mesh_size import mesh_size, total_size
from .traced_size import traced_size

# The fewest probes give totals to about half a percent. A larger mesh affords more, which its small types need.
_FEWEST_PROBES, _MOST_PROBES, _FACES_PER_PROBE = 4000, 40_000, 100
_MOST_TYPES = 256


def fidelity(mesh: Mesh, skeleton: Skeleton, earlier: dict[str, Mesh] | None = None) -> dict[str, Any] | None:
    """Compare a mesh with its file's solid. None if it has no mapping.

    `earlier` has the mesh as it was before each change that followed the builder, by the change's kind.
    """
    earlier = earlier or {}
    cell = next(iter(earlier.values()), mesh)
    if cell.segment is None or cell.neurite_type is None or mesh.neurite_type is None or not len(mesh.faces):
        return None
    probes = min(max(len(cell.faces) // _FACES_PER_PROBE, _FEWEST_PROBES), _MOST_PROBES)
    steps = [traced_size(solid, probes) for solid in skeleton.solids]
    traced, meshed = steps[0], mesh_size(mesh.vertices, mesh.faces, mesh.neurite_type)
    totals = [_total(step) for step in steps]
    sized = zip(skeleton.changes, np.diff(totals, axis=0), strict=True)
    changes = [(change.kind, size) for change, size in sized if size.any()]
    stages = [*map(total_size, earlier.values()), _total(meshed)]
    changes += zip(earlier, np.diff(stages, axis=0), strict=True)
    nothing = np.zeros(2)
    codes = sorted(sorted({*traced, *meshed}, key=abs)[:_MOST_TYPES])
    parts = {type_name(code): _beside(meshed.get(code, nothing), traced.get(code, nothing)) for code in codes}
    return {
        "total": _beside(_total(meshed), totals[0]),
        "soma": parts.pop(type_name(SOMA), None),
        "types": parts,
        "changes": [{"kind": kind, "area": float(area), "volume": float(volume)} for kind, (area, volume) in changes],
        "mesher": _ratios(stages[0], totals[-1]),
        "chosen": skeleton.whole and _ratios(totals[0], _total(traced_size(skeleton.whole, probes))),
        "places": worst_places(skeleton.solid, cell.vertices, cell.segment, skeleton.traced.ids, probes // 2),
    }


def _total(sizes: dict[int, Array]) -> Array:
    return sum(sizes.values(), np.zeros(2))


def _ratios(sizes: Array, wholes: Array) -> dict[str, float | None]:
    rows = zip(("area_ratio", "volume_ratio"), sizes.tolist(), wholes.tolist(), strict=True)
    return {name: size / whole if whole > 0 else None for name, size, whole in rows}


def _beside(meshed: Array, traced: Array) -> dict[str, float | None]:
    sizes = {"area": meshed[0], "traced_area": traced[0], "volume": meshed[1], "traced_volume": traced[1]}
    return {name: float(size) for name, size in sizes.items()} | _ratios(meshed, traced)
