"""The tables of docs/results.md, from the published run or from another folder of the paper preset."""

import argparse
import warnings
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from bethesg import Model, ResultWarning, fit, mc
from bethesg.compare.fitting.averaging import Average
from bethesg.compare.fitting.expectations import Phase, phase_of, shapes_for
from bethesg.compare.fitting.resampling import Series
from bethesg.compare.paper import STATES_X, TEMPERATURE
from bethesg.compare.presenting.markup import Section, markdown
from bethesg.compare.presenting.side_by_side import LABELS, deviation
from bethesg.compare.presenting.theories import THEORIES
from bethesg.estimates import format_estimate
from bethesg.mc.request import FOLLOWS

PUBLISHED = Path(__file__).parent.parent
LEADING = ["U", "F", "q2_mean", "R"]
COMPARED = ["U", "F", "S", "q2_mean", "R", "q_link"]
STEPS = ["1rsb", "2rsb"]


def rows_of(folder):
    return mc.load(folder / "mc").summary.query(f"T == {TEMPERATURE}").set_index("N")


def table_of(folder):
    return pd.read_csv(folder / "compare" / "table.csv").set_index(["observable", "source"]).sort_index()


def gap(value, error, theory):
    return f"{deviation({'value': value, 'error': error}, theory):+z.1f}σ"


def sizes(folder):
    yield ["N", "all samples", "long ones", "sweeps", *(LABELS[name] for name in LEADING)]
    for N, row in rows_of(folder).iterrows():
        cells = (
            format_estimate(row[name], row[f"{name}_err"]) + ("" if row[f"{FOLLOWS[name]}_equilibrated"] else " †")
            for name in LEADING
        )
        yield [N, int(row.filter(like="samples").max()), row["samples"], row["sweeps"], *cells]


def gaps(folder):
    table = table_of(folder)
    yield ["", "simulation", *(f"against {theory.label}" for theory in THEORIES)]
    for name in COMPARED:
        rows = table.loc[name]
        limit = rows.loc["mc", ["value", "error"]]
        cells = (gap(*limit, rows.loc[each.source]) if each.source in rows.index else "" for each in THEORIES)
        yield [LABELS[name], format_estimate(*limit), *cells]


def variants(rows, name):
    """The series of an observable and its priors: as they are published, with other priors, and with other sizes."""
    N, value, error = (np.asarray(each, float) for each in (rows.index, rows[name], rows[f"{name}_err"]))
    series, shapes = Series(N, value, error, value[None]), shapes_for(name, phase_of(Model(), TEMPERATURE))

    def widened(factor):
        return series, replace(shapes, widths={factor * width: share for width, share in shapes.widths.items()})

    def only(kept):
        return series, replace(shapes, probability=shapes.probability * kept + 1e-300)

    _, steady = only(shapes.crossover < N[0])
    return {
        "as published": (series, shapes),
        "amplitudes a third as wide": widened(1 / 3),
        "amplitudes three times as wide": widened(3),
        "amplitudes ten times as wide": widened(10),
        "change of power by N = 1000": only(shapes.crossover <= 1000),
        "no change, ω = 2/3 ± 0.1": (series, steady),
        "no change, ω = 2/3": only((shapes.crossover < N[0]) & np.isclose(shapes.omega, 2 / 3)),
        "no change, ω from 0.25 to 2.5": only(shapes.crossover == 0),
        "phase unknown": (series, shapes_for(name, Phase())),
        **{f"N ≥ {least}": (series.window(least <= N), shapes) for least in (64, 256, 1024)},
        **{f"N ≤ {most:.0f}": (series.window(most >= N), shapes) for most in N[-2:-5:-1]},
        f"N ≤ {N[-2]:.0f}, no change, ω = 2/3 ± 0.1": (series.window(N[-1] > N), steady),
        f"N = {N[-1]:.0f} lower by its error": (replace(series, value=value - error * (N[-1] == N)), shapes),
    }


def choices(folder):
    """The best estimates of U and S in each variant."""
    rows, table = rows_of(folder).query("U_equilibrated"), table_of(folder)
    cells = defaultdict(list)
    for name in ("U", "S"):
        cells["priors or sizes"] += [name, "against 1RSB", "against 2RSB"]
        for case, arguments in variants(rows, name).items():
            limit = Average(*arguments).estimate()
            cells[case] += [format_estimate(*limit), *(gap(*limit, table.loc[name, each]) for each in STEPS)]
    return ([case, *row] for case, row in cells.items())


def exponents(folder):
    """Of U(N) - U between N and 2N, with the limit U of each theory and the errors of the simulation alone."""
    rows, limits = rows_of(folder), table_of(folder).loc["U"].loc[STEPS, "value"]
    yield ["N", "with U from 1RSB", "with U from 2RSB"]
    for N in rows.index[(2 * rows.index).isin(rows.index) & (rows.index >= 128)]:
        U, error = rows.loc[[N, 2 * N], ["U", "U_err"]].to_numpy().T
        cells = (
            format_estimate(np.log2(np.divide(*(U - limit))), np.hypot(*(error / (U - limit))) / np.log(2))
            for limit in limits
        )
        yield [f"{N} to {2 * N}", *cells]


def forms(folder):
    """Fits of a single form, with their statistical errors."""
    cases = [("free power", None, least) for least in (32, 128, 256, 512, 724, 1024, 1448)]
    cases += [("powers 2/3 and 1", [2 / 3, 1], 128), *(("power 2/3", [2 / 3], least) for least in (724, 1024))]
    cases += [("power 0.767", [0.767], 1024)]
    yield ["form", "smallest N", "U", "ω", "A", "χ² / dof"]
    for form, powers, least in cases:
        row = fit(folder, T=TEMPERATURE, omega=powers, min_size=least).iloc[0]
        U, omega, A = (format_estimate(row[name], row[f"{name}_err"]) for name in ("limit", "omega", "A"))
        yield [form, row["min_size"], U, "" if powers else omega, A, f"{row['chi2']:.1f} / {row['dof']}"]


def algorithms(folder):
    """The grid, and the limits of A and B at M = ∞."""
    rows = pd.read_csv(folder / "cavity" / "states.csv").query(f"x == {STATES_X}")
    names = ["dF_dx", "U", "F", "q0", "q1"]
    yield ["method", "dF/dx", *names[1:]]
    for method, part in rows.groupby("method", sort=False):
        *finite, limit = part.to_dict("records")
        label = f"{method}, M = {finite[0]['states']:.0f} to {finite[-1]['states']:.0f}" if finite else method
        yield [label, *(format_estimate(limit[name], limit[f"{name}_err"]) for name in names)]


TABLES = [sizes, gaps, choices, forms, exponents, algorithms]


def section(table, folder=PUBLISHED):
    head, *body = ([str(cell) for cell in row] for row in table(folder))
    return Section(table.__name__, pd.DataFrame(body, columns=head))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=PUBLISHED)
    folder = parser.parse_args().folder
    warnings.simplefilter("ignore", ResultWarning)  # the table of forms has their χ²
    print(markdown([section(table, folder) for table in TABLES]))
