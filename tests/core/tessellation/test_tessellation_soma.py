from dataclasses import replace

import dendromesh
import numpy as np
import pytest
import trimesh
from dendromesh.core.arrays import dot, unit
from dendromesh.core.mesh.icosphere import icosphere
from dendromesh.core.morphology.clean import clean
from dendromesh.core.morphology.skeleton import Soma
from dendromesh.core.progress import run
from dendromesh.core.scaffold.star_soma import StarSoma, rays
from dendromesh.core.tessellation.build import build
from dendromesh.core.tessellation.elasticity import displacements, fill, stiffness
from dendromesh.core.tessellation.options import TessOptions
from dendromesh.core.tessellation.soma import deformed

AXES = np.vstack([np.eye(3), -np.eye(3)])
BALL = 4 / 3 * np.pi * 5**3


def uneven_ball():
    nodes, tetrahedra = fill(*icosphere(1))
    return nodes + np.random.default_rng(0).uniform(-0.04, 0.04, nodes.shape), tetrahedra


def cell(directions, radius, start=7.0, end=30.0):
    points = np.vstack([np.zeros(3), *(reach * unit(directions) for reach in (start, end / 2, end))])
    count = len(directions)
    parents = [-1, *[0] * count, *range(1, 2 * count + 1)]
    return dendromesh.Morphology(points, [5, *[radius] * (3 * count)], parents, [1, *[3] * (3 * count)])


@pytest.mark.parametrize("poisson", [0.0, 0.3, 0.49])
def test_patch_test(poisson):
    """A uniform strain needs forces on the boundary alone, has the energy of Hooke's law, and follows from its move."""
    nodes, tetrahedra = uneven_ball()
    gradient = np.random.default_rng(1).normal(size=(3, 3))
    field = nodes @ gradient.T + [1, 2, 3]
    matrix = stiffness(nodes, tetrahedra, poisson)
    forces = (matrix @ field.ravel()).reshape(-1, 3)
    assert np.allclose(forces[42:], 0, atol=1e-10)
    volume = trimesh.Trimesh(nodes[:42], icosphere(1)[1]).volume
    strain = (gradient + gradient.T) / 2
    stress = (strain + poisson / (1 - 2 * poisson) * np.trace(strain) * np.eye(3)) / (1 + poisson)
    assert (field * forces).sum() == pytest.approx((stress * strain).sum() * volume)
    assert np.allclose(displacements(matrix, np.arange(42), field[:42]), field)


def test_only_rigid_motions_are_free():
    assert (np.linalg.eigvalsh(stiffness(*uneven_ball(), 0.3)) < 1e-9).sum() == 6


@pytest.mark.parametrize(("count", "radius"), [(1, 1.5), (6, 1.0), (3, 0.2)])
def test_a_pulled_soma_keeps_its_volume(count, radius):
    mesh = dendromesh.mesh(cell(AXES[:count], radius, end=16), "tess", level=8)
    assert mesh.certified
    assert mesh.report["volume"] == pytest.approx(BALL + count * np.pi * radius**2 * (11 + 2 / 3 * radius), rel=0.025)


def reach(mesh, degrees):
    lengths = np.linalg.norm(mesh.vertices, axis=1)
    return lengths[np.abs(np.degrees(np.arccos(mesh.vertices[:, 0] / lengths)) - degrees) < 3].mean() / 5


def test_the_soma_is_drawn_out_towards_a_neurite_and_has_no_dent_beside_it():
    mesh = dendromesh.mesh(cell(AXES[:1], 0.8), "tess", level=8)
    profile = np.array([reach(mesh, degrees) for degrees in range(15, 70, 6)])
    assert profile[0] > 1.1
    assert (np.diff(profile) < 0).all()


def test_the_soma_swells_as_poissons_ratio_falls():
    """The paper's Figure 3."""
    meshes = [dendromesh.mesh(cell(AXES, 1.0), "tess", poisson=ratio) for ratio in (0, 0.15, 0.3, 0.4, 0.49)]
    assert all(mesh.certified for mesh in meshes)
    assert (np.diff([mesh.report["volume"] for mesh in meshes]) < -0.05 * BALL).all()


def pulled_mesh(poisson, axes=(5, 5, 5), pull=0.3, width=0.15):
    soma = StarSoma(0, np.zeros(3), np.diag(np.array(axes, float)), np.ones(len(rays()[0])))
    return deformed(soma, AXES[:1], np.array([pull]), np.array([width]), poisson)


def test_a_quad_ends_at_its_neurites_start_with_its_diameter():
    rest, moved, _ = pulled_mesh(0.3)
    quad = moved[moved[:, 0] > 1.28]
    assert len(quad) >= 4
    assert np.hypot(quad[:, 1], quad[:, 2]).max() == pytest.approx(0.15)
    assert quad.mean(axis=0) == pytest.approx([1.3, 0, 0], abs=0.015)
    # The rest of the surface slides towards the neurite, besides rising.
    assert (moved - rest)[np.abs(rest[:, 0]) < 0.1, 0].min() > 0.01


def test_an_incompressible_mesh_keeps_its_volume_under_a_small_pull():
    def gain(poisson):
        rest, moved, triangles = pulled_mesh(poisson, pull=0.01, width=0.35)
        return trimesh.Trimesh(moved, triangles).volume - trimesh.Trimesh(rest, triangles).volume

    assert abs(gain(0.499)) < 0.05 * gain(0)


def test_the_solve_is_on_the_somas_own_shape():
    ball, spindle = (pulled_mesh(0.3, axes)[1] for axes in ((5, 5, 5), (15, 5, 5)))
    assert np.abs(ball - spindle).max() > 0.02
    assert np.allclose(ball, pulled_mesh(0.3, (2, 2, 2))[1])


def test_without_a_pull_the_soma_stays_a_ball():
    mesh = dendromesh.mesh(cell(AXES[:1], 0.8), "tess", level=8, pull=0)
    assert [reach(mesh, degrees) for degrees in (30, 90, 150)] == pytest.approx([1, 1, 1], abs=0.01)


@pytest.mark.parametrize("seed", range(8))
def test_stems_in_any_crowd_leave_cleanly(seed):
    random = np.random.default_rng(seed)
    directions = unit(random.normal(size=3) + random.normal(size=(random.choice([3, 8, 20]), 3)))
    directions = directions[~np.tril(directions @ directions.T > np.cos(0.25), -1).any(axis=1)]
    mesh = dendromesh.mesh(cell(directions, random.uniform(0.1, 1.2)), "tess", level=2 + seed % 4)
    assert (mesh.certified, mesh.report["genus"]) == (True, 0)
    assert "folds_smoothed" not in [repair["kind"] for repair in mesh.report["repairs"]]


def test_the_soma_has_no_crease():
    mesh = dendromesh.mesh(cell(AXES, 0.7), "tess")
    surface = trimesh.Trimesh(mesh.vertices, mesh.faces, process=False)
    near = np.linalg.norm(mesh.vertices[surface.face_adjacency_edges[:, 0]], axis=1) < 12
    # A ring of 16 turns by 22.5 degrees at each edge; a crease would be twice that or more.
    assert np.degrees(surface.face_adjacency_angles[near]).max() < 45


def test_a_soma_alone_is_its_ball():
    mesh = dendromesh.mesh(dendromesh.Morphology([[3, 2, 1]], 5.0, [-1], [1]), "tess")
    assert mesh.certified
    assert np.allclose(np.linalg.norm(mesh.vertices - [3, 2, 1], axis=1), 5, rtol=0.005)


def test_a_soma_with_fifty_neurites_keeps_them_all():
    directions = unit(np.random.default_rng(0).normal(size=(50, 3)))
    mesh = dendromesh.mesh(cell(directions, 0.2), "tess", level=2)
    assert (mesh.report["watertight"], mesh.report["pieces"], mesh.report["genus"]) == (True, 1, 0)
    assert np.linalg.norm(mesh.vertices - 30 * directions[:, None], axis=2).min(axis=1).max() < 0.21


def test_a_second_soma_in_mid_tree_has_its_own_size():
    skeleton = clean(cell(AXES[:1], 0.5, end=60), TessOptions())
    second = Soma(np.array([[30.0, 0, 0]]), np.array([4.0]))
    mesh = run(build(replace(skeleton, other_somata=(second,)), TessOptions())).mesh
    around = mesh.vertices[np.abs(mesh.vertices[:, 0] - 30) < 0.5] - [30, 0, 0]
    assert np.sqrt(dot(around, around)) == pytest.approx(4, rel=0.05)
    assert dendromesh.check(mesh)["certified"]
