"""The phase of the infinite system, which sets the ladder and names the rows of a simulation.

The paramagnet's two instabilities are known in closed form, and Nishimori's gauge symmetry settles most of what lies
beyond them. The rest is left to `frozen_phases`.
"""

import math

import numpy as np

from bethesg.mc.analysis.frozen_phases import frozen_phase
from bethesg.model import Model

WARM = 0.8
"""The share of the freezing temperature from which a ladder's top is warm: replicas still forget their start there."""
_NORMAL = np.linspace(-8, 8, 3201)
_ROUNDING = 1e-9


def _growth(model: Model, T: float, power: int) -> float:
    """k E tanh^power (J / T). The paramagnet is unstable where it exceeds 1: to order for 1, to the glass for 2."""
    if model.couplings == "pm":
        J, weights = np.array([1.0, -1.0]), np.array([1 + model.mean, 1 - model.mean])
    else:
        J, weights = model.mean + _NORMAL, np.exp(-(_NORMAL**2) / 2)
    return float(model.k * np.average(np.tanh(J / max(T, _ROUNDING)) ** power, weights=weights))


def _nishimori_temperature(model: Model) -> float:
    if model.mean <= 0:
        return math.inf
    if model.couplings == "gaussian":
        return 1 / model.mean
    return 0.0 if model.mean == 1 else 1 / math.atanh(model.mean)


def ordering_temperature(model: Model) -> float:
    """Where the paramagnet without a field turns ferromagnetic; 0 if it turns glassy first, or never."""
    # The two instabilities meet on the Nishimori line. Without order on that line there is none at any temperature.
    lowest = _nishimori_temperature(model)
    if _growth(model, lowest, 1) <= 1 + _ROUNDING:
        return 0.0
    from scipy.optimize import brentq  # slow to import, and most runs never need it

    return float(brentq(lambda T: _growth(model, T, 1) - 1, lowest, 2 * model.k * model.mean))


def in_paramagnet(model: Model, T: float) -> bool:
    """Whether a temperature lies above both instabilities. No field moves either of them upward."""
    if model.field and not model.mean:
        # The de Almeida-Thouless line lies lower than this. Far along it no estimate is needed: 0.8 of Tc is above it.
        T /= max(0.8, 1 - 0.7 * (abs(model.field) / T) ** (2 / 3))
    return _growth(model, T, 1) < 1 and _growth(model, T, 2) < 1


def phase_at(model: Model, T: float) -> str:
    """Paramagnet, ferromagnet, mixed or glass."""
    may_freeze, nishimori = _growth(model, T, 2) > 1, _nishimori_temperature(model)
    if model.field:
        # No magnetisation is spontaneous, and only frustration could make a glass.
        return frozen_phase(model, T) if may_freeze and nishimori else "paramagnet"
    if ordering_temperature(model) <= T and not may_freeze:
        return "paramagnet"
    if not ordering_temperature(model):
        return "glass"
    if nishimori * (1 - _ROUNDING) <= T:
        return "ferromagnet"
    return frozen_phase(model, T)
