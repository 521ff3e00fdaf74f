"""Writing a comparison's folder: tables, figures and the report."""

from collections.abc import Iterator
from pathlib import Path

from matplotlib.axes import Axes

from bethesg import files
from bethesg.compare import figures, paper
from bethesg.compare.figures.canvas import settle_layout
from bethesg.compare.findings import Comparison
from bethesg.compare.presenting import markup, report
from bethesg.compare.presenting.side_by_side import LABELS
from bethesg.mc.analysis.tables import TABLES
from bethesg.mc.storage import run_directory

Drawn = tuple[str, str, Axes]
"""A figure's file name, caption and axes."""


def write_tables(comparison: Comparison, out: Path) -> None:
    """Write the tables, and those of a run that is not stored there."""
    run, folder = comparison.data.run, out / "compare"
    if run is not None and not (run_directory.locate(out) / run_directory.MANIFEST).exists():
        for name in TABLES:
            files.write_csv(out / "mc" / f"{name}.csv", getattr(run, name))
    comparison.theory.save()
    tables = {"table": comparison.table, "best": comparison.best, "fits": comparison.fits}
    tables |= {"fit_variants": comparison.variants, "binder_crossings": comparison.crossings}
    tables |= {"transition": comparison.transition}
    for name, table in tables.items():
        if len(table):
            files.write_csv(folder / f"{name}.csv", table)
    sections = comparison.sections()
    if len(comparison.temperatures) > 1:
        sections = [*comparison.headline(), *sections]
    files.write_text(folder / "table.md", markup.markdown(sections))
    files.write_text(folder / "table.tex", markup.latex(sections))


def write_report(comparison: Comparison, out: Path, amount: str) -> None:
    """Write so many of the figures, and the report that shows them."""
    leading = [] if amount == "none" else [_saved(_leading(comparison), out)]
    others = [_saved(each, out) for each in _figures(comparison)] if amount == "all" else []
    parts = {"Theory against simulation": comparison.sections()} | comparison.evidence()
    page = report.page(str(comparison.model), parts, others, comparison.command, [*comparison.headline(), *leading])
    files.write_text(out / "compare" / "report.html", page)


def figure_times(out: Path) -> dict[str, int]:
    """When each figure was drawn."""
    return {path.stem: path.stat().st_mtime_ns for path in (out / "figures").glob("*.png")}


def _saved(drawn: Drawn, out: Path) -> report.Image:
    name, caption, ax = drawn
    settle_layout(ax)
    for suffix in ("png", "pdf"):
        figures.save(ax, out / "figures" / f"{name}.{suffix}")
    return caption, (out / "figures" / f"{name}.png").read_bytes()


def _named(drawn: Drawn, comparison: Comparison, T: float) -> Drawn:
    name, caption, ax = drawn
    return name + (f"_T{T:g}" if len(comparison.temperatures) > 1 else ""), f"{caption}, T = {T:g}.", ax


def _leading(comparison: Comparison) -> Drawn:
    if len(comparison.temperatures) == 1:
        return _named(_theories(comparison, *comparison.temperatures), comparison, *comparison.temperatures)
    caption = "The limits of the simulation as points, and the theories as curves with marks where they were solved."
    caption += " Open symbols are not reliable."
    if comparison.data.run is not None and "S" not in comparison.data.table:
        caption += " The simulation measures S only with --free-energy."
    return "against_T", caption, figures.temperature_overview(comparison.table, comparison.theory.rows("rs_curve"))


def _theories(comparison: Comparison, T: float) -> Drawn:
    caption = "The largest sizes on their way to the limit, and that limit beside the theories"
    table = comparison.table[comparison.table["T"] == T]
    caption += "" if table["reliable"].all() else " (open symbols are not reliable)"
    curves = comparison.curves[comparison.curves["T"] == T] if len(comparison.curves) else None
    return "theories", caption, figures.theories(table, comparison.data.at(T), curves=curves)


def _figures(comparison: Comparison) -> Iterator[Drawn]:
    temperatures, run = comparison.temperatures, comparison.data.run
    if len(temperatures) > 1:
        yield from _across_temperatures(comparison)
    for T in temperatures:
        if len(temperatures) > 1:
            yield _named(_theories(comparison, T), comparison, T)
        yield from (_named(drawn, comparison, T) for drawn in _at_temperature(comparison, T))
    if run is not None:
        caption = "Logarithmic bins at the lowest temperature, their distance from the last, swaps and round trips."
        yield "equilibration", caption, figures.diagnostics(run.bins, run.swaps, run.round_trips)


def _across_temperatures(comparison: Comparison) -> Iterator[Drawn]:
    sizes, crossings = comparison.data.table, comparison.crossings
    for name, label in (("U", "U"), ("q2_mean", "⟨q²⟩"), ("chi_sg", "The spin glass susceptibility")):
        if name in sizes:
            ax = figures.against_temperature(comparison.table, name, sizes, comparison.theory.rows("rs_curve"))
            yield f"{name}_vs_T", f"{label} against temperature.", ax
    if len(crossings):
        ax = figures.binder(sizes, crossings, transition=comparison.transition)
        yield "binder", "Binder ratios, the limit of their crossings, and the exact Tc.", ax
        Tc, ratio = crossings["Tc"].iloc[0], crossings.iloc[0].get("ratio", "binder")
        if sizes["T"][sizes["T"] > 0].min() < Tc < 1.2 * sizes["T"].max():
            caption = "The susceptibility and the Binder ratio, scaled with the mean-field exponents and the exact Tc."
            yield "collapse", caption, figures.collapse(sizes, Tc, ratio=ratio)


def _at_temperature(comparison: Comparison, T: float) -> Iterator[Drawn]:
    theory, run, curves = comparison.theory, comparison.data.run, comparison.curves
    sizes, solution = comparison.data.at(T), theory.rows("1rsb", T=T)
    table = comparison.table[comparison.table["T"] == T]
    for _, fit in comparison.fits[comparison.fits["T"] == T].iterrows():
        name = fit["observable"]
        caption = "against size, with the quoted estimate and a fit of one form; on the right, the limit up close"
        curve = curves[(curves["observable"] == name) & (curves["T"] == T)] if len(curves) else None
        yield f"{name}_vs_N", f"{LABELS[name]} {caption}", figures.extrapolation(sizes, fit, table, curve=curve)
    if run is not None and T:
        overlaps = run.overlaps.merge(sizes[["N", "T", *sizes.filter(like="equilibrated")]])
        ax = figures.overlap_law(overlaps, table, folded=not comparison.model.field)
        yield "overlap", "The overlap distribution by size, with the peaks that theory predicts", ax
        ax = figures.overlap_function(overlaps, table, folded=not comparison.model.field)
        yield "q_of_x", "q(x), the inverse of the cumulative overlap distribution, with the steps of theory", ax
    scan, states, law = (theory.rows(name, T=T) for name in ("x_scan", "states", "local_field"))
    if len(scan):
        yield "dF_dx", "dF/dx by the grid method, and its zero", figures.slope_against_x(scan, solution)
        yield "complexity", "The complexity of 1RSB against the free energy of the states", figures.complexity(scan)
    if len(states):
        ax = figures.slope_against_states(states[states["x"] == paper.STATES_X])
        yield "dF_dx_states", f"dF/dx at x = {paper.STATES_X} by algorithms A and B", ax
        ax = figures.slope_against_x(states[states["method"] == "B"], solution, reference=scan)
        yield "dF_dx_extrapolated", "dF/dx by algorithm B, extrapolated to infinitely many states", ax
    if len(law):
        caption = "The law of the local field before and after reweighting at x = 1"
        yield "local_field", caption, figures.local_field(law)
