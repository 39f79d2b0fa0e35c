"""Which times are which lag apart."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xvario import checks
from xvario.aliases import Length
from xvario.lags.binning import runs
from xvario.lags.rounding import ROUNDING


class TimePairs(NamedTuple):
    """Pairs of times, by their places among the distinct ones, each with the number of its time lag."""

    earlier: np.ndarray
    later: np.ndarray
    lag: np.ndarray

    def taken(self, pairs: np.ndarray) -> "TimePairs":
        return TimePairs(self.earlier[pairs], self.later[pairs], self.lag[pairs])


def time_pairs(times: np.ndarray, time_lags: ArrayLike, tolerance: Length | None) -> tuple[pd.Index, TimePairs]:
    """The labels of the lags, and their pairs. Dates come as whole nanoseconds."""
    labels, lags, allowed = _time_lags(times.dtype.kind == "i", time_lags, tolerance)
    earlier, later = zip(*(_pairs_of_times(times, lag, allowed) for lag in lags), strict=True)
    numbers = np.arange(lags.size).repeat([each.size for each in earlier])
    return labels, TimePairs(np.concatenate(earlier), np.concatenate(later), numbers)


def _time_lags(are_dates: bool, time_lags: ArrayLike, tolerance: Length | None) -> tuple[pd.Index, np.ndarray, float]:
    """The labels of the lags, the lags as numbers, and the tolerance as one."""
    given = [*checks.as_list(checks.short("time_lags=", time_lags)), 0 if tolerance is None else tolerance]
    if not are_dates:
        numbers = checks.numbers("time_lags", given)
        labels = pd.Index(numbers[:-1])
    else:
        if any(
            isinstance(each, int | float | np.number) and not isinstance(each, np.timedelta64) and each
            for each in given
        ):
            raise TypeError(
                "For dates, time_lags= and time_tolerance= need a unit, as in pd.to_timedelta([0, 1], 'D')."
            )
        deltas = pd.to_timedelta(given).as_unit("ns")
        labels, numbers = deltas[:-1], deltas.asi8
    if not labels.size or labels.has_duplicates or numbers.min() < 0:
        raise ValueError("time_lags= must list distinct lags, and neither they nor time_tolerance= may be negative.")
    return labels, numbers[:-1], numbers[-1]


def _pairs_of_times(times: np.ndarray, lag: float, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """The earlier and the later of each two times that are `lag` apart, within the tolerance."""
    order = np.argsort(times)
    rising, allowed = (times[order], tolerance + (ROUNDING * np.abs(times).max() if times.dtype.kind == "f" else 0))
    first = np.maximum(np.searchsorted(rising, rising + lag - allowed), np.arange(times.size))
    earlier, later = runs(first, np.maximum(np.searchsorted(rising, rising + lag + allowed, "right"), first))
    return order[earlier], order[later]
