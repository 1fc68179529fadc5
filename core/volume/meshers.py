"""Run Gmsh or TetGen in a process of its own, where a crash or a hang is only an error, and which can be stopped."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from ..arrays import Array, take
from ..errors import DendromeshError
from ..mesh.quality import measure_quality
from ..mesh.remesh import normals_and_min_sines
from ..progress import Progress, Steps
from . import mesher_process
from .chambers import chambers_of
from .domain import EMPTY, Domain
from .options import MESHERS, VolumeOptions
from .sizing import GROWTH, GROWTH_INSIDE, longest_edge

_INSTALL = 'install the extra "volume" (pip install ".[volume]")'
_POLL_SECONDS = 0.02
# For the progress bar. The default time limit is some twenty times as long.
_SECONDS_PER_TETRAHEDRON = 1e-5
# HXT works on every tetrahedron below this quality; its default is 0.3. On a sculpted surface a little more adds a
# degree to the worst angle. Where skinny faces put that out of reach, it takes three times as long and gains nothing.
_HIGH_QUALITY, _LOW_QUALITY, _SKINNY_DEGREES = 0.33, 0.25, 12
# Where over this share of the faces have an angle this small, HXT labours in vain for ten times as long as TetGen.
_STRETCHED_DEGREES, _MANY_STRETCHED = 35, 0.4


class MesherError(DendromeshError):
    """What a mesher did in place of giving a mesh, as words that follow its name."""


def meshers_to_try(choice: str, domain: Domain) -> list[str]:
    """Those that are installed, the best for this surface first."""
    sines = normals_and_min_sines(*take(domain.vertices, domain.faces[domain.owner[domain.shell] >= 0].T))[1]
    is_stretched = (sines < np.sin(np.radians(_STRETCHED_DEGREES))).mean() > _MANY_STRETCHED
    return sorted(installed_meshers(choice), key=lambda name: (name == "gmsh") == is_stretched)


def installed_meshers(choice: str) -> list[str]:
    wanted = MESHERS if choice == "auto" else (choice,)
    if found := [name for name in wanted if find_spec(name)]:
        return found
    raise DendromeshError(f"tetrahedra need the package {' or '.join(wanted)}: {_INSTALL}")


def fill_steps(domain: Domain, mesher: str, options: VolumeOptions, predicted: int) -> Steps[tuple[Array, Array]]:
    """Nodes, which begin with the domain's vertices, and tetrahedra. TetGen fills the empty regions too."""
    expected = _SECONDS_PER_TETRAHEDRON * predicted
    limit = options.time_limit or 120 + 20 * expected
    # The meshers' tolerances suit sizes near 1. A power of two scales exactly, there and back.
    scale = 2.0 ** -np.round(np.log2(np.ptp(domain.vertices, axis=0).max() / 64))
    chambers = chambers_of(domain)
    content = domain.content[chambers.region]
    try:
        with tempfile.TemporaryDirectory(prefix="dendromesh-", ignore_cleanup_errors=True) as name:
            folder = Path(name)
            np.savez(
                folder / "domain.npz",
                vertices=domain.vertices * scale,
                faces=domain.all_faces,
                patch=chambers.patch,
                bounds=chambers.bounds,
                growth=np.select([content >= 0, content != EMPTY], [GROWTH_INSIDE, GROWTH]),
                quality=_quality_in_reach(domain),
                longest=longest_edge(options.max_volume) * scale,
                max_volume=(options.max_volume or np.inf) * scale**3,
            )
            status = yield from _run(mesher, folder, limit, expected)
            if status:
                raise MesherError(_cause(status, folder / "error.txt"))
            with np.load(folder / "filled.npz") as filled:
                nodes, tetrahedra = filled["nodes"] / scale, filled["tetrahedra"].astype(np.int32, copy=False)
    except OSError as error:
        raise MesherError(f"could not be run: {error}") from None
    if not len(tetrahedra):
        raise MesherError("made no tetrahedra")
    return nodes, tetrahedra


def _quality_in_reach(domain: Domain) -> float:
    skinny = measure_quality(domain.vertices, domain.faces)["angles"]["min"] < _SKINNY_DEGREES
    return _LOW_QUALITY if skinny else _HIGH_QUALITY


def _run(mesher: str, folder: Path, limit: float, expected: float) -> Steps[int]:
    # An extension's wheels are on Blender's path, but not on that of its bare interpreter.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    with subprocess.Popen(
        [sys.executable, "-P", os.path.abspath(mesher_process.__file__), mesher, str(limit + 10)],
        cwd=folder,
        env=environment,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    ) as process:
        try:
            start = time.monotonic()
            while (spent := time.monotonic() - start) < limit:
                yield Progress("filling with tetrahedra", spent / (spent + expected / 2 + 0.1))
                with contextlib.suppress(subprocess.TimeoutExpired):
                    return process.wait(_POLL_SECONDS)
            raise MesherError(f"did not finish in {limit:.4g} s, which --time-limit sets")
        finally:
            process.kill()
            process.wait()


def _cause(status: int, message: Path) -> str:
    if message.exists():
        verb = "cannot be loaded" if status == mesher_process.MISSING else "failed"
        return f"{verb}: {message.read_text('utf-8')[:300]}"
    if status == -9:
        return "was killed, perhaps for want of memory"
    return f"crashed with signal {-status}" if status < 0 else f"crashed with status {status}"
