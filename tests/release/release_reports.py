"""A report of each command and builder, with inputs that bring out the keys that are not always there."""

import json

import dendromesh
import numpy as np
from release_support import command, plain, read_json, summary

# Two somata, two branches that cross, a missing radius, a repeated point, a jump in z and a loose tree.
FLAWED = """\
1 1 0 0 0 4 -1
2 3 6 0 0 1 1
3 3 14 0 0 1 2
4 3 14 0 0 1 3
5 3 22 0 0 0 4
6 3 30 0 0 1 5
7 2 0 6 0 0.8 1
8 2 8 12 0 0.8 7
9 2 18 10 0 0.8 8
10 2 18 -8 0.5 0.8 9
11 4 -6 0 0 1 1
12 4 -7 0 60 1 11
13 3 34 3 0 1 -1
14 3 40 3 0 1 13
15 1 0 -40 0 3 -1
16 3 0 -50 0 1 15
"""
SPINES = "x,y,z,dx,dy,dz,neck_diameter,neck_length,head_diameter\n14,6,5,0,1,0,0.2,0.8,0.6\n14,60,5,0,1,0,0.2,0.8,0.6\n"


def _written(path, text):
    path.write_text(text, "utf-8")
    return path


def _mesh(folder, method="sculpt", **options):
    return dendromesh.mesh(folder / "cells" / "cell.swc", method, **options).report


def _flawed(folder, method="sculpt", **options):
    return dendromesh.mesh(_written(folder / "flawed.swc", FLAWED), method, **options).report


def _printed(*words):
    return json.loads(command(*words, "--json"))


def _forest(folder):
    command("contours", "series/stack.ser", "-o", "new", cwd=folder)
    return read_json(folder / "new" / "report.json")


def _split(folder):
    words = ("-o", "new.ply", "--split", "--types", "soma,basal", "--report", "new.json")
    command("mesh", "cells/cell.swc", *words, cwd=folder)
    return read_json(folder / "new.json")


def _batch(folder, name, *words):
    command(name, "cells/cell.swc", "-o", name, *words, cwd=folder)
    return {"summary": summary(folder / name)[0], "report": read_json(folder / name / "cell.report.json")}


def _spine_table(folder):
    table = dendromesh.mesh(folder / "cells" / "cell.swc", spines=0.5).spine_table
    return {column: len(values) for column, values in table.items()}


REPORTS = {
    "sculpt": lambda folder: _mesh(folder, min_radius=0.9),
    "skin": lambda folder: _mesh(folder, "skin", min_radius=0.9),
    "tess": lambda folder: _mesh(folder, "tess", min_radius=0.9),
    "sculpt parted": lambda folder: _flawed(folder, join=True, max_order=5),
    "sculpt fused": lambda folder: _flawed(folder, contacts="fuse", soma_radius=4.5, soma_shape="pulled"),
    "skin flawed": lambda folder: _flawed(folder, "skin"),
    "tess flawed": lambda folder: _flawed(folder, "tess", contacts="fuse"),
    "spines": lambda folder: _mesh(folder, spines=0.5),
    "spines from a table": lambda folder: _mesh(folder, spines=str(_written(folder / "spines.csv", SPINES))),
    "spine table": _spine_table,
    "print": lambda folder: _mesh(folder, print_size=50),
    "volume": lambda folder: dendromesh.volume(folder / "cells" / "cell.swc", segments=6).report,
    "volume of a piece": lambda folder: (
        dendromesh.volume(
            _written(folder / "flawed.swc", FLAWED), between="2,6", spines=0.5, er=0.3, interfaces=True
        ).report
    ),
    "volume of a circuit": lambda folder: (
        dendromesh.volume(dendromesh.load_circuit(folder / "circuit.csv"), segments=6, box=2).report
    ),
    "volume of a series": lambda folder: dendromesh.volume(folder / "series" / "stack.ser").report,
    "check": lambda folder: _printed("check", folder / "cell.ply"),
    "faulty": lambda _: dendromesh.check(dendromesh.Mesh(np.eye(3), np.array([[0, 1, 2]]))),
    "info": lambda folder: _printed("info", folder / "cells" / "cell.swc", "--min-radius", 0.9),
    "info flawed": lambda folder: _printed("info", _written(folder / "flawed.swc", FLAWED), "--fidelity"),
    "forest": _forest,
    "split": _split,
    "batch": lambda folder: _batch(folder, "mesh"),
    "volume batch": lambda folder: _batch(folder, "volume", "--segments", 6),
}


def report_of(kind, folder):
    """A fresh report. `folder` is a copy of a release's."""
    return plain(REPORTS[kind](folder))
