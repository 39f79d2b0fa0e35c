"""The filled classes of every group, as rectangular arrays, with their weights."""

from collections.abc import Hashable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from xvario import checks
from xvario.results import Result

WEIGHTINGS = ("pairs_over_h2", "pairs", "pairs_squared", "cressie", "none")
_COINCIDENT = 1e-9  # of the last lag


@dataclass(frozen=True)
class Curves:
    """Arrays of (group, class). Shorter groups are padded with classes of no weight."""

    h: np.ndarray
    gamma: np.ndarray
    weights: np.ndarray

    def __getitem__(self, groups: Any) -> "Curves":
        return Curves(*(getattr(self, field.name)[groups] for field in fields(self)))

    @property
    def classes(self) -> np.ndarray:
        return np.count_nonzero(self.weights, axis=1)

    @property
    def last_lag(self) -> np.ndarray:
        return self.h.max(axis=1, initial=0)

    @property
    def first_lag(self) -> np.ndarray:
        """The least h, leaving out coincident pairs."""
        return np.where(self.h > 0, self.h, np.inf).min(axis=1, initial=np.inf)


def read_curves(result: Result, weights: Any, at: Any) -> Curves:
    """The classes to fit. For Cressie's weighting the weights are the pair counts, to be iterated."""
    if not isinstance(weights, Hashable) or (weights not in WEIGHTINGS and weights not in result.rows):
        options = [*WEIGHTINGS, *result.rows]
        raise ValueError(
            f"Unknown weights {weights!r}.{checks.suggestion(weights, options)} "
            f"Choose from {checks.listing(WEIGHTINGS)}, or name a column of the table."
        )
    h = result.numbers(checks.choice("at=", at, ("distance", "lag")), f"at={at!r}")
    gamma = result.numbers(result.measure)
    counted = result.kind != "cloud" and ("pairs" in result.rows or (weights in WEIGHTINGS and weights != "none"))
    pairs = result.numbers("pairs", f"weights={weights!r}") if counted else np.ones(h.size)
    filled = ~(np.isnan(h) | np.isnan(gamma)) & (pairs > 0)
    if (h[filled] < 0).any():
        raise ValueError(f"The column {at!r} holds negative distances. Check the table.")
    if weights in WEIGHTINGS:
        weight = {"none": np.ones(h.size), "pairs_squared": pairs**2}.get(weights, pairs)
    else:
        weight = result.numbers(weights)
        if not (weight[filled] >= 0).all():
            raise ValueError(f"The weights in {weights!r} must be 0 or more, with none missing in a filled class.")
        filled &= weight > 0

    rows = np.flatnonzero(filled)
    rows = rows[np.argsort(result.group[rows], kind="stable")]
    sizes = np.bincount(result.group[rows], minlength=result.labels.count)
    used = np.arange(max(sizes.max(initial=0), 1)) < sizes[:, None]
    curves = Curves(*np.zeros((3, *used.shape)))
    curves.h[used], curves.gamma[used], curves.weights[used] = h[rows], gamma[rows], weight[rows]
    curves.h[_COINCIDENT * curves.last_lag[:, None] > curves.h] = 0
    if weights == "pairs_over_h2":
        # Coincident pairs are weighted as if they lay at the first lag.
        first = np.where(np.isfinite(curves.first_lag), curves.first_lag, 1)
        curves.weights[:] /= np.maximum(curves.h, first[:, None]) ** 2
    return curves
