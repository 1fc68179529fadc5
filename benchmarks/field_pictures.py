"""A cell in the sculptor's three fields, side by side.

python benchmarks/field_pictures.py OUT.jpg [TRACING]

Without a tracing it makes the row of docs/sculpting.md, from a generated cell. With one it shows a fork, the soma,
a stem and a bouton.
"""

import sys
from pathlib import Path

import dendromesh
from builder_pictures import flat_fork, save_row, shaded
from dendromesh.scene.blender import exit_process
from likeness_pictures import beaded_cell, places

FIELDS = ("convolution", "paper", "union")


def main(output: str, tracing: str = "") -> None:
    meshes = {field: dendromesh.mesh(tracing or beaded_cell(), field=field, segments=24) for field in FIELDS}
    cell, views = meshes[FIELDS[0]].morphology, {"": ((4.4, 2.8, 0), 8.5)}
    if tracing:
        fork = flat_fork(cell)
        views = {"fork": (cell.points[fork], 11 * cell.radii[fork])} | places(cell)
    panels = {
        f"{name} {field}".strip(): shaded(mesh, width, tuple(centre))
        for name, (centre, width) in views.items()
        for field, mesh in meshes.items()
    }
    save_row(panels, Path(output))


if __name__ == "__main__":
    main(*sys.argv[1:])
    exit_process(0)
