import json

import dendromesh
import h5py
import numpy as np
import pytest
from dendromesh import DendromeshError, load_circuit
from dendromesh.core import circuits
from dendromesh.core.formats.simulations import morphologies
from dendromesh.core.progress import run
from dendromesh.core.tessellation.budget import Detail, plan
from dendromesh.core.tessellation.importance import TargetLevels, seen_from
from dendromesh.core.tessellation.options import CircuitOptions
from scipy.spatial.transform import Rotation

# A soma at (5, 5, 5) with one dendrite that ends 40 along x from it.
SWC = "1 1 5 5 5 4 -1\n2 3 15 5 5 1 1\n3 3 30 5 5 1 2\n4 3 45 5 5 1 3\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "a.swc").write_text(SWC)
    return tmp_path


def table(folder, text, encoding="utf-8"):
    (folder / "cells.csv").write_bytes(text.encode(encoding))
    return folder / "cells.csv"


def nodes_file(path, attributes, population="cortex", **index):
    with h5py.File(path, "a") as file:
        group = file.create_group(f"nodes/{population}")
        for name, values in ({"node_type_id": [-1] * len(attributes.get("x", ()))} | index).items():
            group[name] = values
        for name, values in attributes.items():
            group[f"0/{name}"] = values
    return path


def tip_of(mesh):
    return mesh.morphology.points[3]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("file,x,y,z,rx,ry,rz\na.swc,1.5,2,3,0,0,90\n", "utf-8"),
        ('"File";"X";"Y";"Z";"RZ";"note"\r\n"a.swc";1,5;2;3;90;"x;y"\r\n;;;;\r\n', "utf-8-sig"),
        ("# made by hand\nz\ty\tx\tmorphology\trot_z\n\n3\t2\t1.5\ta\t90\n", "utf-16"),
        ("a.swc, 1.5, 2, 3, 0, 0, 90", "utf-8"),
        ("file x y z qw qx qy qz\nC:\\cells\\a.swc 1.5 2 3 1 0 0 1\n", "utf-8"),
    ],
)
def test_a_table_as_people_save_it(folder, text, encoding):
    circuit = load_circuit(table(folder, text, encoding))
    (mesh,) = circuit.meshes(level=2)
    assert circuit.problems == []
    assert np.allclose([mesh.origin, tip_of(mesh)], [[1.5, 2, 3], [1.5, 42, 3]])
    assert mesh.vertices[:, 1].max() == pytest.approx(43)
    assert dendromesh.check(mesh)["certified"]


def test_csv_angles_turn_about_x_then_y_then_z(folder):
    (cell,) = load_circuit(table(folder, "file,x,y,z,rx,ry,rz\na,0,0,0,10,50,-70")).cells
    assert np.allclose(cell.rotation, Rotation.from_euler("xyz", [10, 50, -70], degrees=True).as_matrix())


def test_bad_rows_are_named_and_the_rest_load(folder):
    (folder / "broken.swc").write_text("1 1 0 0 zero 1 -1\n")
    rows = ["a,0,0,0", "gone,0,0,0", "a,1,nan,0", "broken,0,0,0", "a,1", "gone,1,1,1", "a,1e300,0,0", "a,9,9,9"]
    circuit = load_circuit(table(folder, "\n".join(["file,x,y,z", *rows])))
    assert [cell.node_id for cell in circuit.cells] == [0, 7]
    said = "\n".join(circuit.problems)
    for words in ("line 3 and 1 more: gone", "line 4: y is 'nan'", "broken.swc", "line 6: y is empty", "line 8"):
        assert words in said


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("file,x,y\na,1,2", "line 1: the header lacks z"),
        ("file,x,y,z,rotation\na,1,2,3,4", "'rotation' is not understood"),
        ("file,x,y,z,qw\na,1,2,3,4", "all of the columns"),
        ("file,x,y,z\ngone,1,2,3", "no cell could be loaded: line 2: gone"),
        ("file,x,y,z\n", "no cell could be loaded"),
        ('{"networks": 3}', "networks.nodes"),
        ('{"networks": ', "broken JSON"),
    ],
)
def test_a_useless_file_is_refused(folder, text, words):
    with pytest.raises(DendromeshError, match=words):
        load_circuit(table(folder, text))


def test_each_morphology_is_read_and_shaped_once(folder, monkeypatch):
    calls = []
    for module, name in ((morphologies, "read_tracing"), (circuits, "coarse_mesh")):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *args, real=real, name=name: calls.append(name) or real(*args))
    circuit = load_circuit(table(folder, "a,0,0,0\na.swc,9,0,0\n./a.swc,18,0,0"))
    assert [len(circuit.meshes(level=level)) for level in (1, 2)] == [3, 3]
    assert calls == ["read_tracing", "coarse_mesh"]


def test_sonata_with_quaternions_and_a_library(folder):
    turns = Rotation.from_rotvec([[0.3, -1, 2], [1, 0, 0]])
    attributes = {"x": [1.0, 2], "y": [3.0, 4], "z": [5.0, 6], "morphology": [1, 1], "@library/morphology": ["b", "a"]}
    attributes |= {f"orientation_{part}": column for part, column in zip("xyzw", turns.as_quat().T, strict=True)}
    circuit = load_circuit(nodes_file(folder / "nodes.h5", attributes))
    assert [(cell.population, cell.node_id) for cell in circuit.cells] == [("cortex", 0), ("cortex", 1)]
    assert np.allclose(
        [tip_of(mesh) for mesh in circuit.meshes()], turns.apply([40, 0, 0]) + np.array([[1, 3, 5], [2, 4, 6]])
    )


def test_sonata_with_node_types_and_angles(folder):
    (folder / "v1_node_types.csv").write_text(
        "node_type_id model_type morphology rotation_angle_zaxis recenter\n"
        "7 biophysical a 0.5 NULL\n8 virtual NULL NULL NULL\n9 biophysical a 0 0\n"
    )
    attributes = {"positions": [[0.0, 0, 0], [10, 0, 0], [20, 0, 0]], "rotation_angle_xaxis": [0.0, 0, 1.2]}
    index = {"node_type_id": [7, 8, 9], "node_id": [30, 31, 32], "node_group_index": [2, 1, 0]}
    circuit = load_circuit(nodes_file(folder / "v1_nodes.h5", attributes, **index))
    assert ([cell.node_id for cell in circuit.cells], circuit.problems) == ([30, 32], [])
    turned, in_place = map(tip_of, circuit.meshes())
    assert np.allclose(turned - [20, 0, 0], Rotation.from_euler("zyx", [0.5, 0, 1.2]).apply([40, 0, 0]))
    assert np.allclose(in_place, [45, 5, 5])


def test_sonata_configuration_populations_and_node_ids(folder):
    for name in ("network", "shapes"):
        (folder / name).mkdir()
    (folder / "a.swc").rename(folder / "shapes" / "a.swc")
    attributes = {"x": [0.0, 1], "y": [0.0, 0], "z": [0.0, np.inf], "morphology": ["a", "a"]}
    for population in ("left", "right"):
        nodes = nodes_file(folder / "network" / "nodes.h5", attributes, population)
    config = {
        "manifest": {"$BASE": ".", "$NET": "$BASE/network"},
        "components": {"morphologies_dir": "$BASE/shapes"},
        "networks": {"nodes": [{"nodes_file": "$NET/nodes.h5"}]},
    }
    (folder / "circuit_config.json").write_text(json.dumps(config))
    for path in (nodes, folder / "circuit_config.json"):
        circuit = load_circuit(path)
        assert len(circuit) == 2
        assert "node 1 of left: z is 'inf', not a finite number" in circuit.problems[0]
    chosen = load_circuit(nodes, population="right", node_ids=[0, 99])
    assert [cell.population for cell in chosen.cells] == ["right"]
    assert chosen.problems == [f"{nodes}: no cell has the node id 99"]
    with pytest.raises(DendromeshError, match="choose from left, right"):
        load_circuit(nodes, population="middle")


def one_node(path, population="A", morphology="a", **attributes):
    return nodes_file(path, {"x": [0.0], "y": [0.0], "z": [0.0], "morphology": [morphology]} | attributes, population)


def configuration(folder, populations, **components):
    nodes = [{"nodes_file": "nodes.h5", "populations": populations}]
    (folder / "circuit_config.json").write_text(json.dumps({"components": components, "networks": {"nodes": nodes}}))
    return folder / "circuit_config.json"


def test_each_listed_population_has_its_own_folder_and_no_other_loads(folder):
    for name, tip in (("own", 50), ("other", 60), ("shared", 70)):
        (folder / name).mkdir()
        (folder / name / "a.swc").write_text(SWC.replace("45", str(tip)))
    for population in "ABCDE":
        one_node(folder / "nodes.h5", population)
    listed = {"A": {"morphologies_dir": "own"}, "B": {"alternate_morphologies": {"h5v1": "other"}}, "C": {}}
    config = configuration(folder, listed | {"D": {"type": "virtual"}, "F": {}}, morphologies_dir="shared")
    circuit = load_circuit(config)
    assert [(cell.population, cell.morphology.points[3, 0]) for cell in circuit.cells] == [
        ("A", 50),
        ("B", 60),
        ("C", 70),
    ]
    assert ["lacks the population F" in problem for problem in circuit.problems] == [True]
    with pytest.raises(DendromeshError, match="no population 'E'"):
        load_circuit(config, population="E")
    assert [cell.morphology.points[3, 0] for cell in load_circuit(folder / "nodes.h5").cells] == [50, 60, 70, 70]


def test_node_types_give_a_rotation_unless_the_node_has_its_own(folder):
    (folder / "node_types.csv").write_text('node_type_id orientation\n-1 "0.5 0.5 0.5 0.5"\n')
    one_node(folder / "nodes.h5", "A")
    one_node(folder / "nodes.h5", "B", rotation_angle_zaxis=[np.pi])
    assert np.allclose([tip_of(mesh) for mesh in load_circuit(folder / "nodes.h5").meshes()], [[0, 40, 0], [-40, 0, 0]])
    (folder / "node_types.csv").write_text('node_type_id orientation\n-1 "1 0 0"\n')
    assert "orientation_w is empty" in load_circuit(folder / "nodes.h5").problems[0]


def test_morphologies_in_a_container(tmp_path):
    with h5py.File(tmp_path / "merged.h5", "w") as file:
        for name, tip in (("v1.2", 30), ("deep/b", 40)):
            file[f"{name}/points"] = [(3, 0, 0, 0), (0, 3, 0, 0), (-3, 0, 0, 0), (3, 0, 0, 2), (tip, 0, 0, 2.0)]
            file[f"{name}/structure"] = [(0, 1, -1), (3, 3, 0)]
    for population, name in zip("ABC", ("v1.2", "deep/b", "gone"), strict=True):
        one_node(tmp_path / "nodes.h5", population, name)
    direct = load_circuit(tmp_path / "nodes.h5", morphologies=tmp_path / "merged.h5")
    config = configuration(tmp_path, {name: {} for name in "ABC"}, alternate_morphologies={"h5v1": "merged.h5"})
    for circuit in (direct, load_circuit(config)):
        assert [(cell.name, cell.morphology.points[:, 0].max()) for cell in circuit.cells] == [
            ("0 v1.2", 30),
            ("0 b", 40),
        ]
        assert "gone: there is no such morphology" in circuit.problems[0]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("c.swc", "1 1 0 0 0 2 -1\n2 1 9 1 0 8 1\n3 1 14 0 0 6 2\n4 1 30 0 0 2 3\n5 3 35 0 0 1 4\n6 3 80 0 0 1 5\n"),
        (
            "c.asc",
            "((CellBody) (9 0 0 0) (8 2 0 0) (7 4 0 0) (0 6 0 0) (-6 0 0 0) (0 -6 0 0))\n"
            "((Dendrite) (10 0 0 2) (80 0 0 2))\n",
        ),
    ],
)
def test_a_sonata_cell_turns_about_morphios_centre(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    centre = pytest.importorskip("morphio").Morphology(tmp_path / name).soma.center
    (mesh,) = load_circuit(one_node(tmp_path / "nodes.h5", morphology="c", rotation_angle_zaxis=[np.pi])).meshes(
        scale=2
    )
    assert mesh.morphology.points[-1] == pytest.approx(2 * (centre - [80, 0, 0]), abs=1e-4)


def test_damaged_files_give_cells_or_our_error(folder):
    attributes = {"x": [0.0], "y": [0.0], "z": [0.0], "morphology": ["a"]}
    random, outcomes = np.random.default_rng(0), set()
    for path in (nodes_file(folder / "nodes.h5", attributes), table(folder, "file,x,y,z,rx\na,1,2,3,4\na,5,6,7,8\n")):
        whole = np.frombuffer(path.read_bytes(), np.uint8)
        for _ in range(40):
            damaged = whole[: random.choice([len(whole), random.integers(len(whole))])].copy()
            hit = random.random(len(damaged)) < 3 / len(whole)
            damaged[hit] = random.integers(256, size=hit.sum())
            path.write_bytes(damaged.tobytes())
            try:
                outcomes.add(type(load_circuit(path)))
            except DendromeshError:
                outcomes.add(DendromeshError)
    assert outcomes == {dendromesh.Circuit, DendromeshError}


@pytest.fixture
def row_of_cells(folder):
    return load_circuit(table(folder, "\n".join(f"a,0,{y},0,0,0,{y}" for y in (0, 100, 400, 1600, 50_000))))


def test_detail_falls_off_within_the_budget(row_of_cells):
    def faces(**options):
        return [len(mesh.faces) for mesh in row_of_cells.meshes(**options)]

    coarse, free = faces(level=1), faces(camera=(0, -30, 0))
    assert free == sorted(free, reverse=True) and free[0] == faces()[0] and free[-1] == coarse[-1]
    tight = faces(camera=(0, -30, 0), max_faces=sum(free) // 2)
    assert sum(free) // 4 < sum(tight) <= sum(free) // 2 and tight[0] > tight[2]
    assert faces(max_faces=1) == coarse
    assert faces(importance=[0, 1, 0, np.zeros(4), 0]) == [coarse[0], free[0], *coarse[2:]]


def test_a_small_move_rebuilds_nothing_and_a_large_one_only_what_changed(row_of_cells):
    cells = [Detail(coarse) for coarse in run(circuits.coarse_steps(row_of_cells, CircuitOptions()))]

    def look(distances):
        targets = [
            TargetLevels(seen_from(cell.coarse, (0, 0, away))) for cell, away in zip(cells, distances, strict=True)
        ]
        changes = run(plan(cells, targets, 6, 10**6, patient=True))
        for row, levels in changes:
            cells[row].built(levels)
        return [row for row, _ in changes]

    assert sorted(look([50, 200, 400, 800, 9000])) == [0, 1, 2, 3, 4]
    assert look([55, 220, 440, 880, 9900]) == []
    assert look([55, 220, 440, 50, 9900]) == [3]
    assert look([55, 220, 50, 9000, 9900]) == [3, 2]
