"""The phase where no closed form gives it: below both the Nishimori line and the glassy instability, or in a field.

Graphs that can be simulated are too small to tell the mixed phase from its neighbours. So the law of the messages
u = T atanh(tanh βJ tanh βh) is iterated for the infinite graph, on a coarse grid, until two questions are answered:
does a mean of the fields grow, and does a random change of them? Only a name comes of it, and no number.
`bethesg.cavity` answers the same questions with other code, and more finely.
"""

import functools
import math

import numpy as np
from scipy import fft

from bethesg.model import Model

_COLDEST = {"pm": 0.02, "gaussian": 0.04}
"""Lower temperatures, T = 0 among them, take the phase of these."""
_STEPS = 600


@functools.lru_cache(maxsize=1024)
def frozen_phase(model: Model, T: float) -> str:
    """The phase by RS. Without a field, the paramagnet must be unstable."""
    messages = _Messages(model, max(T, _COLDEST[model.couplings]))
    if model.field:
        return "glass" if messages.grows(mean=False) else "paramagnet"
    if not messages.grows(mean=True):
        return "glass"
    return "mixed" if messages.grows(mean=False) else "ferromagnet"


class _Messages:
    """Laws of u, and of the sum of a cavity site's u, on the multiples of one spacing."""

    def __init__(self, model: Model, T: float) -> None:
        self.model, spacing = model, 1 / math.ceil(max(20, (4 if model.couplings == "pm" else 2) / T))
        J, weights = _couplings(model, spacing)
        half = round(np.abs(J).max() / spacing) + 1
        self.u = spacing * np.arange(-half, half + 1)
        branches = model.k + (6 * math.sqrt(model.k) + 6) * model.poisson
        self.length = fft.next_fast_len(math.ceil(max(branches, 1) * len(self.u)), real=True)
        # Stronger fields all send the same message. The sign of the uniform one does not matter.
        h = spacing * fft.fftfreq(self.length, 1 / self.length) + abs(model.field)
        strong = self.u[-1] + min(8 * T, np.abs(h).max())
        h, self.column = np.unique(h.clip(-strong, strong), return_inverse=True)
        above, below = (h + J[:, None]) / T, (h - J[:, None]) / T
        places = T / 2 * (np.logaddexp(above, -above) - np.logaddexp(below, -below)) / spacing + half
        slopes = (np.tanh(above) - np.tanh(below)) / 2
        self.send, self.send_scatter = (
            _spread(places, weights[:, None] * factor, len(self.u)) for factor in (np.ones(1), slopes**2)
        )
        # The iteration of an antiferromagnet overshoots, unless only a part of the law is renewed.
        self.renewed = 1 / max(1, 1 - model.k * weights @ np.tanh(J / T))

    def grows(self, mean: bool) -> bool:
        """Whether a magnetisation grows out of the solution without one, or else a random change of the fields.

        The law is iterated from strong positive fields, together with a small change of size ``gauge @ change``.
        """
        k, send, gauge = self.model.k, *((self.send, self.u) if mean else (self.send_scatter, np.ones(len(self.u))))
        law, change, recent = self.send[:, -1], self.send[:, -1], [np.nan] * 10
        for _ in range(math.ceil(_STEPS / self.renewed)):
            if mean:
                law, change = law + law[::-1], change - change[::-1]
            law, change = law / law.sum(), change / (gauge @ change)
            one = self._transform(law)
            others = np.exp(k * (one - 1)) if self.model.poisson else one ** round(k - 1)
            grown = send @ self._fields(k * others * self._transform(change))
            step = self.send @ self._fields(others if self.model.poisson else others * one) - law
            recent = [*recent[1:], gauge @ grown]
            if np.ptp(recent) + 0.1 * np.abs(step).sum() < 1e-3 * abs(recent[-1] - 1):
                break
            law, change = law + self.renewed * step, change + grown / max(recent[-1], 1e-3)
        return recent[-1] > 1

    def _transform(self, law: np.ndarray) -> np.ndarray:
        return fft.rfft(np.roll(np.pad(law, (0, self.length - len(law))), -(len(law) // 2)))

    def _fields(self, spectrum: np.ndarray) -> np.ndarray:
        return np.bincount(self.column, fft.irfft(spectrum, self.length))


def _couplings(model: Model, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """Values of J, with their probabilities."""
    if model.couplings == "pm":
        return np.array([1.0, -1.0]), np.array([1 + model.mean, 1 - model.mean]) / 2
    normal = np.arange(-4.5, 4.5, 1.5 * spacing)
    weights = np.exp(-(normal**2) / 2)
    return model.mean + normal, weights / weights.sum()


def _spread(places: np.ndarray, weights: np.ndarray, nodes: int) -> np.ndarray:
    """A matrix ``[node, h]`` from ``places[J, h]``. Each goes to three nodes, which keeps its mean and its square."""
    nearest, columns = np.rint(places).astype(int), places.shape[1]
    x, cells = places - nearest, nearest * columns + np.arange(columns)
    shares = {-1: x * (x - 1) / 2, 0: 1 - x**2, 1: x * (x + 1) / 2}
    parts = [
        np.bincount((cells + n * columns).ravel(), (weights * s).ravel(), nodes * columns) for n, s in shares.items()
    ]
    return np.sum(parts, axis=0).reshape(nodes, columns)
