"""A small drawing of the whole cell, with a frame round what the picture shows."""

import numpy as np

from ..core.arrays import Array, norm, transformed, unit
from .captions import Captions
from .placement import mesh_matrix
from .stage import Lens
from .styles import without_context
from .surfaces import Subject

# Shares of the picture's width and height.
_WIDEST, _HIGHEST = 0.22, 0.36
_MOST_STROKES = 30_000
_FRAME_COLOR = (0.9, 0.12, 0.02)
_CORNERS = 12


def draw_inset(sheet: Captions, lens: Lens, surfaces: list[Subject], focus: float, top: float) -> None:
    """At the left, below the height `top`. It is seen from the camera's side, without perspective."""
    turn = np.array(lens.camera.matrix_world.normalized().inverted())
    main = without_context(surfaces)
    starts, ends, radii, blobs = (
        np.concatenate(each) for each in zip(*(_strokes(each, len(main)) for each in main), strict=True)
    )
    starts, ends = transformed(turn, starts)[:, :2], transformed(turn, ends)[:, :2]
    low, high = (ends - radii[:, None]).min(axis=0), (ends + radii[:, None]).max(axis=0)
    pad, line = 0.5 * sheet.em, max(sheet.em / 30, 0.6)
    scale = (np.array([_WIDEST, _HIGHEST]) * sheet.size / (high - low)).min()
    corner = np.array([sheet.margin + pad, top - pad - (high - low)[1] * scale])
    starts, ends = (corner + (each - low) * scale for each in (starts, ends))
    widths = np.maximum(radii * scale, line / 2)[:, None]
    across = unit(ends - starts)[:, ::-1] * (1, -1) * widths
    drawn = (norm(ends - starts) > 0) & ~blobs
    quads = np.stack([starts - across, ends - across, ends + across, starts + across], axis=1)[drawn]
    angles = 2 * np.pi / _CORNERS * np.arange(_CORNERS)
    discs = (ends[:, None] + widths[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))[~drawn]
    for polygons in (quads, discs):
        sheet.polygons("inset", polygons, sheet.ink, 2)
    panel = np.array([corner - pad, corner + (high - low) * scale + pad])
    sheet.panel(panel, line)

    shown = (np.array([(0, 0), sheet.size]) + lens.corner) * lens.pixel_at(focus)
    middle, half = corner + (shown.mean(axis=0) - low) * scale, np.maximum(np.ptp(shown, axis=0) * scale / 2, 4 * line)
    sheet.outline("inset frame", np.clip([middle - half, middle + half], *panel), 2 * line, _FRAME_COLOR, 0)


def _strokes(surface: Subject, among: int) -> tuple[Array, Array, Array, Array]:
    """Both ends of each line in the world, its radius, and whether only the ball at its end is to be drawn."""
    matrix = mesh_matrix(surface.obj)
    if surface.mapping is None:
        points = transformed(
            surface.obj.matrix_world, surface.vertices[:: len(surface.vertices) * among // _MOST_STROKES + 1]
        )
        return points, points, np.zeros(len(points)), np.ones(len(points), bool)
    tracing = surface.mapping[0]
    points, radii = transformed(matrix, tracing.points), tracing.radii * np.cbrt(abs(np.linalg.det(matrix)))
    above = np.where(tracing.parents < 0, np.arange(len(points)), tracing.parents)
    return points[above], points, radii, tracing.parents < 0
