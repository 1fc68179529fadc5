"""Lay the cells out, aim the camera at them, and find what it then sees."""

from typing import Any, NamedTuple

import numpy as np
from mathutils import Matrix

from ..core.arrays import Array, norm, transformed
from ..core.errors import DendromeshError
from ..core.figures import framing
from ..core.figures.close_ups import SELECTION, CloseUp, clear_axes
from ..core.figures.depths import Depths, depths_in_view
from ..core.figures.legends import Legend
from ..core.figures.options import FigureOptions
from ..core.morphology.model import SOMA
from ..scene.attributes import read_attribute
from . import captions, stage
from .placement import in_world, mesh_matrix
from .styles import is_context, without_context
from .surfaces import Subject, by_cell, outline_points

_COLLAGED = "dendromesh_collaged"
_CLOSE_UP_SIZE = (1920, 1280)
_MOST_POINTS = 3_000_000


class Sight(NamedTuple):
    """`seen` has points of the cells in pixels, with their depths. `depths` is None if the picture is empty.

    `focus` is the depth that the camera looks at, and `clear` one that nothing is in front of.
    """

    lens: stage.Lens
    seen: Array
    depths: Depths | None
    focus: float
    clear: float
    notes: list[str]


def aim(
    scene: Any, surfaces: list[Subject], options: FigureOptions, legend: Legend, frames: int, keep_camera: bool
) -> Sight:
    outline, axes = _lay_out(scene, surfaces, options)
    is_close = bool(keep_camera or options.zoom > 1 or options.close_up)
    points, radii = _points(surfaces, _MOST_POINTS if is_close else len(outline))
    render, size = scene.render, options.size
    if size or not keep_camera:
        size = size or (_CLOSE_UP_SIZE if options.close_up else framing.fitting_size(outline, axes, options.turntable))
        render.resolution_x, render.resolution_y = size
        render.resolution_percentage, render.pixel_aspect_x, render.pixel_aspect_y = 100, 1, 1
    shot, notes = None, []
    if keep_camera:
        notes += _backed_out(scene, points)
    else:
        shot = _shot(surfaces, outline, points, axes, options, legend, (render.resolution_x, render.resolution_y))
        if options.perspective and not options.turntable:
            shot = framing.outside(shot, points, radii, (render.resolution_x, render.resolution_y))
        stage.place_camera(scene, shot, options.perspective, frames * options.turntable)
    scene.view_layers[0].update()
    lens = stage.lens_of(scene)
    seen = lens.project(points)
    depths = depths_in_view(seen, radii, lens.pixel_at(seen[:, 2]), lens.size)
    if depths is None:
        notes.append("nothing is in view; check where the camera looks")
    elif keep_camera and lens.spread and (around := _around_camera(scene, surfaces)):
        notes.append(f"the camera is inside {around}, and sees its membrane from within")
    if shot and options.turntable:
        return Sight(lens, seen, depths, shot.distance, 1.02 * scene.camera.data.clip_start, notes)
    furthest = float(max(seen[:, 2].max(), np.ptp(points, axis=0).max()))
    clear = (depths.nearest if depths else furthest) / 2
    stage.unclip(scene.camera.data, clear, furthest)
    return Sight(lens, seen, depths, shot.distance if shot else depths.middle if depths else furthest, clear, notes)


def _points(surfaces: list[Subject], most: int) -> tuple[Array, Array]:
    """About so many vertices in the world, with their cable's radii."""
    step = sum(len(each.vertices) for each in surfaces) // most + 1
    points = [transformed(each.obj.matrix_world, each.vertices[::step]) for each in surfaces]
    radii = [each.radii[::step] * each.obj.matrix_world.median_scale for each in surfaces]
    return np.concatenate(points), np.concatenate(radii)


def _backed_out(scene: Any, points: Array) -> list[str]:
    """An orthographic camera shows the same from further back, but for what was behind it."""
    scene.view_layers[0].update()
    camera, behind = scene.camera, -float(stage.lens_of(scene).project(points)[:, 2].min())
    if camera.data.type != "ORTHO" or behind < 0:
        return []
    back = behind + 0.2 * float(np.ptp(points, axis=0).max())
    camera.matrix_world = Matrix.Translation(camera.matrix_world.normalized().col[2].xyz * back) @ camera.matrix_world
    return [f"moved the camera {back:.3g} back along its view, since it cut through the cells"]


def _around_camera(scene: Any, surfaces: list[Subject]) -> str | None:
    for surface in surfaces:
        eye = np.array(surface.obj.matrix_world.inverted_safe() @ scene.camera.matrix_world.translation)
        nearest = surface.data.vertices[int(norm(surface.vertices - eye).argmin())]
        if not is_context(surface.obj) and np.dot(eye - nearest.co, nearest.normal) < 0:
            return str(surface.obj.name)
    return None


def _lay_out(scene: Any, surfaces: list[Subject], options: FigureOptions) -> tuple[Array, Array]:
    """Put the cells in their own places or in a collage. Returns their outline, and the axes of the view."""
    cells, layer, size = by_cell([surface.obj for surface in surfaces]), scene.view_layers[0], options.size
    for cell in cells:
        if cell.pop(_COLLAGED, False):
            cell.delta_location = (0, 0, 0)
    layer.update()
    outlines = dict(zip((surface.obj for surface in surfaces), outline_points(surfaces), strict=True))
    clouds = [np.concatenate([outlines[obj] for obj in parts]) for parts in cells.values()]
    if not options.collage:
        # Faint neighbours may run out of the picture. A region's outline, which has no tracing, is there to be seen.
        framed = [outlines[each.obj] for each in surfaces if not (is_context(each.obj) and each.mapping)]
        points = np.concatenate(framed or clouds)
        return points, framing.view_axes(points, options.view, None if options.turntable or options.zoom > 1 else size)
    axes = framing.view_axes(np.concatenate([each - each.mean(axis=0) for each in clouds]), options.view, None)
    offsets = framing.collage_offsets(clouds, axes, 1.1 * size[0] / size[1] if size else 16 / 9)
    for cell, offset in zip(cells, offsets, strict=True):
        cell.delta_location, cell[_COLLAGED] = np.add(cell.delta_location, offset), True
    layer.update()
    return np.concatenate([cloud + offset for cloud, offset in zip(clouds, offsets, strict=True)]), axes


def _shot(
    surfaces: list[Subject],
    outline: Array,
    points: Array,
    axes: Array,
    options: FigureOptions,
    legend: Legend,
    size: tuple[int, int],
) -> framing.Shot:
    main = without_context(surfaces)
    focus, framed = None, outline
    if options.look_at is not None:
        focus = in_world(main[0].obj, np.array(options.look_at))
    elif options.close_up:
        subject, centre, reach = _subject(main, CloseUp.parse(options.close_up))
        if options.view == "best" and reach:
            axes = clear_axes(points, subject, centre, 1.5 * reach)
        elif options.view == "best":
            axes = framing.view_axes(subject, "best", size)
        framed = centre + reach * np.vstack([axes[:2], -axes[:2]]) if reach else subject
    elif options.zoom > 1 and (somata := [each.obj.matrix_world.translation for each in main if each.mapping]):
        focus = np.mean(somata, axis=0)
    footer = captions.footer_height(size, legend, options) + 0.5 * framing.MARGIN * min(size)
    views: dict[str, Any] = {"perspective": options.perspective, "turntable": options.turntable, "zoom": options.zoom}
    whole = np.vstack([outline, points])
    return framing.frame(framed, axes, size, footer=footer * (framed is outline), focus=focus, scene=whole, **views)


def _subject(surfaces: list[Subject], close_up: CloseUp) -> tuple[Array, Array, float | None]:
    """Its points, its middle, and how far round that the picture reaches. It is of the first cell that has one."""
    if close_up.kind == SELECTION:
        subject = _selected(surfaces)
        return subject, subject.mean(axis=0), None
    for surface in (each for each in surfaces if each.mapping):
        assert surface.mapping
        tracing, segment, _, types = surface.mapping
        if close_up.kind == "sample" and len(rows := np.flatnonzero(tracing.ids == close_up.number)):
            radius = tracing.radii[rows[0]] * np.cbrt(abs(np.linalg.det(mesh_matrix(surface.obj))))
            centre = transformed(mesh_matrix(surface.obj), tracing.points[rows[0]])
            return centre + 2 * radius * np.eye(3), centre, close_up.reach(radius, tracing.types[rows[0]] == SOMA)
        if (
            close_up.kind != "sample"
            and (own := close_up.vertices(tracing, segment, types, read_attribute(surface.data, "spine"))).any()
        ):
            subject = transformed(surface.obj.matrix_world, surface.vertices[own])
            centre = (subject.min(axis=0) + subject.max(axis=0)) / 2
            return subject, centre, close_up.reach(float(norm(subject - centre).max()))
    raise DendromeshError(f"There is no {close_up} in {', '.join(each.obj.name for each in surfaces[:5])}")


def _selected(surfaces: list[Subject]) -> Array:
    """Vertices that were picked in Edit Mode, or else the selected cells."""
    picked, whole = [], []
    for surface in (
        each for each in surfaces if each.obj.select_get(view_layer=each.obj.users_scene[0].view_layers[0])
    ):
        marks = read_attribute(surface.data, ".select_vert")
        whole.append(transformed(surface.obj.matrix_world, surface.vertices))
        if marks is not None and 0 < marks.sum() < len(marks):
            margin = (
                surface.radii[marks].max() * surface.obj.matrix_world.median_scale * np.vstack([np.eye(3), -np.eye(3)])
            )
            picked += [whole[-1][marks], whole[-1][marks].mean(axis=0) + 3 * margin]
    if not whole:
        raise DendromeshError("Nothing is selected: select a cell, or some of its vertices in Edit Mode")
    return np.concatenate(picked or whole)
