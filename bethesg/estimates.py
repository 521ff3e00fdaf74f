"""Values with errors: the jackknife over independent units, and the notation -1.8012(2)."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

ONE_SIGMA = float(special.ndtr(1.0))


def student(units: int, probability: float = ONE_SIGMA) -> float:
    """Quantile of Student's t for a mean of ``units`` values. By default, the factor that restores 68%."""
    return float(special.stdtrit(units - 1, probability)) if units > 1 else math.nan


def mean_and_error(units: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Average along the first axis. The error covers the truth 68% of the time; one unit gives NaN."""
    count = len(units)
    return units.mean(axis=0), units.std(axis=0) * student(count) / math.sqrt(max(count - 1, 1))


def jackknife(units: np.ndarray, derive: Callable[[np.ndarray], Mapping[str, np.ndarray]]) -> dict[str, Any]:
    """Estimate functions of a mean over independent units, as columns ``X`` and ``X_err``.

    ``derive`` maps a stack of means, along the first axis, to named stacks of results.
    """
    count, mean = len(units), units.mean(axis=0)
    left_out = mean + (mean - units) / max(count - 1, 1)
    columns = {}
    for name, values in derive(np.concatenate([[mean], left_out])).items():
        columns[name] = values[0]
        columns[f"{name}_err"] = (values[1:] - values[0]).std(axis=0) * math.sqrt(count - 1) * student(count)
    return columns


def exact_columns(values: Mapping[str, Any]) -> dict[str, float]:
    """Give results that involve no sampling their ``_err`` columns."""
    return {key: float(x) for name, value in values.items() for key, x in ((name, value), (f"{name}_err", 0))}


def format_estimate(value: float, error: float) -> str:
    """Write a value to the digit that its error allows: two digits of error if the first is a 1."""
    if not math.isfinite(value):
        return "-"
    if not math.isfinite(error):
        return f"{value:.6g}(?)"
    if error <= 1e-13 * abs(value) or error < 1e-15:
        return f"{round(value, 12) + 0.0:.8g}"
    places = -math.floor(math.log10(error))
    printed_so = math.isclose(error * 10.0**places, 1) and round(value, places) == value
    if error * 10.0**places < 1.95 and not printed_so:
        places += 1
    places = max(places, 0)
    return f"{round(value, places) + 0.0:.{places}f}({round(error * 10.0**places)})"


def for_reading(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table as text, with each ``X_err`` folded into its ``X``."""
    columns = {}
    for name in table.columns:
        if f"{name}_err" in table:
            columns[name] = list(map(format_estimate, table[name], table[f"{name}_err"]))
        elif not (name.endswith("_err") and name[:-4] in table):
            columns[name] = [_cell(value, name) for value in table[name]]
    return pd.DataFrame(columns)


def _cell(value: object, column: str) -> str:
    if pd.isna(value):
        return "-"
    if not isinstance(value, float):
        return str(value)
    if column == "p_value":
        return "<0.0001" if value < 1e-4 else f"{value:#.{2 if value >= 0.1 else 1}g}"
    if column in ("chi2", "dof"):
        return f"{value:.{1 if value < 100 else 0}f}"
    if column.endswith("_sys"):
        return f"{value:.2g}"
    return f"{value:.{12 if column in ('E_min', 'cut') else 5}g}"
