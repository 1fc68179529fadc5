"""Blender on demand, for code that also runs where there is none."""

import os
import sys
from importlib import import_module
from typing import Any, NoReturn

from ..core.errors import DendromeshError

OLDEST = (4, 2, 0)


def require_bpy(purpose: str) -> Any:
    """Import bpy, or say how to get it. Call this before importing a module that needs bpy, bmesh or mathutils."""
    try:
        bpy = import_module("bpy")
    except ImportError as error:
        if isinstance(error, ModuleNotFoundError) and error.name == "bpy":
            remedy = 'install the extra "blender" (pip install ".[blender]" in the checkout, on Python 3.11 or 3.13)'
        else:
            remedy = f"bpy is installed but does not load ({error}); docs/blender.md lists its system libraries"
        raise DendromeshError(f"{purpose} needs Blender: {remedy}") from None
    if bpy.app.version < OLDEST:
        raise DendromeshError(f"{purpose} needs Blender 4.2 or later, not {bpy.app.version_string}")
    return bpy


def wheel_is_loaded() -> bool:
    """Whether Blender runs inside this Python, rather than this Python inside Blender."""
    app = getattr(sys.modules.get("bpy"), "app", None)
    # Before `module` was added, the wheel was known by having no executable.
    return app is not None and bool(getattr(app, "module", not app.binary_path))


def exit_process(status: int) -> NoReturn:
    """`sys.exit` for a process that may have loaded the bpy wheel, whose own teardown can hang or crash."""
    if not wheel_is_loaded():
        sys.exit(status)
    import atexit
    import contextlib
    import shutil

    try:
        atexit._run_exitfuncs()
        scratch = sys.modules["bpy"].app.tempdir
        # Blender falls back on the shared temporary folder if it cannot make one of its own.
        if os.path.basename(os.path.normpath(scratch)).startswith("blender_"):
            shutil.rmtree(scratch, ignore_errors=True)
        for stream in (sys.stdout, sys.stderr):
            with contextlib.suppress(OSError, ValueError):
                stream.flush()
    finally:
        os._exit(status)
