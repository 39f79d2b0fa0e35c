"""The samples of a kriging system: one mean at each distinct place, with the drift there."""

import functools
from typing import NamedTuple

import numpy as np
from scipy import sparse, spatial

from xvario.engines.polynomial import Extent, Terms
from xvario.geometry import Geometry
from xvario.lags import rounding_slack

# Beyond this, the drift at a target is a hundred times as uncertain as one sample, so it counts as unknown.
MOST_LEVERAGE = 1e4


class Places:
    """`predictors` are the coordinates and then the covariates, of samples that lack none of them."""

    def __init__(self, geometry: Geometry, predictors: np.ndarray, values: np.ndarray, terms: Terms) -> None:
        coordinates = predictors[: geometry.ndim]
        self.geometry, self.terms, self.observed, self._predictors = geometry, terms, values, predictors
        self.slack = rounding_slack(geometry, list(coordinates))
        self.place_of, self.positions = _distinct(geometry.positions(coordinates), self.slack)
        self.count = self.positions.shape[1]
        self._extent = Extent.of(geometry, predictors, values)
        self.cutoff = self._extent.cutoff(terms.degree)
        self.deviation = self._extent.values.deviation
        self.values = self._averaged(values)
        self.drift = np.column_stack([self._averaged(column) for column in self.drift_at(predictors).T])

    @functools.cached_property
    def tree(self) -> spatial.KDTree:
        return spatial.KDTree(self.positions.T)

    def drift_at(self, predictors: np.ndarray) -> np.ndarray:
        """(place, term)"""
        return self._extent.design(predictors, self.terms)

    def variance(self, about_drift: bool) -> float:
        """The population variance of the samples, or of their least-squares residuals."""
        if not about_drift:
            return self.deviation**2
        return float(self._extent.residuals(self._predictors, self.observed, self.terms)[1].var())

    def _averaged(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.place_of, values) / np.bincount(self.place_of)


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


def _distinct(positions: np.ndarray, slack: float) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's place, and the places. Those within rounding error are one, as at a pole."""
    order = np.lexsort(positions[::-1])
    is_new = np.append(True, (np.diff(positions[:, order]) != 0).any(axis=0))
    places, inverse = positions.T[order[is_new]], np.empty(order.size, int)
    inverse[order] = is_new.cumsum() - 1
    close = spatial.KDTree(places, balanced_tree=False).query_pairs(slack, output_type="ndarray")
    graph = sparse.coo_array((np.ones(len(close)), tuple(close.T)), (len(places),) * 2)
    merged = sparse.csgraph.connected_components(graph, directed=False)[1]
    return merged[inverse], places[np.unique(merged, return_index=True)[1]].T.copy()
