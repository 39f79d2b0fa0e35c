"""Evenly spaced coordinates: finding the step, and undoing float32 rounding."""

from fractions import Fraction

import numpy as np

from xvario.lags.rounding import ROUNDING

_GLANCE = 512


def even_step(axis: np.ndarray) -> float | None:
    """The signed step of an axis that is even to within rounding error; 1 for a single cell."""
    if axis.size == 1:
        return 1.0 if np.isfinite(axis[0]) else None
    step = float(axis[-1] - axis[0]) / (axis.size - 1)
    error = np.abs(axis - np.linspace(axis[0], axis[-1], axis.size)).max()
    return step if error <= ROUNDING / 2 * np.abs(axis).max() and abs(step) > 4 * error else None


def node_numbers(distinct: np.ndarray) -> np.ndarray:
    """Which node each of some rising values would be, on a lattice whose step is their smallest gap."""
    gaps = np.diff(distinct)
    step = gaps[gaps < 1.5 * gaps.min()].mean()
    return np.concatenate([[0], np.rint(gaps / step).cumsum()])


def restored(coordinate: np.ndarray, stored: np.dtype) -> np.ndarray:
    """The coordinate as it is or, if it is a lattice rounded to float32, that lattice in full precision.

    Rounding makes a step of 0.1 uneven, which would scatter the pairs of one offset over two classes.
    """
    glance = np.unique(coordinate.flat[:_GLANCE])
    glance = glance[np.abs(glance) < np.finfo(np.float32).max]
    # A file may have widened the type since; short binary fractions would pass for that, but lost nothing.
    widened = (glance == glance.astype(np.float32)).all() and (glance * 256 % 1).any()
    if not (widened or str(stored).lower().startswith("float32")) or not glance.size:
        return coordinate
    if glance.size == _GLANCE and node_numbers(glance)[-1] > 2 * coordinate.size:
        return coordinate
    present = ~np.isnan(coordinate)
    distinct, inverse = np.unique(coordinate[present], return_inverse=True)
    if distinct.size < 3 or (nodes := node_numbers(distinct))[-1] >= 2 * distinct.size:
        return coordinate
    tolerance = 1.5 * float(np.spacing(np.float32(np.abs(distinct).max())))
    mean_step = (distinct[-1] - distinct[0]) / nodes[-1]
    if mean_step < 4 * tolerance or np.ptp(distinct - nodes * mean_step) == 0:
        return coordinate
    for step in _simplest_first(float(np.polyfit(nodes, distinct - distinct[0], 1)[0])):
        origins = distinct - nodes * step
        if np.ptp(origins) <= 2 * tolerance:
            middle = float(origins.min() + origins.max()) / 2
            # Half a step is a common origin, so fractions of the step are tried beside plain ones.
            for origin in (round(2 * middle / step) * step / 2, *_simplest_first(middle)):
                if np.abs(origins - origin).max() <= tolerance:
                    result = coordinate.copy()
                    result[present] = (origin + nodes * step)[inverse]
                    return result
    return coordinate


def _simplest_first(number: float) -> list[float]:
    """Ever closer fractions, such as 1/10 or 1/120, ending with the number itself."""
    return [float(Fraction(number).limit_denominator(2**bits)) for bits in range(28)] + [number]
