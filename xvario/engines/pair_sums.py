"""The totals over the pairs of each row, which add."""

from dataclasses import dataclass

import numpy as np

from xvario.aliases import Rows


@dataclass(frozen=True)
class PairSums:
    """Totals over the pairs of each result row.

    `weight` is what the totals are divided by. It equals `pairs`, except that a pair taken in both
    orientations has half a weight in each, and loses that half where a value is missing.
    """

    pairs: np.ndarray
    weight: np.ndarray
    totals: dict[str, np.ndarray]

    def __add__(self, other: "PairSums") -> "PairSums":
        totals = {name: total + other.totals[name] for name, total in self.totals.items()}
        return PairSums(self.pairs + other.pairs, self.weight + other.weight, totals)

    def __getitem__(self, groups: Rows) -> "PairSums":
        return PairSums(
            self.pairs[groups], self.weight[groups], {name: each[groups] for name, each in self.totals.items()}
        )

    def means(self) -> dict[str, np.ndarray]:
        weight = np.where(self.pairs > 0, self.weight, np.nan)
        return {name: total / weight for name, total in self.totals.items()}
