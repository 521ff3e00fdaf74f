"""The least errors of an ensemble whose spins are nearly all aligned, or in their ground state.

In a cold ferromagnet every average differs from that of the aligned state only by rare events: a spin that turns for
a moment, or a site whose bonds happen to hold it the other way. A run that sees none or one of them has no scatter to
show for it. So no error is taken to be below what one such event would change. Where they are many, that has no effect.
"""

import math

import numpy as np

from bethesg.mc.analysis.size_result import SizeResult
from bethesg.mc.kernels.layout import SWEEPS_PER_ROUND
from bethesg.model import Model

_ALIGNED = 0.9
"""⟨q²⟩ from which a row counts as aligned."""


def with_least_errors(estimates: dict[str, np.ndarray], size: SizeResult) -> dict[str, np.ndarray]:
    """Raise the errors of the thermal ``estimates``, by temperature, to the effect of one turned spin."""
    setup, model, (graphs, bins) = size.setup, size.setup.system, size.bins.shape
    if not isinstance(model, Model) or not model.mean:
        return estimates
    # The samples of a graph share their random numbers, so a rare flip comes in all of them at once.
    rounds = max((setup.bin_end(bins - 1) - setup.bin_start(bins - 1)) / SWEEPS_PER_ROUND, 1)
    chances = 2 * rounds * setup.swaps_per_round
    chances = graphs * (chances if (model.couplings, model.mean) == ("pm", 1) else min(chances, setup.width))
    coupling = math.hypot(1, model.mean) if model.couplings == "gaussian" else 1.0
    cost, turn = 2 * (model.degree * coupling + abs(model.field)), 2 / setup.N
    # Of the flips that were too rare to be seen, the most costly have about this energy, in units of T.
    gap = np.minimum(cost / np.array(setup.ladder), math.log(setup.N * chances))
    steps = {
        "U": np.maximum(gap * setup.ladder, 2) / setup.N,
        "C": gap**2 / setup.N,
        **dict.fromkeys(("q_mean", "magnetisation", "m_abs"), turn),
        **dict.fromkeys(("q2_mean", "m2_mean", "q_link"), 2 * turn),
        **dict.fromkeys(("q4_mean", "m4_mean"), 4 * turn),
        **dict.fromkeys(("R", "binder", "m_binder"), (2 * turn) ** 2),
    }
    aligned = estimates["q2_mean"] > _ALIGNED
    errors = {f"{name}_err": aligned * step / chances for name, step in steps.items() if name in estimates}
    return estimates | {name: np.maximum(estimates[name], least) for name, least in errors.items()}


def least_error_at_zero(model: Model, size: SizeResult) -> float:
    """What one more broken bond in one sample does to U. The samples of an antiferromagnet's graph count as one."""
    different = 1 if model.couplings == "pm" and model.mean == -1 else size.setup.width
    return 2 / (size.setup.N * len(size.bins) * different)
