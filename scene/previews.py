"""A tracing drawn as lines, which stands for its cell until that is meshed."""

from typing import Any

import bpy
import numpy as np

from ..core.arrays import Array, norm
from ..core.editing.graph import EditFrame, as_graph, as_tracing
from ..core.editing.moves import sample_moves
from ..core.morphology.model import Morphology
from ..core.morphology.skeleton import Skeleton, Soma
from . import objects, records
from .attributes import geometry_checksum, read_attribute, read_positions

_RING_POINTS = 32
_BALLS_DRAWN = 16
# In radii of the soma's largest ball. Less adds only clutter.
_LEAST_STANDING_OUT = 0.35


def preview_data(skeleton: Skeleton, name: str) -> Any:
    """Mesh data with an edge for each segment, and three rings around a few of each soma's balls."""
    return _lines(name, skeleton.points, skeleton.parents, skeleton.somata)


def raw_preview_data(tracing: Morphology, name: str) -> Any:
    """The same for a tracing that cannot be cleaned as it is: the user needs it loaded, to set options or mend it."""
    return _lines(name, tracing.points, tracing.parents, ())


def _lines(name: str, points: Array, parents: Array, somata: tuple[Soma, ...]) -> Any:
    origin, children = points[0], np.flatnonzero(parents >= 0)
    edges = np.column_stack([parents[children], children])
    if somata:
        rings = np.concatenate([_rings(soma) for soma in somata])
        index = len(points) + np.arange(rings.size // 3).reshape(-1, _RING_POINTS)
        edges = np.concatenate([edges, np.stack([index, np.roll(index, 1, axis=1)], axis=-1).reshape(-1, 2)])
        points = np.concatenate([points, rings.reshape(-1, 3)])
    points = points.astype(np.float32)
    data = objects.point_data(name, points, origin)
    objects.write_attribute(data, objects.EXACT_POSITION, points)
    data.edges.add(len(edges))
    data.edges.foreach_set("vertices", edges.astype(np.int32).ravel())
    data.update()
    records.put_json(data, "drawn", [len(points), len(edges)])
    return data


def _moves(cell: Any) -> Array | None:
    """How far each of a preview's vertices has been moved by hand, or None if any was added, deleted or joined."""
    if cell.mode == "EDIT":
        cell.update_from_editmode()
    # The attributes of a mesh in Edit Mode cannot be read, but its copy's can.
    data = cell.data.copy()
    try:
        counts = [len(data.vertices), len(data.edges)]
        exact = read_attribute(data, objects.EXACT_POSITION)
        if (records.get_json(data, "drawn") or counts) != counts:
            return None
        if exact is None or objects.applied_transform(data) is not None:
            return np.zeros((counts[0], 3))
        moves: Array = read_positions(data).astype(float) - (exact - objects.origin_of(data))
        return moves * (np.abs(moves) > 4 * np.spacing(np.abs(exact).max(initial=0).astype(np.float32)))
    finally:
        bpy.data.meshes.remove(data)


def is_changed(cell: Any) -> bool:
    """Whether the cell is a preview that has been changed in Blender's own Edit Mode."""
    if (len(cell.data.polygons) and not records.has(cell.data, "drawn")) or records.has(cell.data, "editing"):
        return False
    return (moves := _moves(cell)) is None or bool(moves.any())


def checksum(cell: Any) -> int | None:
    """A number that any further move changes, or None if the cell is no preview that has been changed."""
    return geometry_checksum(cell.data) if is_changed(cell) else None


def with_moves(cell: Any, tracing: Morphology, skeleton: Skeleton, scale: Any) -> Morphology | None:
    """The tracing, with its samples moved as the preview's nodes were. None if that would not be all that was done."""
    moves, nodes = _moves(cell), len(skeleton)
    if moves is None or len(moves) < nodes or moves[nodes:].any():
        return None
    shown = read_positions(cell.data)[:nodes] - moves[:nodes] + objects.origin_of(cell.data)
    if not np.allclose(shown, skeleton.points, rtol=0, atol=1e-5 * np.abs(skeleton.points).max()):
        return None
    frame = EditFrame(tuple(scale), np.zeros(3))
    graph = as_graph(tracing, frame)
    graph.points[:] += sample_moves(tracing, skeleton, moves[:nodes]).astype(np.float32)
    return as_tracing(graph, tracing, frame, objects.loaded_tracing_of(cell) or tracing).tracing


def _rings(soma: Soma) -> Array:
    angle = np.linspace(0, 2 * np.pi, _RING_POINTS, endpoint=False)
    circle = np.column_stack([np.cos(angle), np.sin(angle), np.zeros(_RING_POINTS)])
    three = np.stack([np.roll(circle, shift, axis=1) for shift in range(3)])
    drawn = _telling_balls(soma)
    return soma.centres[drawn, None, None] + soma.radii[drawn, None, None, None] * three


def _telling_balls(soma: Soma) -> list[int]:
    """The largest, and then whichever stands out furthest from those so far."""
    drawn, standing_out = [0], np.full(len(soma.radii), np.inf)
    while len(drawn) < _BALLS_DRAWN:
        beyond = norm(soma.centres - soma.centres[drawn[-1]]) + soma.radii - soma.radii[drawn[-1]]
        standing_out = np.minimum(standing_out, beyond)
        if standing_out.max() < _LEAST_STANDING_OUT * soma.radii[0]:
            break
        drawn.append(int(standing_out.argmax()))
    return drawn
