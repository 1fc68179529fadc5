"""Make the pictures of docs/builders.md and docs/skin.md from a generated cell.

python benchmarks/builder_pictures.py docs/images
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

import dendromesh
import numpy as np
from dendromesh.scene.blender import exit_process
from PIL import Image, ImageDraw, ImageFont

SIDE = 400
METHODS = ("sculpt", "skin", "tess")


def shaded(mesh: dendromesh.Mesh, width: float, centre: Any = (0, 0, 0)) -> Image.Image:
    """In clay, in a view about `width` across."""
    zoom = float(np.ptp(mesh.vertices[:, :2], axis=0).max()) / width
    view: dict[str, Any] = {"view": "front", "zoom": zoom, "look_at": centre, "least_width": 0, "scale_bar": 0}
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "view.png"
        dendromesh.render(mesh, path, style="clay", background="white", size=(SIDE, SIDE), samples=12, **view)
        return Image.open(path).convert("RGB")


def wireframe(mesh: dendromesh.Mesh, centre: np.ndarray, width: float) -> Image.Image:
    """The faces as they are, quads or triangles, painted from back to front at thrice the size."""
    image = Image.new("RGB", (3 * SIDE, 3 * SIDE), "white")
    draw = ImageDraw.Draw(image)
    points = (mesh.vertices - centre) / width
    faces = np.concatenate([mesh.quads, mesh.faces[2 * mesh.quad_count :][:, [0, 1, 2, 2]]])
    faces = points[faces[(np.abs(points[faces[:, 0]]) < 0.8).all(axis=1)]]
    normals = np.cross(faces[:, 2] - faces[:, 0], faces[:, 3] - faces[:, 1])
    light = normals @ [-0.3, 0.4, 0.87] / np.linalg.norm(normals, axis=1)
    for row in np.argsort(faces[:, :, 2].mean(axis=1)):
        if normals[row, 2] > 0:
            outline = [tuple(corner) for corner in (faces[row, :, :2] * [1, -1] + 0.5) * 3 * SIDE]
            draw.polygon(outline, tuple(int(part * (0.7 + 0.3 * light[row])) for part in (255, 228, 190)))
            draw.line([*outline, outline[0]], (60, 40, 30), 2)
    return image.resize((SIDE, SIDE), Image.Resampling.LANCZOS)


def save_row(panels: dict[str, Image.Image], path: Path) -> None:
    row = Image.new("RGB", (SIDE * len(panels), SIDE + 36), "white")
    for column, (title, panel) in enumerate(panels.items()):
        row.paste(panel, (SIDE * column, 36))
        ImageDraw.Draw(row).text((SIDE * (column + 0.5), 18), title, "black", ImageFont.load_default(22), "mm")
    row.save(path, quality=85)


def flat_fork(cell: dendromesh.Morphology) -> int:
    """The row of a thick fork whose branches lie across the view."""
    children = np.flatnonzero((cell.parents >= 0) & (cell.types != 1))
    steps = cell.points[children] - cell.points[cell.parents[children]]
    tilt = np.bincount(cell.parents[children], np.abs(steps[:, 2]) / np.linalg.norm(steps, axis=1), len(cell))
    forks = np.flatnonzero((np.bincount(cell.parents[children], minlength=len(cell)) == 2) & (cell.types != 1))
    return int(forks[(cell.radii[forks] * (1 - tilt[forks])).argmax()])


def compare_builders(folder: Path) -> None:
    cell = dendromesh.example()
    soma, fork = 7 * cell.radii.max(), flat_fork(cell)
    meshes = {method: dendromesh.mesh(cell, method) for method in METHODS}
    for method, mesh in meshes.items():
        print(method, mesh, mesh.report["angles"], mesh.report["tracing_error"])
    save_row({name: shaded(mesh, soma) for name, mesh in meshes.items()}, folder / "builders-soma.jpg")
    forks = {name: wireframe(mesh, cell.points[fork], 11 * cell.radii[fork]) for name, mesh in meshes.items()}
    save_row(forks, folder / "builders-fork.jpg")


def compare_stiffness(folder: Path) -> None:
    cell = dendromesh.example()
    somata = {
        value: dendromesh.mesh(cell, "skin", stiffness=value, soma_only=True, pull=10) for value in (0.05, 0.2, 1)
    }
    panels = {f"stiffness {value}": shaded(mesh, 5 * cell.radii.max()) for value, mesh in somata.items()}
    save_row(panels, folder / "skin-stiffness.jpg")


if __name__ == "__main__":
    compare_builders(Path(sys.argv[1]))
    compare_stiffness(Path(sys.argv[1]))
    exit_process(0)
