"""Draw pairs uniformly from those that count, without listing them all."""

from collections.abc import Iterator

import numpy as np

from xvario.engines.points import tiles
from xvario.engines.points.pair_search import PAIRS_PER_BATCH, PairSearch


def sampled(search: PairSearch, size: int, generator: np.random.Generator) -> PairSearch:
    """A search over `size` distinct pairs, or over all if there are no more than that.

    Each candidate pair is tried with one probability, which is raised until enough of them count.
    """
    probability = 2 * size / search.candidates
    while True:
        probability = min(probability, 1.0)
        drawn = _thinned(search, probability, int(generator.integers(1 << 62)))
        if len(drawn) >= size or probability == 1:
            break
        probability *= 1.2 * (size + 10) / (len(drawn) + 1)
    if len(drawn) > size:
        drawn = drawn[np.sort(generator.choice(len(drawn), size, replace=False))]
    return search.restricted(drawn)


def _thinned(search: PairSearch, probability: float, seed: int) -> np.ndarray:
    """A tile of one pair for each pair that is tried and counts."""

    def work(found: np.ndarray) -> list[np.ndarray]:
        # A generator for each task keeps the draw the same for any number of threads.
        generator = np.random.default_rng([seed, *found[:1, tiles.TAIL_START]])
        tried = _single_pairs(found, probability, generator)
        return [single[pairs.tile] for single in tried for pairs in search.pairs_in(single)]

    kept = [part for parts in search.each_task(work) for part in parts]
    return np.concatenate([np.empty((0, tiles.TILE_SIZE), np.int64), *kept])


def _single_pairs(found: np.ndarray, probability: float, generator: np.random.Generator) -> Iterator[np.ndarray]:
    before = np.concatenate([[0], tiles.sizes(found).cumsum()])
    at_once = int(min(1.1 * probability * before[-1] + 16, PAIRS_PER_BATCH))
    last = -1
    while last < before[-1]:
        places = last + generator.geometric(probability, at_once).cumsum()
        last, places = places[-1], places[places < before[-1]]
        tile = np.searchsorted(before, places, side="right") - 1
        single = found[tile]
        tail, head = np.divmod(places - before[tile], single[:, tiles.HEAD_STOP] - single[:, tiles.HEAD_START])
        single[:, tiles.TAIL_START] += tail
        single[:, tiles.HEAD_START] += head
        single[:, [tiles.TAIL_STOP, tiles.HEAD_STOP]] = single[:, [tiles.TAIL_START, tiles.HEAD_START]] + 1
        yield single
