"""Validation of arguments, before any work starts."""

import math
from collections.abc import Callable, Iterable, Sequence
from numbers import Real
from typing import Any, TypeVar

from bethesg import hardware
from bethesg.errors import InputError

Value = TypeVar("Value")
Numbers = float | Iterable[float]


def finite(name: str, value: Any) -> float:
    """Return ``value`` as a finite float."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    return float(value)


def positive(name: str, value: Any) -> float:
    """Return ``value`` as a finite float above zero."""
    if finite(name, value) <= 0:
        raise InputError(f"{name} must be above 0, not {value}")
    return float(value)


def whole(name: str, value: Any, least: int = 1) -> int:
    """Return ``value`` as an integer that is at least ``least``."""
    if finite(name, value) != math.floor(value) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value}")
    return int(value)


def one_of(name: str, value: Any, choices: Sequence[str]) -> str:
    """Return ``value``, which must be among ``choices``."""
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return str(value)


def each(name: str, values: Any, check: Callable[[str, Any], Value]) -> list[Value]:
    """Check one value or several, and return them as a list that is not empty."""
    several = isinstance(values, Iterable) and not isinstance(values, str)
    checked = [check(name, value) for value in (values if several else [values])]
    if not checked:
        raise InputError(f"{name} is empty: give at least one value")
    return checked


def temperatures(T: Numbers, zero: bool = False) -> list[float]:
    """Return the distinct temperatures in the order given. One may be 0 if ``zero`` is set."""

    def checked(name: str, value: float) -> float:
        if zero and finite(name, value) < 0:
            raise InputError(f"{name} must be 0 or above, not {value}")
        return 0.0 if zero and value == 0 else positive(name, value)

    values = list(dict.fromkeys(each("T", T, checked)))
    if not all(1e-12 <= value <= 1e12 for value in values if value):
        raise InputError("T must lie between 1e-12 and 1e12: rescale the couplings")
    return values


def fits_in_memory(size: float, what: str, cure: str) -> None:
    """Refuse work that needs ``size`` bytes if the machine, the container or the batch job has fewer."""
    allowed = hardware.memory()
    if size > 0.8 * allowed:
        raise InputError(
            f"{what} needs about {size / 1e9:,.1f} GB of memory, too much for the {allowed / 1e9:,.1f} GB "
            f"that this machine or job has: {cure}"
        )
