"""Marching and remeshing on their own, on fields and surfaces whose sizes are known."""

import numpy as np
import pytest
import trimesh
from dendromesh.core.mesh.certificate import certify
from dendromesh.core.mesh.clustering import merge_clusters
from dendromesh.core.mesh.icosphere import icosphere
from dendromesh.core.mesh.lattice import Lattice
from dendromesh.core.mesh.marching import isosurface, march
from dendromesh.core.mesh.quality import measure_quality
from dendromesh.core.mesh.remesh import relative_lengths
from dendromesh.core.mesh.remesher import LevelSet, TriangleTarget, polished, remesh_once
from dendromesh.core.mesh.surface import Surface
from dendromesh.core.mesh.uncross import uncrossed
from dendromesh.core.progress import run


def lattice_in_a_ball(reach, spacing):
    return Lattice(np.zeros((1, 3)), np.zeros(1), np.array([reach]), np.array([spacing]))


def torus(points):
    """Of radii 3 and 1. The field is no distance."""
    return 7 * ((np.hypot(points[:, 0], points[:, 1]) - 3) ** 2 + points[:, 2] ** 2 - 1)


def assert_fine_torus(surface, target):
    for _ in range(6):
        remesh_once(surface, target)
    surface = run(polished(surface, target))
    certificate, quality = certify(surface.points, surface.faces), measure_quality(surface.points, surface.faces)
    assert (certificate.certified, certificate.pieces, certificate.genus) == (True, 1, 1)
    assert (certificate.volume, quality["area"]) == pytest.approx((6 * np.pi**2, 12 * np.pi**2), rel=0.02)
    assert np.abs(torus(surface.points)).max() < 0.2
    assert relative_lengths(surface).mean() == pytest.approx(1, abs=0.15)
    assert quality["angles"]["min"] > 30


def test_any_field_is_marched_and_remeshed():
    first = isosurface(torus, lattice_in_a_ball(5.0, 0.4))
    points, faces, _ = merge_clusters(first.vertices, first.faces, first.nearer)
    assert_fine_torus(Surface.of(points, faces, 0.25), LevelSet(torus))


def test_a_surface_of_slivers_is_remeshed_onto_itself():
    slivers = trimesh.creation.torus(3, 1, 40, 160)
    points, faces = np.asarray(slivers.vertices), np.asarray(slivers.faces)
    surface, target = Surface.of(points, faces, 0.25), TriangleTarget(points, faces)
    for _ in range(10):
        remesh_once(surface, target)
    assert_fine_torus(surface, target)


def test_a_field_is_closed_off_where_the_lattice_ends_and_may_have_no_inside():
    lattice = lattice_in_a_ball(4.0, 0.25)
    half = certify(*isosurface(lambda points: points[:, 2], lattice)[:2])
    assert half.certified
    assert half.volume == pytest.approx(2 / 3 * np.pi * 64, rel=0.05)
    assert len(isosurface(lambda points: np.ones(len(points)), lattice).faces) == 0


def test_with_no_clearance_a_linear_field_is_cut_exactly():
    lattice, normal = lattice_in_a_ball(3.0, 1.0), np.array([0.3, -0.5, 0.8])
    vertices = march(lattice.points, lattice.tetrahedra(), lattice.points @ normal - 0.2, clearance=0).vertices
    assert len(vertices) > 50
    assert vertices @ normal == pytest.approx(0.2)


def test_a_vertex_that_is_dragged_through_its_neighbours_is_smoothed_back():
    surface = Surface.of(*icosphere(3), 0.15)
    near = np.argsort(surface.points @ surface.points[0])[::-1]
    surface.points[0], surface.points[near[1]] = 1.1 * surface.points[near[20]], 1.3 * surface.points[near[1]]
    surface.points[near[2]] = 0.9 * surface.points[near[25]]
    assert not certify(surface.points, surface.faces).certified
    surface, faulty = run(uncrossed(surface, np.ones(len(near), bool)))
    assert not faulty.any()
    assert certify(surface.points, surface.faces).certified


@pytest.mark.parametrize("shift", [0, 0.3, 0.7])
def test_marching_an_adaptive_lattice_gives_a_valid_surface_of_the_right_volume(shift):
    centres, radii = np.array([[0.0, 0, 0], [5.1, 0, 0]]), np.array([5.0, 0.3])
    lattice = Lattice(centres, radii, 1.3 * radii, 0.15 * radii, np.zeros(2, int), shift)
    height = (np.linalg.norm(lattice.points[:, None] - centres, axis=2) - radii).min(axis=1)
    assert (lattice.ball[height < 0] >= 0).all()
    vertices, faces, _, home = march(lattice.points, lattice.tetrahedra(height < 0), height)
    merged = merge_clusters(vertices, faces, home)[:2]
    assert len(merged[1]) < len(faces) / 3
    for surface in ((vertices, faces), merged):
        certificate = certify(*surface)
        assert (certificate.certified, certificate.pieces, certificate.genus) == (True, 1, 0)
        assert certificate.volume == pytest.approx(4 / 3 * np.pi * 125, rel=0.03)
        assert surface[0][:, 0].max() == pytest.approx(5.4, abs=0.02)


@pytest.mark.parametrize("seed", range(6))
def test_merging_clusters_keeps_the_topology_of_any_surface(seed):
    lattice = Lattice(np.zeros((1, 3)), np.ones(1), np.array([5.0]), np.ones(1), np.zeros(1, int), 0)
    noise = np.random.default_rng(seed).normal(0.3, 1, len(lattice.points))
    height = np.where(np.linalg.norm(lattice.points, axis=1) < 3.5, noise, 1)
    vertices, faces, _, home = march(lattice.points, lattice.tetrahedra(height < 0), height)
    before, after = certify(vertices, faces), certify(*merge_clusters(vertices, faces, home)[:2])
    assert before.genus > 0
    assert (after.pieces, after.genus) == (before.pieces, before.genus)


@pytest.mark.parametrize("seed", range(8))
def test_a_field_that_is_inside_everywhere_is_closed_on_a_lattice_of_many_spacings(seed):
    random = np.random.default_rng(seed)
    centres, spacing = random.normal(0, 3, (6, 3)), random.lognormal(-1, 1, 6)
    lattice = Lattice(centres, spacing, 3 * spacing, spacing, shift=random.random())
    assert certify(*isosurface(lambda points: -np.ones(len(points)), lattice)[:2]).certified
