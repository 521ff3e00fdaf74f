"""The choice of temperatures.

Two temperatures swap with probability erfc(ΔL / 2), where L = ∫ √(N C) dT / T. Equal steps in L give equal
rates. C is only sketched, as that of independent bonds above the freezing temperature and a power of T
below it: a poor sketch costs time, never correctness.

An ensemble at one temperature gets a shorter ladder, tuned for the time that ⟨q²⟩ takes to settle there. Its top lies
just below the transition, where replicas still forget quickly. Its steps are long, and longest at the cold end: valleys
are chosen near the top, and the way down needs fewer swaps.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

from bethesg.errors import InputError
from bethesg.instances.instance import Instance
from bethesg.mc.analysis.phases import WARM, ordering_temperature
from bethesg.mc.kernels.layout import TEMPERATURES_PER_BLOCK, block_count
from bethesg.model import Model

STEP = 1.3
"""The largest ΔL of an automatic ladder: a swap rate of 36%."""
_LONG_STEP = 2.7
"""The largest ΔL of a short ladder: a swap rate of 6%. At 1% the energy settles twice as slowly."""
_LOW_TOP = 0.82
"""The top of a short ladder, as a share of the freezing temperature."""
_KINK_STEP = 0.07
"""Steps across the transition for the free energy's integral, as a share of the freezing temperature."""
MAX_TEMPERATURES = 1024
_WEAK = 0.01
"""Share of the typical coupling below which a bond or field thaws at a temperature of its own."""
_HOT_STEP, _WIDEST_STEP = 0.2, 0.35
"""Steps in asinh(scale / T) for the free energy's integral: above the ladder, and within it."""


@dataclass(frozen=True)
class Scales:
    """The little that a ladder needs to know about a system."""

    coupling: float
    links_per_site: float
    freezing: float
    melting: float
    """Temperature above which U is nearly linear in β."""
    order: float = 0.0
    """Temperature of unfrustrated order, if that comes first."""
    local_fields: tuple[float, ...] = ()
    """A few quantiles of the sites' typical fields, if the sites differ much."""
    weak_terms: tuple[float, ...] = ()
    """A few quantiles of the bonds and fields that are far weaker than the typical coupling."""
    weak_per_site: float = 0.0
    measured: tuple[float, float] = (math.inf, 0.0)
    """The top of a ladder that proved too cold, and C there, which stands in for C above it."""
    of_ensemble: bool = False


def scales_of(system: Model | Instance) -> Scales:
    """Estimate from the structure alone where a system freezes. For an instance `forgetting` checks the estimate."""
    if isinstance(system, Model):
        coupling = math.hypot(1, system.mean) if system.couplings == "gaussian" else 1.0
        glass, order = coupling * _glass_temperature(system.k), ordering_temperature(system)
        melting = max(math.sqrt(system.degree * coupling**2 + system.field**2), 2 * order)
        strong_order = order * (order > 1.2 * glass)
        return Scales(coupling, system.degree / 2, max(glass, order), melting, strong_order, of_ensemble=True)
    if not system.couplings.any():
        strongest = float(np.abs(system.fields).max()) or 1.0
        return Scales(strongest, 1.0, 0.0, strongest)
    # Every bond counts by its strength, so that any number of weak ones hides no strong one.
    largest = np.abs(system.couplings).max()
    relative = np.abs(system.couplings) / largest
    coupling = float(largest * (relative @ relative) / relative.sum())
    squares = (system.couplings / coupling) ** 2
    weighted_degrees = np.bincount(system.edges.ravel(), squares.repeat(2), system.N)
    k = float((weighted_degrees @ weighted_degrees - 2 * squares @ squares) / weighted_degrees.sum())
    # Unfrustrated order, as in a ferromagnet, sets in at the larger root of T² - λT + k = 0, with λ the
    # top eigenvalue of the couplings. A spin glass has no real root, or one that is due to a few strong bonds.
    upper = sparse.coo_array((system.couplings / coupling, system.edges.T), shape=(system.N + 1,) * 2)
    start = np.cos(np.arange(system.N + 1.0))
    (top,), mode = eigsh((upper + upper.T).tocsr(), 1, which="LA", v0=start, tol=1e-3)
    collective = 1 / np.sum(mode**4) > min(10, system.N / 2)
    order = float(top + math.sqrt(top**2 - 4 * k)) / 2 if collective and top**2 > 4 * k else 0.0
    glass, order = coupling * _glass_temperature(k), coupling * order
    local_fields = np.hypot(coupling * np.sqrt(weighted_degrees), system.fields)
    terms = np.abs(np.concatenate([system.couplings, system.fields]))
    weak = terms[(terms > 0) & (terms < _WEAK * coupling)]
    return Scales(
        coupling,
        squares.sum() / system.N,
        max(glass, order),
        # Twice the scale halves the steps of the free energy's integral: one instance can afford it.
        2 * max(float(local_fields.max()), glass, order),
        order * (order > 1.2 * glass),
        _quantiles(local_fields),
        _quantiles(weak),
        min(1.0, len(weak) / system.N),
    )


def _quantiles(values: np.ndarray) -> tuple[float, ...]:
    return tuple(np.quantile(values, (np.arange(32) + 0.5) / 32, method="nearest")) if len(values) else ()


def _glass_temperature(k: float) -> float:
    # A chain or a forest has no transition, but its spins too stop moving well below the coupling.
    return 1 / math.atanh(max(k, 1.5) ** -0.5)


def choose_ladder(scales: Scales, N: int, wanted: list[float], count: int | None, t_max: float | None) -> list[float]:
    """Return rising temperatures that include every ``wanted`` one: ``count`` of them, or as many as N needs."""
    if t_max is not None and t_max < max(wanted):
        raise InputError(f"t_max={t_max:g} is below T={max(wanted):g}: raise --t-max or leave it out")
    if t_max is None and count != len(wanted):
        t_max = max(float(f"{max(1.1 * scales.freezing, 1.25 * min(wanted)):.3g}"), *wanted)
    anchors = np.unique([*wanted, t_max or wanted[0]])
    if len(anchors) > (count or MAX_TEMPERATURES):
        raise InputError(f"the ladder must hold the {len(anchors)} temperatures of -T and --t-max: raise --ladder")
    if len(anchors) == 1:
        if count not in (None, 1):
            raise InputError(f"a ladder of {count} temperatures needs --t-max above T")
        return anchors.tolist()

    log_T, length = _lengths(scales, N, anchors[0], anchors[-1])
    marks = np.interp(np.log(anchors), log_T, length)
    gaps = np.diff(marks)
    if count is None:
        # Spare lanes of the last block cost nothing, so they are filled.
        count = TEMPERATURES_PER_BLOCK * block_count(1 + int(np.ceil(gaps / STEP).sum()))
    if count > MAX_TEMPERATURES:
        raise InputError(f"a ladder of {count} temperatures is past the limit of {MAX_TEMPERATURES}: lower --ladder")
    steps = np.ones(len(gaps), int)
    for _ in range(count - len(anchors)):
        steps[np.argmax(gaps / steps)] += 1
    between = np.concatenate(
        [mark + gap * np.arange(1, n) / n for mark, gap, n in zip(marks, gaps, steps, strict=False)]
    )
    exact = np.exp(np.interp(between, length, log_T))
    rounded = np.unique([*anchors, *(float(f"{T:.4g}") for T in exact)])
    tidy = len(rounded) == count and rounded[0] == anchors[0] and rounded[-1] == anchors[-1]
    return (rounded if tidy else np.unique([*anchors, *exact])).tolist()


def short_ladder(model: Model, N: int, T: float) -> list[float]:
    """The ladder of an ensemble if one temperature is asked for, and nothing else is given."""
    scales = scales_of(model)
    full = choose_ladder(scales, N, [T], None, None)
    # The test that replicas forget their past below the transition needs couplings of either sign equally often.
    if len(full) <= TEMPERATURES_PER_BLOCK or model.mean:
        return full
    # The range below the transition in which a finite system forgets shrinks as the cube root of N.
    top = scales.freezing * max(_LOW_TOP, 1 - 1.85 * N ** (-1 / 3))
    # Single spins freeze on their own near the coupling, and sooner at hubs and strong bonds.
    top = max(top, 1.6 if model.poisson or model.couplings == "gaussian" else 1.2)
    # In a field, only the theory can vouch for a top.
    top = full[-1] if model.field else min(max(float(f"{top:.3g}"), float(f"{1.25 * T:.3g}")), full[-1])
    log_T, length = _lengths(scales, N, T, top)
    weighted = np.append(0, np.cumsum(np.diff(length) * np.maximum(np.exp(log_T[1:]) / top, 0.6)))
    for count in range(TEMPERATURES_PER_BLOCK, len(full), TEMPERATURES_PER_BLOCK):
        marks = np.linspace(0, weighted[-1], count)
        if np.diff(np.interp(marks, weighted, length)).max() <= _LONG_STEP:
            return [T, *(float(f"{each:.5g}") for each in np.exp(np.interp(marks[1:-1], weighted, log_T))), top]
    return full


def _lengths(scales: Scales, N: int, coldest: float, hottest: float) -> tuple[np.ndarray, np.ndarray]:
    """A fine grid of ln T, and L along it."""
    log_T = np.linspace(np.log(coldest), np.log(hottest), 2001)
    speed = np.sqrt(N * _specific_heat(scales, N, np.exp(log_T))) + 1e-3
    return log_T, np.append(0, np.cumsum((speed[1:] + speed[:-1]) / 2 * np.diff(log_T)))


def is_warm(scales: Scales, T: float) -> bool:
    """Whether an ensemble's energy settles quickly from this temperature up, with or without tempering."""
    return max(WARM * scales.freezing, scales.order) <= T


def auxiliary_ladder(scales: Scales, N: int, ladder: tuple[float, ...]) -> list[float]:
    """The temperatures that the integral of U from β = 0 needs beside those of the ladder.

    They lie above it, and in any gap that is too wide. From such a gap upward the ladder's own temperatures are
    included, since chains can temper only if they have all.
    """
    joined = list(ladder)
    if ladder[-1] < 1.08 * scales.freezing:
        # The kink of C needs short steps on both sides.
        if scales.of_ensemble and is_warm(scales, ladder[-1]):
            steps = math.ceil((1.1 - ladder[-1] / scales.freezing) / _KINK_STEP - 0.1)
            joined += np.linspace(ladder[-1], 1.1 * scales.freezing, steps + 1)[1:].tolist()
        else:
            joined += choose_ladder(scales, N, [ladder[-1]], None, 1.1 * scales.freezing)[1:]
    x = np.arcsinh(scales.melting / np.array(joined))
    fillers = [np.linspace(a, b, 1 + math.ceil((a - b) / _WIDEST_STEP))[1:-1] for a, b in itertools.pairwise(x)]
    added = [*joined[len(ladder) :], *(scales.melting / np.sinh(np.concatenate([[], *fillers])))]
    inner = [*added, *(T for T in ladder if min(added, default=math.inf) < T)]
    hot = TEMPERATURES_PER_BLOCK * block_count(len(inner) + max(3, int(x[-1] / _HOT_STEP))) - len(inner)
    above = scales.melting / np.sinh(np.linspace(0, x[-1], hot + 2)[1:-1])
    return sorted({T if T in ladder else float(f"{T:.6g}") for T in (*inner, *above)})


def _specific_heat(scales: Scales, N: int, T: np.ndarray) -> np.ndarray:
    frozen = max(scales.freezing, scales.coupling)
    heat = (
        scales.links_per_site * _two_levels(scales.coupling / np.maximum(T, frozen)) * np.minimum(T / frozen, 1) ** 1.5
    )
    if scales.local_fields:
        heat = np.maximum(heat, _two_levels(np.array(scales.local_fields)[:, None] / T).mean(axis=0))
    if scales.weak_terms:
        weak = _two_levels(np.array(scales.weak_terms)[:, None] / T).mean(axis=0)
        heat = np.maximum(heat, scales.weak_per_site * weak)
    heat = np.maximum(heat, scales.measured[1] * (scales.measured[0] <= T))
    if scales.order:
        # As in mean-field theory, C jumps to 3/2 where order sets in.
        heat = np.maximum(heat, 1.5 * (T / scales.order) ** 2 * (scales.order >= T))
        if scales.of_ensemble:
            # A finite size spreads the jump over a width of 1 / √N.
            heat = np.maximum(heat, 1.5 / (1 + N * (T / scales.order - 1) ** 2 / 2) * (scales.order < T))
    return heat


def _two_levels(gap: np.ndarray) -> np.ndarray:
    """Specific heat of a spin in a field of ``gap`` times T."""
    return (gap / np.cosh(np.minimum(gap, 300))) ** 2
