"""Series against N with a limit of 0, and with errors like those of a quick run and of a long one."""

import numpy as np

from bethesg.compare.fitting.expectations import Phase
from bethesg.compare.fitting.resampling import Series
from bethesg.compare.fixed_sizes import PAPER_GRAPHS
from bethesg.estimates import mean_and_error

GLASS = Phase("glass", 2.6)
SCATTER = {
    "U": lambda N: 2.2 * N**-0.83,
    "q2_mean": lambda N: 0.25 * N**-0.06,
    "R": lambda N: 0.04 + 0 * N,
}
"""Between samples in the glass."""
GRAPHS = {"quick": {32: 416, 64: 288, 128: 240, 256: 144, 512: 56, 1024: 10}, "paper": PAPER_GRAPHS}
"""By size, for a minute and for some hours."""
CORRECTION = {"U": 0.13, "q2_mean": 0.08, "R": 0.05}
"""The typical correction at N = 32."""


def powers(*exponents, observable="U", phase=GLASS):
    """A leading power, and further ones of either sign that are up to 40% of it at N = 32."""

    def family(N, rng):
        amplitudes = [1, *rng.uniform(-0.4, 0.4, len(exponents) - 1)]
        return observable, phase, sum(a * (N / 32) ** -power for a, power in zip(amplitudes, exponents, strict=True))

    return family


def logarithm(N, rng):
    return "U", GLASS, (N / 32) ** (-2 / 3) * (1 + rng.uniform(0.05, 0.3) * np.log(N / 32))


def bend(N, rng):
    """The power changes from about 2/3 to 1 somewhere among the sizes."""
    middle = 10 ** rng.uniform(1.5, 3.5)
    return "U", GLASS, (N / 32) ** (-2 / 3) * ((middle + N) / (middle + 32)) ** (-1 / 3)


def cancelling(first, second, observable):
    """Two powers of opposite sign and like size: the range of the data is far smaller than either."""

    def family(N, rng):
        return observable, GLASS, (N / 32) ** -first - rng.uniform(0.5, 1.2) * (N / 32) ** -second

    return family


def shifted(N, rng):
    shift = rng.uniform(-15, 60)
    return "U", GLASS, ((N + shift) / (32 + shift)) ** (-2 / 3)


def ordering(N, rng):
    """A scaling function that keeps its sign below Tc, where the Landau theory's does not, at any distance."""
    distance = 10 ** rng.uniform(-2, 0.1)
    x = distance * 2 ** rng.uniform(-1, 1) * np.cbrt(N) / 2
    scaling = np.sqrt(x**4 + rng.uniform(0.8, 2.4) * x**2 + rng.uniform(0.5, 1.5) * x + 1) - x**2
    shape = scaling * (N / 32) ** (-2 / 3) * (1 + rng.uniform(-0.4, 0.4) * np.cbrt(32 / N))
    return "U", Phase("glass", distance), shape


def landau_moment(N, distance, order):
    """⟨q^order⟩ with the weight exp(-N (τ q² / 2 + q³ / 3)) for q > 0, less its limit: a solvable cubic transition."""
    reach = max(-distance, 0) + 6 / np.cbrt(N[:, None])
    q = reach * np.linspace(0.001, 1, 500)
    action = N[:, None] * (distance * q**2 / 2 + q**3 / 3)
    weight = np.exp(action.min(axis=1, keepdims=True) - action)
    return (weight * q**order).sum(axis=1) / weight.sum(axis=1) - max(-distance, 0) ** order


def near_transition(side, observable):
    """The stated distance is that of the Landau theory only within a factor, and there are corrections to scaling."""

    def family(N, rng):
        distance, order = 10 ** rng.uniform(-2, -0.4), 4 if observable == "R" else 2
        moment = landau_moment(N, side * distance * 2 ** rng.uniform(-1, 1), order)
        shape = moment / landau_moment(N[:1], 0, order) * (1 + rng.uniform(-0.4, 0.4) * np.cbrt(32 / N))
        return observable, Phase("paramagnet" if side > 0 else "glass", distance), shape

    return family


def loops(N, rng):
    """The free energy that loops add near Tc, Σ (1 - τ)^l / (l N), with their length cut off at N^1/3."""
    distance, length = 10 ** rng.uniform(-2, -0.4), np.arange(1, 400)[:, None]
    total = ((1 - distance) ** length / length * np.exp(-length / np.cbrt(N) / rng.uniform(1, 3))).sum(axis=0) / N
    return "F", Phase("paramagnet", distance), total / total[0]


FAMILIES = {
    "one power": powers(2 / 3),
    "two powers": powers(2 / 3, 1),
    "three powers": powers(2 / 3, 1, 4 / 3),
    "close powers": powers(2 / 3, 5 / 6, 1),
    "leading 0.8": powers(0.8, 1.3),
    "leading 0.55": powers(0.55, 1),
    "logarithm": logarithm,
    "crossover": bend,
    "shifted sizes": shifted,
    "cancelling": cancelling(2 / 3, 1, "U"),
    "overlap 1/3": powers(1 / 3, 2 / 3, 1, observable="q2_mean"),
    "overlap 2/3": powers(2 / 3, 1, observable="q2_mean"),
    "R 1/2": powers(1 / 2, 1, observable="R"),
    "paramagnet": powers(1, 2, 3, phase=Phase("paramagnet", 0.6)),
    "paramagnet R": powers(2, 3, observable="R", phase=Phase("paramagnet", 0.6)),
    "above Tc": near_transition(1, "U"),
    "above Tc q2": near_transition(1, "q2_mean"),
    "above Tc R": near_transition(1, "R"),
    "above Tc F": loops,
    "below Tc": near_transition(-1, "U"),
    "below Tc q2": near_transition(-1, "q2_mean"),
    "ordering": ordering,
}
HARD_FAMILIES = {"cancelling R": cancelling(1 / 3, 2 / 3, "R")}
"""These miss the coverage of the others, as docs/fits.md says."""


def measured(family, preset, count, rng, draws=2):
    """Return an observable, its phase and a series of ``count`` sizes, whose errors are themselves estimates."""
    N = 32.0 * 2 ** np.arange(count)
    observable, phase, shape = family(N, rng)
    like = observable if observable in SCATTER else "U"
    truth = CORRECTION[like] * 2 ** rng.uniform(-1, 0.5) * shape
    scatter = SCATTER[like](N) / 8
    if like != "U" and (phase.name == "paramagnet" or phase.distance < 1):
        # Moments of a small overlap scatter in proportion to their size.
        scatter = np.minimum(scatter, np.maximum(abs(truth), abs(truth[0]) * (N / 32) ** -2) / 16)
    graphs = [GRAPHS[preset].get(size, 8) for size in N]
    noise, error = np.transpose([mean_and_error(rng.normal(0, s, n)) for s, n in zip(scatter, graphs, strict=True)])
    value = truth + noise
    return observable, phase, Series(N, value, error, value + error * rng.standard_normal((draws, count)))
