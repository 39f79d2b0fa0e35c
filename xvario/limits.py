"""Limits on what a call may cost: pairs that are held in memory, and work that would take very long."""

import math
from typing import Any

import numpy as np
from scipy import spatial

from xvario import checks
from xvario.data.raster import Raster
from xvario.engines.grid.expansion import is_quadratic
from xvario.engines.points.pair_search import PairSearch
from xvario.engines.points.sampling import sampled
from xvario.lags.binning import Binning

MOST_HELD_PAIRS = 20_000_000  # for a cloud and for Genton's estimator
MOST_RESULT_ROWS = 50_000_000
LONG_SECONDS = 600
PAIRS_PER_SECOND = 1.3e9  # the most that one thread was measured to reach
_PILOT = 2000
_BINNED = "method='binned' gives a close approximation in one pass over the points"


class PairLimit:
    """The limit on pairs that are kept in memory, and the draw that keeps within it."""

    def __init__(self, purpose: str, sample: Any, seed: Any) -> None:
        if sample is None and seed is not None:
            raise ValueError("seed= sets the draw of sample= pairs. Give sample= too, or leave seed= out.")
        self._purpose = purpose
        self._sample = None if sample is None else checks.count("sample", sample, most=MOST_HELD_PAIRS)
        self._generator = np.random.default_rng(seed)
        self.room = MOST_HELD_PAIRS

    def admitted(self, search: PairSearch) -> PairSearch:
        """The search, drawn from if that was asked for, and refused if its pairs would not fit."""
        if self._sample is not None:
            search = sampled(search, self._sample, self._generator)
        most_links = int(np.diff(search.binning.first_link).max())
        if search.candidates * most_links > self.room and search.count(self.room) > self.room:
            self.refuse()
        return search

    def refuse(self, more: str = "") -> None:
        raise ValueError(
            f"{self._purpose} keeps every pair in memory, and there are more than {MOST_HELD_PAIRS:,}. "
            f"Give a smaller maxlag=, or draw some of the pairs with sample=.{more}"
        )


def check_table_size(rows: int) -> None:
    if rows > MOST_RESULT_ROWS:
        raise ValueError(
            f"The result would have {rows:,} rows, and the limit is {MOST_RESULT_ROWS:,}. Give fewer bins= or "
            "nlags=, or for a map a larger step=; pool groups with within=; or select some groups at a time."
        )


def pair_share(positions: np.ndarray, chord: float) -> float:
    """An estimate of the share of all pairs of these (axis, point) positions that are within reach."""
    size = min(positions.shape[1], _PILOT)
    pilot = spatial.KDTree(positions[:, np.random.default_rng(0).choice(positions.shape[1], size, replace=False)].T)
    return (pilot.count_neighbors(pilot, chord) - size) / max(size * (size - 1), 1)


def is_long(pairs: float, threads: int) -> bool:
    return pairs > LONG_SECONDS * PAIRS_PER_SECOND * threads


def warn_if_long(pairs: float, threads: int, remedy: str = _BINNED) -> None:
    if is_long(pairs, threads):
        checks.warn(
            f"This visits about {pairs:.2g} pairs, which takes at least {pairs / PAIRS_PER_SECOND / threads / 60:,.0f} "
            f"minutes on {threads} threads. {remedy}, and a smaller maxlag= stays exact."
        )


def warn_if_long_on_grid(raster: Raster, estimator: str, binning: Binning, threads: int) -> None:
    """Estimators that are not quadratic visit every pair of cells."""
    cells = math.prod(raster.lattice.shape)
    pairs = sum(map(len, raster.groups)) * cells**2 / 2
    if is_long(pairs, threads) and np.isfinite(binning.reach) and not is_quadratic(estimator):
        generator, geometry = np.random.default_rng(0), raster.lattice.geometry
        places = geometry.positions(np.array([generator.choice(axis, _PILOT) for axis in raster.axes]))
        share = pair_share(places, geometry.chord(binning.reach))
        warn_if_long(share * pairs, threads, "estimator='matheron' takes a few transforms at any reach")
