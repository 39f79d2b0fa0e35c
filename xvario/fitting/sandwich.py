"""The covariance of weighted sums of a variogram's classes, for a Gaussian field with the fitted model.

A least-squares parameter is nearly such a sum. Classes share samples, and nearby pairs vary together, so their
errors are far from independent.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from xvario.fitting.series import Series
from xvario.geometry import Geometry
from xvario.lags import Polar
from xvario.lags.directions import AXIS, SIDE, in_cone

MOST_EXACT = 1000  # samples
MOST_CLASSES = 1000
_BEARINGS, _OFFSETS = 24, 160
_FEWEST_PAIRS = 16
_CHANCE_EXCESS = 1.6

# The semivariance of distinct samples, from their distance and the components of their lag vector.
Gamma = Callable[[np.ndarray, Sequence[np.ndarray]], np.ndarray]


class Classes(NamedTuple):
    """The filled classes of one fit."""

    direction: np.ndarray  # their numbers in the binning
    lag: np.ndarray
    h: np.ndarray
    pairs: np.ndarray


class PairLayout(ABC):
    """Where the pairs of one group lie. It looks at no more than `MOST_EXACT` samples."""

    method: ClassVar[str]

    def __init__(self, geometry: Geometry, series: Series, binning: Polar) -> None:
        self.binning, self.count = binning, series.count
        series = series.taken(slice(MOST_EXACT))
        positions, self.size = geometry.positions(series.predictors[: geometry.ndim]), series.values.size
        tail, head = np.triu_indices(self.size, 1)
        in_one_pool = series.pool[tail] == series.pool[head]  # different pools are taken to be independent
        self.tail, self.head = tail[in_one_pool], head[in_one_pool]
        ends = list(positions.take(self.tail, axis=1)), list(positions.take(self.head, axis=1))
        self.h = geometry.distance(*ends)
        self.vectors = np.array(geometry.separation(*ends, self.h))

    @abstractmethod
    def covariance(self, gamma: Gamma, classes: Classes, influence: np.ndarray) -> np.ndarray:
        """Of the sums whose weights are the (sum, class) `influence`."""

    def in_direction(self, number: int, vectors: np.ndarray) -> np.ndarray:
        if self.binning.directions is None:
            return np.ones(vectors.shape[1], bool)
        return in_cone(list(vectors), self.binning.cones[number])


class EveryPair(PairLayout):
    """Two sums have the covariance 2 tr(A Γ B Γ), where A and B are the Laplacians of their weighted pairs."""

    method = "sandwich"

    def covariance(self, gamma: Gamma, classes: Classes, influence: np.ndarray) -> np.ndarray:
        semivariances, products = self._as_matrix(gamma(self.h, list(self.vectors))), []
        for weights in self._pair_weights(classes, influence) / 2:
            links = self._as_matrix(weights)
            products.append(links.sum(axis=1)[:, None] * semivariances - links @ semivariances)
        return 2 * np.array([[np.einsum("ij,ji->", one, other) for one in products] for other in products])

    def counts(self, classes: Classes) -> np.ndarray:
        """The pairs of these samples in each class."""
        segment, counts = np.searchsorted(self.binning.thresholds, self.h), np.zeros(classes.h.size)
        for direction in np.unique(classes.direction):
            by_segment = np.bincount(
                segment[self.in_direction(direction, self.vectors)], minlength=self.binning.segments
            )
            for at in np.flatnonzero(classes.direction == direction):
                counts[at] = by_segment[self.binning.segments_of(classes.lag[at])].sum()
        return counts

    def _pair_weights(self, classes: Classes, influence: np.ndarray) -> np.ndarray:
        """(sum, pair): each class shares its influence among its pairs."""
        segment, weights = np.searchsorted(self.binning.thresholds, self.h), np.zeros((len(influence), self.h.size))
        for direction in np.unique(classes.direction):
            by_segment = np.zeros((len(influence), self.binning.segments))
            for at in np.flatnonzero(classes.direction == direction):
                by_segment[:, self.binning.segments_of(classes.lag[at])] += influence[:, [at]] / classes.pairs[at]
            weights += by_segment.take(segment, axis=1) * self.in_direction(direction, self.vectors)
        return weights

    def _as_matrix(self, by_pair: np.ndarray) -> np.ndarray:
        matrix = np.zeros((self.size, self.size))
        matrix[self.tail, self.head] = by_pair
        return matrix + matrix.T


class StationaryPairs(PairLayout):
    """The same trace for many samples, as if every sample had the same neighbourhood.

    It is a sum over two pairs, which are the same pair, share one sample, or share none.
    """

    method = "stationary_sandwich"

    def __init__(self, geometry: Geometry, series: Series, binning: Polar) -> None:
        super().__init__(geometry, series, binning)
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
        if total <= 4 * _FEWEST_PAIRS:
            return self._by_length, np.full(total, 2 / self.size**2)
        ranks = np.unique(np.geomspace(_FEWEST_PAIRS, total, _OFFSETS).astype(int))
        offsets, shares = self._by_length[:, (ranks[:-1] + ranks[1:]) // 2], np.diff(ranks) * 2 / self.size**2
        # Thinning has lost the closest pairs. Shrunken copies of the closest that are left stand in for them.
        closest = ranks[:-1] < 4 * _FEWEST_PAIRS
        levels = 1 + max(0, int(np.log(self.count * shares[closest].sum()) / np.log(4)))
        fractions = 0.25 ** np.arange(1, levels + 2)
        return (
            np.hstack([offsets, *(offsets[:, closest] * each ** (1 / ndim) for each in fractions)]),
            np.hstack([shares, *(shares[closest] * each for each in fractions)]),
        )


class ManyPairs(StationaryPairs):
    """Scattered samples, which may be clustered. The exact trace for a few of them shows what that adds."""

    def __init__(self, geometry: Geometry, series: Series, binning: Polar) -> None:
        super().__init__(geometry, series, binning)
        few = replace(series.taken(slice(MOST_EXACT // 2)), count=MOST_EXACT // 2)
        self._few_exactly, self._few_as_stationary = (
            EveryPair(geometry, few, binning),
            StationaryPairs(geometry, few, binning),
        )

    def covariance(self, gamma: Gamma, classes: Classes, influence: np.ndarray) -> np.ndarray:
        covariance = super().covariance(gamma, classes, influence)
        classes = classes._replace(pairs=self._few_exactly.counts(classes))
        if classes.pairs.min() < _FEWEST_PAIRS:
            return covariance
        exact, stationary = (
            each.covariance(gamma, classes, influence) for each in (self._few_exactly, self._few_as_stationary)
        )
        # Evenly scattered samples show some excess by chance, which would swamp the small errors of very many.
        variances, axes = np.linalg.eigh(stationary)
        scale = axes * np.sqrt(variances.clip(1e-9 * variances.max() + 1e-300))
        ratios, axes = np.linalg.eigh(np.linalg.solve(scale, np.linalg.solve(scale, exact).T))
        return covariance + (scale @ axes) * np.where(ratios > _CHANCE_EXCESS, ratios - 1, 0) @ (scale @ axes).T


def pair_layout(geometry: Geometry, series: Series, binning: Polar) -> PairLayout:
    return (EveryPair if series.count <= MOST_EXACT else ManyPairs)(geometry, series, binning)


def raster_layout(geometry: Geometry, axes: list[np.ndarray], binning: Polar) -> StationaryPairs:
    """Places scattered over a raster stand for its cells, so that no value need be read."""
    generator, size = np.random.default_rng(0), MOST_EXACT // 2
    places = [np.interp(generator.uniform(0, axis.size - 1, size), np.arange(axis.size), axis) for axis in axes]
    cells = int(np.prod([axis.size for axis in axes]))
    return StationaryPairs(geometry, Series(np.array(places), np.zeros(size), np.zeros(size), cells), binning)
