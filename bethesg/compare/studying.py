"""From a model to its table, as precise as a time, a budget or a wanted error allows."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd
from rich.progress import Progress

from bethesg import checks, files
from bethesg.cavity.equations.scope import checked_temperatures
from bethesg.compare.comparison import FIGURES, checked_steps, illustrate, tabulate
from bethesg.compare.findings import Comparison
from bethesg.compare.fitting.expectations import phase_of
from bethesg.compare.fitting.quoted import extrapolate_all, extrapolate_roughly
from bethesg.compare.planning.allowance import Allowance
from bethesg.compare.planning.journal import Journal, read_journal
from bethesg.compare.planning.next_step import OVERHEAD, Prospects, Size, Step, first_step, possible_sizes
from bethesg.compare.presenting import report
from bethesg.compare.reading.sources import Data
from bethesg.compare.results_folder import figure_times
from bethesg.compare.stored_theory import Theory
from bethesg.compare.study_folder import check_folder
from bethesg.compiled import activity
from bethesg.errors import InputError, ResultWarning, warn
from bethesg.estimates import format_estimate
from bethesg.mc.growing_run import GrowingRun, growing_run
from bethesg.mc.request import Goal, Request
from bethesg.mc.scheduling.time_left import in_words
from bethesg.mc.storage import run_directory
from bethesg.model import Model, checked_model
from bethesg.running.execution import Execution
from bethesg.running.pool import Scheduler

DEFAULT_SECONDS = 60.0
_THEORY_SHARE, _LEAST_THEORY, _TWO_STEPS = 0.3, 2.0, 8
"""1RSB may take this share of the simulation's cost, or so many core-seconds at each T; 2RSB so many times that."""
_SOLVE_AGAIN = 6
"""The growth of that cost after which a theory that is too rough is solved again."""
_REST_PER_TABLE = 12
"""A table in the course of a study is followed by a pause so many times as long as it took."""
_CLOSING = {"none": (1.0, 4.0), "main": (10.0, 4.0), "all": (16.0, 45.0)}
"""The last table with its figures, in units of the time of a table in the course of a study at one temperature: once,
and for each temperature."""


def study(
    model: Model | None = None,
    *,
    T: checks.Numbers,
    time_limit: float | None = None,
    budget: float | None = None,
    precision: float | None = None,
    steps: int | None = None,
    out: files.PathLike | None = None,
    figures: str = "main",
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    progress: bool = False,
    on_table: Callable[[Comparison], None] | None = None,
) -> Comparison:
    """Simulate, solve and compare a model. The sizes and their errors are chosen for the least error of the limit.

    Parameters
    ----------
    model
        By default the paper's.
    T
        Temperatures, in units of the coupling.
    time_limit
        Seconds that this call may take, figures included and compilation aside. The default is 60, unless a budget or
        a precision is given. The first of the three that is met ends the study.
    budget
        Rough core-seconds for the whole study, earlier calls included. With the seed it fixes the result.
    precision
        The whole error of the limit of U, at every temperature.
    steps
        Of replica symmetry breaking, as for `bethesg.compare.compare`. By default 1, or those of the study in ``out``.
    figures, on_table
        As for `bethesg.compare.compare`.
    out
        A results folder. It has a table from the first seconds on, and the same call goes on from what it holds.
    seed, workers, scheduler, progress
        As for `bethesg.mc.simulate`.

    Returns
    -------
    Comparison
        Its ``command`` has the budget that repeats it, and its ``outlook`` says what half the error would cost.

    Raises
    ------
    KeyboardInterrupt
        After Ctrl-C. Its attribute ``comparison`` holds the latest table, if there has been one.
    """
    model, limits = checked_model(model), Limits(time_limit, budget, precision)
    temperatures = sorted(checked_temperatures(model, T, zero=True))
    if steps is None and out is not None:
        steps = read_journal(Path(out)).last_call.get("steps")
    wish = Wish(
        model, temperatures, limits, checked_steps(steps, temperatures), checks.one_of("figures", figures, FIGURES)
    )
    return run_study(wish, None if out is None else Path(out), Execution(seed, workers, scheduler, progress), on_table)


@dataclass
class Limits:
    """The arguments of `study` of these names, checked."""

    time_limit: float | None = None
    budget: float | None = None
    precision: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            setattr(self, name, None if value is None else checks.positive(name, value))
        if not any(vars(self).values()):
            self.time_limit = DEFAULT_SECONDS


@dataclass(frozen=True)
class Wish:
    """What to study. More may follow the table, at the ``further_cost`` in core-seconds."""

    model: Model
    temperatures: list[float]
    limits: Limits
    steps: int = 1
    figures: str = "main"
    further_cost: float = 0.0
    preset: str | None = None
    """That of `reproduce`. Its ``efforts`` are the least for "1rsb" and "2rsb", and it may keep its ``own_limits``."""
    efforts: dict[str, dict[str, Any] | None] = field(default_factory=dict)
    own_limits: bool = False


def run_study(
    wish: Wish, out: Path | None, execution: Execution, on_table: Callable[[Comparison], None] | None
) -> Comparison:
    """Carry out a study."""
    allowance = Allowance(wish.limits.budget or math.inf, wish.limits.time_limit or math.inf)
    if out is not None:
        check_folder(out, allowance.seconds)
    request = Request(wish.temperatures, free_energy=any(wish.temperatures))
    with ExitStack() as held:
        activity.watchers.append(allowance.watch)
        held.callback(activity.watchers.remove, allowance.watch)
        if out is not None:
            held.enter_context(files.sole_writer(out / "cavity"))
        smallest = possible_sizes(wish.model.degree_law.crowding, 1e9)[0]
        run = held.enter_context(growing_run(wish.model, smallest, request, out and out / "mc", execution))
        going = Study(wish, run, allowance, out)
        try:
            with execution.bars() as display:
                going.take_steps(display)
            going.latest = comparison = going.conclude()
            if on_table is not None:
                on_table(comparison)
            earlier = figure_times(out) if out and going.has_moved else {}
            illustrate(comparison, wish.figures, {"budget": 0.25}, exact=False)
            if out and (stale := earlier.items() & figure_times(out).items()):
                names = ", ".join(sorted(name for name, _ in stale))
                warn(f"some figures show the study as it was ({names}): `bethesg compare {out}` draws them all again")
        except KeyboardInterrupt as interruption:
            if going.latest is not None:
                vars(interruption)["comparison"] = going.latest
            raise
    if allowance.elapsed > 1.15 * allowance.seconds:
        subject = "this study" if len(going.journal.steps) > 1 else "the least that this study could do"
        warn(f"{subject} took {allowance.elapsed:.0f} s, more than its time limit")
    return comparison


class Study:
    """The steps of one call."""

    def __init__(self, wish: Wish, run: GrowingRun, allowance: Allowance, out: Path | None) -> None:
        self.wish, self.run, self.allowance, self.out = wish, run, allowance, out
        # Steps whose simulation is gone may have been planned for other temperatures.
        self.journal = read_journal(out) if out and (out / "mc" / run_directory.MANIFEST).exists() else Journal()
        self.theory = Theory(wish.model, replace(run.execution, progress=False), out and out / "cavity")
        self.phases = {T: phase_of(wish.model, T) for T in wish.temperatures}
        self.prospects: Prospects | None = None
        self.latest: Comparison | None = None
        self.next_table = 0.0
        calls, last = self.journal.calls, self.journal.last_call
        steps = wish.steps if wish.steps > 1 or last.get("steps") else None
        self.call: dict[str, Any] = {"precision": wish.limits.precision, "steps": steps}
        if wish.preset:
            self.call |= {"preset": wish.preset, "other_limits": True}
        # The cost of 2RSB, or of a preset's efforts, counts from the call that adds it.
        self.changes_theory = bool(calls) and (last.get("steps"), last.get("preset")) != (steps, wish.preset)
        self.earlier_calls = calls if self.journal.was_refused or self.changes_theory else calls[:-1]
        allowance.granted = max([self.journal.pending, *(call["budget"] for call in self.journal.calls)])
        self.steps_before = len(self.journal.steps) - (1 if self.journal.pending else 0)
        # The first step is mostly start-up, and of a resumed one this call sees only a part of the time.
        self.untimed_steps = max(len(self.journal.steps), 1)

    @property
    def spent(self) -> float:
        overhead = OVERHEAD * sum(map(len, self.journal.steps))
        return (self.prospects.spent if self.prospects else 0.0) + overhead + self.journal.theory_cost

    @property
    def has_moved(self) -> bool:
        """Whether this call has changed the table."""
        return len(self.journal.steps) > self.steps_before or self.changes_theory

    def take_steps(self, display: Progress) -> None:
        """Pass through those of earlier calls, and go on for as long as is allowed."""
        self.display, self.bar = display, display.add_task("", total=1)
        if goals := self.journal.goals():
            self._reach(goals, None)
        elif not self.journal.steps:
            self._begin(first_step(self.wish.model.degree_law.crowding))
        while not self.journal.pending or self._finish_step():
            assert self.prospects is not None
            self._solve()
            if self.allowance.elapsed >= self.next_table:
                self._table_so_far()
            self._show(log=True)
            if (step := self._next_step(self.prospects)) is None:
                break
            self._begin(step)
        if self.journal.pending:
            self._solve()
        if self.wish.own_limits:
            del self.call["other_limits"]
        self._save()

    def _next_step(self, prospects: Prospects) -> Step | None:
        """The best that is allowed, unless the precision is met or hopeless. One that was taken would gain nothing."""
        limits = self.wish.limits
        if limits.precision and prospects.error <= limits.precision and not prospects.falls_short:
            return None
        if limits.precision and not (limits.budget or limits.time_limit) and prospects.is_endless(limits.precision):
            return None
        new = (step for step in prospects.steps() if step.goals not in self.journal.steps)
        return next((step for step in new if self.allowance.grants(self.spent, step.cost)), None)

    def _begin(self, step: Step) -> None:
        self.journal.steps.append(step.goals)
        self.journal.pending = self.allowance.granted = max(self.allowance.granted, OVERHEAD)
        self._save()

    def _save(self) -> None:
        if not self.journal.pending and self.has_moved:
            self.journal.calls = [*self.earlier_calls, {"budget": self.allowance.granted} | self.call]
            self.journal.was_refused = self.allowance.refused < math.inf
        if self.out is not None:
            self.journal.write(self.out)

    def _finish_step(self) -> bool:
        """Run the pending step. One that far outlasts its forecast is left pending at the time limit."""
        allowance, spent, began = self.allowance, self.spent, self.allowance.elapsed
        limit = max(allowance.left + 0.08 * allowance.seconds, 1e-3)
        goals = {N: [goal] for N, goal in self.journal.steps[-1].items()}
        if not self._reach(goals, limit if self.prospects is not None and limit < math.inf else None):
            return False
        self.journal.pending = 0.0
        if len(self.journal.steps) > self.untimed_steps:
            allowance.note(max(self.spent - spent, 0) + OVERHEAD * len(goals), allowance.elapsed - began)
        self._save()
        return True

    def _reach(self, goals: dict[int, list[Goal]], time_limit: float | None) -> bool:
        if not self.run.reach(goals, time_limit, self._show):
            return False
        rows = {N: size.summary[size.summary["T"].isin(self.wish.temperatures)] for N, size in self.run.reached.items()}
        sizes = {N: Size(rows[N], size.economy) for N, size in self.run.reached.items()}
        self.prospects = Prospects(sizes, self.phases, self.wish.model.degree_law.crowding)
        return True

    def _solve(self) -> None:
        """Solve the theory at first, and again where it has become too rough beside the simulation."""
        assert self.prospects is not None
        journal, spent, count = self.journal, self.prospects.spent, len(self.wish.temperatures)
        budget = float(f"{max(_THEORY_SHARE * spent / count, _LEAST_THEORY):.2g}")
        solvers = {"1rsb": (self.theory.solve, budget), "2rsb": (self.theory.solve_two_steps, _TWO_STEPS * budget)}
        due = spent >= _SOLVE_AGAIN * max(journal.solved_at, _LEAST_THEORY / _THEORY_SHARE / 2)
        for T in self.wish.temperatures:
            error = self.prospects.limits.get(T, (0, 0.01))[1]
            for name, (solve, allowed) in list(solvers.items())[: self.wish.steps]:
                rows, least = self.theory.rows(name, T=T), self.wish.efforts.get(name) or {}
                aim = least.get("precision", math.inf)
                effort = {"precision": min(float(f"{min(error / 10, 5e-4):.1g}"), aim), "budget": allowed}
                if rows.empty or self.theory.effort(name, T=T).get("precision", math.inf) > aim:
                    effort = least or effort
                elif not (due and _too_rough(rows.iloc[-1], error) and self.allowance.grants(self.spent, allowed)):
                    continue
                with _quietly():
                    solve(T, effort, True)
                journal.theory_cost += 0.0 if self.phases[T].stable else effort.get("budget", allowed) / 2
                self._save()
        if due:
            journal.solved_at = spent
            self._save()

    def _compare(self, extrapolate: Callable[[Data], dict[str, pd.DataFrame]], final: bool) -> Comparison | None:
        simulation = self.run.simulation()
        data = Data(str(self.out or "the study"), simulation.summary, simulation)
        if (limits := extrapolate(data))["best"].empty:
            return None
        command = report.study_commands(self.wish.model, simulation, self.journal)
        return tabulate(data, limits, self.theory, self.wish.steps, command, self.out, final)

    def _table_so_far(self) -> None:
        """Write the table that stands after an interruption. Its time also tells how long the last one will take."""
        began, wish = self.allowance.elapsed, self.wish
        with _quietly():
            self.latest = self._compare(lambda data: extrapolate_roughly(data, wish.model, wish.temperatures), False)
        taken, count = self.allowance.elapsed - began, len(wish.temperatures)
        self.next_table = self.allowance.elapsed + _REST_PER_TABLE * taken
        once, each = _CLOSING[wish.figures if self.out else "none"]
        self.allowance.closing = taken / count * (once + each * count) + self.allowance.seconds_for(wish.further_cost)

    def conclude(self) -> Comparison:
        """The last table, with all that needs care repeated as a warning."""
        assert self.prospects is not None
        wish, error, known = self.wish, self.prospects.error, sorted(self.prospects.limits)
        if missing := ", ".join(f"{T:g}" for T in wish.temperatures if T not in known):
            reason = f"too few sizes are equilibrated for a limit at T={missing}"
            if not known:
                self.run.simulation()
                raise InputError(f"{reason}: give the study more time or budget, or choose a higher T")
            warn(f"{reason}: give the study more time or budget")
        comparison = self._compare(lambda data: extrapolate_all(data, wish.model, known, None, 1, ("U",)), True)
        assert comparison is not None
        for name in ("rs", "1rsb", "2rsb")[: wish.steps + 1]:
            for row in self.theory.rows(name).query("not converged").drop_duplicates("T", keep="last").itertuples():
                warn(f"T={row.T:g}, {name.upper()}: {row.note}")
        reliable = not missing and comparison.best.query("observable == 'U'")["reliable"].all()
        if (precision := wish.limits.precision) and not reliable:
            warn(f"the limit of U is not reliable, so it is not known to {precision:.2g}")
        elif precision and error > precision:
            hopeless = ", which would take months" if self.prospects.is_endless(precision) else ""
            warn(f"the error of the limit of U is {error:.2g}, not {precision:.2g}{hopeless}")
        return replace(comparison, outlook=self._outlook(self.prospects))

    def _outlook(self, prospects: Prospects) -> str:
        if prospects.error == math.inf or prospects.falls_short:
            return "The limit of U needs more sizes, which the same command with more time adds."
        largest = {T: average.series.N.max() for T, average in prospects.averages["U"].items()}
        if any(self.phases[T].hides_limit("U", N) for T, N in largest.items()):
            return "The limit of U shows only at sizes that are out of reach."
        if (more := prospects.cost_of_halving() - prospects.spent) == math.inf:
            return "Half the error of U is out of reach."
        seconds, budget = in_words(self.allowance.seconds_for(more)), float(f"{self.spent + more:.2g}")
        return f"Half the error of U would take about {seconds} more here, or --budget {budget:.10g}."

    def _show(self, log: bool = False) -> None:
        allowance, words, shares = self.allowance, "first sizes", [self.spent / self.allowance.budget]
        seconds = min(allowance.seconds - allowance.elapsed, allowance.seconds_for(allowance.budget - self.spent))
        if self.prospects is not None and self.prospects.limits:
            T, (U, error) = min(self.prospects.limits.items())
            words = f"T={T:g}: U = {format_estimate(U, error)} from N ≤ {max(self.prospects.usable, default=0)}"
            if self.phases[T].hides_limit("U", max(self.prospects.usable, default=0)):
                words += ", not reliable"
            if self.wish.limits.precision:
                # The error falls about as the cube root of the cost.
                shares.append(min(self.wish.limits.precision / self.prospects.error, 1) ** 3)
                seconds = min(seconds, allowance.seconds_for(self.spent * (1 / max(shares[-1], 1e-9) - 1)))
        if seconds < math.inf:
            words += f", about {in_words(max(seconds, 0))} left"
        self.display.update(self.bar, completed=max(*shares, allowance.elapsed / allowance.seconds), description=words)
        if log and not (self.display.console.is_terminal or self.display.console.is_jupyter):
            self.display.console.print(words, soft_wrap=True, markup=False, highlight=False)


def _too_rough(solution: pd.Series, error: float) -> bool:
    return not solution["converged"] or solution["U_err"] > error / 6


@contextmanager
def _quietly() -> Iterator[None]:
    """What is said of results that later ones replace would only mislead."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ResultWarning)
        yield
