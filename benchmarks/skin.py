"""The skin builder's CPU time, stage by stage, against Blender's stock modifiers on the cells of Table 1.

    python benchmarks/skin.py DATA

Totals are whole processes, from the tracing to a certified PLY; the stages are timed in a run of their own.
The exit status is 1 if a ratio misses its bound.
"""

import argparse
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import dendromesh
import harness
from dendromesh.core.progress import Progress
from dendromesh.scene.blender import exit_process, require_bpy

MOST_OF_BASELINE, MOST_FOR_BRIDGING = 2.0, 0.1


def time_stages(tracings: list[Path]) -> dict[str, float]:
    require_bpy("This benchmark")
    seconds: dict[str, float] = defaultdict(float)
    stage, since = "reading", time.process_time()

    def enter(progress: Progress) -> None:
        nonlocal stage, since
        now = time.process_time()
        seconds[stage] += now - since
        stage, since = progress.stage, now

    for tracing in tracings:
        dendromesh.mesh(tracing, "skin", progress=enter)
        enter(Progress("reading", 0))
    return seconds


def time_processes(tracings: list[Path], scratch: Path) -> tuple[float, float]:
    print(f"{'cell':32} {'CPU s':>7} {'stock':>7} {'MB':>6} {'stock':>6}")
    total = stock_total = 0.0
    for tracing in tracings:
        ours = harness.dendromesh("mesh", tracing, "-o", scratch / "skin.ply", "--method", "skin")
        stock = harness.baseline(tracing, scratch / "stock.ply")
        if not (ours.succeeded and stock.succeeded):
            raise SystemExit(f"a run failed on {tracing}")
        memory = f"{ours.peak_bytes / 1e6:6.0f} {stock.peak_bytes / 1e6:6.0f}"
        print(f"{tracing.stem[:32]:32} {ours.cpu_seconds:7.1f} {stock.cpu_seconds:7.1f} {memory}", flush=True)
        total, stock_total = total + ours.cpu_seconds, stock_total + stock.cpu_seconds
    print(f"{'total':32} {total:7.1f} {stock_total:7.1f}\n")
    return total, stock_total


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="a folder that holds the seven cells")
    tracings = harness.table_1(parser.parse_args().data)
    with tempfile.TemporaryDirectory() as scratch:
        total, stock = time_processes(tracings, Path(scratch))
    stages = time_stages(tracings)
    for stage, seconds in stages.items():
        print(f"{stage:32} {seconds:7.2f} {seconds / sum(stages.values()):7.1%}")
    bridging = stages["bridging"] / sum(stages.values())
    print(f"\nwhole pipeline over the baseline: {total / stock:.2f} (at most {MOST_OF_BASELINE:g})")
    print(f"bridging's share of the stages: {bridging:.2%} (under {MOST_FOR_BRIDGING:.0%})")
    return int(total > MOST_OF_BASELINE * stock or bridging >= MOST_FOR_BRIDGING)


if __name__ == "__main__":
    exit_process(main())
