"""From the coordinates of a cell's file to those of its object, and what one of its units measures in the scene."""

from typing import Any

import numpy as np

from ..core.arrays import Array, transformed
from ..core.data.cells import ShownCell
from ..core.figures.options import FigureOptions
from ..core.units import PLAUSIBLE_RADIUS, scaled_unit, symbol
from ..scene import objects, records
from ..scene.circuit import NODE, POPULATION
from .surfaces import Subject

# Scales that differ by less than this share give one scale bar.
_SAME_SCALE = 0.005
_OUTLINE_POINTS = 20_000


def file_matrix(obj: Any) -> Array:
    """The matrix (4, 4) from the coordinates of a tracing's file to its mesh's, through `scale` and `center`."""
    report, matrix = objects.report_of(obj), np.eye(4)
    options = report.get("options") or records.get_json(obj.data, "circuit") or {}
    scale = np.multiply(options.get("scale", (1, 1, 1)), report.get("print", {}).get("scale", 1))
    matrix[:3, :3] = np.diag(scale)
    if options.get("center") and (tracing := objects.tracing_of(obj)) and (meshed := objects.morphology_of(obj)):
        _, ours, theirs = np.intersect1d(meshed.ids, tracing.ids, return_indices=True)
        matrix[:3, 3] = np.median(meshed.points[ours] - scale * tracing.points[theirs], axis=0)
    return matrix


def mesh_matrix(obj: Any) -> Array:
    """The matrix from a mesh's coordinates to the world's."""
    origin, *ends = transformed(obj.matrix_world, objects.local_points(obj.data, np.vstack([np.zeros(3), np.eye(3)])))
    return np.vstack([np.column_stack([*(ends - origin), origin]), [0, 0, 0, 1]])


def in_world(obj: Any, point: Array) -> Array:
    """Where a point of the cell's file lies in the scene. A circuit's coordinates are the scene's."""
    return point if NODE in obj else transformed(mesh_matrix(obj) @ file_matrix(obj), point)


def shown_cell(obj: Any) -> ShownCell:
    outline = Subject(obj).vertices
    outline = outline[:: len(outline) // _OUTLINE_POINTS + 1].astype(float) + objects.origin_of(obj.data)
    matrix = np.linalg.pinv(mesh_matrix(obj)) if NODE in obj else file_matrix(obj)
    return ShownCell(obj.name, objects.morphology_of(obj), outline, matrix, obj.get(NODE), obj.get(POPULATION, ""))


def mirror(obj: Any, axis: int, at: float) -> None:
    """Reflect an object in the plane on which this coordinate of its file is `at`."""
    plane = in_world(obj, np.eye(3)[axis] * at)[axis]
    reflection = np.eye(4)
    reflection[axis, axis], reflection[axis, 3] = -1, 2 * plane
    obj.matrix_world = (reflection @ np.array(obj.matrix_world)).T.tolist()


def ruler(surfaces: list[Subject], options: FigureOptions, own_unit: bool) -> tuple[float | None, str, list[str]]:
    """The world's length for one unit of the captions, that unit's name, and any notes. None if there is no one length.

    With `own_unit`, a unit that the tracings state takes the place of the default one.
    """
    scales = np.concatenate([np.linalg.svd(mesh_matrix(each.obj)[:3, :3], compute_uv=False) for each in surfaces])
    scale = float(f"{np.median(scales):.5g}")
    if np.ptp(scales) >= _SAME_SCALE * scale:
        return None, options.unit, ["there is no scale bar, since the objects are not all scaled alike"]
    if not own_unit or options.unit != FigureOptions.unit:
        return scale, options.unit, []
    tracings = [objects.morphology_of(each.obj) for each in surfaces]
    units = {
        objects.report_of(each.obj).get("unit") or (cell and cell.unit)
        for each, cell in zip(surfaces, tracings, strict=True)
    }
    if len(units) == 1 and (unit := units.pop()):
        # An object may have been scaled to convert it, as from nanometres.
        converted = scaled_unit(unit, (scale,) * 3)
        return (1.0, symbol(converted), []) if converted else (scale, symbol(unit), [])
    radii = [float(np.median(each.radii)) for each in surfaces if each.mapping]
    if radii and not PLAUSIBLE_RADIUS[0] <= np.median(radii) <= 2 * PLAUSIBLE_RADIUS[1]:
        note = f"a typical radius of {np.median(radii):.3g} cannot be in µm; name the unit, or convert it with --scale"
        return scale, "units", [note]
    return scale, options.unit, []
