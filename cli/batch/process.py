"""A handle on a worker process. Each cell is meshed in one, so that a crash or a kill costs only that cell."""

import contextlib
import json
import os
import subprocess
import sys
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from ... import __version__
from ..job import Job, Report
from ..main import THREAD_LIMITS


class Worker:
    """Starts its process when it is first needed, and again after that has died."""

    def __init__(self, version: str = __version__) -> None:
        self._version = version
        self._process: subprocess.Popen[bytes] | None = None

    def run(self, job: Job, admit: Callable[[int], object] | None = None) -> Report:
        """The job's report or `error`. `admit` is told the predicted memory, and returns once there is room."""
        try:
            if self._process is None or self._process.poll() is not None:
                self.close()
                self._process = _start()
        except OSError as error:
            return {"error": f"{job.source}: no worker could be started: {error.strerror}"}
        process = self._process
        try:
            outcome = _exchange(process, {"job": asdict(job), "version": self._version, "ask": admit is not None})
            if admit and "needs" in outcome:
                admit(outcome["needs"])
                outcome = _exchange(process, True)
            return outcome
        except (OSError, ValueError):
            self.close()
            status = process.returncode
            how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
            return {"error": f"{job.source}: its worker {how}{', perhaps for want of memory' if status == -9 else ''}"}

    def kill(self) -> None:
        """May be called from another thread."""
        if process := self._process:
            process.kill()

    def close(self) -> None:
        if process := self._process:
            with contextlib.suppress(OSError, subprocess.TimeoutExpired):
                process.communicate(b"null\n", timeout=10)
            process.kill()
            process.wait()
            self._process = None


def _start() -> "subprocess.Popen[bytes]":
    environment = dict.fromkeys(THREAD_LIMITS, "1") | os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-P", "-m", f"{__package__}.worker"]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)


def _exchange(process: "subprocess.Popen[bytes]", message: Any) -> Report:
    assert process.stdin and process.stdout
    process.stdin.write(json.dumps(message).encode() + b"\n")
    process.stdin.flush()
    answer: Report = json.loads(process.stdout.readline())
    return answer
