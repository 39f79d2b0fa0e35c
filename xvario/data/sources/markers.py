"""Numbers such as -9999 that stand for missing values, where nothing declares them."""

import math
from collections.abc import Hashable

import numpy as np

from xvario import checks

_NINES = (-99, -99.9, -99.99, -999, -999.25, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999, -9966699)
_INTEGER_LIMITS = (-32768, -32767, 32767, 65535, -(2**31), 2**31 - 1)
# GSLIB's and CMIP's powers of ten, netCDF's default fill, Surfer's blank, and the largest floats.
_HUGE = (
    1e20,
    1e21,
    1e30,
    1e31,
    1e32,
    1e35,
    1e36,
    1e37,
    1e38,
    9.96921e36,
    1.70141e38,
    3.4e38,
    3.402823e38,
    1.797693e308,
)
_MARKERS = (*_NINES, *_INTEGER_LIMITS, 999, 999.9, 9999, 9999.9, 99999, 999999, *_HUGE, *(-each for each in _HUGE))
_DEVIATIONS_APART = 6


def warn_of_markers(name: Hashable, numbers: np.ndarray, low: float, high: float) -> None:
    """Warn if the lowest or the highest number is a usual marker, and lies far from all the others."""
    for extreme in filter(_is_marker, (low, high)):
        others = numbers[(numbers != extreme) & ~np.isnan(numbers)]
        if not others.size:
            continue
        least, most = float(others.min()), float(others.max())
        gap = max(least - extreme, extreme - most)
        is_far = gap > (most - least) / 2 and ((others - least) / gap).std() < 1 / _DEVIATIONS_APART
        if is_far or (extreme < 0 <= least and extreme <= -999):
            checks.warn(
                f"{name!r} holds {extreme:.7g}, far from its other values. If that marks missing data, it will swamp "
                "the variogram: replace it with NaN, or for a value declare it in attrs['nodata']."
            )


def _is_marker(number: float) -> bool:
    # The tolerance allows for storage as float32, and for a huge marker that was written with few digits.
    return any(math.isclose(number, each, rel_tol=1e-5 if abs(each) > 1e19 else 1e-7) for each in _MARKERS)
