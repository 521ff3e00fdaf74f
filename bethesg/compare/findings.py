"""A finished comparison, and what it says in words."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from bethesg.compare.presenting import scan
from bethesg.compare.presenting.headline import small_table
from bethesg.compare.presenting.markup import Section
from bethesg.compare.presenting.side_by_side import LABELS, side_by_side
from bethesg.compare.presenting.theories import ALL_STEPS, SOLUTIONS, THEORIES
from bethesg.compare.presenting.verdicts import answer, undecided, verdicts
from bethesg.compare.reading.sources import Data
from bethesg.compare.stored_theory import Theory
from bethesg.estimates import for_reading
from bethesg.model import Model

_DOUBTS = "A question mark follows what rests on a doubtful fit or an unconverged solver."
_CORRECTION = "A and ω move together, so the correction at a size inside the data, in the row above them, says more."
_STATISTICAL = "The errors in brackets are statistical only. The tables above add limit_sys in quadrature."


@dataclass(frozen=True, eq=False)
class Comparison:
    """Theory and extrapolated simulation, side by side.

    Attributes
    ----------
    table
        Tidy: ``observable``, ``source``, ``value``, ``error`` and ``T``.
    best, curves
        The estimates that the table quotes, as `fit` gives them with ``best=True``, and the curves against N that
        lead to them.
    fits, variants
        The fits of the paper's single form, and those of other windows and forms.
    crossings
        Binder crossings against Tc; empty unless a run without a field is compared at several temperatures.
    transition
        Beside these, one row: the ``limit`` of the crossings, with ``limit_err`` and ``limit_sys``, and the exact
        ``Tc``. If it is not ``reliable``, its ``note`` says why.
    command
        Shell commands that compute all this again.
    folder
        Where tables, figures and the report were written, if anywhere.
    outlook
        After a study, what half the error would cost.
    """

    model: Model
    table: pd.DataFrame
    fits: pd.DataFrame
    variants: pd.DataFrame
    crossings: pd.DataFrame
    command: str
    data: Data
    theory: Theory
    folder: Path | None
    best: pd.DataFrame = field(default_factory=pd.DataFrame)
    curves: pd.DataFrame = field(default_factory=pd.DataFrame)
    outlook: str = ""
    transition: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def temperatures(self) -> list[float]:
        """The temperatures that are compared."""
        return self.table["T"].unique().tolist()

    def phase(self, T: float) -> str:
        """The phase of the infinite system at one of the `temperatures`: paramagnet, ferromagnet, mixed or glass."""
        # Without a mean coupling, the 1RSB solver names the glass after its ansatz.
        return self.theory.rows("1rsb", T=T)["phase"].iloc[-1].replace("1RSB", "glass")

    def headline(self) -> list[Section]:
        """One table with the few numbers that answer the question. Several temperatures get a row each."""
        T, *others = self.temperatures
        if others:
            title = f"{self.model}, against temperature"
            cells = scan.by_temperature(self.table, {T: self.phase(T) for T in self.temperatures})
            remarks = [*scan.remarks(self.table), *self._on_the_estimate(), *self._on_the_transition()]
        else:
            title = f"{self.model}, T = {T:g} (phase: {self.phase(T)})"
            cells, remarks = small_table(self.table), list(answer(self.table))
        if any("?" in text for text in (*cells.to_numpy().ravel(), *remarks)):
            remarks.append(_DOUBTS)
        return [Section(title, cells, tuple(remarks))]

    def sections(self) -> list[Section]:
        """The whole comparison as tables of text."""
        return list(self._sections)

    @cached_property
    def _sections(self) -> list[Section]:
        sections = []
        for T, table in self.table.groupby("T", sort=False):
            sections += [
                Section(f"{self.model}, T = {T:g}", side_by_side(table), self._on_the_fit(T)),
                Section(f"Simulation (N → ∞) against theory, T = {T:g}", verdicts(table), self._on_the_verdicts(T)),
            ]
        if len(self.crossings):
            title = "Binder crossings against the exact Tc"
            sections.append(Section(title, for_reading(self.crossings), self._on_the_transition()))
        return sections

    def _solutions(self, T: float) -> dict[str, dict[str, Any]]:
        return self.theory.solutions(T, sum(each.source in set(self.table["source"]) for each in SOLUTIONS) - 1)

    def _on_the_estimate(self) -> list[str]:
        """Where the estimate for all steps is left out, and why."""
        places: dict[str, list[str]] = {}
        for T in self.temperatures:
            if note := self._solutions(T).get(ALL_STEPS.source, {}).get("note"):
                places.setdefault(note, []).append(f"{T:g}")
        return [f"At T = {', '.join(at)} the estimate for all steps is {note}." for note, at in places.items()]

    def _on_the_transition(self) -> tuple[str, ...]:
        return tuple(scan.on_the_transition(row) for _, row in self.transition.iterrows())

    def _on_the_fit(self, T: float) -> tuple[str, ...]:
        remarks = []
        for row in self.fits[(self.fits["T"] == T) & (self.fits["observable"] == "U")].itertuples():
            form = f"U + A N^-ω + B N^-{row.omega2:.3g}" if row.B else "U + A N^-ω"
            if not row.omega_err:
                form += " at a fixed ω, whose error is that of other forms"
            remarks.append(": ".join(filter(None, [f"The last three rows are the fit of {form}", row.note])) + ".")
            remarks.append(_CORRECTION)
        if not self.table["reliable"][self.table["T"] == T].all():
            remarks.append(_DOUBTS)
        return tuple(remarks)

    def _on_the_verdicts(self, T: float) -> tuple[str, ...]:
        rows = self._solutions(T)
        notes = [(each.label, rows[each.source]["note"]) for each in THEORIES if each.source in rows]
        if len(self.best):
            for note, limits in self.best[self.best["T"] == T].groupby("note", sort=False):
                notes.append((f"Limit of {', '.join(limits['observable'].map(LABELS))}", note))
        remarks = [f"{subject[0].upper()}{subject[1:]}: {note}." for subject, note in notes if note]
        return (*undecided(self.table[self.table["T"] == T]), *remarks)

    def evidence(self) -> dict[str, list[Section]]:
        """The tables behind the comparison, by topic."""
        shown = ["N", "samples", "sweeps", "U", "q2_mean", "R", "F", "S", "q_link", "m_abs", "equilibrated", "note"]
        sizes = [(T, for_reading(self.data.at(T))) for T in self.temperatures]
        if self.data.run is None:
            shown.remove("equilibrated")
        unknown = ("Equilibration cannot be judged from a table.",) if self.data.run is None else ()
        powers = self.variants["omega"].where(self.variants["omega_err"] != 0, self.variants["omega"].round(3))
        fits = for_reading(self.variants.assign(omega=powers)).drop(columns=["B", "omega2", "max_size"])
        return {
            "Sizes and equilibration": [Section(f"T = {T:g}", rows.filter(shown), unknown) for T, rows in sizes],
            "Fits": [
                Section("The estimates that are quoted", for_reading(self.best), (_STATISTICAL,)),
                Section("Single forms, for each smallest size, with statistical errors", fits),
            ],
        }

    def __repr__(self) -> str:
        shown = (*self.headline(), *self.sections())
        return "\n\n".join("\n".join([s.title, s.cells.to_string(index=False), *s.remarks]) for s in shown)
