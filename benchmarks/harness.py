"""Run whole processes and measure their CPU time and peak memory."""

import compileall
import csv
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

# The seven cells of the sculpting paper's Table 1, by the start of their NeuroMorpho file names.
TABLE_1 = ("5-Som-3d-trace.CNG-part", "Fish015a_1", "cell001", "cell002", "cell011", "A-MSN-1", "dHSE_01l")
CHECKOUT = Path(__file__).resolve().parent.parent
MEMORY_CAP = 12_000_000_000


class Cost(NamedTuple):
    cpu_seconds: float
    peak_bytes: int
    succeeded: bool


def measure(*command: str | Path) -> Cost:
    def cap_memory() -> None:
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))

    with tempfile.TemporaryFile() as log:
        child = subprocess.Popen(command, stdout=log, stderr=log, preexec_fn=cap_memory)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            log.seek(0)
            print(log.read().decode(errors="replace")[-400:], file=sys.stderr)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(usage.ru_utime + usage.ru_stime, peak, not child.returncode)


def compile_package() -> None:
    """As pip and Blender do when they install it. Otherwise a checkout may be compiled again by every process."""
    for package in CHECKOUT.glob("*/__init__.py"):
        compileall.compile_dir(package.parent, quiet=1)


def dendromesh(*arguments: str | Path) -> Cost:
    return measure(sys.executable, "-m", "dendromesh", *arguments)


def baseline(tracing: Path, output: Path) -> Cost:
    return measure(sys.executable, Path(__file__).with_name("baseline.py"), tracing, output)


def table_1(data: Path) -> list[Path]:
    found = {name: sorted(data.rglob(f"{name}*.swc")) for name in TABLE_1}
    if missing := [name for name, paths in found.items() if not paths]:
        sys.exit(f"{data} lacks {', '.join(missing)}")
    return [paths[0] for paths in found.values()]


def tier(data: Path, name: str, longest: float = float("inf")) -> list[Path]:
    """The files that `index.tsv` lists, by `path`, under this `tier`, with at most so much `length_over_radius`."""
    with open(data / "index.tsv", newline="") as index:
        rows = [row for row in csv.DictReader(index, delimiter="\t") if row["tier"] == name]
    return [data / row["path"] for row in rows if float(row["length_over_radius"]) <= longest]
