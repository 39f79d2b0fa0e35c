"""Further columns from replicates of the values: one search for the pairs, many sets of values."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

import numpy as np

_NUMBERS_AT_ONCE = 1 << 24

# Turns (replicate, variable, ...) values into (replicate, row) estimates.
Estimate = Callable[[np.ndarray], np.ndarray]


class Resampling(ABC):
    @abstractmethod
    def columns(
        self, values: np.ndarray, pools: np.ndarray, blocks: np.ndarray, estimate: Estimate, rows: int
    ) -> dict[str, np.ndarray]:
        """Further columns for one group's (variable, ...) values, given each sample's pool and block."""

    @property
    @abstractmethod
    def names(self) -> tuple[str, ...]: ...

    @property
    @abstractmethod
    def replicates(self) -> int:
        """About how many estimates of each row are held."""

    def check(self, rows: int) -> None:
        if self.replicates * rows > 1e8:
            raise ValueError(
                f"{self.replicates:,} replicates of {rows:,} classes are too many to hold. Give fewer bins=, or for "
                "an envelope fewer permutations=."
            )


def replicate_estimates(
    replicate: Callable[[int], np.ndarray], count: int, size: int, estimate: Estimate
) -> Iterator[np.ndarray]:
    together = max(1, _NUMBERS_AT_ONCE // size)
    for start in range(0, count, together):
        yield estimate(np.stack([replicate(at) for at in range(start, min(start + together, count))]))
