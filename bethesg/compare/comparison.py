"""Set finite-size data beside the cavity solutions of the same model."""

import math
import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from bethesg import checks, files
from bethesg.cavity import solve_2rsb
from bethesg.cavity.equations.scope import checked_temperatures
from bethesg.cavity.solve_1rsb import DEFAULT_GOAL
from bethesg.cavity.transition import critical_temperature, ferromagnetic_temperature
from bethesg.compare import results_folder
from bethesg.compare.extrapolation import checked_powers, described_model
from bethesg.compare.findings import Comparison
from bethesg.compare.fitting.crossing import Crossings, binder_crossings
from bethesg.compare.fitting.quoted import extrapolate_all
from bethesg.compare.planning.journal import Journal, read_journal
from bethesg.compare.presenting import report
from bethesg.compare.presenting.side_by_side import tidy_table
from bethesg.compare.presenting.theories import SOLUTIONS
from bethesg.compare.reading.sources import Data, Source, open_data
from bethesg.compare.stored_theory import Theory
from bethesg.errors import InputError
from bethesg.model import Model, checked_model
from bethesg.running.execution import Execution
from bethesg.running.pool import Scheduler

FIGURES = ("none", "main", "all")
_NO_CROSSINGS = Crossings(pd.DataFrame(), pd.DataFrame())


def compare(
    data: Source,
    model: Model | None = None,
    *,
    T: checks.Numbers | None = None,
    omega: checks.Numbers | None = None,
    min_size: int | None = None,
    columns: Sequence[str] | None = None,
    steps: int | None = None,
    budget: float | None = None,
    out: files.PathLike | None = None,
    figures: str = "all",
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    progress: bool = False,
    on_table: Callable[[Comparison], None] | None = None,
) -> Comparison:
    """Extrapolate a simulation, solve the cavity equations for its model, and set them side by side.

    Parameters
    ----------
    data, T, omega, min_size, columns
        As for `fit`. The table quotes what that gives with ``best=True`` for U, ⟨q²⟩, R, F, S, the link overlap and
        ⟨|m|⟩, as far as the data have them, and adds the paper's form of fit for U.
    model
        What a table describes; by default the theory is that of the paper's model, and the extrapolation
        assumes no phase. A run knows its own.
    steps
        Of replica symmetry breaking: 1 compares with RS and 1RSB, and 2 with 2RSB and the estimate for
        all steps as well. By default these are shown if the folder has 2RSB already and no budget is given.
    budget
        Core-seconds for 1RSB at each temperature, as in `bethesg.cavity.one_rsb`. 2RSB gets 12.5 times as many.
    out
        Folder for tables, figures and ``report.html``. By default a run directory gets them itself, and
        nothing is written for other data. Cavity results already there are used again, unless a budget is given.
    figures
        How many to draw: ``"none"``, the ``"main"`` one that the report leads with, or ``"all"``.
    seed, workers, scheduler, progress
        For the cavity solvers. A run's own seed is the default.
    on_table
        Called with the comparison as soon as its table is known, before the work for the figures.
    """
    execution = Execution(seed, workers, scheduler, progress)
    checks.one_of("figures", figures, FIGURES)
    opened = open_data(data, columns)
    described = described_model(opened, model)
    model = checked_model(described)
    temperatures = opened.temperatures(T)
    if math.isnan(temperatures[0]) or (len(temperatures) > 1 and "T" not in opened.table):
        raise InputError(f"{opened.name} has no column of temperatures: give its one temperature with -T")
    checked_temperatures(model, temperatures, zero=True)
    powers = checked_powers(omega)
    effort = DEFAULT_GOAL.budget if budget is None else checks.positive("budget", budget)
    by_default = steps is None and budget is None
    steps = checked_steps(steps, temperatures)
    smallest = 1 if min_size is None else checks.whole("min_size", min_size)
    limits = extrapolate_all(opened, described, temperatures, powers, smallest)

    execution = execution.seeded(opened.run.seed if opened.run else None)
    root = _root(data)
    folder = root if out is None else Path(out)
    with ExitStack() as held:
        if folder is not None:
            held.enter_context(files.sole_writer(folder / "cavity"))
        theory = Theory(model, execution, folder and folder / "cavity", root and root / "cavity")
        if by_default and all(len(theory.rows("2rsb", T=t)) for t in temperatures):
            steps = 2
        arguments: dict[str, Any] = {"T": temperatures, "omega": powers, "min_size": min_size, "budget": budget}
        arguments |= {"columns": columns, "steps": steps if steps > 1 else None, "seed": execution.seed}
        for t in temperatures:
            theory.solve(t, {"budget": effort}, exact=budget is not None)
            if steps == 2:
                two_steps = {"budget": effort / DEFAULT_GOAL.budget * solve_2rsb.DEFAULT_GOAL.budget}
                theory.solve_two_steps(t, two_steps, exact=budget is not None)
        command = report.commands(opened, described, read_journal(root) if root else Journal(), arguments)
        comparison = tabulate(opened, limits, theory, steps, command, folder)
        if on_table is not None:
            on_table(comparison)
        illustrate(comparison, figures, {"budget": effort / 20}, exact=budget is not None)
    return comparison


def checked_steps(steps: int | None, temperatures: list[float]) -> int:
    """The number of steps of symmetry breaking to solve."""
    steps = 1 if steps is None else checks.whole("steps", steps)
    if steps >= len(SOLUTIONS):
        raise InputError(f"steps must be 1 or 2, not {steps}")
    if steps == 2 and 0 in temperatures:
        raise InputError("2RSB is not solved at T=0: leave out --steps, or choose temperatures above 0 with -T")
    return steps


def tabulate(
    data: Data,
    limits: dict[str, pd.DataFrame],
    theory: Theory,
    steps: int,
    command: str,
    folder: Path | None,
    final: bool = True,
) -> Comparison:
    """Set the limits beside the theories, which are solved already, and write the tables."""
    temperatures = limits["best"]["T"].unique().tolist()
    tables = [tidy_table(theory.model, T, theory.solutions(T, steps), limits) for T in temperatures]
    crossings = _crossings(data, theory.model) if final and len(temperatures) > 1 else _NO_CROSSINGS
    comparison = Comparison(
        model=theory.model,
        table=pd.concat(tables, ignore_index=True),
        crossings=crossings.pairs,
        transition=crossings.limit,
        command=command,
        data=data,
        theory=theory,
        folder=folder,
        **{name: limits[name] for name in ("best", "curves", "fits", "variants")},
    )
    if folder is not None:
        results_folder.write_tables(comparison, folder)
    # The many small solves for the figures must not push the table off the screen.
    theory.execution = replace(theory.execution, bars_stay=False)
    return comparison


def illustrate(comparison: Comparison, figures: str, scan: dict[str, Any], exact: bool) -> None:
    """Solve what only figures show, with the effort ``scan``, and write these ``figures`` and the report."""
    if figures != "none" and len(comparison.temperatures) > 1:
        # Only the figures that follow the first show the sizes along their whole ladder.
        span = comparison.data.table["T"] if figures == "all" else comparison.temperatures
        comparison.theory.rs_curve(min(span), max(span))
    if figures == "all":
        for T in comparison.temperatures:
            comparison.theory.scan(T, scan, exact)
    if comparison.folder is not None:
        results_folder.write_report(comparison, comparison.folder, figures)


def _root(data: Source) -> Path | None:
    """The folder that holds ``cavity`` and ``compare`` for a run directory."""
    if not isinstance(data, str | os.PathLike) or not Path(data).is_dir():
        return None
    run = Path(data).resolve()
    return run.parent if run.name == "mc" and (run.parent / "cavity").is_dir() else Path(data)


def _crossings(data: Data, model: Model) -> Crossings:
    # In a field the overlap has a mean, and its Binder ratio does not cross at the transition.
    if data.run is None or model.field:
        return _NO_CROSSINGS
    ordering = ferromagnetic_temperature(model)
    Tc = ordering if ordering > 0 else critical_temperature(model)
    # A graph that does not percolate has no transition, so more sizes would not find one.
    return _NO_CROSSINGS if Tc == 0 else binder_crossings(data.run, Tc)
