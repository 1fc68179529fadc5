"""Make the pictures of docs/contours.md from a generated neuropil.

python benchmarks/forest_pictures.py docs/images
"""

import sys
from pathlib import Path

import dendromesh
import numpy as np
import trimesh
from dendromesh.scene.blender import exit_process
from forest import THICKNESS, neuropil

LOOK = {"style": "clay", "size": (720, 560), "samples": 12, "perspective": True, "legend": False, "view": "front"}
TURN = trimesh.transformations.euler_matrix(0.6, 0, -1.0, "szyx")[:3, :3]


def turned(forest: dendromesh.Forest) -> dendromesh.Forest:
    """The block seen from above one corner."""
    meshes = {name: dendromesh.Mesh(mesh.vertices @ TURN.T, mesh.faces) for name, mesh in forest.meshes.items()}
    return dendromesh.Forest(meshes, forest.report)


def cut_open(forest: dendromesh.Forest) -> dendromesh.Forest:
    """Slice the cells on a slant, and leave the organelles that the cut lays bare whole."""
    origin, normal, meshes = np.array([1.2, 1.2, 0.9]), np.array([0.25, 0.45, -1.0]), {}
    for name, mesh in forest.meshes.items():
        if name.startswith("cell"):
            vertices, faces, _ = trimesh.intersections.slice_faces_plane(mesh.vertices, mesh.faces, normal, origin)
        else:
            pieces = trimesh.Trimesh(mesh.vertices, mesh.faces, process=False).split()
            kept = trimesh.util.concatenate([piece for piece in pieces if (piece.centroid - origin) @ normal > -0.1])
            vertices, faces = kept.vertices, kept.faces
        if len(faces):
            meshes[name] = dendromesh.Mesh(vertices, faces)
    return dendromesh.Forest(meshes, forest.report)


def main(folder: Path) -> None:
    stack, colors = neuropil(28)
    forest = dendromesh.mesh_forest(dendromesh.Series.from_polygons(stack, THICKNESS, colors=colors))
    print(forest)
    dendromesh.render(turned(forest), folder / "forest-whole.jpg", **LOOK)
    dendromesh.render(turned(cut_open(forest)), folder / "forest-cut-open.jpg", **LOOK)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
    exit_process(0)
