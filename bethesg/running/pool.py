"""Where tasks run: on threads of this process, or on a Dask cluster.

Tasks are pure functions of their arguments, so the place changes no result and a lost task can run again.
"""

from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from bethesg.hardware import cores
from bethesg.running.cluster import connected
from bethesg.running.flags import Flag
from bethesg.running.pacing import Pace

Scheduler = Any
"""In annotations: None, the address of a Dask scheduler, or a ``dask.distributed.Client``."""


@dataclass(frozen=True)
class Pool:
    """Workers that take tasks."""

    executor: futures.Executor
    slots: Callable[[], int]
    """How many tasks to keep submitted."""
    pace: Pace
    stopped: Flag
    """For a task to poll: whether it should return early."""
    raise_flag: Callable[[Flag], None]
    """Raise a flag wherever tasks run."""
    waiting_for: Callable[[], str] = lambda: ""
    """What keeps all tasks from running, to follow the words "waiting for"; empty if nothing does."""

    def stop(self) -> None:
        """Ask all tasks to return, those yet to start too."""
        self.raise_flag(self.stopped)


@contextmanager
def open_pool(workers: int | None = None, scheduler: Scheduler = None) -> Iterator[Pool]:
    """Start ``workers`` threads, by default one a core, or connect to a scheduler."""
    threads = cores() if workers is None else workers
    with ExitStack() as cleanup:
        if scheduler is not None:
            cluster = cleanup.enter_context(connected(scheduler))
            pace = Pace(lambda: cluster.threads, remote=True)
            yield Pool(cluster, cluster.slots, pace, cluster.stopped, cluster.raise_flag, cluster.waiting_for)
            return
        executor, stopped = futures.ThreadPoolExecutor(threads), Flag()
        cleanup.callback(executor.shutdown, wait=False, cancel_futures=True)
        cleanup.callback(stopped.raise_here)
        yield Pool(executor, lambda: threads + 1, Pace(lambda: threads, remote=False), stopped, Flag.raise_here)
