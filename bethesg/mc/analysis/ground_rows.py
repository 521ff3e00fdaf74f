"""The rows at T = 0. They take the place of those temperatures that only serve the search, and have no verdict."""

import numpy as np
import pandas as pd

from bethesg.estimates import mean_and_error
from bethesg.instances.instance import Instance
from bethesg.mc.analysis.confirmation import FINDS_NEEDED, fewest_finds, lowest_energies
from bethesg.mc.analysis.control_variates import controlled, controls_of
from bethesg.mc.analysis.least_errors import least_error_at_zero
from bethesg.mc.analysis.phases import phase_at
from bethesg.mc.analysis.size_result import SizeResult
from bethesg.mc.records import GraphRun
from bethesg.model import Model

UPPER_BOUND = "U at T=0 is an upper bound, since no search can exclude a lower state"


def with_ground_rows(tables: dict[str, pd.DataFrame], size: SizeResult, note: str) -> dict[str, pd.DataFrame]:
    """Add T = 0 to the thermal tables of a size. The new row has this ``note``."""
    setup, units = size.setup, _by_unit(size)
    estimates: dict[str, np.ndarray | float] = {}
    for name, values in units.items():
        estimates[name], estimates[f"{name}_err"] = mean_and_error(values)
    if isinstance(setup.system, Instance):
        estimates = {"U": np.nan if size.lowest is None else setup.system.energy(size.lowest) / setup.N, "U_err": 0.0}
    else:
        least = least_error_at_zero(setup.system, size)
        for name, scale in (("U", 1), ("cut_share", 1 / setup.system.degree)):
            if name in units:
                estimates[f"{name}_err"] = np.maximum(estimates[f"{name}_err"], scale * least)

    summary = tables["summary"]
    thermal = [name for name in summary if (name.endswith("_err") or f"{name}_err" in summary)]
    row = summary[:1].drop(columns=[name for name in thermal if name not in estimates])
    verdicts = dict.fromkeys(row.filter(like="equilibrated"), size.confirmed)
    row = row.assign(T=0.0, **estimates, **verdicts, note="; ".join(filter(None, [note, UPPER_BOUND])))
    if isinstance(setup.system, Model) and "phase" in row:
        row["phase"] = phase_at(setup.system, 0.0)
    graphs = {"N": setup.N, "T": 0.0, "graph": np.arange(len(units["U"])), "U": units["U"].round(7)}
    summary = _in_front(row, summary, setup.search_below)
    cut, last = [name for name in estimates if name not in thermal], list(summary).index("U_err") + 1
    others = [name for name in summary if name not in cut]
    return tables | {
        "summary": summary[[*others[:last], *cut, *others[last:]]],
        "overlaps": tables["overlaps"][tables["overlaps"]["T"] >= setup.search_below],
        "graphs": _in_front(pd.DataFrame(graphs), tables["graphs"], setup.search_below, "graph"),
        "bins": _in_front(_by_bin(size), tables["bins"], 0.0, "sweeps"),
    }


def with_ground_samples(
    table: pd.DataFrame, N: int, runs: list[GraphRun], offset: float, search_below: float
) -> pd.DataFrame:
    """Add each sample's lowest energy, and its ``finds``, to the thermal averages of these graphs."""
    found = np.array([run.bins["found"][-1] for run in runs])
    rows = table.loc[table["T"] == table["T"].min(), ["N", "T", "sample", "graph", "sweeps"]]
    rows = rows.assign(T=0.0, U=lowest_energies(found).ravel() / N + offset, finds=fewest_finds(found).ravel())
    return _in_front(rows, table, search_below, "sample")


def _in_front(rows: pd.DataFrame, table: pd.DataFrame, coldest: float, order: str = "N") -> pd.DataFrame:
    """Join rows at T = 0 with those of a table from the ``coldest`` temperature on."""
    kept = table[table["T"] >= coldest]
    if kept.empty:
        return rows.reset_index(drop=True)
    return pd.concat([kept, rows]).sort_values([order, "T"], kind="stable", ignore_index=True)


def _found(size: SizeResult) -> np.ndarray:
    """Records as ``[graph, bin, ...]``. An instance that was stopped before its first bin ended has none."""
    if "found" in (size.bins.dtype.names or ()):
        return size.bins["found"]
    return np.full((*size.bins.shape, 2, 2, size.setup.width), np.nan)


def _energies(size: SizeResult) -> np.ndarray:
    """The lowest energies per spin as ``[unit, bin]``: the mean of each graph, or that of each chain of an instance."""
    energies = lowest_energies(_found(size)) / size.setup.N + size.setup.offset
    return np.concatenate(energies.swapaxes(1, 2)) if isinstance(size.setup.system, Instance) else energies.mean(axis=2)


def _by_unit(size: SizeResult) -> dict[str, np.ndarray]:
    model, N, values = size.setup.system, size.setup.N, {"U": _energies(size)[:, -1]}
    if isinstance(model, Instance):
        return values
    if model.is_max_cut:
        degrees = np.array([2 * len(graph["edges"]) / N if model.poisson else model.degree for graph in size.disorder])
        values["cut_share"] = 1 / 2 - _ratio(values["U"], degrees)
    controls = controls_of(model, N, size.disorder)
    return {name: controlled(each[:, None], controls)[:, 0] for name, each in values.items()}


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """A value for each graph, whose mean is the ratio of the two means, and whose scatter gives its error."""
    scale = below.mean() or np.nan
    return (above.mean() + above - below * above.mean() / scale) / scale


def _by_bin(size: SizeResult) -> pd.DataFrame:
    U, error = mean_and_error(_energies(size))
    confirmed = (fewest_finds(_found(size)) >= FINDS_NEEDED).mean(axis=(0, 2))
    keys = {"N": size.setup.N, "T": 0.0, "sweeps": size.bins["sweeps"][0]}
    return pd.DataFrame(keys | {"U": U.round(10), "U_err": error.round(10), "confirmed": confirmed})
