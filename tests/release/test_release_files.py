"""Files that a release wrote still work. Builders may improve, so a new mesh need only be about the same."""

import json
import shutil

import dendromesh
import numpy as np
import pytest
import release_support as release
from release_support import FORMAT1_EXTENDED, RELEASES, choose, missing, read_json

extended_only = pytest.mark.parametrize("stored", [FORMAT1_EXTENDED], ids=lambda folder: folder.name)
EXPORTS = [(folder, path.stem) for folder in RELEASES for path in sorted(folder.glob("exports/*.ply"))]
CELLS = [(folder, name) for folder, name in EXPORTS if name not in ("left", "right", "d1", "d2")]


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def stored(request):
    return request.param


@pytest.fixture
def scene(bpy, stored, tmp_path, monkeypatch):
    """The stored scene, away from the files that it was made of."""
    if bpy.app.version < (4, 5):
        pytest.skip("Blender 4.5 wrote the scene")
    monkeypatch.chdir(tmp_path)
    bpy.ops.wm.open_mainfile(filepath=str(shutil.copy(stored / "scene.blend", tmp_path)))
    return bpy.context.scene


def assert_about_the_same(old, new):
    assert new["certified" if old["method"] == "sculpt" else "watertight"]
    assert (new["pieces"], new["genus"]) == (old["pieces"], old["genus"])
    assert [new["area"], new["volume"]] == pytest.approx([old["area"], old["volume"]], rel=0.25)
    assert old["faces"] / 2 < new["faces"] < old["faces"] * 2
    assert missing(old["options"], new["options"]) == []


def test_the_scene_opens_whole(bpy, stored, scene):
    assert missing(read_json(stored / "scene.json"), release.contents(bpy)) == []


@pytest.mark.parametrize(("stored", "name"), EXPORTS, ids=lambda value: getattr(value, "name", value))
def test_an_object_exports_the_mesh_that_was_stored(bpy, stored, scene, tmp_path, name):
    choose(bpy, name)
    assert bpy.ops.dendromesh.export(filepath=str(tmp_path / "out.ply")) == {"FINISHED"}
    assert release.ply_body(tmp_path / "out.ply") == release.ply_body(stored / "exports" / f"{name}.ply") != b""


@pytest.mark.parametrize(("stored", "name"), CELLS, ids=lambda value: getattr(value, "name", value))
def test_a_cell_meshes_again_with_its_own_options(bpy, stored, scene, name):
    cell = choose(bpy, name)
    old = json.loads(cell.data["dendromesh"]["report"])
    del cell.data["dendromesh"]["report"]
    if name == "part":
        # That release lost the cable from the soma's surface to the first sample: a length of 2, with a radius of 1.
        old |= {"area": old["area"] + 4 * np.pi, "volume": old["volume"] + 2 * np.pi}
    assert bpy.ops.dendromesh.mesh() == {"FINISHED"}
    assert_about_the_same(old, json.loads(cell.data["dendromesh"]["report"]))
    assert missing(read_json(stored / "scene.json")["objects"][name]["record"], list(cell.data["dendromesh"])) == []


@extended_only
def test_the_spines_keep_their_table(bpy, stored, scene, tmp_path):
    choose(bpy, "spiny")
    assert bpy.ops.dendromesh.save_spine_table(filepath=str(tmp_path / "out.csv")) == {"FINISHED"}
    old, new = (release.table(path) for path in (stored / "exports" / "spiny.csv", tmp_path / "out.csv"))
    assert old
    assert [missing(*rows) for rows in zip(old, new, strict=True)] == [[]] * len(old)


@extended_only
def test_a_stored_spine_table_places_its_spines(stored):
    table = stored / "exports" / "spiny.csv"
    mesh = dendromesh.mesh(stored / "cells" / "cell.swc", spines=str(table))
    assert mesh.report["spines"]["count"] == len(release.table(table)) > 0


@extended_only
@pytest.mark.parametrize("name", ["edited", "editing"])
def test_edits_are_kept_and_can_be_dropped(bpy, stored, scene, tmp_path, name):
    def samples():
        bpy.ops.dendromesh.save_tracing(filepath=str(tmp_path / "out.swc"))
        return np.loadtxt(tmp_path / "out.swc").tolist()

    choose(bpy, name)
    edited, loaded = (np.loadtxt(stored / path).tolist() for path in (f"exports/{name}.swc", "cells/stick.swc"))
    assert samples() == edited != loaded
    assert bpy.ops.dendromesh.finish_editing() == {"FINISHED"}
    assert samples() == edited
    assert bpy.ops.dendromesh.restore_tracing() == {"FINISHED"}
    assert samples() == loaded


def test_the_circuit_refines_again(bpy, scene):
    def faces(level):
        scene.dendromesh_circuit.level = level
        assert bpy.ops.dendromesh.refine_circuit() == {"FINISHED"}
        return len(scene.objects["left"].data.polygons)

    before = len(scene.objects["left"].data.polygons)
    assert faces(1) < before
    assert before / 2 < faces(3) < before * 2


def test_the_figure_plays_its_activity(bpy, scene, tmp_path):
    pictures = []
    for frame in (1, 2):
        scene.frame_set(frame)
        path = str(tmp_path / f"frame{frame}.png")
        assert bpy.ops.dendromesh.render(filepath=path, legend=False) == {"FINISHED"}
        pictures.append(np.array(bpy.data.images.load(path).pixels[:]).reshape(96, 96, 4))
    assert scene.frame_end == 3
    # The somata go from one end of the colour map to the other, which neither noise nor a time stamp does.
    change = pictures[1] - pictures[0]
    assert (np.abs(change[..., 0] - change[..., 2]) > 0.1).sum() > 20


def test_the_report_still_describes_its_mesh(stored):
    old, new = read_json(stored / "report.json"), dendromesh.check(stored / "cell.ply")
    exact = ("format_version", "certified", "watertight", "faults", "faces", "vertices", "pieces", "genus")
    assert missing({key: old[key] for key in exact}, new) == []
    for key in ("area", "volume", "angles", "aspect_ratio", "valence"):
        kept = {part: new[key][part] for part in old[key]} if isinstance(old[key], dict) else new[key]
        assert kept == pytest.approx(old[key], rel=1e-4)


def test_the_reports_options_mesh_again(stored):
    old = read_json(stored / "report.json")
    new = dendromesh.mesh(stored / old["source"], old["method"], **old["options"])
    assert_about_the_same(old, release.plain(new.report))


@pytest.mark.parametrize("kind", ["sculpt", "skin", "tess", "spines", "print"])
def test_each_builders_report_meshes_again(kind, request):
    if kind == "skin":
        request.getfixturevalue("bpy")
    old = read_json(FORMAT1_EXTENDED / "reports" / f"{kind}.json")
    new = dendromesh.mesh(FORMAT1_EXTENDED / old["source"], old["method"], **old["options"])
    assert_about_the_same(old, release.plain(new.report))


def test_every_key_of_the_stored_reports_is_pinned():
    paths = FORMAT1_EXTENDED.glob("reports/*.json")
    written = {path.stem.replace("_", " "): release.keys(read_json(path)) for path in paths}
    assert written
    assert missing(written, release.pinned("reports")) == []


def test_the_batch_of_volumes_resumes(tmp_path):
    folder = shutil.copytree(FORMAT1_EXTENDED, tmp_path / "copy").resolve()
    release.move_batch(folder, folder)
    assert "1 skipped as done" in release.command(*release.VOLUME_BATCH, cwd=folder)
    old, new = (release.summary(each / "volumes")[0] for each in (FORMAT1_EXTENDED, folder))
    assert missing(old, new) == []


def test_the_batch_resumes(stored, tmp_path):
    folder = shutil.copytree(stored, tmp_path / "copy").resolve()
    release.move_batch(folder, folder)
    done, lost = folder / "batch" / "cell.ply", folder / "batch" / "stick.ply"
    lost.unlink()
    before = done.stat().st_mtime_ns, done.read_bytes()
    assert "1 skipped as done" in release.command(*release.BATCH, cwd=folder)
    assert (done.stat().st_mtime_ns, done.read_bytes()) == before
    assert_about_the_same(*(read_json(each / "batch" / "stick.report.json") for each in (stored, folder)))
    old, new = release.summary(stored / "batch"), release.summary(folder / "batch")
    assert missing(old[0], new[0]) == []
    assert [row["status"] for row in new] == ["ok", "ok"]


def test_a_stored_figure_keeps_the_size_of_its_labels(bpy, scene):
    bpy.ops.dendromesh.look()
    assert scene.dendromesh_figure.print_width == 180
