"""Samples joined to the point engine, and rasters to the grid engine."""

import itertools
import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from xvario import checks
from xvario.engines.estimate import MOST_HELD_PAIRS
from xvario.engines.grid.engine import GridEngine
from xvario.engines.points.sampling import sampled
from xvario.engines.points.search import PairSearch
from xvario.engines.sums import Summand
from xvario.inputs.rasters import Raster
from xvario.inputs.samples import Request, check_enough, read_samples
from xvario.lags import Binning, rounding_slack

_CELLS_PER_BATCH = 1 << 20


class HeldPairs:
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

    def refuse(self) -> None:
        raise ValueError(
            f"{self._purpose} keeps every pair in memory, and there are more than {MOST_HELD_PAIRS:,}. "
            "Give a smaller maxlag=, or draw some of the pairs with sample=."
        )


class PointField:
    """The samples of a request, as a `Field`."""

    def __init__(self, asked: Request, held: HeldPairs | None = None) -> None:
        self.samples = samples = read_samples(asked)
        self.geometry = asked.space.geometry
        self.labels, self.values, self.dropped = samples.rows.labels, samples.values, samples.dropped
        self.slack = rounding_slack(self.geometry, list(samples.coordinates))
        self.positions = self.geometry.positions(samples.coordinates)
        self._held = held

    def diagonal(self) -> float:
        return self.geometry.diagonal(list(self.samples.coordinates))

    def batches(self, binning: Binning) -> list[Any]:
        return list(self.samples.groups())

    def take(self, name: Hashable, batch: Any) -> np.ndarray:
        return self.values[name][batch][None]

    def engine(self, batch: Any, values: np.ndarray, binning: Binning) -> tuple[PairSearch, np.ndarray] | None:
        present = ~np.isnan(values[0]).all(axis=0)
        if np.count_nonzero(present) < 2:
            return None
        used = slice(None) if present.all() else np.flatnonzero(present)
        pool = None if self.samples.pool is None else self.samples.pool[batch][used]
        search = PairSearch(self.geometry, self.positions[:, batch][:, used], pool, binning)
        return search if self._held is None else self._held.admitted(search), values[..., used]


class GridField:
    """A raster, as a `Field`."""

    def __init__(self, raster: Raster, held: HeldPairs | None = None) -> None:
        self.raster, self.geometry = raster, raster.lattice.geometry
        self.labels, self.values, self.dropped = raster.labels, raster.values, raster.dropped
        self.slack = rounding_slack(self.geometry, raster.axes)
        self._held = held
        for name, values in self.values.items():
            check_enough(name, values.size - int(np.count_nonzero(np.isnan(values))), values.size)

    def diagonal(self) -> float:
        return self.geometry.diagonal(self.raster.axes)

    def batches(self, binning: Binning) -> list[Any]:
        """Each batch is an array of (group, pool) slice numbers."""
        cells, batches = math.prod(self.raster.lattice.shape), []
        for pool, alike in itertools.groupby(self.raster.groups, len):
            groups, together = np.array(list(alike), int), max(1, _CELLS_PER_BATCH // max(pool * cells, binning.size))
            batches += np.split(groups, range(together, len(groups), together))
        return batches

    def take(self, name: Hashable, batch: Any) -> np.ndarray:
        slices = batch.ravel()
        if slices.size and (np.diff(slices) == 1).all():
            slices = slice(slices[0], slices[-1] + 1)  # a view, not a copy
        return self.values[name][slices].reshape(*batch.shape, *self.raster.lattice.shape)

    def engine(self, batch: Any, values: np.ndarray, binning: Binning) -> tuple[GridEngine, np.ndarray] | None:
        if not values.size:
            return None
        engine = GridEngine(self.raster.lattice, binning)
        if self._held is not None:
            counter = Summand.of("matheron", False, binning)
            present = np.where(np.isnan(values).all(axis=1, keepdims=True), np.nan, 0.0)
            if counter.unfold(engine.sums(counter, present), binning).pairs.sum(axis=1).max() > self._held.room:
                self._held.refuse()
        return engine, values
