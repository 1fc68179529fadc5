"""Mesh files, with trimesh as the other tool."""

import csv
import json
import os
import struct

import dendromesh
import numpy as np
import pytest
from dendromesh.core.errors import InputError, LimitError, OptionError
from dendromesh.core.formats import text
from dendromesh.core.formats.meshes.files import read_mesh
from dendromesh.core.formats.output import atomic, to_json, write_csv
from tracing_files import save

trimesh = pytest.importorskip("trimesh")

CORNERS = [(x, y, z) for x in (0, 1) for y in (0, 1) for z in (0, 1)]
SIDES = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7), (1, 7, 3)]
POINT_LINES = "".join(f"{x} {y} {z}\n" for x, y, z in CORNERS)
SIDE_LINES = "".join(f"{len(side)} {' '.join(map(str, side))} 255\n" for side in SIDES)


@pytest.fixture
def ball(monkeypatch):
    monkeypatch.setattr("dendromesh.core.arrays.CHUNK", 100)
    monkeypatch.setattr(text, "BLOCK", 1000)
    sphere = trimesh.creation.icosphere(2)
    return dendromesh.Mesh(sphere.vertices * np.pi + (1234.5678, 0, -1e-3), sphere.faces)


@pytest.mark.parametrize("extension", ["ply", "obj", "stl", "off", "glb", "PLY"])
def test_any_reader_gets_the_very_coordinates(tmp_path, ball, extension):
    ball.save(path := tmp_path / f"ball.{extension}")
    np.testing.assert_array_equal(trimesh.load(path, process=False, force="mesh").triangles, ball.vertices[ball.faces])
    if extension != "glb":
        back = read_mesh(path.rename(tmp_path / "misleading.obj"))
        assert (back.vertices.dtype, len(back.vertices)) == (np.float32, len(ball.vertices))
        np.testing.assert_array_equal(back.vertices[back.faces], ball.vertices[ball.faces])


def test_ply_carries_the_mapping(tmp_path, ball):
    rows = np.arange(len(ball.vertices))
    ball.morphology = dendromesh.Morphology(np.eye(3), 1, [-1, 0, 1], ids=[10, 20, 30])
    ball.segment, ball.along, ball.neurite_type = rows % 3, np.float32(rows / len(rows)), rows * 1000
    ball.save(tmp_path / "ball.ply")
    theirs = trimesh.load(tmp_path / "ball.ply", process=False).metadata["_ply_raw"]["vertex"]["data"]
    np.testing.assert_array_equal(theirs["sample"], 10 + rows % 3 * 10)
    for name in ("segment", "along", "neurite_type"):
        np.testing.assert_array_equal(theirs[name], getattr(ball, name))
        np.testing.assert_array_equal(getattr(read_mesh(tmp_path / "ball.ply"), name), getattr(ball, name))


def test_glb_is_aligned_and_has_outward_normals(tmp_path, ball):
    ball.save(tmp_path / "ball.glb")
    data = (tmp_path / "ball.glb").read_bytes()
    _, version, length, json_length = struct.unpack_from("<4I", data)
    assert (version, length, json_length % 4) == (2, len(data), 0)
    view = json.loads(data[20 : 20 + json_length])["bufferViews"][1]
    normals = np.frombuffer(data, "<f4", ball.vertices.size, 28 + json_length + view["byteOffset"]).reshape(-1, 3)
    np.testing.assert_allclose(normals, (ball.vertices - ball.vertices.mean(axis=0)) / np.pi, atol=0.03)


def ply_header(encoding):
    vertex = "element vertex 8\nproperty double x\nproperty float32 y\nproperty short z\n"
    face = "element face 7\nproperty list uchar uint vertex_index\nproperty uchar red\n"
    return f"ply\nformat {encoding} 1.0\ncomment é\nelement nothing 0\n{vertex}{face}end_header\n"


def binary_ply(order, encoding):
    rows = [struct.pack(f"{order}dfh", *corner) for corner in CORNERS]
    rows += [struct.pack(f"{order}B{len(side)}IB", len(side), *side, 255) for side in SIDES]
    return ply_header(encoding).encode() + b"".join(rows)


def obj(corner):
    points = "".join(f"v\t{x} {y} {z} 0.5 0.5 0.5\nvn 0 0 1\n" for x, y, z in CORNERS)
    return f"mtllib a.mtl\no cube\n{points}s off\n" + "".join(
        f"f {' '.join(map(corner, side))} # f\n" for side in SIDES
    )


CUBES = {
    "text ply": (ply_header("ascii") + POINT_LINES + SIDE_LINES).replace("\n", "\r\n"),
    "little-endian ply": binary_ply("<", "binary_little_endian"),
    "big-endian ply": binary_ply(">", "binary_big_endian"),
    "obj with normals": obj(lambda corner: f"{corner + 1}//1"),
    "obj counted backwards": obj(lambda corner: str(corner - 8)),
    "off with colours": f"# cube\nOFF\n\n8 7 0\n{POINT_LINES}{SIDE_LINES}",
    "off with counts on its first line": f"COFF 8 7 0\n{POINT_LINES}{SIDE_LINES}",
    "text stl": trimesh.creation.box().export(file_type="stl_ascii"),
    "binary stl that starts with solid": b"solid" + trimesh.creation.box().export(file_type="stl")[5:],
}


@pytest.mark.parametrize("way", CUBES)
def test_other_tools_cubes_are_certified(tmp_path, way):
    report = dendromesh.check(save(tmp_path, CUBES[way], "cube"))
    assert (report["certified"], report["faces"], report["vertices"]) == (True, 12, 8)
    assert (report["volume"], report["area"]) == pytest.approx((1, 6))


def test_obj_keeps_quads(tmp_path):
    cube = read_mesh(save(tmp_path, CUBES["text ply"]))
    cube.quad_count = 5
    cube.save(tmp_path / "cube.obj")
    lines = [line.split()[1:] for line in (tmp_path / "cube.obj").read_text().splitlines() if line[0] == "f"]
    assert [tuple(int(word) - 1 for word in line) for line in lines] == SIDES


def test_a_concave_polygon_is_not_folded(tmp_path):
    ell = [(2, 1), (1, 1), (1, 2), (0, 2), (0, 0), (2, 0)]
    points = "".join(f"v {x} {y} {z}\n" for z in (0, 1) for x, y in ell)
    walls = "".join(f"f {i + 1} {(i + 1) % 6 + 1} {(i + 1) % 6 + 7} {i + 7}\n" for i in range(6))
    report = dendromesh.check(save(tmp_path, f"{points}{walls}f 1 6 5 4 3 2\nf 7 8 9 10 11 12\n", "ell.obj"))
    assert (report["certified"], report["area"]) == (True, pytest.approx(14))


@pytest.mark.parametrize(("gap", "certified"), [(1e-9, True), (-1e-9, False)])
def test_doubles_are_checked_as_doubles(tmp_path, gap, certified):
    pair = trimesh.creation.box() + trimesh.creation.box().apply_translation((1 + gap, 0.25, 0.25))
    assert dendromesh.check(save(tmp_path, pair.export(file_type="obj", digits=12)))["certified"] is certified


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CUBES["big-endian ply"][:-3], "byte 4.*: the file ends inside element 'face'"),
        (CUBES["text ply"][:-13], "the file ends after 6 of 7 rows of 'face'"),
        (CUBES["binary stl that starts with solid"][:-60], "the file ends after 10 of 12 faces"),
        (CUBES["text stl"].rpartition("facet normal")[0], "endsolid is missing"),
        ("v 0 0 0\nv 1 0 0\nv 0 one 0\n", "line 3: 'one' is not a number"),
        ("v 0 0 0\nv 1 0\n", "line 2: the row has too few numbers"),
        ("v 0 0 0\nv 1 0 0\nv 0 nan 0\nf 1 2 3\n", "vertex 2: a coordinate is not finite"),
        ("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\nf 1 2 4\n", "face 1: it uses a vertex that is not among the file's 3"),
        ("v 0 0 0\n", "there are no faces"),
        ("1 1 0 0 0 1 -1\n", "not a PLY, OBJ, STL or OFF mesh"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_meshes_name_the_place_and_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_mesh(save(tmp_path, content, "bad.ply"))


@pytest.mark.parametrize("content", ["OFF\n99999999999 1 0\n", ply_header("ascii").replace(" 8", " 99999999999")])
def test_huge_declared_sizes_are_refused(tmp_path, content):
    with pytest.raises(LimitError, match="declares 99,999,999,999"):
        read_mesh(save(tmp_path, content))


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, ball):
    path = save(tmp_path, "old", "ball.ply")
    with pytest.raises(InputError, match="cannot be written: No space"), atomic(path) as file:
        file.write(b"half")
        raise OSError(28, "No space left on device")
    with pytest.raises(OptionError, match="the extension must be one of"):
        ball.save(tmp_path / "ball.xyz")
    with pytest.raises(InputError, match="its folder does not exist"):
        ball.save(tmp_path / "absent" / "ball.ply")
    assert (os.listdir(tmp_path), path.read_text()) == (["ball.ply"], "old")


def test_text_stays_text_in_a_spreadsheet_and_json_is_strict(tmp_path):
    values = ["=1+1", "+a", "-a", "@a", "\t=a", " =a", 'a,"b"\nc', -1.5, None]
    write_csv(tmp_path / "a.csv", ["value", "other"], [{"value": value} for value in values])
    with open(tmp_path / "a.csv", newline="") as file:
        cells = [row["value"] for row in csv.DictReader(file)]
    assert cells == [*("'" + value for value in values[:6]), values[6], "-1.5", ""]
    assert json.loads(to_json({"a": np.array([1, np.nan]), "b": np.True_})) == {"a": [1, None], "b": True}


@pytest.mark.parametrize("start", range(4))
def test_a_concave_quad_is_cut_inside_itself(tmp_path, start):
    dart = np.roll([(0, 0), (3, 1), (6, 0), (3, 5)], start, axis=0)
    lines = [f"v {x} {y} {z}" for z in (0, 2) for x, y in dart] + ["f 4 3 2 1", "f 5 6 7 8"]
    lines += [f"f {k + 1} {(k + 1) % 4 + 1} {(k + 1) % 4 + 5} {k + 5}" for k in range(4)]
    (tmp_path / "dart.obj").write_text("\n".join(lines))
    report = dendromesh.check(tmp_path / "dart.obj")
    assert report["certified"] and report["volume"] == pytest.approx(24)


@pytest.mark.parametrize("comment", ["comment see end_header", "obj_info end_header", "comment \xc5 element of x"])
@pytest.mark.parametrize("encoding", ["text ply", "little-endian ply"])
def test_a_ply_comment_is_only_a_comment(tmp_path, comment, encoding):
    data = CUBES[encoding] if isinstance(CUBES[encoding], bytes) else CUBES[encoding].encode()
    (tmp_path / "cube.ply").write_bytes(data.replace(b"element vertex", comment.encode() + b"\nelement vertex"))
    assert dendromesh.check(tmp_path / "cube.ply")["certified"]


def test_ply_keeps_each_vertexs_spine(ball, tmp_path):
    rows = np.arange(len(ball.vertices))
    ball.spine, ball.spine_part = rows * 1000, rows % 3
    ball.save(tmp_path / "ball.ply")
    back, theirs = (
        read_mesh(tmp_path / "ball.ply"),
        pytest.importorskip("meshio").read(tmp_path / "ball.ply").point_data,
    )
    for name in ("spine", "spine_part"):
        assert getattr(back, name).tolist() == theirs[name].tolist() == getattr(ball, name).tolist()
