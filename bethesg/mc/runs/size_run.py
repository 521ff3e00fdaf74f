"""One size of a run: the rule that extends its length, and the auxiliary chains that follow for the free energy."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from bethesg.mc.analysis.control_variates import controls_of
from bethesg.mc.analysis.drift import Drift
from bethesg.mc.analysis.equilibration import Verdict, judge, judge_auxiliary, judge_bounds
from bethesg.mc.analysis.size_result import Auxiliary, SizeResult
from bethesg.mc.kernels.layout import BITS, block_count
from bethesg.mc.records import RECORDED, WATCHED, GraphRun, overlap_bin_count
from bethesg.mc.runs.chains import Chains
from bethesg.mc.runs.ladder import Scales, auxiliary_ladder, is_warm
from bethesg.mc.schedule import Schedule
from bethesg.mc.size_setup import Kind, Setup
from bethesg.model import Model

_HOT_MEASUREMENTS = 5
"""In a round. Above the freezing temperature two sweeps decorrelate the energy."""
_HOT_SHARE, _HOT_SHARE_IN_GLASS = 4, 32
"""Hot auxiliary chains run for one part in so many of the main length, and add little to the error of F even so."""
PATIENCE = 40_960
"""Length at which a run gives up on a top that was given and is too cold."""
_CHEAP = 81_920
"""Sweeps times spins that cost no more than it does to set up a graph's chains and to record them."""


def memory_needed(system: Any, N: int, temperatures: int, graphs: int, threads: int) -> float:
    """Bytes that a ladder takes: every graph's state and records, and the working copies of the running ones."""
    ensemble = isinstance(system, Model)
    links = N * system.degree / 2 if ensemble else len(system.edges)
    per_link = 16 if ensemble and system.couplings == "pm" else 8 + 4 * BITS
    state = 96 * N * block_count(temperatures) + links * per_link
    records = 8 * temperatures * (3 * BITS * len(RECORDED) + 24 * (overlap_bin_count(N) / 2 + 3 * len(RECORDED)))
    return graphs * (state + records) + min(graphs, threads) * 6 * state


@dataclass
class Stored:
    """What a run directory holds of a size: its entry in the manifest, and the graphs of its batches."""

    entry: dict[str, Any] = field(default_factory=dict)
    graphs: dict[Kind, dict[int, GraphRun]] = field(default_factory=dict)


class SizeRun:
    """The graphs of one size advance together to a number of bins, where `review` stops them or moves it on.

    The verdict at each length uses only the bins up to that length. A run that was interrupted or extended
    therefore stops where a fresh one would.
    """

    def __init__(self, setup: Setup, count: int, schedule: Schedule, scales: Scales, stored: Stored) -> None:
        self.count, self.schedule, self.scales, self.stored = count, schedule, scales, stored
        self.main = self._main_chains(setup)
        self.auxiliary: Chains | None = None
        self.verdict: Verdict | None = None
        self.auxiliary_verdict = Verdict(False)
        self.finished = False
        self.stopped_by = ""
        """Why the size was ended before it finished, if it was."""

    @property
    def setup(self) -> Setup:
        """That of the main chains."""
        return self.main.setup

    @property
    def active(self) -> Chains:
        """The chains that are running, or ran last."""
        return self.auxiliary or self.main

    def horizon(self) -> int:
        """Sweeps that the active chains are to reach before the next review."""
        return self.active.sweeps

    def question(self) -> tuple | None:
        """A task, as a function and its first arguments, that must go to `answer` before the next verdict."""
        return None

    def answer(self, result: Any) -> None:
        """Take the result of the `question`."""
        raise AssertionError("an ensemble asks no question")

    def review(self) -> None:
        """While every graph has reached the target, finish or move on."""
        while not self.finished and self.active.arrived() and self.question() is None:
            if self.auxiliary is not None:
                self.auxiliary_verdict = judge_auxiliary(self.auxiliary.setup, self.auxiliary.bins(), self._harmless())
                self.finished = self.auxiliary_verdict.equilibrated or self.auxiliary.target == self.auxiliary.cap
                self.auxiliary.target += not self.finished
                if self.finished and self.auxiliary_verdict.equilibrated:
                    self.auxiliary_verdict = judge_bounds(self.result())
            elif self.main_has_ended():
                self.auxiliary = self._auxiliary_chains() if self.schedule.free_energy else None
                self.finished = self.auxiliary is None

    @cached_property
    def _controls(self) -> np.ndarray | None:
        model = self.setup.system
        disorder = [run.state for run in self.main.runs]
        return controls_of(model, self.setup.N, disorder) if isinstance(model, Model) else None

    def main_has_ended(self) -> bool:
        """Give the verdict at the target, and move that on unless the main chains end there."""
        bins, T = self.main.evidence(), self.schedule.thermal
        self.verdict = judge(self.setup, bins, T, self.scales.freezing, self._controls, self._known_energy())
        in_vain = bool(self.verdict.cure) and self.main.sweeps >= PATIENCE
        ended = self.satisfied() or in_vain or self.main.target == self.main.cap
        self.main.target += not ended
        return ended

    def _known_energy(self) -> float:
        """A total energy, without the offset, that a search for the ground state must reach."""
        return math.inf

    def satisfied(self) -> bool:
        """Whether the latest verdict holds for the observables that were asked for, and for any ground states."""
        if self.verdict is None or (self.verdict.search is not None and not self.verdict.search.equilibrated):
            return False
        return self.verdict.holds_for(self.schedule.observables)

    def _harmless(self) -> float:
        """A drift of U above the ladder that F does not feel: those temperatures are a small part of its integral."""
        ladder = self.setup.ladder
        if not isinstance(self.setup.system, Model) or self.active.setup.ladder[0] <= ladder[-1]:
            return 0.0
        drift = Drift(self.setup, self.main.evidence(), [], 1, self._controls)
        return min(drift.error("U", ladder.index(T)) * min(1, ladder[-1] / (2 * T)) for T in self.schedule.thermal)

    def _runs(self, setup: Setup) -> list[GraphRun]:
        stored = self.stored.graphs.pop(setup.kind, {})
        return [stored.get(index) or GraphRun(index) for index in range(self.count)]

    def _main_chains(self, setup: Setup) -> Chains:
        runs = self._runs(setup)
        if setup.sweeps is not None:
            return Chains(setup, runs, setup.fixed_bins, setup.fixed_bins)
        cap = max(setup.bins_within(self.schedule.longest), min(len(run.bins) for run in runs))
        return Chains(setup, runs, min(cap, max(3, setup.bins_within(self._shortest(setup.N)))), cap)

    def _shortest(self, N: int) -> int:
        """Nothing is gained by judging a run that takes no time."""
        return min(10 * N, 1280)

    def _auxiliary_chains(self) -> Chains:
        entry = self.stored.entry
        ladder = entry.get("auxiliary_ladder") if tuple(entry.get("ladder", ())) == self.setup.ladder else None
        reported = tuple(T for T in self.setup.ladder if self.setup.search_below <= T)
        ladder = tuple(ladder or auxiliary_ladder(self.scales, self.setup.N, reported))
        setup, sweeps = (
            replace(
                self.setup, ladder=ladder, sweeps=None, overlap_bins=2, auxiliary=True, brisk=False, search_below=0
            ),
            self.main.sweeps,
        )
        # Chains that fill a gap in the ladder, or start deep in the frozen phase, are as slow as the main ones.
        warm = self.scales.of_ensemble and is_warm(self.scales, self.setup.ladder[-1])
        if ladder[0] > self.setup.ladder[-1] and (warm or ladder[0] > self.scales.freezing):
            # In a glass the scatter between graphs outweighs the thermal noise by far.
            in_glass = isinstance(setup.system, Model) and self.setup.ladder[0] < self.scales.freezing / 2
            setup = replace(setup, measurements=_HOT_MEASUREMENTS)
            cheap = min(sweeps, _CHEAP // setup.N) * isinstance(setup.system, Model)
            sweeps = max(sweeps // (_HOT_SHARE_IN_GLASS if in_glass else _HOT_SHARE), cheap)
        runs = self._runs(setup)
        for index, main in enumerate(self.main.runs):
            if not runs[index].sweeps and isinstance(setup.system, Model):
                runs[index] = GraphRun(index, state={name: main.state[name] for name in ("edges", "couplings")})
        target = max(3, setup.bins_within(sweeps))
        worth_more = self.verdict is not None and self.verdict.holds_for(["U"])
        return Chains(
            setup, runs, target, max(setup.bins_within(self.main.sweeps), target + 3) if worth_more else target
        )

    def settled(self) -> tuple[str, ...]:
        """The observables that are equilibrated so far. F and S count as part of U."""
        if self.verdict is None or not (self.finished or self.auxiliary is not None):
            return ()
        in_doubt = self.finished and self.auxiliary is not None and not self.auxiliary_verdict.equilibrated
        return tuple(name for name in WATCHED if self.verdict.holds_for([name]) and not (in_doubt and name == "U"))

    def confirmed(self) -> bool:
        """Whether the ground states are confirmed so far."""
        ended = self.finished or self.auxiliary is not None
        return ended and self.verdict is not None and self.verdict.at_zero.equilibrated

    def equilibrated(self) -> bool:
        """The verdict so far, on all that the size measures."""
        return self.settled() == WATCHED and (self.confirmed() or not self.setup.search_below)

    def note(self, at_zero: bool = False) -> str:
        """What stands against the latest verdict on the thermal rows, or on the one ``at_zero``, and what to do."""
        if at_zero and self.confirmed():
            return ""
        if self.stopped_by:
            lacking = (
                "F and S were measured" if self.auxiliary is not None and self.satisfied() else "it was equilibrated"
            )
            return f"stopped by {self.stopped_by} before {lacking}: with --out, the run can be resumed"
        if self.verdict is None:
            return ""
        verdict, settled = (self.verdict.at_zero, ()) if at_zero else (self.verdict, self.settled())
        if not self.finished:
            return verdict.reason
        doubt = self.auxiliary_verdict.reason if verdict.holds_for(["U"]) else ""
        notes = [doubt and f"F and S are not equilibrated: {doubt}; use a larger --sweeps"]
        if not verdict.equilibrated:
            cure = "raise --max-sweeps" if self.setup.sweeps is None else "raise --sweeps or leave it out"
            cure = "leave out --observables" if self.satisfied() and self.main.target < self.main.cap else cure
            but = f", but for {' and '.join(settled)}" * bool(settled)
            state = "not equilibrated" + " at T=0" * at_zero
            notes.append(f"{state} after {self.main.sweeps} sweeps{but}: {verdict.reason}; {verdict.cure or cure}")
        return "; ".join(filter(None, notes))

    def result(self) -> SizeResult:
        """What the tables are made from."""
        auxiliary = None
        if self.schedule.free_energy:
            # A size that was stopped has the columns of F and S, but nothing in them.
            chains = self.auxiliary if self.auxiliary and self.finished else self._unstarted()
            auxiliary = Auxiliary(chains.setup.ladder, chains.bins(), self.scales.melting)
        disorder = [run.state for run in self.main.runs]
        verdicts = self.settled() == WATCHED, self.note()
        result = SizeResult(self.setup, self.main.bins(), disorder, *verdicts, auxiliary, self.settled())
        return replace(result, confirmed=self.confirmed(), search_note=self.note(at_zero=True))

    def _all_notes(self) -> str:
        """Those of every row, each once."""
        rows = [True] * bool(self.setup.search_below) + [False] * bool(self.schedule.thermal)
        return "; ".join(filter(None, dict.fromkeys(map(self.note, rows))))

    def _unstarted(self) -> Chains:
        setup = replace(self.setup, ladder=(2 * self.setup.ladder[-1],))
        return Chains(setup, [GraphRun(index) for index in range(self.count)], 1, 1)

    def entry(self) -> dict[str, Any]:
        """What the manifest says of the size: its ladders, and a row of `status`."""
        entry: dict[str, Any] = {"graphs": self.count, "ladder": self.setup.ladder}
        if self.setup.offset:
            entry["offset"] = self.setup.offset * self.setup.N
        if self.auxiliary is not None:
            entry["auxiliary_ladder"] = self.auxiliary.setup.ladder
        elif "auxiliary_ladder" in self.stored.entry and tuple(self.stored.entry["ladder"]) == self.setup.ladder:
            entry["auxiliary_ladder"] = self.stored.entry["auxiliary_ladder"]
        measuring_F = self.auxiliary is not None and not self.finished
        return entry | {
            "samples": self.count * self.setup.width,
            "sweeps": self.main.sweeps,
            "progress": self.active.share_done(),
            "finished": self.finished,
            "equilibrated": self.equilibrated(),
            "note": self._all_notes() or "measuring F and S" * measuring_F,
        }
