"""Runs in Blender, and answers the test's questions: each is a Python expression, left in a file in our folder."""

import json
import sys
import traceback
from importlib import import_module
from pathlib import Path

import bpy

FOLDER = Path(sys.argv[-1])
Job = import_module("bl_ext.user_default.dendromesh.operators.job").Job


def window():
    return bpy.context.window_manager.windows[0]


def area(kind="VIEW_3D"):
    return next((each for each in window().screen.areas if each.type == kind), None)


def region(kind):
    return next(each for each in area().regions if each.type == kind)


def box(kind):
    """A region's left, top, right and bottom on the screen."""
    part, top = region(kind), window().height
    return part.x, top - part.y - part.height, part.x + part.width, top - part.y


def call(operator, *arguments, part="WINDOW", **properties):
    with bpy.context.temp_override(window=window(), area=area(), region=region(part)):
        return operator.poll() and sorted(operator(*arguments, **properties))


def hovered():
    """The command of the sidebar's button under the pointer."""
    return bpy.context.window_manager.clipboard if call(bpy.ops.ui.copy_python_command_button, part="UI") else ""


def choose_file(path):
    chosen = area("FILE_BROWSER").spaces.active.params
    chosen.directory, chosen.filename = bytes(Path(path).parent), Path(path).name


def faces():
    return {obj.name: len(obj.data.polygons) for obj in bpy.data.objects if obj.type == "MESH"}


def active():
    return window().view_layer.objects.active


def view():
    return area().spaces.active.region_3d


def answer():
    question = FOLDER / "question"
    if question.exists():
        expression = question.read_text(encoding="utf-8")
        question.unlink()
        try:
            reply = json.dumps({"value": eval(expression)})
        except Exception:
            reply = json.dumps({"error": traceback.format_exc()})
        (FOLDER / "draft").write_text(reply)
        (FOLDER / "draft").rename(FOLDER / "answer")
    return 0.02


preferences = bpy.context.preferences
preferences.view.show_splash = preferences.view.show_tooltips = False
preferences.view.smooth_view = 0
# Xvfb has no window manager to hand the keyboard to a second window.
preferences.view.filebrowser_display_type = "SCREEN"
preferences.system.viewport_aa = "OFF"
bpy.app.timers.register(answer, persistent=True)
