import numpy as np
import pytest
import trimesh
from dendromesh.core.mesh.icosphere import icosphere
from dendromesh.core.mesh.normals import vertex_normals


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("weight", ["equal", "area", "angle"])
def test_each_weighting_agrees_with_sums_of_trimeshs_measures(weight, dtype):
    points, faces = icosphere(5)
    ball = trimesh.Trimesh(points + np.random.default_rng(0).normal(0, 0.004, points.shape), faces, process=False)
    weights = {"equal": np.ones((1, 1)), "area": ball.area_faces[:, None], "angle": ball.face_angles}[weight]
    expected = np.zeros(points.shape)
    np.add.at(expected, faces, weights[..., None] * ball.face_normals[:, None])
    found = vertex_normals(np.asarray(ball.vertices), faces, weight, dtype)
    assert found.dtype == dtype
    np.testing.assert_allclose(found, trimesh.unitize(expected), atol=1e-6)


def test_by_angle_a_boxs_corners_point_along_the_diagonals_of_a_cube():
    box = trimesh.creation.box((1, 5, 40))
    assert vertex_normals(np.asarray(box.vertices), box.faces, "angle") == pytest.approx(np.sign(box.vertices) / 3**0.5)


@pytest.mark.parametrize("weight", ["equal", "area", "angle"])
def test_a_vertex_with_no_area_about_it_gets_zero(weight):
    points = np.array([[0.0, 0, 0], [1, 0, 0], [0, 1, 0], [2, 0, 0], [9, 9, 9]])
    normals = vertex_normals(points, np.array([[0, 1, 2], [0, 1, 3]]), weight)
    assert normals.tolist() == [[0, 0, 1]] * 3 + [[0, 0, 0]] * 2
