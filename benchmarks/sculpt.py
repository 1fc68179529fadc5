"""Sculpting's CPU time and peak memory, as whole processes, against a yardstick measured in the same run.

python benchmarks/sculpt.py baseline DATA                    Table 1's cells in each field, against Blender's modifiers
python benchmarks/sculpt.py large DATA --checker COMMAND     large cells against another tool's check of the mesh
python benchmarks/sculpt.py tangles DATA --checker COMMAND   the same for cells whose branches overlap all over
python benchmarks/sculpt.py options DATA                     coarser resolutions of one cell against its default
python benchmarks/sculpt.py scaling                          a generated cell against one with ten times the cable
python benchmarks/sculpt.py contacts                         a generated tangle against one with ten times the contacts
python benchmarks/sculpt.py remedies DATA                    how often each remedy is used, on all but the large cells
"""

import argparse
import json
import shlex
import tempfile
from collections import Counter
from pathlib import Path

import dendromesh
import harness
import numpy as np

FIELDS = ("convolution", "paper", "union")
# Beside the tier `tangled`: thin twigs on thick trunks, a knotted arbor, and an astrocyte.
CROWDED = ("25HSS.swc", "433023.swc", "ASTROCYTE1_1.h5")
FUSED = ("--contacts fuse", "--min-radius 0.5", "--contacts fuse --min-radius 1")
TIERS = ("paper", "small", "odd", "asc", "h5", "vessels", "tangled")
# In radii: longer cells take minutes, and have junctions of the same kinds.
_LONGEST_CABLE = 150_000
COARSER = ("--segments 5", "--segments 6", "--segments 8", "--stretch 4", "--max-faces 400000", "--max-faces 200000")


def sculpt(tracing: Path, scratch: Path, flags: str = "") -> tuple[harness.Cost, int]:
    cost = harness.dendromesh(
        "mesh", tracing, "-o", scratch / "cell.ply", "--report", scratch / "report.json", *flags.split()
    )
    if not cost.succeeded:
        raise SystemExit(f"{tracing} did not certify")
    return cost, json.loads((scratch / "report.json").read_text())["faces"]


def memory_share(cost: harness.Cost, faces: int) -> float:
    """Peak memory over the target of 300 MB and 300 bytes a face."""
    return cost.peak_bytes / (300e6 + 300 * faces)


def baseline(tracings: list[Path], scratch: Path) -> None:
    print(f"{'cell':32}", *(f"{name:>21}" for name in FIELDS), "   stock")
    print(" " * 32, *["    faces CPU s  mem."] * len(FIELDS), "   CPU s")
    totals = np.zeros(len(FIELDS) + 1)
    for tracing in tracings:
        runs = [sculpt(tracing, scratch, f"--field {name}") for name in FIELDS]
        stock = harness.baseline(tracing, scratch / "stock.ply")
        if not stock.succeeded:
            raise SystemExit(f"the yardstick failed on {tracing}")
        cells = (f"{faces:9,} {cost.cpu_seconds:5.1f} {memory_share(cost, faces):5.2f}" for cost, faces in runs)
        print(f"{tracing.stem[:32]:32}", *cells, f"{stock.cpu_seconds:8.1f}", flush=True)
        totals += [*(cost.cpu_seconds for cost, _ in runs), stock.cpu_seconds]
    print(f"Stock Blender took {totals[-1]:.1f} CPU s. Memory is given as a share of 300 MB and 300 bytes a face.")
    for name, total in zip(FIELDS, totals, strict=False):
        ratios = f"{total / totals[-1]:.2f} of stock, {total / totals[FIELDS.index('union')]:.2f} of union"
        print(f"{name:12} {total:5.1f} CPU s, {ratios}")


def compare(jobs: list[tuple[Path, str]], scratch: Path, checker: str) -> None:
    print(f"{'cell':32}      faces   CPU s  theirs  ratio     MB theirs  ratio of target")
    totals = np.zeros(3)
    for tracing, flags in jobs:
        ours, faces = sculpt(tracing, scratch, flags)
        theirs = harness.measure(*shlex.split(checker), scratch / "cell.ply")
        if not theirs.succeeded:
            raise SystemExit(f"the yardstick failed on {tracing}")
        times = f"{ours.cpu_seconds:7.1f} {theirs.cpu_seconds:7.1f} {ours.cpu_seconds / theirs.cpu_seconds:6.2f}"
        memory = (
            f"{ours.peak_bytes / 1e6:6.0f} {theirs.peak_bytes / 1e6:6.0f} {ours.peak_bytes / theirs.peak_bytes:6.2f}"
        )
        print(
            f"{tracing.stem[:32]:32} {faces:10,} {times} {memory} {memory_share(ours, faces):9.2f} {flags}", flush=True
        )
        totals += faces, ours.cpu_seconds, theirs.cpu_seconds
    print(f"{'total':32} {totals[0]:10,.0f} {totals[1]:7.1f} {totals[2]:7.1f} {totals[1] / totals[2]:6.2f}")


def options(tracing: Path, scratch: Path) -> None:
    default = None
    for flags in ("", *COARSER):
        cost, faces = sculpt(tracing, scratch, flags)
        default = default or cost
        genus = json.loads((scratch / "report.json").read_text())["genus"]
        times = f"{cost.cpu_seconds:5.1f} CPU s, {cost.cpu_seconds / default.cpu_seconds:.2f} of the default"
        print(f"{flags:20} {faces:9,} faces, genus {genus}, {times}, memory {memory_share(cost, faces):.2f} of target")


def remedies(tracings: list[Path]) -> None:
    uses, cells, junctions = Counter[str](), Counter[str](), 0
    for tracing in tracings:
        facts = dendromesh.mesh(tracing).report["junctions"]
        uses.update(facts["remedies"])
        cells.update(list(facts["remedies"]))
        junctions += facts["count"]
    print(f"{len(tracings)} cells, {junctions:,} junctions")
    for name, count in uses.most_common():
        print(f"{name:20} {count:5} uses in {cells[name]:3} cells")


def felt(count: int) -> dendromesh.Morphology:
    """A strip of short, straight fibres that cross at random, each touching several others. It fuses into one mat."""
    random = np.random.default_rng(0)
    middles = random.uniform(0, 1, (count, 1, 3)) * [count / 2, 40, 4]
    turns = random.uniform(0, np.pi, count)
    halves = 15 * np.column_stack([np.cos(turns), np.sin(turns), 0 * turns])[:, None]
    parents = np.column_stack([np.full(count, -1), 2 * np.arange(count)])
    return dendromesh.Morphology((middles + halves * [[-1], [1]]).reshape(-1, 3), 0.7, parents.ravel())


def string_of_cells(count: int) -> dendromesh.Morphology:
    """One tree made of copies of the example cell, side by side, each hanging from the last one's axon."""
    cell = dendromesh.example()
    copy = np.arange(count).repeat(len(cell))
    points = np.tile(cell.points, (count, 1)) + copy[:, None] * [0, -900, 0]
    parents = np.tile(cell.parents, count) + copy * len(cell)
    parents[:: len(cell)] = np.r_[-1, cell.points[:, 1].argmin() + len(cell) * np.arange(count - 1)]
    radii, types = np.tile(cell.radii, count), np.tile(cell.types, count)
    bodies = (types == 1) & (copy > 0)
    radii[bodies], types[bodies] = 1.5, 3
    return dendromesh.Morphology(points, radii, parents, types)


def scaling(cells: list[dendromesh.Morphology], scratch: Path) -> None:
    costs = []
    for cell in cells:
        cell.save(scratch / "cell.swc")
        cost, faces = sculpt(scratch / "cell.swc", scratch)
        memory = f"{cost.peak_bytes / 1e6:.0f} MB, {memory_share(cost, faces):.2f} of target"
        print(f"{faces:10,} faces: {cost.cpu_seconds:.1f} CPU s, {memory}")
        costs.append((faces, cost.cpu_seconds, cost.peak_bytes))
    print("ratios: faces {:.1f}, time {:.1f}, memory {:.1f}".format(*np.divide(costs[1], costs[0])))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=("baseline", "large", "tangles", "options", "scaling", "contacts", "remedies"))
    parser.add_argument("data", type=Path, nargs="?", help="a folder of tracings; for large, one with an index.tsv")
    parser.add_argument("--checker", help="a command that takes a mesh file as its last argument")
    parser.add_argument("--every", type=int, default=1, help="take every Nth large cell")
    args = parser.parse_args()
    if args.what not in ("scaling", "contacts") and not args.data:
        parser.error(f"{args.what} needs DATA")
    if args.what in ("large", "tangles") and not args.checker:
        parser.error(f"{args.what} needs --checker")
    harness.compile_package()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        if args.what == "scaling":
            scaling([string_of_cells(2), string_of_cells(20)], scratch)
        elif args.what == "contacts":
            scaling([felt(80), felt(800)], scratch)
        elif args.what == "options":
            options(harness.table_1(args.data)[-1], scratch)
        elif args.what == "remedies":
            remedies([path for name in TIERS for path in harness.tier(args.data, name, _LONGEST_CABLE)])
        elif args.what == "large":
            compare([(path, "") for path in harness.tier(args.data, "large")[:: args.every]], scratch, args.checker)
        elif args.what == "tangles":
            tangles = harness.tier(args.data, "tangled") + [next(args.data.rglob(name)) for name in CROWDED]
            fused = [(harness.table_1(args.data)[-1], flags) for flags in FUSED]
            compare([(path, "") for path in tangles] + fused, scratch, args.checker)
        else:
            baseline(harness.table_1(args.data), scratch)


if __name__ == "__main__":
    main()
