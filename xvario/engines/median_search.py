"""Exact medians of |d|, in memory that does not grow with the number of pairs.

The bits of a non-negative float sort as an integer does. Each pass over the pairs tallies those keys
in buckets, and the next pass looks only inside the bucket that holds the middle. Three or four do.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xvario.engines.engine import Differences, Engine
from xvario.engines.jit.compiler import compiled
from xvario.engines.moments import moments

LOW, HIGH, BASE, SHIFT = range(4)  # a row's window: keys from LOW to HIGH, in buckets from BASE on
WEIGHT, LEAST, MOST = range(3)  # a bucket's tally
_MOST_BUCKETS = 4096
_MOST_TALLIES = 1 << 17
_FIRST_SPAN = 24 << 52  # the first pass spreads its buckets over this many powers of two below the top


@dataclass(frozen=True)
class MedianSearch:
    """What is known between two passes."""

    windows: np.ndarray
    ranks: np.ndarray  # (row, [lower, upper]), counted in half weights from the start of the window
    middle: np.ndarray  # (row, [lower, upper]); NaN until solved
    unsolved: np.ndarray
    buckets: int

    @classmethod
    def start(cls, weight: np.ndarray, buckets: int, largest: float | None = None) -> "MedianSearch":
        """From the rows' weights in `PairSums`. Knowing the `largest` |d| usually saves a pass or two."""
        halves = np.rint(2 * weight).astype(np.int64)
        top = np.float64(np.inf if largest is None else largest).view(np.int64)
        windows = np.tile([0, top, 0 if largest is None else max(top - _FIRST_SPAN, 0), 0], (halves.size, 1))
        ranks = np.column_stack([(halves - 1) // 2, halves // 2])
        return cls._with_shifts(windows, ranks, np.full(ranks.shape, np.nan), halves > 0, buckets)

    @staticmethod
    def most_passes(buckets: int) -> int:
        """The passes that are sure to be enough, for a power of two of buckets and no `largest`."""
        return -(-63 // (buckets.bit_length() - 1))

    def tally(self, engine: Engine, *values: np.ndarray) -> np.ndarray:
        """One pass over an engine's pairs. Tallies combine with `merge_tallies`."""
        work = functools.partial(_tally_task, engine, self.windows, self.buckets)
        return functools.reduce(_merge_into, engine.differences(work, *values), work(iter(())))

    def narrowed(self, tally: np.ndarray) -> "MedianSearch":
        row = np.arange(len(tally))[:, None]
        through = tally[..., WEIGHT].cumsum(axis=1)
        bucket = (through[:, None] <= self.ranks[..., None]).sum(axis=2).clip(max=self.buckets - 1)
        lower, upper = tally[row, bucket].transpose(1, 0, 2)
        solved = self.unsolved & ((bucket[:, 0] != bucket[:, 1]) | (lower[:, LEAST] == lower[:, MOST]))
        if (self.unsolved & (upper[:, WEIGHT] == 0)).any():
            raise RuntimeError("The data changed between two passes over them. Persist or store them first.")
        found = np.column_stack([lower[:, MOST], upper[:, LEAST]]).view(np.float64)
        ranks = self.ranks - (through[row, bucket[:, :1]] - lower[:, [WEIGHT]])
        windows = np.ascontiguousarray(lower[:, [LEAST, MOST, LEAST, WEIGHT]])
        middle = np.where(solved[:, None], found, self.middle)
        return self._with_shifts(windows, ranks, middle, self.unsolved & ~solved, self.buckets)

    @classmethod
    def _with_shifts(
        cls, windows: np.ndarray, ranks: np.ndarray, middle: np.ndarray, unsolved: np.ndarray, buckets: int
    ) -> "MedianSearch":
        windows[~unsolved] = 0, -1, 0, 0
        per_bucket = np.maximum(windows[:, HIGH] - windows[:, BASE], 0) // buckets
        windows[:, SHIFT] = np.searchsorted(1 << np.arange(63), per_bucket, side="right")  # its length in bits
        return cls(windows, ranks, middle, unsolved, buckets)


def middle_values(engine: Engine, values: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The lower and upper middle |d| of each row."""
    buckets = int(max(4, min(_MOST_BUCKETS, _MOST_TALLIES // weight.size, 8 * weight.max())))
    found = moments(values)
    search = MedianSearch.start(weight, buckets, max(found.high - found.low, 0))
    while search.unsolved.any():
        search = search.narrowed(search.tally(engine, values))
    return search.middle


def merge_tallies(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return _merge_into(one.copy(), other)


def _tally_task(engine: Engine, windows: np.ndarray, buckets: int, batches: Iterator[Differences]) -> np.ndarray:
    links, first_link = engine.binning.links, engine.binning.first_link
    tally = np.zeros((len(windows), buckets, 3), np.int64)
    tally[..., LEAST] = np.iinfo(np.int64).max
    # Weights are in halves: a pair that is taken both ways gives one half to each.
    whole = np.full(links.row.size, 2)
    one_way = whole - (links.forward & links.backward)
    forward, backward = one_way * links.forward, one_way * links.backward
    for batch in batches:
        ways = (
            [(batch.forward, whole)]
            if batch.backward is None
            else [(batch.forward, forward), (batch.backward, backward)]
        )
        for differences, weights in ways:
            _tally(batch.slot, differences.view(np.int64), first_link, links.row, weights, windows, tally)
    return tally


def _merge_into(total: np.ndarray, part: np.ndarray) -> np.ndarray:
    for column, combine in ((WEIGHT, np.add), (LEAST, np.minimum), (MOST, np.maximum)):
        combine(total[..., column], part[..., column], out=total[..., column])
    return total


@compiled
def _tally(
    slots: np.ndarray,
    bits: np.ndarray,
    first_link: np.ndarray,
    rows: np.ndarray,
    weights: np.ndarray,
    windows: np.ndarray,
    tally: np.ndarray,
) -> None:
    for pair in range(slots.size):
        key = bits[pair] & 0x7FFF_FFFF_FFFF_FFFF  # NaN's key is above every window
        slot = np.uint64(slots[pair])
        for link in range(np.uint64(first_link[slot]), np.uint64(first_link[slot + np.uint64(1)])):
            row = np.uint64(rows[link])
            if (key >= windows[row, LOW]) & (key <= windows[row, HIGH]) & (weights[link] > 0):
                bucket = np.uint64(max(key - windows[row, BASE], 0) >> windows[row, SHIFT])
                tally[row, bucket, WEIGHT] += weights[link]
                tally[row, bucket, LEAST] = min(tally[row, bucket, LEAST], key)
                tally[row, bucket, MOST] = max(tally[row, bucket, MOST], key)
