"""Every builder meshes what was traced in and beside the soma, and nothing else."""

import dendromesh
import numpy as np
import pytest
from cells import Sketch, winding
from dendromesh.api.parts import parts_steps
from dendromesh.core.progress import run


@pytest.fixture(params=["sculpt", "skin", "tess"])
def method(request):
    if request.param == "skin":
        request.getfixturevalue("bpy")
    return request.param


def ball(radius):
    return 4 / 3 * np.pi * radius**3


def capsule(length, radius):
    return np.pi * radius**2 * length + ball(radius)


def two_balls(a, b, apart):
    lens = np.pi * (a + b - apart) ** 2 * (apart**2 + 2 * apart * (a + b) - 3 * (a - b) ** 2) / (12 * apart)
    return ball(a) + ball(b) - lens


def swollen(kind):
    """A ball of radius 4 that stands 3 out of a soma of 7, at x = 6. Also the volume of the rest."""
    sketch = Sketch()
    body, rest = sketch.soma(7), np.pi * 0.3**2 * 10
    if kind == "on a stem":
        sketch.line([(6, 0, 0), (7.5, 0, 0), (20, 0, 0)], [4, 0.3, 0.3], body)
    elif kind == "at a tip":
        sketch.line([(6, 0, 0)], 4, body)
        sketch.line([(-17, 0, 0)], 0.3, body)
    elif kind == "on a buried branch":
        sketch.line([(5.8, 0, 0), (6, 0, 0), (4, 0, 0)], [0.3, 4, 0.3], body)
        sketch.line([(-17, 0, 0)], 0.3, body)
    else:
        sketch.line([(6, 0, 0), (7.5, 0, 0), (20, 0, 0)], [4, 0.3, 0.3], body)
        sketch.line([(0, 60, 0)], 0.3, sketch.soma(8, (0, 42, 0)))
        rest = 2 * rest + ball(8)
    return sketch.done(), rest


@pytest.mark.parametrize("kind", ["on a stem", "at a tip", "on a buried branch", "in a second soma"])
def test_a_swelling_that_stands_out_of_a_soma_is_meshed_and_counted(kind, method):
    cell, rest = swollen(kind)
    mesh, volume = dendromesh.mesh(cell, method), two_balls(7, 4, 6) + rest
    assert mesh.report["watertight"]
    assert (mesh.report["pieces"], mesh.report["genus"]) == ((cell.parents < 0).sum(), 0)
    assert mesh.report["fidelity"]["total"]["traced_volume"] == pytest.approx(volume, rel=0.005)
    assert mesh.report["volume"] == pytest.approx(volume, rel=0.025)
    assert winding(mesh, np.array([(8, 1.8, 0), (8, 0, -1.8), (9, 4.5, 0)])).round().tolist() == [1, 1, 0]


@pytest.mark.parametrize("outer", [[], [(0, 0.9, 0), (0, -0.9, 0)]])
def test_a_soma_that_is_thinner_than_its_stems_neither_pinches_nor_swells_them(outer):
    sketch = Sketch()
    body = sketch.soma(0.9 if outer else 0.3)
    for point in outer:
        sketch.line([point], 0.9, body, 1)
    sketch.line([(4, 0, 0)], 1, body)
    sketch.line([(-4, 0, 0)], 1, body)
    report = dendromesh.mesh(sketch.done()).report
    assert report["fidelity"]["total"]["traced_volume"] == pytest.approx(capsule(8, 1), rel=0.005)
    assert report["volume"] == pytest.approx(capsule(8, 1), rel=0.02)


def test_thin_cable_that_runs_just_under_the_membrane_is_a_ridge():
    sketch, turn = Sketch(), np.radians(np.arange(0, 91, 5))
    arc = 5.9 * np.column_stack([np.cos(turn), np.sin(turn), np.zeros(len(turn))])
    sketch.line([*arc, (0, 20, 0)], 0.8, sketch.soma(6))
    mesh = dendromesh.mesh(sketch.done())
    assert (mesh.certified, mesh.report["genus"]) == (True, 0)
    assert winding(mesh, np.array([1.1 * arc[6], 1.17 * arc[6]])).round().tolist() == [1, 0]


def test_a_pulled_soma_keeps_its_swelling():
    mesh = dendromesh.mesh(swollen("at a tip")[0], soma_shape="pulled")
    assert (mesh.report["pieces"], mesh.report["genus"]) == (1, 0)
    assert winding(mesh, np.array([(8, 1.8, 0)])).round().tolist() == [1]


def two_neurites(soma_type=1):
    """An axon with one sample, 24 from the soma's centre, and a dendrite that ends 40 from it."""
    sketch = Sketch()
    body = sketch.line([(0, 0, 0)], 5, kind=soma_type)
    sketch.line([(0, 11, 0), (0, 40, 0)], 0.8, body)
    sketch.line([(24, 0, 0)] if soma_type == 1 else [(7, 0, 0), (24, 0, 0)], 0.5, body, 2)
    return sketch.done()


@pytest.mark.parametrize(
    ("options", "volume"),
    [
        ({"types": "axon"}, capsule(19, 0.5)),
        ({"types": "dendrite"}, capsule(35, 0.8)),
        ({"types": "dendrite", "soma_radius": 9}, capsule(31, 0.8)),
        ({"types": "dendrite", "soma_radius": 9, "scale": 2}, capsule(71, 1.6)),
        ({"subtree": 2, "soma_radius": 9}, capsule(29, 0.8)),
    ],
)
def test_a_part_reaches_the_soma_and_gets_none_of_its_own(options, volume, method):
    report = dendromesh.mesh(two_neurites(), method, **options).report
    assert report["volume"] == pytest.approx(volume, rel=0.04)
    assert report["soma"] is None
    assert "soma_left_out" in [repair["kind"] for repair in report["repairs"]]


def test_a_soma_with_no_type_is_left_out_too():
    report = dendromesh.mesh(two_neurites(soma_type=0), types="dendrite").report
    assert report["volume"] == pytest.approx(capsule(35, 0.8), rel=0.04)


def test_only_the_somas_part_of_a_split_has_the_given_ball(method):
    parts = run(parts_steps(two_neurites(), method, soma_radius=9))
    volumes = {name: mesh.report["volume"] for name, mesh in parts.items()}
    assert volumes == pytest.approx({"soma": ball(9), "axon": capsule(15, 0.5), "basal": capsule(31, 0.8)}, rel=0.04)


def test_a_part_with_several_stems_is_saved_and_read_back(tmp_path):
    part = dendromesh.select(two_neurites(), "axon,dendrite")
    part.save(tmp_path / "part.swc")
    saved = dendromesh.load(tmp_path / "part.swc")
    assert sorted(saved.points.tolist()) == sorted(part.points.tolist())
    assert dendromesh.info(saved)["total"]["cable_length"] == pytest.approx(35 + 19)


def test_a_part_can_be_chosen_where_it_is_too_far_out_to_mesh():
    cell = two_neurites()
    far = dendromesh.Morphology(cell.points + 1e8, cell.radii, cell.parents, cell.types)
    assert np.ptp(dendromesh.select(far, "axon").points[:, 0]) == pytest.approx(19)
