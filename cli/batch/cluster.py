"""Run jobs on a Dask cluster whose workers see the same files."""

import contextlib
import logging
from collections.abc import Generator
from dataclasses import asdict
from typing import Any

from ... import __version__
from ...core.errors import DendromeshError
from ..job import Job, Report
from ..terminal import complain
from .process import Worker


def mesh_cell(job: dict[str, Any], version: str) -> Report:
    """The Dask task. A process of its own keeps a crash, and Blender, out of the Dask worker."""
    with contextlib.closing(Worker(version)) as worker:
        return worker.run(Job(**job))


def run_on_cluster(jobs: list[Job], address: str) -> Generator[tuple[Job, Report], None, None]:
    """Yield outcomes as they come. Dask gives a lost worker's cells to the others."""
    try:
        import distributed
    except ImportError:
        raise DendromeshError(
            '--scheduler needs Dask: install the extra "cluster" (pip install ".[cluster]")'
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # Each failure gets one line from us instead.
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise DendromeshError(f"{address}: no Dask scheduler answers: {error}") from None
    with client:
        if not client.nthreads():
            complain(f"{address} has no workers yet; waiting for them")
        futures = {
            client.submit(mesh_cell, asdict(job), __version__, pure=False, priority=-rank): job
            for rank, job in enumerate(jobs)
        }
        for future in distributed.as_completed(futures, loop=client.loop):
            job = futures.pop(future)
            try:
                outcome = future.result()
            except Exception as error:  # The scheduler's, or whatever a worker's own set-up raised.
                outcome = {"error": f"{job.source}: the cluster did not run it: {type(error).__name__}: {error}"}
            yield job, outcome
