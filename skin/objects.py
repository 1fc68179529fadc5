"""The cell as objects that keep their modifiers: a skeleton for each arbor, and the soma's cage."""

from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ..core.arrays import Array, unit
from ..core.morphology.clean import clean
from ..core.morphology.model import Morphology, Repair
from ..core.progress import Steps, within
from .arbors import skin_arbors
from .bridge import root_rings, soma_in_quads
from .graphs import SkinGraph, add_skin, cuts, graph_of, islands_of, wire_data
from .layout import FrameLayout
from .options import SkinObjectOptions, SkinOptions
from .pipeline import laid_out
from .polygons import Polygons
from .soma import GrownSoma, grow_somata
from .workbench import add_subdivision, polygon_data

# An object with more frames than this takes over a second to follow an edit.
LIVE_FRAMES = 1500


def live_object_steps(
    tracing: Morphology, options: SkinOptions, keep: SkinObjectOptions, name: str, first_frame: int = 1
) -> Steps[tuple[list[Any], list[dict[str, Any]]]]:
    """New, unlinked objects, the soma first, and the repairs. Nothing is made before the last step."""
    skeleton, layout = yield from within(laid_out(clean(tracing, options), options), 0, 0.4)
    arbors = yield from within(skin_arbors(layout, options.soma_only), 0.4, 0.8)
    grown = yield from within(grow_somata(layout, arbors, options), 0.8, 1)
    origin, objects = skeleton.points[0], []
    roots = np.zeros((len(layout.port), 3))
    for soma, stems in zip(grown, layout.stems, strict=True):
        roots[stems] = root_rings(soma.cage, len(stems)).mean(axis=1)
        objects.append(_soma_object(soma, len(stems), origin, f"{name} soma", keep.smooth))
        if keep.animate_soma:
            _animate(objects[-1], soma.growth - origin, first_frame, options.soma_steps)
    if len(layout.sections) and not options.soma_only:
        for number, graph in enumerate(_arbor_graphs(layout, arbors.broken, roots), 1):
            data = wire_data(replace(graph, points=graph.points - origin), f"{name} arbor {number}")
            objects.append(bpy.data.objects.new(data.name, data))
            add_skin(objects[-1]).use_smooth_shade = keep.smooth
    for obj in objects:
        obj.location = origin
        add_subdivision(obj, options.subdivisions)
    count = int(arbors.broken.sum())
    message = f"left the branches of {count:,} forks overlapping, as they are too narrow for the Skin modifier"
    repairs = skeleton.reporting(Repair("forks_overlapped", count, message)).repairs
    return objects, [repair.as_json() for repair in repairs]


def _arbor_graphs(layout: FrameLayout, broken: Array, roots: Array) -> list[SkinGraph]:
    """Nothing can be sewn under a live modifier, so an open arm runs on into the soma, or through its fork."""
    joints = layout.joints
    apart = joints.is_soma
    apart |= cuts(layout, apart, LIVE_FRAMES)
    arbor = islands_of(layout, np.arange(len(layout.sections)), apart)
    graphs = []
    for number in range(arbor.max() + 1):
        graph = graph_of(layout, np.flatnonzero(arbor == number), apart | broken)
        arm, port, stub = graph.stubs.T
        centres = joints.centres[joints.of_arm[arm]]
        beyond = centres + 0.7 * graph.widths[port, None] * unit(centres - graph.points[port])
        graph.points[stub] = np.where(joints.is_soma[joints.of_arm[arm], None], roots[arm], beyond)
        graphs.append(graph)
    return graphs


def _soma_object(soma: GrownSoma, pulled: int, origin: Array, name: str, smooth: bool) -> Any:
    cage = soma_in_quads(soma.cage, pulled)
    data = polygon_data(Polygons(cage.vertices - origin, cage.faces), name)
    if not smooth:
        data.shade_flat()
    return bpy.data.objects.new(data.name, data)


def _animate(obj: Any, growth: Array, first_frame: int, frames: int) -> None:
    """The simulation's snapshots as absolute shape keys, which play back without a solver or a cache."""
    for number, vertices in enumerate(growth):
        key = obj.shape_key_add(name=f"Growth {number}", from_mix=False)
        key.interpolation = "KEY_LINEAR"
        key.data.foreach_set("co", vertices.ravel())
    keys = obj.data.shape_keys
    keys.use_relative = False
    for frame, key in ((first_frame, keys.key_blocks[0]), (first_frame + frames, keys.key_blocks[-1])):
        keys.eval_time = key.frame
        keys.keyframe_insert("eval_time", frame=frame)
