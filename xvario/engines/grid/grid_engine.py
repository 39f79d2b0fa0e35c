"""The grid engine: transforms where they are cheaper and exact enough, direct sums elsewhere."""

import copy
import functools
import math
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from xvario.engines.engine import Differences
from xvario.engines.grid import direct
from xvario.engines.grid.expansion import Expansion, expand
from xvario.engines.grid.lattice import Lattice
from xvario.engines.grid.spectral import padded_lengths, spectral_sums
from xvario.engines.grid.window import Window, step_offsets
from xvario.engines.moments import Moments, moments
from xvario.engines.parallel import in_order, tracked
from xvario.engines.summand import Summand
from xvario.lags.binning import Binning
from xvario.lags.steps import Steps

Result = TypeVar("Result")

PAIRS_PER_TRANSFORMED_CELL = 25  # direct pairs that cost as much as one cell of one transform
_PAIRS_PER_BLOCK = 1 << 27
_OFFSETS_PER_BLOCK = 1 << 16


class GridEngine:
    """All pairs within a block of cells or, given `heads`, between two blocks.

    A group's values are an array of (variable, pool, z, y, x). Cells pair only within one slice of the pool.
    """

    def __init__(self, tails: Lattice, binning: Binning, heads: Lattice | None = None) -> None:
        self.binning, self._tails, self._heads = binning, tails, heads
        self._window = None if isinstance(binning, Steps) else Window(tails, heads, binning)
        self._means: np.ndarray | None = None

    def knowing_means(self, means: np.ndarray) -> "GridEngine":
        engine = copy.copy(self)
        engine._means = means
        return engine

    def has_more_pairs_than(self, most: int, values: np.ndarray) -> bool:
        counter = Summand.of("matheron", self.binning)
        present = np.where(np.isnan(values).all(axis=1, keepdims=True), np.nan, 0.0)
        return bool(counter.unfold(self.sums(counter, present), self.binning).pairs.sum(axis=1).max() > most)

    def sums(self, summand: Summand, values: np.ndarray, heads: np.ndarray | None = None) -> np.ndarray:
        sums = np.zeros((len(values), self.binning.size, summand.width))
        pending = np.broadcast_to(self.binning.linked, sums.shape[:2])
        if self._window is not None and self._window.lines.size and self._window.shifts.size:
            centres = self._centres(values, heads)
            expansion = expand(summand, centres)
            if expansion is not None and self._transforms_pay(self._window, expansion, values.shape[2]):
                sums, pending = spectral_sums(self._window, expansion, centres, values, heads)
                sums[pending] = 0
        for group in np.flatnonzero(pending.any(axis=1)):
            sweeper = direct.Sweeper(values[group], None if heads is None else heads[group], self._tails.on_sphere)
            for slots, rows in self._each_task(sweeper, pending[group], functools.partial(sweeper.sums, summand)):
                for total, column in zip(sums[group].T, rows.T, strict=True):
                    np.add.at(total, slots, column)
        return sums

    def differences(
        self, work: Callable[[Iterator[Differences]], Result], values: np.ndarray, heads: np.ndarray | None = None
    ) -> Iterator[Result]:
        sweeper = direct.Sweeper(values, heads, self._tails.on_sphere)
        return self._each_task(sweeper, self.binning.linked, lambda task: work(sweeper.differences(task)))

    def _centres(self, values: np.ndarray, heads: np.ndarray | None) -> np.ndarray:
        """(group, variable) means, about which the transforms keep their digits."""
        if self._means is not None:
            return np.broadcast_to(self._means, values.shape[:2])
        blocks = [values] if heads is None else [values, heads]
        found = [sum((moments(block[at]) for block in blocks), Moments()) for at in np.ndindex(values.shape[:2])]
        return np.reshape([each.centre for each in found], values.shape[:2])

    def _transforms_pay(self, window: Window, expansion: Expansion, pools: int) -> bool:
        lengths, lines = padded_lengths(window), len(window.lines)
        forward = pools * len(expansion.factors) * (1 if window.same else 2)
        if self._tails.on_sphere:
            cells = (forward * self._tails.shape[1] + (expansion.size + pools) * lines) * lengths[2] / 2
        else:
            cells = (forward + expansion.size) * math.prod(lengths)
        tails = self._tails.shape[2] if self._tails.on_sphere else math.prod(self._tails.shape)
        return PAIRS_PER_TRANSFORMED_CELL * cells < pools * tails * lines * window.shifts.size

    def _each_task(
        self, sweeper: direct.Sweeper, wanted: np.ndarray, work: Callable[[direct.Task], Result]
    ) -> Iterator[Result]:
        window = self._window
        if window is None:
            assert isinstance(self.binning, Steps)
            tasks = sweeper.tasks(step_offsets(self._tails, self._heads, self.binning))
            return tracked(in_order(work, tasks), len(tasks), "offsets")
        blocks = window.blocks(min(_OFFSETS_PER_BLOCK, _PAIRS_PER_BLOCK / sweeper.pairs_per_offset))
        lists = tracked((window.offsets(block, wanted) for block in blocks), len(blocks), "offsets")
        return in_order(work, (task for each in lists for task in sweeper.tasks(each)))
