"""The complete samples of each value and group, read a block at a time from any kind of data."""

import functools
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from xvario.data.blocks.partition_reader import PartitionReader, all_partitions, group_keys
from xvario.data.blocks.stack import Stack, usable_rows
from xvario.data.labels.grouping import members
from xvario.data.samples import Samples
from xvario.data.selection import Selection
from xvario.data.sources.frame_source import FrameSource
from xvario.data.space import Space
from xvario.engines.chunked.passes import Job, Passes, Piece

SeriesKey = tuple[int, Hashable]  # the place of the value among the values, and the group's number or labels


class Block(NamedTuple):
    """Some samples: the `kept` ones of so many `rows`. `groups` pairs each group's key with its samples."""

    predictors: np.ndarray  # the coordinates, then the covariates
    values: np.ndarray
    pool: np.ndarray
    groups: list[tuple[Hashable, np.ndarray | slice]]
    kept: np.ndarray | slice
    rows: int

    @classmethod
    def of(cls, samples: Samples, count: int, keys: Sequence[Hashable] | None = None) -> "Block":
        """The first `count` arrays of the samples are values, and the others covariates."""
        arrays = list(samples.values.values())
        groups = list(zip(range(samples.rows.labels.count) if keys is None else keys, samples.groups(), strict=False))
        predictors, rows = np.vstack([samples.coordinates, *arrays[count:]]), arrays[0].size + samples.dropped
        return cls(predictors, np.stack(arrays[:count]), samples.pool_codes(), groups, samples.kept, rows)

    def series(self) -> Iterator[tuple[SeriesKey, np.ndarray]]:
        """The complete samples of each value and group that has any."""
        complete, everyone = ~np.isnan(self.predictors).any(axis=0), np.arange(self.values.shape[1])
        for at, values in enumerate(self.values):
            for key, group in self.groups:
                if (used := everyone[group][complete[group] & ~np.isnan(values[group])]).size:
                    yield (at, key), used


class Blocks(NamedTuple):
    """Chunked data, with a job for each block and the function that reads one."""

    passes: Passes
    jobs: list[Job]
    read: Callable[..., Block]

    @classmethod
    def of_frame(cls, selection: Selection, reader: PartitionReader) -> "Blocks":
        return cls(*all_partitions(reader.needed(selection)), functools.partial(_read_partition, reader))

    @classmethod
    def of_stack(cls, selection: Selection, stack: Stack) -> "Blocks":
        jobs = [Job((Piece(index),)) for index in np.ndindex(stack.array.numblocks)]
        return cls(Passes(stack.array), jobs, functools.partial(_read_chunk, selection.space, len(selection.values)))

    def work(self, step: Callable[..., object]) -> Callable[..., object]:
        """``step(state, block)`` as the work of a pass."""
        return functools.partial(_on_block, step, self.read)


def _on_block(
    step: Callable[..., object], read: Callable[..., Block], state: object, detail: None, block: object
) -> object:
    return step(state, read(block))


def _read_partition(reader: PartitionReader, partition: pd.DataFrame) -> Block:
    samples = reader(partition)
    block = Block.of(samples, len(reader.values), group_keys(samples))
    if not reader.within:
        return block
    # Each partition numbers its pools in its own way, while a hash of the labels is the same in all.
    labels = pd.DataFrame({name: FrameSource(partition).column(name).array[samples.kept] for name in reader.within})
    return block._replace(pool=pd.util.hash_pandas_object(labels, index=False).to_numpy())


def _read_chunk(space: Space, count: int, chunk: np.ndarray) -> Block:
    layers, kept = usable_rows(space, chunk)
    first, last = len(space.names), len(space.names) + count
    codes, keys = pd.factorize(layers[-2].astype(np.int64))
    groups: list[tuple[Hashable, np.ndarray | slice]] = list(
        zip(keys.tolist(), members(codes, keys.size), strict=False)
    )
    return Block(np.vstack([layers[:first], layers[last:-2]]), layers[first:last], layers[-1], groups, kept, kept.size)
