"""The covariance of the classes, for very many samples that may be clustered."""

from dataclasses import replace

import numpy as np

from xvario.fitting.sandwich.every_pair import EveryPair
from xvario.fitting.sandwich.pair_layout import MOST_EXACT, Classes, Gamma, PairLayout
from xvario.fitting.sandwich.stationary_pairs import FEWEST_PAIRS, StationaryPairs
from xvario.fitting.subset import Subset
from xvario.lags.geometry import Geometry
from xvario.lags.polar import Polar

_CHANCE_EXCESS = 1.6


class ManyPairs(StationaryPairs):
    """Scattered samples, which may be clustered. The exact trace for a few of them shows what that adds."""

    def __init__(self, geometry: Geometry, subset: Subset, binning: Polar) -> None:
        super().__init__(geometry, subset, binning)
        few = replace(subset.taken(slice(MOST_EXACT // 2)), count=MOST_EXACT // 2)
        self._few_exactly, self._few_as_stationary = (
            EveryPair(geometry, few, binning),
            StationaryPairs(geometry, few, binning),
        )

    def covariance(self, gamma: Gamma, classes: Classes, influence: np.ndarray) -> np.ndarray:
        covariance = super().covariance(gamma, classes, influence)
        classes = classes._replace(pairs=self._few_exactly.counts(classes))
        if classes.pairs.min() < FEWEST_PAIRS:
            return covariance
        exact, stationary = (
            each.covariance(gamma, classes, influence) for each in (self._few_exactly, self._few_as_stationary)
        )
        # Evenly scattered samples show some excess by chance, which would swamp the small errors of very many.
        variances, axes = np.linalg.eigh(stationary)
        scale = axes * np.sqrt(variances.clip(1e-9 * variances.max() + 1e-300))
        ratios, axes = np.linalg.eigh(np.linalg.solve(scale, np.linalg.solve(scale, exact).T))
        return covariance + (scale @ axes) * np.where(ratios > _CHANCE_EXCESS, ratios - 1, 0) @ (scale @ axes).T


def point_layout(geometry: Geometry, subset: Subset, binning: Polar) -> PairLayout:
    return (EveryPair if subset.count <= MOST_EXACT else ManyPairs)(geometry, subset, binning)
