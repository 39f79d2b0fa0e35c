"""The covariance of the classes, for a raster or very many samples."""

import copy
from typing import Self

import numpy as np

from xvario.fitting.sandwich.pair_layout import MOST_EXACT, Classes, Gamma, PairLayout
from xvario.fitting.subset import Subset
from xvario.lags.directions import AXIS, SIDE
from xvario.lags.geometry import Geometry
from xvario.lags.polar import Polar

_BEARINGS, _OFFSETS = 24, 160
FEWEST_PAIRS = 16


class StationaryPairs(PairLayout):
    """The same trace for many samples, as if every sample had the same neighbourhood.

    It is a sum over two pairs, which are the same pair, share one sample, or share none.
    """

    method = "stationary_sandwich"

    def __init__(self, geometry: Geometry, subset: Subset, binning: Polar) -> None:
        super().__init__(geometry, subset, binning)
        apart = np.flatnonzero(self.h > 0)
        self._by_length = self.vectors[:, apart[np.argsort(self.h[apart])]]
        self._offsets, self._shares = self._offsets_at_all_scales()
        self._coverage = 1.0

    def covering(self, coverage: float) -> Self:
        """For a raster with so many filled cells, in all its pooled slices, for each cell of the lattice."""
        layout = copy.copy(self)
        layout._coverage = coverage
        return layout

    def covariance(self, gamma: Gamma, classes: Classes, influence: np.ndarray) -> np.ndarray:
        def at(vectors: np.ndarray) -> np.ndarray:
            return gamma(np.sqrt(np.square(vectors).sum(axis=0)), list(vectors))

        bearings = {direction: self._bearings(direction) for direction in np.unique(classes.direction)}
        lags = np.stack([bearings[each] for each in classes.direction], axis=1) * classes.h[:, None]
        own = at(lags)  # (class, bearing)
        same_pair = (influence * 2 * np.square(own).mean(axis=1) / classes.pairs) @ influence.T

        shared = np.zeros((classes.h.size,) * 2)
        for one, other in zip(range(2 * _BEARINGS), np.random.default_rng(0).permutation(2 * _BEARINGS), strict=True):
            shared += np.square(own[:, one, None] + own[:, other] - at(lags[:, :, one, None] - lags[:, None, :, other]))
        one_sample = influence @ (shared + shared.T) @ influence.T / (2 * _BEARINGS * self.count)

        offsets, shares = self._offsets, self._shares
        curvature = np.array([at(offsets[..., None] + lag[:, None]).mean(axis=1) for lag in lags.swapaxes(0, 1)])
        by_offset = influence @ (curvature - at(offsets))
        return same_pair + (one_sample + 2 * (by_offset * shares) @ by_offset.T) / self._coverage

    def _bearings(self, direction: int) -> np.ndarray:
        """(axis, bearing) unit vectors like those of the direction's pairs, each with its opposite."""
        nearest = self._by_length[:, : 100 * _BEARINGS]
        vectors = nearest[:, self.in_direction(direction, nearest)][:, :_BEARINGS]
        if not vectors.size:
            vectors = np.eye(len(nearest))
            if self.binning.directions is not None:
                vectors = vectors[:, :3] @ self.binning.cones[direction, AXIS:SIDE, None][: len(nearest)]
        vectors = (vectors / np.linalg.norm(vectors, axis=0))[:, np.arange(_BEARINGS) % vectors.shape[1]]
        return np.hstack([vectors, -vectors])

    def _offsets_at_all_scales(self) -> tuple[np.ndarray, np.ndarray]:
        """Separations of two samples, evenly spread over all scales, and the share of all pairs like each."""
        ndim, total = self._by_length.shape
        if total <= 4 * FEWEST_PAIRS:
            return self._by_length, np.full(total, 2 / self.size**2)
        ranks = np.unique(np.geomspace(FEWEST_PAIRS, total, _OFFSETS).astype(int))
        offsets, shares = self._by_length[:, (ranks[:-1] + ranks[1:]) // 2], np.diff(ranks) * 2 / self.size**2
        # Thinning has lost the closest pairs. Shrunken copies of the closest that are left stand in for them.
        closest = ranks[:-1] < 4 * FEWEST_PAIRS
        levels = 1 + max(0, int(np.log(self.count * shares[closest].sum()) / np.log(4)))
        fractions = 0.25 ** np.arange(1, levels + 2)
        return (
            np.hstack([offsets, *(offsets[:, closest] * each ** (1 / ndim) for each in fractions)]),
            np.hstack([shares, *(shares[closest] * each for each in fractions)]),
        )


def raster_layout(geometry: Geometry, axes: list[np.ndarray], binning: Polar) -> StationaryPairs:
    """Places scattered over a raster stand for its cells, so that no value need be read."""
    generator, size = np.random.default_rng(0), MOST_EXACT // 2
    places = [np.interp(generator.uniform(0, axis.size - 1, size), np.arange(axis.size), axis) for axis in axes]
    cells = int(np.prod([axis.size for axis in axes]))
    return StationaryPairs(geometry, Subset(np.array(places), np.zeros(size), np.zeros(size), cells), binning)
