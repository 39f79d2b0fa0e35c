"""The drift's part of a kriging system."""

from typing import NamedTuple

import numpy as np

# Beyond this, the drift at a target is a hundred times as uncertain as one sample, so it counts as unknown.
MOST_LEVERAGE = 1e4


class Border(NamedTuple):
    """The drift as the border of kriging matrices, for one set of samples or a stack of them.

    Its columns are orthogonal, so that the system keeps its digits. A term that the samples cannot tell from
    the others, such as a class that none of them has, becomes a column of zeros.
    """

    columns: np.ndarray  # (..., sample, term)
    is_used: np.ndarray  # (..., term)
    to_columns: np.ndarray  # (..., term, term): turns a target's drift into the terms of `columns`

    @classmethod
    def of(cls, drift: np.ndarray, cutoff: float) -> "Border":
        *stack, samples, terms = drift.shape
        if terms <= 1:  # a constant, or for simple kriging nothing
            return cls(drift, np.ones((*stack, terms), bool), np.eye(terms))
        spare_rows = np.zeros((*stack, max(terms - samples, 0), terms))
        left, singular, right = np.linalg.svd(np.concatenate([drift, spare_rows], axis=-2), full_matrices=False)
        least = cutoff * singular[..., :1]
        is_used, size = singular > least, np.sqrt(samples)
        columns = size * left[..., :samples, :] * is_used[..., None, :]
        return cls(columns, is_used, size * right / np.maximum(singular, least)[..., None])

    def at(self, drift: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The right-hand sides for (target, term) drifts, and whether the samples determine each."""
        right = (self.to_columns @ drift[..., None])[..., 0]
        leverage = np.square(right).sum(axis=-1) / self.columns.shape[-2]
        return right * self.is_used, leverage <= MOST_LEVERAGE

    def determined_without_each(self) -> np.ndarray:
        """Whether the other samples determine the drift at each one."""
        own = np.square(self.columns).sum(axis=-1) / self.columns.shape[-2]
        return own <= MOST_LEVERAGE * (1 - own)
