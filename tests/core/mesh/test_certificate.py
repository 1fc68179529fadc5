import itertools

import dendromesh
import numpy as np
import pytest
import trimesh
from cells import lines
from dendromesh.core.mesh.certificate import certify
from dendromesh.core.mesh.crossings import crossing_pairs, faces_meet
from dendromesh.core.mesh.icosphere import icosphere
from dendromesh.core.mesh.predicates import side_of_plane
from dendromesh.core.mesh.triangles import has_no_area
from scipy.optimize import linprog

POINTS, FACES = icosphere(1)


def together(*parts):
    starts = np.cumsum([0] + [len(points) for points, _ in parts])
    return np.vstack([points for points, _ in parts]), np.vstack([part[1] + starts[i] for i, part in enumerate(parts)])


def faults(vertices, faces):
    return {kind: count for kind, count in certify(vertices, faces).counts.items() if count}


def test_a_cube_has_its_textbook_figures():
    cube = trimesh.creation.box((2, 2, 2))
    report = dendromesh.check(dendromesh.Mesh(cube.vertices + 1000, cube.faces))
    assert report["certified"]
    assert (report["pieces"], report["genus"], report["area"], report["volume"]) == pytest.approx((1, 0, 24, 8))
    assert (report["angles"]["min"], report["angles"]["max"]) == pytest.approx((45, 90))
    assert report["aspect_ratio"]["max"] == pytest.approx((1 + 2**0.5) / 3**0.5)


def test_a_hole_is_found_and_placed():
    report = dendromesh.check(dendromesh.Mesh(POINTS, FACES[1:]))
    assert not report["certified"]
    assert faults(POINTS, FACES[1:]) == {"boundary_edges": 3}
    places = np.array([place["at"] for place in report["fault_places"]["boundary_edges"]])
    assert np.linalg.norm(places - POINTS[FACES[0]].mean(axis=0), axis=1).max() < 0.5


def test_a_flipped_face():
    assert faults(POINTS, np.vstack([FACES[:1, ::-1], FACES[1:]])) == {"misoriented_edges": 3}


def test_a_fin():
    assert faults(np.vstack([POINTS, 2 * POINTS[FACES[0, :1]]]), np.vstack([FACES, [*FACES[0, :2], len(POINTS)]])) == {
        "boundary_edges": 2,
        "nonmanifold_edges": 1,
    }


def test_a_pinched_vertex():
    points, faces = together((POINTS, FACES), (2 * POINTS[0] - POINTS, FACES[:, ::-1]))
    assert faults(points, np.where(faces == len(POINTS), 0, faces)) == {"nonmanifold_vertices": 1}


def test_a_face_with_no_area():
    points = np.array([[0, 0, 0], [2, 0, 0], [0, 2, 0], [0, 0, 2], [1, 0, 0.0]])
    faces = np.array([[0, 2, 1], [1, 2, 3], [0, 3, 2], [0, 4, 3], [4, 1, 3], [0, 1, 4]])
    assert faults(points, faces)["zero_area_faces"] == 1


def test_two_tubes_that_cross():
    tubes = [dendromesh.mesh(lines(chain)) for chain in ([(-9, 0, 0), (9, 0, 0)], [(0, -9, 1), (0, 9, 1)])]
    certificate = certify(*together(*((tube.vertices, tube.faces) for tube in tubes)))
    assert certificate.watertight
    assert list(certificate.faults) == ["intersecting_pairs"]


@pytest.mark.parametrize(("shift", "meet"), [(0.5, True), (1.0, True), (np.nextafter(1.0, 2), False)])
def test_coplanar_faces_meet_if_they_so_much_as_touch(shift, meet):
    triangle = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0.0]])
    other = np.array([[shift, 0, 0], [3, 0, 0], [3, 1, 0]])
    assert len(crossing_pairs(np.vstack([triangle, other]), np.arange(6).reshape(2, 3))) == meet


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ([(POINTS, FACES[:, ::-1])], {"inside_out_pieces": 1}),
        ([(POINTS, FACES), (POINTS / 2, FACES)], {"buried_pieces": 1}),
        ([(POINTS, FACES), (POINTS / 2, FACES[:, ::-1])], {}),
        ([(POINTS, FACES), (POINTS / 2 + [0, 0, -3], FACES)], {}),
        ([(POINTS, FACES), (POINTS / 2 + 3, FACES[:, ::-1])], {"inside_out_pieces": 1}),
    ],
)
def test_nested_and_inside_out_pieces(parts, expected):
    assert faults(*together(*parts)) == expected


def test_orientation_is_exact_where_floating_point_is_not():
    a, b, c = (np.tile(point, (3, 1)) for point in ([0.1, 0.1, 0], [2.0**40, 2.0**40, 0], [0.3, 0.3, 7]))
    beside = np.column_stack([[0.7] * 3, [np.nextafter(0.7, 0), 0.7, np.nextafter(0.7, 1)], [0.2] * 3])
    assert side_of_plane(a, b, c, beside).tolist() == [1, 0, -1]


def meet_by_linear_programming(points, ours, theirs):
    """Whether some common point needs a corner of ours that they do not share."""
    unshared = -(~np.isin(ours, theirs)).astype(float)
    equations = np.vstack([np.hstack([points[ours].T, -points[theirs].T]), np.repeat(np.eye(2), 3, axis=1)])
    best = linprog(np.r_[unshared, 0, 0, 0], A_eq=equations, b_eq=[0, 0, 0, 1, 1])
    return best.status == 0 and best.fun < -1e-6


def test_pairs_on_a_tiny_grid_agree_with_linear_programming():
    random = np.random.default_rng(0)
    points = np.array(list(itertools.product(range(3), range(3), range(2))), float)
    ours, theirs = (np.array([random.permutation(len(points))[:3] for _ in range(700)]) for _ in range(2))
    usable = ~has_no_area(points, ours) & ~has_no_area(points, theirs) & (np.sort(ours) != np.sort(theirs)).any(axis=1)
    ours, theirs = ours[usable], theirs[usable]
    expected = [meet_by_linear_programming(points, *pair) for pair in zip(ours, theirs, strict=True)]
    assert 100 < sum(expected) < len(expected) - 100
    assert faces_meet(points, ours, theirs).tolist() == expected


@pytest.mark.parametrize("seed", range(4))
def test_the_shortcuts_miss_no_pair_of_a_crumpled_sphere(seed):
    points = (POINTS + np.random.default_rng(seed).normal(0, 0.3, POINTS.shape)).astype(np.float32)
    pairs = np.column_stack(np.triu_indices(len(FACES), 1))
    expected = pairs[faces_meet(points, FACES[pairs[:, 0]], FACES[pairs[:, 1]])]
    assert len(expected) > 0
    assert np.array_equal(crossing_pairs(points, FACES), expected)
