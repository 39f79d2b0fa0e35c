"""The samples behind each variogram of a table, thinned in the same way in memory and in chunks."""

import functools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xvario.data.blocks.partition_reader import PartitionReader
from xvario.data.blocks.sample_blocks import Block, Blocks, SeriesKey
from xvario.data.blocks.stack import Stack
from xvario.data.drift import Drift
from xvario.data.labels.frame_labels import FrameLabels
from xvario.data.labels.labels import Labels
from xvario.data.samples import read_samples
from xvario.data.selection import Selection
from xvario.data.sources.partitioned_source import PartitionedSource
from xvario.engines.chunked.passes import merged_by_key


@dataclass(frozen=True, eq=False)
class Subset:
    """The complete samples of one value in one group: all `count` of them, or a random part.

    They are in the order of a hash of their numbers, which is as good as random, and depends neither on the
    order of the rows nor on the chunks.
    """

    predictors: np.ndarray  # the coordinates, then the covariates
    values: np.ndarray
    pool: np.ndarray
    count: int

    def __add__(self, other: "Subset") -> "Subset":
        arrays = zip(
            (self.predictors, self.values, self.pool), (other.predictors, other.values, other.pool), strict=True
        )
        predictors, values, pool = map(np.hstack, arrays)
        return Subset(predictors, values, pool, self.count + other.count)

    def taken(self, samples: np.ndarray | slice) -> "Subset":
        return Subset(self.predictors[:, samples], self.values[samples], self.pool[samples], self.count)

    def thinned(self, most: int) -> "Subset":
        hashes = np.zeros(self.values.size, np.uint64)
        for numbers in (*self.predictors, self.values):
            hashes = pd.util.hash_array(hashes ^ np.ascontiguousarray(numbers).view(np.uint64))
        least = np.argpartition(hashes, most)[:most] if most < hashes.size else np.arange(hashes.size)
        return self.taken(least[np.argsort(hashes[least])])


def gather(selection: Selection, drift: Drift, labels: Labels, most: int) -> np.ndarray:
    """A (group, value) array of series with at most so many samples, or None. It is lazy if the data are."""
    selection, thin = drift.coded(selection), functools.partial(_thinned_series, most)
    shape = (labels.count, len(selection.values))
    if not selection.is_chunked(drift.covariates):
        return _as_array(shape, thin(None, Block.of(read_samples(selection, drift.covariates), len(selection.values))))
    merge = functools.partial(merged_by_key, merge=functools.partial(_merged, most))
    if isinstance(selection.source, PartitionedSource):
        assert isinstance(labels, FrameLabels)
        blocks = Blocks.of_frame(selection, PartitionReader.of(selection, drift.covariates))
        found = blocks.passes.run(blocks.work(thin), blocks.jobs, merge=merge)
        number_of = {key: number for number, key in enumerate([()] if labels.index is None else labels.index)}
        return _as_array(shape, {(at, number_of[key]): series for (at, key), series in found.items()})
    import dask.array as da

    blocks = Blocks.of_stack(selection, Stack(selection, drift.covariates))
    found = blocks.passes.run(blocks.work(thin), blocks.jobs, merge=merge)
    return da.from_delayed(blocks.passes.then(functools.partial(_as_array, shape), found), shape, object)


def _thinned_series(most: int, state: None, block: Block) -> dict[SeriesKey, Subset]:
    return {
        key: Subset(block.predictors[:, used], block.values[key[0], used], block.pool[used], used.size).thinned(most)
        for key, used in block.series()
    }


def _merged(most: int, one: Subset, other: Subset) -> Subset:
    return (one + other).thinned(most)


def _as_array(shape: tuple[int, int], found: dict[SeriesKey, Subset]) -> np.ndarray:
    array = np.empty(shape, object)
    for (value, group), series in found.items():
        array[group, value] = series  # type: ignore[index]
    return array
