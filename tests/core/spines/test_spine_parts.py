"""The sizes and the smooth wall that spines are built with."""

import dendromesh
import numpy as np
import pytest
import trimesh
from dendromesh.core.mesh.wall import Wall
from dendromesh.core.spines.sizes import drawn


@pytest.mark.parametrize(
    ("mix", "neck", "neck_length", "head_volume", "length"),
    [((1, 0, 0), (0.10, 0.03), 0.51, (0.03, 0.015), 0.98), ((0, 1, 0), (0.20, 0.07), 0.43, (0.27, 0.13), 1.5)],
)
def test_sizes_follow_the_published_ones(mix, neck, neck_length, head_volume, length):
    spines = drawn(20_000, mix, 1, np.random.default_rng(0))
    volumes = np.pi / 6 * spines.head_diameter**2 * spines.head_length
    for values, (mean, deviation) in ((spines.neck_diameter, neck), (volumes, head_volume)):
        assert values.mean() == pytest.approx(mean, rel=0.02)
        assert values.std() == pytest.approx(deviation, rel=0.08)
    assert spines.neck_length.mean() == pytest.approx(neck_length, rel=0.02)
    assert (spines.neck_length + spines.head_length).mean() == pytest.approx(length, rel=0.12)


def test_the_wall_of_a_coarse_sphere_is_the_sphere_of_its_volume():
    ball = trimesh.creation.icosphere(2)
    wall, directions = Wall(dendromesh.Mesh(ball.vertices, ball.faces)), np.random.default_rng(0).normal(size=(300, 3))
    points = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    spots = wall.project(points, wall.search.nearest(points, 1)[0])
    assert np.linalg.norm(spots.points, axis=1) == pytest.approx(np.cbrt(ball.volume * 3 / 4 / np.pi), abs=0.002)
    assert wall.at(spots, wall.radii) == pytest.approx(1, abs=0.05)
