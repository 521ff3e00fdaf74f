"""The figure that a comparison leads with: the approach to the limit, and each source's value on a scale of its own."""

import functools
import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bethesg.compare.figures.canvas import SYMBOLS, band, divided, legend, one_panel, points, theory_line, wide_axes
from bethesg.compare.figures.style import COLOURS, background, dot, ink, preferred, small_font, stroke
from bethesg.compare.fitting.expectations import expected_powers
from bethesg.compare.presenting.headline import leading_rows
from bethesg.compare.presenting.side_by_side import LABELS
from bethesg.compare.presenting.theories import THEORIES, Ansatz
from bethesg.compare.reading.sources import settled
from bethesg.estimates import format_estimate

_LAST_SIZES = 5
_FAR = 6
"""A theory that is so many times further from the limit than all the rest would squeeze them into one point."""


def theories(
    table: pd.DataFrame,
    sizes: pd.DataFrame,
    ax: Axes | None = None,
    *,
    curves: pd.DataFrame | None = None,
    panel: str | None = None,
) -> Axes:
    """The leading observables of one temperature's tidy table, by theory and by simulation.

    On the left the first of them approaches its limit through the largest ``sizes``, within the band of
    `bethesg.compare.Comparison.curves`. On the right each has a panel that is just wide enough for the simulation's
    error bar and the theories near it. An arrow points to a theory that lies far outside. Open symbols are not
    reliable.

    ``panel`` is ``"approach"``, or the name of an observable, to draw that one alone.
    """
    rows = leading_rows(table)
    names = list(rows.index.unique("observable"))
    shown = [theory for theory in THEORIES if theory.source in rows.index.unique("source")]
    parts = {name: functools.partial(_side_by_side, name, rows.loc[name], shown) for name in names}
    first = next((name for name in names if name in sizes), None)
    if first is not None:
        curve = curves[curves["observable"] == first] if curves is not None and len(curves) else None
        parts["approach"] = functools.partial(_approach, first, rows.loc[first], sizes.dropna(subset=first), curve)
    if panel is not None:
        return one_panel(ax, parts, panel)
    main = wide_axes(ax, (9.2, 3.9))
    columns = math.ceil(len(names) / 2)
    grid = divided(main, min(len(names), 2), 1 + columns, width_ratios=(1.5, *[1] * columns))
    main.set_subplotspec(grid[:, 0])
    if first is not None:
        parts["approach"](main)
        legend(main, 2)
    for index, name in enumerate(names):
        place = main.figure.add_subplot(grid[index // columns, 1 + index % columns])
        parts[name](place)
        place.tick_params(axis="y", labelleft=index % columns == 0)
    return main


def _approach(name: str, rows: pd.DataFrame, sizes: pd.DataFrame, curve: pd.DataFrame | None, ax: Axes) -> None:
    omega = expected_powers(name)[0]
    sizes = sizes[sizes["N"] >= np.unique(sizes["N"])[-_LAST_SIZES:][0]]
    x, good = sizes["N"].astype(float) ** -omega, settled(sizes, name)
    points(ax, x[good], sizes[good], name, color=ink(), label=f"$N={sizes['N'].min()}$ to ${sizes['N'].max()}$")
    if not good.all():
        points(ax, x[~good], sizes[~good], name, color=ink(), mfc=background(), label="not equilibrated")
    if curve is not None:
        curve = curve[curve["N"] >= 0.8 * sizes["N"].min()]
        style = {"color": ink(), "alpha": 0.25, "linewidth": stroke(0.6), "label": "best estimate"}
        band(ax, curve["N"] ** -omega, curve["value"], curve["error"], **style)
    limit = rows.loc["mc"]
    mark = _mark(limit, "D", ink(), 4)
    ax.errorbar(0, limit["value"], limit["error"], **mark, label=r"$N\to\infty$", zorder=4)
    for theory in THEORIES:
        if theory.source in rows.index:
            ax.axhline(rows.loc[theory.source, "value"], **theory_line(theory))
    ax.set(xlabel=f"$N^{{-{omega:.3g}}}$".replace("0.667", "2/3"), ylabel=SYMBOLS.get(name, LABELS[name]))
    ax.locator_params(axis="x", nbins=5)


def _mark(row: pd.Series, marker: str, colour: Any, size: float) -> dict[str, Any]:
    face = colour if row.get("reliable", True) else background()
    return {"fmt": marker, "color": colour, "markerfacecolor": face, "markersize": dot(size)}


def _side_by_side(name: str, rows: pd.DataFrame, shown: list[Ansatz], ax: Axes) -> None:
    limit, error = rows.loc["mc", "value"], np.nan_to_num(rows.loc["mc", "error"], posinf=0)
    gaps = {each.source: abs(rows.loc[each.source, "value"] - limit) for each in shown if each.source in rows.index}
    reach = 2 * error
    for gap in sorted(gaps.values()):
        # The nearest theory is in view, however far it is.
        if gap < _FAR * reach or gap == min(gaps.values()):
            reach = max(reach, gap)
    ax.axvspan(limit - error, limit + error, color=ink(), alpha=0.12, linewidth=0)
    ax.errorbar(limit, len(shown), xerr=error, **_mark(rows.loc["mc"], "D", ink(), 4), capsize=2, linewidth=stroke(1))
    for height, theory in enumerate(shown):
        if theory.source not in gaps:
            continue
        row, colour = rows.loc[theory.source], COLOURS[theory.source]
        if gaps[theory.source] <= reach:
            ax.errorbar(row["value"], height, xerr=row["error"], **_mark(row, theory.marker, colour, 5))
        else:
            value = format_estimate(row["value"], max(row["error"], error / 10)).split("(")[0].replace("-", "−")
            value += "" if row.get("reliable", True) else " ?"
            left = row["value"] < limit
            text, edge, align = (f"← {value}", 0.02, "left") if left else (f"{value} →", 0.98, "right")
            place, box = ax.get_yaxis_transform(), {"color": background(), "pad": 1}
            ax.text(
                edge,
                height,
                text,
                transform=place,
                color=colour,
                ha=align,
                va="center",
                fontsize=small_font(),
                bbox=box,
            )
    ax.margins(x=0.25)
    ax.set_ylim(len(shown) + 0.6, -0.6)
    ax.set_yticks(range(len(shown) + 1), [*(theory.label for theory in shown), "simulation"])
    # Long numbers leave room for only two of them.
    ax.locator_params(axis="x", nbins=3 if np.ptp(ax.get_xlim()) > 0.01 else 2)
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.set_xlabel(SYMBOLS.get(name, LABELS[name]), labelpad=1)
    ax.tick_params(labelsize=preferred("xtick.labelsize", "small"))
    ax.tick_params(axis="y", length=0)
