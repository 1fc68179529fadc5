"""Whether an object is still the surface that its stored report describes."""

from typing import Any

import bpy
import numpy as np

from . import attributes, objects, records

# A panel asks on every redraw, so a geometry's checksum is kept until Blender says that it changed.
_checksums: dict[int, int] = {}


def state_of(obj: Any) -> dict[str, Any]:
    """A summary of what decides the surface. Of modifiers it holds the names, not the settings."""
    data = obj.data
    if data.session_uid not in _checksums:
        _checksums[data.session_uid] = attributes.geometry_checksum(data)
    shown = [modifier.name for modifier in obj.modifiers if modifier.show_viewport]
    return {
        "checksum": _checksums[data.session_uid],
        "matrix": objects.placement(obj).tolist(),
        "modifiers": [name for name in shown if not name.startswith(objects.PICTURE_ONLY)],
    }


def fresh_state(obj: Any) -> dict[str, Any]:
    _checksums.pop(obj.data.session_uid, None)
    return state_of(obj)


def store(obj: Any, report: dict[str, Any], state: dict[str, Any]) -> None:
    records.put_json(obj.data, "report", report)
    records.put_json(obj.data, "checked", state)


def state_as_built(obj: Any) -> dict[str, Any]:
    """The state that a builder's report describes: the new data at the tracing's own place, with no modifier."""
    home = np.eye(4)
    home[:3, 3] = objects.origin_of(obj.data)
    return fresh_state(obj) | {"matrix": home.tolist(), "modifiers": []}


def changes(obj: Any) -> str | None:
    """What has happened to the object since its report, in a word or two."""
    if obj.mode == "EDIT":
        return "In Edit Mode"
    checked, now = records.get_json(obj.data, "checked"), state_of(obj)
    if checked is None:
        return "Made by a script"
    words = {"checksum": "Edited", "matrix": "Moved", "modifiers": "Modifiers changed"}
    return next((word for key, word in words.items() if checked[key] != now[key]), None)


@bpy.app.handlers.persistent
def forget_changed(_scene: Any, depsgraph: Any) -> None:
    if _checksums:
        for update in depsgraph.updates:
            if update.is_updated_geometry:
                changed = update.id.original
                _checksums.pop((getattr(changed, "data", None) or changed).session_uid, None)


@bpy.app.handlers.persistent
def forget_all(*_: Any) -> None:
    _checksums.clear()
