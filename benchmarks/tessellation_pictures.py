"""Make the pictures of docs/level-of-detail.md from generated cells.

python benchmarks/tessellation_pictures.py docs/images
"""

import sys
import tempfile
from pathlib import Path

import bpy
import dendromesh
import numpy as np
from builder_pictures import flat_fork, save_row, wireframe
from dendromesh.scene import objects
from dendromesh.scene.blender import exit_process
from PIL import Image
from tessellation import empty_scene

SIZE = (1200, 675)


def wireframe_picture(scratch: Path) -> Path:
    scene, eye = empty_scene(), (14, -4, 52)
    obj = objects.add_mesh(dendromesh.mesh(dendromesh.example(), "tess", level=5, focus=(0, 0, 0), reach=7), "cell")
    scene.camera.location, scene.camera.rotation_euler, scene.camera.data.lens = eye, (0.1, 0.27, 1.25), 24
    material = bpy.data.materials.new("wireframe")
    material.use_nodes, material.cycles.emission_sampling = True, "NONE"
    obj.data.materials.append(material)
    nodes, link = material.node_tree.nodes, material.node_tree.links.new
    facing, wire, shade, lines = (
        nodes.new(f"ShaderNode{kind}") for kind in ("LayerWeight", "Wireframe", "MixRGB", "MixRGB")
    )
    wire.use_pixel_size, wire.inputs["Size"].default_value = True, 0.9
    shade.inputs[1].default_value, shade.inputs[2].default_value = (1, 0.88, 0.62, 1), (0.7, 0.36, 0.12, 1)
    lines.inputs[2].default_value = 0.03, 0.015, 0.01, 1
    link(facing.outputs["Facing"], shade.inputs[0])
    link(wire.outputs[0], lines.inputs[0])
    link(shade.outputs[0], lines.inputs[1])
    link(lines.outputs[0], nodes["Material Output"].inputs["Surface"])
    scene.world = bpy.data.worlds.new("white")
    scene.world.use_nodes, scene.world.color = False, (1, 1, 1)
    render = scene.render
    render.engine, render.filepath, render.dither_intensity = "CYCLES", str(scratch / "wireframe.png"), 0
    render.resolution_x, render.resolution_y = SIZE
    scene.cycles.samples, scene.cycles.use_denoising, scene.view_settings.view_transform = 12, False, "Standard"
    bpy.ops.render.render(write_still=True)
    return scratch / "wireframe.png"


def close_picture(scratch: Path) -> Path:
    cell = dendromesh.example()
    mesh, fork = dendromesh.mesh(cell, "tess"), flat_fork(cell)
    tips = [[-9, 0, 0], [9, 1, 0], [7, 5, 2], [-1, 8, 3], [3, -8, 4]]
    bush = dendromesh.Morphology([[0, 0, 0], *tips], [1, 1, 0.8, 0.4, 0.3, 0.5], [-1, 0, 0, 0, 0, 0])
    panels = {
        "soma": wireframe(mesh, mesh.origin, 4.2 * cell.radii.max()),
        "fork": wireframe(mesh, cell.points[fork], 8 * cell.radii[fork]),
        "five branches": wireframe(dendromesh.mesh(bush, "tess"), np.zeros(3), 11),
    }
    save_row(panels, scratch / "close.png")
    return scratch / "close.png"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for make in (close_picture, wireframe_picture):
            made = make(Path(folder))
            Image.open(made).convert("RGB").save(Path(sys.argv[1]) / f"level-of-detail-{made.stem}.jpg", quality=86)
    exit_process(0)
