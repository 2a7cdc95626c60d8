"""The error that users see, and the checks that raise it."""

import math
from collections.abc import Collection
from numbers import Integral, Real


class IssacError(ValueError):
    """A parameter or an input cannot be used. The message names the cause and the fix."""


def whole(name: str, value: object, least: int, most: int | None = None) -> int:
    """Return `value` as an int, or refuse it. Companion may hand over 1e3 for 1000."""
    if isinstance(value, int | Integral) or (isinstance(value, float) and value.is_integer()):
        count = int(value)
        if count >= least and (most is None or count <= most):
            return count
    span = f"of at least {least}" if most is None else f"from {least} to {most:,}"
    raise IssacError(f"{name} must be a whole number {span}, not {value!r}")


def number(name: str, value: object, least: float = -math.inf, most: float = math.inf) -> float:
    """Return `value` as a finite float within the limits, or refuse it."""
    if isinstance(value, Real) and math.isfinite(value) and least <= float(value) <= most:
        return float(value)
    span = "" if least == -math.inf else f" of at least {least:g}"
    if most < math.inf:
        span = f" from {least:g} to {most:g}"
    raise IssacError(f"{name} must be a finite number{span}, not {value!r}")


def one_of(name: str, value: str, choices: Collection[str]) -> str:
    """Return `value` if it is among the choices, or refuse it."""
    if value not in choices:
        raise IssacError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return value
