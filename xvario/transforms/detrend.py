"""Residuals from polynomial trends, for data in memory or in chunks."""

import functools
import operator
from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import numpy as np

from xvario import checks
from xvario.aliases import Data
from xvario.data.blocks.sample_block import SampleBlock, SeriesKey
from xvario.data.drift import Drift
from xvario.data.opening import open_sample_blocks
from xvario.data.selection import Selection
from xvario.engines.extent import Extent, Terms, reduced
from xvario.lags.geometry import Geometry

Extents = dict[SeriesKey, Extent]
Solution = tuple[Extents, dict[SeriesKey, np.ndarray]]  # with the coefficients of each series


@dataclass(frozen=True)
class _Trend:
    """Three steps: the extents, the reduced systems and their solutions, and the residuals."""

    names: list[Hashable]
    geometry: Geometry
    terms: Terms
    sees_all_groups: bool

    def extents(self, state: None, block: SampleBlock) -> Extents:
        return {
            key: Extent.of(self.geometry, block.predictors[:, used], block.values[key[0], used])
            for key, used in block.series()
        }

    def systems(self, extents: Extents, block: SampleBlock) -> dict[SeriesKey, np.ndarray]:
        return {key: functools.reduce(reduced, map(reduced, each)) for key, _, each in self._systems(extents, block)}

    def solved(self, extents: Extents, systems: dict[SeriesKey, np.ndarray]) -> Solution:
        coefficients, too_small = {}, []
        for key, system in systems.items():
            cutoff = extents[key].cutoff(self.terms.degree)
            coefficients[key], _, rank, _ = np.linalg.lstsq(system[:, :-1], system[:, -1], cutoff)
            if rank >= extents[key].values.count:
                coefficients[key][:] = np.nan
                too_small.append(key)
        for at, name in enumerate(self.names):
            groups, failed = ([key for key in keys if key[0] == at] for keys in (systems, too_small))
            if not groups and self.sees_all_groups:
                raise ValueError(f"No sample of {name!r} has all its coordinates and covariates. Check for gaps.")
            fault = (
                f"too few usable samples to leave residuals from a trend of {self.terms.count(self.geometry.ndim)} "
                "terms. Give a lower degree= or fewer covariates=."
            )
            if failed == groups and self.sees_all_groups:
                raise ValueError(f"{name!r} has {fault}")
            if failed:
                checks.warn(f"{name!r} is NaN in {len(failed):,} of {len(groups):,} groups, which have {fault}")
        return extents, coefficients

    def residuals(self, solution: Solution, block: SampleBlock) -> np.ndarray:
        """(value, row), with NaN in the rows that the block does not keep."""
        extents, coefficients = solution
        residuals, rows = np.full((len(self.names), block.rows), np.nan), np.arange(block.rows)[block.kept]
        for key, used, systems in self._systems(extents, block):
            left = np.concatenate([each[:, -1] - each[:, :-1] @ coefficients[key] for each in systems])
            residuals[key[0], rows[used]] = left * extents[key].values.safe_unit
        return residuals

    def _systems(
        self, extents: Extents, block: SampleBlock
    ) -> Iterator[tuple[SeriesKey, np.ndarray, Iterator[np.ndarray]]]:
        for key, used in block.series():
            yield key, used, extents[key].systems(block.predictors[:, used], block.values[key[0], used], self.terms)


def detrend(selection: Selection, drift: Drift) -> Data:
    """A copy of the object with each value replaced by its least-squares residuals, group by group."""
    blocks = open_sample_blocks(selection, drift)
    trend = _Trend(selection.values, selection.space.geometry, drift.terms, sees_all_groups=not blocks.is_split)
    extents = blocks.merged(trend.extents, None, operator.add)
    systems = blocks.merged(trend.systems, extents, reduced)
    return blocks.replaced(trend.residuals, blocks.then(trend.solved, extents, systems))
