"""Run jobs on this machine, as many at once as the processes and the memory allow."""

import contextlib
import os
import queue
import threading
from collections import deque
from collections.abc import Generator
from pathlib import Path

from ..job import Job, Report
from .process import Worker

_SHARE_OF_FREE_MEMORY = 0.8


def run_locally(jobs: list[Job], processes: int, memory_gb: float | None) -> Generator[tuple[Job, Report], None, None]:
    """Yield outcomes as they come. Closing the generator stops the workers."""
    waiting = deque(jobs)
    outcomes: queue.Queue[tuple[Job, Report]] = queue.Queue()
    workers = [Worker() for _ in range(min(processes, len(jobs)))]
    gate = MemoryGate(memory_gb * 1e9 if memory_gb else _SHARE_OF_FREE_MEMORY * free_memory())

    def drive(worker: Worker) -> None:
        with contextlib.closing(worker):
            while True:
                try:
                    job = waiting.popleft()
                except IndexError:
                    return
                outcomes.put((job, worker.run(job, gate.enter if len(workers) > 1 else None)))
                gate.leave()

    threads = [threading.Thread(target=drive, args=(worker,), daemon=True) for worker in workers]
    left = len(jobs)
    try:
        for thread in threads:
            thread.start()
        while left:
            with contextlib.suppress(queue.Empty):
                yield outcomes.get(timeout=1)  # Windows delivers Ctrl-C only between waits.
                left -= 1
    finally:
        waiting.clear()
        while alive := [thread for thread in threads if thread.is_alive()]:
            if left:
                for worker in workers:
                    worker.kill()
            alive[0].join(0.1)


class MemoryGate:
    """Admits threads in their order of arrival while their needs fit the budget. One that never fits runs alone."""

    def __init__(self, budget: float) -> None:
        self._budget = budget
        self._held: dict[int, int] = {}
        self._turn = threading.Lock()
        self._changed = threading.Condition()

    def enter(self, need: int) -> None:
        with self._turn, self._changed:
            self._changed.wait_for(lambda: not self._held or sum(self._held.values()) + need <= self._budget)
            self._held[threading.get_ident()] = need

    def leave(self) -> None:
        with self._changed:
            self._held.pop(threading.get_ident(), None)
            self._changed.notify_all()


def free_memory() -> float:
    """Bytes that this process may still use: the least of the machine's and of its containers' or SLURM job's."""
    limits = []
    with contextlib.suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with contextlib.suppress(OSError, ValueError, IndexError):
        limits.append(1024 * int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0]))
    with contextlib.suppress(OSError, ValueError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            group = Path(line.split(":", 2)[-1].lstrip("/"))
            for level in (group, *group.parents):
                for file in (level / "memory.max", "memory" / level / "memory.limit_in_bytes"):
                    with contextlib.suppress(OSError, ValueError):
                        limits.append(int(("/sys/fs/cgroup" / file).read_text()))
    return min(limits, default=8e9)
