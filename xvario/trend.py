"""Residuals from polynomial trends, for data in memory or in chunks."""

import functools
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import dask
import numpy as np
import pandas as pd
import xarray as xr

from xvario import checks
from xvario.chunked.graph import Job, Passes, Piece, merged_by_key
from xvario.chunked.stations import Stack, usable_rows
from xvario.chunked.survey import Reader, all_partitions, group_keys
from xvario.engines.polynomial import Extent, reduced, term_count
from xvario.inputs.arrays import ArraySource
from xvario.inputs.coordinates import Space
from xvario.inputs.frames import PartitionedSource
from xvario.inputs.samples import Request, Samples, read_samples
from xvario.inputs.source import members

MOST_TERMS = 1000


class _Part(NamedTuple):
    """Some samples. `groups` pairs each group's key with its samples."""

    predictors: np.ndarray
    values: np.ndarray
    groups: list[tuple[Any, Any]]

    @classmethod
    def of(cls, samples: Samples, count: int, keys: Any) -> "_Part":
        arrays = list(samples.values.values())
        groups = list(zip(keys, samples.groups(), strict=False))
        return cls(np.vstack([samples.coordinates, *arrays[count:]]), np.stack(arrays[:count]), groups)

    def series(self) -> Iterator[tuple[tuple[int, Any], np.ndarray]]:
        """The complete samples of each value and group that has any."""
        complete, everyone = ~np.isnan(self.predictors).any(axis=0), np.arange(self.values.shape[1])
        for at, values in enumerate(self.values):
            for key, group in self.groups:
                if (used := everyone[group][complete[group] & ~np.isnan(values[group])]).size:
                    yield (at, key), used


@dataclass(frozen=True)
class _Trend:
    """Three steps: the extents, the reduced systems and their solutions, and the residuals."""

    names: list[Hashable]
    space: Space
    degree: int

    def extents(self, state: None, part: _Part) -> dict[Any, Extent]:
        geometry = self.space.geometry
        return {
            key: Extent.of(geometry, part.predictors[:, used], part.values[key[0], used]) for key, used in part.series()
        }

    def systems(self, extents: dict[Any, Extent], part: _Part) -> dict[Any, np.ndarray]:
        return {key: functools.reduce(reduced, map(reduced, each)) for key, _, each in self._systems(extents, part)}

    def solved(self, extents: dict[Any, Extent], systems: dict[Any, np.ndarray]) -> tuple[Any, Any]:
        if empty := [name for at, name in enumerate(self.names) if not any(key[0] == at for key in extents)]:
            raise ValueError(f"No sample of {empty[0]!r} has all its coordinates and covariates. Check for gaps.")
        coefficients = {}
        for key, system in systems.items():
            coefficients[key], _, rank, _ = np.linalg.lstsq(
                system[:, :-1], system[:, -1], extents[key].cutoff(self.degree)
            )
            if rank >= extents[key].values.count:
                where = " in one group" if len(systems) > len(self.names) else ""
                raise ValueError(
                    f"{self.names[key[0]]!r} has {rank} usable samples{where}, too few to leave residuals from a "
                    f"trend of {system.shape[1] - 1} terms. Give a lower degree= or fewer covariates=."
                )
        return extents, coefficients

    def residuals(self, solution: tuple[Any, Any], part: _Part, kept: Any, size: int) -> np.ndarray:
        """(value, row), where the part's samples are the `kept` ones of so many rows."""
        extents, coefficients = solution
        residuals, rows = np.full((len(self.names), size), np.nan), np.arange(size)[kept]
        for key, used, systems in self._systems(extents, part):
            left = np.concatenate([each[:, -1] - each[:, :-1] @ coefficients[key] for each in systems])
            residuals[key[0], rows[used]] = left * extents[key].values.safe_unit
        return residuals

    def solve_in_passes(self, passes: Passes, jobs: list[Job], read: Any) -> Any:
        extents = passes.run(functools.partial(_on_block, self.extents, read), jobs)
        merge = functools.partial(merged_by_key, merge=reduced)
        return passes.then(
            self.solved, extents, passes.run(functools.partial(_on_block, self.systems, read), jobs, extents, merge)
        )

    def _systems(
        self, extents: dict[Any, Extent], part: _Part
    ) -> Iterator[tuple[Any, np.ndarray, Iterator[np.ndarray]]]:
        for key, used in part.series():
            yield key, used, extents[key].systems(part.predictors[:, used], part.values[key[0], used], self.degree)


def checked_trend(asked: Request, degree: Any, covariates: Any) -> tuple[int, list[Hashable]]:
    degree, extra = checks.count("degree", degree, least=0), asked.source.checked("covariates", covariates)
    if both := [name for name in extra if name in asked.values]:
        raise ValueError(f"{both[0]!r} is in both value= and covariates=. Remove it from one of them.")
    if (terms := term_count(asked.space.geometry.ndim, degree, len(extra))) > MOST_TERMS:
        raise ValueError(f"degree={degree} makes {terms:,} terms; the limit is {MOST_TERMS:,}. Give a lower degree=.")
    return degree, extra


def detrend(asked: Request, degree: Any, covariates: Any) -> Any:
    """A copy of the object with each value replaced by its least-squares residuals, group by group."""
    degree, extra = checked_trend(asked, degree, covariates)
    trend = _Trend(asked.values, asked.space, degree)
    if isinstance(asked.source, PartitionedSource):
        reader = Reader.of(asked, extra)
        solution = trend.solve_in_passes(
            *all_partitions(reader.needed(asked)), functools.partial(_read_partition, reader)
        )
        replace = functools.partial(_detrended_partition, trend, reader, solution)
        return asked.source.frame.map_partitions(replace, meta=replace(asked.source.frame._meta))
    if isinstance(asked.source, ArraySource) and asked.is_chunked(extra):
        return asked.source.replaced(_lazy_residuals(trend, Stack(asked, extra)))
    samples = read_samples(asked, extra)
    part = _Part.of(samples, len(asked.values), range(samples.rows.labels.count))
    extents = trend.extents(None, part)
    return _replaced(trend, trend.solved(extents, trend.systems(extents, part)), samples, part)


def _replaced(trend: _Trend, solution: Any, samples: Samples, part: _Part) -> Any:
    residuals = trend.residuals(solution, part, samples.kept, part.values.shape[1] + samples.dropped)
    return samples.rows.replaced(dict(zip(trend.names, residuals, strict=True)))


def _on_block(step: Any, read: Any, state: Any, detail: None, block: Any) -> Any:
    return step(state, read(block)[0])


def _read_partition(reader: Reader, partition: pd.DataFrame) -> tuple[_Part, Samples]:
    samples = reader(partition)
    return _Part.of(samples, len(reader.values), group_keys(samples)), samples


def _detrended_partition(trend: _Trend, reader: Reader, solution: Any, partition: pd.DataFrame) -> pd.DataFrame:
    part, samples = _read_partition(reader, partition)
    return _replaced(trend, solution, samples, part)


def _read_chunk(trend: _Trend, chunk: np.ndarray) -> tuple[_Part, np.ndarray]:
    layers, kept = usable_rows(trend.space, chunk)
    first, last = len(trend.space.names), len(trend.space.names) + len(trend.names)
    codes, keys = pd.factorize(layers[-2])
    groups = list(zip(keys.tolist(), members(codes, keys.size), strict=False))
    return _Part(np.vstack([layers[:first], layers[last:-2]]), layers[first:last], groups), kept


def _detrended_chunk(trend: _Trend, chunk: np.ndarray, solution: Any) -> np.ndarray:
    part, kept = _read_chunk(trend, chunk)
    return trend.residuals(solution, part, kept, kept.size).reshape(len(trend.names), *chunk.shape[1:])


def _lazy_residuals(trend: _Trend, stack: Stack) -> dict[Hashable, xr.Variable]:
    passes, jobs = Passes(stack.array), [Job((Piece(index),)) for index in np.ndindex(stack.array.numblocks)]
    solution = trend.solve_in_passes(passes, jobs, functools.partial(_read_chunk, trend))
    chunks, meta = ((len(trend.names),), *stack.array.chunks[1:]), stack.array._meta
    replace = functools.partial(_detrended_chunk, trend)
    residuals = passes.after(solution).map_blocks(replace, dask.delayed(solution), chunks=chunks, meta=meta)
    return {name: xr.Variable(tuple(stack.sizes), each) for name, each in zip(trend.names, residuals, strict=True)}
