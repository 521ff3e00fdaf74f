"""A size that has ended, and the value of every observable on each of its independent units.

The free energy follows from βF = -ln 2 + ∫ U dβ, taken from β = 0. There U = 0 and dU/dβ = -(ΣJ² + Σh²) / N exactly;
elsewhere dU/dβ = -C T². Each unit has its own integral, so the error of F knows how U is correlated between
temperatures, and that of S = β(U - F) how F is correlated with U.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bethesg.instances.instance import Instance
from bethesg.mc.analysis.control_variates import controlled, controls_of
from bethesg.mc.analysis.quadrature import integrate
from bethesg.mc.records import RECORDED
from bethesg.mc.size_setup import Setup
from bethesg.model import Model


def units_of(bins: np.ndarray) -> np.ndarray:
    """The independent units, as ``[unit, bin, RECORDED, temperature]``: graphs, or an instance's chains."""
    if "chains" not in (bins.dtype.names or ()):
        return bins["mean"]
    return np.concatenate(np.moveaxis(bins["chains"], -1, 1))


class Auxiliary(NamedTuple):
    """The records of the chains that serve the free energy, and the energy scale of its quadrature."""

    ladder: tuple[float, ...]
    bins: np.ndarray
    scale: float


@dataclass(frozen=True)
class SizeResult:
    """The records ``bins[graph, bin]`` of a size, with its verdict."""

    setup: Setup
    bins: np.ndarray
    disorder: list[dict[str, np.ndarray]]  # for an ensemble, each graph's edges and couplings
    equilibrated: bool
    note: str
    auxiliary: Auxiliary | None = None
    settled: tuple[str, ...] = ()  # observables that are equilibrated although the size is not
    lowest: np.ndarray | None = None  # for an instance, the spins of lowest energy seen
    target_reached: bool | None = None  # None if there was no target
    confirmed: bool = False  # in place of `equilibrated` for the row at T = 0, if there is one
    search_note: str = ""  # and in place of `note`

    @cached_property
    def by_unit(self) -> dict[str, np.ndarray]:
        """The last bin as ``[unit, temperature]``, after control variates, with F and S if they were asked for."""
        values = dict(zip(self.setup.recorded, units_of(self.bins)[:, -1].swapaxes(0, 1), strict=True))
        if self.auxiliary is not None:
            T = np.array(self.setup.ladder)
            values["F"] = T * (self._integral[0] - math.log(2))
            values["S"] = (values["U"] - values["F"]) / T
        if isinstance(self.setup.system, Model):
            controls = controls_of(self.setup.system, self.setup.N, self.disorder)
            adjusted = controlled(np.stack(list(values.values()), axis=1), controls)
            values = dict(zip(values, adjusted.swapaxes(0, 1), strict=True))
        return values

    @property
    def quadrature_errors(self) -> dict[str, np.ndarray]:
        """What the rule of integration adds to the errors of F and S, by temperature."""
        if self.auxiliary is None:
            return {}
        return {"F": self._integral[1] * self.setup.ladder, "S": self._integral[1]}

    @cached_property
    def _integral(self) -> tuple[np.ndarray, np.ndarray]:
        assert self.auxiliary is not None
        measured = np.concatenate([units_of(bins)[:, -1] for bins in (self.bins, self.auxiliary.bins)], axis=-1)
        # Where both ladders have a temperature, the first, the main one, is used.
        beta, used = np.unique(1 / np.array(self.setup.ladder + self.auxiliary.ladder), return_index=True)
        U, C = (measured[:, RECORDED.index(name), used] for name in ("U", "C"))
        U = np.column_stack([np.zeros(len(U)), U])
        slope = np.column_stack([np.broadcast_to(-self._variance_at_infinite_T(), len(U)), -C / beta**2])
        integral, error = integrate(np.append(0, beta), U, slope, self.auxiliary.scale)
        wanted = np.searchsorted(beta, 1 / np.array(self.setup.ladder))
        return integral[:, wanted], error[wanted]

    def _variance_at_infinite_T(self) -> np.ndarray:
        system, N = self.setup.system, self.setup.N
        if isinstance(system, Instance):
            return np.array((system.couplings @ system.couplings + system.fields @ system.fields) / N)
        couplings = [graph["couplings"] for graph in self.disorder]
        squares = [len(J) if J.ndim == 1 else np.square(J, dtype=float).mean(axis=1).sum() for J in couplings]
        variance = np.array(squares) / N + system.field**2
        if system.mean and system.graph == "multigraph":
            # The couplings of a multiple edge also have products, each of them the squared mean on average.
            copies = [np.unique(np.sort(graph["edges"]), axis=0, return_counts=True)[1] for graph in self.disorder]
            variance += system.mean**2 * np.array([each @ (each - 1) for each in copies]) / N
        return variance
