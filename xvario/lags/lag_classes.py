"""Lag classes, and the edge rule."""

from dataclasses import dataclass

import numpy as np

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

    @classmethod
    def between(cls, edges: np.ndarray) -> "LagClasses":
        return cls((edges[:-1] + edges[1:]) / 2, edges[:-1], edges[1:])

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


def growing_classes(first: float, last: float) -> LagClasses:
    """The usual number of classes: one from 0 to `first`, and the others growing by one factor up to `last`."""
    return LagClasses.between(np.append(0, np.geomspace(first, last, DEFAULT_BINS)))
