"""The objects of MorphIO, trimesh and navis, wherever a path is taken. A stand-in has navis's attributes."""

from types import SimpleNamespace

import dendromesh
import numpy as np
import pytest
import solids
from dendromesh import DendromeshError
from samples import forked_cell
from tracing_files import ASC, save


def tree_neuron(units=None, **columns):
    pandas = pytest.importorskip("pandas")
    nodes = {"node_id": [7, 3, 9, 12, 5], "parent_id": [-1, 7, 3, 9, 9], "x": [0, 5, 10, 15, 15], "y": [0, 0, 0, 4, -4]}
    nodes |= {"z": 0, "radius": [3, 1, 1, 1, np.nan]} | columns
    return SimpleNamespace(nodes=pandas.DataFrame(nodes), units=units, soma=7, name="PN 1")


def test_a_tree_neuron_keeps_its_ids_its_soma_and_its_voxels_size():
    cell = dendromesh.load(tree_neuron(SimpleNamespace(magnitude=8, units="nanometer")))
    assert (cell.ids.tolist(), cell.types.tolist(), cell.unit, cell.source) == (
        [3, 5, 7, 9, 12],
        [0, 0, 1, 0, 0],
        "nm",
        "PN 1",
    )
    assert (cell.points[4].tolist(), cell.radii.tolist()) == ([120, 32, 0], [8, 0, 24, 8, 8])
    assert [repair.kind for repair in cell.repairs] == ["units_converted"]
    assert dendromesh.mesh(tree_neuron(), between=(3, 12)).certified


def test_naviss_marks_of_forks_and_tips_are_no_types():
    neuron = tree_neuron(SimpleNamespace(magnitude=1, units="dimensionless"), label=[1, 3, 5, 6, 6])
    assert (dendromesh.load(neuron).types.tolist(), dendromesh.load(neuron).unit) == ([3, 3, 1, 3, 3], None)


@pytest.mark.parametrize("mutable", [False, True])
def test_a_morphio_cell_measures_as_its_file_does(tmp_path, mutable):
    morphio = pytest.importorskip("morphio")
    for path in (forked_cell(tmp_path), save(tmp_path, ASC, "cell.asc")):
        ours, theirs = dendromesh.info(path), dendromesh.info((morphio.mut if mutable else morphio).Morphology(path))
        assert theirs["unit"] == "um"
        assert theirs["soma"]["volume"] == pytest.approx(ours["soma"]["volume"], rel=1e-3)
        assert {name: each["cable_length"] for name, each in theirs["types"].items()} == pytest.approx(
            {name: each["cable_length"] for name, each in ours["types"].items()}
        )


def test_a_trimesh_is_checked_and_filled_with_its_unit():
    trimesh = pytest.importorskip("trimesh")
    solids.needs("tetgen")
    box, ball = trimesh.creation.box((4, 4, 4)), trimesh.creation.icosphere(1)
    box.units = "microns"
    assert [dendromesh.check(box)[key] for key in ("certified", "volume", "unit")] == [True, pytest.approx(64), "um"]
    volume = dendromesh.volume(box, bodies={"ball": ball})
    assert (solids.measures(volume)["ball"], volume.report["unit"]) == (pytest.approx(ball.volume), "um")
    ball.units = "mm"
    with pytest.raises(DendromeshError, match="it is in mm and the cell in µm; multiply it by 1000"):
        dendromesh.volume(box, bodies=[ball])


def test_a_mesh_neuron_in_voxels_has_its_true_size():
    cube = solids.cube()
    neuron = SimpleNamespace(
        vertices=cube.vertices,
        faces=cube.faces,
        units=SimpleNamespace(magnitude=np.array([4, 4, 40]), units="nanometer"),
    )
    assert [dendromesh.check(neuron)[key] for key in ("volume", "unit")] == [640, "nm"]


def test_the_wrong_kind_of_object_is_named():
    with pytest.raises(DendromeshError, match=r"a tracing must be .* not Mesh"):
        dendromesh.mesh(solids.cube())
    with pytest.raises(DendromeshError, match=r"a surface must be .* not SimpleNamespace"):
        dendromesh.check(tree_neuron())
