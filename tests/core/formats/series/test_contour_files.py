"""Reading series, and `dendromesh contours`."""

import json

import numpy as np
import pytest
import trimesh
from dendromesh import DendromeshError, load_series, mesh_forest
from dendromesh.api.forests import forest_from
from dendromesh.cli.main import execute
from stacks import box, circle, contour_xml, on_section, repaired, section_xml, write_json, write_series

SQUARE = box(1, 1, 2, 3)
X, Y = SQUARE.T
XCOEF, YCOEF = "0.5 1.1 0.2 0.03 0.02 0.01", "-0.3 0.1 0.9 0.01 0.02 0.03"
AFFINE = np.array([0.5 + 1.1 * X + 0.2 * Y, -0.3 + 0.1 * X + 0.9 * Y])
STORED = {
    0: [X, Y],
    1: [X + 0.5, Y - 0.3],
    2: [0.5 + 1.1 * X, -0.3 + 0.1 * Y],
    3: AFFINE,
    4: AFFINE + np.array([0.03 * X * Y, 0.01 * X * Y]),
    5: AFFINE + np.array([0.03 * X * Y, 0.01 * X * Y]) + 0.02 * X * X,
    6: AFFINE + np.array([0.03 * X * Y + 0.01 * Y * Y, 0.01 * X * Y + 0.03 * Y * Y]) + 0.02 * X * X,
}


@pytest.mark.parametrize("dim", STORED)
def test_a_transform_is_inverted(tmp_path, dim):
    (tmp_path / "s.7").write_text(section_xml(contour_xml("a", np.transpose(STORED[dim])), 0.05, dim, XCOEF, YCOEF))
    (trace,) = load_series(tmp_path).sections[0].traces
    assert trace.points == pytest.approx(SQUARE)
    assert (trace.color, trace.negative) == ((1, 0.5, 0), False)


def test_sections_stack_by_number_and_image_borders_are_left_out(tmp_path):
    image = '<Image src="a.tif"/>' + contour_xml("domain1", SQUARE) + '</Transform><Transform dim="0">'
    for number, thickness in ((9, 0.1), (10, 0.3), (11, 0.2)):
        body = image + contour_xml("\xb5", SQUARE[::-1], closed=number < 11)
        (tmp_path / f"s.{number}").write_bytes(section_xml(body, thickness).encode("cp1252"))
    (tmp_path / "s.ser").touch()
    (tmp_path / "notes.1").write_text("not a section")
    for path in (tmp_path, tmp_path / "s.ser"):
        series = load_series(path)
        assert (series.names, series.z) == (["\xb5"], pytest.approx({9: 0, 10: 0.1, 11: 0.4}))
        assert [(s.traces[0].negative, s.traces[0].closed) for s in series.sections[1:]] == [
            (True, True),
            (True, False),
        ]


def jser_section(**changes):
    row = [X.tolist(), Y.tolist(), [255, 0, 51], True, True, False]
    tforms = {"default": [2, 0, 1, 0, 1, -1], "other": [1, 0, 5, 0, 1, 0]}
    return {"thickness": 0.05, "tforms": tforms, "contours": {"a": [row], "b": [row]}} | changes


def test_both_layouts_of_jser_apply_each_objects_alignment(tmp_path):
    settings = {"alignment": "default", "obj_attrs": {"b": {"alignment": "other"}}}
    row = {"x": X.tolist(), "y": Y.tolist(), "color": [255, 0, 51], "closed": True, "negative": True}
    listed = {"series": settings, "sections": [None, jser_section()]}
    keyed = {"s.ser": settings, "s.1": jser_section(contours={"a": [row], "b": [row]})}
    for data in (listed, keyed):
        (section,) = load_series(write_json(tmp_path / "s.jser", data)).sections
        a, b = section.traces
        assert (section.number, a.negative, a.color) == (1, True, (1, 0, 0.2))
        assert a.points == pytest.approx(box(3, 0, 5, 2)) and b.points == pytest.approx(box(6, 1, 7, 3))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"tforms": {}}, "no transform"),
        ({"tforms": {"default": [1, 2, 0, 2, 4, 0]}}, "cannot be inverted"),
        ({"thickness": -1}, "thickness"),
        ({"contours": {"a": [[[1, 2], [1], [0, 0, 0], True]]}}, "2 x values and 1 y"),
    ],
)
def test_a_broken_jser_names_the_section(tmp_path, changes, cause):
    data = {"series": {"alignment": "default"}, "sections": [jser_section(**changes)]}
    with pytest.raises(DendromeshError, match=rf"s\.jser: section 0: .*{cause}"):
        load_series(write_json(tmp_path / "s.jser", data))


def jser_row(points, negative=False):
    return [*points.T.tolist(), [0, 0, 0], True, negative, False]


def jser_forest(folder, *contours, **settings):
    sections = [jser_section(contours=each, thickness=0.5) for each in contours]
    return mesh_forest(write_json(folder / "s.jser", {"series": settings, "sections": sections}))


@pytest.mark.parametrize(
    ("negative", "area", "repairs"),
    [
        (box(1, 1, 2, 2), 8, set()),
        (box(2, 1, 9, 2), 8, set()),
        (box(-1, 1, 9, 2), 6, set()),
        (box(5, 0, 7, 2), 9, {"negative_alone"}),
    ],
)
def test_a_negative_trace_cuts_what_it_overlaps_and_is_never_solid(tmp_path, negative, area, repairs):
    contours = {"a": [jser_row(negative, True), jser_row(box(0, 0, 3, 3))]}
    forest = jser_forest(tmp_path, contours, alignment="no-alignment")
    assert on_section(forest, "a", 0).area == pytest.approx(area, rel=0.02)
    assert repaired(forest).keys() - {"resampled"} == repairs


def test_a_negative_trace_erases_its_own_object_and_no_other(tmp_path):
    contours = {"a": [jser_row(SQUARE), jser_row(box(0, 0, 4, 4), True)], "b": [jser_row(SQUARE)]}
    forest = jser_forest(tmp_path, contours, alignment="no-alignment")
    assert (list(forest.meshes), forest.report["skipped"], repaired(forest)["erased"]) == (["b"], ["a"], {"a": [0]})
    assert on_section(forest, "b", 0).area == pytest.approx(2, rel=0.02)


@pytest.mark.parametrize(("settings", "left"), [({}, 3), ({"alignment": "other"}, 6)])
def test_a_deleted_alignment_falls_back_to_the_series_and_a_missing_one_to_default(tmp_path, settings, left):
    forest = jser_forest(tmp_path, {"a": [jser_row(SQUARE)]}, obj_attrs={"a": {"alignment": "gone"}}, **settings)
    assert on_section(forest, "a", 0).bounds[0] == pytest.approx(left, abs=0.05)
    assert repaired(forest)["deleted_alignment"] == {"a": [0]}


def test_names_that_differ_by_spaces_or_commas_are_one_object(tmp_path):
    forest = jser_forest(tmp_path, *({name: [jser_row(SQUARE)]} for name in ("d_1", " d  1 ", "d,1")))
    assert (list(forest.meshes), forest.report["objects"]["d_1"]["pieces"]) == (["d_1"], 1)
    assert repaired(forest)["renamed"] == {"d_1": [1, 2]}


GOOD = contour_xml("a", SQUARE)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (section_xml(GOOD)[:-30], "broken XML"),
        ("", "empty"),
        ("<Series/>", "expected a Section"),
        (section_xml(GOOD, "thick"), "thickness"),
        (section_xml(GOOD.replace("3.0", "x")), "finite numbers"),
        (section_xml(GOOD, dim=3, xcoef="0 1 2 0 0 0", ycoef="0 2 4 0 0 0"), "cannot be inverted"),
        (section_xml(GOOD, dim=6, xcoef="9 0 0 0 1 0"), "cannot be inverted"),
        (section_xml(GOOD).replace('SYSTEM "section.dtd"', '[<!ENTITY word "text">]'), "XML with entities is not read"),
    ],
)
def test_a_broken_section_gets_one_line_and_no_output(tmp_path, capsys, text, cause):
    series = write_series(tmp_path / "in", [{"a": SQUARE}] * 2)
    (tmp_path / "in" / "stack.2").write_text(text)
    assert execute(["contours", str(series), "-o", str(tmp_path / "out")]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "stack.2" in line and cause in line
    assert not (tmp_path / "out").exists()


def test_the_command_writes_the_chosen_objects_and_sections(tmp_path):
    traces = {"d1": circle(0, 0, 2), "d1p": circle(5, 0, 2), "d2": circle(0, 5, 2)}
    series, out = write_series(tmp_path / "in", [traces] * 5), tmp_path / "new" / "out"
    assert execute(["contours", str(series), "-o", str(out), "--only", r"d\d", "--sections", "2-4"]) == 0
    report = json.loads((out / "report.json").read_text())
    assert sorted(file.name for file in out.iterdir()) == ["d1.ply", "d2.ply", "report.json"]
    assert (report["sections"], report["overlays"]) == ({"2": 0.5, "3": 1.0, "4": 1.5}, [])
    mesh, entry = trimesh.load(out / "d1.ply", process=False), report["objects"]["d1"]
    assert (entry["volume"], entry["area"]) == pytest.approx((mesh.volume, mesh.area), rel=1e-5)
    assert mesh.volume == pytest.approx(6 * np.pi, rel=0.06)
    assert forest_from(out).colors == {"d1": (1, 0.5, 0), "d2": (1, 0.5, 0)}


def test_names_stay_inside_the_folder_and_off_each_others_files(tmp_path):
    names = ["../up", "a/b", "a_b", "A_B", "a\\b", "..", "", "NUL", "report.json", "x" * 300, "x" * 301, "細胞"]
    series = write_series(tmp_path / "in", [{name: circle(3 * k, 0, 0.5) for k, name in enumerate(names)}])
    assert execute(["contours", str(series), "-o", str(tmp_path / "out")]) == 0
    files = {name: entry["file"] for name, entry in forest_from(tmp_path / "out").report["objects"].items()}
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in", "out"]
    assert len({file.lower() for file in files.values()}) == len(names) and files["NUL"] == "_NUL.ply"
    for k, name in enumerate(names):
        assert trimesh.load(tmp_path / "out" / files[name]).centroid[0] == pytest.approx(3 * k, abs=0.05)
