"""Pictures and movies of cells."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from ..core.activity.model import Recording
from ..core.errors import InputError, OptionError
from ..core.figures.colors import to_linear
from ..core.figures.framing import LONG_SIDE
from ..core.figures.options import ActivityOptions, FigureOptions
from ..core.figures.outputs import check_format, frame_paths
from ..core.formats.meshes.files import FORMATS, read_mesh
from ..core.formats.objects import adopted
from ..core.formats.output import require_writable
from ..core.formats.simulations.activity import read_activity
from ..core.formats.tracings.files import holds_tracing, read_tracing, tracing_name
from ..core.mesh.model import Mesh
from ..core.morphology.model import Morphology
from ..core.progress import Progress, Steps, run, within
from ..core.tessellation.options import CircuitOptions
from ..scene.blender import require_bpy
from .builders import BUILDERS, builder_for
from .circuits import Circuit
from .extras import Extras
from .films import Film, film_steps
from .forests import Forest, Series, forest_from, is_forest_source, mesh_forest
from .keywords import RenderKeywords
from .meshes import mesh_steps
from .recipes import STAGES, PresetOptions, with_preset
from .signatures import takes_options
from .tracings import loaded

__all__ = ["Extras", "check_output", "read_activity", "render", "render_steps"]


@dataclass(frozen=True, eq=False)
class _Item:
    """A mesh to show. `color` is a trace's, in sRGB."""

    name: str
    mesh: Mesh
    tracing: Morphology | None = None
    color: Any = None
    film: Film | None = None


@takes_options(
    FigureOptions, PresetOptions, *STAGES.values(), **{name: each.options for name, each in BUILDERS.items()}
)
def render(
    sources: Any,
    output: str | PathLike[str],
    *,
    method: str = "sculpt",
    activity: str | PathLike[str] | None = None,
    synapses: Any = None,
    data: Any = None,
    context: Any = None,
    object_styles: Mapping[str, Any] | None = None,
    mirror: str | None = None,
    progress: Callable[[Progress], object] | None = None,
    **options: Unpack[RenderKeywords],
) -> list[Path]:
    """Render cells with Cycles. Whatever is chosen or left out on the way comes as a warning.

    Args:
        sources: A `Morphology`, `Mesh`, `Circuit`, `Series` or `Forest`; the path of a tracing, a mesh, a series or a
            folder; an object of navis, MorphIO or trimesh; or a list of any of these.
        output: A .png, .jpg or .mp4 file, or a .blend for the scene.
        method: The builder for tracings.
        activity: A SONATA report or a CSV, to play on the membrane.
        synapses: A table of synapses, as a CSV, SONATA edges or a DataFrame; or a list of those.
        data: A table to colour the cells by, keyed by sample, section or cell: a CSV, a DataFrame or a dict of columns.
        context: More `sources`, to be shown faintly round the others.
        object_styles: For some cells by name, a style, a colour and an opacity, or any of them: "clay,red,0.5".
        mirror: A plane in which the `sources` are reflected, such as "x=5700". The context is not.
        progress: Called now and then with a (stage, fraction) pair.
        **options: The command line's flags, with underscores.

    Returns:
        The files written.

    Example:
        >>> written = dendromesh.render("cell.swc", "cell.png", style="ink", size=(160, 120), samples=2)
        >>> [path.name for path in written]
        ['cell.png']
    """
    notes: list[str] = []
    extras = Extras.of(synapses, data, context, object_styles, mirror)
    written = run(
        render_steps(sources, Path(output), method, activity, dict(options), notes.append, extras=extras), progress
    )
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return written


def render_steps(
    sources: Any,
    output: Path,
    method: str,
    activity: str | PathLike[str] | None,
    options: dict[str, Any],
    note: Callable[[str], object],
    whole_session: bool = False,
    extras: Extras | None = None,
) -> Steps[list[Path]]:
    """`render` as a job. With `whole_session`, nobody else is using this Blender."""
    sources, extras = _listed(sources), extras or Extras()
    options = extras.with_implied(_with_preset(method, options))
    circuits = [source for source in sources if isinstance(source, Circuit)]
    others = [each for source in sources if not isinstance(source, Circuit) for each in _unfolded(source)]
    if not sources:
        raise OptionError("there is nothing to render")
    takers: list[Any] = [CircuitOptions] if circuits else []
    if others:
        takers += [builder_for(method).options, *STAGES.values()]
    figure, shares = _split(options, takers)
    meshing = {name: value for share in shares[1 if circuits else 0 :] for name, value in share.items()}
    _check_motion(figure, activity, bool(circuits))
    if figure.sculpting and (circuits or len(others) != 1 or not _is_tracing(others[0])):
        raise OptionError("sculpting needs one tracing, and nothing else")
    if figure.sculpting and (method != "sculpt" or activity is not None):
        raise OptionError("sculpting cannot go with activity or with another method")
    check_output(output, figure, figure.moves or (activity is not None and figure.time is None))
    recording = None if activity is None else read_activity(activity, figure.population)
    tables = extras.read(figure)
    require_bpy("Rendering")

    items: list[_Item] = []
    for row, source in enumerate(others):
        steps = _filmed(source, figure, meshing) if figure.sculpting else _items(source, method, meshing, note)
        items += yield from within(steps, 0.2 * row / len(others), 0.2 * (row + 1) / len(others))
    around: list[_Item] = []
    for other in (each for given in _listed(extras.context or []) for each in _unfolded(given)):
        around += yield from within(_context_items(other, meshing.get("scale", 1), note), 0.2, 0.2)
    yield Progress("setting the scene", 0.2)
    from ..illustration import rendering

    with rendering.scratch_scene() as scene:
        objects = _add_objects(scene, items, circuits, shares[0])
        faint = _add_objects(scene, around, [], {})
        del items, around
        extras.apply(scene, objects, faint, tables, figure, note)
        frames, before_frame = _compose(scene, objects + faint, recording, figure, "unit" not in options, note)
        if output.suffix.lower() != ".blend":
            return (yield from within(rendering.render_steps(scene, output, frames, before_frame), 0.25, 1))
        before_frame(scene)
        rendering.save_scene(scene, output, whole_session)
        return [output]


def check_output(output: Path, options: FigureOptions, moving: bool, scene_too: bool = True) -> None:
    """Refuse a file that cannot hold the figure, before any work is spent on it."""
    check_format(output, options, moving, scene_too)
    require_writable(frame_paths(output, int(moving))[0])


def _listed(sources: Any) -> list[Any]:
    sources = adopted(sources)
    many = isinstance(sources, Iterable) and not isinstance(sources, str | bytes | Forest | Series)
    return list(map(adopted, sources)) if many else [sources]


def _with_preset(method: str, options: dict[str, Any]) -> dict[str, Any]:
    """Neurites are raised to be seen in this very picture. A close-up shows them as they are."""
    full = with_preset(method, options)
    if options.get("preset") and "visible_at" not in options:
        figure = FigureOptions.of({name: options[name] for name in ("size", "zoom") if name in options})
        pixels = max(figure.size or (LONG_SIDE,)) * max(figure.zoom, 1)
        full["visible_at"] = None if options.get("close_up") else int(np.clip(pixels, 100, 10**7))
    return full


def _context_items(source: Any, scale: Any, note: Callable[[str], object]) -> Steps[list[_Item]]:
    """Light meshes do for what is faint. They are scaled as the cells are."""
    items = yield from _items(source, "tess", {"scale": scale, "level": 3, "contacts": "fuse"}, note)
    for item in (item for item in items if item.tracing is None and item.mesh.morphology is None):
        item.mesh.vertices, item.mesh.origin = (
            item.mesh.vertices * np.float32(scale),
            item.mesh.origin * np.array(scale),
        )
    return items


def _split(options: dict[str, Any], takers: list[Any]) -> tuple[FigureOptions, list[dict[str, Any]]]:
    """The figure's options, and the share of the rest for each kind of meshing that will run."""
    known = {name for taker in takers for name in taker.declared()} - FigureOptions.declared().keys()
    figure = FigureOptions.of({name: value for name, value in options.items() if name not in known})
    shares = [
        {name: options[name] for name in taker.declared() if name in known and name in options} for taker in takers
    ]
    for taker, share in zip(takers, shares, strict=True):
        taker.of(share)
    return figure, shares


def _check_motion(figure: FigureOptions, activity: object, has_circuit: bool) -> None:
    for name in ActivityOptions.declared():
        if activity is None and getattr(figure, name) is not None and not (name == "population" and has_circuit):
            raise OptionError(f"{name} needs an activity file")
    if activity is None and figure.transparency:
        raise OptionError("transparency needs an activity file; the style glass needs none")
    if activity is not None and figure.color_by != "cell":
        raise OptionError(f"the colours can show activity or {figure.color_by}, but not both")
    if figure.frames and not (figure.moves or (activity is not None and figure.time is None)):
        raise OptionError("frames needs a turntable, growth, sculpting or activity over time")


def _is_mesh_file(path: Path) -> bool:
    return Path(path.name.lower().removesuffix(".gz")).suffix[1:] in FORMATS


def _is_tracing(source: Any) -> bool:
    if isinstance(source, Path):
        return not _is_mesh_file(source) and not is_forest_source(source)
    return isinstance(source, Morphology)


def _filmed(source: Morphology | Path, figure: FigureOptions, options: dict[str, Any]) -> Steps[list[_Item]]:
    tracing = loaded(source)
    film = yield from film_steps(tracing, figure.frames, **options)
    return [_Item(tracing_name(tracing.source), film.mesh, tracing, film=film)]


def _unfolded(source: Any) -> list[Any]:
    """A source as it is, or the tracings in a plain folder, or failing those its meshes."""
    if isinstance(source, Morphology | Mesh | Forest | Series):
        return [source]
    if not isinstance(source, str | PathLike):
        raise OptionError(f"cannot render a {type(source).__name__}: give a tracing, a mesh or a path")
    path = Path(source)
    if not os.path.exists(path):
        raise InputError(path, "there is no such file")
    if not path.is_dir() or is_forest_source(path):
        return [path]
    files = sorted(each for each in path.iterdir() if each.is_file() and not each.name.startswith("."))
    tracings = [each for each in files if holds_tracing(each)]
    if found := tracings or [each for each in files if _is_mesh_file(each)]:
        return found
    raise InputError(path, "this folder holds no tracings, meshes or sections")


def _items(source: Any, method: str, options: dict[str, Any], note: Callable[[str], object]) -> Steps[list[_Item]]:
    yield Progress("reading", 0.0)
    if isinstance(source, Path) and _is_mesh_file(source):
        return [_Item(tracing_name(source), _centred(read_mesh(source), str(source)))]
    if isinstance(source, Path):
        source = forest_from(source) if is_forest_source(source) else read_tracing(source)
    if isinstance(source, Series):
        source = mesh_forest(source)
    if isinstance(source, Forest):
        named = source.meshes.items()
        return [_Item(name, _centred(each, name), color=source.colors[name]) for name, each in named]
    if isinstance(source, Mesh):
        name = tracing_name(source.morphology.source) if source.morphology else "mesh"
        return [_Item(name, source if source.morphology else _centred(source, name))]
    mesh = yield from mesh_steps(source, method, **options)
    if not mesh.report.get(builder_for(method).promise):
        note(f"{source.source}: the mesh is not {builder_for(method).promise}; it is shown as it is")
    return [_Item(tracing_name(source.source), mesh, source)]


def _centred(mesh: Mesh, name: str) -> Mesh:
    """A mesh with no soma gets its origin in its middle, which keeps its coordinates small."""
    if not len(mesh.faces) or not np.isfinite(mesh.vertices).all() or not np.ptp(mesh.vertices, axis=0).any():
        raise InputError(name, "the mesh has no faces to show, or has coordinates that are not finite")
    middle = (mesh.vertices.min(axis=0) + mesh.vertices.max(axis=0)) / 2
    return replace(mesh, origin=middle, report={"unit": unit} if (unit := mesh.report.get("unit")) else {})


def _add_objects(scene: Any, items: list[_Item], circuits: list[Circuit], circuit_options: dict[str, Any]) -> list[Any]:
    from ..illustration import sculpting
    from ..scene.circuit import add_circuit
    from ..scene.objects import add_mesh

    objects = []
    for item in items:
        objects.append(add_mesh(item.mesh, item.name, item.tracing, scene.collection))
        if item.film is not None:
            sculpting.attach(scene, objects[-1], item.film.frames)
        if item.color is not None:
            objects[-1].color = (*to_linear(np.array(item.color[:3], float)), 1)
            objects[-1]["dendromesh_trace"] = item.name
    for circuit in circuits:
        objects += add_circuit(scene, circuit, **circuit_options)
    return objects


def _compose(
    scene: Any,
    objects: list[Any],
    recording: Recording | None,
    options: FigureOptions,
    own_unit: bool,
    note: Callable[[str], object],
) -> tuple[int, Callable[[Any], object]]:
    """Returns the number of frames, and what to do before each."""
    from ..illustration import activity, figure
    from ..illustration.styles import is_context
    from ..scene.circuit import refine_for_render

    if recording is not None:
        cells = [obj for obj in objects if not is_context(obj)]
        matched = activity.load(cells, recording, options)
        activity.attach(scene, cells, matched)
        for each in matched.notes:
            note(f"{recording.source}: {each}")
    for each in figure.compose(scene, objects, options, own_unit=own_unit):
        note(each)
    return figure.frame_count(scene, options), partial(refine_for_render, on_rebuilt=figure.redress)
