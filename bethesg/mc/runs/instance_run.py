"""The run of one given system: a ladder that grows until its top is hot enough, the lowest energy, and a target."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from bethesg.errors import InputError
from bethesg.instances.instance import Instance
from bethesg.mc.analysis.equilibration import Verdict
from bethesg.mc.analysis.size_result import SizeResult
from bethesg.mc.kernels.layout import SWEEPS_PER_ROUND
from bethesg.mc.precision import beyond_double
from bethesg.mc.records import RECORDED
from bethesg.mc.runs.chains import Chains
from bethesg.mc.runs.forgetting import forgetting_temperature
from bethesg.mc.runs.ladder import Scales, choose_ladder
from bethesg.mc.runs.size_run import PATIENCE, SizeRun, Stored
from bethesg.mc.schedule import Schedule
from bethesg.mc.size_setup import Setup

_SHORTEST = 5120
"""An instance's errors fall only with its length."""


class InstanceRun(SizeRun):
    """Every verdict waits for the test of `forgetting`, whose chains get an eighth of the run's length."""

    def __init__(
        self, setup: Setup, count: int, schedule: Schedule, scales: Scales, stored: Stored, lowest: np.ndarray | None
    ) -> None:
        super().__init__(setup, count, schedule, scales, stored)
        assert isinstance(setup.system, Instance)
        self.instance = setup.system
        self.earlier_lowest = lowest
        """The best of chains that are gone, such as those on a ladder that was outgrown."""
        same_ladder = tuple(stored.entry.get("ladder", ())) == setup.ladder
        self.forgets_at: dict[str, float] = dict(stored.entry.get("forgets_at", {})) if same_ladder else {}
        """The outcome of the test, by length of the run."""
        self.rounding = beyond_double(self.instance, setup.ladder[0])
        self._horizon = 0
        self._answer: tuple[SizeResult, dict[str, Any]] | None = None
        """The result and the entry of an equilibrated run that has gone on in search of its target."""

    def _shortest(self, N: int) -> int:
        return _SHORTEST

    def _main_chains(self, setup: Setup) -> Chains:
        chains = super()._main_chains(setup)
        # A long run of given length, too, should learn early that its ladder must grow.
        while setup.sweeps is not None and chains.target > 1 and setup.bin_end(chains.target - 2) >= _SHORTEST:
            chains.target -= 1
        return chains

    def horizon(self) -> int:
        """With a limit the chains keep in step, so that all have come about as far when it is met."""
        limited = self.schedule.time_limit is not None or self.schedule.target is not None
        return self._horizon if limited else self.active.sweeps

    def review(self) -> None:
        """Also search until the target is met. That is asked at fixed lengths, so workers have no bearing on it."""
        super().review()
        while self.finished and self._must_search_on():
            self._search_on()
            super().review()
        if self.meets_target() and not self.finished:
            self.stopped_by = "the target"
        step, slowest = 1, min(run.sweeps for run in self.active.runs)
        while step * SWEEPS_PER_ROUND <= slowest:
            step = math.ceil(1.25 * step)
        self._horizon = min(step * SWEEPS_PER_ROUND, self.active.sweeps)

    def _must_search_on(self) -> bool:
        if self.schedule.target is None or self.main.target == self.main.cap:
            return False
        # A search that is repeated goes as far as it went before.
        return not self.meets_target() or all(len(run.bins) > self.main.target for run in self.main.runs)

    def _search_on(self) -> None:
        """Double the length once more. The result so far stands until the next verdict."""
        result = replace(super().result(), note=super().note(), search_note=super().note(at_zero=True))
        self._answer = (result, super().entry()) if self.satisfied() else None
        if self.auxiliary is not None:
            self.earlier_lowest = self.lowest()
            self.stored.graphs[self.auxiliary.setup.kind] = dict(enumerate(self.auxiliary.runs))
            self.stored.entry = super().entry()
        self.finished, self.auxiliary = False, None
        self.main.target += 1

    @property
    def _standing(self) -> tuple[SizeResult, dict[str, Any]] | None:
        """What a search that was stopped reports, unless it has since found that it was not equilibrated."""
        return self._answer if self.stopped_by and self.satisfied() else None

    def question(self) -> tuple | None:
        """The test of the top, from the deepest state that the chains have seen by this length."""
        if self.auxiliary or self.stopped_by or str(self.main.sweeps) in self.forgets_at or not self.main.arrived():
            return None
        deepest = min(self.main.bins()["lowest"][:, -1], key=self.instance.energy)
        return forgetting_temperature, self.setup, deepest, self.main.sweeps // 8

    def answer(self, result: float | None) -> None:
        """Take the temperature at which chains forget; None if the test was stopped."""
        if result is not None:
            self.forgets_at[str(self.main.sweeps)] = result

    def main_has_ended(self) -> bool:
        """Also let the ladder grow, or give up on its top."""
        if not self.satisfied():
            self._answer = None
        main, top, needed = self.main, self.setup.ladder[-1], self.forgets_at[str(self.main.sweeps)]
        higher = float(f"{1.1 * needed:.3g}")
        if needed > top and not self.schedule.top_is_given and self._grow(higher):
            return False
        if self.setup.sweeps is not None and main.target < main.cap:
            main.target += 1
            return False
        if needed <= top:
            return super().main_has_ended()
        reason = f"the chains do not forget their start at T={top:g}, the top of the ladder"
        self.verdict = Verdict(False, reason, f"use --t-max {higher:g}" + " and a longer --ladder" * self._is_full())
        ended = main.target == main.cap or main.sweeps >= PATIENCE
        main.target += not ended
        return ended

    def _is_full(self) -> bool:
        return self.schedule.ladder is not None and self.schedule.ladder <= len(self.schedule.T) + 1

    def _grow(self, top: float) -> bool:
        """Start again on a ladder that ends higher, unless it would be too long."""
        heat = self.main.bins()["mean"][:, -1, RECORDED.index("C"), -1].mean()
        scales = replace(self.scales, measured=(self.setup.ladder[-1], float(f"{min(heat, 2):.2g}")))
        wanted = sorted({self.setup.ladder[0], *self.schedule.thermal})
        try:
            ladder = choose_ladder(scales, self.setup.N, wanted, self.schedule.ladder, top)
        except InputError:
            return False
        self.verdict = Verdict(False, f"the ladder has grown from T={self.setup.ladder[-1]:g} to {top:g}")
        self.earlier_lowest, self.forgets_at = self.lowest(), {}
        self.main = self._main_chains(replace(self.setup, ladder=tuple(ladder)))
        return True

    def lowest(self) -> np.ndarray | None:
        """The spins of lowest energy at any measurement so far; None before the first."""
        seen = [run.state["best"] for chains in (self.main, self.active) for run in chains.runs if run.sweeps]
        known = [min(seen, key=lambda best: best[0])[1:].astype(np.int8)] if seen else []
        known += [] if self.earlier_lowest is None else [self.earlier_lowest]
        return min(known, key=self.instance.energy, default=None)

    def _known_energy(self) -> float:
        lowest = self.lowest()
        return math.inf if lowest is None else self.instance.energy(lowest) - self.instance.offset

    def meets_target(self) -> bool:
        """Whether there is a target and the lowest energy meets it, to the digits that the table prints."""
        target = self.schedule.target
        if target is None or (lowest := self.lowest()) is None:
            return False
        rounding = 1e-11 * abs(target) + 1e-15 * (np.abs(self.instance.couplings).sum() + abs(self.instance.offset))
        return self.instance.energy(lowest) <= target + rounding

    def settled(self) -> tuple[str, ...]:
        """No verdict holds where rounding hides the temperature."""
        if self.rounding:
            return ()
        return self._standing[0].settled if self._standing else super().settled()

    def confirmed(self) -> bool:
        """Nor is any ground state confirmed there."""
        return not self.rounding and (self._standing[0].confirmed if self._standing else super().confirmed())

    def note(self, at_zero: bool = False) -> str:
        """Also what rounding hides, and a target that was missed."""
        if self._standing:
            notes = [self._standing[0].search_note if at_zero else self._standing[0].note, self.rounding]
        else:
            notes = [super().note(at_zero), self.rounding]
        if self.schedule.target is not None and (self.finished or self.stopped_by) and not self.meets_target():
            bound = "--max-sweeps" if self.setup.sweeps is None else "--sweeps"
            end = f"in {self.main.sweeps} sweeps: raise {bound}" if self.finished else f"before {self.stopped_by}"
            notes.append(f"the target {self.schedule.target:.12g} was not reached {end}")
        return "; ".join(filter(None, notes))

    def result(self) -> SizeResult:
        """What the tables are made from."""
        result = self._standing[0] if self._standing else super().result()
        reached = None if self.schedule.target is None else self.meets_target()
        result = replace(result, note=self.note(), search_note=self.note(at_zero=True))
        return replace(result, lowest=self.lowest(), target_reached=reached)

    def entry(self) -> dict[str, Any]:
        """Also the lowest energy, and what is needed to go on and to read the samples."""
        lowest = self.lowest()
        found = {} if lowest is None else self.instance.lowest(self.instance.energy(lowest))
        entry = self._standing[1] | {"note": self._all_notes()} if self._standing else super().entry()
        return entry | found | {"offset": self.instance.offset, "forgets_at": self.forgets_at}
