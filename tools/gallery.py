"""Make the pictures of the README and of the pages on rendering, from generated cells.

    python tools/gallery.py [NAME ...] [--folder docs/images]

It needs bpy and Pillow, and takes about three CPU minutes.
"""

import argparse
import functools
import tempfile
from pathlib import Path
from typing import Any

import dendromesh
import numpy as np
from dendromesh.core.activity.sections import neuron_sections
from dendromesh.core.figures.quantities import path_distances
from dendromesh.scene.blender import exit_process
from PIL import Image

STYLES = ("em", "clay", "glass", "fluorescence", "ink")
TALL = {"size": (480, 720), "view": "front", "least_width": 1.5}


@functools.cache
def cell(seed: int, place: tuple[float, float, float] = (0, 0, 0), segments: int = 10) -> dendromesh.Mesh:
    shape = dendromesh.example(seed)
    moved = dendromesh.Morphology(shape.points + place, shape.radii, shape.parents, shape.types, source=shape.source)
    return dendromesh.mesh(moved, segments=segments, stretch=3)


def shots(sources: Any, **options: Any) -> list[Image.Image]:
    with tempfile.TemporaryDirectory() as folder:
        return [Image.open(path).convert("RGB") for path in dendromesh.render(sources, f"{folder}/a.png", **options)]


def sheet(*rows: list[Image.Image]) -> Image.Image:
    return Image.fromarray(np.vstack([np.hstack(row) for row in rows]))


def hero() -> Image.Image:
    places = {
        17: (-125, 38, -150),
        11: (-62, 6, -25),
        15: (-42, 40, -210),
        10: (0, 0, 25),
        16: (48, 34, -130),
        12: (72, -2, -20),
        18: (150, 36, -190),
    }
    camera = {"view": "front", "perspective": True, "look_at": (0, 9, 10), "zoom": 9.5, "size": (1920, 896)}
    return shots([cell(*each) for each in places.items()], legend=False, least_width=0, samples=24, **camera)[0]


def looks() -> Image.Image:
    whole = [shots(cell(10), style=style, **TALL)[0] for style in STYLES]
    near = {"size": (480, 480), "view": "front", "zoom": 12, "look_at": (0, 2, 0)}
    return sheet(whole, [shots(cell(10, segments=16), style=style, **near)[0] for style in STYLES])


def close_ups() -> Image.Image:
    near = {"size": (960, 720), "view": "front", "perspective": True, "zoom": 15, "look_at": (0, 1, 0), "samples": 24}
    return sheet([shots(cell(12, segments=16), style=style, **near)[0] for style in ("em", "glass")])


def colorings() -> Image.Image:
    names = ("type", "order", "radius", "distance")
    return sheet([shots(cell(11), style="ink", color_by=name, **TALL | {"least_width": 2.5})[0] for name in names])


def collage() -> Image.Image:
    cells = [dendromesh.mesh(dendromesh.example(seed), "tess", level=2) for seed in range(7)]
    return shots(cells, style="fluorescence", collage=True, view="front", size=(1920, 720), least_width=1.6)[0]


def growth() -> Image.Image:
    return sheet(shots(cell(10), growth=True, frames=4, style="glass", **TALL))


def activity() -> Image.Image:
    """A wave that leaves the soma and fades, made up for the picture. The axon is left without data."""
    tracing = cell(10).morphology
    sections = neuron_sections(tracing)
    rows = np.flatnonzero(tracing.types != 2)
    distances, times = path_distances(tracing)[rows], np.array([[0.0], [0.5], [1.0], [1.5]])
    wave = -70 + 100 * np.exp(-distances / 1500 - ((distances - 280 * times) / 75) ** 2)
    header = "# title: membrane potential (mV)\ntime," + ",".join(
        f"{sections.of_segment[row]}({min(sections.ends[row], 1):.3f})" for row in rows
    )
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(f"{folder}/wave.csv", np.hstack([times, wave]), "%.2f", ",", header=header, comments="")
        return sheet(shots(cell(10), activity=f"{folder}/wave.csv", style="fluorescence", color_map="plasma", **TALL))


def main() -> int:
    makers = (hero, looks, close_ups, colorings, collage, growth, activity)
    pictures = {make.__name__.replace("_", "-"): make for make in makers}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(pictures))
    parser.add_argument("--folder", type=Path, default=Path(__file__).resolve().parent.parent / "docs" / "images")
    args = parser.parse_args()
    if unknown := set(args.names) - pictures.keys():
        parser.error(f"there is no picture called {min(unknown)}")
    args.folder.mkdir(parents=True, exist_ok=True)
    for name in args.names or pictures:
        pictures[name]().save(args.folder / f"{name}.jpg", quality=86, subsampling=0, optimize=True)
        print(args.folder / f"{name}.jpg", flush=True)
    return 0


if __name__ == "__main__":
    exit_process(main())
