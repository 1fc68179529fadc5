"""The parts of a volume that need no mesher: shapes, walls, gaps, names, splitting, smoothing and the certificate."""

import re

import dendromesh
import numpy as np
import pytest
import solids
from dendromesh.core.geometry.distances import triangle_to_triangle
from dendromesh.core.mesh.certificate import certify
from dendromesh.core.mesh.quality import measure_quality
from dendromesh.core.mesh.triangles import corners
from dendromesh.core.progress import run
from dendromesh.core.volume.certificate import contents, volume_faults_steps
from dendromesh.core.volume.domain import EMPTY, domain_of
from dendromesh.core.volume.gaps import closest_approach_steps
from dendromesh.core.volume.names import group_names
from dendromesh.core.volume.smoothing import smooth_steps
from dendromesh.core.volume.splitting import split_steps
from dendromesh.core.volume.tetrahedra import SIDES, adjacency, dihedral_range, least_sines, volumes
from dendromesh.core.volume.walls import walls_steps

CORNER = np.r_[np.zeros((1, 3)), np.eye(3)]


def fan(mesh, apex):
    """A convex solid's domain, with a tetrahedron from each face to one inner node."""
    domain = domain_of([mesh])
    return domain, np.r_[domain.vertices, [apex]], np.insert(domain.faces, 0, len(domain.vertices), axis=1)


def faults(domain, nodes, tetrahedra):
    touching = adjacency(tetrahedra, domain.faces, len(nodes))
    verdict = run(volume_faults_steps(domain, nodes, tetrahedra, contents(domain, touching), touching))
    assert verdict["certified"] == (not verdict["fault_places"])
    return {kind: count for kind, count in verdict["faults"].items() if count}


def test_the_corner_of_a_cube_has_its_known_angles():
    one = np.array([[0, 1, 2, 3]])
    assert volumes(CORNER, one) == pytest.approx(1 / 6)
    assert np.ravel(dihedral_range(CORNER, one)) == pytest.approx([54.7356, 90], abs=1e-3)
    assert least_sines(corners(CORNER, one))[0] == pytest.approx((2 / 3) ** 0.5)
    assert least_sines(corners(CORNER, one[:, [1, 0, 2, 3]]))[0] < 0


@pytest.mark.parametrize("first", [0, 2**29])
def test_sides_find_their_mates_whatever_the_nodes_numbers(first):
    pair = (np.array([[0, 1, 2, 3], [4, 2, 1, 3]]) + first).astype(np.int32)
    touching = adjacency(pair, pair[:1, SIDES[0]], first + 5)
    assert touching.mate.tolist() == [4, -1, -1, -1, 0, -1, -1, -1]
    assert (touching.behind.tolist(), touching.ahead.tolist(), len(touching.doubled)) == ([0], [4], 0)


def test_the_certificate_finds_each_kind_of_damage():
    domain, nodes, tetrahedra = fan(solids.cube(), (0.5, 0.5, 0.5))
    assert faults(domain, nodes, tetrahedra) == {}
    assert faults(*fan(solids.cube(), (0.5, 0.5, 1.2))) == {"inverted_tetrahedra": 2}
    assert faults(*fan(solids.cube(), (0.5, 0.5, 1))) == {"inverted_tetrahedra": 2}
    assert faults(domain, nodes, tetrahedra[1:]) == {"open_sides": 3, "unmet_faces": 1, "wrong_volumes": 1}
    assert faults(domain, nodes, np.r_[tetrahedra, tetrahedra[:1]])["overlapping_tetrahedra"] == 4
    nodes[0, 0] -= 1e-12
    assert faults(domain, nodes, tetrahedra) == {"moved_vertices": 1}


def test_a_domain_knows_what_fills_each_region():
    host = solids.hollow(solids.cube(10), solids.cube(4, (1, 1, 1)))
    organelle = solids.hollow(solids.cube(3, (6, 6, 6)), solids.cube(1, (7, 7, 7)))
    domain = domain_of([host, solids.cube(2, (2, 2, 2)), organelle])
    assert domain.parent.tolist() == [-1, 0, 1, 0, 3]
    assert domain.content.tolist() == [0, EMPTY, 1, 2, 0]
    assert domain.room == pytest.approx([1000 - 64 - 27, 64 - 8, 8, 26, 1])


@pytest.mark.parametrize("seed", range(4))
def test_walls_close_the_box_and_are_finest_near_the_membrane(seed):
    random = np.random.default_rng(seed)
    cell, low, high = solids.ball(), -np.array([1.2, *random.uniform(10, 40, 2)]), random.uniform(10, 40, 3)
    nodes, faces = run(walls_steps(cell.vertices.astype(float), cell.faces, low, high, np.inf))
    certificate = certify(nodes, faces)
    assert certificate.certified
    assert certificate.volume == pytest.approx((high - low).prod())
    assert measure_quality(nodes, faces)["angles"]["min"] > 20
    longest = np.linalg.norm(nodes[faces] - nodes[faces[:, [1, 2, 0]]], axis=2).max(axis=1)
    away = np.linalg.norm(nodes[faces].mean(axis=1), axis=1) - 1
    assert longest[away.argmin()] < 0.8 < 5 < longest.max()
    assert (longest < 3 * (0.3 + 0.3 * away)).all()


def test_distances_between_triangles_agree_with_dense_samples():
    random = np.random.default_rng(0)
    ours, theirs = random.random((2, 20, 3, 3))
    theirs[..., 0] += 1
    weights = np.array([(i, j, 30 - i - j) for i in range(31) for j in range(31 - i)]) / 30
    sampled = [
        np.linalg.norm((weights @ a)[:, None] - weights @ b, axis=2).min() for a, b in zip(ours, theirs, strict=True)
    ]
    excess = sampled - triangle_to_triangle(ours, theirs)
    assert -1e-12 < excess.min() <= excess.max() < 0.005


def test_the_closest_approach_is_between_different_bodies():
    def closest(x, within):
        cubes = [solids.cube(corner=(0, 5, 0)), solids.cube(), solids.cube(0.5, (x, 0.125, 0.25))]
        found = run(closest_approach_steps(domain_of(cubes), within))
        return found and found[:2]

    assert closest(1.25, 0.3) == (0.25, (1, 2))
    assert closest(1.25, 0.2) is None
    assert closest(1, 0) == closest(0.75, 0) == (0, (1, 2))


def test_names_are_valid_and_distinct_whatever_they_were():
    names = [
        "d 1",
        "d_1",
        "D_1",
        "box",
        "Extracellular",
        "a",
        "a_membrane",
        '"<é>\n',
        "",
        "7",
        "神経",
        "x" * 500,
        "x" * 501,
    ]
    valid = group_names(names)
    assert valid[:6] == ["d_1_3", "d_1", "D_1_2", "box_2", "Extracellular_2", "a"]
    every = [*valid, *(f"{name}_membrane" for name in valid), "box", "extracellular"]
    assert all(re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,79}", name) for name in every)
    assert len({name.lower() for name in every}) == len(every)


def test_splitting_reaches_the_limit_even_where_every_edge_is_on_the_surface():
    domain = domain_of([dendromesh.Mesh(CORNER, SIDES)])
    nodes, tetrahedra = run(split_steps(CORNER, np.array([[0, 1, 2, 3]], np.int32), domain.faces, 0.002))
    assert faults(domain, nodes, tetrahedra) == {}
    assert 0.001 < solids.sizes(nodes, tetrahedra).max() <= 0.002


def test_smoothing_opens_a_sliver_and_leaves_the_surface():
    domain, nodes, tetrahedra = fan(solids.cube(), (0.5, 0.5, 0.98))
    assert dihedral_range(nodes, tetrahedra)[0].min() < 3
    run(smooth_steps(nodes, tetrahedra, 8, np.inf))
    assert faults(domain, nodes, tetrahedra) == {}
    assert dihedral_range(nodes, tetrahedra)[0].min() > 15
