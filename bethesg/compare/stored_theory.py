"""The cavity results that a comparison needs, kept in ``cavity/`` so that none is computed twice."""

import json
import shutil
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bethesg import cavity, files
from bethesg.cavity import solve_1rsb, solve_2rsb
from bethesg.cavity.all_steps import transfer
from bethesg.compare.presenting.theories import ALL_STEPS, SOLUTIONS, completed
from bethesg.errors import InputError, ResultWarning, StorageError
from bethesg.model import Model
from bethesg.running.execution import Execution

FORMAT = 1
INDEX = "steps.json"
_CURVE_POINTS, _COLDEST_ON_CURVE = 20, 0.05


class Theory:
    """Tables by name, built in steps. Each step owns the rows that match its key."""

    def __init__(self, model: Model, execution: Execution, directory: Path | None, source: Path | None = None) -> None:
        self.model, self.execution, self.directory = model, execution, directory
        self.steps: dict[str, Any] = {}
        self.tables: dict[str, pd.DataFrame] = {}
        for stored in dict.fromkeys((directory, source)):
            if stored is not None and (stored / INDEX).exists() and not self.steps:
                self._read(stored)

    def _read(self, directory: Path) -> None:
        path = directory / INDEX
        try:
            index = json.loads(path.read_bytes())
            if (found := index["format"]) != FORMAT:
                raise InputError(f"{path} has format {found} and this version reads {FORMAT}: upgrade bethesg")
            if Model(**index["model"]) != self.model:
                raise InputError(f"{directory} holds results for {Model(**index['model'])}: choose another --out")
            for name in {step["table"] for step in index["steps"].values()}:
                path = directory / f"{name}.csv"
                if path.exists():
                    self.tables[name] = files.read_csv(path)
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise StorageError(f"{path} is damaged or truncated ({error}): delete it and repeat the command") from error
        self.steps = index["steps"]

    def rows(self, name: str, **key: Any) -> pd.DataFrame:
        """The stored rows of a table that match a key; perhaps none."""
        table = self.tables.get(name, pd.DataFrame(columns=list(key)))
        return table[(table[list(key)] == pd.Series(key)).all(axis=1)]

    def effort(self, name: str, **key: Any) -> dict[str, Any]:
        """The arguments with which these rows were computed."""
        return self.steps.get(_label(name, key), {}).get("arguments", {})

    def solutions(self, T: float, steps: int) -> dict[str, dict[str, Any]]:
        """The rows of up to so many steps, which are solved already, by source. Two give the estimate for all."""
        sources = [each.source for each in SOLUTIONS[: steps + 1]]
        # Of the rows for several numbers of clusters, the last is their limit.
        found = {source: completed(source, self.rows(source, T=T).iloc[-1]) for source in sources}
        if steps == 2:
            found[ALL_STEPS.source] = transfer.estimate(self.model, T, *found.values())
        return found

    def step(
        self,
        name: str,
        key: dict[str, Any],
        compute: Callable[..., pd.DataFrame],
        effort: dict[str, Any],
        exact: bool = True,
    ) -> pd.DataFrame:
        """Return stored rows, or else ``compute(**effort)``. Unless ``exact``, rows of any effort will do."""
        label = _label(name, key)
        stored, wanted = (self.steps.get(label), json.loads(json.dumps(effort | {"seed": self.execution.seed})))
        if stored and stored["rows"] == len(self.rows(name, **key)) and (not exact or stored["arguments"] == wanted):
            return self.rows(name, **key)
        started = time.monotonic()
        rows = compute(**effort).assign(**key)
        kept = [self.tables[name].drop(self.rows(name, **key).index)] if name in self.tables else []
        self.tables[name] = pd.concat([*kept, rows], ignore_index=True)
        seconds = round(time.monotonic() - started, 1)
        self.steps[label] = {"table": name, "rows": len(rows), "arguments": wanted, "seconds": seconds}
        self.save()
        return rows

    def save(self) -> None:
        """Write the tables, then the index that vouches for them."""
        if self.directory is not None:
            for name, table in self.tables.items():
                files.write_csv(self.directory / f"{name}.csv", table)
            index = {"format": FORMAT, "model": self.model.arguments(), "steps": self.steps}
            files.write_json(self.directory / INDEX, index)

    def one_step(self, **arguments: Any) -> cavity.Solution:
        """`bethesg.cavity.solve` for this model."""
        return solve_1rsb.solve_request(solve_1rsb.Request(self.model, **arguments), self.execution)

    def solve(self, T: float, effort: dict[str, Any], exact: bool) -> None:
        """RS, and 1RSB at x* with the given effort."""
        key = {"T": T}
        self.step("rs", key, lambda: cavity.rs(self.model, T=T), {}, exact)
        with _phase_unannounced():
            self.step("1rsb", key, lambda **effort: self.one_step(T=T, **effort).table, effort, exact)

    def rs_curve(self, coldest: float, hottest: float) -> None:
        """RS between two temperatures. Only figures show it."""
        # RS is slowest to solve at the lowest temperatures.
        grid = np.linspace(coldest, hottest, _CURVE_POINTS)
        wanted = {"T": grid[grid >= _COLDEST_ON_CURVE * self.model.coupling_law.unit].tolist() or [hottest]}
        self.step("rs_curve", {}, lambda T: cavity.rs(self.model, T=T), wanted)

    def scan(self, T: float, effort: dict[str, Any], exact: bool) -> None:
        """dF/dx around x*, after `solve`. Only a figure shows it."""
        key, row = {"T": T}, self.rows("1rsb", T=T).iloc[0]
        if T and row["phase"] in ("1RSB", "glass", "mixed"):
            xs = [min(1.0, float(f"{row['x'] * factor:.2g}")) for factor in np.linspace(0.6, 1.4, 5)]
            self.step("x_scan", key, lambda **effort: self.one_step(T=T, **effort).table, {"x": xs} | effort, exact)

    def solve_two_steps(self, T: float, effort: dict[str, Any], exact: bool) -> None:
        """2RSB at its maximum, with the given effort. Until it is done, it keeps checkpoints."""
        out = self.directory and self.directory / f"2rsb-seed-{self.execution.seed}-T={T!r}"

        def compute(**effort: Any) -> pd.DataFrame:
            request = solve_2rsb.Request(self.model, T, out=out, **effort)
            return solve_2rsb.solve_request(request, self.execution)

        with _phase_unannounced():
            self.step("2rsb", {"T": T}, compute, effort, exact)
        if out is not None:
            shutil.rmtree(out, ignore_errors=True)


def _label(name: str, key: dict[str, Any]) -> str:
    return " ".join([name, *(f"{column}={value}" for column, value in key.items())])


@contextmanager
def _phase_unannounced() -> Iterator[None]:
    """A comparison names the phase at each temperature, and asks for no x."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"[^;]*RS is stable, so this is the [^;]*$", ResultWarning)
        yield
