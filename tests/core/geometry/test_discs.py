"""Discs and annuli over regular polygons, whose areas are known."""

import numpy as np
import pytest
from dendromesh.core.geometry.discs import Loops, spanning_discs
from dendromesh.core.mesh.normals import face_normals
from dendromesh.core.mesh.quality import measure_quality


@pytest.mark.parametrize("seed", range(6))
def test_faces_cover_each_polygon_once_less_its_hole(seed):
    random = np.random.default_rng(seed)
    sizes, radii = (
        np.r_[random.integers(6, 60, 4), 0, random.integers(6, 16, 3)],
        np.r_[[1] * 4, 0, random.uniform(0.2, 0.6, 3)],
    )
    angles = [2 * np.pi * (np.arange(size) / max(size, 1) + random.random()) for size in sizes]
    points = np.vstack(
        [
            np.c_[r * np.cos(a), r * np.sin(a), 0 * a + row % 4]
            for row, (r, a) in enumerate(zip(radii, angles, strict=True))
        ]
    )
    rims, holes = np.split(np.arange(len(points)), [sizes[:4].sum()])
    discs = spanning_discs(points, Loops(rims, sizes[:4]), Loops(holes, sizes[4:]))
    points, polygons = np.vstack([points, discs.points]), sizes / 2 * radii**2 * np.sin(2 * np.pi / sizes.clip(1))
    areas = face_normals(points, discs.faces)[:, 2] / 2
    assert areas.min() > 0
    assert np.bincount(discs.of_face, areas) == pytest.approx(polygons[:4] - polygons[4:])
    assert measure_quality(points, discs.faces)["angles"]["min"] > 15
