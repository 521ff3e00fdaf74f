"""The tables of docs/results.md, from the published run or from another folder of the paper preset."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from bethesg import Model, fit, mc
from bethesg.compare.fitting.averaging import Average
from bethesg.compare.fitting.expectations import Phase, phase_of, shapes_for
from bethesg.compare.fitting.resampling import Series
from bethesg.compare.paper import TEMPERATURE
from bethesg.compare.presenting.side_by_side import LABELS, deviation
from bethesg.compare.presenting.theories import THEORIES
from bethesg.estimates import format_estimate
from bethesg.mc.request import FOLLOWS

PUBLISHED = Path(__file__).parent.parent
LEADING = ["U", "F", "q2_mean", "R"]
COMPARED = ["U", "F", "S", "q2_mean", "R", "q_link"]


def rows_of(folder):
    return mc.load(folder / "mc").summary.query(f"T == {TEMPERATURE}").set_index("N")


def table_of(folder):
    return pd.read_csv(folder / "compare" / "table.csv").set_index(["observable", "source"])


def gap(value, error, theory):
    return f"{deviation({'value': value, 'error': error}, theory):+z.1f}σ"


def sizes(folder):
    yield ["N", "samples", "long ones", "sweeps", *(LABELS[name] for name in LEADING)]
    for N, row in rows_of(folder).iterrows():
        cells = (
            format_estimate(row[name], row[f"{name}_err"]) + " †" * (not row[f"{FOLLOWS[name]}_equilibrated"])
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


def choices(folder):
    """The best estimate of U with other priors, and with other sizes."""
    rows, theories = rows_of(folder).query("U_equilibrated"), table_of(folder).loc["U"]
    N, U, error = (np.asarray(each, float) for each in (rows.index, rows["U"], rows["U_err"]))
    series, shapes = Series(N, U, error, U[None]), shapes_for("U", phase_of(Model(), TEMPERATURE))

    def widened(factor):
        return series, replace(shapes, widths={factor * width: share for width, share in shapes.widths.items()})

    def only(kept):
        return series, replace(shapes, probability=shapes.probability * kept + 1e-300)

    cases = {
        "as published": (series, shapes),
        "amplitudes a third as wide": widened(1 / 3),
        "amplitudes three times as wide": widened(3),
        "amplitudes ten times as wide": widened(10),
        "ω = 2/3 exactly": only(np.isclose(shapes.omega, 2 / 3)),
        "any ω from 0.25 to 2.5": only(shapes.crossover == 0),
        "phase unknown": (series, shapes_for("U", Phase())),
        **{f"N ≥ {least}": (series.window(least <= N), shapes) for least in (64, 256, 1024)},
        **{f"N ≤ {most:.0f}": (series.window(most >= N), shapes) for most in N[-2:-5:-1]},
        f"U({N[-1]:.0f}) lower by its error": (replace(series, value=U - error * (N[-1] == N)), shapes),
    }
    yield ["priors or sizes", "U", *(f"against {theory.label}" for theory in THEORIES[1:])]
    for case, arguments in cases.items():
        limit = Average(*arguments).estimate()
        yield [case, format_estimate(*limit), *(gap(*limit, theories.loc[each.source]) for each in THEORIES[1:])]


def forms(folder):
    """Fits of a single form, with their statistical errors."""
    cases = [("free power", None, least) for least in (32, 128, 256, 512, 1024)]
    cases += [("powers 2/3 and 1", [2 / 3, 1], 128), ("power 2/3", [2 / 3], 1024), ("power 0.767", [0.767], 1024)]
    yield ["form", "smallest N", "U", "ω", "A", "χ² / dof"]
    for form, powers, least in cases:
        row = fit(folder, T=TEMPERATURE, omega=powers, min_size=least).iloc[0]
        U, omega, A = (format_estimate(row[name], row[f"{name}_err"]) for name in ("limit", "omega", "A"))
        yield [form, row["min_size"], U, "" if powers else omega, A, f"{row['chi2']:.1f} / {row['dof']}"]


TABLES = [sizes, gaps, choices, forms]


def markdown(rows):
    head, *body = (("| " + " | ".join(map(str, row)) + " |").replace("|  |", "| |") for row in rows)
    return "\n".join([head, "|---" + "|--:" * (head.count("|") - 2) + "|", *body])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=PUBLISHED)
    folder = parser.parse_args().folder
    print("\n\n".join(markdown(table(folder)) for table in TABLES))
