"""The two kinds of job that a batch runs: a mesh, and a volume."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ...api.files import holds_tracing
from ...core.errors import InputError
from ...core.progress import Progress, run
from ...core.spines.options import SpineOptions
from ..job import Job, Report
from ..summaries import fault_lines, warning

_TOTALS = ("faces", "pieces", "genus", "area", "volume")
_MESH_COLUMNS = ("certified", "watertight", *_TOTALS)
_VOLUME_COLUMNS = ("certified", "mesher", "tetrahedra", "nodes", "volume", "min_dihedral", "slivers")


@dataclass(frozen=True)
class VolumeJob(Job):
    """A tracing or a closed surface, to be filled. `options` holds every keyword of `volume`."""

    msh_version: str = "2.2"

    @property
    def promise(self) -> str:
        return "certified"

    def tracing(self) -> Any:
        from ...api.volumes import is_forest_source, read_cells

        if is_forest_source(self.source):
            raise InputError(self.source, "a batch takes tracings and surfaces; fill a series by itself")
        return read_cells(self.source)

    def memory_bytes(self, tracing: Any) -> int:
        from ...api.volumes import predicted_memory

        return predicted_memory(self.source, tracing, self.method, **self.options)

    def write_meshes(self, tracing: Any, listener: Callable[[Progress], object] | None = None) -> Report:
        from ...api.volumes import tables_beside, volume_steps

        result = run(volume_steps(tracing, self.method, **self.options), listener)
        result.save(self.output, self.msh_version)
        tables = [os.path.basename(path) for path in tables_beside(result, self.output, self.msh_version)]
        return result.report | {"source": self.source, "tables": tables}


def job_of(fields: dict[str, Any]) -> Job:
    """The job that `asdict` was given."""
    return (VolumeJob if "msh_version" in fields else Job)(**fields)


def is_input(job: Job, path: str) -> bool:
    """Whether a file that is found in a folder is one for this kind of job."""
    if isinstance(job, VolumeJob):
        from ...api.volumes import is_surface_file

        if is_surface_file(path):
            return not os.path.basename(path).startswith(".")
    return holds_tracing(path)


def spine_file(job: Job) -> str | None:
    """The table that `--spines` names, which is an input too."""
    return SpineOptions(spines=job.options.get("spines")).spine_file


def summary_columns(job: Job) -> tuple[str, ...]:
    own = _VOLUME_COLUMNS if isinstance(job, VolumeJob) else _MESH_COLUMNS
    return "input", "output", "status", *own, "repairs", "error", "warning"


def summary_row(job: Job, outcome: Report) -> dict[str, Any]:
    """`outcome` is a report, or holds only an `error`."""
    if "error" in outcome:
        return {"status": "error", "certified": False, "watertight": False, "error": outcome["error"]}
    files = job.written(outcome)
    row = _volume_figures(outcome) if isinstance(job, VolumeJob) else _mesh_figures(outcome, list(files.values()))
    repairs = [f"{repair['kind']} {repair['count']}" for part in files.values() for repair in part.get("repairs", [])]
    row |= {"output": "; ".join(map(os.path.basename, files)), "status": "ok", "repairs": "; ".join(repairs)}
    surfaces = outcome.get("surfaces", files.values())
    row["warning"] = "; ".join(filter(None, map(warning, surfaces)))
    if not outcome[job.promise]:
        faults = "; ".join(line for report in files.values() for line in fault_lines(report, 1))
        row |= {"status": "failed", "error": f"{job.source}: the mesh is not {job.promise}: {faults}"}
    return row


def _mesh_figures(outcome: Report, parts: list[Report]) -> dict[str, Any]:
    row = {key: outcome[key] for key in ("certified", "watertight")}
    for key in _TOTALS:
        values = [report[key] for report in parts]
        row[key] = None if None in values else sum(values)
    return row


def _volume_figures(report: Report) -> dict[str, Any]:
    angles = [figures for figures in report["dihedral"].values() if figures]
    worst = {"min_dihedral": min(each["min"] for each in angles), "slivers": sum(each["slivers"] for each in angles)}
    return {key: (report | worst)[key] for key in _VOLUME_COLUMNS}
