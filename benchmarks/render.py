"""What a figure costs beside Cycles, and what a frame of activity costs beside a bare write of an attribute.

    python benchmarks/render.py [TRACING] [--styles em clay ...]

The cell is a generated one of about a million faces, unless a tracing is given, coloured by path distance.
Times are CPU seconds.
The exit status is 1 if a ratio misses its bound.
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import bpy
import dendromesh
import numpy as np
from dendromesh.core.activity.sections import neuron_sections
from dendromesh.core.figures.options import FigureOptions
from dendromesh.core.formats.simulations.activity import read_activity
from dendromesh.core.progress import Progress
from dendromesh.illustration import activity, figure
from dendromesh.scene import objects
from dendromesh.scene.blender import exit_process

MOST_SETUP, MOST_STEP = 0.10, 3.0
FRAMES, SYNAPSES = 100, 100_000


def setup_share(mesh: dendromesh.Mesh, style: str, folder: Path) -> float:
    """Everything between the finished mesh and the start of Cycles, over the render itself."""
    marks: dict[str, float] = {}

    def mark(progress: Progress) -> None:
        marks.setdefault(progress.stage, time.process_time())

    start = time.process_time()
    dendromesh.render(mesh, folder / "figure.png", style=style, color_by="distance", size=(1920, 1080), progress=mark)
    setup, rendering = marks["rendering"] - start, time.process_time() - marks["rendering"]
    print(f"{style:<13} set-up {setup:.2f} s, render {rendering:.1f} s: {setup / rendering:.1%}")
    return setup / rendering


def synapse_seconds(mesh: dendromesh.Mesh, folder: Path) -> float:
    """What a table of synapses adds before Cycles starts."""
    random = np.random.default_rng(0)
    points = mesh.vertices[random.integers(len(mesh.vertices), size=SYNAPSES)]
    table = np.column_stack([random.integers(2, size=SYNAPSES), points])
    np.savetxt(folder / "synapses.csv", table, "%g", ",", header="type,x,y,z", comments="")

    def setup(**more: Any) -> float:
        marks: dict[str, float] = {}
        start, quick = time.process_time(), {"size": (320, 180), "samples": 1}
        dendromesh.render(
            mesh, folder / "a.png", progress=lambda at: marks.setdefault(at.stage, time.process_time()), **quick | more
        )
        return marks["rendering"] - start

    added = setup(synapses=folder / "synapses.csv") - setup()
    print(f"synapses      {SYNAPSES:,} add {added:.2f} s")
    return added


def step_ratio(mesh: dendromesh.Mesh, folder: Path) -> float:
    scene, options = bpy.context.scene, FigureOptions()
    obj = objects.add_mesh(mesh, "cell")
    values = np.random.default_rng(0).random(len(mesh.vertices), np.float32)
    attribute = obj.data.attributes.new("bare", "FLOAT", "POINT")
    bare = median_seconds(lambda _: attribute.data.foreach_set("value", values))

    sections = np.repeat(np.arange(len(neuron_sections(mesh.morphology))), 5)
    table = np.column_stack([np.arange(FRAMES), np.random.default_rng(0).random((FRAMES, len(sections)))])
    np.savetxt(folder / "run.csv", table, "%g", ",", header="time," + ",".join(map(str, sections)), comments="")
    activity.attach(scene, [obj], activity.load([obj], read_activity(folder / "run.csv"), options))
    figure.compose(scene, [obj], options)
    step = median_seconds(scene.frame_set)
    print(f"activity      step {1e3 * step:.3f} ms, bare write {1e3 * bare:.3f} ms: {step / bare:.2f} times")
    return step / bare


def median_seconds(action: Callable[[int], object]) -> float:
    times = []
    for frame in range(1, FRAMES + 1):
        start = time.process_time()
        action(frame)
        times.append(time.process_time() - start)
    return statistics.median(times)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tracing", nargs="?")
    parser.add_argument("--styles", nargs="*", default=FigureOptions.declared()["style"].choices)
    args = parser.parse_args()
    mesh = dendromesh.mesh(args.tracing) if args.tracing else dendromesh.mesh(dendromesh.example(), segments=11)
    print(f"{len(mesh.faces):,} faces, Blender {bpy.app.version_string}")
    with tempfile.TemporaryDirectory() as folder:
        shares = [setup_share(mesh, style, Path(folder)) for style in args.styles]
        synapse_seconds(mesh, Path(folder))
        ratio = step_ratio(mesh, Path(folder))
    return int(max(shares, default=0) >= MOST_SETUP or ratio > MOST_STEP)


if __name__ == "__main__":
    exit_process(main())
