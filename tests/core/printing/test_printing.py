"""Prints have the size and the wall that were asked for, in one piece, and 3MF is read by the consortium's library."""

import dendromesh
import numpy as np
import pytest
import solids
from dendromesh.core.finish.built import Built, finish
from dendromesh.core.morphology.clean import clean
from dendromesh.core.options import TracingOptions
from dendromesh.core.printing.solid import solid_steps
from dendromesh.core.progress import run


def thickness(mesh, count=400):
    """How far rays go from the centres of some faces, straight inward, by Möller and Trumbore's test."""
    a, b, c = mesh.vertices[mesh.faces.T].astype(float)
    u, v, depths = b - a, c - a, []
    for face in np.random.default_rng(0).integers(len(a), size=count):
        ray = np.cross(v[face], u[face])
        ray /= np.linalg.norm(ray)
        offset = (a[face] + b[face] + c[face]) / 3 - a
        p, q = np.cross(ray, v), np.cross(offset, u)
        with np.errstate(all="ignore"):
            s, t, depth = np.array([(offset * p).sum(1), q @ ray, (v * q).sum(1)]) / (u * p).sum(1)
            depths.append(depth[(s > -1e-9) & (t > -1e-9) & (s + t < 1 + 1e-9) & (depth > 1e-6)].min())
    return np.array(depths)


def awkward_cell():
    """A small soma, 100 of thick cable and 200 of thin, and a loose twig of 50 that begins 20 from a tip."""
    points = [[0, 0, 0], [2, 0, 0], [102, 0, 0], [-2, 0, 0], [-202, 0, 0], [-202, 20, 0], [-202, 70, 0]]
    radii = [2, 1.9, 1.9, 0.1, 0.1, 0.1, 0.1]
    return dendromesh.Morphology(points, radii, [-1, 0, 1, 0, 3, -1, 5], [1, 3, 3, 2, 2, 2, 2])


@pytest.mark.parametrize(("size", "wall", "segments"), [(150, 1.2, 10), (60, 2, 5), (12, 2, 6)])
def test_a_print_has_its_size_and_its_wall(size, wall, segments):
    mesh = dendromesh.mesh(awkward_cell(), print_size=size, wall=wall, segments=segments)
    assert (mesh.certified, mesh.report["pieces"], mesh.report["unit"]) == (True, 1, "mm")
    assert np.ptp(mesh.vertices, axis=0).max() == pytest.approx(size, rel=0.005)
    assert wall <= thickness(mesh).min() < 1.5 * wall


def test_the_report_gives_the_scale_and_the_thickened_cable_and_meshes_again():
    mesh = dendromesh.mesh(awkward_cell(), print_size=150, scale=2)
    made = mesh.report["print"]
    assert made["scale"] == pytest.approx(150 / 614, rel=0.01)
    assert made["thickened_share"] == pytest.approx(270 / 370, abs=0.005)
    assert made["thickened_length"] == pytest.approx(540 * made["scale"], rel=0.01)
    assert {"trees_joined", "scaled_to_print"} <= {repair["kind"] for repair in mesh.report["repairs"]}
    assert np.array_equal(dendromesh.mesh(awkward_cell(), **mesh.report["options"]).vertices, mesh.vertices)


def test_cavities_are_filled_with_what_floats_in_them():
    mesh = solids.hollow(solids.cube(10), solids.hollow(solids.cube(4, (1, 1, 1)), solids.cube(1, (2, 2, 2))))
    built = Built(mesh, clean(dendromesh.Morphology([(0, 0, 0)], 5, [-1]), TracingOptions()))
    solid = run(finish(run(solid_steps(built, 10))))
    assert (solid.certified, len(solid.faces), solid.report["volume"]) == (True, 12, pytest.approx(1000))
    assert [(each["count"], each["volume"]) for each in solid.report["repairs"]] == [(1, pytest.approx(63))]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"wall": 1}, "wall needs print_size"),
        ({"print_size": 5, "wall": 2}, "at least 5 times the wall"),
        ({"print_size": 50, "contacts": "never-fuse"}, "cannot be never-fuse"),
        ({"print_size": 50, "spines": "1"}, "spines would be thinner"),
    ],
)
def test_what_cannot_be_printed_is_refused(options, words):
    with pytest.raises(dendromesh.DendromeshError, match=words):
        dendromesh.mesh(awkward_cell(), **options)


@pytest.mark.parametrize(("unit", "word", "scale"), [("mm", "MilliMeter", 1), ("nm", "MicroMeter", 0.001)])
def test_lib3mf_reads_the_unit_the_solid_and_a_colour_for_each_type(tmp_path, unit, word, scale):
    lib3mf = pytest.importorskip("lib3mf")
    mesh = dendromesh.mesh(solids.ball_and_stick(length=8), segments=6)
    mesh.report["unit"] = unit
    mesh.save(tmp_path / "cell.3mf")
    model = lib3mf.get_wrapper().CreateModel()
    reader = model.QueryReader("3mf")
    reader.SetStrictModeActive(True)
    reader.ReadFromFile(str(tmp_path / "cell.3mf"))
    assert (reader.GetWarningCount(), model.GetUnit()) == (0, lib3mf.ModelUnit[word])
    objects, groups = model.GetMeshObjects(), model.GetBaseMaterialGroups()
    assert objects.MoveNext() and groups.MoveNext()
    solid, materials = objects.GetCurrentMeshObject(), groups.GetCurrentBaseMaterialGroup()
    assert solid.IsManifoldAndOriented()
    assert np.array_equal([each.Coordinates[:] for each in solid.GetVertices()], mesh.vertices)
    assert np.array_equal([each.Indices[:] for each in solid.GetTriangleIndices()], mesh.faces)
    box = model.GetOutbox()
    assert box.MinCoordinate[:] == pytest.approx([0, 0, 0], abs=1e-5)
    assert box.MaxCoordinate[:] == pytest.approx(scale * np.ptp(mesh.vertices, axis=0), rel=1e-5)
    ids = np.array([each.PropertyIDs[0] for each in solid.GetAllTriangleProperties()])
    x = mesh.vertices[mesh.faces, 0].mean(axis=1)
    for name, where in (("axon", x < -7), ("soma", abs(x) < 4), ("basal", x > 7)):
        assert [materials.GetName(int(each)) for each in set(ids[where])] == [name]
    assert len({bytes(materials.GetDisplayColor(int(each))) for each in set(ids)}) == 3
