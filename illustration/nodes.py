"""The node groups and other Blender data that a scene's figure owns."""

import json
from collections.abc import Callable
from typing import Any

import bpy

from ..scene import records


def owned(scene: Any, role: str, make: Callable[[str], Any]) -> Any:
    """The data that plays this role in the scene's figure. `make(name)` is called if there is none yet."""
    found = records.get(scene, role)
    if found is None:
        found = make(f"Dendromesh {role}")
        records.put(scene, role, found)
    return found


def is_stale(data: Any, recipe: Any) -> bool:
    """Whether the data was made from another recipe, which it now takes on. If not, the user's edits should stay."""
    text = json.dumps(recipe)
    stale = records.get(data, "recipe") != text
    records.put(data, "recipe", text)
    return bool(stale)


def node_group(scene: Any, role: str, kind: str, inputs: dict[str, str], outputs: dict[str, str]) -> Any:
    """An owned node group, with sockets given as {name: "Float", "Color" or "Geometry"}."""

    def make(name: str) -> Any:
        tree = bpy.data.node_groups.new(name, f"{kind}NodeTree")
        for way, sockets in (("INPUT", inputs), ("OUTPUT", outputs)):
            for label, socket in sockets.items():
                tree.interface.new_socket(label, in_out=way, socket_type=f"NodeSocket{socket}")
        return tree

    return owned(scene, role, make)


def geometry_group(scene: Any, role: str) -> Any:
    return node_group(scene, role, "Geometry", {"Geometry": "Geometry"}, {"Geometry": "Geometry"})


def tree_of(data: Any) -> Any:
    """The node tree of a material or a world."""
    if bpy.app.version < (5, 0, 0):
        data.use_nodes = True
    return data.node_tree


def drive(owner: Any, path: str, expression: str, index: int = -1) -> Any:
    """Drive a property by arithmetic on `frame`, which Blender evaluates even where scripts are forbidden."""
    driver = owner.driver_add(path, index).driver
    driver.type, driver.expression = "SCRIPTED", expression
    return driver


def set_modifier(obj: Any, name: str, tree: Any, in_viewport: bool) -> None:
    modifier = obj.modifiers.get(name)
    if tree is not None:
        modifier = modifier or obj.modifiers.new(name, "NODES")
        modifier.node_group, modifier.show_viewport, modifier.show_in_editmode = tree, in_viewport, False
    elif modifier:
        obj.modifiers.remove(modifier)
