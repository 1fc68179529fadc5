"""How far from the camera lies what a picture shows."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, mean_by, min_by

# The picture is divided into this many squares along its longer side, and each shows its nearest branch.
_SQUARES = 32
# Depths that differ by less than this share have one scale, as far as a bar can show.
_ONE_SCALE = 0.02
# The middle of a picture reaches this many squares beyond whatever is nearest to its centre.
_MIDDLE = 1.5


class Depths(NamedTuple):
    """The `nearest` point in view, and the depth of what is seen in the `middle`. It `varies` if the rest differs.

    `is_central` says that this middle is near the picture's centre.
    """

    nearest: float
    middle: float
    varies: bool
    is_central: bool


def depths_in_view(seen: Array, radii: Array, pixels: Array, size: tuple[int, int]) -> Depths | None:
    """None if nothing is in view. `seen` has points in pixels, with their depths; `pixels` is a pixel's width at each.

    A point stands for a tube of its radius, since a close-up may hold no vertex at all.
    """
    half, square = np.array(size) / 2, max(size) / _SQUARES
    beyond = (np.abs(seen[:, :2] - half) - half).max(axis=1)
    rows = np.flatnonzero((seen[:, 2] > 0) & (beyond * pixels < 0.5 * radii))
    if not len(rows):
        return None
    rows = rows[beyond[rows] <= max(beyond[rows].min(), 0)]
    depth, places = seen[rows, 2], (np.clip(seen[rows, :2], 0, np.array(size) - 1) // square).astype(np.int64)
    squares, which = np.unique(places @ [_SQUARES + 1, 1], return_inverse=True)
    # The near and the far side of a tube together give the depth of its outline, which is what one measures.
    thickness = np.minimum(2.2 * radii[rows], max(size) * pixels[rows])
    front = depth <= min_by(which, depth + thickness, len(squares))[which]
    depths = mean_by(which[front], depth[front], len(squares))
    away = np.hypot(*((np.column_stack(np.divmod(squares, _SQUARES + 1)) + 0.5) - half / square).T)
    middle = float(np.median(depths[away <= away.min() + _MIDDLE]))
    varies = np.abs(np.percentile(depths, (5, 95)) / middle - 1).max() > _ONE_SCALE
    return Depths(float(depth.min()), middle, bool(varies), bool(away.min() < _SQUARES / 6))
