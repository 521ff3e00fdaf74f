"""What a row at T = 0 can say.

There the solvers run with |h| in the place of ln cosh βh, and with μ, the limit of x / T, in the place of x. A spin
whose field is exactly zero is decided by fields of the order of T, which these equations do not follow.
"""

import math

from bethesg.cavity.stages.plan import Columns
from bethesg.model import Model

_UNKNOWN = ("S", "dF_dx", "q0_link", "q1_link", "q_link", "q2_mean", "R")


def at_zero(model: Model, columns: Columns) -> Columns:
    """Blank what is unknown, and count the undecided spins as an error of the overlaps and the magnetisation."""
    # On a graph that does not percolate, and without a field, the fields vanish at every temperature.
    undecided = max(1 - columns["q1"], 0.0) if model.field or model.k > 1 else 0.0
    result = columns | {name + end: math.nan for name in _UNKNOWN for end in ("", "_err")}
    for name, factor in (("q1", 1), ("q0", 2), ("magnetisation", columns["magnetisation"] != 0)):
        result[f"{name}_err"] += factor * undecided
    return result


def with_mu(columns: Columns, T: float) -> Columns:
    """Add μ = x / T. At T = 0 the solver's parameter is μ itself, and x is 0."""
    mu = {"mu" + end: columns["x" + end] / (T or 1) for end in ("", "_err")}
    return columns | mu | ({} if T else {"x": 0.0, "x_err": 0.0})
