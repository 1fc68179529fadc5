"""Turn the meshes of a scene into a figure. Doing it again updates what the last time made."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..core.errors import DendromeshError
from ..core.figures.colors import is_dark, parse_color
from ..core.figures.legends import Legend
from ..core.figures.options import FAINT, FigureOptions
from ..scene import records
from . import activity, captions, clearing, coloring, looks, modifiers, placement, sculpting, stage, synapses
from .aiming import Sight, aim
from .inset import draw_inset
from .styles import is_context, style_of, without_context
from .surfaces import (
    RADIUS,
    Subject,
    has_faces,
    has_generated_spines,
    is_startup_object,
)

DEFAULT_FRAMES = 120
_POINTS_UNDER_CAPTIONS = 200_000
# Greys for a dark and for a pale background: the colours are for the synapses.
_UNDER_SYNAPSES = {True: "#7f848c", False: "#c0c4c9"}


def compose(
    scene: Any,
    objects: list[Any],
    options: FigureOptions,
    *,
    keep_camera: bool = False,
    restyle: bool = False,
    own_unit: bool = True,
) -> list[str]:
    """Set the look, the camera, the captions and the timeline. Gives notes on what could not be as it was asked.

    A material that the user chose stays, unless `restyle`. With `keep_camera` the scene's own camera is used as it is.
    With `own_unit`, a unit that the tracings state takes the place of the default one.
    """
    scene.view_layers[0].update()
    surfaces, asked = [Subject(obj) for obj in objects], options
    main = without_context(surfaces)
    _check(scene, main, options, keep_camera)
    length, unit, notes = placement.ruler(main, options, own_unit)
    options, look = replace(options, unit=unit), looks.LOOKS[options.style]
    transparent = options.background == "transparent"
    background = parse_color(look.background if transparent else options.background or look.background)
    if options.color_by == "cell" and not options.color and synapses.shown_in(scene):
        options = replace(options, color=_UNDER_SYNAPSES[is_dark(background)])
    worn = {obj: looks.LOOKS[style_of(obj, options.style)] for obj in objects}
    for surface in surfaces:
        _measure(surface)
        _dress(surface.obj, looks.material_for(scene, style_of(surface.obj, options.style)), restyle)
    legend = coloring.apply_coloring(scene, surfaces, options, parse_color(worn[main[0].obj].tint), is_dark(background))
    key = synapses.legend_of(scene, objects, options, is_dark(background))
    legend, key = (legend, key) if options.legend else (Legend(), Legend())
    for obj in scene.objects:
        if is_startup_object(obj) and not obj.hide_render:
            obj.hide_render = True
            if obj.name in scene.view_layers[0].objects:
                obj.hide_set(True, view_layer=scene.view_layers[0])

    frames = frame_count(scene, options)
    if frames:
        scene.frame_start, scene.frame_end, scene.render.fps, scene.render.fps_base = 1, frames, options.fps, 1
    captions.clear_captions(scene)
    sight = aim(scene, surfaces, options, legend, frames, keep_camera)
    lens, pixel = sight.lens, sight.lens.pixel_at(sight.focus)
    # What a close-up shows may lie well behind the point that it looks at, and must not fade away.
    start = max(sight.focus, sight.depths.middle) if sight.depths and options.zoom > 1 else sight.focus
    back = np.clip(sight.seen[:, 2].max() - start, 0.25 * pixel * max(lens.size), 1.2 * pixel * max(lens.size))
    looks.fill_picture(scene, lens.pixel, lens.spread, options.least_width, (start, start + back))
    modifiers.set_least_width(scene, objects, lens, options.least_width)
    sculpting.show(scene, frames * options.sculpting)
    modifiers.set_growth(scene, surfaces, frames * options.growth)
    inked = [obj for obj in objects if worn[obj].outline and records.KEY in obj.active_material]
    modifiers.set_outline(scene, objects, inked, lens)
    synapses.show(scene, pixel, lens.size, options)
    # A cell that needs lights brings its own look's to a scene that has none.
    lit = next((each for each in (look, *worn.values()) if each.suns), look)
    stage.set_lights(scene, lit)
    stage.set_world(scene, lit, background, transparent)
    stage.set_cycles(scene, lit, options.samples, blurred=options.depth_of_field > 0)
    glowing = look.glow and is_dark(background) and not (transparent or legend.bar or key.title)
    stage.set_glow(scene, glowing)
    stage.set_focus(lens, sight.focus, options.depth_of_field, keep_camera)

    depth = lens.focal_depth or sight.clear
    cells = sight.seen[:: len(sight.seen) // _POINTS_UNDER_CAPTIONS + 1]
    sheet = captions.Captions(scene, lens, depth, background, glowing, cells, options)
    if options.scale_bar != 0 and length:
        notes += _scale_bar(sheet, sight, length, main[0].obj, options)
    _annotate(scene, sheet, sight, surfaces, (legend, key), options)
    clearing.clear_before(scene, sheet.boxes if lens.focal_depth else [], depth + sheet.thickness)
    records.put_json(scene, "options", asked.as_json())
    return [*notes, *sight.notes]


def _scale_bar(sheet: captions.Captions, sight: Sight, length: float, cell: Any, options: FigureOptions) -> list[str]:
    """In perspective a bar holds at one depth. It says so unless all that is seen lies there."""
    lens, depths, depth, where = sight.lens, sight.depths, sight.focus, ""
    if lens.spread and options.turntable:
        where = " at the centre"
    elif lens.spread:
        if depths is None or (depths.varies and not depths.is_central):
            return ["there is no scale bar, since in perspective it would hold for nothing in the picture's middle"]
        depth, where = depths.middle, " at the centre" if depths.varies else ""
    parts = sheet.scale_bar(lens.pixel_at(depth) / length, options.scale_bar, options.unit, where)
    stage.hide_when_moved(sheet.scene, parts, cell, options.turntable)
    return []


def _annotate(
    scene: Any,
    sheet: captions.Captions,
    sight: Sight,
    surfaces: list[Subject],
    legends: tuple[Legend, Legend],
    options: FigureOptions,
) -> None:
    """The cells' legend stands at the bottom right, and the synapses' at the top right."""
    left = right = float(sheet.size[1] - sheet.margin)
    sheet.legend(legends[0])
    if options.legend and has_generated_spines(surfaces):
        right = sheet.note("Spines are generated, not traced", right)
    if options.legend and (played := activity.summary(scene)):
        sheet.time_stamp(played)
        left -= 1.6 * sheet.em
    if options.inset:
        draw_inset(sheet, sight.lens, surfaces, sight.focus, left)
    sheet.key(legends[1], right)


def frame_count(scene: Any, options: FigureOptions) -> int:
    """The length of the animation, or 0 for a still."""
    played = activity.summary(scene)
    if played and played["step"]:
        return int(played["frames"])
    return (options.frames or DEFAULT_FRAMES) * options.moves


def stored_options(scene: Any) -> dict[str, Any] | None:
    """The options that the scene's figure was last composed with."""
    options: dict[str, Any] | None = records.get_json(scene, "options")
    return options


def redress(obj: Any, mesh: object = None) -> None:
    """Write the figure's attributes again, after an object has been given new geometry."""
    for each in obj.users_scene:
        if sculpting.filmed(each) == obj:
            sculpting.detach(each)
    scene = next((scene for scene in obj.users_scene if records.has(scene, "options")), None)
    if scene is None or looks.GRAIN not in obj or not has_faces(obj):
        return
    surface = Subject(obj)
    surface.write(RADIUS, surface.radii)
    if activity.summary(scene):
        activity.paint(surface)
    else:
        coloring.paint(scene, surface, FigureOptions.of(stored_options(scene) or {}))
    synapses.seat(obj)
    if modifiers.GROWTH in obj.modifiers:
        modifiers.write_distances(surface)


def _check(scene: Any, surfaces: list[Subject], options: FigureOptions, keep_camera: bool) -> None:
    if not surfaces:
        raise DendromeshError("There is no mesh to show: load a tracing and press Mesh first")
    if any(surface.obj.mode != "OBJECT" for surface in surfaces):
        raise DendromeshError("Switch to Object Mode first")
    if keep_camera and (scene.camera is None or getattr(scene.camera.data, "type", "") not in ("PERSP", "ORTHO")):
        raise DendromeshError("The scene has no perspective or orthographic camera to keep")
    if keep_camera and options.turntable:
        raise DendromeshError("A turntable moves the figure's own camera: turn Keep Camera off")
    if options.growth and not any(surface.mapping for surface in surfaces):
        raise DendromeshError("Growth needs a mesh made from a tracing: give the tracing, not a mesh file")
    if options.sculpting and activity.summary(scene):
        raise DendromeshError("The colours can show the sculpting or activity, but not both: clear the activity")
    if options.sculpting and sculpting.filmed(scene) not in [surface.obj for surface in surfaces]:
        raise DendromeshError("There is no film of the sculpting: press Film Sculpting, or turn Sculpting off")
    if not activity.summary(scene):
        coloring.check_coloring(scene, surfaces, options.color_by)


def _measure(surface: Subject) -> None:
    """The grain of the bumps follows the thicker branches, so it suits a cell in any unit."""
    surface.write(RADIUS, surface.radii)
    radii = surface.radii[:: len(surface.radii) // 20_000 + 1]
    thin, thick = np.percentile(radii, (50, 99.7))
    surface.obj[looks.GRAIN] = max(float(np.sqrt(thin * min(thick, 12 * thin))), 1e-12)


def _dress(obj: Any, material: Any, restyle: bool) -> None:
    if is_context(obj) or (obj.active_material and records.get(obj.active_material, "style") == FAINT):
        obj.visible_shadow = obj.visible_diffuse = obj.visible_glossy = not is_context(obj)
    if not obj.material_slots:
        obj.data.materials.append(material)
    for slot in obj.material_slots:
        worn = slot.material
        if restyle or worn is None or records.KEY in worn or "dendromesh_placeholder" in worn:
            slot.material = material
