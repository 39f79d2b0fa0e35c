"""Dates and durations: recognising them, and measuring them in days."""

import datetime
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from xvario.aliases import Column

DAY, _ONE_DAY = pd.Timedelta(days=1), np.timedelta64(1, "D")
# Days since 1970 carry a rounding error of some microseconds, which must stay far below a step.
_FINEST_STEP = pd.Timedelta(milliseconds=1) / DAY
_GLANCE = 1000


def holds_times(data: Column) -> bool:
    """Whether a Series, an Index or an array holds dates, periods or durations."""
    if isinstance(data.dtype, pd.CategoricalDtype):
        return holds_times(data.dtype.categories)
    if data.dtype.kind in "mM" or isinstance(data.dtype, pd.PeriodDtype):
        return True
    first = np.asarray(data).flat[:_GLANCE] if data.dtype == object else np.empty(0)
    # cftime's dates are no subclass of the standard ones.
    return any(isinstance(each, datetime.timedelta) or hasattr(each, "day") for each in first)


def as_stamps(data: Column) -> pd.Index:
    """Times of any storage as an index whose entries can be subtracted."""
    stamps = pd.Index(data)
    if isinstance(stamps, pd.CategoricalIndex):
        stamps = stamps.astype(stamps.categories.dtype)
    if isinstance(stamps, pd.PeriodIndex):
        return stamps.to_timestamp()
    if isinstance(stamps.dtype, pd.ArrowDtype):
        stamps = pd.Index(stamps.tolist())
    return pd.to_datetime(stamps, utc=True) if stamps.inferred_type in ("date", "datetime") else stamps


def as_wall_clock(stamps: pd.Index) -> pd.Index:
    """Zoned dates as a clock there shows them."""
    return stamps if getattr(stamps, "tz", None) is None else stamps.tz_localize(None)


def as_durations(stamps: pd.Index, origin: pd.Timestamp) -> np.ndarray:
    """From the origin: in nanoseconds if any stamp needs them, or else in microseconds, which last for millennia."""
    if stamps.dtype == object:  # cftime
        return np.array([each - origin for each in stamps], "timedelta64[us]")
    unit = "ns" if (stamps.as_unit("us") != stamps).any() else "us"
    return (stamps.as_unit(unit) - origin.as_unit(unit)).to_numpy()


def in_days(name: Hashable, data: Column) -> np.ndarray:
    """Durations in days, and dates in days since 1970."""
    stamps = as_stamps(data.ravel() if isinstance(data, np.ndarray) else data)
    days, known = np.full(stamps.size, np.nan), ~stamps.isna()
    if known.any():
        stamps = stamps[known]
        if isinstance(first := stamps[0], datetime.timedelta):
            days[known] = pd.to_timedelta(stamps) / DAY
        else:
            epoch = first.replace(year=1970, month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
            durations = as_durations(stamps, epoch)
            days[known], gaps = durations / _ONE_DAY, np.diff(np.unique(durations[:_GLANCE])) / _ONE_DAY
            if gaps.size and np.median(gaps) < _FINEST_STEP * 0.999:
                raise ValueError(
                    f"The dates in {name!r} are under a millisecond apart, too close to measure in days. Convert "
                    "them first, for example with (column - column.min()) / pd.Timedelta(microseconds=1)."
                )
    return days.reshape(data.shape)


def length_in_days(length: Any) -> Any:
    """A duration, text such as "6h", or a list of these, in days. Anything else is left as it is."""
    if isinstance(length, datetime.timedelta | np.timedelta64 | str):
        return pd.Timedelta(length) / DAY
    if isinstance(length, list | tuple):
        return [length_in_days(each) for each in length]
    return pd.to_timedelta(length) / DAY if getattr(getattr(length, "dtype", None), "kind", "") == "m" else length
