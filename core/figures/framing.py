"""Where the camera stands. Axes are rows: the picture's right, its up, and the direction towards the viewer."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, cross, unit

# Tracings lie in the xy plane of their slice, with y up.
VIEWS = {
    "front": np.eye(3),
    "side": np.array([[0.0, 0, -1], [0, 1, 0], [1, 0, 0]]),
    "top": np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]]),
}
MARGIN = 0.045
LONG_SIDE = 1920
# Half the picture's longer side over the camera's distance: a 50 mm lens.
HALF_ANGLE_TANGENT = 0.36
_TURNS = 24
# Nothing in view is further than this share of the way from the target to the camera.
_NEAREST_SHARE = 0.6


@dataclass(frozen=True)
class Shot:
    """The camera looks at `target` from `distance`, and there one pixel is `pixel` wide.

    The picture's middle lies `drop` pixels below the target, which leaves room for captions.
    Everything in view is within `reach` of the target.
    """

    axes: Array
    target: Array
    distance: float
    pixel: float
    drop: float
    reach: float


def view_axes(points: Array, view: str, size: tuple[int, int] | None) -> Array:
    """The best view faces the widest spread. It keeps y up, unless lying down makes the cell much larger."""
    if view in VIEWS:
        return VIEWS[view]
    centred = points - points.mean(axis=0)
    directions = np.linalg.eigh(centred.T @ centred)[1].T
    towards = directions[0] * np.sign(directions[0][np.abs(directions[0]).argmax()])
    up = np.array([0.0, 1, 0] if abs(towards[1]) < 0.9 else [0.0, 0, -1])
    right = unit(cross(up, towards))
    axes = np.array([right, cross(towards, right), towards])
    if size is None:
        return axes
    rolls = [_turned(axes, 0, 1, angle) for angle in np.radians(np.arange(-90, 90, 15))]
    spans = [(np.ptp(centred @ each[:2].T, axis=0) / size).max() for each in (axes, *rolls)]
    return rolls[int(np.argmin(spans[1:]))] if spans[0] > 1.4 * min(spans) else axes


def fitting_size(points: Array, axes: Array, turntable: bool) -> tuple[int, int]:
    """A picture shaped like its subject, between 2:3 and 16:9."""
    width, height, depth = np.ptp(points @ axes.T, axis=0)
    aspect = np.clip(0.92 * (max(width, depth) if turntable else width) / max(height, 1e-30), 2 / 3, 16 / 9)
    short = 8 * round(LONG_SIDE * min(aspect, 1 / aspect) / 8)
    return (LONG_SIDE, short) if aspect >= 1 else (short, LONG_SIDE)


def frame(
    points: Array,
    axes: Array,
    size: tuple[int, int],
    *,
    footer: float = 0,
    perspective: bool = False,
    turntable: bool = False,
    zoom: float = 1,
    focus: Array | None = None,
    scene: Array | None = None,
) -> Shot:
    """Fit the points in the picture, above a `footer` of that many pixels, from every side if on a turntable.

    `scene` has the points of all that there is, if that is more.
    """
    local = points @ axes.T
    centre = (local.min(axis=0) + local.max(axis=0)) / 2
    if focus is not None and zoom <= 1:
        centre = axes @ focus
    local = local - centre
    margin = MARGIN * min(size)
    footer = min(max(footer - margin / 2, 0), size[1] / 2)
    room = np.array([size[0] / 2 - margin, (size[1] - footer) / 2 - margin])
    focal = max(size) / 2 / HALF_ANGLE_TANGENT
    pixel = 1e-30
    for angle in np.arange(_TURNS if turntable else 1) * 2 * math.pi / _TURNS:
        seen = local @ _turned(np.eye(3), 2, 0, angle).T
        needed = (np.abs(seen[:, :2]) / room).max(axis=1) + (seen[:, 2] / focal if perspective else 0)
        pixel = max(pixel, needed.max() * (1.01 if turntable else 1))
    pixel /= zoom
    target = centre @ axes if focus is None else focus
    reach = max(
        float(np.linalg.norm((points if scene is None else scene) - target, axis=1).max()), pixel * max(size) / 2
    )
    distance = pixel * focal if perspective else 2 * reach
    return Shot(axes, target, distance, pixel, footer / 2 if zoom <= 1 else 0, reach)


def outside(shot: Shot, points: Array, radii: Array, size: tuple[int, int]) -> Shot:
    """The same picture of the target, with a longer lens if the camera would stand in or just before a cell."""
    seen = (points - shot.target) @ shot.axes.T
    in_line = (np.abs(seen[:, :2]) < np.array(size) * shot.pixel / 2 + radii[:, None]).all(axis=1)
    return replace(shot, distance=max(shot.distance, float(seen[in_line, 2].max(initial=0)) / _NEAREST_SHARE))


def collage_offsets(clouds: list[Array], axes: Array, aspect: float) -> Array:
    """Moves that set the clouds side by side in reading order, in the rows that fill a picture of this shape best."""
    boxes = np.array([[each.min(axis=0), each.max(axis=0)] for each in (cloud @ axes.T for cloud in clouds)])
    sizes = boxes[:, 1, :2] - boxes[:, 0, :2]
    sizes = sizes + 0.06 * np.median(sizes.max(axis=1))
    widths = np.linspace(sizes[:, 0].max(), sizes[:, 0].sum() * 1.001, 200)
    layouts = [_shelves(sizes, width) for width in widths]
    places = min(layouts, key=lambda layout: max(layout[1][0] / aspect, layout[1][1]))[0]
    middles = boxes.mean(axis=1)
    return (np.column_stack([places, np.zeros(len(places))]) + middles.mean(axis=0) - middles) @ axes


def _shelves(sizes: Array, width: float) -> tuple[Array, tuple[float, float]]:
    """Each box's middle when rows of at most this width are centred under one another, and the size of the whole."""
    places, first, top, widest = np.empty_like(sizes), 0, 0.0, 0.0
    while first < len(sizes):
        ends = np.cumsum(sizes[first:, 0])
        count = max(int(np.searchsorted(ends, width, "right")), 1)
        row, length = slice(first, first + count), ends[count - 1]
        height = sizes[row, 1].max()
        places[row, 0], places[row, 1] = ends[:count] - sizes[row, 0] / 2 - length / 2, -top - height / 2
        first, top, widest = first + count, top + height, max(widest, length)
    return places, (widest, top)


def _turned(axes: Array, first: int, second: int, angle: float) -> Array:
    turned = axes.copy()
    turned[first] = math.cos(angle) * axes[first] + math.sin(angle) * axes[second]
    turned[second] = math.cos(angle) * axes[second] - math.sin(angle) * axes[first]
    return turned
