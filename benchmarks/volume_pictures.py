"""Make the pictures of volumes.md, models.md and printing.md from generated cells. It needs matplotlib.

python benchmarks/volume_pictures.py docs/images
"""

import sys
from pathlib import Path

import dendromesh
import matplotlib.pyplot as plt
import numpy as np
from dendromesh.core.figures.colors import TYPE_COLORS
from dendromesh.core.volume.tetrahedra import SIDES, adjacency
from dendromesh.scene.blender import exit_process
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb

COLORS = {1: "#dfe5ea"} | {code + 1: color for code, (_, color) in TYPE_COLORS.items()}
PSD = "#c0392b"
LIGHT = np.array([-0.35, 0.45, 0.82])


def cut_open(axes, volume: dendromesh.Volume, reach: float, line: float, opened=(1, 2), palette=COLORS) -> None:
    """From above: what lies below the origin, and the groups that rise out of that plane and are not `opened`."""
    centres = volume.nodes[volume.tetrahedra].mean(axis=1)
    kept = (centres[:, 2] < 0) | ~np.isin(volume.tags, opened)
    tetrahedra, tags = volume.tetrahedra[kept], volume.tags[kept]
    bare = np.flatnonzero(adjacency(tetrahedra, volume.triangles[:0], len(volume.nodes)).mate < 0)
    corners = volume.nodes[tetrahedra[:, SIDES].reshape(-1, 3)[bare]]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    marked = {frozenset(row) for row in volume.triangles[volume.triangle_tags == palette.get("psd")].tolist()}
    sides = map(frozenset, tetrahedra[:, SIDES].reshape(-1, 3)[bare].tolist())
    names = [PSD if side in marked else palette[tag] for side, tag in zip(sides, tags[bare // 4], strict=True)]
    colors = np.array([to_rgb(name) for name in names]) * (0.7 + 0.3 * normals @ LIGHT)[:, None]
    shown = np.flatnonzero(normals[:, 2] > 0)
    shown = shown[np.lexsort([corners[shown, :, 2].mean(axis=1), tags[bare[shown] // 4] > 1])]
    axes.add_collection(PolyCollection(corners[shown, :, :2], fc=colors[shown], ec=0.45 * colors[shown], lw=line))
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    axes.set_axis_off()


def tetrahedra(folder: Path) -> None:
    volume = dendromesh.volume(dendromesh.example(), max_order=2, center=True, segments=8, box=20)
    figure, (whole, close) = plt.subplots(1, 2, figsize=(12, 6), layout="constrained")
    cut_open(whole, volume, 90, 0.25)
    cut_open(close, volume, 19, 0.4)
    figure.savefig(folder / "volume-cut-open.jpg", dpi=110, pil_kwargs={"quality": 82})


def piece(folder: Path) -> None:
    points = [[-4.5, -0.3, 0], [-1, 0.2, 0], [2, -0.2, 0], [4.5, 0.2, 0]]
    tracing = dendromesh.Morphology(points, [0.62, 0.55, 0.52, 0.45], [-1, 0, 1, 2], [3] * 4)
    volume = dendromesh.volume(tracing, between=[1, 4], spines=2, er=0.3, spine_er=0.2, psd=0.12, seed=2)
    colors = {"basal": "#b9d3e6", "spine_neck": "#8fc79a", "spine_head": "#f0d58c", "er": "#9b7fc4"}
    palette = {volume.groups[name].tag: color for name, color in colors.items()} | {"psd": volume.groups["psd"].tag}
    figure, axes = plt.subplots(figsize=(12, 5.6), layout="constrained")
    cut_open(axes, volume, 4.8, 0.25, [volume.groups["basal"].tag], palette)
    axes.set(ylim=(-2.2, 2.2))
    figure.savefig(folder / "piece.jpg", dpi=110, pil_kwargs={"quality": 82})


def prints(folder: Path) -> None:
    look = {"style": "clay", "color_by": "type", "size": (560, 720), "samples": 12, "view": "front", "least_width": 0}
    made = dendromesh.mesh(dendromesh.example(), print_size=150, wall=1.2)
    print(made, made.report["print"])
    dendromesh.render(made, folder / "print.jpg", unit="mm", **look)


if __name__ == "__main__":
    for picture in sys.argv[2:] or ("tetrahedra", "piece", "prints"):
        {"tetrahedra": tetrahedra, "piece": piece, "prints": prints}[picture](Path(sys.argv[1]))
    exit_process(0)
