"""Time one batch with one job and with several, as whole processes, and compare what they write.

    python benchmarks/batch.py DATA [--tier small] [--every N] [--jobs 2] [-- MESH OPTIONS]

The speed-up is a ratio of wall times, so the machine must be otherwise idle.
"""

import argparse
import csv
import filecmp
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from dendromesh.cli.batch.folder import find_inputs

TARGET_PER_JOB = 0.85


def tracings(data: Path, tier: str | None) -> list[str]:
    if tier is None:
        return list(find_inputs([str(data)]))
    with open(data / "index.tsv", newline="") as index:
        return [str(data / row["path"]) for row in csv.DictReader(index, delimiter="\t") if row["tier"] == tier]


def timed_batch(files: list[str], folder: Path, jobs: int, options: list[str]) -> float:
    command = [sys.executable, "-m", "dendromesh", "mesh", *files, "-o", str(folder), "--jobs", str(jobs), *options]
    before, start = os.times(), time.perf_counter()
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True)
    wall, after = time.perf_counter() - start, os.times()
    if not done.stdout:
        sys.exit(done.returncode)
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    print(f"--jobs {jobs}: {wall:.1f} s wall, {cpu:.1f} s CPU; {done.stdout.splitlines()[-1].partition(';')[0]}")
    return wall


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="a folder of tracings")
    parser.add_argument("--tier", help="only the files that DATA/index.tsv, with columns path and tier, puts here")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth file")
    parser.add_argument("--jobs", type=int, default=2)
    words = [*sys.argv[1:], "--"]
    args, options = parser.parse_args(words[: words.index("--")]), words[words.index("--") + 1 : -1]
    files = tracings(args.data, args.tier)[:: args.every]
    with tempfile.TemporaryDirectory() as scratch:
        one, several = Path(scratch, "one"), Path(scratch, "several")
        speedup = timed_batch(files, one, 1, options) / timed_batch(files, several, args.jobs, options)
        names = sorted({path.name for folder in (one, several) for path in folder.iterdir()})
        differing = len(names) - len(filecmp.cmpfiles(one, several, names, shallow=False)[0])
    target = TARGET_PER_JOB * args.jobs
    print(f"{speedup:.2f} times as fast (target {target:.2f}); {differing} of {len(names)} files differ")
    return int(speedup < target or differing > 0)


if __name__ == "__main__":
    sys.exit(main())
