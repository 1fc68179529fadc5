"""What a simulator needs of a volume: organelles, densities, exact groups, interfaces and tags."""

import runpy
from pathlib import Path

import dendromesh
import numpy as np
import pytest
import solids
from cells import repairs
from dendromesh import DendromeshError
from solids import measures, pieces

MODEL = {"between": (1, 5), "spines": 1.5, "er": 0.3, "psd": 0.12, "interfaces": True}


@pytest.fixture(autouse=True, scope="module")
def _with_both_meshers():
    solids.needs("gmsh", "tetgen")


@pytest.fixture(scope="module", params=["gmsh", "tetgen"])
def model(request, _with_both_meshers):
    return dendromesh.volume(solids.rod(), mesher=request.param, tags="dense", **MODEL)


def sides_of(volume):
    """The tetrahedra at each set of three nodes, each with the corner that lies opposite."""
    found = {}
    for row, corners in enumerate(volume.tetrahedra.tolist()):
        for corner in range(4):
            found.setdefault(frozenset(corners) - {corners[corner]}, []).append((row, corner))
    return found


def obj_file(path, **named):
    text, count = "", 1
    for name, mesh in named.items():
        text += f"o {name}\n" + "".join(f"v {x} {y} {z}\n" for x, y, z in mesh.vertices.tolist())
        text += "".join(f"f {a} {b} {c}\n" for a, b, c in (mesh.faces + count).tolist())
        count += len(mesh.vertices)
    path.write_text(text)
    return path


def test_the_cuts_and_the_er_have_a_cylinders_sizes(model):
    found = measures(model)
    assert [found["cut_1"], found["cut_2"]] == pytest.approx([np.pi / 4] * 2, rel=1e-4)
    assert found["basal"] + found["er"] == pytest.approx(2 * np.pi, rel=0.02)
    assert [found["er"], found["er_membrane"]] == pytest.approx([0.09 * 2 * np.pi, 0.3 * 8 * np.pi], rel=0.1)
    assert (pieces(model, "er"), model.report["mesher_failures"]) == (1, [])


def test_each_spine_has_its_own_neck_head_and_density(model):
    table = dendromesh.mesh(solids.rod(), between=(1, 5), spines=1.5, psd=0.12).spine_table
    assert {pieces(model, name) for name in ("spine_neck", "spine_head", "psd")} == {len(table["spine"])} == {12}
    sizes = solids.sizes(model.nodes, model.tetrahedra)
    neck, head = (
        np.bincount(model.spine, sizes * (model.tags == model.groups[name].tag))
        for name in ("spine_neck", "spine_head")
    )
    assert neck == pytest.approx([0, *(table["volume"] - table["head_volume"])], rel=0.03)
    assert head == pytest.approx([0, *table["head_volume"]], rel=0.01)


@pytest.mark.parametrize("share", [0.02, 0.12, 0.5, 0.9])
def test_the_density_is_its_share_of_every_head_and_lies_at_the_top(share):
    mesh = dendromesh.mesh(solids.rod(), spines=1.5, psd=share)
    a, b, c = mesh.vertices[mesh.faces.T]
    areas, spine, part = (
        np.linalg.norm(np.cross(b - a, c - a), axis=1),
        mesh.spine[mesh.faces[:, 0]],
        mesh.spine_part[mesh.faces].min(axis=1),
    )
    head, density = (np.bincount(spine, areas * (part == each))[1:] for each in (2, 3))
    assert mesh.certified
    assert density / (head + density) == pytest.approx(share, rel=0.05)
    for number, *base in zip(*(mesh.spine_table[name] for name in ("spine", "x", "y", "z")), strict=True):
        own = mesh.spine == number
        assert mesh.spine_part[own][np.linalg.norm(mesh.vertices[own] - base, axis=1).argmax()] == 3


def test_every_side_between_two_groups_is_one_named_triangle(model):
    between = {
        side
        for side, found in sides_of(model).items()
        if len({model.tags[row] for row, _ in found}) != 1 or len(found) == 1
    }
    assert sorted(map(sorted, between)) == sorted(map(sorted, model.triangles.tolist()))
    assert [group["between"] for group in model.report["groups"] if "between" in group] == [
        ["basal", "spine_neck"],
        ["spine_neck", "spine_head"],
    ]
    for group in (group for group in model.groups.values() if group.dimension == 2):
        assert len(set(model.tags[model.inner[group.start : group.end]])) == 1


def test_steps_would_attach_no_patch_to_an_interface(model):
    """It takes the first side that has no neighbour of the same group, and counts sides from the last corner."""
    sides, kinds = sides_of(model), np.zeros(model.tetrahedra.shape, int)
    for name, group in model.groups.items():
        for triangle in model.elements(group).tolist() if group.dimension == 2 else ():
            for row, corner in sides[frozenset(triangle)]:
                kinds[row, 3 - corner] = 2 if name.endswith("interface") else 1
    both = [row[row > 0].tolist() for row in kinds if {1, 2} <= set(row)]
    assert len(both) > 10
    assert [row for row in both if row != sorted(row)] == []


def test_dense_tags_count_from_one_as_the_file_lists_them(model, tmp_path):
    meshio = pytest.importorskip("meshio")
    model.save(tmp_path / "a.msh", "4.1")
    read = meshio.read(tmp_path / "a.msh", "gmsh")
    assert [tag for tag, _ in read.field_data.values()] == list(range(1, 14))
    assert np.array_equal(read.cell_data_dict["gmsh:physical"]["triangle"], model.triangle_tags)
    assert np.array_equal(read.cell_data_dict["spine"]["triangle"], model.spine[model.inner])
    assert [path.name for path in tmp_path.iterdir()] == ["a.msh"]


def test_standard_tags_stay_and_new_groups_follow():
    tags = {name: group.tag for name, group in dendromesh.volume(solids.rod(), **MODEL).groups.items()}
    assert list(tags.values()) == [4, 6, 7, 8, 104, 106, 107, 108, 201, 202, 203, 204, 205]
    assert [tags[name] for name in ("spine_neck", "er", "cut_2", "psd")] == [6, 8, 202, 203]


def test_a_format_without_data_gets_a_table_beside_it(model, tmp_path):
    pandas = pytest.importorskip("pandas")
    model.save(tmp_path / "a.inp")
    table = pandas.read_csv(tmp_path / "a.inp.elements.csv")
    assert table.element.tolist() == list(range(1, len(model.tags) + len(model.inner) + 1))
    assert sorted(set(table.spine[table.group == "psd"])) == list(range(1, 13))
    assert table.position.to_numpy() == pytest.approx(np.r_[model.position, model.position[model.inner]], abs=1e-6)


def test_the_er_enters_the_largest_spines_and_leaves_their_groups_exact():
    volume = dendromesh.volume(solids.rod(4), **MODEL, spine_er=1 / 3)
    table = dendromesh.mesh(solids.rod(4), between=(1, 5), spines=1.5, psd=0.12).spine_table
    entered = set(volume.spine[volume.tags == volume.groups["er"].tag]) - {0}
    assert entered == set(table["spine"][np.argsort(-table["head_diameter"])[:2]])
    assert (pieces(volume, "er"), pieces(volume, "spine_neck"), volume.report["mesher_failures"]) == (1, 6, [])
    assert "borders_ragged" not in repairs(volume.report)


def test_the_er_of_a_whole_cell_is_one_tube_through_its_soma():
    volume = dendromesh.volume(solids.ball_and_stick(length=10), er=0.5)
    assert (pieces(volume, "er"), measures(volume)["er"]) == (1, pytest.approx(np.pi / 4 * (28 + 2 / 3), rel=0.05))


@pytest.mark.parametrize(
    ("length", "options"), [(1, {}), (0.2, {}), (1, {"er": 0.3}), (1, {"mesher": "tetgen", "stretch": 3})]
)
def test_a_node_of_ranvier_has_its_own_size_however_short(length, options):
    x = np.cumsum([0, 9, length, 9, length, 9])
    axon = dendromesh.Morphology(np.outer(x, [0.6, 0, 0.8]), 2, np.arange(-1, 5), [2, 2, 8, 2, 8, 2])
    volume = dendromesh.volume(axon, **options)
    expected = [8 * np.pi * length * (1 - options.get("er", 0) ** 2), 8 * np.pi * length]
    assert [measures(volume)[name] for name in ("type8", "type8_membrane")] == pytest.approx(expected, rel=0.02)
    assert (pieces(volume, "type8"), pieces(volume, "axon"), volume.report["mesher_failures"]) == (2, 3, [])


def test_a_body_through_a_change_of_type_is_left_as_it_is_and_the_ragged_border_is_reported():
    axon = dendromesh.Morphology(np.outer([0, 8, 12, 20], [1, 0, 0]), 2, [-1, 0, 1, 2], [2, 2, 8, 2])
    bodies = {"across": solids.ball(centre=(8, 0, 0)), "within": solids.cube(corner=(15, 0, 0))}
    volume = dendromesh.volume(axon, bodies=bodies)
    found = measures(volume)
    assert [found["across"], found["within"]] == pytest.approx([dendromesh.check(solids.ball())["volume"], 1])
    assert found["type8"] == pytest.approx(16 * np.pi - found["across"] / 2, rel=0.05)
    assert (repairs(volume.report)["borders_ragged"]["count"], volume.report["mesher_failures"]) == (1, [])


def test_a_type_that_other_cable_hides_is_named():
    cable = dendromesh.Morphology(
        [[0, 0, 0], [5, 0, 0], [10, 0, 0], [5, 0.2, 0]], [2, 2, 2, 0.1], [-1, 0, 1, 1], [2, 2, 2, 9]
    )
    volume = dendromesh.volume(cable, contacts="fuse")
    assert ("type9" in volume.groups) != ("type9" in "".join(volume.report["left_out"]))


def test_objects_and_nested_surfaces_are_compartments(tmp_path):
    outer, inner, aside = solids.cube(6), solids.cube(2, (1, 1, 1)), solids.cube(1, (8, 0, 0))
    named = measures(dendromesh.volume(obj_file(tmp_path / "a.obj", cyto=outer, er=inner, aside=aside)))
    assert {name: named[name] for name in ("cyto", "er", "aside", "er_membrane")} == pytest.approx(
        {"cyto": 208, "er": 8, "aside": 1, "er_membrane": 24}
    )
    both = dendromesh.Mesh(np.r_[outer.vertices, inner.vertices], np.r_[outer.faces, inner.faces + 8])
    assert measures(dendromesh.volume(both)) == pytest.approx(
        {"cell": 208, "inner": 8, "cell_membrane": 216, "inner_membrane": 24}
    )
    outer.save(tmp_path / "cyto.ply")
    inner.save(tmp_path / "my er.stl")
    assert list(dendromesh.volume(tmp_path / "cyto.ply", bodies=tmp_path / "my er.stl").groups)[:2] == ["cyto", "my_er"]
    with pytest.raises(DendromeshError, match=r"at \(.*cyto and er touch"):
        dendromesh.volume(obj_file(tmp_path / "b.obj", cyto=outer, er=solids.cube(2, (5, 1, 1))))


def test_a_tracing_inside_is_scaled_with_its_cell_and_takes_its_places():
    volume = dendromesh.volume(solids.rod(), bodies={"tube": solids.rod(6, 0.2)}, scale=2)
    assert measures(volume)["tube"] == pytest.approx(np.pi * 0.16 * (12 + 0.4 * 4 / 3), rel=0.02)
    inside = volume.tags == volume.groups["tube"].tag
    x = volume.nodes[volume.tetrahedra[inside]].mean(axis=1)[:, 0]
    assert volume.position[inside] == pytest.approx(x.clip(0) / 16, abs=1e-3)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (solids.cube(0.6, (2, 0, 0)), r"at \([12].*mito crosses the membrane of the cell"),
        (solids.cube(0.6, (2, 5, 0)), "mito lies outside the cell"),
        (dendromesh.Mesh(solids.cube().vertices, solids.cube().faces[1:]), "not certified"),
    ],
)
def test_a_body_that_does_not_fit_is_refused_with_its_place(body, words):
    with pytest.raises(DendromeshError, match=words):
        dendromesh.volume(solids.rod(), bodies={"mito": body})


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"er": 1.2}, "er must lie between"),
        ({"er": 0}, "er must lie between"),
        ({"er": 0.95}, "leaves no cytosol.*at most 0.81"),
        ({"spine_er": 1}, "needs er"),
        ({"er": 0.3, "spine_er": 1}, "needs spines"),
        ({"psd": 0.1}, "needs spines"),
        ({"psd": 0.1, "spines": "traced"}, "the file marks none"),
        ({"psd": 1.1, "spines": 1}, "psd must lie between"),
        ({"nseg": 3, "segment_length": 1}, "give one of them"),
        ({"segment_length": 1e-9}, "pass the limit"),
        ({"between": (1, 9)}, "no sample has the id 9"),
        ({"bodies": "absent.ply"}, "absent.ply"),
        ({"bodies": solids.cube(), "center": True}, "away from its bodies"),
    ],
)
def test_bad_input_is_refused_before_any_meshing(options, words):
    stages = set()
    with pytest.raises(DendromeshError, match=words):
        dendromesh.volume(solids.rod(), progress=lambda step: stages.add(step.stage), **options)
    assert stages <= {"reading", "repairing"}


@pytest.mark.parametrize(("options", "words"), [({"er": 0.3}, "one of the bodies"), ({"nseg": 1}, "brings none")])
def test_a_bare_surface_has_no_cable(options, words):
    with pytest.raises(DendromeshError, match=words):
        dendromesh.volume(solids.cube(), **options)


def test_the_worked_model_conserves_calcium_and_comes_to_its_steady_state(model):
    solids.needs("skfem")
    example = runpy.run_path(str(Path(dendromesh.__file__).parent / "examples" / "calcium_fem.py"))
    ions = np.array(list(example["simulate"](model, spine=3, step=20, steps=200)))
    assert ions.sum(axis=1) == pytest.approx(100 * np.arange(1, 201).clip(max=10), rel=1e-9)
    found = measures(model)
    cytosol = found["basal"] + found["spine_neck"] + found["spine_head"]
    assert ions[-1, 1] / ions[-1, 0] == pytest.approx(10 * found["er"] / cytosol, rel=1e-4)
