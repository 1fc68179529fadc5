"""Fixtures for Blender, and a clean exit from it."""

import importlib.util
import os
import sys
import tempfile
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parent.parent
HAS_BLENDER = "bpy" in sys.modules or importlib.util.find_spec("bpy") is not None
STATUS = pytest.StashKey[int]()

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# The tests neither read nor write the developer's own Blender profile.
_profile = tempfile.TemporaryDirectory(prefix="dendromesh-profile-")
os.environ["BLENDER_USER_RESOURCES"] = _profile.name

if importlib.util.find_spec("dendromesh") is None:
    # A real Blender has no editable install, and the checkout's folder can have any name.
    _spec = importlib.util.spec_from_file_location("dendromesh", CHECKOUT / "__init__.py")
    sys.modules["dendromesh"] = importlib.util.module_from_spec(_spec)
    _spec.loader.exec_module(sys.modules["dendromesh"])

collect_ignore = [] if HAS_BLENDER else ["blender"]


def pytest_report_header():
    return None if HAS_BLENDER else "bpy is not installed: tests/blender is left out"


@pytest.fixture(scope="session")
def _addon():
    import dendromesh

    bpy = pytest.importorskip("bpy")
    dendromesh.register()
    yield bpy
    dendromesh.unregister()


@pytest.fixture
def bpy(_addon):
    """The bpy module, with the add-on registered and an empty scene."""
    _addon.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    return _addon


def pytest_sessionfinish(session, exitstatus):
    session.config.stash[STATUS] = int(exitstatus)


@pytest.hookimpl(trylast=True)
def pytest_unconfigure(config):
    from dendromesh.scene.blender import exit_process, wheel_is_loaded

    if wheel_is_loaded():
        exit_process(config.stash.get(STATUS, int(pytest.ExitCode.INTERNAL_ERROR)))
