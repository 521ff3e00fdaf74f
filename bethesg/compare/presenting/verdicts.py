"""What the simulation says of each theory, and which theories it cannot tell apart."""

import itertools
import math
from typing import NamedTuple

import pandas as pd

from bethesg.compare.presenting.side_by_side import LABELS, cell, deviation
from bethesg.compare.presenting.theories import THEORIES, Ansatz

TENSION, DISAGREEMENT = 2, 3
"""The gaps, in standard errors, at which these begin."""
_SAME = 1e-6
"""Where RS is stable the other solvers return its solution, to this accuracy."""

Rows = dict[str, dict[str, pd.Series]]
"""The rows of a tidy table, by observable and source."""


class Gap(NamedTuple):
    """The ``observable`` with the widest gap, ``z`` standard errors; none if all are ``lacking`` a verdict."""

    observable: str
    z: float
    reliable: bool
    lacking: list[str]


def verdict_word(z: float) -> str:
    """What a gap of so many standard errors means."""
    if abs(z) < TENSION:
        return "agrees"
    return "in tension" if abs(z) < DISAGREEMENT else "disagrees"


def verdicts(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of one temperature as text: the simulation against each theory."""
    compared, lines = _compared(table), []
    theories = [theory for theory in THEORIES if theory.source in set(table["source"])]
    rivals = [pair for pair in itertools.pairwise(theories) if _differ(compared, *pair)]
    for name, rows in compared.items():
        line = {"": LABELS[name], "simulation": cell(rows["mc"])}
        for heading, error in (("statistical", rows["mc"]["stat_error"]), ("systematic", rows["mc"]["sys_error"])):
            line[heading] = f"{error:.2g}" if math.isfinite(error) else "-"
        for theory in theories:
            line[f"against {theory.label}"] = _verdict(rows["mc"], rows[theory.source]) if theory.source in rows else ""
        if rivals:
            confused = [(a, b) for a, b in rivals if b.source in rows and not _tells_apart(rows, a, b)]
            line["cannot tell"] = ", ".join(f"{a.label} from {b.label}" for a, b in confused)
        lines.append(line)
    return pd.DataFrame(lines)


def widest_gaps(table: pd.DataFrame) -> dict[Ansatz, Gap]:
    """For each theory, the observable of one temperature in which the simulation is furthest from it.

    All observables count, not only the leading ones, or a summary could contradict a verdict below it.
    """
    compared, found = _compared(table), {}
    for theory in THEORIES:
        pairs = {name: (rows["mc"], rows[theory.source]) for name, rows in compared.items() if theory.source in rows}
        gaps = {name: abs(deviation(*pair)) for name, pair in pairs.items()}
        known = {name: gap for name, gap in gaps.items() if not math.isnan(gap)}
        if gaps:
            widest = max(known, key=known.__getitem__, default="")
            reliable = all(row["reliable"] for name in known for row in pairs[name])
            lacking = [name for name in gaps if name not in known]
            found[theory] = Gap(widest, known.get(widest, math.nan), reliable, lacking)
    return found


def answer(table: pd.DataFrame) -> tuple[str, ...]:
    """A sentence on each of the `widest_gaps`; then the `undecided`."""
    sentences = []
    for theory, gap in widest_gaps(table).items():
        if gap.observable:
            word = verdict_word(gap.z).replace("in tension", "is in tension")
            doubt = "" if gap.reliable else " (?)"
            rest = f"; there is no verdict on {', '.join(LABELS[name] for name in gap.lacking)}" if gap.lacking else ""
            sentences.append(
                f"The simulation {word} with {theory.label}{doubt}: the widest gap is {gap.z:.1f}σ, in "
                f"{LABELS[gap.observable]}{rest}."
            )
        else:
            sentences.append(f"There is no verdict on {theory.label}: these sizes do not fix the errors of the limits.")
    return (*sentences, *undecided(table))


def confused(table: pd.DataFrame) -> list[tuple[Ansatz, Ansatz]]:
    """The successive theories that differ at one temperature, but that no observable tells apart."""
    compared = _compared(table)
    return [
        pair
        for pair in itertools.pairwise(THEORIES)
        if _differ(compared, *pair) and not any(_tells_apart(rows, *pair) for rows in compared.values())
    ]


def undecided(table: pd.DataFrame) -> tuple[str, ...]:
    """A sentence for each two theories that are `confused`."""
    compared, sentences = _compared(table), []
    for one, other in confused(table):
        gaps = {name: _separation(rows, one, other) for name, rows in compared.items()}
        known = {name: gap for name, gap in gaps.items() if not math.isnan(gap)}
        reason = "it has no reliable limit to set beside them"
        if known:
            widest = max(known, key=known.__getitem__)
            reason = f"they differ by at most {known[widest]:.1f}σ, in {LABELS[widest]}"
        sentences.append(f"The run cannot tell {one.label} and {other.label} apart: {reason}.")
    return tuple(sentences)


def _compared(table: pd.DataFrame) -> Rows:
    """The observables that both simulation and theory give."""
    found: Rows = {}
    for _, row in table.iterrows():
        found.setdefault(row["observable"], {})[row["source"]] = row
    return {name: rows for name, rows in found.items() if {"mc", "rs"} <= rows.keys()}


def _verdict(simulated: pd.Series, theory: pd.Series) -> str:
    z = deviation(simulated, theory)
    if math.isnan(z):
        return "no verdict"
    return f"{z:+z.1f}σ {verdict_word(z)}" + ("" if simulated["reliable"] and theory["reliable"] else " ?")


def _differ(compared: Rows, one: Ansatz, other: Ansatz) -> bool:
    shared = [rows for rows in compared.values() if one.source in rows and other.source in rows]
    return any(abs(rows[one.source]["value"] - rows[other.source]["value"]) > _SAME for rows in shared)


def _separation(rows: dict[str, pd.Series], one: Ansatz, other: Ansatz) -> float:
    """The gap between two theories, in the joint error of them and a reliable limit; NaN if one of these is lacking."""
    if one.source not in rows or other.source not in rows or not rows["mc"]["reliable"]:
        return math.nan
    error = math.hypot(*(rows[source]["error"] for source in ("mc", one.source, other.source)))
    return abs(rows[one.source]["value"] - rows[other.source]["value"]) / error if error else math.nan


def _tells_apart(rows: dict[str, pd.Series], one: Ansatz, other: Ansatz) -> bool:
    """Whether a limit excludes one of two theories, and they lie further apart than the error."""
    if _separation(rows, one, other) > 1:
        return any(abs(deviation(rows["mc"], rows[theory.source])) >= DISAGREEMENT for theory in (one, other))
    return False
