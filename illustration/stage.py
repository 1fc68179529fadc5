"""The camera, the lights, the background and the settings of Cycles."""

import math
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix, Vector

from ..core.arrays import Array, transformed
from ..core.figures.framing import Shot
from ..scene import records
from ..scene.nodes import Graph
from .looks import Look
from .nodes import drive, is_stale, owned, tree_of
from .surfaces import PART

# Captions are drawn no brighter than this, so they stay crisp.
GLOW_ABOVE = 0.5
# The aperture's radius over the distance to the focus, for a blur of 1.
_BLUR = 0.02
_OUR_FOCUS = "dendromesh_focus"
# A share, or radians. Less than this changes a scale bar by under a percent.
_UNMOVED = 0.005
# Where each light comes from, as the camera sees it, its colour and its width in degrees.
_SUNS = {
    "key": ((-0.65, 0.7, 0.42), (1.0, 0.96, 0.9), 28),
    "fill": ((0.8, -0.25, 0.5), (0.8, 0.9, 1.0), 45),
    "rim": ((0.7, 0.45, -0.75), (0.85, 0.92, 1.0), 22),
}


@dataclass(frozen=True)
class Lens:
    """A camera's picture: at a depth, one pixel is `pixel + spread * depth` wide."""

    camera: Any
    size: tuple[int, int]
    pixel: float
    spread: float
    corner: tuple[float, float]

    def pixel_at(self, depth: Any) -> Any:
        return self.pixel + self.spread * depth

    @property
    def focal_depth(self) -> float | None:
        """The one depth that is sharp, if the camera has depth of field."""
        dof = self.camera.data.dof
        if not dof.use_dof:
            return None
        return float(
            self.project(np.array([dof.focus_object.matrix_world.translation]))[0, 2]
            if dof.focus_object
            else dof.focus_distance
        )

    def project(self, points: Array) -> Array:
        """World points as pixels from the bottom left, and their depth."""
        inverse = np.array(self.camera.matrix_world.normalized().inverted())
        local = transformed(inverse, points)
        depth = -local[:, 2]
        pixels = local[:, :2] / np.maximum(self.pixel_at(depth), 1e-30)[:, None] - self.corner
        return np.column_stack([pixels, depth])


def lens_of(scene: Any) -> Lens:
    data, size = scene.camera.data, (scene.render.resolution_x, scene.render.resolution_y)
    corners = np.array(data.view_frame(scene=scene))
    step = float(np.ptp(corners[:, 0])) / size[0]
    corner = (corners[:, 0].min() / step, corners[:, 1].min() / step)
    pixel, spread = (step, 0.0) if data.type == "ORTHO" else (0.0, step / -corners[0, 2])
    return Lens(scene.camera, size, pixel, spread, corner)


def collection_of(scene: Any) -> Any:
    collection = owned(scene, "figure", bpy.data.collections.new)
    if collection not in scene.collection.children_recursive:
        scene.collection.children.link(collection)
    return collection


def part(scene: Any, role: str, make_data: Any = None, parent: Any = None) -> Any:
    """An object that the figure owns, linked again if the user deleted it."""
    obj = owned(scene, role, lambda name: bpy.data.objects.new(name, make_data and make_data(name)))
    obj[PART], obj.parent = role, parent
    if not obj.users_collection:
        collection_of(scene).objects.link(obj)
    return obj


def place_camera(scene: Any, shot: Shot, perspective: bool, turn_frames: int) -> None:
    """Hang the camera from a turntable at the target, which turns once in `turn_frames` unless that is 0."""
    target = part(scene, "target")
    target.matrix_basis = Matrix.Translation(shot.target) @ Matrix(shot.axes.T.tolist()).to_4x4()
    table = part(scene, "turntable", parent=target)
    table.animation_data_clear()
    table.rotation_euler = (0, 0, 0)
    if turn_frames:
        drive(table, "rotation_euler", f"(frame - 1) * {2 * math.pi / turn_frames:.12f}", 1)
    camera = scene.camera = part(scene, "camera", bpy.data.cameras.new, table)
    camera.matrix_basis = Matrix.Translation((0, 0, shot.distance))
    data, longer = camera.data, max(scene.render.resolution_x, scene.render.resolution_y)
    data.type, data.sensor_fit, data.sensor_width = "PERSP" if perspective else "ORTHO", "AUTO", 36
    data.lens, data.ortho_scale = 36 * shot.distance / (shot.pixel * longer) if perspective else 50, shot.pixel * longer
    data.shift_x, data.shift_y = 0, -shot.drop / longer
    data.clip_start = max((shot.distance - shot.reach) / 2, shot.distance / 12)
    data.clip_end = 1.1 * (shot.distance + shot.reach)
    data.display_size, data.passepartout_alpha = shot.distance / 10, 0.9


def unclip(data: Any, clear: float, furthest: float) -> None:
    """Let a camera see from well before the depth `clear`, so that it may still be moved closer, to past `furthest`."""
    data.clip_start, data.clip_end = min(data.clip_start, clear / 200), max(data.clip_end, 1.1 * furthest)


def set_focus(lens: Lens, depth: float, blur: float, is_users: bool) -> None:
    """With a `blur` of 1, what lies half the picture's width behind `depth` is smeared over 2% of that width."""
    data = lens.camera.data
    if blur or not is_users or data.get(_OUR_FOCUS):
        data.dof.use_dof = data[_OUR_FOCUS] = blur > 0
    if blur:
        width = lens.pixel_at(depth) * max(lens.size)
        aperture = blur * _BLUR * (depth + width / 2 if lens.spread else depth)
        # Cycles takes an orthographic camera to have a lens of one unit.
        data.dof.aperture_fstop = (data.lens / 1000 if lens.spread else 1) / (2 * aperture)
        data.dof.focus_object, data.dof.focus_distance = None, depth


def hide_when_moved(scene: Any, parts: list[Any], cell: Any, turns: bool) -> None:
    """Drive the scale bar's `parts` clear once the camera or the cell changes so that it no longer holds.

    Blender's own Render does not draw it anew, and a saved scene may be opened without the add-on.
    """
    camera = scene.camera
    mark = part(scene, "viewpoint", parent=camera.parent if turns else None)
    mark.matrix_basis = camera.matrix_basis if turns else camera.matrix_world
    scale, is_ortho = float(np.mean(np.abs(cell.matrix_world.to_scale()))), camera.data.type == "ORTHO"
    away = (cell.matrix_world.translation - camera.matrix_world.translation).length
    holds = [f"kind == {int(is_ortho)}", f"abs(abs(scale) / {scale:.7g} - 1) < {_UNMOVED}"]
    if not is_ortho:
        slack = _UNMOVED * min(away, 400 * camera.data.clip_start)
        holds += [f"moved < {slack:.3g}", f"turned < {_UNMOVED}", f"abs(away - {away:.7g}) < {_UNMOVED * away:.3g}"][
            : 2 if turns else 3
        ]
    for obj in parts:
        driver = drive(obj, "color", f"{obj.color[3]:.3g} * ({' and '.join(holds)})", 3)
        kinds = {"moved": ("LOC_DIFF", mark), "turned": ("ROTATION_DIFF", mark), "away": ("LOC_DIFF", cell)}
        for name, (kind, other) in kinds.items():
            variable = _variable(driver, name, kind)
            variable.targets[0].id, variable.targets[1].id = camera, other
        (target,) = _variable(driver, "scale", "TRANSFORMS").targets
        target.id, target.transform_type = cell, "SCALE_AVG"
        (target,) = _variable(driver, "kind", "SINGLE_PROP").targets
        target.id_type, target.id, target.data_path = "CAMERA", camera.data, "type"


def _variable(driver: Any, name: str, kind: str) -> Any:
    variable = driver.variables.new()
    variable.name, variable.type = name, kind
    return variable


def set_lights(scene: Any, look: Look) -> None:
    """Suns that move with the camera. They have no position, so they suit a cell of any size."""
    for (role, (source, color, width)), strength in zip(_SUNS.items(), look.suns or (0, 0, 0), strict=True):
        sun = part(scene, f"{role} light", lambda name: bpy.data.lights.new(name, "SUN"), scene.camera)
        if is_stale(sun.data, look.suns):
            sun.rotation_euler = Vector(source).to_track_quat("Z", "Y").to_euler()
            sun.data.energy, sun.data.color, sun.data.angle = strength, color, math.radians(width)
            sun.hide_render = not strength


def set_world(scene: Any, look: Look, background: Array, transparent: bool) -> None:
    """The camera sees a plain background, while the cells are lit by an even sky."""
    scene.render.film_transparent = transparent
    if scene.world and scene.world != records.get(scene, "world"):
        records.put(scene, "former world", scene.world)  # Without a user, Blender would drop it on saving.
    world = scene.world = owned(scene, "world", bpy.data.worlds.new)
    if is_stale(world, [look.ambient, background.tolist()]):
        graph = Graph(tree_of(world))
        seen = graph.add("ShaderNodeLightPath").outputs["Is Camera Ray"]
        sky = graph.add("ShaderNodeBackground", {"Color": graph.mix(seen, (look.ambient,) * 3, background)})
        graph.finish("ShaderNodeOutputWorld", {"Surface": sky})
        world.color, world.cycles.sampling_method = background, "NONE"


def set_cycles(scene: Any, look: Look, samples: int, blurred: bool = False) -> None:
    import _cycles

    render, cycles = scene.render, scene.cycles
    render.engine, render.dither_intensity, render.use_persistent_data = "CYCLES", 0, True
    # Any other transform would shift the colours away from their published maps.
    scene.view_settings.view_transform, scene.view_settings.look = "Standard", "None"
    cycles.samples, cycles.adaptive_threshold, cycles.adaptive_min_samples = samples, 0.02, min(samples, 12)
    cycles.use_denoising = bool((look.suns or blurred) and _cycles.with_openimagedenoise)
    cycles.denoising_prefilter = "FAST"
    cycles.max_bounces = cycles.diffuse_bounces = cycles.glossy_bounces = look.bounces
    cycles.transparent_max_bounces, cycles.filter_width = 96, 1.4
    cycles.caustics_reflective = cycles.caustics_refractive = cycles.use_light_tree = False


def set_glow(scene: Any, wanted: bool) -> None:
    """Let bright parts bleed into the dark, as in a microscope. A compositor of the user's own is left alone."""
    modern = bpy.app.version >= (5, 0, 0)
    tree = scene.compositing_node_group if modern else scene.node_tree
    ours = tree is not None and "Dendromesh glow" in tree.nodes
    if ours:
        tree.nodes["Dendromesh glow"].mute = not wanted
    if tree is not None or not wanted:
        return
    if modern:
        tree = scene.compositing_node_group = bpy.data.node_groups.new("Dendromesh glow", "CompositorNodeTree")
        tree.interface.new_socket("Image", in_out="OUTPUT", socket_type="NodeSocketColor")
    else:
        scene.use_nodes = True
        tree = scene.node_tree
    scene.render.compositor_device = "CPU"  # The other needs a display.
    graph = Graph(tree)
    picture = graph.add("CompositorNodeRLayers", scene=scene)
    glare = graph.add("CompositorNodeGlare", {"Image": picture}, name="Dendromesh glow")
    if modern:
        glare.inputs["Type"].default_value, glare.inputs["Quality"].default_value = "Bloom", "High"
    else:
        glare.glare_type, glare.quality = "BLOOM", "HIGH"
    if "Strength" in glare.inputs:
        for name, value in {"Threshold": GLOW_ABOVE, "Smoothness": 0.0, "Strength": 2.5, "Size": 0.3}.items():
            glare.inputs[name].default_value = value
    else:
        glare.threshold, glare.mix, glare.size = GLOW_ABOVE, -0.3, 7
    graph.finish("NodeGroupOutput" if modern else "CompositorNodeComposite", {"Image": glare})
