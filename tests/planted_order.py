"""Planted series for a mean coupling and for T = 0, in the form of `planted_series`."""

import numpy as np
from planted_series import powers

from bethesg.compare.fitting.expectations import Phase

FERROMAGNET = Phase("ferromagnet", 0.6)
MIXED = Phase("mixed", 0.4)
GROUND = Phase("glass", 1.0)
"""±J at degree 3 and T = 0, which is the nearest to critical of all regular graphs."""
CORRECTION_OF_M = 0.3


def curie_weiss(N, distance, order):
    """⟨|m|^order⟩ with the weight exp(-N (τ m² / 2 + m⁴ / 12)), and its limit. Order sets in where τ is negative."""
    limit = np.sqrt(3 * np.maximum(-distance, 0))
    m = (limit + 4 * N[:, None] ** -0.25) * (np.arange(400) + 0.5) / 400
    action = N[:, None] * (distance * m**2 / 2 + m**4 / 12)
    weight = np.exp(action.min(axis=1, keepdims=True) - action)
    return (weight * m**order).sum(axis=1) / weight.sum(axis=1), limit**order


def onset(side, observable):
    """The onset of order. Disorder moves each sample's τ by about 1 / √N, and the stated τ holds within a factor."""

    def family(N, rng):
        stated, disorder = 10 ** rng.uniform(-2, -0.4), rng.uniform(0, 1)
        # In the ferromagnet a change of m dies out twice as fast as it grew in the paramagnet.
        distance = stated * 2 ** rng.uniform(-1, 1) * (1 if side > 0 else -1 / 2)
        order, power = {"U": (2, 1), "m_abs": (1, 1), "q2_mean": (2, 2)}[observable]
        shifts, weights = np.polynomial.hermite_e.hermegauss(5)
        moments = [curie_weiss(N, distance + z * disorder / np.sqrt(N[:, None]), order)[0] ** power for z in shifts]
        moment = np.average(moments, axis=0, weights=weights) - curie_weiss(N, distance, order)[1] ** power
        shape = moment / curie_weiss(N[:1], 0, order)[0] ** power * (1 + rng.uniform(-0.4, 0.4) * np.sqrt(32 / N))
        phase = Phase("paramagnet" if side > 0 else "ferromagnet", stated ** (2 / 3), near_order=True)
        return observable, phase, shape

    return family


def unordered_samples(N, rng):
    """A share of the small samples has no order, and that share falls exponentially."""
    share = np.exp(-(N - 32) / 10 ** rng.uniform(1.2, 2))
    return "m_abs", FERROMAGNET, rng.uniform(-1, 1) * 32 / N - share


def turning(N, rng):
    """A weak field turns the ferromagnet as tanh(N H m / T)."""
    weakness = 10 ** rng.uniform(0.5, 2.5)
    shape = 6 * (np.tanh(rng.uniform(0.4, 1) * N / weakness) - 1) + rng.uniform(-1, 1) * 32 / N
    return "magnetisation", Phase("paramagnet", 0.6, in_field=True, turned_from=10 * weakness), shape


def order_in_the_glass(side):
    """As when an eigenvector leaves the edge of a random matrix, m² = N^-1/3 f(τ N^1/3), with f → x or 1 / x²."""

    def family(N, rng):
        stated = 10 ** rng.uniform(-2, -0.6)
        distance = -side * stated * 2 ** rng.uniform(-1, 1)
        x = distance * np.cbrt(N)
        squared = (np.logaddexp(0, 3 * x) / 3 + rng.uniform(0.3, 1) / (1 + x**2)) / np.cbrt(N)
        shape = (np.sqrt(squared) - np.sqrt(max(distance, 0))) / CORRECTION_OF_M
        shape *= 1 + rng.uniform(-0.3, 0.3) * np.cbrt(32 / N)
        return "m_abs", Phase("glass" if side > 0 else "mixed", stated ** (2 / 3), near_order=True), shape

    return family


def ground_state_in_a_field(N, rng):
    """Small graphs gain H / √N by choosing between a state and its reverse, and large ones H² / 2."""
    H = 10 ** rng.uniform(-2, -0.3)
    gain = H**2 / 2 * (np.sqrt(1 + rng.uniform(1, 4) / (N * H**2)) - 1)
    return "U", Phase("glass", 1.0, in_field=True), (N / 32) ** (-2 / 3) - gain / 0.07


ORDER_FAMILIES = {
    "ferromagnet": powers(1, 2, 3, phase=FERROMAGNET),
    "unordered samples": unordered_samples,
    "turning": turning,
    **{f"above order {name}": onset(1, name) for name in ("U", "m_abs", "q2_mean")},
    **{f"below order {name}": onset(-1, name) for name in ("U", "m_abs", "q2_mean")},
    "mixed": powers(1 / 3, 2 / 3, observable="m_abs", phase=MIXED),
    "glass near order": order_in_the_glass(1),
    "mixed near glass": order_in_the_glass(-1),
    "ground state": powers(2 / 3, 1, 4 / 3, phase=GROUND),
    "ground state 0.8": powers(0.8, 1.3, phase=GROUND),
    "ground state in a field": ground_state_in_a_field,
}
