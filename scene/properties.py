"""Blender properties derived from an Options class.

Choices are upper case, as Blender's are. An option that may be left unset gets a switch, `use_<name>`.
"""

from collections.abc import Iterable
from typing import Any

import bpy
import numpy as np

from ..core.options import Option, Options

_INT_LIMIT = 2**31 - 1
_FLOAT_LIMIT = 3e38
# What an unset number shows until the user types one, where 1 would make no sense.
_FIRST_VALUES: dict[str, float] = {"max_faces": 1_000_000, "print_size": 150, "max_move": 3, "sholl_step": 10}
_FIRST_VALUES |= {"er": 0.3, "psd": 0.12, "within": 10, "segment_length": 10, "visible_at": 1920, "synapse_size": 8}
_LABELS = {"er": "ER", "spine_er": "Spine ER", "psd": "PSD", "nseg": "nseg"}


def label(name: str) -> str:
    return _LABELS.get(name, name.replace("_", " ").title())


def shown_options(options: type[Options], skip: Iterable[str] = ()) -> dict[str, Option]:
    """The options that a property can hold."""
    skipped = set(skip)
    return {name: each for name, each in options.declared().items() if each.kind != "data" and name not in skipped}


def blender_property(name: str, declared: Option, **extra: Any) -> Any:
    common = {"name": label(name), "description": declared.help, "options": set()} | extra
    default = declared.default
    if declared.kind == "bool":
        return bpy.props.BoolProperty(default=bool(default), **common)
    if declared.kind == "text":
        return bpy.props.StringProperty(default=default or "", **common)
    if declared.kind == "choice":
        items = [(choice.upper(), label(choice), "") for choice in declared.choices]
        return bpy.props.EnumProperty(items=items, default=(default or declared.choices[0]).upper(), **common)
    limit = _INT_LIMIT if declared.kind == "int" else _FLOAT_LIMIT
    low, high = max(declared.low, -limit), min(declared.high, limit)
    if default is None:
        default = min(max(0 if declared.kind == "point" else _FIRST_VALUES.get(name, 1), low), high)
    if declared.kind == "int":
        return bpy.props.IntProperty(default=int(default), min=int(low), max=int(high), **common)
    common |= {"min": low, "max": high, "precision": 3}
    if declared.kind == "float":
        return bpy.props.FloatProperty(default=default, **common)
    return bpy.props.FloatVectorProperty(default=np.broadcast_to(default, 3).tolist(), subtype="XYZ", **common)


def annotations(options: type[Options], /, skip: Iterable[str] = (), **extra: Any) -> dict[str, Any]:
    """Properties for a class's `__annotations__`. `extra` goes to each, for example `update=`."""
    properties = {}
    for name, declared in shown_options(options, skip).items():
        properties[name] = blender_property(name, declared, **extra)
        if declared.default is None:
            properties[f"use_{name}"] = blender_property(name, Option("bool", False, declared.help), **extra)
    return properties


def property_group(class_name: str, options: type[Options], /, skip: Iterable[str] = (), **extra: Any) -> Any:
    """A PropertyGroup class, still to be registered."""
    return type(class_name, (bpy.types.PropertyGroup,), {"__annotations__": annotations(options, skip, **extra)})


def plain_value(declared: Option, value: Any) -> Any:
    """A property's value as the API takes it. A typed 0.1 comes back as 0.1, not as its float32 neighbour."""
    if declared.kind == "choice":
        return next((choice for choice in declared.choices if choice.upper() == value), value.lower())
    if declared.kind == "float":
        return float(str(np.float32(value)))
    if declared.kind in ("factors", "point"):
        return tuple(float(str(np.float32(part))) for part in value)
    return value


def read_options(group: Any, options: type[Options]) -> dict[str, Any]:
    """The API's keywords, from those of the options that the group has."""
    return {
        name: plain_value(declared, getattr(group, name)) if getattr(group, f"use_{name}", True) else None
        for name, declared in shown_options(options).items()
        if name in group.bl_rna.properties
    }


def given_options(operator: Any, options: type[Options]) -> dict[str, Any]:
    """The API's keywords, from only those properties that an operator's caller passed."""
    return {
        name: plain_value(declared, getattr(operator.properties, name))
        for name, declared in shown_options(options).items()
        if name in operator.properties.bl_rna.properties and operator.properties.is_property_set(name)
    }


def write_options(group: Any, options: type[Options], values: dict[str, Any]) -> None:
    """The reverse of `read_options`."""
    for name, declared in shown_options(options).items():
        if name not in values or name not in group.bl_rna.properties:
            continue
        value = values[name]
        if declared.default is None:
            setattr(group, f"use_{name}", value is not None)
        if value is not None:
            setattr(group, name, value.upper() if declared.kind == "choice" else value)


def draw_options(layout: Any, group: Any, options: type[Options], skip: Iterable[str] = ()) -> None:
    column = layout.column()
    column.use_property_split, column.use_property_decorate = True, False
    for name, declared in shown_options(options, skip).items():
        if name not in group.bl_rna.properties:
            continue
        if declared.default is None:
            row = column.row(align=True, heading=label(name))
            row.prop(group, f"use_{name}", text="")
            value = row.column(align=True)
            value.active = getattr(group, f"use_{name}")
            value.prop(group, name, text="")
        else:
            column.prop(group, name)
