"""Time `dendromesh contours` on a quarter, a half and the whole of a series.

    python benchmarks/forest.py [SERIES] [--only REGEX] [--checker COMMAND]

Without SERIES, a generated neuropil is used. COMMAND is another program's check of the whole result, for a ratio
of CPU times; the series and the output folder are appended to it. It needs Linux or macOS.
"""

import argparse
import colorsys
import json
import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import dendromesh
import numpy as np
import shapely

THICKNESS = 0.05


def neuropil(sections: int, cells: int = 60, side: float = 2.4) -> tuple[list[dict], dict]:
    """Wandering processes that fill a block, the stoutest with an organelle: polygons by section, and colours."""
    random = np.random.default_rng(3)
    home, phase = random.uniform(0, side, (cells, 2)), random.uniform(0, 2 * np.pi, (cells, 2))
    block = shapely.box(0, 0, side, side)

    def territories(seeds: np.ndarray) -> np.ndarray:
        diagram = shapely.voronoi_polygons(shapely.multipoints(seeds), extend_to=block, ordered=True)
        return shapely.intersection(shapely.get_parts(diagram), block)

    home = shapely.get_coordinates(shapely.centroid(territories(home)))
    pace, stack = random.uniform(0.08, 0.2, (cells, 2)), []
    stout = np.argsort(-shapely.area(territories(home)))[: cells // 2]
    for number in range(sections):
        regions = shapely.buffer(shapely.buffer(territories(home + 0.14 * np.sin(phase + pace * number)), -0.07), 0.064)
        named = {f"cell{row}": region for row, region in enumerate(regions)}
        for row in stout:
            swell = np.sin(0.3 * number + phase[row, 0])
            if swell > 0:
                named[f"organelle{row}"] = regions[row].buffer(0.05 * swell - 0.15).buffer(0.04)
        stack.append({name: np.array(region.exterior.coords) for name, region in named.items() if region.area})
    colors = {f"cell{row}": colorsys.hsv_to_rgb(0.618 * row % 1, 0.42, 0.92) for row in range(cells)}
    return stack, colors | {f"organelle{row}": (0.75, 0.15, 0.1) for row in stout}


def write_jser(path: Path, stack: list[dict]) -> Path:
    sections = [
        {
            "thickness": THICKNESS,
            "contours": {name: [[*points.T.tolist(), [200] * 3, True, False]] for name, points in named.items()},
        }
        for named in stack
    ]
    path.write_text(json.dumps({"series": {"alignment": "no-alignment"}, "sections": sections}))
    return path


def cost(command: list) -> tuple[float, float]:
    """CPU seconds and peak gigabytes."""
    with subprocess.Popen(command, stdout=sys.stderr) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{shlex.join(map(str, command))} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("series", nargs="?", type=Path)
    parser.add_argument("--only", default="")
    parser.add_argument("--checker", type=shlex.split)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        series = args.series or write_jser(Path(scratch) / "neuropil.jser", neuropil(40)[0])
        numbers = list(dendromesh.load_series(series).z)
        print("| sections | objects | faces | CPU s | CPU s a section | peak GB |\n|" + " --- |" * 6)
        for count in sorted({max(len(numbers) // part, 1) for part in (4, 2, 1)}):
            folder = Path(scratch) / str(count)
            options = ["-o", folder, "--only", args.only, "--sections", f"{numbers[0]}-{numbers[count - 1]}"]
            seconds, memory = cost([sys.executable, "-m", "dendromesh", "contours", series, *options])
            report = json.loads((folder / "report.json").read_text())
            sizes = f"{count} | {len(report['objects'])} | {report['faces']:,}"
            print(f"| {sizes} | {seconds:.1f} | {seconds / count:.2f} | {memory:.2f} |", flush=True)
        if args.checker:
            checking = cost([*args.checker, series, folder])[0]
            print(f"\nThe check took {checking:.1f} CPU s; meshing took {seconds / checking:.2f} times that.")


if __name__ == "__main__":
    main()
