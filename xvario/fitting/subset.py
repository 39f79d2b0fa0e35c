"""The samples behind each variogram of a table, thinned in the same way in memory and in chunks."""

import functools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xvario.data.blocks.sample_block import SampleBlock, SeriesKey
from xvario.data.drift import Drift
from xvario.data.labels.labels import Labels
from xvario.data.opening import open_sample_blocks
from xvario.data.selection import Selection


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


def gather_subsets(selection: Selection, drift: Drift, labels: Labels, most: int) -> np.ndarray:
    """A (group, value) array of subsets with at most so many samples, or None. It is lazy if the data are."""
    blocks = open_sample_blocks(selection, drift)
    subsets = blocks.merged(functools.partial(_subsets_of, most), None, functools.partial(_merged, most))
    return blocks.as_array(subsets, labels, len(selection.values))


def _subsets_of(most: int, state: None, block: SampleBlock) -> dict[SeriesKey, Subset]:
    return {
        key: Subset(block.predictors[:, used], block.values[key[0], used], block.pool[used], used.size).thinned(most)
        for key, used in block.series()
    }


def _merged(most: int, one: Subset, other: Subset) -> Subset:
    return (one + other).thinned(most)
