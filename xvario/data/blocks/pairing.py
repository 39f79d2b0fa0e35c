"""From one block, or two, to an engine that is ready to visit their pairs."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from xvario.aliases import Rows
from xvario.engines.engine import Engine
from xvario.lags.binning import Binning

Block = TypeVar("Block")
Detail = TypeVar("Detail")


class Variables(NamedTuple):
    """What one estimate is of."""

    ends: tuple[int, ...]  # the place among the values of one variable, or of a tail and a head
    colocated: bool  # whether a sample counts only if it has both

    def stacked(self, arrays: Sequence[np.ndarray]) -> np.ndarray:
        """Their (group, ...) arrays as (group, variable, ...), keeping only the samples that count."""
        if len(arrays) == 1:
            return arrays[0][:, None]
        values = np.stack(arrays, axis=1)
        if self.colocated:
            np.copyto(values, np.nan, where=np.isnan(values).any(axis=1, keepdims=True))
        return values


class GroupPairs(NamedTuple):
    """An engine, ready for some groups. It takes an array of (group, variable, ...) values for each block."""

    groups: Sequence[int]
    engine: Engine
    values: tuple[np.ndarray, ...]
    used: Rows = slice(None)  # which of the group's samples these are


@dataclass(frozen=True)
class Pairing(ABC, Generic[Block, Detail]):
    """What a task needs to know besides its job. It holds no data, so it is cheap to send."""

    binning: Binning

    @abstractmethod
    def pairs(self, variables: Variables, detail: Detail, *blocks: Block) -> Iterator[GroupPairs]:
        """The pairs within one block, or between two."""

    @abstractmethod
    def values_by_group(self, detail: Detail, block: Block) -> Iterator[tuple[int, Sequence[np.ndarray]]]:
        """Each group in the block, with the values of each variable."""
