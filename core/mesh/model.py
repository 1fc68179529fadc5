"""The mesh that every builder returns."""

import copy
import warnings
from dataclasses import dataclass, field
from os import PathLike
from typing import Any, Self

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..morphology.model import Morphology
from ..saving import WRITERS

# The fields that hold one value for each vertex, or None.
PER_VERTEX = ("segment", "along", "neurite_type", "spine", "spine_part", "cut")


@dataclass(eq=False, repr=False)
class Mesh:
    """Triangles, wound outward, and where in the tracing each vertex came from.

    `vertices` are float32, exactly as certified and written; `faces` are int32.
    Vertex `v` belongs to the segment that ends at row `segment[v]` of `morphology`, a share `along[v]` of the way
    from that row's parent, and has the SWC type `neurite_type[v]`. A mesh with no tracing has None for all four.
    Quad `q`, where a builder makes quads (a, b, c, d), is faces `2q` and `2q + 1`: (a, b, c) and (a, c, d).
    `origin` is the soma's centre, or the first root.
    With spines, `spine[v]` is the vertex's spine, from 1, and `spine_part[v]` is 1 on a neck, 2 on a head and 3 on its
    postsynaptic density; both are 0 elsewhere. `spine_table` has a column for each of the spines' measures. Without
    spines all three are None. On a piece of a cell, `cut[v]` is the flat end that the vertex lies on, from 1, or 0.

    Arrays of the wrong shape, coordinates that are not finite, and indices that name no vertex raise `DendromeshError`.

    Example:
        >>> corners = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]
        >>> solid = dendromesh.Mesh(corners, [[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]])
        >>> dendromesh.check(solid)["certified"]
        True
    """

    vertices: Array
    faces: Array
    segment: Array | None = None
    along: Array | None = None
    neurite_type: Array | None = None
    morphology: Morphology | None = None
    quad_count: int = 0
    origin: Array = field(default_factory=lambda: np.zeros(3))
    report: dict[str, Any] = field(default_factory=dict)
    spine: Array | None = None
    spine_part: Array | None = None
    spine_table: dict[str, Array] | None = None
    cut: Array | None = None

    def __post_init__(self) -> None:
        self.vertices = _coordinates("the mesh", self.vertices, np.float32)
        self.faces = _indices("the mesh", self.faces, len(self.vertices))

    def __repr__(self) -> str:
        return f"<Mesh of {len(self.faces):,} faces, {'' if self.certified else 'not '}certified>"

    @property
    def certified(self) -> bool:
        return bool(self.report.get("certified"))

    @property
    def quads(self) -> Array:
        halves = self.faces[: 2 * self.quad_count]
        return np.column_stack([halves[::2], halves[1::2, 2]])

    def cut_of_faces(self) -> Array:
        """The cut that each face lies in, or 0."""
        corners = np.zeros(self.faces.shape, np.int32) if self.cut is None else self.cut[self.faces]
        return corners[:, 0] * (np.ptp(corners, axis=1) == 0)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the mesh, whole or not at all.

        Args:
            path: The file. Its extension names the format, such as .ply, .obj, .stl, .off or .glb.

        Example:
            >>> dendromesh.mesh("cell.swc").save("cell.ply")
        """
        WRITERS["mesh"](self, path)

    def validated(self, name: str = "the mesh") -> Self:
        """A mesh that shares these arrays, checked afresh because they may have been edited or replaced.

        A mapping that replaced arrays have left behind is dropped, with a warning.
        """
        mesh = copy.copy(self)
        # A file's float64 coordinates are kept, since rounding them could make or hide a fault.
        wide = getattr(self.vertices, "dtype", None) == np.float64
        mesh.vertices = _coordinates(name, self.vertices, np.float64 if wide else np.float32)
        mesh.faces = _indices(name, self.faces, len(mesh.vertices))
        if misfit := mesh._misfit():
            warnings.warn(f"{name}: {misfit}, so its quads and its mapping to the tracing are left out", stacklevel=2)
            vars(mesh).update(dict.fromkeys(PER_VERTEX), quad_count=0)
        return mesh

    def _misfit(self) -> str:
        """What, if anything, does not fit the vertices and faces."""
        for name in PER_VERTEX:
            if (values := getattr(self, name)) is not None and np.shape(values) != (len(self.vertices),):
                return f"{name} needs one value for each of {len(self.vertices):,} vertices, not {np.shape(values)}"
        if not 0 <= 2 * self.quad_count <= len(self.faces):
            return f"{len(self.faces):,} faces cannot hold {self.quad_count:,} quads"
        rows = np.asarray(() if self.morphology is None or self.segment is None else self.segment)
        if rows.size and not 0 <= rows.min() <= rows.max() < len(self.morphology or ()):
            return "segment names a row that its tracing does not have"
        return ""


def _rows_of_three(source: str, name: str, values: Any) -> Array:
    try:
        array = np.asarray(values)
        array = array.astype(float) if array.dtype == object else array
    except (TypeError, ValueError, OverflowError):
        array = np.asarray("")
    if array.dtype.kind not in "iuf":
        raise InputError(source, f"{name} must be an array of real numbers")
    if array.shape != (0,) and (array.ndim != 2 or array.shape[1] != 3):
        raise InputError(source, f"{name} must have shape (n, 3), not {array.shape}")
    return array.reshape(-1, 3) if array.ndim == 1 else array


def _coordinates(source: str, values: Any, dtype: type) -> Array:
    array, largest = _rows_of_three(source, "vertices", values), float(np.finfo(np.float32).max)
    if array.size and not -largest <= float(array.min()) <= float(array.max()) <= largest:
        row, column = np.argwhere(~(np.abs(array.astype(float)) <= largest))[0]
        cause = f"coordinates must be finite and under {largest:.1e}, not {array[row, column]:g}"
        raise InputError(source, cause, f"vertex {row}")
    return np.ascontiguousarray(array, dtype)


def _indices(source: str, values: Any, count: int) -> Array:
    array = _rows_of_three(source, "faces", values)
    if array.size and (array.dtype.kind == "f" or array.min() < 0 or array.max() >= count):
        wrong = np.argwhere((array != np.floor(array)) | (array < 0) | (array >= count))
        if len(wrong):
            cause = f"{array[tuple(wrong[0])]} is not the index of one of its {count:,} vertices"
            raise InputError(source, cause, f"face {wrong[0, 0]}")
    return np.ascontiguousarray(array, np.int32)
