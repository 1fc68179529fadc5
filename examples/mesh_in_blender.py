"""Mesh a tracing inside Blender: blender -b --python examples/mesh_in_blender.py -- IN OUT [SCULPT|SKIN|TESS]

OUT is a mesh file (.ply, .obj, .stl, .off, .glb) or a .blend. The script uses the installed extension if it is
enabled, and otherwise the checkout that it lies in. It exits with 0 only if the mesh keeps its builder's promise.
"""

import argparse
import importlib.util
import json
import os
import sys
from pathlib import Path

import bpy


def register_checkout():
    spec = importlib.util.spec_from_file_location("dendromesh", Path(__file__).resolve().parents[1] / "__init__.py")
    package = sys.modules["dendromesh"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(package)
    package.register()
    return package


def mesh_file(tracing, output, method):
    if not bpy.data.filepath:
        bpy.data.batch_remove(list(bpy.data.objects))  # The startup scene's cube, lamp and camera.
    bpy.ops.dendromesh.mesh(filepath=os.path.abspath(tracing), method=method)
    if output.lower().endswith(".blend"):
        bpy.ops.wm.save_as_mainfile(filepath=os.path.abspath(output))
    else:
        bpy.ops.dendromesh.export(filepath=os.path.abspath(output))
    report = json.loads(bpy.context.view_layer.objects.active.data["dendromesh"]["report"])
    return report["certified" if method == "SCULPT" else "watertight"]


def main():
    parser = argparse.ArgumentParser(prog="blender -b --python mesh_in_blender.py --")
    parser.add_argument("tracing", metavar="IN")
    parser.add_argument("output", metavar="OUT")
    parser.add_argument("method", nargs="?", default="SCULPT", type=str.upper, choices=["SCULPT", "SKIN", "TESS"])
    args = parser.parse_args(sys.argv[sys.argv.index("--") + 1 :] if "--" in sys.argv else [])
    checkout = None if hasattr(bpy.types, "DENDROMESH_OT_mesh") else register_checkout()
    try:
        return 0 if mesh_file(args.tracing, args.output, args.method) else 1
    except RuntimeError as error:  # This is how a script sees an operator's error.
        print(str(error).strip(), file=sys.stderr)
        return 1
    finally:
        if checkout:
            checkout.unregister()


if __name__ == "__main__":
    sys.exit(main())
