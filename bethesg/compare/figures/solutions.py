"""Figures of the cavity solutions."""

import functools

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bethesg.compare.figures.canvas import axes, band, legend, one_panel, panels, points
from bethesg.compare.figures.style import COLOURS, background, dot, small_font, stroke
from bethesg.compare.presenting.theories import UNBROKEN, with_complexity
from bethesg.errors import InputError
from bethesg.estimates import format_estimate

_SLOPE = "$dF/dx$"
_BRANCHES = {-1: ("physical", "-", "1rsb"), 1: ("unphysical", "--", "guide"), 0: ("undecided", ":", "guide")}
"""By the sign with which f changes as x rises."""


def _limits(table: pd.DataFrame) -> pd.DataFrame:
    """For each T, and each x that was given, the row of the most states."""
    return table[table["states"] == table.groupby("T")["states"].transform("max")]


def _marked(ax: Axes, x: str, rows: pd.DataFrame, name: str, label: str | None = None, **style: object) -> None:
    """Draw a column, with open symbols where the solver did not converge."""
    points(ax, rows[x], rows, name, label=label, **style)
    doubtful = rows[~rows["converged"]]
    ax.plot(
        doubtful[x],
        doubtful[name],
        "o",
        color=style["color"],
        markerfacecolor=background(),
        markersize=dot(6),
        zorder=3,
    )


def _explain_marks(ax: Axes, rows: pd.DataFrame) -> None:
    if not rows["converged"].all():
        ax.plot([], [], "o", color=COLOURS["guide"], markerfacecolor=background(), label="not converged")


def one_rsb(table: pd.DataFrame, ax: Axes | None = None, *, panel: str | None = None) -> Axes:
    """The figure that suits a table of `bethesg.cavity.one_rsb`: against whichever of T, x, μ and M it scans.

    A scan in μ shows the `complexity`. One in x shows dF/dx, and in a figure of its own the complexity beside it.
    A ``panel`` is one of `temperature_scan`.
    """
    if panel is None and table["T"].nunique() == 1 and not table["x_err"].any():
        if table["x"].nunique() > 1:
            if ax is None:
                ax, beside = panels(None, 1, 2, (7.2, 3.6))
                complexity(table, beside)
            return slope_against_x(table, ax=ax)
        if "mu" in table and table["mu"].nunique() > 1 and not table["mu_err"].any():
            return complexity(table, ax)
        if table["states"].nunique() > 1:
            return slope_against_states(table, ax)
    return temperature_scan(table, ax, panel=panel)


def slope_against_x(
    scan: pd.DataFrame,
    solution: pd.DataFrame | None = None,
    reference: pd.DataFrame | None = None,
    ax: Axes | None = None,
) -> Axes:
    """dF/dx against x, with the x* of a ``solution`` and the grid method's ``reference`` scan."""
    ax = axes(ax)
    rows = _limits(scan).sort_values("x")
    ax.axhline(0, color=COLOURS["guide"], linewidth=stroke(1))
    if reference is None:
        _marked(ax, "x", rows, "dF_dx", "1RSB", fmt="o-", color=COLOURS["1rsb"])
    else:
        _marked(ax, "x", rows, "dF_dx", r"algorithm B, $M\to\infty$", fmt="s", color=COLOURS["B"])
        ax.plot(reference["x"], reference["dF_dx"], color=COLOURS["1rsb"], linewidth=stroke(1), label="grid method")
    if solution is not None:
        for x, error in zip(solution["x"], solution["x_err"], strict=True):
            label = f"$x^*={format_estimate(x, error)}$"
            ax.errorbar(x, 0, xerr=error, fmt="*", color=COLOURS["1rsb"], markersize=dot(11), capsize=3, label=label)
    _explain_marks(ax, rows)
    ax.set(xlabel="$x$", ylabel=_SLOPE)
    legend(ax)
    return ax


def complexity(scan: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The complexity Σ against the free energy f of the states, from a scan in x, or in μ, at one temperature.

    A line joins neighbouring values of x. It is solid on the physical branch, where f falls as x rises, dashed where
    f rises, and dotted where the errors leave that open or the line cuts across the cusp. The ends are labelled with
    their x. Where RS is stable there is one point, which says so.
    """
    if scan["T"].nunique() != 1:
        raise InputError("the complexity is drawn at one temperature: choose the rows of one T")
    name, symbol, energy = ("x", "x", "free energy") if scan["T"].iloc[0] else ("mu", r"\mu", "energy")
    rows = pd.DataFrame([with_complexity(row) for row in _limits(scan).sort_values(name).to_dict("records")])
    ax, f, errors = axes(ax), rows["f"].to_numpy(), rows["f_err"].to_numpy()
    ax.axhline(0, color=COLOURS["guide"], linewidth=stroke(0.6))
    # As dΣ/df = x / T is positive, Σ falls where f does. It is often known far better.
    trends = np.sign(_trends(rows, "f") + _trends(rows, "complexity"))
    ends = {f"${symbol}={row[name]:.3g}$": row for row in rows.iloc[[0, -1]].to_dict("records")}
    if "phase" in rows and rows["phase"].isin(UNBROKEN).all():
        trends, ends = trends[:0], {f"RS is stable: any ${symbol}$": rows.iloc[0]}
    for trend, (label, line, colour) in _BRANCHES.items():
        for count, first in enumerate(np.flatnonzero(trends == trend)):
            pair = rows.iloc[first : first + 2]
            ax.plot(pair["f"], pair["complexity"], line, color=COLOURS[colour], label=None if count else label)
    _marked(ax, "f", rows, "complexity", xerr=errors, color=COLOURS["1rsb"])
    for text, row in ends.items():
        side, align = (-1, "right") if row["f"] > (f.min() + f.max()) / 2 else (1, "left")
        point = row["f"], row["complexity"]
        # The curve rises with f, so there is room above its right end and below its left one.
        offset, height = (7 * side, -5 * side), "top" if side > 0 else "bottom"
        ax.annotate(text, point, offset, textcoords="offset points", ha=align, va=height, fontsize=small_font())
    _explain_marks(ax, rows)
    ax.margins(y=0.12)
    ax.locator_params(axis="x", nbins=4)
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.set(xlabel=f"{energy} of the states $f$", ylabel=r"complexity $\Sigma$")
    legend(ax)
    return ax


def _trends(rows: pd.DataFrame, name: str) -> np.ndarray:
    """The sign of each change from row to row; 0 if it is within two errors."""
    changes, errors = np.diff(rows[name]), rows[f"{name}_err"].to_numpy()
    return np.sign(changes) * (np.abs(changes) > 2 * np.hypot(errors[1:], errors[:-1]))


def slope_against_states(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """dF/dx at one x against 1/M for each ``method``, with the extrapolations and the grid method's value."""
    ax = axes(ax)
    for method, rows in table.assign(method=table.get("method", "")).groupby("method"):
        if method == "grid":
            value, error = rows[["dF_dx", "dF_dx_err"]].iloc[0]
            ax.axhline(value, color=COLOURS["1rsb"], linewidth=stroke(1), label="grid method")
            ax.axhspan(value - error, value + error, color=COLOURS["1rsb"], alpha=0.25, linewidth=0)
            continue
        finite, colour = np.isfinite(rows["states"]), COLOURS.get(str(method), COLOURS["1rsb"])
        rows = rows.assign(inverse=1 / rows["states"])
        marker, label = "o" if method == "A" else "s", f"algorithm {method}" if method else "finite $M$"
        _marked(ax, "inverse", rows[finite], "dF_dx", label, fmt=marker + "-", color=colour)
        if not finite.all():
            label = rf"{label}, $M\to\infty$" if method else r"$M\to\infty$"
            _marked(ax, "inverse", rows[~finite], "dF_dx", label, fmt="*", markersize=dot(9), color=colour)
    _explain_marks(ax, table)
    ax.set(xlabel="$1/M$", ylabel=_SLOPE)
    legend(ax, 2)
    return ax


def local_field(law: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The table of `bethesg.cavity.Population.local_field_law`."""
    ax = axes(ax)
    for name, line, colour in (("before", "-", COLOURS["guide"]), ("after", "--", COLOURS["1rsb"])):
        # An older table may hold densities a little below zero.
        density = law[name].clip(lower=0)
        ax.plot(law["H"], density, line, color=colour, label=f"{name} reweighting")
        band(ax, law["H"], density, law[f"{name}_err"], color=colour)
    ax.set_ylim(bottom=0)
    ax.set(xlabel="local field $H_0$", ylabel="probability density")
    legend(ax)
    return ax


def temperature_scan(table: pd.DataFrame, ax: Axes | None = None, *, panel: str | None = None) -> Axes:
    """x, the overlaps, U and S against T. Open symbols mark rows that did not converge.

    ``panel`` is ``"x"``, ``"overlaps"``, ``"U"`` or ``"S"`` to draw that one alone.
    """
    rows, blue = _limits(table).sort_values("T"), COLOURS["1rsb"]
    circles, squares = ("o-", "s--") if rows["T"].is_unique else ("o", "s")

    def draw(name: str, label: str, ax: Axes) -> None:
        if name == "overlaps":
            _marked(ax, "T", rows, "q1", "$q_1$", fmt=circles, color=blue)
            _marked(ax, "T", rows, "q0", "$q_0$", fmt=squares, color=blue)
        else:
            _marked(ax, "T", rows, name, fmt=circles, color=blue)
        _explain_marks(ax, rows)
        ax.set(xlabel="$T$", ylabel=label)

    labels = {"x": "$x^*$" if rows["x_err"].any() else "$x$", "overlaps": "overlap", "U": "$U$", "S": "$S$"}
    parts = {name: functools.partial(draw, name, label) for name, label in labels.items()}
    if panel is not None:
        return one_panel(ax, parts, panel)
    grid = panels(ax, 2, 2, (7.2, 5.6))
    for part, place in zip(parts.values(), grid, strict=True):
        part(place)
    legend(grid[1])
    return grid[0]
