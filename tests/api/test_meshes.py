"""Meshes from users' arrays, and what `mesh` takes."""

import pickle
import subprocess
import sys
import threading

import dendromesh
import numpy as np
import pytest
from dendromesh import DendromeshError, Mesh
from dendromesh.api import pipeline, recipes
from dendromesh.api.meshes import predict
from samples import forked_cell

CORNERS = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]], float)
FACES = np.array([[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]])


def spoiled(array, value):
    array = array.astype(np.result_type(array.dtype, np.asarray(value).dtype))
    array[2, 1] = value
    return array


BAD = {
    "past the end": (CORNERS, spoiled(FACES, 4), "face 2: 4 is not the index of one of its 4 vertices"),
    "negative": (CORNERS, spoiled(FACES, -1), "face 2: -1 is not"),
    "wraps in 32 bits": (CORNERS, spoiled(FACES, 2**32 + 2), "face 2: 4294967298 is not"),
    "a fraction": (CORNERS, spoiled(FACES, 2.5), "face 2: 2.5 is not"),
    "a NaN index": (CORNERS, spoiled(FACES, np.nan), "face 2: nan is not"),
    "NaN": (spoiled(CORNERS, np.nan), FACES, "vertex 2: coordinates must be finite"),
    "infinite": (spoiled(CORNERS, -np.inf), FACES, "vertex 2: coordinates must be finite"),
    "past float32": (spoiled(CORNERS, 1e39), FACES, "vertex 2: coordinates must be finite"),
    "flat": (CORNERS[:, :2], FACES, r"vertices must have shape \(n, 3\), not \(4, 2\)"),
    "quads": (CORNERS, [[0, 1, 2, 3]], "faces must have shape"),
    "ragged": (CORNERS, [[0, 1, 2], [0, 1]], "faces must be an array of real numbers"),
    "words": ("cell.ply", FACES, "vertices must be an array of real numbers"),
    "complex": (CORNERS + 1j, FACES, "vertices must be an array of real numbers"),
}


@pytest.mark.parametrize("name", BAD)
def test_bad_arrays_are_refused_when_given_and_when_put_in_later(name, tmp_path):
    vertices, faces, cause = BAD[name]
    mesh = Mesh(CORNERS, FACES)
    mesh.vertices, mesh.faces = vertices, faces
    for use in (lambda: Mesh(vertices, faces), lambda: dendromesh.check(mesh), lambda: mesh.save(tmp_path / "a.ply")):
        with pytest.raises(DendromeshError, match=cause):
            use()
    assert list(tmp_path.iterdir()) == []


def test_whole_numbers_of_any_type_are_indices():
    for faces in (FACES.astype(float), FACES.astype(np.uint8), FACES.tolist()):
        assert dendromesh.check(Mesh(CORNERS.tolist(), faces))["volume"] == pytest.approx(1 / 6)
    assert not dendromesh.check(Mesh([], []))["certified"]


def test_a_stale_mapping_is_left_out(tmp_path):
    mesh = dendromesh.mesh(forked_cell(tmp_path), "tess", level=1)
    mesh.vertices, mesh.faces = CORNERS, FACES
    with pytest.warns(UserWarning, match="mapping to the tracing are left out"):
        mesh.save(tmp_path / "a.ply")
    assert dendromesh.check(tmp_path / "a.ply")["volume"] == pytest.approx(1 / 6)


def test_models_save_in_a_process_that_only_unpickled_them(tmp_path):
    models = pickle.dumps((Mesh(CORNERS, FACES), dendromesh.load(forked_cell(tmp_path))))
    script = "import pickle, sys; a, b = pickle.load(sys.stdin.buffer); a.save('a.stl'); b.save('b.swc')"
    subprocess.run([sys.executable, "-c", script], input=models, cwd=tmp_path, check=True)
    assert dendromesh.check(tmp_path / "a.stl")["certified"]
    assert len(dendromesh.load(tmp_path / "b.swc")) == 7


@pytest.mark.parametrize("choice", [{"types": ["soma", 2]}, {"types": "axon"}, {"max_order": 0}, {"subtree": [4, 5]}])
def test_choosing_parts_by_option_is_choosing_them_first(choice, tmp_path):
    cell = dendromesh.load(forked_cell(tmp_path))
    part = dendromesh.select(cell, **choice)
    assert len(part) < len(cell)
    mesh = dendromesh.mesh(cell, "tess", **choice)
    np.testing.assert_array_equal(mesh.vertices, dendromesh.mesh(part, "tess").vertices)
    assert list(mesh.report["selection"]) == list(choice)
    assert dendromesh.info(cell, **choice) == dendromesh.info(part)
    np.testing.assert_array_equal(dendromesh.repair(cell, **choice).points, dendromesh.repair(part).points)


@pytest.mark.parametrize("method", ["sculpt", "skin", "tess"])
def test_every_builder_predicts_its_faces(method, tmp_path, request):
    if method == "skin":
        request.getfixturevalue("bpy")
    cell = dendromesh.load(forked_cell(tmp_path))
    assert predict(cell, method).faces == pytest.approx(len(dendromesh.mesh(cell, method).faces), rel=0.3)


@pytest.mark.parametrize(("module", "stage"), [(recipes, "cleaned_part"), (pipeline, "fidelity")])
def test_progress_goes_on_while_a_stage_is_one_long_call(module, stage, tmp_path, monkeypatch):
    real, blocked, heard = getattr(module, stage), threading.Event(), threading.Event()

    def slow(*arguments):
        blocked.set()
        assert heard.wait(30)
        return real(*arguments)

    monkeypatch.setattr(module, stage, slow)
    assert dendromesh.mesh(forked_cell(tmp_path), progress=lambda _: blocked.is_set() and heard.set()).certified
