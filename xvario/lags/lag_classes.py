"""Lag classes, and the edge rule."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from xvario import checks
from xvario.lags.rounding import ROUNDING

DEFAULT_BINS = 15
MOST_CLASSES = 100_000


@dataclass(frozen=True)
class LagClasses:
    """Intervals of distance, in rising order: (lower, upper], or [lower, upper] if `closed`."""

    centres: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    closed: bool = False

    def segments(self, rounding_error: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Cut the distances into segments that do not overlap, so that a pair lies in only one.

        Returns the thresholds, and each class's first and last segment. A distance's segment is the
        number of thresholds below it. Each threshold lies just off its edge, on the side that puts
        a distance within `rounding_error` of the edge where the edge itself belongs.
        """
        upper = self.upper * (1 + ROUNDING) + rounding_error
        lower = (
            self.lower * (1 - ROUNDING) - rounding_error
            if self.closed
            else self.lower * (1 + ROUNDING) + rounding_error
        )
        from_zero = self.lower <= (ROUNDING * self.upper if self.closed else 0)
        if self.upper[0] == 0 and not self.closed:  # a class of its own for coincident samples
            from_zero[1:] = False
        thresholds = np.unique(np.concatenate([lower[~from_zero], upper]))
        first = np.where(from_zero, 0, np.searchsorted(thresholds, lower) + 1)
        return thresholds, first, np.searchsorted(thresholds, upper)


def lag_classes(
    diagonal: Callable[[], float],
    bins: Any = None,
    maxlag: Any = None,
    lag: Any = None,
    nlags: Any = None,
    lag_tolerance: Any = None,
) -> LagClasses:
    """The classes that the keywords describe. `diagonal` measures the bounding box, if that is needed."""
    if lag is None and nlags is None and lag_tolerance is None:
        edges = _edges(diagonal, DEFAULT_BINS if bins is None else bins, maxlag)
        return LagClasses((edges[:-1] + edges[1:]) / 2, edges[:-1], edges[1:])
    if bins is not None or maxlag is not None:
        raise ValueError(
            "Give the classes either by bins= and maxlag=, or by lag=, nlags= and lag_tolerance=, not both."
        )
    if lag is None:
        raise ValueError("nlags= and lag_tolerance= need lag=, the spacing of the classes. Or use bins=.")
    lag = checks.number("lag", lag)
    if nlags is None:
        fitting = reach(diagonal, None) / lag
        if fitting > MOST_CLASSES:
            raise ValueError(f"lag={lag:g} would make {fitting:.3g} classes. Give a larger lag=, or nlags=.")
        nlags = max(1, int(fitting))
    multiples = np.arange(checks.count("nlags", nlags, least=0, most=MOST_CLASSES) + 1.0)
    centres = lag * multiples
    tolerance = lag / 2 if lag_tolerance is None else checks.number("lag_tolerance", lag_tolerance, zero=True)
    if abs(tolerance - lag / 2) <= ROUNDING * lag:
        return LagClasses(centres, np.maximum(lag * (multiples - 0.5), 0), lag * (multiples + 0.5))
    return LagClasses(centres, np.maximum(centres - tolerance, 0), centres + tolerance, closed=True)


def growing_classes(first: float, last: float) -> LagClasses:
    """The usual number of classes: one from 0 to `first`, and the others growing by one factor up to `last`."""
    edges = np.append(0, np.geomspace(first, last, DEFAULT_BINS))
    return LagClasses((edges[:-1] + edges[1:]) / 2, edges[:-1], edges[1:])


def reach(diagonal: Callable[[], float], maxlag: Any) -> float:
    """`maxlag`, or its default: a third of the bounding box's diagonal."""
    if maxlag is not None:
        return checks.number("maxlag", maxlag)
    length = diagonal()
    if length == 0:
        raise ValueError("All samples lie at one place, so there is no default maxlag=. Check coords=.")
    return length / 3


def _edges(diagonal: Callable[[], float], bins: Any, maxlag: Any) -> np.ndarray:
    if np.ndim(checks.short("bins=", bins)) == 0:
        size = checks.count("bins", bins, most=MOST_CLASSES)
        return np.linspace(0, reach(diagonal, maxlag), size + 1)
    if maxlag is not None:
        raise ValueError("bins= lists the edges, whose last one is the reach. Leave out maxlag=.")
    edges = checks.numbers("bins", bins)
    if not 2 <= edges.size <= MOST_CLASSES + 1:
        raise ValueError(f"bins= needs from 2 to {MOST_CLASSES + 1:,} edges, not {edges.size:,}.")
    if edges[0] < 0:
        raise ValueError(f"The edges in bins= are distances, so start them at 0 or above, not {edges[0]:g}.")
    out_of_order = np.flatnonzero(np.diff(edges) <= 0)
    if out_of_order.size:
        before, after = edges[out_of_order[0] :][:2]
        raise ValueError(
            f"The edges in bins= must be strictly increasing, but {after:g} follows {before:g}. "
            "Sort them and drop repeats."
        )
    return edges
