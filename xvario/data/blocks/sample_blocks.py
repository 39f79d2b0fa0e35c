"""Work on the samples a block at a time, in the same steps for data in memory and in chunks."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from xvario.aliases import Data
from xvario.data.blocks.sample_block import SampleBlock, SeriesKey
from xvario.data.labels.labels import Labels
from xvario.data.samples import Samples, read_samples
from xvario.data.selection import Selection

State = TypeVar("State")
Found = TypeVar("Found")
BySeries = dict[SeriesKey, Found]


class SampleBlocks(ABC):
    """On lazy data, whatever these methods return is delayed, and may be passed on to the next as it is."""

    is_split = False  # whether `then` sees only some of the groups at a time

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
        return series_array((labels.count, values), found)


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
        return with_values(self._samples, step(state, self._block))


def series_array(shape: tuple[int, int], found: BySeries[Found]) -> np.ndarray:
    return np.array([[found.get((value, group)) for value in range(shape[1])] for group in range(shape[0])], object)


def with_values(samples: Samples, values: np.ndarray) -> Data:
    return samples.rows.replaced(dict(zip(samples.selection.values, values, strict=True)))


def on_block(
    step: Callable[[State, SampleBlock], Found],
    read: Callable[..., SampleBlock],
    state: State,
    detail: None,
    block: np.ndarray | pd.DataFrame,
) -> Found:
    return step(state, read(block))
