"""One input gives one result: no builder hands a strided array to a function that would round it at random."""

import subprocess
import sys
from pathlib import Path

import pytest
from conftest import HAS_BLENDER

CELLS = """
import dendromesh
from cells import Sketch, ellipse, small_neuron, unruly_tree, vessel_net
outlined = Sketch()
outlined.line([(0, 5, 0), (0, 14, 1)], 0.8, outlined.line(ellipse(7, 4), 0.1, kind=1))
for cell in (small_neuron(), outlined.done(), unruly_tree(1, branches=4), vessel_net(1, count=5)):
    dendromesh.mesh(cell, {method!r}, {options})
"""
STAGES = """
import dendromesh
from cells import small_neuron
dendromesh.mesh(small_neuron(), segments=6, spines=0.5)
dendromesh.mesh(small_neuron(), segments=6, soma_shape="pulled", print_size=50)
dendromesh.mesh(small_neuron(), segments=6, whole=True)
dendromesh.volume(small_neuron(), segments=6, box=2)
"""
FOREST = """
import dendromesh
from stacks import circle
traces = [{"a": circle(0.3 * z, 0, 1 + z % 2, 12), "b": circle(3, 0.2 * z, 1, 12)} for z in range(4)]
dendromesh.mesh_forest(dendromesh.Series.from_polygons(traces, 1.0))
"""


def watched(script, folder):
    (folder / "script.py").write_text(script)
    command = [sys.executable, Path(__file__).with_name("strided_inputs.py"), folder / "script.py"]
    return subprocess.run(command, capture_output=True, text=True, check=False, timeout=300)


@pytest.mark.parametrize(
    "script",
    [
        pytest.param(CELLS.format(method="sculpt", options="segments=6"), id="sculpt"),
        pytest.param(
            CELLS.format(method="skin", options="subdivisions=1, soma_steps=10"),
            id="skin",
            marks=pytest.mark.skipif(not HAS_BLENDER, reason="needs bpy"),
        ),
        pytest.param(CELLS.format(method="tess", options="level=3"), id="tess"),
        pytest.param(STAGES, id="stages"),
        pytest.param(FOREST, id="contours"),
    ],
)
def test_no_strided_array_is_rounded_at_random(script, tmp_path):
    done = watched(script, tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_strided_array_is_found_on_any_processor(tmp_path):
    script = """import numpy as np
x, y, z = np.ones((9, 3)).T
safe = np.arctan2(x.copy(), y + 1), np.sqrt(z), z**2, np.exp(np.ones((9, 3)).T)
np.arctan2(x + 1, y)
z**3
np.log(np.ones(9)[::-1])
"""
    done = watched(script, tmp_path)
    assert done.returncode == 1
    assert [line.rpartition(":")[2] for line in done.stdout.splitlines()] == ["4", "5", "6"]
