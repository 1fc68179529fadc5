"""`dendromesh.volume` on each kind of input, with both meshers."""

import runpy
from pathlib import Path

import dendromesh
import numpy as np
import pytest
import solids
from dendromesh import DendromeshError
from solids import measures

EXAMPLES = Path(dendromesh.__file__).parent / "examples"


@pytest.fixture(params=["gmsh", "tetgen"])
def mesher(request):
    solids.needs(request.param)
    return request.param


@pytest.fixture(autouse=True)
def _with_a_mesher():
    solids.needs("tetgen")


def circuit(folder, *rows):
    solids.ball_and_stick(length=20).save(folder / "cell.swc")
    (folder / "cells.csv").write_text("\n".join(["file,x,y,z,rz", *(f"cell.swc,{row}" for row in rows)]))
    return dendromesh.load_circuit(folder / "cells.csv")


def test_a_cell_is_labelled_by_type_within_its_unchanged_surface(mesher):
    tracing = solids.ball_and_stick()
    surface, volume = dendromesh.mesh(tracing), dendromesh.volume(tracing, mesher=mesher)
    found = measures(volume)
    assert list(found) == ["soma", "axon", "basal", "soma_membrane", "axon_membrane", "basal_membrane"]
    assert [group.tag for group in volume.groups.values()] == [2, 3, 4, 102, 103, 104]
    assert [found["soma"], found["basal"]] == pytest.approx([4 / 3 * np.pi * 125, np.pi * (40 + 2 / 3)], rel=0.06)
    assert found["basal_membrane"] == pytest.approx(2 * np.pi * 41, rel=0.05)
    assert np.array_equal(volume.nodes[: len(surface.vertices)], surface.vertices)
    assert sorted(volume.triangles.tolist()) == sorted(surface.faces.tolist())
    assert (volume.report["mesher"], volume.report["dihedral"]["inside"]["slivers"]) == (mesher, 0)

    centres = volume.nodes[volume.tetrahedra].mean(axis=1)
    in_soma, far = np.linalg.norm(centres, axis=1) < 4.9, (centres[:, 0] > 8) & (centres[:, 0] < 45)
    assert {*zip(volume.tags[in_soma], volume.sample[in_soma], volume.distance[in_soma], strict=True)} == {(2, 10, 0)}
    assert (set(volume.tags[far]), set(volume.sample[far])) == ({4}, {30})
    assert np.abs(volume.distance[far] - centres[far, 0]).max() < 0.7


def test_a_soma_no_wider_than_its_stems_still_has_a_group():
    points = np.outer([0, 3, 12, -3, -12], [1, 0, 0])
    cell = dendromesh.Morphology(points, [1, 1.2, 1, 1.2, 1], [-1, 0, 1, 0, 3], [1, 7, 7, 7, 7])
    volume = dendromesh.volume(cell)
    inside = np.linalg.norm(volume.nodes[volume.tetrahedra].mean(axis=1), axis=1) < 0.9
    assert set(volume.tags[inside]) == {2}
    assert measures(volume)["type7"] > 5 * measures(volume)["soma"]


def test_nested_bodies_and_cavities_get_their_exact_volumes(mesher):
    host = solids.hollow(solids.cube(10), solids.cube(4, (1, 1, 1)))
    forest = dendromesh.Forest(
        {"host 1": host, "vesicle": solids.cube(2, (6, 6, 6)), "mark": host}, {"overlays": ["mark"]}
    )
    cells = {"host_1": 1000 - 64 - 8, "vesicle": 8, "host_1_membrane": 600 + 96, "vesicle_membrane": 24}
    assert measures(dendromesh.volume(forest, mesher=mesher)) == pytest.approx(cells)
    tissue = dendromesh.volume(forest, mesher=mesher, box=3)
    assert measures(tissue) == pytest.approx(cells | {"extracellular": 16**3 - 1000 + 64, "box": 6 * 16**2})
    assert [group["of"] for group in tissue.report["groups"][:3]] == [None, "host 1", "vesicle"]
    assert (tissue.sample, len(tissue.report["left_out"])) == (None, 1)


def test_the_space_around_a_cell_is_graded_and_shares_its_vertices(mesher):
    volume = dendromesh.volume(solids.ball(level=3), box=15, mesher=mesher)
    assert measures(volume)["extracellular"] == pytest.approx(32**3 - 4.19, abs=0.1)
    outside = volume.elements(volume.groups["extracellular"])
    assert np.isin(volume.elements(volume.groups["cell_membrane"]), outside).all()
    away, size = np.linalg.norm(volume.nodes[outside].mean(axis=1), axis=1), solids.sizes(volume.nodes, outside)
    assert np.median(size[away > 15]) > 1000 * np.median(size[away < 1.2])
    assert volume.report["dihedral"]["extracellular"]["min"] > 8


@pytest.mark.parametrize("scale", [1e-6, 1e4])
def test_no_tetrahedron_passes_max_volume_in_any_unit(mesher, scale):
    volume = dendromesh.volume(solids.ball(scale), box=scale / 2, max_volume=0.01 * scale**3, mesher=mesher)
    assert sum(measures(volume)[name] for name in ("cell", "extracellular")) / scale**3 == pytest.approx(27)
    assert solids.sizes(volume.nodes, volume.tetrahedra).max() / scale**3 <= 0.01
    assert 0.4 < len(volume.tetrahedra) / volume.report["predicted_tetrahedra"] < 1.5


def test_too_many_tetrahedra_are_refused_before_any_meshing():
    stages = []
    with pytest.raises(DendromeshError, match="pass the limit of 20,000,000; raise --max-volume"):
        dendromesh.volume(solids.ball_and_stick(), max_volume=1e-6, progress=lambda step: stages.append(step.stage))
    assert stages == ["reading", "repairing"]
    with pytest.raises(DendromeshError, match="pass a volume's limit of 4,000,000"):
        dendromesh.volume(solids.ball_and_stick(length=5000), segments=64)
    with pytest.raises(DendromeshError, match="pass the limit"):
        dendromesh.volume(solids.cube(), box=1e3, max_volume=1)


def test_a_faulty_surface_is_refused_with_its_fault_whatever_its_report_says():
    cube = solids.cube()
    with pytest.raises(DendromeshError, match=r"at \(.*not certified.*boundary edges: 3"):
        dendromesh.volume(dendromesh.Mesh(cube.vertices, cube.faces[1:], report={"certified": True}))
    with pytest.raises(DendromeshError, match=r"at \(.*a and b touch"):
        dendromesh.volume(dendromesh.Forest({"a": cube, "b": solids.cube(corner=(0.5, 0.5, 0.5))}, {"certified": True}))


def test_a_vertex_that_no_face_uses_is_left_out_and_reported():
    cube = solids.cube(2)
    volume = dendromesh.volume(dendromesh.Mesh(np.r_[[[9, 9, 9]], cube.vertices], cube.faces + 1))
    assert measures(volume) == pytest.approx({"cell": 8, "cell_membrane": 24})
    assert [(repair["kind"], repair["count"]) for repair in volume.report["repairs"]] == [("unused_vertices", 1)]


@pytest.mark.parametrize(
    ("cells", "options", "words"),
    [
        (solids.cube(), {"segments": 6}, "segments does not apply"),
        (solids.ball_and_stick(), {"gap": 1}, "gap is for"),
        (solids.ball_and_stick(), {"only": "d"}, "only is not an option"),
        (solids.cube(), {"box": 0}, "box must lie between"),
        (solids.cube(), {"box": 1e-9}, "too close"),
        ([1, 2], {}, "not list"),
    ],
)
def test_what_does_not_apply_is_refused(cells, options, words):
    with pytest.raises(DendromeshError, match=words):
        dendromesh.volume(cells, **options)


def test_a_circuit_has_a_group_for_each_cell_where_it_was_placed(tmp_path):
    volume = dendromesh.volume(circuit(tmp_path, "0,0,0,0", "0,60,0,90"), segments=6, box=5, scale=2)
    found = measures(volume)
    assert list(found)[:4] == ["extracellular", "cell_0_cell", "cell_1_cell", "box"]
    assert found["cell_1_cell"] == pytest.approx(found["cell_0_cell"], rel=0.02)
    turned = volume.nodes[volume.elements(volume.groups["cell_1_cell"])].reshape(-1, 3)
    assert [*turned.min(axis=0), *turned.max(axis=0)] == pytest.approx([-10, 32, -10, 10, 112, 10], abs=1)
    assert set(volume.sample[volume.tags == 1]) == {-1}


def test_cells_that_cross_are_parted_to_the_gap(tmp_path):
    volume = dendromesh.volume(circuit(tmp_path, "0,0,0,0", "16,-16,0.5,90"), segments=8, gap=0.4)
    one, other = (volume.nodes[np.unique(volume.elements(volume.groups[f"cell_{n}_cell_membrane"]))] for n in (0, 1))
    assert volume.certified
    assert 0.4 <= np.linalg.norm(one[:, None] - other, axis=2).min() < 1.5
    assert "cells_parted" in {repair["kind"] for repair in volume.report["repairs"]}


def test_cells_that_cannot_be_parted_are_both_named(tmp_path):
    with pytest.raises(DendromeshError, match=r"cells\.csv: (?=.*0 cell)(?=.*1 cell).*at \("):
        dendromesh.volume(circuit(tmp_path, "0,0,0,0", "0,7,0,0"), segments=6)


def test_spines_have_groups_of_their_own():
    stick = dendromesh.Morphology([[0, 0, 0], [6, 0, 0]], 0.5, [-1, 0], [3, 3])
    options = {"spines": "0.5", "spine_mix": (0, 1, 0)}
    bare, spiny = dendromesh.mesh(stick), dendromesh.mesh(stick, **options)
    found = measures(dendromesh.volume(stick, **options))
    assert found["spine_neck"] + found["spine_head"] == pytest.approx(
        spiny.report["volume"] - bare.report["volume"], 0.1
    )
    assert found["spine_head"] > 3 * found["spine_neck"] > 0
    assert {"spine_neck_membrane", "spine_head_membrane"} < set(found)


def test_the_passive_ball_and_stick_has_its_analytic_input_resistance():
    """Rall's sealed cable, made leaky enough that its length matters, beside an isopotential sphere."""
    solids.needs("skfem")
    solve = runpy.run_path(str(EXAMPLES / "passive_cell.py"))["solve"]
    soma, radius, length, cytoplasm, membrane = 4, 1, 150, 1.5e6, 3e10
    solve.__globals__["MEMBRANE"] = membrane
    points = np.outer([0, soma, soma + length], [1, 0, 0])
    resistance, voltage = solve(
        dendromesh.volume(dendromesh.Morphology(points, [soma, radius, radius], [-1, 0, 1], [1, 3, 3]))
    )
    space_constant = np.sqrt(membrane * radius / (2 * cytoplasm))
    stick = np.tanh(length / space_constant) * np.pi * radius**2 / (cytoplasm * space_constant)
    assert resistance == pytest.approx(1 / (stick + 4 * np.pi * soma**2 / membrane), rel=0.02)
    assert voltage.min() / resistance == pytest.approx(1 / np.cosh(length / space_constant), rel=0.03)


def test_the_example_writes_a_file(tmp_path, capsys):
    meshio = pytest.importorskip("meshio")
    solids.ball_and_stick(length=5).save(tmp_path / "cell.swc")
    runpy.run_path(str(EXAMPLES / "tetrahedralise.py"))["main"](str(tmp_path / "cell.swc"), str(tmp_path / "cell.msh"))
    tags = meshio.read(tmp_path / "cell.msh", "gmsh").cell_data_dict["gmsh:physical"]["tetra"]
    assert set(tags) == {2, 3, 4}
    assert f"{len(tags):,} tetrahedra" in capsys.readouterr().out
