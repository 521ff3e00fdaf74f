"""Sorting the few states of a site, where a quicksort spends its time on branches that cannot be predicted."""

import numpy as np

from bethesg.compiled.alignment import LANES
from bethesg.compiled.jit import kernel
from bethesg.compiled.vectors import load, select, splat, total

_FEW = 384
"""Up to this many values, comparing all pairs in vectors is the faster way."""


@kernel
def argsort(values: np.ndarray) -> np.ndarray:
    """The indices that put the values in rising order."""
    if len(values) > _FEW:
        return np.argsort(values)
    order, padded = np.full(len(values), -1), np.full(len(values) + LANES, np.inf)
    for index in range(len(values)):
        padded[index] = values[index]
    for index in range(len(values)):
        value, below = values[index], splat(0.0)
        for at in range(0, len(values), LANES):
            below = select(load(padded, at) < value, below + 1.0, below)
        rank = int(total(below))
        while order[rank] >= 0:  # taken by an equal value
            rank += 1
        order[rank] = index
    return order
