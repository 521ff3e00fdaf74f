"""The phase diagram."""

import pandas as pd
from matplotlib.axes import Axes

from bethesg.compare.figures.canvas import COLOURS, axes, legend


def phase_diagram(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The table of `bethesg.cavity.tc`: against the mean coupling if it has several, else against the field."""
    ax = axes(ax)
    if "mean" in table and table["mean"].nunique() > 1:
        return _phases_against_mean(table, ax)
    rows = table.dropna(subset="Tc").sort_values("field")
    ax.fill_betweenx(rows["field"], 0, rows["Tc"], color=COLOURS["1rsb"], alpha=0.15, label="spin glass: RS unstable")
    ax.plot(rows["Tc"], rows["field"], "o-", color=COLOURS["rs"], markersize=4, label="de Almeida-Thouless line")
    ax.set(xlabel="$T$", ylabel="field $H$", xlim=(0, None))
    legend(ax)
    return ax


def _phases_against_mean(table: pd.DataFrame, ax: Axes) -> Axes:
    lines = (
        ("T_ferro", "s-", COLOURS["B"], "ferromagnet sets in"),
        ("Tc", "o-", COLOURS["rs"], "RS becomes unstable"),
        ("T_mixed", "^:", COLOURS["1rsb"], "mixed to glass, by RS"),
        ("T_nishimori", "--", COLOURS["guide"], "Nishimori line"),
    )
    for H, rows in table.sort_values("mean").groupby("field"):
        for name, style, colour, label in lines:
            if rows[name].notna().any():
                named = label + f", $H={H:g}$" * bool(H)
                ax.plot(rows["mean"], rows[name], style, color=colour, markersize=3, label=named)
        ax.fill_between(rows["mean"], 0, rows["Tc"].fillna(0), color=COLOURS["1rsb"], alpha=0.15, linewidth=0)
    top = table[["Tc", "T_ferro"]].max(axis=None)
    ax.set(xlabel="mean coupling", ylabel="$T$", ylim=(0, 1.15 * top if top > 0 else None))
    legend(ax, columns=2)
    return ax
