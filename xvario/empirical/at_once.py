"""Data in memory: samples joined to the point engine, and rasters to the grid engine."""

import math
from abc import abstractmethod
from collections.abc import Hashable
from typing import Any

import numpy as np

from xvario import options
from xvario.data.raster import Raster
from xvario.data.samples import read_samples
from xvario.data.selection import Selection, check_enough
from xvario.empirical.jackknife import spatial_blocks
from xvario.empirical.measure import Field, Measure, has_a_value
from xvario.engines.engine import Engine
from xvario.engines.estimate import estimate, no_pairs
from xvario.engines.grid.grid_engine import GridEngine
from xvario.engines.grid.slices import slice_batches, take_slices
from xvario.engines.moments import Moments, moments
from xvario.engines.parallel import tracked
from xvario.engines.points.pair_search import PairSearch
from xvario.engines.summand import Summand
from xvario.estimators import estimator_named
from xvario.lags.binning import Binning
from xvario.lags.rounding import rounding_error_of
from xvario.limits import PairLimit, is_long, pair_share, warn_if_long, warn_if_long_on_grid


class _InMemory(Field):
    @abstractmethod
    def batches(self, binning: Binning) -> list[Any]:
        """The groups in order, with those that an engine can take together as one batch."""

    @abstractmethod
    def take(self, name: Hashable, batch: Any) -> np.ndarray:
        """A batch's values, with the groups along the first axis."""

    @abstractmethod
    def engine(self, batch: Any, values: np.ndarray, binning: Binning) -> tuple[Engine, np.ndarray] | None:
        """An engine for (group, variable, ...) values, and the array to give it; None without pairs."""

    @abstractmethod
    def strata(self, batch: Any, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The pool and the spatial block of each sample that the engine is given."""

    def columns(self, measure: Measure, binning: Binning) -> dict[str, Any]:
        batches = self.batches(binning)
        parts = list(tracked((self._batch(measure, batch, binning) for batch in batches), len(batches), "groups"))
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _batch(self, measure: Measure, batch: Any, binning: Binning) -> dict[str, np.ndarray]:
        arrays, found = [self.take(name, batch) for name in measure.names], {}
        for variables in measure.distinct:
            values = measure.stacked([arrays[at] for at in variables])
            opened = self.engine(batch, values, binning)
            if opened is None:
                found[variables] = no_pairs(measure.estimator, (len(arrays[0]), binning.rows), measure.with_means)
            else:
                found[variables] = estimate(opened[0], measure.estimator, opened[1], measure.with_means)
            if measure.resampling is not None:
                found[variables] |= self._resampled(measure, batch, values, opened, binning)
        by_group = [[moments(group) for group in array] for array in arrays if measure.needs_moments]
        return measure.assembled(found, by_group, self.labels.count == 1)

    def _resampled(
        self, measure: Measure, batch: Any, values: np.ndarray, opened: Any, binning: Binning
    ) -> dict[str, np.ndarray]:
        assert measure.resampling is not None
        if opened is None:
            return {name: np.full((len(values), binning.rows), np.nan) for name in measure.resampling.names}

        def estimates(replicates: np.ndarray) -> np.ndarray:
            return estimate(opened[0], measure.estimator, replicates, False)[estimator_named(measure.estimator).column]

        pools, blocks = self.strata(batch, values)
        groups = [measure.resampling.columns(each, pools, blocks, estimates, binning.rows) for each in opened[1]]
        return {name: np.array([each[name] for each in groups]) for name in measure.resampling.names}


class PointField(_InMemory):
    def __init__(self, selection: Selection, held: PairLimit | None = None) -> None:
        self.samples = samples = read_samples(selection)
        self.selection, self.geometry = selection, selection.space.geometry
        self.labels, self.values = samples.rows.labels, samples.values
        self.rounding_error = rounding_error_of(self.geometry, list(samples.coordinates))
        self.positions = self.geometry.positions(samples.coordinates)
        self.held = held

    def diagonal(self) -> float:
        return self.geometry.diagonal(list(self.samples.coordinates))

    def census(self) -> tuple[list[Moments], int]:
        return [moments(each) for each in self.values.values()], self.samples.dropped

    def batches(self, binning: Binning) -> list[Any]:
        return list(self.samples.groups())

    def take(self, name: Hashable, batch: Any) -> np.ndarray:
        return self.values[name][batch][None]

    def engine(self, batch: Any, values: np.ndarray, binning: Binning) -> tuple[PairSearch, np.ndarray] | None:
        present = has_a_value(values)
        if np.count_nonzero(present) < 2:
            return None
        used = slice(None) if present.all() else np.flatnonzero(present)
        pool = None if self.samples.pool is None else self.samples.pool[batch][used]
        positions = self.positions[:, batch][:, used]
        search = PairSearch(self.geometry, positions, pool, binning)
        if self.held is None and is_long(search.candidates, options.threads()):
            pairs = pair_share(positions, self.geometry.chord(binning.reach)) * positions.shape[1] ** 2 / 2
            warn_if_long(min(pairs, search.candidates), options.threads())
        return search if self.held is None else self.held.admitted(search), values[..., used]

    def strata(self, batch: Any, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        present = has_a_value(values)
        pools = self.samples.pool_codes()[batch]
        return pools[present], spatial_blocks(self.geometry, list(self.samples.coordinates[:, batch]))[present]


class GridField(_InMemory):
    raster: Raster

    def __init__(self, selection: Selection, raster: Raster, held: PairLimit | None = None) -> None:
        self.selection, self.raster, self.geometry = selection, raster, raster.lattice.geometry
        self.labels, self.values = raster.labels, raster.values
        self.rounding_error = rounding_error_of(self.geometry, raster.axes)
        self.held = held
        self._moments = [moments(each) for each in self.values.values()]
        for (name, values), found in zip(self.values.items(), self._moments, strict=True):
            check_enough(selection, name, found.count, values.size)

    def census(self) -> tuple[list[Moments], int]:
        return self._moments, self.raster.dropped

    def diagonal(self) -> float:
        return self.geometry.diagonal(self.raster.axes)

    def columns(self, measure: Measure, binning: Binning) -> dict[str, Any]:
        if self.held is None:
            warn_if_long_on_grid(self.raster, measure.estimator, binning, options.threads())
        return super().columns(measure, binning)

    def batches(self, binning: Binning) -> list[Any]:
        return slice_batches(self.raster.groups, math.prod(self.raster.lattice.shape), binning)

    def take(self, name: Hashable, batch: Any) -> np.ndarray:
        return take_slices(self.values[name], batch)

    def engine(self, batch: Any, values: np.ndarray, binning: Binning) -> tuple[GridEngine, np.ndarray] | None:
        if not values.size:
            return None
        engine = GridEngine(self.raster.lattice, binning)
        if self.held is not None:
            counter = Summand.of("matheron", False, binning)
            present = np.where(np.isnan(values).all(axis=1, keepdims=True), np.nan, 0.0)
            if counter.unfold(engine.sums(counter, present), binning).pairs.sum(axis=1).max() > self.held.room:
                self.held.refuse()
        return engine, values

    def strata(self, batch: Any, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        axes = [axis.reshape(-1, *[1] * at) for at, axis in enumerate(self.raster.axes)]
        return np.arange(batch.shape[1]).reshape(-1, 1, 1, 1), spatial_blocks(self.geometry, axes)
