"""Figures in a real window, by pointer and keyboard, with Blender's own render job."""

import os

import dendromesh
import numpy as np
import pytest
from desktop import open_desktop
from PIL import Image
from samples import forked_cell


def test_activity_plays_and_renders_to_a_movie(tmp_path):
    (table := tmp_path / "run.csv").write_text("# title: V (mV)\ntime,soma,2,3\n0,20,-70,-70\n1,-70,20,-30\n")
    with open_desktop(os.environ.get("BLENDER", "blender"), tmp_path) as desktop:
        desktop.wait_for("area() is not None")
        desktop.ask(f"call(bpy.ops.dendromesh.mesh, filepath='{forked_cell(tmp_path)}', method='TESS')")
        load = f"call(bpy.ops.dendromesh.load_activity, filepath='{table}', size=(320, 180), samples=1)"
        # Without a graphics card, drawing materials in the viewport takes minutes.
        desktop.ask(f"{load}, setattr(area().spaces.active.shading, 'type', 'SOLID')")
        assert desktop.ask("view().view_perspective") == "CAMERA"

        desktop.ask("call(bpy.ops.dendromesh.render, 'INVOKE_DEFAULT', animation=True)")
        desktop.choose_file(movie := tmp_path / "cells.mp4")
        desktop.wait_for("renders and not bpy.app.is_job_running('RENDER')")
        assert desktop.ask(f"bpy.data.movieclips.load('{movie}').frame_duration") == 2
        assert "Traceback" not in desktop.log()


def dropped(desktop, path):
    desktop.wait_for("area() is not None")
    files = [{"name": path.name}]
    desktop.ask(f"call(bpy.ops.wm.drop_import_file, 'INVOKE_DEFAULT', directory='{path.parent}/', files={files})")
    desktop.wait_for(f"{path.stem!r} in faces() and RunningJob.current is None")


def test_three_clicks_from_a_dropped_cell_to_a_figure_with_a_true_scale_bar(tmp_path):
    dendromesh.example().save(cell := tmp_path / "cell.swc")
    with open_desktop(os.environ.get("BLENDER", "blender"), tmp_path) as desktop:
        dropped(desktop, cell)
        # A bar of a known length, in a picture that is quick to render.
        for name, value in {"samples": 2, "use_scale_bar": True, "scale_bar": 50, "style": "INK"}.items():
            desktop.ask(f"setattr(window().scene.dendromesh_figure, {name!r}, {value!r})")
        desktop.open_tab("Dendromesh")
        desktop.press("dendromesh.mesh(")
        desktop.wait_for("faces()['cell'] and 'faces' in Inspection.latest.found")
        desktop.press("dendromesh.render(")
        desktop.wait_for("renders and not bpy.app.is_job_running('RENDER')")
        desktop.ask(f"bpy.data.images['Render Result'].save_render('{tmp_path}/figure.png')")
        across = np.array(desktop.ask("window().scene.camera.matrix_world.col[0][:3]"))
        assert "Traceback" not in desktop.log()
    picture = np.asarray(Image.open(tmp_path / "figure.png").convert("RGB"), float)
    marked = np.abs(picture - picture[0, 0]).max(axis=2) > 60
    bar = marked[np.flatnonzero(marked.any(axis=1))[-2]].sum()
    coloured = np.flatnonzero((np.ptp(picture, axis=2) > 25).any(axis=0))
    pixel = np.ptp(dendromesh.load(cell).points @ across) / np.ptp(coloured)
    assert bar * pixel == pytest.approx(50, rel=0.02)


def test_an_edit_made_with_tab_alone_is_meshed(tmp_path):
    with open_desktop(os.environ.get("BLENDER", "blender"), tmp_path) as desktop:
        dropped(desktop, forked_cell(tmp_path))
        desktop.point_at_viewport()
        desktop.do("key", "Tab")
        desktop.wait_for("active().mode == 'EDIT'")
        desktop.click_at((46, 6, -3))
        for key in ("g", "y", "8", "Return", "Tab"):
            desktop.do("key", key)
        desktop.wait_for("active().mode == 'OBJECT'")
        desktop.open_tab("Dendromesh")
        desktop.press("dendromesh.mesh(")
        desktop.wait_for("faces()['forked']")
        highest = desktop.ask("float(editing.objects.read_mesh(active()).vertices[:, 1].max())")
        assert highest == pytest.approx(6 + 8 + 0.9, abs=0.2)
