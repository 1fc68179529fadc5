"""A batch's output folder: which name each input gets, and what is already done."""

import hashlib
import itertools
import json
import os
from collections import Counter
from collections.abc import Container, Iterator
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

from ... import __version__
from ...api.builders import builder_for
from ...api.files import PARTIAL, TRACING_EXTENSIONS, tracing_name, unreadable, write_json
from ...core.errors import InputError
from ...core.finish.report import FORMAT_VERSION
from ..job import Job, Report
from .jobs import VolumeJob, is_input, spine_file, summary_row

REPORT = ".report.json"
# Those of a job that every digest has held.
_FIRST_FIELDS = ("source", "output", "method", "options", "selection", "split")


def find_inputs(paths: list[str], template: Job) -> dict[str, str]:
    """Each tracing once: its absolute path, and its path as the user would write it."""
    found: dict[str, str] = {}
    for path in paths:
        # A folder with no tracing stands for itself, and so gets a row with an error.
        for file in (os.path.isdir(path) and sorted(_inputs_in(path, template))) or [path]:
            found.setdefault(os.path.abspath(file), file)
    return found


def _inputs_in(folder: str, template: Job) -> Iterator[str]:
    unlisted: list[OSError] = []
    for parent, folders, names in os.walk(folder, onerror=unlisted.append):
        folders[:] = [name for name in folders if not name.startswith(".")]
        for name in names:
            if is_input(template, os.path.join(parent, name)):
                yield os.path.join(parent, name)
    yield from (error.filename for error in unlisted)


def plan(sources: list[str], template: Job, extension: str) -> list[Job]:
    """Give each source a name that no other has, in this run or an earlier one, even where case is ignored."""
    folder = Path(template.output).absolute()
    if table := spine_file(template):  # A cluster's workers have another working folder.
        template = replace(template, options=template.options | {"spines": os.path.abspath(table)})
    if bodies := template.options.get("bodies"):
        template = replace(template, options=template.options | {"bodies": list(map(os.path.abspath, bodies))})
    names, taken = {}, set()
    for path in sorted(folder.glob("*" + REPORT)):
        owner, name = _read_report(path).get("source"), path.name.removesuffix(REPORT)
        if isinstance(owner, str) and os.path.exists(owner):
            names[owner] = name
            taken.add(name.casefold())
    uses = Counter(tracing_name(source).casefold() for source in sources)
    numbering: dict[str, Iterator[str]] = {}
    for source in sorted(set(sources) - names.keys(), key=lambda path: (uses[tracing_name(path).casefold()], path)):
        name = tracing_name(source)
        if uses[name.casefold()] > 1 or name.casefold() in taken:
            name = f"{Path(source).parent.name}-{name}"
        names[source] = next(n for n in numbering.setdefault(name, _numbered(name)) if n.casefold() not in taken)
        taken.add(names[source].casefold())
    return [replace(template, source=source, output=str(folder / f"{names[source]}.{extension}")) for source in sources]


def _numbered(name: str) -> Iterator[str]:
    yield name
    yield from (f"{name}-{number}" for number in itertools.count(2))


def _report_path(job: Job) -> Path:
    return Path(os.path.splitext(job.output)[0] + REPORT)


def _read_report(path: Path) -> Report:
    try:
        report = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    return report if isinstance(report, dict) else {}


def _digest(path: str) -> str:
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise unreadable(path, error) from None


def fingerprint(job: Job, known: Container[str] | None = None) -> str:
    """A digest of everything that decides a job's result.

    An earlier release made it of the options that it had, `known`. A later one counts only away from its default.
    """
    if not os.path.isfile(job.source) and os.path.exists(job.source):
        cause = f"this folder has no readable file ending in {', '.join(TRACING_EXTENSIONS)}"
        raise InputError(job.source, cause if os.path.isdir(job.source) else "a batch takes only files and folders")
    known = () if isinstance(job, VolumeJob) else known  # A surface's report lists no builder's options.
    declared = builder_for(job.method).options
    own = {name: value for name, value in job.options.items() if name in declared.declared()}
    options, defaults = job.options | declared.of(own).as_json(), declared().as_json()
    options = {
        name: value for name, value in options.items() if known is None or name in known or value != defaults.get(name)
    }
    later = {each.name for each in fields(job) if each.name not in _FIRST_FIELDS}
    blank = asdict(type(job)(job.source, job.output))
    settings = {name: value for name, value in asdict(job).items() if name not in later or value != blank[name]}
    settings |= {"options": options, "output": ""}
    if table := spine_file(job):
        settings["spine_file"] = _digest(table)
    if bodies := job.options.get("bodies"):
        settings["bodies"] = list(map(_digest, bodies))
    return hashlib.sha256(json.dumps([__version__, _digest(job.source), settings], sort_keys=True).encode()).hexdigest()


def _stamp(job: Job, report: Report, inputs: str) -> dict[str, Any]:
    paths = [
        *job.written(report),
        *(os.path.join(os.path.dirname(job.output), name) for name in report.get("tables", ())),
    ]
    return {"inputs": inputs, "outputs": {os.path.basename(path): _digest(path) for path in paths}}


def record(job: Job, report: Report, inputs: str) -> None:
    """Write the report beside the mesh, with the digests by which a rerun knows that the job is done."""
    write_json(_report_path(job), report | {"sha256": _stamp(job, report, inputs)})


def finished(job: Job) -> Report | None:
    """The report of an earlier run, if the input, the options and the meshes are all as they were then."""
    report = _read_report(_report_path(job))
    try:
        known = next(iter(job.written(report).values()))["options"]
        if report["format_version"] == FORMAT_VERSION and report["sha256"]["inputs"] == fingerprint(job, known):
            summary_row(job, report)
            same_format = all(path.endswith(Path(job.output).suffix) for path in job.written(report))
            return (
                report if same_format and report["sha256"] == _stamp(job, report, report["sha256"]["inputs"]) else None
            )
    except (InputError, LookupError, TypeError, AttributeError, ValueError, StopIteration):
        pass  # An edited report, or a missing file, only means that the job runs again.
    return None


def remove_partial_files(folder: str) -> None:
    """A killed process cannot remove the file that it was writing."""
    for path in Path(folder).glob(f".*{PARTIAL}"):
        path.unlink(missing_ok=True)
