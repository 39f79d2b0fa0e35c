"""`fix` and `bounds`, as a lowest and a highest value for each parameter."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from xvario import checks

Limits = dict[str, tuple[float, float]]
UNLIMITED = (0.0, np.inf)


def read_limits(fix: Any, bounds: Any, known: list[str]) -> Limits:
    """The limits of the parameters that were named. A fixed one has equal limits."""
    for keyword, given, example in (("fix", fix, "{'range': 10}"), ("bounds", bounds, "{'range': (50, 500)}")):
        if given is not None and not isinstance(given, Mapping):
            raise TypeError(f"{keyword}= must be a dict by parameter name, such as {example}.")
        for name in given or {}:
            checks.choice(f"parameter in {keyword}=:", name, known)
    limits = {name: _interval(name, interval) for name, interval in (bounds or {}).items()}
    for name, value in (fix or {}).items():
        if name in limits:
            raise ValueError(f"{name!r} is in both fix= and bounds=. Remove it from one of them.")
        value = checks.number(f"{name!r} in fix", value, zero=not name.startswith(("range", "scale")))
        limits[name] = (value, value)
    return limits


def _interval(name: str, interval: Any) -> tuple[float, float]:
    try:
        low, high = interval
        low, high = (0.0 if low is None else float(low)), (np.inf if high is None else float(high))
    except (TypeError, ValueError):
        raise TypeError(
            f"bounds= for {name!r} must be (low, high), with None for no limit, not {interval!r}."
        ) from None
    low = 0.0 if low == -np.inf else low
    if not (0 <= low <= high and low < np.inf and high > 0):
        raise ValueError(f"bounds= for {name!r} must have 0 <= low <= high and high above 0, not {interval!r}.")
    return low, high
