"""How a request is carried out, as opposed to what it asks."""

from contextlib import AbstractContextManager
from dataclasses import dataclass, replace

import numpy as np
from rich.progress import Progress

from bethesg import checks
from bethesg.running import seeds
from bethesg.running.pool import Pool, Scheduler, open_pool
from bethesg.running.progress import bars


@dataclass(frozen=True)
class Execution:
    """Mostly the four keywords that the public functions share. Only the seed has a bearing on the result."""

    seed: int | None = None
    workers: int | None = None
    scheduler: Scheduler = None
    progress: bool = False
    bars_stay: bool = True

    def __post_init__(self) -> None:
        if self.seed is not None:
            object.__setattr__(self, "seed", seeds.resolve(self.seed))
        if self.workers is not None:
            object.__setattr__(self, "workers", checks.whole("workers", self.workers))

    def seeded(self, stored: int | None = None) -> "Execution":
        """Settle the seed: the one that was given, else a stored one, else a new one."""
        return self if self.seed is not None else replace(self, seed=seeds.resolve(stored))

    @property
    def settled_seed(self) -> int:
        """The seed, after `seeded`."""
        assert self.seed is not None, "the seed is not settled"
        return self.seed

    def stream(self, *purpose: str | float) -> np.random.Generator:
        """The random numbers for one purpose."""
        return seeds.stream(self.settled_seed, *purpose)

    def pool(self) -> AbstractContextManager[Pool]:
        """Start the threads, or connect to the scheduler."""
        return open_pool(self.workers, self.scheduler)

    def bars(self) -> Progress:
        """A progress display, silent unless one was asked for."""
        return bars(self.progress, self.bars_stay)
