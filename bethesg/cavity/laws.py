"""The quenched disorder as the solvers see it, and the functions that carry a field across a link."""

import math

import numpy as np
from scipy import special

from bethesg import checks
from bethesg.errors import InputError
from bethesg.model import Model

MIN_TEMPERATURE = 0.02
MAX_DEGREE = 100
_GAUSSIAN_REACH = 6.5


def checked_temperatures(model: Model, T: checks.Numbers, zero: bool = False) -> list[float]:
    """Return the temperatures, if the solvers can handle this model at all of them."""
    temperatures = checks.temperatures(T, zero)
    for value in temperatures:
        if 0 < value < MIN_TEMPERATURE:
            reach = f"T={MIN_TEMPERATURE}" + ", and take T=0 itself" * zero
            raise InputError(f"the cavity solvers reach down to {reach}, not {value:g}")
    if model.degree > MAX_DEGREE:
        raise InputError(f"the cavity solvers reach up to degree {MAX_DEGREE}, not {model.degree:g}")
    return temperatures


def coupling_law(model: Model, T: float, spacing: float = 1 / 256) -> tuple[np.ndarray, np.ndarray]:
    """Return values of |J| and their probabilities.

    A Gaussian becomes a midpoint rule. The integrands are analytic within πT/2 of the real axis, so a
    step of T/2 is exact to exp(-2π²), about 3e-9. At T = 0 the values are the multiples of ``spacing``, and the
    error is of second order in that.
    """
    if model.couplings == "pm":
        return np.ones(1), np.ones(1)
    step, centre = min(T, 1.0) / 2 or spacing, abs(model.mean)
    values = np.arange(step / 2 if T else step, centre + _GAUSSIAN_REACH, step)
    weights = np.exp(-((values - centre) ** 2) / 2) + np.exp(-((values + centre) ** 2) / 2)
    # J = 0 gives its half of a step to the next value.
    weights[0] *= 1 if T else 1.5
    kept = values > centre - _GAUSSIAN_REACH
    return values[kept], weights[kept] / weights[kept].sum()


def mean_sign(model: Model, strengths: np.ndarray) -> np.ndarray:
    """The mean of the sign of J, given |J|."""
    return np.full(len(strengths), model.mean) if model.couplings == "pm" else np.tanh(model.mean * strengths)


def nishimori_temperature(model: Model) -> float:
    """Where tanh β is the mean of ±J, or β that of a unit Gaussian. The mean must be positive."""
    if model.couplings == "gaussian":
        return 1 / model.mean
    return 1 / math.atanh(model.mean) if model.mean < 1 else 0.0


def nishimori_growth(model: Model) -> float:
    """The `magnetic_growth` on the Nishimori line, which passes 1 at the point where all phases meet."""
    return magnetic_growth(model, nishimori_temperature(model)) if model.mean > 0 else 0.0


def may_order(model: Model, T: float) -> bool:
    """Whether there could be a magnetisation if there were no field.

    By Nishimori's inequality there is none at any temperature unless there is one on his line.
    """
    return nishimori_growth(model) > 1 and magnetic_growth(model, T) > 1


def may_polarise(model: Model, T: float) -> bool:
    """Whether the fields can have a mean. If not, their law is even, and the signs of J do not matter."""
    return bool(model.field) or may_order(model, T)


def direction(model: Model) -> int:
    """The sign of the magnetisation that the solvers look for."""
    return -1 if model.field < 0 else 1


def sign_bias(model: Model, T: float, strengths: np.ndarray) -> np.ndarray:
    """The `mean_sign` that the solvers use. Where it does not matter it is 0, which keeps out an alternating order."""
    return mean_sign(model, strengths) * may_polarise(model, T)


def branching_law(model: Model) -> np.ndarray:
    """Return the probability that a cavity site has 0, 1, 2, ... branches."""
    if not model.poisson:
        return np.eye(int(model.k) + 1)[-1]
    counts = np.arange(int(model.k + 10 * math.sqrt(model.k)) + 15)
    weights = np.exp(counts * math.log(model.k) - model.k - special.gammaln(counts + 1))
    weights = weights[: np.flatnonzero(weights > 1e-12)[-1] + 1]
    return weights / weights.sum()


def is_uneven(model: Model) -> bool:
    """Whether sites differ in their degree or in the strength of their links."""
    return model.poisson or model.couplings == "gaussian"


def _beyond_size(y: np.ndarray) -> np.ndarray:
    """ln 2 cosh y - |y|."""
    return np.log1p(np.exp(-2 * np.abs(y)))


def log_cosh(y: np.ndarray) -> np.ndarray:
    """ln cosh y, without overflow."""
    return np.abs(y) + _beyond_size(y) - math.log(2)


def log_weight(h: np.ndarray, T: float) -> np.ndarray:
    """ln cosh βh. At T = 0 it is |h|, the limit of T times that."""
    return log_cosh(h / T) if T else np.abs(h)


def mean_spin(h: np.ndarray, T: float, resolution: float = 1e-9) -> np.ndarray:
    """tanh βh, or its limit, in which a field that the ``resolution`` cannot tell from zero counts as zero."""
    return np.tanh(h / T) if T else np.sign(h) * (np.abs(h) > 0.99 * resolution)


def propagated(J: np.ndarray, h: np.ndarray, T: float) -> np.ndarray:
    """The paper's u(J, h) = T atanh(tanh βJ tanh βh) (``propag_h``), in a form that holds at any J / T and h / T."""
    weaker = np.sign(J) * np.sign(h) * np.minimum(np.abs(J), np.abs(h))
    return weaker + T / 2 * (_beyond_size((h + J) / T) - _beyond_size((h - J) / T)) if T else weaker


def mean_log_weight(model: Model, T: float) -> float:
    """The mean `log_weight` of J."""
    if not T and model.couplings == "gaussian":
        return math.sqrt(2 / math.pi) * math.exp(-(model.mean**2) / 2) + model.mean * math.erf(model.mean / 2**0.5)
    values, weights = coupling_law(model, T)
    return float(weights @ log_weight(values, T))


def mean_square(model: Model) -> float:
    """E J²."""
    return 1 + model.mean**2 * (model.couplings == "gaussian")


def paramagnetic_growth(model: Model, T: float) -> float:
    """k E tanh² βJ: the factor by which the variance of small fields grows in one merging."""
    values, weights = coupling_law(model, T)
    return float(model.k * weights @ mean_spin(values, T) ** 2)


def magnetic_growth(model: Model, T: float) -> float:
    """k E tanh βJ: the like for their mean."""
    values, weights = coupling_law(model, T)
    return float(model.k * weights @ (mean_sign(model, values) * mean_spin(values, T)))
