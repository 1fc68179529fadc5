"""Binary glTF 2.0, for the web: written only."""

import json
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...arrays import chunks
from ...mesh.model import Mesh
from ...mesh.normals import vertex_normals

_FLOAT, _UINT, _VERTEX_DATA, _INDEX_DATA = 5126, 5125, 34962, 34963


def encode(mesh: Mesh) -> Iterator[bytes]:
    normals = vertex_normals(mesh.vertices, mesh.faces, "area").astype(np.float32)
    normals[~normals.any(axis=1), 2] = 1  # The format allows only unit normals.
    attributes = {"POSITION": mesh.vertices, "NORMAL": normals}
    if mesh.neurite_type is not None:
        attributes["_NEURITE_TYPE"] = mesh.neurite_type.astype(np.float32)
    arrays = [*attributes.values(), mesh.faces.ravel()]
    views: list[dict[str, Any]] = []
    accessors: list[dict[str, Any]] = []
    size = 0
    for index, array in enumerate(arrays):
        component, target = (_FLOAT, _VERTEX_DATA) if index < len(attributes) else (_UINT, _INDEX_DATA)
        shape = "VEC3" if array.ndim == 2 else "SCALAR"
        views.append({"buffer": 0, "byteOffset": size, "byteLength": array.nbytes, "target": target})
        accessors.append({"bufferView": index, "componentType": component, "count": len(array), "type": shape})
        size += array.nbytes
    accessors[0] |= {"min": mesh.vertices.min(axis=0).tolist(), "max": mesh.vertices.max(axis=0).tolist()}
    primitive = {"attributes": {name: index for index, name in enumerate(attributes)}, "indices": len(attributes)}
    document = {
        "asset": {"version": "2.0", "generator": "dendromesh"},
        "scene": 0,
        "scenes": [{"nodes": [0]}],
        "nodes": [{"mesh": 0, "name": "membrane"}],
        "meshes": [{"primitives": [primitive | {"material": 0}]}],
        # glTF's default material is a metal, which is black without an environment map.
        "materials": [{"pbrMetallicRoughness": {"metallicFactor": 0, "roughnessFactor": 0.6}}],
        "accessors": accessors,
        "bufferViews": views,
        "buffers": [{"byteLength": size}],
    }
    text = json.dumps(document, separators=(",", ":")).encode()
    text += b" " * (-len(text) % 4)
    yield struct.pack("<4sIII4s", b"glTF", 2, 28 + len(text) + size, len(text), b"JSON") + text
    yield struct.pack("<I4s", size, b"BIN\0")
    for array in arrays:
        for block in chunks(len(array)):
            yield array[block].astype(array.dtype.newbyteorder("<")).tobytes()
