"""Tracings and meshes that other libraries hold: navis, MorphIO and trimesh. None of those is imported."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..mesh.model import Mesh
from ..morphology.model import SOMA, Morphology, Repair, scaled
from ..units import unit_named
from .tracings.codes import without_fork_and_tip_codes
from .tracings.graphs import from_parent_ids
from .tracings.h5 import cell_of_sections

_NODE_COLUMNS = ("node_id", "parent_id", "x", "y", "z")


def adopted(source: Any) -> Any:
    """A `Morphology` or a `Mesh` for one of those libraries' objects. Anything else comes back as it is."""
    kind = type(source)
    if isinstance(source, Morphology | Mesh) or _is_list(source):
        return source
    if hasattr(kind, "root_sections") and hasattr(kind, "soma"):
        return _from_morphio(source)
    if hasattr(source, "faces") and hasattr(source, "vertices"):
        return _from_triangles(source)
    if hasattr(getattr(source, "nodes", None), "columns"):
        return _from_nodes(source)
    return source


def _is_list(source: Any) -> bool:
    """A list of navis's neurons answers for all its members' attributes."""
    return hasattr(source, "neurons")


def _name(source: Any) -> str:
    name = getattr(source, "name", None) or getattr(source, "metadata", {}).get("name")
    return str(name or type(source).__name__)


def _units(source: Any) -> tuple[tuple[float, float, float], str | None]:
    """The size of a coordinate's step along each axis, and the unit of that. navis may count in voxels of 8 nm."""
    units = getattr(source, "units", None)
    unit = unit_named(str(getattr(units, "units", units)))
    x, y, z = np.broadcast_to(getattr(units, "magnitude", 1.0) if unit else 1.0, 3).astype(float).tolist()
    return (x, y, z), unit


def _conversion(factors: tuple[float, float, float], unit: str | None) -> list[Repair]:
    sizes = " by ".join(f"{factor:g}" for factor in (factors if len(set(factors)) > 1 else factors[:1]))
    message = f"converted coordinates from the object's steps of {sizes} {unit} to {unit}"
    return [] if factors == (1, 1, 1) else [Repair("units_converted", 1, message, {"factors": list(factors)})]


def _from_triangles(source: Any) -> Mesh:
    """Coordinates that float32 cannot hold stay float64, as a file's do."""
    factors, unit = _units(source)
    mesh = Mesh(source.vertices, source.faces)
    vertices = np.asarray(source.vertices, float).reshape(-1, 3) * factors
    mesh.vertices = vertices.astype(np.float32) if np.array_equal(vertices.astype(np.float32), vertices) else vertices
    repairs = [repair.as_json() for repair in _conversion(factors, unit)]
    mesh.report = {"source": _name(source), "unit": unit, "repairs": repairs}
    return mesh


def _from_nodes(neuron: Any) -> Morphology:
    nodes, name = neuron.nodes, _name(neuron)
    if missing := [column for column in _NODE_COLUMNS if column not in nodes.columns]:
        raise InputError(name, f"its table of nodes has no column {missing[0]}")
    ids, parent_ids = (np.asarray(nodes[column]).astype(np.int64) for column in _NODE_COLUMNS[:2])
    radii = np.nan_to_num(np.asarray(nodes["radius"], float)) if "radius" in nodes.columns else np.zeros(len(ids))
    types = _codes(nodes["label"]) if "label" in nodes.columns else np.zeros(len(ids))
    if (soma := getattr(neuron, "soma", None)) is not None and not (types == SOMA).any():
        # navis guesses a soma wherever a node is wide, so several may be named.
        named = np.flatnonzero(np.isin(ids, np.atleast_1d(soma)))
        types[named[np.argsort(-radii[named])[:1]]] = SOMA
    table = np.column_stack([types, *(np.asarray(nodes[axis], float) for axis in "xyz"), radii])
    tracing = without_fork_and_tip_codes(from_parent_ids(table, ids, parent_ids, np.arange(len(ids)), name, "row"))
    factors, unit = _units(neuron)
    repairs = (*tracing.repairs, *_conversion(factors, unit))
    return replace(scaled(tracing, factors), unit=unit, format="navis", repairs=repairs)


def _codes(labels: Any) -> Array:
    """Labels that are no SWC codes say nothing of a node's type."""
    words = (str(label).removesuffix(".0") for label in labels)
    return np.array([int(word) if word.isdecimal() and len(word) < 10 else 0 for word in words], float)


def _from_morphio(cell: Any) -> Morphology:
    """MorphIO holds what an HDF5 file does, in micrometres."""
    sections = sorted(cell.iter(), key=lambda section: section.id)
    number = {section.id: row for row, section in enumerate(sections, 1)}
    parts = [cell.soma, *sections]
    samples = [np.column_stack([np.reshape(part.points, (-1, 3)), part.diameters]) for part in parts]
    types = [SOMA, *(int(section.type) for section in sections)]
    above = [-1, *(0 if section.is_root else number[section.parent.id] for section in sections)]
    counts = np.array([len(rows) for rows in samples])
    tracing = cell_of_sections(np.vstack(samples).astype(float), counts, np.array(types), np.array(above), _name(cell))
    return replace(tracing, unit="um", format="morphio")
