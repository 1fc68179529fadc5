"""Bands between rims close a surface, and have the areas that geometry gives."""

import numpy as np
import pytest
import trimesh
from dendromesh.core.geometry.rims import Rims, join_rims, join_rings, order_rims
from dendromesh.core.mesh.certificate import certify
from dendromesh.core.mesh.topology import edge_faults


def circle(turns, z):
    return np.column_stack([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns), np.full(len(turns), z)])


def edges_of(rims):
    loops = np.split(rims.vertices, np.cumsum(rims.sizes)[:-1])
    return {edge for loop in loops if len(loop) > 1 for edge in zip(loop, np.roll(loop, -1), strict=True)}


@pytest.mark.parametrize("phase", [0, 0.5])
def test_two_hexagons_make_a_prism_or_an_antiprism(phase):
    points = np.vstack([circle(np.arange(6) / 6, 0), circle((np.arange(6) + phase) / 6, 2)])
    band = trimesh.Trimesh(points, join_rings(np.array([6, 6]), np.array([0, phase]), np.array([0])), process=False)
    lean = 1 - np.cos(np.pi / 6) if phase else 0
    assert band.area_faces == pytest.approx([np.hypot(2, lean) / 2] * 12)
    assert ((band.face_normals * band.triangles_center)[:, :2].sum(axis=1) > 0.8).all()


@pytest.mark.parametrize("seed", range(6))
def test_rings_of_any_sizes_and_a_tip_make_a_valid_solid(seed):
    random = np.random.default_rng(seed)
    sizes, phase = np.r_[random.integers(3, 20, 8), 1], random.uniform(-30, 30, 9)
    rings = [circle((np.arange(size) + phase[z]) / size, z) * [size > 1, size > 1, 1] for z, size in enumerate(sizes)]
    floor = [(0, corner + 1, corner) for corner in range(1, sizes[0] - 1)]
    faces = np.vstack([join_rings(sizes, phase, np.arange(8)), np.reshape(floor, (-1, 3))]).astype(int)
    certificate = certify(np.vstack(rings), faces)
    assert (certificate.certified, certificate.genus) == (True, 0)


@pytest.mark.parametrize("wobble", [0, 0.05, 3])
def test_a_band_is_bounded_by_just_its_rims_however_the_near_one_doubles_back(wobble):
    random, numbers = np.random.default_rng(0), np.random.default_rng(1).permutation(2000)
    sides = []
    for side, noise in enumerate((wobble, 0)):
        sizes = random.integers(8, 20, 40)
        turns = [(np.arange(size) + random.random(size)) / size + random.uniform(-2, 2) for size in sizes]
        turns = np.concatenate(turns) + random.normal(0, noise, sizes.sum())
        sides.append(Rims.at_angles(numbers[1000 * side :][: sizes.sum()], sizes, turns % 1))
    near, far = sides
    faces, fans = join_rims(near, far)
    directed = {(face[corner - 1], face[corner]) for face in faces.tolist() for corner in range(3)}
    assert len(faces) == len(near.vertices) + len(far.vertices) == len(fans) + fans.sum()
    assert edges_of(near) | {(b, a) for a, b in edges_of(far)} <= directed
    if wobble < 1:
        assert (near.winding_numbers() == 1).all()
        faults = edge_faults(faces, 2000)
        assert (len(faults.boundary), len(faults.nonmanifold), len(faults.misoriented)) == (len(faces), 0, 0)


def test_each_near_edge_takes_the_nearest_corner_of_a_regular_ring():
    turns = np.sort(np.random.default_rng(0).random(50))
    near = Rims.at_angles(np.arange(50), np.array([50]), turns)
    faces = join_rims(near, Rims.regular(np.array([50]), np.array([7]))).faces
    assert np.array_equal(faces[:50, 2] - 50, np.rint(7 * near.middles) % 7)


def test_winding_numbers_tell_a_rim_that_misses_its_axis_or_runs_backwards():
    turns = np.r_[np.arange(5) / 5, -np.arange(5) / 5, 0, 0.1, 0.2, 0.1, 2 * np.arange(5) / 5]
    assert Rims.at_angles(np.arange(19), np.array([5, 5, 4, 5]), turns).winding_numbers().tolist() == [1, -1, 0, 2]


def test_only_a_hole_with_one_simple_loop_is_put_in_order():
    square, two_loops, figure_of_eight = [[3, 1, 2, 0]], [[4, 5, 6], [7, 8, 9]], [[10, 11, 12], [10, 13, 14]]
    holes = [square, two_loops, figure_of_eight, [[15, 16]], [], [[17, 18, 19, 20]], [[21, 22, 3]]]
    edges = [(loop[i - 1], loop[i], hole) for hole, own in enumerate(holes) for loop in own for i in range(len(loop))]
    edges.remove((18, 19, 5))
    tail, head, hole = np.random.default_rng(0).permutation(edges).T
    order, simple = order_rims(tail, head, hole, len(holes))
    assert np.flatnonzero(simple).tolist() == [0, 6]
    assert hole[order].tolist() == [0] * 4 + [6] * 3
    assert np.array_equal(head[order], tail[order[[1, 2, 3, 0, 5, 6, 4]]])
