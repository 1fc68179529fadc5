"""Close-ups and scale bars, measured on the rendered pixels."""

import dendromesh
import numpy as np
import pytest
from dendromesh.illustration import captions
from mathutils import Euler

from ..pictures import box, colored, drawn, read, shoot

RED, SIZE = (1, 0, 0), (600, 400)
INK = {"style": "INK", "color": "#ff0000", "size": SIZE, "samples": 4, "legend": False, "least_width": 0}
# A ball of radius 5 on a long stalk, so that the cell's centre lies far behind it as seen from above.
LOLLIPOP = "1 1 0 0 0 5 -1\n2 3 0 0 -5 0.5 1\n3 3 0 0 -300 0.5 2\n"


def bar_length(picture):
    """In pixels, from the coverage of the lowest row that the bar fills."""
    row = round(captions.MARGIN * min(picture.shape[:2])) + 1
    line = picture[row, : picture.shape[1] // 2, 1] ** 2.2
    return float(((line[0] - line) / max(np.ptp(line), 0.5)).sum())


def ball_width(picture):
    """From its area, with the half of the outline that lies inside."""
    return 2 * np.sqrt((picture[..., 0] - picture[..., 1] > 0.3).sum() / np.pi) + 1


@pytest.fixture
def ball(bpy, tmp_path):
    (tmp_path / "ball.swc").write_text(LOLLIPOP)
    bpy.ops.dendromesh.mesh(filepath=str(tmp_path / "ball.swc"), segments=24)
    return bpy.context.object


def rendered(bpy, folder, **options):
    bpy.ops.dendromesh.render(filepath=str(folder / "view.png"), **INK | options)
    return read(folder / "view.png")


def own_camera(bpy, height):
    scene = bpy.context.scene
    scene.camera = camera = bpy.data.objects.new("Mine", bpy.data.cameras.new("Mine"))
    scene.collection.objects.link(camera)
    camera.location, camera.rotation_euler, camera.data.lens = (0, 0, height), Euler(), 800
    scene.dendromesh_figure.keep_camera = True
    return camera


@pytest.mark.parametrize("scale", [1, 0.1])
def test_the_bar_holds_for_an_object_that_was_scaled(bpy, ball, tmp_path, scale):
    ball.scale = (scale,) * 3
    picture = rendered(bpy, tmp_path, view="FRONT", zoom=0.7, scale_bar=5)
    assert bar_length(picture) / ball_width(picture) == pytest.approx(0.5, rel=0.02)


def test_the_bar_holds_for_what_the_user_s_camera_sees_and_goes_when_that_moves(bpy, ball, tmp_path):
    camera = own_camera(bpy, 500)
    camera.data.clip_end = 100
    picture = rendered(bpy, tmp_path, scale_bar=5)
    assert bar_length(picture) / ball_width(picture) == pytest.approx(0.5, rel=0.02)
    camera.location.z = 450
    bpy.context.scene.render.filepath = str(tmp_path / "own.png")
    bpy.ops.render.render(write_still=True)
    moved = read(tmp_path / "own.png")
    assert ball_width(moved) > ball_width(picture)
    assert abs(bar_length(moved)) < 1


def test_objects_of_two_scales_get_no_bar(bpy, ball, tmp_path):
    bpy.ops.dendromesh.mesh(filepath=str(tmp_path / "ball.swc"), method="TESS")
    ball.scale = (2, 2, 2)
    assert abs(bar_length(rendered(bpy, tmp_path, view="FRONT", zoom=0.5))) < 1
    assert "not all scaled alike" in bpy.context.scene.dendromesh_figure.problem


def test_a_kept_camera_that_was_moved_closer_is_not_clipped(bpy, ball, tmp_path):
    far = rendered(bpy, tmp_path, view="SIDE", perspective=True, look_at=(0, 0, 0))
    camera = bpy.context.scene.camera
    camera.location = camera.location / 10
    bpy.context.scene.dendromesh_figure.keep_camera = True
    assert ball_width(rendered(bpy, tmp_path)) > 4 * ball_width(far) > 4


@pytest.mark.filterwarnings("ignore:.*cannot be in µm")
@pytest.mark.parametrize("scale", [1e-3, 1, 125])
@pytest.mark.parametrize(
    "view", [{"zoom": 200, "perspective": True}, {"close_up": "sample:4", "perspective": True, "depth_of_field": 1}]
)
def test_a_close_up_is_lit_in_any_unit(bpy, tmp_path, scale, view):
    (tmp_path / "cell.swc").write_text(LOLLIPOP + "4 3 40 0 -320 0.4 3\n")
    picture = shoot(tmp_path, tmp_path / "cell.swc", scale=scale, style="em", view="best", size=(96, 64), **view)
    assert picture[28:36, 44:52, :3].mean() > 0.15


def test_look_at_is_in_the_file_s_coordinates(bpy, tmp_path):
    (tmp_path / "cell.swc").write_text("1 1 70 20 0 5 -1\n2 3 75 20 0 1 1\n3 3 170 20 0 1 2\n")
    picture = shoot(
        tmp_path, tmp_path / "cell.swc", scale=3, center=True, look_at=(170, 20, 0), zoom=10, color="#ff0000"
    )
    (_, bottom), (right, top) = box(colored(picture, RED))
    assert (right, (bottom + top) / 2) == pytest.approx((120 + (top - bottom) / 2, 80), abs=4)


def test_an_inset_shows_the_whole_cell_in_a_corner(bpy, tmp_path):
    cell = dendromesh.Morphology(
        [(0, 0, 0), (5, 0, 0), (60, 0, 0), (90, 40, 0)], [5, 1, 1, 1], [-1, 0, 1, 2], [1, 3, 3, 3]
    )
    view = {"close_up": f"sample:{cell.ids[-1]}", "size": SIZE}
    plain, marked = (drawn(shoot(tmp_path, cell, inset=inset, **view)) for inset in (False, True))
    (_, bottom), (right, _) = box(plain != marked)
    assert (right < 200, bottom > 200, (plain != marked).sum() > 300) == (True, True, True)
