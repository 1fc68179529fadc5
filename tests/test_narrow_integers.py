"""Each builder with the 32-bit default integer that numpy 1.x has on Windows."""

import subprocess
import sys
from pathlib import Path

import pytest
from conftest import HAS_BLENDER

CELL = """
import dendromesh
mesh = dendromesh.mesh(dendromesh.example(), {method!r}, min_radius=1.2, {options})
assert mesh.report["watertight"] and mesh.report["pieces"] == 1, mesh.report["faults"]
assert mesh.report["tracing_error"]["median"] < 0.1
"""
# Its vertices are too many for a 32-bit key of an edge.
LONG_TUBE = """
import dendromesh, numpy as np
steps = np.arange(13_000)
mesh = dendromesh.mesh(dendromesh.Morphology(np.outer(steps, [3, 0, 0]), 1.0, steps - 1), "tess", level=2)
# An octagon, widened as a ring of twelve sides is to the area of its circle.
assert mesh.certified and abs(mesh.report["volume"] / (39_000 * 8**0.5 * np.pi / 3) - 1) < 0.001
"""
FOREST = """
import dendromesh
from stacks import circle
traces = [{f"o{n}": circle(2.1 * (n % 20) + 0.1 * z, 2.1 * (n // 20), 1, 12) for n in range(300)} for z in range(2)]
assert dendromesh.mesh_forest(dendromesh.Series.from_polygons(traces, 1.0)).certified
"""


def narrowly(script, folder):
    (folder / "script.py").write_text(script)
    command = [sys.executable, Path(__file__).with_name("narrow_integers.py"), folder / "script.py"]
    # A mesh that an overflow has ruined takes very long to certify.
    return subprocess.run(command, capture_output=True, text=True, check=False, timeout=300)


@pytest.mark.parametrize(
    "script",
    [
        pytest.param(CELL.format(method="sculpt", options="segments=6"), id="sculpt"),
        pytest.param(
            CELL.format(method="skin", options="subdivisions=1, soma_steps=10"),
            id="skin",
            marks=pytest.mark.skipif(not HAS_BLENDER, reason="needs bpy"),
        ),
        pytest.param(CELL.format(method="tess", options="level=3") + LONG_TUBE, id="tess"),
        pytest.param(FOREST, id="contours"),
    ],
)
def test_no_product_of_indices_has_32_bits(script, tmp_path):
    done = narrowly(script, tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_narrow_key_is_found_long_before_it_overflows(tmp_path):
    script = """import numpy as np
corners = np.full(1000, -1)
corners[:] = np.flatnonzero(corners)
wide = corners.astype(np.int64) * len(corners)
narrow = corners * len(corners)
"""
    done = narrowly(script, tmp_path)
    assert done.returncode == 1
    assert [line.rpartition(":")[2] for line in done.stdout.splitlines()] == ["5"]
