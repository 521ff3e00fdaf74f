"""The paper's table and figures from nothing: ±J on random regular graphs of degree 6 at T = 0.8."""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from bethesg import checks, files
from bethesg.compare import fixed_sizes, paper
from bethesg.compare.comparison import compare
from bethesg.compare.findings import Comparison
from bethesg.compare.planning.journal import NAME, read_journal
from bethesg.compare.stored_theory import Theory
from bethesg.compare.study_folder import refuse_run_directory
from bethesg.compare.studying import Limits, Wish, run_study
from bethesg.errors import InputError
from bethesg.files.commit import commit
from bethesg.mc.storage import run_directory
from bethesg.running.execution import Execution
from bethesg.running.pool import Scheduler

RECORD = Path("compare", "reproduce.json")
_OTHER_X = (0.15, 0.27, 0.33)
_USUAL_SOLVE = 3.0


@dataclass(frozen=True)
class Preset:
    """How much work each stage gets. The efforts are arguments of `bethesg.cavity.one_rsb`."""

    budget: float
    """That of the study. The data for the figures come on top of it."""
    at_zero: dict[str, Any]
    in_scan: dict[str, Any]
    algorithm_A: dict[str, Any]
    algorithm_B: dict[str, Any]
    B_in_scan: dict[str, Any]
    local_field: dict[str, Any] = field(default_factory=lambda: {"budget": 2, "population": 1024})
    two_steps: dict[str, Any] | None = None
    """Arguments of `bethesg.cavity.two_rsb`, if 2RSB is solved."""
    precision: float | None = None

    @property
    def cost_of_figures(self) -> float:
        """Rough core-seconds for their data."""
        efforts = [
            *[self.in_scan] * 6,
            self.algorithm_A,
            self.algorithm_B,
            *[self.B_in_scan] * len(_OTHER_X),
            self.local_field,
        ]
        return sum(effort.get("budget", _USUAL_SOLVE) for effort in efforts)


PRESETS = {
    "quick": Preset(
        budget=42,
        at_zero={"precision": 2e-4, "x_precision": 1e-3},
        in_scan={"budget": 0.2},
        algorithm_A={"states": [24, 64, 128, 256], "budget": 5},
        algorithm_B={"states": [16, 32, 64, 128], "budget": 1.5},
        B_in_scan={"states": [16, 32, 64, 128], "budget": 1},
        local_field={"budget": 0.5, "population": 512},
    ),
    "paper": Preset(
        budget=42_000,
        precision=1.2e-4,
        at_zero={"precision": 1e-5, "x_precision": 3e-4},
        in_scan={"precision": 8e-5},
        algorithm_A={"states": [32, 64, 128, 256, 400], "budget": 200},
        algorithm_B={"states": [32, 64, 128, 256, 512, 1024, 2048, 4096], "budget": 320},
        B_in_scan={"states": [32, 64, 128, 256, 512], "budget": 50},
        two_steps={"precision": 5e-5, "x_precision": 7e-3, "budget": 1500},
    ),
}


def reproduce(
    preset: str = "quick",
    *,
    out: files.PathLike = "results",
    time_limit: float | None = None,
    budget: float | None = None,
    precision: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    progress: bool = False,
    on_table: Callable[[Comparison], None] | None = None,
) -> Comparison:
    """Simulate, solve and compare the paper's model, and write tables, figures and a report to ``out``.

    Parameters
    ----------
    preset
        ``"quick"`` is a study of about a minute. ``"paper"`` adds 2RSB and aims at an error of U of 0.00012, within
        about twelve core-hours.
    out
        The same call resumes what an earlier one left there.
    time_limit, budget, precision
        As for `study`, in place of the preset's own amount of simulation.
    seed, workers, scheduler, progress
        As for `bethesg.mc.simulate`.
    on_table
        As for `compare`.
    """
    plan, out, T = PRESETS[checks.one_of("preset", preset, tuple(PRESETS))], Path(out), paper.TEMPERATURE
    earlier, asked = _stored_record(out), (time_limit, budget, precision)
    if preset != "paper" and any(each.get("preset") == "paper" for each in [earlier, *read_journal(out).calls]):
        raise InputError(f"{out} holds the paper preset, which {preset} would overwrite: choose another --out")
    refuse_run_directory(out)
    simulated = (out / "mc" / run_directory.MANIFEST).exists()
    parameters = run_directory.read_manifest(out / "mc")["parameters"] if simulated else earlier
    execution = Execution(seed, workers, scheduler, progress).seeded(parameters.get("seed"))
    made = {"preset": preset, "seed": execution.seed}

    def after_the_table(comparison: Comparison) -> None:
        if on_table is not None:
            on_table(comparison)
        theory = comparison.theory
        _solve_for_figures(theory, plan)
        seconds = {
            "mc": run_directory.read_manifest(out / "mc")["seconds"],
            "cavity": round(sum(step["seconds"] for step in theory.steps.values()), 1),
        }
        files.write_json(out / RECORD, made | {"seconds": seconds, "commit": commit()} | files.provenance())

    def solve(theory: Theory) -> None:
        if earlier.get("preset") != preset:
            files.write_json(out / RECORD, made)
        theory.solve(T, plan.at_zero, exact=True)
        if plan.two_steps:
            theory.solve_two_steps(T, plan.two_steps, exact=True)

    own_limits = asked == (None, None, None)
    if own_limits and simulated and not (out / NAME).exists():
        fixed_sizes.finish(preset, out, execution, solve)
        running: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "progress": progress}
        return compare(out, seed=execution.seed, **running, on_table=after_the_table)
    wish = Wish(
        paper.MODEL,
        [T],
        Limits(None, plan.budget, plan.precision) if own_limits else Limits(*asked),
        steps=2 if plan.two_steps else 1,
        figures="all",
        further_cost=plan.cost_of_figures,
        efforts={"1rsb": plan.at_zero, "2rsb": plan.two_steps},
        preset=preset,
        own_limits=own_limits,
    )
    return run_study(wish, out, execution, after_the_table)


def _stored_record(folder: Path) -> dict[str, Any]:
    """The ``preset`` and ``seed`` with which `reproduce` made a folder; nothing if it did not."""
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads((folder / RECORD).read_bytes()))
    return {}


def _solve_for_figures(theory: Theory, plan: Preset) -> None:
    """The data of the paper's three figures."""
    T = paper.TEMPERATURE
    theory.scan(T, plan.in_scan, exact=True)

    def by_method(method: str, x: float, effort: dict[str, Any]) -> None:
        key = {"T": T, "x": x, "method": method}
        theory.step("states", key, lambda **effort: theory.one_step(**key, **effort).table, effort)

    def local_field(**effort: Any) -> pd.DataFrame:
        return theory.one_step(T=T, x=1.0, **effort).population.local_field_law()

    for method, effort in (("grid", plan.in_scan), ("A", plan.algorithm_A), ("B", plan.algorithm_B)):
        by_method(method, paper.STATES_X, effort)
    for x in _OTHER_X:
        by_method("B", x, plan.B_in_scan)
    theory.step("local_field", {"T": T}, local_field, plan.local_field)
