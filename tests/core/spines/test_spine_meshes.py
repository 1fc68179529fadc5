"""Spines on whole meshes: their sizes, their places, and the one membrane."""

import functools

import dendromesh
import numpy as np
import pytest
import trimesh
from dendromesh.api.meshes import predict
from dendromesh.api.spines import write_spine_table
from dendromesh.core.errors import InputError, LimitError, OptionError
from dendromesh.core.morphology.model import TracedSpines
from dendromesh.core.spines import build, room

HEADER = "x,y,z,dx,dy,dz,neck_diameter,neck_length,head_diameter\n"


def dendrite(diameter=1.0, length=12.0, **more):
    return dendromesh.Morphology([[0, 0, 0], [length, 0, 0]], diameter / 2, [-1, 0], [3, 3], **more)


def neuron():
    """A soma of radius 4, with an axon and a forked dendrite that lies along x."""
    points = [[0, 0, 0], [4, 0, 0], [34, 0, 0], [44, 6, 0], [44, -6, 0], [-4, 0, 0], [-40, 0, 0]]
    return dendromesh.Morphology(
        points, [4, 0.6, 0.5, 0.3, 0.3, 0.4, 0.4], [-1, 0, 1, 2, 2, 0, 5], [1, 3, 3, 3, 3, 2, 2]
    )


@functools.cache
def spiny_neuron():
    return dendromesh.mesh(neuron(), spines=2, seed=1)


def from_table(folder, cell, *rows, **options):
    (folder / "spines.csv").write_text(HEADER + "".join(",".join(map(str, row)) + "\n" for row in rows))
    return dendromesh.mesh(cell, spines=folder / "spines.csv", **options)


def hull(mesh, rows):
    return trimesh.convex.convex_hull(mesh.vertices[rows].astype(float))


def diameter_at(mesh, point, axis):
    """Of the circle with the area of the cut through a spine there."""
    faces = mesh.faces[(mesh.spine[mesh.faces] > 0).all(axis=1)]
    lines = trimesh.intersections.mesh_plane(trimesh.Trimesh(mesh.vertices, faces, process=False), axis, point) - point
    return np.sqrt(np.linalg.norm(np.cross(lines[:, 0], lines[:, 1]), axis=1).sum() * 2 / np.pi)


@pytest.mark.parametrize("thickness", [0.3, 0.6, 1.5, 3])
@pytest.mark.parametrize(("neck", "length", "head"), [(0.1, 0.8, 0.4), (0.2, 0.6, 0.8), (0.35, 0.9, 0.5)])
def test_a_spine_has_the_neck_and_the_head_asked(tmp_path, thickness, neck, length, head):
    up = np.array([0, np.cos(thickness), np.sin(thickness)])
    base = (3.1, 0, 0) + thickness / 2 * up
    mesh = from_table(tmp_path, dendrite(thickness, 6), [*base, *up, neck, length, head])
    assert (mesh.certified, mesh.report["pieces"], mesh.report["genus"]) == (True, 1, 0)
    for share in (0.4, 0.5, 0.6):
        assert diameter_at(mesh, base + share * length * up, up) == pytest.approx(neck, rel=0.03)
    assert hull(mesh, mesh.spine_part == 2).volume == pytest.approx(np.pi / 6 * head**3, rel=0.05)
    assert mesh.spine_table["head_volume"][0] == pytest.approx(np.pi / 6 * head**3, rel=0.02)
    assert ((mesh.vertices - base) @ up).max() == pytest.approx(length + head, abs=0.03)


def test_the_refined_wall_keeps_the_volume_of_a_cylinder():
    mesh, bare = dendromesh.mesh(dendrite(2, 10), spines=8), dendromesh.mesh(dendrite(2, 10))
    feet = mesh.faces[(mesh.spine[mesh.faces] == 0).any(axis=1)]
    middles = mesh.vertices[feet].mean(axis=1)
    middles = middles[(middles[:, 0] > 1) & (middles[:, 0] < 9)]
    assert np.median(np.hypot(middles[:, 1], middles[:, 2])) == pytest.approx(1, abs=0.01)
    added = mesh.report["spines"]
    assert added["volume"] == pytest.approx(mesh.report["volume"] - bare.report["volume"], rel=1e-4)
    assert added["area"] == pytest.approx(mesh.report["area"] - bare.report["area"], rel=1e-4)
    assert added["volume"] == pytest.approx(mesh.spine_table["volume"].sum(), rel=0.04)


def test_generated_spines_keep_off_the_soma_and_the_axon():
    mesh, bare = spiny_neuron(), dendromesh.mesh(neuron())
    facts, x = mesh.report["spines"], mesh.spine_table["x"]
    assert (mesh.certified, mesh.report["pieces"], mesh.report["genus"]) == (True, 1, 0)
    assert (facts["generated"], facts["fused"]) == (True, True)
    # The first 5 µm have none, and the next 15 half as many.
    assert facts["count"] + facts["left_out"] == pytest.approx(2 * (30 + 2 * np.hypot(10, 6) - 12.5), abs=2)
    assert facts["left_out"] <= 4
    assert x.min() > 8.9
    assert (x < 14).sum() <= 4
    assert ((x > 24) & (x < 32)).sum() == pytest.approx(16, abs=3)
    assert set(mesh.neurite_type[mesh.spine > 0]) == {3}
    assert np.array_equal(np.unique(mesh.spine), np.arange(facts["count"] + 1))
    assert np.array_equal(mesh.spine > 0, mesh.spine_part > 0)
    assert mesh.report["fidelity"]["mesher"] == bare.report["fidelity"]["mesher"]
    assert (bare.spine, bare.spine_table, bare.report.get("spines")) == (None, None, None)


def test_a_spine_maps_to_the_tracing_where_its_base_does():
    mesh = spiny_neuron()
    on_trunk = (mesh.spine > 0) & (mesh.segment == 2)
    bases = mesh.spine_table["x"][mesh.spine[on_trunk] - 1]
    assert on_trunk.sum() > 1000
    assert np.abs(4 + 30 * mesh.along[on_trunk] - bases)[bases < 32].max() < 0.2


def test_the_written_table_gives_the_same_mesh(tmp_path):
    mesh = spiny_neuron()
    write_spine_table(tmp_path / "spines.csv", mesh)
    again = dendromesh.mesh(neuron(), spines=tmp_path / "spines.csv")
    for name in ("vertices", "faces", "spine", "spine_part", "segment", "along"):
        assert np.array_equal(getattr(again, name), getattr(mesh, name))
    assert (again.report["spines"]["moved"], again.report["spines"]["generated"]) == (0, False)


def test_the_seed_the_mix_and_the_scale_do_as_they_say():
    def table(**options):
        return dendromesh.mesh(dendrite(), "tess", spines=1, **options).spine_table

    assert np.array_equal(table(seed=4)["x"], table(seed=4)["x"])
    assert not np.array_equal(table(seed=4)["x"], table(seed=5)["x"])
    assert set(table(spine_mix=(0, 0, 2))["kind"]) == {"stubby"}
    assert table(spine_scale=0.5)["head_diameter"] == pytest.approx(table()["head_diameter"] / 2, abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_crowded_spines_on_any_tube_make_one_certified_membrane(seed):
    random = np.random.default_rng(seed)
    points = np.cumsum(random.normal((2, 0, 0), 0.7, (5, 3)), axis=0) + random.uniform(-500, 500, 3)
    cell = dendromesh.Morphology(points, random.uniform(0.15, 0.5, 5), [-1, 0, 1, 2, 2], [3] * 5)
    options = {"segments": int(random.integers(5, 14)), "stretch": (1, 4)[seed % 2]}
    mesh, bare = dendromesh.mesh(cell, spines=3, seed=seed, **options), dendromesh.mesh(cell, **options)
    assert (mesh.certified, mesh.report["pieces"], mesh.report["genus"]) == (True, 1, bare.report["genus"])
    assert mesh.report["spines"]["count"] > 3 * mesh.report["spines"]["left_out"]


def test_a_table_s_spines_move_a_little_or_are_left_out(tmp_path):
    one = [6, 0.5, 0, 0, 1, 0, 0.1, 0.6, 0.3]
    on_axis, off_cell, caged = [2, 0, 0, 0, 0, -5, *one[6:]], [6, 9, 0, *one[3:]], [10, 0.5, 0, 0, 1, 0, 0.1, 3, 0.3]
    # A thick branch passes over the last one.
    points = [[0, 0, 0], [12, 0, 0], [10, 2.8, -4], [10, 2.8, 4]]
    cell = dendromesh.Morphology(points, [0.5, 0.5, 1.5, 1.5], [-1, 0, -1, 2], [3] * 4)
    mesh = from_table(tmp_path, cell, one, one, on_axis, off_cell, caged)
    facts, table = mesh.report["spines"], mesh.spine_table
    assert mesh.certified
    assert (table["spine"].tolist(), facts["left_out_numbers"]) == ([1, 2, 3], [4, 5])
    assert facts["reasons"] == {"off_the_cell": 1, "touches_branch": 1}
    assert facts["moved"] == 1
    assert 0.25 < facts["max_move"] <= 0.51
    assert [table[axis][2] for axis in "xyz"] == pytest.approx([2, 0, -0.5], abs=0.01)
    assert {"spines_moved", "spines_left_out"} <= {repair["kind"] for repair in mesh.report["repairs"]}


def test_a_spine_that_the_certificate_faults_is_left_out(tmp_path, monkeypatch):
    monkeypatch.setattr(build.Room, "admit", lambda self, seated: np.full(len(seated.spines), "", object))
    rows = [[x, 0.5, 0, 0, 1, 0, 0.1, 0.6, 0.9] for x in (3, 6, 6.6)]
    mesh = from_table(tmp_path, dendrite(), *rows)
    assert mesh.certified
    assert mesh.spine_table["spine"][0] == 1
    assert mesh.report["spines"]["reasons"].keys() == {"not_sewn"}


def test_no_two_spines_come_within_the_gap():
    mesh = dendromesh.mesh(dendrite(1, 4), spines=8)
    points, spine = mesh.vertices[mesh.spine_part == 2][::3], mesh.spine[mesh.spine_part == 2][::3]
    apart = np.linalg.norm(points[:, None] - points, axis=2)[spine[:, None] != spine]
    assert room.GAP < apart.min() < 0.3


def test_traced_spines_reach_their_marked_heads():
    heads = np.array([[5, 2, 0], [2.5, -1, 1.5], [9, 0, 0.9]])
    points = [[0, 0, 0], [3, 0, 0], [4, 0, 0], [9, 0, 0], [12, 0, 0]]
    marks = TracedSpines(np.array([2, 1, 3]), heads / 2, np.array([0.6, 0.3, 1.0]) / 2)
    cell = dendromesh.Morphology(np.divide(points, 2), 0.25, [-1, 0, 1, 2, 3], [3] * 5, spines=marks)
    mesh = dendromesh.mesh(cell, spines="traced", scale=2)
    assert (mesh.certified, mesh.report["spines"]["count"], mesh.report["spines"]["moved"]) == (True, 3, 0)
    for number, head in enumerate(heads, 1):
        assert hull(mesh, (mesh.spine == number) & (mesh.spine_part == 2)).center_mass == pytest.approx(head, abs=0.03)
    # The last mark overlaps the dendrite.
    assert mesh.spine_table["head_diameter"][:2] == pytest.approx([0.6, 0.3])
    assert [each["count"] for each in mesh.report["repairs"] if each["kind"] == "spine_heads_shrunk"] == [1]


def test_a_cell_with_nothing_to_put_spines_on_stays_as_it_is():
    axon = dendromesh.Morphology([[0, 0, 0], [9, 0, 0]], 0.5, [-1, 0], [2, 2])
    for spines in ("traced", 2):
        mesh = dendromesh.mesh(axon, spines=spines)
        assert mesh.report["spines"]["count"] == 0
        assert np.array_equal(mesh.vertices, dendromesh.mesh(axon).vertices)


def test_a_builder_for_pictures_takes_spines_that_are_not_fused():
    mesh, bare = dendromesh.mesh(neuron(), "tess", spines=1), dendromesh.mesh(neuron(), "tess")
    facts = mesh.report["spines"]
    assert (mesh.report["watertight"], facts["fused"]) == (True, False)
    assert mesh.report["pieces"] == bare.report["pieces"] + facts["count"] > 35
    assert np.array_equal(mesh.faces[: len(bare.faces)], bare.faces)
    assert len(mesh.faces) - len(bare.faces) == pytest.approx(
        predict(neuron(), "tess", spines=1).faces - predict(neuron(), "tess").faces, rel=0.2
    )


def test_the_faces_are_predicted():
    assert dendromesh.info(neuron(), spines=2, seed=1)["predicted"]["faces"] == pytest.approx(
        len(spiny_neuron().faces), rel=0.12
    )


@pytest.mark.parametrize(
    ("cell", "options", "error", "words"),
    [
        (dendrite(), {"spines": 40}, LimitError, "cannot fit"),
        (dendrite(1, 60_000), {"spines": 2}, LimitError, "120,000 spines are more than the limit of 100,000"),
        (dendrite(800, 90_000), {"spines": 2}, InputError, "--scale"),
        (dendrite(0.001, 0.1), {"spines": "traced"}, InputError, "--scale"),
        (dendrite(unit="nm"), {"spines": 2}, InputError, "in nm; multiply --scale by 0.001"),
        (dendrite(), {"spines": "nan"}, OptionError, "density above 0"),
        (dendrite(), {"spines": -1}, OptionError, "density above 0"),
        (dendrite(), {"spines": "many"}, OptionError, "'traced', a number"),
        (dendrite(), {"spines": 1, "spine_mix": 0}, OptionError, "a share above 0"),
        (dendrite(), {"spines": "missing.csv"}, InputError, "missing.csv"),
    ],
)
def test_what_cannot_be_done_is_refused_before_meshing(cell, options, error, words):
    stages = []
    with pytest.raises(error, match=words):
        dendromesh.mesh(cell, progress=lambda progress: stages.append(progress.stage), **options)
    assert set(stages) <= {"repairing"}
