"""Colour by cell, by a quantity or by activity. Every look and the legend share the node groups made here."""

from typing import Any

import numpy as np

from ..core.arrays import Array
from ..core.data.columns import is_text
from ..core.data.values import synapse_density
from ..core.errors import DendromeshError
from ..core.figures import colors
from ..core.figures.legends import ColorBar, Legend, categories
from ..core.figures.options import FigureOptions
from ..core.figures.quantities import along_segments
from ..scene.nodes import Graph
from . import activity, synapses, tables
from .clearing import clearing_group
from .nodes import is_stale, node_group
from .styles import FADE, OWN_COLOR, is_context
from .surfaces import ACTIVE, BLEND, EDGE, PAIR, Subject, by_cell

VALUE = "dendromesh_value"
HAS_VALUE = "dendromesh_has_value"
MISSING, _PLAIN = "dendromesh_missing", "dendromesh_plain"
# The label of what a column of text gives no class, after those that have colours and "other".
_NO_CLASS = len(colors.CLASSES) + 1
GIVEN_COLOR = "dendromesh_given_color"
MOST_NAMES = 12
_TYPES = (*colors.TYPE_COLORS.values(), colors.OTHER_TYPE, *colors.SPINE_PARTS)
_OTHER = _TYPES.index(colors.OTHER_TYPE)
# In local radii. One range for every cell lets pictures be compared, and puts 0 in the middle of the map.
_DEVIATION = 0.5
# In edge lengths, so that lines fade with their triangles, and a branch that is far away does not turn black.
_WIRE = 0.075
_TITLES = {
    "type": "neurite type",
    "order": "branch order",
    "radius": "radius",
    "distance": "path distance",
    "deviation": "deviation",
    "density": "density of synapses",
}


def palette_group(scene: Any) -> Any:
    """From a level between 0 and 1 to its colour."""
    return node_group(scene, "palette", "Shader", {"Level": "Float"}, {"Color": "Color"})


def color_group(scene: Any) -> Any:
    """The membrane's colour and opacity.

    `Plain` is 1 if the colour carries no value, and so may be shaded. `Alone` is 1 if it is just the look's own tint.
    """
    return node_group(
        scene, "color", "Shader", {}, {"Color": "Color"} | dict.fromkeys(("Opacity", "Plain", "Alone"), "Float")
    )


def check_coloring(scene: Any, surfaces: list[Subject], name: str) -> None:
    if name == "density" and not synapses.shown_in(scene):
        raise DendromeshError("Colouring by density needs synapses: give --synapses, or press Load Synapses")
    if name in ("cell", "radius", "data") or any(
        each.types is not None if name == "type" else each.mapping for each in surfaces
    ):
        return
    raise DendromeshError(
        f"Colouring by {_TITLES[name]} needs a mesh made from a tracing; colour these by cell or by radius"
    )


def paint(scene: Any, surface: Subject, options: FigureOptions) -> Array | None:
    """Write the attribute that a colouring reads, and return its values. Those that a table lacks are NaN."""
    name = options.color_by
    values = None if name == "cell" or _has_own_color(surface.obj) else _values(scene, surface, options)
    surface.obj[HAS_VALUE] = float(values is not None)
    if values is not None and name == "data":
        surface.write(MISSING, np.isnan(values).astype(np.float32))
        surface.write(VALUE, np.nan_to_num(values))
        if _classes(scene, options):
            surface.write_labels(np.nan_to_num(values, nan=_NO_CLASS))
    elif values is not None and name == "type":
        values = np.where((values >= 1) & (values <= _OTHER), values - 1, _OTHER)
        if surface.spine_parts is not None:
            values = np.where(surface.spine_parts > 0, _OTHER + surface.spine_parts.clip(1, 2), values)
        surface.write_labels(values)
    elif values is not None:
        surface.write(VALUE, values)
    return values


def _has_own_color(obj: Any) -> bool:
    return bool(obj.get(OWN_COLOR)) or is_context(obj)


def _values(scene: Any, surface: Subject, options: FigureOptions) -> Array | None:
    if options.color_by == "data":
        table, name = tables.data_column(scene, options.data_column)
        column = table.values[name]
        return tables.vertex_values(table, categories(column)[1] if is_text(column) else column.astype(float), surface)
    if options.color_by != "density" or surface.mapping is None:
        return surface.quantity(options.color_by)
    tracing, segment, along, _ = surface.mapping
    density = synapse_density(tracing, synapses.points_on(scene, surface.obj, options.synapse_filter))
    return along_segments(tracing, density, segment, along)


def _classes(scene: Any, options: FigureOptions) -> list[str]:
    """The names of the classes, if the colours show a column of text."""
    if options.color_by != "data":
        return []
    table, name = tables.data_column(scene, options.data_column)
    return categories(table.values[name])[0] if is_text(table.values[name]) else []


def apply_coloring(scene: Any, surfaces: list[Subject], options: FigureOptions, tint: Array, on_dark: bool) -> Legend:
    """Colour the surfaces. `tint` is the look's colour for a lone cell."""
    objects = [surface.obj for surface in surfaces]
    for obj in objects:
        obj[_PLAIN] = float(_has_own_color(obj))
        if is_context(obj) and not obj.get(OWN_COLOR):
            grey = colors.parse_color("#a9b4c6" if on_dark else "#4d5563")
            obj.color, obj[GIVEN_COLOR] = (*grey, 1), grey.tolist()
    names = () if options.color else _tint_cells([obj for obj in objects if not is_context(obj)], tint)
    no_data = colors.parse_color("#585c66" if on_dark else "#b8b8b8")
    played = activity.summary(scene)
    name = "sculpting" if options.sculpting else "activity" if played else options.color_by
    bar, swatches, classes = None, names, [] if played else _classes(scene, options)
    if options.sculpting:
        swatches = ((colors.REGION_OF_INFLUENCE[0], colors.parse_color(colors.REGION_OF_INFLUENCE[1])),)
    elif played:
        bar, swatches = _bar(played["title"], played["low"], played["high"], options), ()
        if any([activity.paint(surface) for surface in surfaces]):
            swatches = (("no data", no_data),)
    elif name != "cell":
        painted = [values for values in (paint(scene, each, options) for each in surfaces) if values is not None]
        swatches = (("no tracing", no_data),) * (len(painted) < sum(not _has_own_color(obj) for obj in objects))
        if not painted:
            name = "cell"
        elif name in ("data", "density"):
            bar, own = _data_legend(scene, np.concatenate(painted), classes, options)
            swatches = (*own, *(("no data", no_data),) * any(np.isnan(values).any() for values in painted), *swatches)
        elif name == "type":
            present = np.flatnonzero(sum(np.bincount(values, minlength=len(_TYPES)) for values in painted))
            swatches = (*((_TYPES[row][0], np.array((row + 0.5) / len(_TYPES))) for row in present), *swatches)
        elif name == "deviation":
            bar = _bar("deviation from the tracing (radii)", -_DEVIATION, _DEVIATION, options)
        else:
            low, high = min(values.min() for values in painted), max(values.max() for values in painted)
            bar = _bar(_TITLES[name] + f" ({options.unit})" * (name != "order"), float(low), float(high), options, name)
    diverges = name == "deviation" and options.color_map == FigureOptions.color_map
    steps = None
    if classes or name == "type":
        steps = np.array([colors.parse_color(color) for _, color in _TYPES])
        steps = np.vstack([np.resize(colors.class_colors(classes), (_NO_CLASS, 3)), no_data]) if classes else steps
    palette = ",".join(classes) or ("type" if name == "type" else "coolwarm" if diverges else options.color_map)
    _fill_palette(palette_group(scene), palette, on_dark, steps)
    tree = color_group(scene)
    alone = name == "cell" and not options.color and all(np.allclose(each.obj.color[:3], tint) for each in surfaces)
    recipe: list[Any] = [_version(name), bar and (bar.low, bar.high), on_dark, played]
    recipe += [options.transparency, options.color, alone]
    # A scene whose objects all follow its look keeps the nodes that it has, with any edits to them.
    departs = any(obj[_PLAIN] or obj.get(FADE) for obj in objects)
    recipe += [departs, classes] if departs or classes else []
    recipe += ["clearing"] if options.depth_of_field or _is_blurred(scene.camera) else []
    if is_stale(tree, recipe):
        graph = Graph(tree)
        color, opacity = _color_nodes(graph, scene, name, bar, no_data, options, 0 if steps is None else len(steps))
        plain = graph.number(_PLAIN, "OBJECT")
        opacity = graph.math("MULTIPLY", opacity, graph.math("SUBTRACT", 1, graph.number(FADE, "OBJECT")))
        outputs = {
            "Color": graph.mix(plain, color, graph.add("ShaderNodeObjectInfo").outputs["Color"]),
            "Opacity": graph.math("MULTIPLY", opacity, graph.group(clearing_group(scene))),
            "Plain": graph.math("MAXIMUM", plain, float(name == "cell")),
        }
        graph.finish("NodeGroupOutput", outputs | {"Alone": float(alone)})
    return Legend(bar, swatches)


def _is_blurred(camera: Any) -> bool:
    return bool(camera and camera.type == "CAMERA" and camera.data.dof.use_dof)


def _data_legend(
    scene: Any, values: Array, classes: list[str], options: FigureOptions
) -> tuple[ColorBar | None, list[tuple[str, Array]]]:
    if np.isnan(values).all():
        raise DendromeshError("The table has no value for any of the cells that are shown")
    if classes:
        present = np.unique(values[~np.isnan(values)]).astype(int)
        return None, [(classes[row], np.array((row + 0.5) / (_NO_CLASS + 1))) for row in present]
    if options.color_by == "data":
        title = tables.data_column(scene, options.data_column)[1]
        return _bar(title, float(np.nanmin(values)), float(np.nanmax(values)), options), []
    # A few crowded twigs would otherwise take up most of the bar.
    return _bar(f"synapses / {options.unit.removesuffix('s')}", 0, float(np.percentile(values, 99)), options), []


def _version(name: str) -> str:
    """Nodes that a saved scene made for another number of types would give the wrong colours."""
    return f"{len(_TYPES)} types" if name == "type" else name


def _bar(title: str, low: float, high: float, options: FigureOptions, name: str = "") -> ColorBar:
    low, high = (low if options.low is None else options.low), (high if options.high is None else options.high)
    if high - low <= 1e-5 * abs(high):
        if options.high is None:
            high = low + (abs(low) or 1)
        else:
            low = high - (abs(high) or 1)
    return ColorBar(title, low, high, whole_numbers=name == "order", logarithmic=name == "radius" and low > 0)


def _tint_cells(objects: list[Any], tint: Array) -> tuple[tuple[str, Array], ...]:
    """Give each cell a colour, but leave one that came from its traces or from the user."""

    def is_ours(obj: Any) -> bool:
        unset = (-1,) * 3 if "dendromesh_trace" in obj else (1,) * 3
        return not obj.get(OWN_COLOR) and np.allclose(obj.color[:3], obj.get(GIVEN_COLOR, unset), atol=1e-5)

    cells = by_cell(objects)
    free = [parts for parts in cells.values() if is_ours(parts[0])]
    for parts, color in zip(free, [tint] if len(cells) == 1 else colors.spectral_colors(len(free)), strict=False):
        for obj in parts:
            obj.color, obj[GIVEN_COLOR] = (*color, 1), color.tolist()
    if not 1 < len(cells) <= MOST_NAMES:
        return ()
    return tuple((cell.name, np.array(parts[0].color[:3])) for cell, parts in cells.items())


def _fill_palette(tree: Any, name: str, on_dark: bool, steps: Array | None) -> None:
    """With the colour map of this name, or else with these `steps`."""
    if not is_stale(tree, [_version(name), on_dark]):
        return
    graph = Graph(tree)
    node = graph.add("ShaderNodeValToRGB", {0: graph.add("NodeGroupInput")})
    ramp = node.color_ramp
    if steps is not None:
        stops, ramp.interpolation = steps, "CONSTANT"
        node.label = ", ".join(label for label, _ in _TYPES) if name == "type" else name
    else:
        stops = colors.map_colors(name, on_dark)
    ramp.elements.remove(ramp.elements[1])
    for row, color in enumerate(stops):
        stop = ramp.elements.new(row / (len(stops) - (steps is None))) if row else ramp.elements[0]
        stop.color = (*color, 1)
    graph.finish("NodeGroupOutput", {"Color": node})


def _color_nodes(
    graph: Graph, scene: Any, name: str, bar: ColorBar | None, no_data: Array, options: FigureOptions, steps: int
) -> tuple[Any, Any]:
    """The colour and the opacity that the scene's look gives. Its palette may be one of so many `steps`."""

    def colored(level: Any, known: Any) -> Any:
        return graph.mix(known, no_data, graph.group(palette_group(scene), {"Level": level}))

    opacity: Any = 1.0
    fading = options.transparency
    if name in ("cell", "sculpting") and options.color:
        color = graph.add("ShaderNodeRGB")
        color.outputs[0].default_value = (*colors.parse_color(options.color), 1)
    elif name in ("cell", "sculpting"):
        color = graph.add("ShaderNodeObjectInfo").outputs["Color"]
    elif bar and name != "activity":
        value, ends = graph.number(VALUE), (bar.low, bar.high)
        if bar.logarithmic:
            value, ends = graph.math("LOGARITHM", value, 10), tuple(np.log10(ends))
        known = graph.number(HAS_VALUE, "OBJECT")
        if name == "data":
            known = graph.math("SUBTRACT", known, graph.number(MISSING), clamp=True)
        color = colored(graph.remap(value, ends), known)
    else:
        pair = graph.add("ShaderNodeSeparateXYZ", {0: graph.attribute(PAIR).outputs["Vector"]})
        sides, strengths = [], []
        for label in pair.outputs[:2]:
            known = graph.number(HAS_VALUE, "OBJECT")
            if bar:
                value, known = activity.look_up(graph, scene, label)
                level = graph.remap(value, (bar.low, bar.high))
                strengths.append(graph.math("MULTIPLY", level, known))
            else:
                level = graph.remap(label, (-0.5, steps - 0.5))
            sides.append(colored(level, known))
        blend = graph.number(BLEND)
        color = graph.mix(blend, *sides)
        if strengths and fading:
            opacity = graph.remap(graph.remap(blend, (0, 1), (strengths[0], strengths[1])), (0, 0.6), (1 - fading, 1))
    if name == "sculpting":
        color = _as_sculpted(graph, color)
    return color, opacity


def _as_sculpted(graph: Graph, color: Any) -> Any:
    """Shader nodes that put the region of influence and the wireframe over a colour."""
    color = graph.mix(
        graph.remap(graph.number(ACTIVE), (0.3, 0.7)), color, colors.parse_color(colors.REGION_OF_INFLUENCE[1])
    )
    wire = graph.add("ShaderNodeWireframe", {"Size": graph.math("MULTIPLY", graph.number(EDGE), _WIRE)})
    return graph.mix(graph.math("MULTIPLY", wire, 0.9), color, (0, 0, 0))
