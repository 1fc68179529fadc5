"""Pieces of a cell, with flat cuts."""

from dataclasses import replace

import dendromesh
import numpy as np
import pytest
import solids
from cells import repairs, unruly_tree
from dendromesh import DendromeshError
from dendromesh.core.formats.meshes.files import read_mesh
from dendromesh.core.morphology.selection import piece_options
from dendromesh.core.morphology.tree import roots_of

# A soma of radius 3, a stem that forks at 4 into a thick and a thin branch, an axon, and a loose tree.
POINTS = [(0, 0, 0), (3, 0, 0), (10, 0, 0), (20, 0, 0), (28, 6, 0), (36, 12, 0), (28, -6, 0), (-20, 0, 0)]
CELL = dendromesh.Morphology(
    [*POINTS, (0, 30, 0), (5, 30, 0)],
    [3, 1, 1, 1, 0.8, 0.8, 0.5, 0.6, 1, 1],
    [-1, 0, 1, 2, 3, 4, 3, 0, -1, 8],
    [1, 3, 3, 3, 3, 3, 3, 2, 3, 3],
)


def cuts(mesh):
    """Each cut's centre, unit normal and area, measured on its faces, which must lie in one plane."""
    assert mesh.certified
    found = []
    for number in range(1, mesh.cut.max() + 1):
        a, b, c = mesh.vertices[mesh.faces[(mesh.cut[mesh.faces] == number).all(axis=1)].T].astype(float)
        normals = np.cross(b - a, c - a) / 2
        areas = np.linalg.norm(normals, axis=1)
        assert np.linalg.norm(normals.sum(axis=0)) == pytest.approx(areas.sum(), rel=1e-6)
        found.append([*areas @ (a + b + c) / 3 / areas.sum(), *normals.sum(axis=0) / areas.sum(), areas.sum()])
    return np.array(found)


@pytest.mark.parametrize("options", [{}, {"segments": 6}, {"segments": 20}, {"stretch": 4}, {"method": "tess"}])
def test_a_piece_of_a_rod_is_a_cylinder(options):
    mesh = dendromesh.mesh(solids.rod(16), between=(4, 2), **options)
    assert cuts(mesh) == pytest.approx(
        np.array([[12, 0, 0, 1, 0, 0, np.pi / 4], [4, 0, 0, -1, 0, 0, np.pi / 4]]), abs=1e-4
    )
    assert mesh.report["volume"] == pytest.approx(2 * np.pi, rel=0.04)
    assert [mesh.vertices[:, 0].min(), mesh.vertices[:, 0].max()] == pytest.approx([4, 12], abs=1e-4)
    assert [(cut["sample"], cut["area"]) for cut in mesh.report["cuts"]] == [
        (4, pytest.approx(np.pi / 4, 1e-4)),
        (2, pytest.approx(np.pi / 4, 1e-4)),
    ]
    (change,) = mesh.report["fidelity"]["changes"]
    assert (change["kind"], change["volume"]) == ("cuts", pytest.approx(-np.pi / 6, rel=0.25))


def test_a_piece_crosses_a_fork_without_its_side_branch():
    mesh = dendromesh.mesh(CELL, between="5,7")
    expected = [[28, 6, 0, 0.8, 0.6, 0, np.pi * 0.64], [28, -6, 0, 0.8, -0.6, 0, np.pi / 4]]
    assert cuts(mesh) == pytest.approx(np.array(expected), abs=0.01)
    assert mesh.vertices[:, 0].min() > 18.5
    assert repairs(mesh.report)["side_branches_left_out"]["count"] == 1
    assert len(cuts(dendromesh.mesh(CELL, between="3,5,7"))) == 3


def test_a_piece_through_the_soma_has_all_of_it():
    mesh = dendromesh.mesh(CELL, between=[3, 8])
    assert cuts(mesh)[:, [0, 6]] == pytest.approx(np.array([[10, np.pi], [-20, np.pi * 0.36]]), abs=1e-3)
    assert mesh.report["volume"] == pytest.approx(np.pi * (36 + 7 + 17 * 0.36), rel=0.03)


def test_a_subtree_has_one_cut_and_keeps_its_tips():
    mesh = dendromesh.mesh(CELL, beyond=3)
    assert cuts(mesh) == pytest.approx(np.array([[10, 0, 0, -1, 0, 0, np.pi]]), abs=1e-3)
    assert mesh.vertices[:, 0].max() == pytest.approx(36.8, abs=0.1)
    assert dendromesh.mesh(CELL, subtree=3).cut is None


def test_a_cut_at_a_fork_moves_out_and_says_how_far():
    mesh = dendromesh.mesh(CELL, beyond=4)
    (cut,) = cuts(mesh)
    assert 1 < 20 - cut[0] < 2.5
    assert repairs(mesh.report)["cuts_moved"]["max_distance"] == pytest.approx(20 - cut[0], abs=1e-3)


def test_a_distance_is_counted_along_the_cable_after_scaling_and_not_through_the_soma():
    found = cuts(dendromesh.mesh(CELL, around=4, within=10, scale=2)) / [2, 2, 2, 1, 1, 1, 4]
    expected = [[15, 0, np.pi], [24, 3, np.pi * 0.81], [24, -3, np.pi * 0.75**2]]
    assert found[:, [0, 1, 6]] == pytest.approx(np.array(expected), abs=0.02)
    assert cuts(dendromesh.mesh(CELL, around=3, within=12))[:, 0] == pytest.approx([21.6, 21.6, -8], abs=2.5)
    assert cuts(dendromesh.mesh(CELL, around=1, within=5))[:, 0] == pytest.approx([8, -8], abs=1e-3)


@pytest.mark.parametrize("seed", [*range(1, 8), 28, 108])
def test_any_piece_of_any_tree_is_one_certified_solid_with_round_discs(seed):
    random, tree = np.random.default_rng(seed), unruly_tree(seed, 5)
    a, b = random.choice(tree.ids[(tree.types != 1) & (roots_of(tree.parents) == 0)], 2, replace=False)
    reach = np.ptp(tree.points, axis=0).max() / 5
    mesh = dendromesh.mesh(tree, **({"around": a, "within": reach} if seed % 3 else {"between": (a, b)}))
    assert (mesh.certified, mesh.report["pieces"]) == (True, 1)
    listed = mesh.report.get("cuts", [])
    assert [cut["area"] for cut in listed] == pytest.approx([np.pi * cut["radius"] ** 2 for cut in listed], rel=1e-3)
    assert len(listed) + repairs(mesh.report).get("ends_left_round", {"count": 0})["count"] == len(mesh.morphology.cuts)


def test_cuts_outlast_select_spines_and_a_ply_file(tmp_path):
    mesh = dendromesh.mesh(dendromesh.select(solids.rod(), between=(1, 5)), spines=4)
    assert mesh.report["spines"]["count"] > 25
    mesh.save(tmp_path / "piece.ply")
    assert cuts(replace(read_mesh(tmp_path / "piece.ply"), report=mesh.report))[:, 6] == pytest.approx(np.pi / 4, 1e-4)


@pytest.mark.parametrize(
    ("ids", "expected"),
    [
        ([3], {"beyond": "3"}),
        ([3, 4, 5, 6, 7], {"beyond": "3"}),
        ([3, 5], {"between": "3,5"}),
        ([3, 4, 5, 7], {"between": "3,5,7"}),
    ],
)
def test_a_selection_names_its_piece(ids, expected):
    assert {name: value for name, value in piece_options(CELL, np.array(ids) - 1).items() if value} == expected


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"between": "3,99"}, "no sample has the id 99"),
        ({"between": "3,10"}, "samples 3 and 10: they lie in different trees"),
        ({"between": "3,3"}, "two or more different"),
        ({"between": "3,x"}, "must be sample ids"),
        ({"beyond": "3,4"}, "one sample id"),
        ({"beyond": 6}, "sample 6: it is a tip"),
        ({"around": 3}, "go together"),
        ({"within": 3}, "go together"),
        ({"between": "3,4", "beyond": 3}, "give one of them"),
    ],
)
def test_a_piece_that_cannot_be_is_refused(options, words):
    with pytest.raises(DendromeshError, match=words):
        dendromesh.mesh(CELL, **options)
