"""Residuals from polynomial trends, for data in memory or in chunks."""

import functools
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import dask
import numpy as np
import pandas as pd
import xarray as xr

from xvario import checks
from xvario.data.blocks.partition_reader import PartitionReader, group_keys
from xvario.data.blocks.sample_blocks import Block, Blocks, SeriesKey
from xvario.data.blocks.stack import Stack
from xvario.data.drift import Drift
from xvario.data.samples import Samples, read_samples
from xvario.data.selection import Selection
from xvario.data.sources.array_source import ArraySource
from xvario.data.sources.partitioned_source import PartitionedSource
from xvario.engines.chunked.passes import merged_by_key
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

    def extents(self, state: None, block: Block) -> Extents:
        return {
            key: Extent.of(self.geometry, block.predictors[:, used], block.values[key[0], used])
            for key, used in block.series()
        }

    def systems(self, extents: Extents, block: Block) -> dict[SeriesKey, np.ndarray]:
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
            if not groups:
                raise ValueError(f"No sample of {name!r} has all its coordinates and covariates. Check for gaps.")
            fault = (
                f"too few usable samples to leave residuals from a trend of {self.terms.count(self.geometry.ndim)} "
                "terms. Give a lower degree= or fewer covariates=."
            )
            if failed == groups:
                raise ValueError(f"{name!r} has {fault}")
            if failed:
                checks.warn(f"{name!r} is NaN in {len(failed):,} of {len(groups):,} groups, which have {fault}")
        return extents, coefficients

    def residuals(self, solution: Solution, block: Block) -> np.ndarray:
        """(value, row), with NaN in the rows that the block does not keep."""
        extents, coefficients = solution
        residuals, rows = np.full((len(self.names), block.rows), np.nan), np.arange(block.rows)[block.kept]
        for key, used, systems in self._systems(extents, block):
            left = np.concatenate([each[:, -1] - each[:, :-1] @ coefficients[key] for each in systems])
            residuals[key[0], rows[used]] = left * extents[key].values.safe_unit
        return residuals

    def solve_in_passes(self, blocks: Blocks) -> Any:
        extents = blocks.passes.run(blocks.work(self.extents), blocks.jobs)
        merge = functools.partial(merged_by_key, merge=reduced)
        systems = blocks.passes.run(blocks.work(self.systems), blocks.jobs, extents, merge)
        return blocks.passes.then(self.solved, extents, systems)

    def _systems(self, extents: Extents, block: Block) -> Iterator[tuple[SeriesKey, np.ndarray, Iterator[np.ndarray]]]:
        for key, used in block.series():
            yield key, used, extents[key].systems(block.predictors[:, used], block.values[key[0], used], self.terms)


def detrend(selection: Selection, drift: Drift) -> Any:
    """A copy of the object with each value replaced by its least-squares residuals, group by group."""
    selection, trend = drift.coded(selection), _Trend(selection.values, selection.space.geometry, drift.terms)
    if isinstance(selection.source, PartitionedSource):
        reader = PartitionReader.of(selection, drift.covariates)
        solution = trend.solve_in_passes(Blocks.of_frame(selection, reader))
        replace = functools.partial(_detrended_partition, trend, reader, solution)
        return selection.source.frame.map_partitions(replace, meta=replace(selection.source.frame._meta))
    if isinstance(selection.source, ArraySource) and selection.is_chunked(drift.covariates):
        return selection.source.replaced(_lazy_residuals(trend, selection, Stack(selection, drift.covariates)))
    samples = read_samples(selection, drift.covariates)
    block = Block.of(samples, len(selection.values))
    extents = trend.extents(None, block)
    return _replaced(trend, trend.solved(extents, trend.systems(extents, block)), samples, block)


def _replaced(trend: _Trend, solution: Solution, samples: Samples, block: Block) -> Any:
    return samples.rows.replaced(dict(zip(trend.names, trend.residuals(solution, block), strict=True)))


def _detrended_partition(
    trend: _Trend, reader: PartitionReader, solution: Solution, partition: pd.DataFrame
) -> pd.DataFrame:
    samples = reader(partition)
    return _replaced(trend, solution, samples, Block.of(samples, len(reader.values), group_keys(samples)))


def _detrended_chunk(trend: _Trend, read: Callable[..., Block], chunk: np.ndarray, solution: Solution) -> np.ndarray:
    return trend.residuals(solution, read(chunk)).reshape(len(trend.names), *chunk.shape[1:])


def _lazy_residuals(trend: _Trend, selection: Selection, stack: Stack) -> dict[Hashable, xr.Variable]:
    blocks = Blocks.of_stack(selection, stack)
    solution = trend.solve_in_passes(blocks)
    chunks, meta = ((len(trend.names),), *stack.array.chunks[1:]), stack.array._meta
    replace = functools.partial(_detrended_chunk, trend, blocks.read)
    residuals = blocks.passes.after(solution).map_blocks(replace, dask.delayed(solution), chunks=chunks, meta=meta)
    return {name: xr.Variable(tuple(stack.sizes), each) for name, each in zip(trend.names, residuals, strict=True)}
