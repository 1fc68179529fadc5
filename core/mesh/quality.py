"""Triangle shape and valence."""

from typing import Any

import numpy as np

from ..arrays import Array, chunks, cross_columns, dot_columns
from .triangles import corners


def measure_quality(vertices: Array, faces: Array) -> dict[str, Any]:
    """Area, angles in degrees, aspect ratios (1 is equilateral) and valences, as the report gives them."""
    area = angle_sum = aspect_sum = worst_aspect = widest = 0.0
    narrowest, under_30 = 60.0, 0
    for rows in chunks(len(faces)):
        a, b, c = corners(vertices, faces[rows])
        u, v, w = b - a, c - b, a - c
        normal = cross_columns(u, v)
        twice_area = np.sqrt(dot_columns(normal, normal))
        squares = np.stack([dot_columns(u, u), dot_columns(v, v), dot_columns(w, w)])
        half_sum, longest = squares.sum(axis=0) / 2, squares.max(axis=0)
        smallest = np.degrees(np.arctan2(twice_area, half_sum - squares.min(axis=0)))
        widest = max(widest, float(np.degrees(np.arctan2(twice_area, half_sum - longest).max())))
        # Longest edge over inradius, scaled; a face with no area is given a large but finite figure.
        span = np.sqrt(longest / 12) * np.sqrt(squares).sum(axis=0)
        aspect = span / np.maximum(twice_area, 1e-12 * span + 1e-300)
        area += float(twice_area.sum()) / 2
        angle_sum += float(smallest.sum())
        aspect_sum += float(aspect.sum())
        narrowest, worst_aspect = min(narrowest, float(smallest.min())), max(worst_aspect, float(aspect.max()))
        under_30 += int((smallest < 30).sum())
    valence = np.zeros(len(vertices), np.int64)
    for column in faces.T:
        valence += np.bincount(column, minlength=len(vertices))
    valence = valence[valence > 0] if len(faces) else np.zeros(1, np.int64)
    count = max(len(faces), 1)
    return {
        "area": area,
        "angles": {"min": narrowest, "max": widest, "mean_min": angle_sum / count, "share_under_30": under_30 / count},
        "aspect_ratio": {"mean": aspect_sum / count, "max": worst_aspect},
        "valence": {"min": int(valence.min()), "max": int(valence.max()), "share_6": float((valence == 6).mean())},
    }
