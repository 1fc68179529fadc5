"""What a cell keeps in the .blend. It sits on the mesh data, as plain custom properties that need no add-on."""

import io
import json
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.formats.output import to_json
from ..core.morphology.model import Morphology, Repair, TracedSpines

KEY = "dendromesh"
FORMAT_VERSION = 1
_ARRAYS = ("points", "radii", "parents", "types", "ids", "links")
# These may be missing, as they are in the files of release 0.1.0.
_FACTS = ("unit", "format", "cells")
_SPINES = {field: f"spine_{field}" for field in ("samples", "heads", "diameters")}


def has(data: Any, name: str) -> bool:
    return name in data.get(KEY, ())


def get(data: Any, name: str) -> Any:
    """One entry of the record, or None."""
    if not has(data, name):
        return None
    version = data[KEY].get("format_version", FORMAT_VERSION)
    if version > FORMAT_VERSION:
        raise InputError(data.name, f"it was saved by a newer dendromesh (format {version}); update the add-on")
    return data[KEY][name]


def put(data: Any, name: str, value: Any) -> None:
    if KEY not in data:
        data[KEY] = {"format_version": FORMAT_VERSION}
    if isinstance(value, bytes) and name in data[KEY]:
        remove(data, name)  # Blender garbles bytes that are assigned over others.
    data[KEY][name] = value


def remove(data: Any, name: str) -> None:
    del data[KEY][name]


def get_json(data: Any, name: str) -> Any:
    return json.loads(get(data, name) or "null")


def put_json(data: Any, name: str, value: Any) -> None:
    put(data, name, to_json(value))


def get_arrays(data: Any, name: str) -> dict[str, Any] | None:
    if (packed := get(data, name)) is None:
        return None
    with np.load(io.BytesIO(packed)) as arrays:
        return dict(arrays)


def put_arrays(data: Any, name: str, arrays: dict[str, Any]) -> None:
    packed = io.BytesIO()
    np.savez(packed, **arrays)
    put(data, name, packed.getvalue())


def get_morphology(data: Any, name: str) -> Morphology | None:
    if (arrays := get_arrays(data, name)) is None:
        return None
    about = json.loads(arrays["about"].item())
    return Morphology(
        **{field: arrays[field] for field in _ARRAYS},
        cuts=arrays.get("cuts", ()),
        outlines=[arrays[f"outline_{index}"] for index in range(about["outlines"])],
        source=about["source"],
        **{field: about.get(field) for field in _FACTS},
        spines=TracedSpines(**{field: arrays[key] for field, key in _SPINES.items() if key in arrays}),
        repairs=tuple(Repair(*fields) for fields in about["repairs"]),
    )


def put_morphology(data: Any, name: str, tracing: Morphology) -> None:
    repairs = [(repair.kind, int(repair.count), repair.message, repair.details) for repair in tracing.repairs]
    about = {"source": tracing.source, "outlines": len(tracing.outlines), "repairs": repairs}
    about |= {field: getattr(tracing, field) for field in _FACTS}
    arrays = {field: getattr(tracing, field) for field in (*_ARRAYS, "cuts")}
    arrays |= {key: getattr(tracing.spines, field) for field, key in _SPINES.items()}
    arrays |= {f"outline_{index}": outline for index, outline in enumerate(tracing.outlines)}
    put_arrays(data, name, {"about": np.array(to_json(about)), **arrays})
