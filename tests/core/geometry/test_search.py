"""Spatial search and distances, against brute force and trimesh."""

import numpy as np
import pytest
import trimesh
from dendromesh.core.geometry import distances
from dendromesh.core.geometry.boxes import BoxTree, all_pairs, overlapping_boxes
from dendromesh.core.geometry.search import PointSearch, SegmentSearch, TriangleSearch
from dendromesh.core.morphology.join import join_trees


def boxes(random, count):
    centres, half = random.random((count, 3)), 10 ** random.uniform(-3, -0.5, (count, 1))
    return centres - half, centres + half


def touching(ours, theirs):
    return ((ours[0][:, None] <= theirs[1]) & (ours[1][:, None] >= theirs[0])).all(axis=2)


def assert_each_once_and_few_others(found, touch):
    found, expected = list(zip(*found, strict=True)), set(zip(*np.nonzero(touch), strict=True))
    assert len(found) == len(set(found)) <= 1.2 * len(expected)
    assert expected <= set(found)


@pytest.mark.parametrize("outlier", [0, 1e30])
def test_a_set_of_boxes_is_paired_with_itself(outlier):
    low, high = boxes(np.random.default_rng(3), 500)
    low[0], high[0] = low[0] + outlier, high[0] + outlier
    found = np.sort(all_pairs(overlapping_boxes(low, high)), axis=0)
    assert_each_once_and_few_others(found, np.triu(touching((low, high), (low, high)), 1))


@pytest.mark.parametrize(("asked", "held"), [(0, 9), (9, 0), (3, 700), (700, 300), (2000, 1500)])
def test_two_sets_of_boxes_are_paired_whichever_is_larger(asked, held):
    random = np.random.default_rng(asked)
    ours, theirs = boxes(random, asked), boxes(random, held)
    assert_each_once_and_few_others(all_pairs(BoxTree(*theirs).touching(*ours)), touching(ours, theirs))


def points_and_table(random, count, asked):
    centres = random.normal(0, 3, (count, 3))
    return PointSearch(centres), np.linalg.norm(asked[:, None] - centres, axis=2)


def balls_and_table(random, count, asked):
    centres, radii = random.normal(0, 3, (count, 3)), random.lognormal(-1, 1, count)
    return PointSearch(centres, radii), np.linalg.norm(asked[:, None] - centres, axis=2) - radii


def cones_and_table(random, count, asked, widest=1.0):
    start, side = random.normal(0, 3, (count, 3)), random.normal(size=(count, 3)) * random.lognormal(0, 1, (count, 1))
    side[::7] = 0
    r0, r1 = widest * random.random((2, count)) ** 2

    def height(share):
        return np.linalg.norm(asked[:, None] - start - share[..., None] * side, axis=2) - r0 - share * (r1 - r0)

    # The height above a cone's balls is convex along its axis, so a ternary search finds the least.
    low, high = np.zeros((len(asked), count)), np.ones((len(asked), count))
    for _ in range(50):
        one, other = (2 * low + high) / 3, (low + 2 * high) / 3
        low, high = np.where(height(one) < height(other), (low, other), (one, high))
    return SegmentSearch(start, start + side, r0, r1), height(low)


def segments_and_table(random, count, asked):
    return cones_and_table(random, count, asked, widest=0.0)


def triangles_and_table(random, count, asked):
    triangles = random.normal(0, 3, (count, 1, 3)) + random.normal(size=(count, 3, 3))
    search = TriangleSearch(triangles.reshape(-1, 3), np.arange(3 * count).reshape(-1, 3))
    points = asked.repeat(count, axis=0)
    closest = trimesh.triangles.closest_point(np.tile(triangles, (len(asked), 1, 1)), points) if count else points
    return search, np.linalg.norm(closest - points, axis=1).reshape(len(asked), count)


@pytest.mark.parametrize("count", [0, 1, 2, 3, 65])
@pytest.mark.parametrize(
    "kind", [points_and_table, balls_and_table, segments_and_table, cones_and_table, triangles_and_table]
)
def test_a_search_finds_what_trying_every_shape_finds(kind, count):
    random = np.random.default_rng(count)
    asked, reach = random.normal(0, 3, (300, 3)), 3 * random.random(300)
    asked[:20] *= 100
    reach[20:120] = 0
    search, table = kind(random, count, asked)

    point, shape, distance = search.within(asked, reach)
    assert np.array_equal(np.column_stack([point, shape]), np.argwhere(table <= reach[:, None]))
    assert distance == pytest.approx(table[point, shape], abs=1e-6)
    for limit in (np.inf, reach):
        least = table.min(axis=1, initial=np.inf)
        found = np.isfinite(least) & (least <= limit)
        shape, distance = search.nearest(asked, limit)
        assert distance == pytest.approx(np.where(found, least, np.inf), abs=1e-6)
        assert np.array_equal(shape, np.where(found, table.argmin(axis=1) if count else -1, -1))


@pytest.mark.parametrize("radius", [0, 0.25])
def test_the_first_of_equally_near_shapes_is_given_also_across_chunks(radius):
    grid = np.indices((30, 30, 30)).reshape(3, -1).T.astype(float)
    search = PointSearch(np.vstack([grid, grid]), radius)
    assert np.array_equal(search.nearest(grid + 0.5)[0], np.arange(len(grid)))
    assert np.array_equal(search.nearest(grid, 0)[0], np.arange(len(grid)))


def test_a_triangle_with_no_area_is_its_longest_side():
    a, b, c = np.array([[0.0, 0, 0], [1, 0, 0], [4, 0, 0]])
    points = np.array([[3.0, 2, 0], [7, 0, 4]])
    assert distances.closest_on_triangle(points, a, b, c).tolist() == [[3, 0, 0], [4, 0, 0]]
    assert distances.closest_on_triangle(points, b, b, b).tolist() == [[1, 0, 0]] * 2


def test_segments_are_as_near_as_the_nearest_of_their_points():
    offset, u, v = np.random.default_rng(0).normal(size=(3, 200, 3))
    u[:20], v[10:30], v[40:60] = 0, 0, -2 * u[40:60]
    shares = np.linspace(0, 1, 2001)[:, None, None]
    sampled = distances.point_to_segment(offset + shares * u, v).min(axis=0)
    assert distances.segment_to_segment(offset, u, v) == pytest.approx(sampled, abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_loose_trees_are_joined_nearest_first(seed):
    points = np.random.default_rng(seed).normal(size=(120, 3))
    parents = np.where(np.arange(120) % 4, np.arange(120) - 1, -1)
    apart, joined, gaps = np.linalg.norm(points[:, None] - points, axis=2), np.arange(120) < 4, []
    while not joined.all():
        ends = np.flatnonzero(~joined & np.isin(np.arange(120) % 4, (0, 3)))
        nearest = apart[ends][:, joined].min(axis=1)
        gaps.append(nearest.min())
        joined |= np.arange(120) // 4 == ends[nearest.argmin()] // 4
    new_parents, found = join_trees(points, parents, 0)
    assert found == pytest.approx(gaps)
    assert np.flatnonzero(new_parents < 0).tolist() == [0]
