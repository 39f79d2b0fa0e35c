"""The samples of a kriging system: one mean at each distinct place, with the drift there."""

import functools

import numpy as np
from scipy import sparse, spatial

from xvario.engines.extent import Extent, Terms
from xvario.lags.geometry import Geometry
from xvario.lags.rounding import rounding_error_of


class Places:
    """`predictors` are the coordinates and then the covariates, of samples that lack none of them."""

    def __init__(self, geometry: Geometry, predictors: np.ndarray, values: np.ndarray, terms: Terms) -> None:
        coordinates = predictors[: geometry.ndim]
        self.geometry, self.terms, self.observed, self._predictors = geometry, terms, values, predictors
        self.rounding_error = rounding_error_of(geometry, list(coordinates))
        self.place_of, self.positions = _distinct(geometry.positions(coordinates), self.rounding_error)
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


def _distinct(positions: np.ndarray, rounding_error: float) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's place, and the places. Those within rounding error are one, as at a pole."""
    order = np.lexsort(positions[::-1])
    is_new = np.append(True, (np.diff(positions[:, order]) != 0).any(axis=0))
    places, inverse = positions.T[order[is_new]], np.empty(order.size, int)
    inverse[order] = is_new.cumsum() - 1
    close = spatial.KDTree(places, balanced_tree=False).query_pairs(rounding_error, output_type="ndarray")
    graph = sparse.coo_array((np.ones(len(close)), tuple(close.T)), (len(places),) * 2)
    merged = sparse.csgraph.connected_components(graph, directed=False)[1]
    return merged[inverse], places[np.unique(merged, return_index=True)[1]].T.copy()
