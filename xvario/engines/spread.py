"""The order statistic behind Genton's estimator, which needs a row's differences all at once."""

from collections.abc import Iterator

import numpy as np

from xvario.engines.engine import Differences, Engine
from xvario.engines.jit.compiler import compiled
from xvario.engines.parallel import in_order


def collected(engine: Engine, *values: np.ndarray) -> list[tuple[int, np.ndarray]]:
    """The differences, in pieces, each with its row. A pair with no orientation enters once in each."""
    binning = engine.binning

    def collect(batches: Iterator[Differences]) -> list[tuple[int, np.ndarray]]:
        rows, differences = [np.empty(0, np.int64)], [np.empty(0)]
        for slot, forward, backward in batches:
            pair, link = binning.expanded(slot)
            ways = (
                (forward, binning.links.forward),
                (-forward if backward is None else backward, binning.links.backward),
            )
            for difference, taken in ways:
                kept = taken[link] & ~np.isnan(difference[pair])
                rows.append(binning.links.row[link[kept]])
                differences.append(difference[pair[kept]])
        row = np.concatenate(rows)
        order = np.argsort(row.astype(np.min_scalar_type(binning.rows)), kind="stable")
        present, starts = np.unique(row[order], return_index=True)
        return list(zip(present, np.split(np.concatenate(differences)[order], starts[1:]), strict=False))

    return [piece for task in engine.differences(collect, *values) for piece in task]


def spreads(pieces: list[tuple[int, np.ndarray]], rows: int) -> np.ndarray:
    """For each row, the k-th smallest |dᵢ - dⱼ| among its n differences, with k = C(n // 2 + 1, 2)."""
    parts: dict[int, list[np.ndarray]] = {}
    for row, piece in pieces:
        parts.setdefault(row, []).append(piece)
    result = np.full(rows, np.nan)
    result[list(parts)] = list(in_order(lambda each: _quartile_of_gaps(np.concatenate(each)), parts.values()))
    return result


def _quartile_of_gaps(differences: np.ndarray) -> float:
    if differences.size < 2:
        return np.nan
    differences.sort()
    half = differences.size // 2 + 1
    rank = half * (half - 1) // 2
    # Bisect, moving each end onto a gap that really occurs, so that the two meet on the exact answer.
    low, high = 0.0, differences[half - 1] - differences[0]
    while low < high:
        limit = min(low + (high - low) / 2, np.nextafter(high, 0))
        count, largest_within, smallest_beyond = _count_gaps(differences, limit)
        low, high = (low, largest_within) if count >= rank else (smallest_beyond, high)
    return high


@compiled
def _count_gaps(rising: np.ndarray, limit: float) -> tuple[int, float, float]:
    """The number of gaps up to `limit`, the largest of them, and the smallest of the others."""
    count, within, beyond = 0, 0.0, np.inf
    start = end = np.uint64(0)
    while end < np.uint64(rising.size):
        gap = rising[end] - rising[start]
        fits = gap <= limit
        count += np.int64(end - start) * fits
        within = max(within, gap if fits else 0.0)
        beyond = min(beyond, np.inf if fits else gap)
        end += np.uint64(fits)
        start += np.uint64(not fits)
    return count, within, beyond
