"""What the pixels show."""

import json

import dendromesh
import numpy as np
import pytest
from dendromesh import DendromeshError, Mesh
from dendromesh.core.figures.colors import TYPE_COLORS
from dendromesh.illustration.lettering import lettering
from recordings import ENDS, flat_cell, place, write_report

from ..pictures import BARE, VIRIDIS_TOP, box, colored, drawn, flat_mesh, in_cell_units, read, shoot

pytestmark = pytest.mark.usefixtures("bpy")
CLEAR = {"background": "transparent"}


def srgb(text):
    return np.array(list(bytes.fromhex(text[1:]))) / 255


def distance_to(section, points):
    line = np.array([place(section, share) for share in np.linspace(0, 1, 100)])
    return np.linalg.norm(points[:, None] - line, axis=2).min(axis=1)


def assert_framed(picture):
    (low, high), size = box(picture[..., 3] > 0.1), np.array(picture.shape[1::-1])
    assert (low > 1).all()
    assert (high < size - 1).all()
    return ((high - low) / size).max()


@pytest.mark.parametrize("perspective", [False, True])
@pytest.mark.parametrize("view", ["best", "front", "side", "top"])
def test_the_cell_is_inside_the_frame_and_fills_it(tmp_path, view, perspective):
    assert assert_framed(shoot(tmp_path, view=view, perspective=perspective, size=(96, 128), **CLEAR)) > 0.75


@pytest.mark.parametrize("style", ["em", "clay", "glass", "fluorescence", "ink"])
def test_every_look_draws_a_cell_of_any_size_in_the_same_way(tmp_path, style):
    mesh = flat_mesh()
    small, large = (
        shoot(tmp_path, Mesh((mesh.vertices + 3000) * scale, mesh.faces), style=style, size=(96, 64))
        for scale in (0.01, 1000)
    )
    assert 0.02 < drawn(small).mean() < 0.3
    assert np.abs(small - large).mean() < 0.01


@pytest.mark.parametrize("options", [{}, {"perspective": True}, {"size": (300, 420)}])
def test_the_scale_bar_has_the_right_length(tmp_path, options):
    picture = shoot(
        tmp_path, **{"size": (480, 320), "color": "red", "scale_bar": 150, "style": "glass"} | options | CLEAR
    )
    solid = picture[..., 3] > 0.5
    cell = solid & (picture[..., 0] - picture[..., 2] > 0.15)
    low, high = box(cell)
    bar = picture[: low[1] - 2, :, 3].sum(axis=1).max()
    assert bar / (high[0] - low[0]) == pytest.approx(150 / np.ptp(flat_mesh().vertices[:, 0]), rel=0.012)


@pytest.mark.parametrize("perspective", [False, True])
def test_thin_branches_get_the_least_width(tmp_path, perspective):
    def width(least):
        picture = shoot(tmp_path, flat_mesh(0.02), least_width=least, samples=16, perspective=perspective, **CLEAR)
        return picture[:, 30:70, 3].sum(axis=0).mean()

    assert width(0) < 0.2
    assert width(3) == pytest.approx(3, rel=0.12)


def test_each_type_has_its_colour_in_the_cell_and_in_the_legend(tmp_path):
    picture = shoot(tmp_path, color_by="type")
    for kind, sections in {2: [1], 3: [2, 3, 4, 5], 4: [6]}.items():
        points = in_cell_units(colored(picture, srgb(TYPE_COLORS[kind][1])), drawn(picture))
        assert len(points) > 50
        assert np.min([distance_to(section, points) for section in sections], axis=0).max() < 6
    footer = shoot(tmp_path, color_by="type", legend=True, size=(480, 320), print_width=180)[:28]
    assert all(colored(footer, srgb(color)).sum() > 16 for _, color in TYPE_COLORS.values())


@pytest.mark.parametrize(
    ("name", "top"), [("order", (75, 15)), ("radius", (0, 0)), ("distance", (99, 29))], ids=["order", "radius", "path"]
)
def test_a_quantity_peaks_where_it_should(tmp_path, name, top):
    picture = shoot(tmp_path, color_by=name)
    points = np.abs(in_cell_units(colored(picture, VIRIDIS_TOP), drawn(picture)))
    assert np.linalg.norm(points.mean(axis=0) - top) < 7


@pytest.mark.parametrize("section", ENDS)
def test_a_signal_on_one_section_lights_that_section_and_no_other(tmp_path, section):
    report = write_report(tmp_path / "r.h5", {0: range(7)}, [np.arange(7) == section])
    picture = shoot(tmp_path, activity=report, time=0)
    lit = in_cell_units(colored(picture, VIRIDIS_TOP), drawn(picture))
    assert distance_to(section, lit).max() < 6
    for share in np.linspace(0.2, 0.9, 8):
        assert np.linalg.norm(lit - place(section, share), axis=1).min() < 2


def test_a_signal_moves_from_compartment_to_compartment_and_the_rest_has_no_data(tmp_path):
    (table := tmp_path / "run.csv").write_text("time,5,5,5\n0,1,0,0\n1,0,1,0\n2,0,0,1\n")
    frames = shoot(tmp_path, activity=table)
    for picture, middle in zip(frames, (-25, -55, -85), strict=True):
        assert in_cell_units(colored(picture, VIRIDIS_TOP), drawn(picture)).mean(axis=0) == pytest.approx(
            (middle, 0), abs=4
        )
        grey = in_cell_units(colored(picture, srgb("#b8b8b8")), drawn(picture))
        assert all((distance_to(section, grey) < 1).sum() > 30 for section in (1, 2, 3, 4, 6))


def test_quiet_membrane_fades_and_the_time_stamp_runs(tmp_path):
    (table := tmp_path / "run.csv").write_text("time,5,6\n0,1,0\n4,1,0\n")
    first, second = shoot(tmp_path, activity=table, transparency=1, legend=True, **CLEAR)
    assert colored(first[40:120], VIRIDIS_TOP).sum() > 100
    assert first[70:, 130:, 3].max() < 0.05
    low, high = box(np.abs(first - second)[..., 3] > 0.4)
    assert low[1] > 130
    assert high[0] < 50


def test_a_circuit_plays_by_node_id(tmp_path):
    (tmp_path / "ball.swc").write_text("1 1 0 0 0 8 -1\n2 3 0 10 0 1 1\n3 3 0 20 0 1 2\n")
    (tmp_path / "cells.csv").write_text("file,x,y,z\nball.swc,-40,0,0\nball.swc,0,0,0\nball.swc,40,0,0\n")
    report = write_report(tmp_path / "r.h5", {2: [0], 0: [0]}, [[1, 0], [0, 1]])
    with pytest.warns(UserWarning, match="no node 1"):
        frames = shoot(tmp_path, dendromesh.load_circuit(tmp_path / "cells.csv"), activity=report)
    assert box(colored(frames[0], VIRIDIS_TOP))[0][0] > 160
    assert box(colored(frames[1], VIRIDIS_TOP))[1][0] < 80


def test_growth_starts_at_the_soma_and_ends_with_the_whole_cell(tmp_path):
    frames, whole = shoot(tmp_path, growth=True, frames=4), drawn(shoot(tmp_path))
    reach = [np.linalg.norm(in_cell_units(drawn(each), whole), axis=1).max() for each in frames]
    assert reach[0] < 20
    assert (np.diff(reach) > 15).all()
    assert (drawn(frames[-1]) != whole).mean() < 0.005


def test_a_turntable_goes_once_round_and_keeps_the_cell_in_frame(tmp_path):
    frames = shoot(tmp_path, turntable=True, frames=4, **CLEAR)
    for picture in frames:
        assert_framed(picture)
    front, edge, back, _ = (picture[..., 3] > 0.5 for picture in frames)
    assert np.ptp(box(edge), axis=0)[0] < 25
    assert (front & back[:, ::-1]).sum() > 0.85 * front.sum()


def test_a_movie_has_its_frames(bpy, tmp_path):
    (movie,) = dendromesh.render(flat_mesh(), tmp_path / "100% #1.mp4", turntable=True, frames=3, **BARE)
    clip = bpy.data.movieclips.load(str(movie))
    assert (clip.frame_duration, tuple(clip.size)) == (3, BARE["size"])
    assert movie.stat().st_size > 2000
    assert [path.name for path in tmp_path.iterdir()] == ["100% #1.mp4"]


def test_a_collage_parts_cells_that_lie_in_one_place(tmp_path):
    picture = shoot(tmp_path, [flat_mesh()] * 2, collage=True, size=(400, 140))
    left, right = picture[:, :200], picture[:, 200:]
    assert drawn(left).sum() == pytest.approx(drawn(right).sum(), rel=0.25)
    assert not drawn(picture)[:, 199:201].any()
    assert left[drawn(left)][:, 2].mean() > left[drawn(left)][:, 0].mean()
    assert right[drawn(right)][:, 0].mean() > right[drawn(right)][:, 2].mean()


def test_a_forest_keeps_its_trace_colours(tmp_path):
    mesh = flat_mesh()
    meshes = {name: Mesh(np.add(mesh.vertices, (shift, 0, 0)), mesh.faces) for name, shift in (("a", 0), ("b", 250))}
    objects = {"a": {"file": "a.ply", "color": [1, 1, 1]}, "b": {"file": "b.ply", "color": [0, 0.5, 1]}}
    (folder := tmp_path / "forest").mkdir()
    for name, each in meshes.items():
        each.save(folder / f"{name}.ply")
    (folder / "report.json").write_text(json.dumps({"format_version": 1, "objects": objects, "overlays": []}))
    picture = shoot(tmp_path, folder, background="black", size=(400, 160))
    assert colored(picture[:, :200], (1, 1, 1)).sum() > 200
    assert colored(picture[:, 200:], (0, 0.5, 1)).sum() > 200


def test_the_session_is_left_as_it_was_even_after_an_error(bpy, tmp_path):
    def census():
        return sorted(data.name for data in bpy.data.user_map() if data.name != "Render Result")

    before, kept = census(), shoot(tmp_path, style="fluorescence")
    with pytest.raises(DendromeshError, match="scale bar of 5000 µm is longer"):
        shoot(tmp_path, scale_bar=5000)
    with pytest.raises(DendromeshError, match="needs a mesh made from a tracing"):
        shoot(tmp_path, Mesh(flat_mesh().vertices, flat_mesh().faces), color_by="order")
    assert census() == before
    assert np.array_equal(read(tmp_path / "shot.png"), kept)


def test_a_tracing_is_meshed_with_the_options_given(tmp_path):
    thin, thick = (shoot(tmp_path, flat_cell(), method="tess", radius=radius, **CLEAR) for radius in (2, 5))
    assert thick[:, 30:70, 3].sum() > 1.5 * thin[:, 30:70, 3].sum()


@pytest.mark.parametrize(("letter", "holes"), [("R", 1), ("D", 1), ("K", 0), ("8", 2), ("µ", 0)])
def test_letters_whose_strokes_overlap_keep_their_holes(letter, holes):
    faces = lettering(letter)[1]
    edges = np.unique(np.sort(faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)
    assert len(np.unique(faces)) - len(edges) + len(faces) == 1 - holes
