"""The union's field."""

import numpy as np
import pytest
from cells import fork, lines
from fields import sample_field


def sample(cell, points):
    return sample_field(cell, points, field="union", contacts="fuse")


def test_the_height_above_a_cone_is_that_above_the_nearest_of_its_balls():
    random, along = np.random.default_rng(1), np.linspace(0, 9, 20001)
    centres, radii = np.outer(along, [1, 0, 0]), 1 + along / 4
    ball, heading = random.integers(len(along), size=200), random.normal(size=(200, 3))
    points = centres[ball] + 1.1 * radii[ball, None] * heading / np.linalg.norm(heading, axis=1)[:, None]
    heights = np.linalg.norm(points[:, None] - centres, axis=2) - radii
    near = np.abs(heights.min(axis=1)) < 0.3
    normals = (points - centres[heights.argmin(axis=1)])[near]
    found = sample(lines(centres[[0, -1]], radius=radii[[0, -1]]), points[near])
    assert near.sum() > 50
    assert found.height == pytest.approx(heights.min(axis=1)[near], abs=2e-3)
    assert found.gradient == pytest.approx(normals / np.linalg.norm(normals, axis=1)[:, None], abs=0.02)


def test_cable_traced_twice_does_not_swell():
    points = np.column_stack([np.linspace(1, 9, 50), np.ones(50), np.zeros(50)])
    assert sample(lines(*[[(0, 0, 0), (10, 0, 0)]] * 2), points).height == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("thin", [1, 0.1])
def test_a_fillet_follows_the_thinner_radius(thin):
    cell = lines([(-9, 0, 0), (9, 0, 0)], [(0, 0, 0), (0, 1 + 9 * thin, 0)])
    cell.radii[2:] = thin
    corner, beside = sample(cell, np.array([[thin, 1, 0], [2 * thin, 1, 0]])).height
    assert 0.1 < -corner / thin < 0.25
    assert beside == pytest.approx(0, abs=1e-5)


def test_edges_are_finest_at_the_separating_point_and_finer_in_a_narrower_fork():
    sizes = []
    for degrees in (50, 90):
        bisector = sample(fork(degrees), np.outer(np.linspace(0.5, 4, 400), [1, 0, 0]))
        sizes.append(bisector.detail[(bisector.height > 0).argmax()])
    plain = sample(fork(50), np.array([[-7, 1.0, 0]])).detail[0]
    assert plain == pytest.approx(1)
    assert sizes[0] < 0.8 * sizes[1] < sizes[1] < plain
