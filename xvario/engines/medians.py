"""Exact medians of |d|, in memory that does not grow with the number of pairs.

The bits of a non-negative float sort as an integer does. Each pass over the pairs tallies those keys
in buckets, and the next pass looks only inside the bucket that holds the middle. Three or four do.
"""

import functools
from collections.abc import Iterator

import numpy as np

from xvario.engines.jit.compiler import compiled
from xvario.engines.sums import Differences, Engine

LOW, HIGH, BASE, SHIFT = range(4)  # a row's window: keys from LOW to HIGH, in buckets from BASE on
WEIGHT, LEAST, MOST = range(3)  # a bucket's tally
_MOST_BUCKETS = 4096
_MOST_TALLIES = 1 << 17
_FIRST_SPAN = 24 << 52  # the first pass spreads its buckets over this many powers of two below the top


def middle_values(engine: Engine, values: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lower and upper middle |d| of each row, given the rows' weights from `PairSums`."""
    halves = np.rint(2 * weight).astype(np.int64)
    ranks = np.column_stack([(halves - 1) // 2, halves // 2])
    middle = np.full(ranks.shape, np.nan)
    unsolved = halves > 0
    if not unsolved.any():
        return middle[:, 0], middle[:, 1]
    buckets = int(max(4, min(_MOST_BUCKETS, _MOST_TALLIES // halves.size, 4 * halves.max())))
    top = np.float64(np.nanmax(values) - np.nanmin(values)).view(np.int64)
    windows = np.tile([0, top, max(top - _FIRST_SPAN, 0), 0], (halves.size, 1))
    row = np.arange(halves.size)[:, None]
    while unsolved.any():
        windows[~unsolved, HIGH] = -1
        windows[:, SHIFT] = np.frexp(np.maximum(windows[:, HIGH] - windows[:, BASE], 0) // buckets)[1]
        work = functools.partial(_tally_task, engine, windows, buckets)
        tally = functools.reduce(_merge, engine.differences(values, work))
        through = tally[..., WEIGHT].cumsum(axis=1)
        bucket = (through[:, None] <= ranks[..., None]).sum(axis=2).clip(max=buckets - 1)
        lower, upper = tally[row, bucket].transpose(1, 0, 2)
        solved = unsolved & ((bucket[:, 0] != bucket[:, 1]) | (lower[:, LEAST] == lower[:, MOST]))
        middle[solved] = np.column_stack([lower[:, MOST], upper[:, LEAST]])[solved].view(np.float64)
        unsolved &= ~solved
        ranks -= through[row, bucket[:, :1]] - lower[:, [WEIGHT]]
        windows[:, [LOW, HIGH, BASE]] = lower[:, [LEAST, MOST, LEAST]]
    return middle[:, 0], middle[:, 1]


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


def _merge(total: np.ndarray, part: np.ndarray) -> np.ndarray:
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
