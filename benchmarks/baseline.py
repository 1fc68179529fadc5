"""What Blender offers by itself: Skin, one Subdivision level and Voxel Remesh, saved as PLY.

python benchmarks/baseline.py IN.swc OUT.ply
"""

import os
import sys

import bpy
import numpy as np

LEAST_RADIUS = 0.1
VOXEL_PER_RADIUS = 0.75


def main(tracing: str, output: str) -> None:
    table = np.loadtxt(tracing, usecols=range(7), encoding="latin-1")
    row_of = {sample: row for row, sample in enumerate(table[:, 0])}
    radii = np.maximum(table[:, 5], LEAST_RADIUS)

    bpy.ops.wm.read_homefile(use_empty=True)
    mesh = bpy.data.meshes.new("cell")
    mesh.from_pydata(
        table[:, 2:5], [(row_of[parent], row) for row, parent in enumerate(table[:, 6]) if parent >= 0], []
    )
    cell = bpy.data.objects.new("cell", mesh)
    cell.modifiers.new("skin", "SKIN")
    mesh.skin_vertices[0].data.foreach_set("radius", radii.repeat(2))
    mesh.skin_vertices[0].data.foreach_set("use_root", table[:, 6] < 0)
    subdivision = cell.modifiers.new("subdivision", "SUBSURF")
    subdivision.levels = subdivision.render_levels = 1
    remesh = cell.modifiers.new("remesh", "REMESH")
    remesh.mode, remesh.voxel_size = "VOXEL", VOXEL_PER_RADIUS * radii.min()
    bpy.context.scene.collection.objects.link(cell)
    bpy.ops.wm.ply_export(filepath=output)


if __name__ == "__main__":
    main(*sys.argv[1:])
    # Some releases of the bpy wheel hang or crash on a normal exit.
    os._exit(0)
