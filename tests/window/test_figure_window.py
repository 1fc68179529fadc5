"""Activity in a real window: the viewport turns to the figure, and Blender's own render job writes the movie."""

import os

from desktop import open_desktop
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
