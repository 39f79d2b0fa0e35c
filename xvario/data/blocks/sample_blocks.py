"""Work on the samples a block at a time, in the same steps for data in memory and in chunks."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import dask
import numpy as np
import pandas as pd
import xarray as xr

from xvario.aliases import Data, Rows
from xvario.data.blocks.partition_reader import PartitionReader, all_partitions, group_keys
from xvario.data.blocks.sample_block import SampleBlock, SeriesKey
from xvario.data.blocks.stack import Stack, usable_rows
from xvario.data.labels.frame_labels import FrameLabels
from xvario.data.labels.grouping import members
from xvario.data.labels.labels import Labels
from xvario.data.samples import Samples, read_samples
from xvario.data.selection import Selection
from xvario.data.sources.array_source import ArraySource
from xvario.data.sources.frame_source import FrameSource
from xvario.data.sources.partitioned_source import PartitionedSource
from xvario.data.space import Space
from xvario.engines.chunked.passes import Job, Passes, Piece, merged_by_key

State = TypeVar("State")
Found = TypeVar("Found")
BySeries = dict[SeriesKey, Found]


class SampleBlocks(ABC):
    """On lazy data, whatever these methods return is delayed, and may be passed on to the next as it is."""

    @abstractmethod
    def merged(
        self,
        step: Callable[[State, SampleBlock], BySeries[Found]],
        state: State,
        merge: Callable[[Found, Found], Found],
    ) -> BySeries[Found]:
        """What `step` finds in each block, merged for each value and group."""

    @abstractmethod
    def replaced(self, step: Callable[[State, SampleBlock], np.ndarray], state: State) -> Data:
        """A copy of the object, with the (value, row) arrays that `step` makes of its blocks."""

    def then(self, function: Callable[..., Found], *states: Any) -> Found:
        return function(*states)

    def as_array(self, found: BySeries[Found], labels: Labels, values: int) -> np.ndarray:
        """(group, value) objects, with None for a series that has no sample."""
        return _as_array((labels.count, values), found)


class BlocksInMemory(SampleBlocks):
    def __init__(self, selection: Selection, covariates: Sequence[Hashable]) -> None:
        self._samples = read_samples(selection, covariates)
        self._block = SampleBlock.of(self._samples)

    def merged(
        self,
        step: Callable[[State, SampleBlock], BySeries[Found]],
        state: State,
        merge: Callable[[Found, Found], Found],
    ) -> BySeries[Found]:
        return step(state, self._block)

    def replaced(self, step: Callable[[State, SampleBlock], np.ndarray], state: State) -> Data:
        return _with_values(self._samples, step(state, self._block))


class _InPasses(SampleBlocks):
    _passes: Passes
    _jobs: list[Job]
    _read: Callable[..., SampleBlock]

    def merged(
        self,
        step: Callable[[State, SampleBlock], BySeries[Found]],
        state: State,
        merge: Callable[[Found, Found], Found],
    ) -> BySeries[Found]:
        work, by_key = functools.partial(_on_block, step, self._read), functools.partial(merged_by_key, merge=merge)
        return self._passes.run(work, self._jobs, state, by_key)

    def then(self, function: Callable[..., Found], *states: Any) -> Found:
        return self._passes.then(function, *states)


class PartitionBlocks(_InPasses):
    """A dask DataFrame. Its groups are known by their labels, since no partition sees them all."""

    def __init__(self, selection: Selection, covariates: Sequence[Hashable]) -> None:
        assert isinstance(selection.source, PartitionedSource)
        self._frame, self._reader = selection.source.partitions, PartitionReader.of(selection, covariates)
        self._passes, self._jobs = all_partitions(self._reader.needed(selection))
        self._read = functools.partial(_read_partition, self._reader)

    def replaced(self, step: Callable[[State, SampleBlock], np.ndarray], state: State) -> Data:
        replace_in = functools.partial(_replaced_partition, functools.partial(step, state), self._reader)
        return self._frame.map_partitions(replace_in, meta=replace_in(self._frame._meta))

    def as_array(self, found: BySeries[Found], labels: Labels, values: int) -> np.ndarray:
        assert isinstance(labels, FrameLabels)
        number_of = {key: number for number, key in enumerate([()] if labels.index is None else labels.index)}
        return super().as_array({(at, number_of[key]): each for (at, key), each in found.items()}, labels, values)


class StackBlocks(_InPasses):
    """A chunked xarray object, which stays lazy."""

    def __init__(self, selection: Selection, covariates: Sequence[Hashable]) -> None:
        self._selection, self._stack = selection, Stack(selection, covariates)
        self._passes = Passes(self._stack.array)
        self._jobs = [Job((Piece(index),)) for index in np.ndindex(self._stack.array.numblocks)]
        self._read = functools.partial(_read_chunk, selection.space, len(selection.values))

    def replaced(self, step: Callable[[State, SampleBlock], np.ndarray], state: State) -> Data:
        source, names, stack = self._selection.source, self._selection.values, self._stack
        assert isinstance(source, ArraySource)
        chunks, replace_in = (
            ((len(names),), *stack.array.chunks[1:]),
            functools.partial(_replaced_chunk, step, self._read),
        )
        arrays = self._passes.after(state).map_blocks(
            replace_in, dask.delayed(state), chunks=chunks, meta=stack.array._meta
        )
        return source.replaced(
            {name: xr.Variable(tuple(stack.sizes), each) for name, each in zip(names, arrays, strict=True)}
        )

    def as_array(self, found: BySeries[Found], labels: Labels, values: int) -> np.ndarray:
        import dask.array as da

        shape = labels.count, values
        return da.from_delayed(self.then(functools.partial(_as_array, shape), found), shape, object)


def _as_array(shape: tuple[int, int], found: BySeries[Found]) -> np.ndarray:
    return np.array([[found.get((value, group)) for value in range(shape[1])] for group in range(shape[0])], object)


def _with_values(samples: Samples, values: np.ndarray) -> Data:
    return samples.rows.replaced(dict(zip(samples.selection.values, values, strict=True)))


def _on_block(
    step: Callable[[State, SampleBlock], Found],
    read: Callable[..., SampleBlock],
    state: State,
    detail: None,
    block: np.ndarray | pd.DataFrame,
) -> Found:
    return step(state, read(block))


def _read_partition(reader: PartitionReader, partition: pd.DataFrame) -> SampleBlock:
    samples = reader(partition)
    block = SampleBlock.of(samples, group_keys(samples))
    if not reader.within:
        return block
    # Each partition numbers its pools in its own way, while a hash of the labels is the same in all.
    labels = pd.DataFrame({name: FrameSource(partition).column(name).array[samples.kept] for name in reader.within})
    return block._replace(pool=pd.util.hash_pandas_object(labels, index=False).to_numpy())


def _replaced_partition(
    step: Callable[[SampleBlock], np.ndarray], reader: PartitionReader, partition: pd.DataFrame
) -> pd.DataFrame:
    samples = reader(partition)
    return _with_values(samples, step(SampleBlock.of(samples, group_keys(samples))))


def _read_chunk(space: Space, count: int, chunk: np.ndarray) -> SampleBlock:
    layers, kept = usable_rows(space, chunk)
    coordinates, values, covariates, (group, pool) = np.split(layers, [len(space.names), len(space.names) + count, -2])
    codes, keys = pd.factorize(group.astype(np.int64))
    groups: list[tuple[Hashable, Rows]] = list(zip(keys.tolist(), members(codes, keys.size), strict=False))
    return SampleBlock(np.vstack([coordinates, covariates]), values, pool, groups, kept, kept.size)


def _replaced_chunk(
    step: Callable[[State, SampleBlock], np.ndarray], read: Callable[..., SampleBlock], chunk: np.ndarray, state: State
) -> np.ndarray:
    values = step(state, read(chunk))
    return values.reshape(len(values), *chunk.shape[1:])
