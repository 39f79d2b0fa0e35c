"""The grid engine: transforms where they are cheaper and exact enough, direct sums elsewhere."""

import math
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from xvario.engines.grid import direct
from xvario.engines.grid.expansion import Expansion, expand
from xvario.engines.grid.lattice import Lattice
from xvario.engines.grid.spectral import padded_lengths, spectral_sums
from xvario.engines.grid.window import Window, step_offsets
from xvario.engines.moments import Moments, moments
from xvario.engines.parallel import in_order, tracked
from xvario.engines.sums import Differences, Summand
from xvario.lags import Binning, Steps

Result = TypeVar("Result")

PAIRS_PER_TRANSFORMED_CELL = 25  # direct pairs that cost as much as one cell of one transform
_PAIRS_PER_BLOCK = 1 << 27
_OFFSETS_PER_BLOCK = 1 << 16


class GridEngine:
    """All pairs within a block of cells or, given `heads` and their values, between two blocks.

    Values are arrays of (variable, pool, z, y, x). Cells pair only within one slice of the pool.
    """

    def __init__(self, tails: Lattice, binning: Binning, heads: tuple[Lattice, np.ndarray] | None = None) -> None:
        self.binning = binning
        self._tails = tails
        self._heads, self._head_values = heads or (None, None)
        self._window = None if isinstance(binning, Steps) else Window(tails, self._heads, binning)

    def sums(self, summand: Summand, values: np.ndarray) -> np.ndarray:
        sums, pending = np.zeros((self.binning.size, summand.width)), self.binning.linked
        if self._window is not None and self._window.lines.size and self._window.shifts.size:
            centres = [self._moments(values, variable).centre for variable in range(len(values))]
            expansion = expand(summand, centres)
            if expansion is not None and self._transforms_pay(self._window, expansion, values.shape[1]):
                sums, pending = spectral_sums(self._window, expansion, centres, values, self._head_values)
                sums[pending] = 0
        if pending.any():
            for slots, rows in self._each_task(values, pending, lambda sweeper, task: sweeper.sums(summand, task)):
                for total, column in zip(sums.T, rows.T, strict=True):
                    np.add.at(total, slots, column)
        return sums

    def differences(self, values: np.ndarray, work: Callable[[Iterator[Differences]], Result]) -> Iterator[Result]:
        return self._each_task(values, self.binning.linked, lambda sweeper, task: work(sweeper.differences(task)))

    def _moments(self, values: np.ndarray, variable: int) -> Moments:
        found = moments(values[variable])
        return found if self._head_values is None else found + moments(self._head_values[variable])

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
        self, values: np.ndarray, wanted: np.ndarray, work: Callable[[direct.Sweeper, direct.Task], Result]
    ) -> Iterator[Result]:
        sweeper, window = direct.Sweeper(values, self._head_values, self._tails.on_sphere), self._window
        if window is None:
            assert isinstance(self.binning, Steps)
            tasks = sweeper.tasks(step_offsets(self._tails, self._heads, self.binning))
            return tracked(in_order(lambda task: work(sweeper, task), tasks), len(tasks), "offsets")
        blocks = window.blocks(min(_OFFSETS_PER_BLOCK, _PAIRS_PER_BLOCK / sweeper.pairs_per_offset))
        lists = tracked((window.offsets(block, wanted) for block in blocks), len(blocks), "offsets")
        return in_order(lambda task: work(sweeper, task), (task for each in lists for task in sweeper.tasks(each)))
