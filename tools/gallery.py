"""Make the pictures of the README and of the pages on rendering, from generated cells.

    python tools/gallery.py [NAME ...] [--folder docs/images]

It needs bpy and Pillow, and takes about six CPU minutes.
"""

import argparse
import contextlib
import functools
import re
import runpy
import tempfile
from pathlib import Path
from typing import Any

import dendromesh
import numpy as np
from dendromesh.cli.main import execute
from dendromesh.core.activity.sections import neuron_sections
from dendromesh.core.figures.quantities import path_distances
from dendromesh.scene.blender import exit_process
from PIL import Image

CHECKOUT = Path(__file__).resolve().parent.parent
PAGE = CHECKOUT / "docs" / "gallery.md"
STYLES = ("em", "clay", "glass", "fluorescence", "ink")
TALL = {"size": (480, 720), "view": "front", "least_width": 1.5}


@functools.cache
def cell(seed: int, place: tuple[float, float, float] = (0, 0, 0), segments: int = 10) -> dendromesh.Mesh:
    shape = dendromesh.example(seed)
    moved = dendromesh.Morphology(shape.points + place, shape.radii, shape.parents, shape.types, source=shape.source)
    return dendromesh.mesh(moved, segments=segments, stretch=3, soma_shape="pulled")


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


def spines() -> Image.Image:
    """A wavy dendrite that forks, of uneven thickness, with the density of a CA1 pyramidal cell."""
    random, points, radii, parents = np.random.default_rng(3), [np.array([-17.0, -5, -5])], [0.56], [-1]
    for start, steps, heading, radius in ((0, 30, (1, 0.2, 0.3), 0.5), (13, 22, (0.75, 0.72, -0.75), 0.33)):
        for step in range(steps):
            parents.append(len(points) - 1 if step else start)
            points.append(points[parents[-1]] + 1.1 * (heading + random.normal(0, 0.16, 3)))
            radii.append(radius * (1 - 0.008 * step) * random.uniform(0.88, 1.12))
    dendrite = dendromesh.Morphology(points, radii, parents, [3] * len(points))
    mesh = dendromesh.mesh(dendrite, spines=2.9, seed=2, segments=18, spine_mix=(0.7, 0.17, 0.13))
    camera = {"view": "front", "perspective": True, "look_at": (1.8, 0.1, 0), "zoom": 3, "size": (1920, 1080)}
    return shots(mesh, least_width=0, samples=24, scale_bar=2, **camera)[0]


def spine_kinds() -> Image.Image:
    rows = (
        "1.6,0.3,0,0,1,0,0.1,0.51,0.35,0.47",
        "3,0.3,0,0,1,0,0.2,0.43,0.745,0.93",
        "4.4,0.3,0,0,1,0,0.31,0.05,0.385,0.385",
    )
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "spines.csv")
        table.write_text("\n".join(["x,y,z,dx,dy,dz,neck_diameter,neck_length,head_diameter,head_length", *rows]))
        mesh = dendromesh.mesh(
            dendromesh.Morphology([(0, 0, 0), (6, 0, 0)], 0.3, [-1, 0], [3, 3]), spines=table, segments=20
        )
    return shots(mesh, style="clay", color_by="type", view="front", size=(1200, 500), scale_bar=1, samples=16)[0]


def sculpting_film() -> Image.Image:
    points = [
        (0, 0, 0),
        (0, 9, 0),
        (1, 16, 0),
        (-6, 24, 1),
        (8, 23, -1),
        (-8, -5, 0),
        (-15, -7, 1),
        (8, -5, 1),
        (15, -10, 0),
    ]
    radii, parents = [5, 1.8, 1.5, 1, 1.1, 1.3, 1, 1.4, 1], [-1, 0, 1, 2, 2, 0, 5, 0, 7]
    tracing = dendromesh.Morphology(points, radii, parents, [1] + [3] * 8)
    look = {"style": "clay", "color": "#ead2ac", "view": "front", "size": (600, 640), "samples": 16, "scale_bar": 0}
    frames = shots(tracing, sculpting=True, frames=6, **look)
    return sheet(frames[:3], frames[3:])


def of_the_page(name: str) -> Image.Image:
    """Run the command of docs/gallery.md that writes this picture."""
    (line,) = re.findall(rf"(?m)^dendromesh (render .* -o {name}\.png .*)", PAGE.read_text("utf-8"))
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        runpy.run_path(str(CHECKOUT / "examples" / "gallery_inputs.py"))
        execute(line.split())
        picture = Image.open(f"{name}.png").convert("RGB")
    picture.thumbnail((1600, 1200), Image.Resampling.LANCZOS)
    return picture


def main() -> int:
    makers = (hero, looks, close_ups, colorings, collage, growth, activity, spines, spine_kinds, sculpting_film)
    pictures = {make.__name__.replace("_", "-"): make for make in makers}
    for name in re.findall(r"images/gallery-(\w+)", PAGE.read_text("utf-8")):
        pictures[f"gallery-{name}"] = functools.partial(of_the_page, name)
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(pictures))
    parser.add_argument("--folder", type=Path, default=CHECKOUT / "docs" / "images")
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
