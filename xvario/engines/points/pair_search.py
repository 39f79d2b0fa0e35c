"""The pairs of a set of points: cut into tasks, and handed to the kernels."""

import copy
import functools
import itertools
import operator
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from xvario.engines.engine import Differences
from xvario.engines.jit.compiler import MOST_LANES, traced
from xvario.engines.parallel import in_order, tracked
from xvario.engines.points import kernels, tiles
from xvario.engines.points.rules import Rules
from xvario.engines.points.tree import LEAF, START, Tree, build_tree
from xvario.engines.summand import Summand
from xvario.lags.binning import Binning
from xvario.lags.flat import Flat
from xvario.lags.geometry import Geometry

Result = TypeVar("Result")

TILES_PER_TASK = 8192  # a few milliseconds
PAIRS_PER_BATCH = 1 << 16  # keeps a list of pairs in the cache
_LEAVES_PER_SURVEY = 4096
_MOST_COPIED_SLOTS = 2048


class FoundPairs(NamedTuple):
    """Pairs, by the place of their ends in the tree's order."""

    tail: np.ndarray
    head: np.ndarray
    tile: np.ndarray
    slot: np.ndarray


class PairSearch:
    """Finds every pair within reach once. The tasks depend on the data alone, never on the threads.

    Points pair only within their group. Given `tails`, so many first points pair with the others only.
    """

    def __init__(
        self,
        geometry: Geometry,
        positions: np.ndarray,
        groups: np.ndarray | None,
        binning: Binning,
        tails: int | None = None,
    ) -> None:
        if tails is not None:
            is_head = np.arange(positions.shape[1]) >= tails
            groups = is_head + (0 if groups is None else 2 * groups)
        self.tree = tree = build_tree(positions, groups)
        self.binning = binning
        self._chosen: np.ndarray | None = None
        self._flat = isinstance(geometry, Flat)
        self._rules = rules = Rules(geometry, binning)
        self._layout = tree.positions, *rules.arrays
        self._walks = _walks(tree, None if tails is None else groups)
        parts = np.split(self._walks, range(_LEAVES_PER_SURVEY, len(self._walks), _LEAVES_PER_SURVEY))
        near = in_order(lambda part: tiles.count_near_leaves(tree.nodes, tree.boxes, part, rules.chords2[-1]), parts)
        self._tiles_before = np.concatenate([[0], *near]).cumsum() * rules.cone_sets

    @property
    def candidates(self) -> int:
        """An upper bound on the number of pairs."""
        return int(self._tiles_before[-1]) * LEAF * LEAF

    def knowing_means(self, means: np.ndarray) -> "PairSearch":
        return self  # differences of values need no centring

    def has_more_pairs_than(self, most: int, values: np.ndarray) -> bool:
        most_links = int(np.diff(self.binning.first_link).max())
        return self.candidates * most_links > most and self._count(most) > most

    def sums(self, summand: Summand, values: np.ndarray) -> np.ndarray:
        """The (group, slot, column) sums of an array of (group, variable, point)."""
        if len(values) == 1 and ((summand.cross and not summand.estimator.colocated) or not np.isnan(values).any()):
            return self._sums(summand, values[0])[None]
        # Several sets of values at the same places: each pair is found once, and the sets fill the lanes.
        sets = -(-len(values) // MOST_LANES) * MOST_LANES
        arranged = np.zeros((values.shape[1], values.shape[2], sets))
        arranged[..., : len(values)] = values[..., self.tree.order].transpose(1, 2, 0)
        kernel = traced(kernels.sum_sets, (self._rules.sorting, summand))

        def work(found: np.ndarray) -> np.ndarray:
            sums = _aligned_zeros((self.binning.size, summand.width, sets))
            kernel(found, self.binning.linked.view(np.int8), arranged, sums, *self._layout)
            return sums

        return functools.reduce(operator.iadd, self.each_task(work)).transpose(2, 0, 1)[: len(values)]

    def _sums(self, summand: Summand, values: np.ndarray) -> np.ndarray:
        arranged = self.tree.arranged(values)
        copies = 8 if self.binning.size <= _MOST_COPIED_SLOTS else 1
        kernel = traced(kernels.sum_tiles, (self._rules.sorting, summand, copies))
        shape = (self.binning.size, copies, kernels.padded_width(summand))

        def work(found: np.ndarray) -> np.ndarray:
            sums = _aligned_zeros(shape)
            kernel(found, arranged, sums, *self._layout)
            return sums

        return functools.reduce(operator.iadd, self.each_task(work)).sum(axis=1)

    def differences(self, work: Callable[[Iterator[Differences]], Result], values: np.ndarray) -> Iterator[Result]:
        """Apply `work` to the differences of each task."""
        arranged = self.tree.arranged(values)
        listing: kernels.Listing = "differences" if len(values) == 1 else "cross_differences"

        def batches(found: np.ndarray) -> Iterator[Differences]:
            for _, slot, listed in self._listed(found, listing, arranged):
                yield Differences(slot, listed[0], listed[1] if len(values) == 2 else None)

        return self.each_task(lambda found: work(batches(found)))

    def pairs_in(self, found: np.ndarray) -> Iterator[FoundPairs]:
        """The pairs of these tiles that count in some row, a batch at a time."""
        for first, slot, listed in self._listed(found, "ends", self.tree.positions):
            tail, head, tile = listed.astype(np.int64)
            yield FoundPairs(tail, head, tile + first, slot.copy())

    def _count(self, most: int) -> int:
        """The number of pairs in all rows together; counting stops soon after `most`."""
        links = np.diff(self.binning.first_link)
        total = 0
        for part in self.each_task(lambda found: sum(links[pairs.slot].sum() for pairs in self.pairs_in(found))):
            total += int(part)
            if total > most:
                break
        return total

    def each_task(self, work: Callable[[np.ndarray], Result]) -> Iterator[Result]:
        """Apply `work` to the tiles of each task, on threads, and yield the results in order."""
        if self._chosen is not None:
            size = LEAF * TILES_PER_TASK
            return in_order(work, np.split(self._chosen, range(size, len(self._chosen), size)))
        tree, rules, before = self.tree, self._rules, self._tiles_before

        def run(task: tuple[int, int]) -> Result:
            first, last = task
            found = np.empty((before[last] - before[first], tiles.TILE_SIZE), np.int64)
            walks = self._walks[first:last]
            count = tiles.list_tiles(tree.nodes, tree.boxes, walks, rules.chords2, rules.cones, self._flat, found)
            return work(found[:count])

        # With very many slots a task must be longer, to be worth clearing and adding them.
        size = max(TILES_PER_TASK, min(self.binning.size // 16, 4 * TILES_PER_TASK))
        cuts = [0, *(np.flatnonzero(np.diff(before[:-1] // size)) + 1), len(self._walks)]
        tasks = list(itertools.pairwise(cuts))
        return tracked(in_order(run, tasks), len(tasks), "pairs")

    def restricted(self, chosen: np.ndarray) -> "PairSearch":
        """A search that visits these tiles only."""
        search = copy.copy(self)
        search._chosen = chosen
        return search

    def _listed(
        self, found: np.ndarray, listing: kernels.Listing, values: np.ndarray
    ) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """The first tile, the slots and the listing of each batch. The next batch overwrites them."""
        kernel = traced(kernels.list_pairs, (self._rules.sorting, listing))
        linked = self.binning.linked.view(np.int8)
        before = np.concatenate([[0], tiles.sizes(found).cumsum()])
        cuts = [0, *(np.flatnonzero(np.diff(before[:-1] // PAIRS_PER_BATCH)) + 1), len(found)]
        room = min(before[-1], PAIRS_PER_BATCH + LEAF * LEAF) + 1
        slots, listed = np.empty(room, np.int64), np.empty((3, room))
        for first, last in itertools.pairwise(cuts):
            count = kernel(found[first:last], values, linked, slots, listed, *self._layout)
            yield first, slots[:count], listed[:, :count]


def _walks(tree: Tree, sides: np.ndarray | None) -> np.ndarray:
    """Each leaf with the nodes that it meets: the rest of its own tree, or all of the other side's."""
    own = np.searchsorted(tree.roots, tree.leaves, side="right") - 1
    if sides is None:
        return np.column_stack([tree.leaves, tree.leaves, tree.roots[own + 1]])
    side = sides[tree.order[tree.nodes[tree.roots[:-1], START]]]
    has_heads = ((side % 2 == 0) & (np.diff(side, append=0) == 1))[own]
    return np.column_stack([tree.leaves[has_heads], tree.roots[own[has_heads] + 1], tree.roots[own[has_heads] + 2]])


def _aligned_zeros(shape: tuple[int, ...]) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape))
    room = np.zeros(size + 8)
    offset_to_cache_line = -room.ctypes.data % 64 // room.itemsize
    return room[offset_to_cache_line : offset_to_cache_line + size].reshape(shape)
