"""The count, mean, spread and extremes of an array with gaps, in a form that merges."""

import functools
import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from xvario.engines.jit.code import Code, Memory, Variable
from xvario.engines.jit.compiler import traced
from xvario.engines.parallel import in_order

_BLOCK = 1 << 19


@dataclass(frozen=True)
class Moments:
    """`deviation` is the population's. For a constant it is exactly 0, and the mean exactly that constant."""

    count: int = 0
    mean: float = math.nan
    deviation: float = math.nan
    low: float = math.inf
    high: float = -math.inf

    def __add__(self, other: "Moments") -> "Moments":
        if not (self.count and other.count):
            return self if self.count else other
        count = self.count + other.count
        ours, theirs, step = self.count / count, other.count / count, other.mean - self.mean
        deviation = math.hypot(self.deviation * ours**0.5, other.deviation * theirs**0.5, step * (ours * theirs) ** 0.5)
        return Moments(
            count, self.mean + step * theirs, deviation, min(self.low, other.low), max(self.high, other.high)
        )

    @property
    def centre(self) -> float:
        return self.mean if self.count else 0.0

    @property
    def safe_unit(self) -> float:
        """1, or else a power of two to divide by so that sums of squares neither overflow nor underflow."""
        exponent = math.frexp(max(self.high, -self.low))[1] if self.count else 0
        return 1.0 if abs(exponent) < 100 else 2.0 ** (exponent - 1)


def moments(values: np.ndarray) -> Moments:
    flat = values.ravel("K")
    if flat.size <= _BLOCK:
        return _block_moments(flat)
    blocks = [flat[start : start + _BLOCK] for start in range(0, flat.size, _BLOCK)]
    return functools.reduce(operator.add, in_order(_block_moments, blocks), Moments())


def _block_moments(values: np.ndarray) -> Moments:
    values = values.view()
    values.flags.writeable = False  # so that one compiled signature serves writable and read-only input
    found = np.empty(6)
    traced(_sum_powers, None)(values, found)
    count, low, high, centre, first, second = found.tolist()
    if not count:
        return Moments()
    deviation = math.sqrt(max(second / count - (first / count) ** 2, 0)) * (high - low)
    return Moments(int(count), centre + first / count * (high - low), deviation, low, high)


def _sum_powers(code: Code, _: None, values: Memory, found: Memory) -> None:
    """Write the count, the extremes, a centre, and two sums of powers of (value - centre) / range."""
    size = values.shape[0]
    whole = size & -code.lanes

    def sweep(update: Callable[..., None], *initial: float) -> list[list[Any]]:
        """Run `update` over whole vectors and then the remainder, and return every lane of its state."""
        wide, narrow = ([code.variable(make(each)) for each in initial] for make in (code.vector, code.value))
        with code.loop(0, whole, code.lanes) as at:
            update(values.vector(at), *wide)
        with code.loop(whole, size) as at:
            update(values[at], *narrow)
        return [[*map(many.get().lane, range(code.lanes)), one.get()] for many, one in zip(wide, narrow, strict=True)]

    def extremes(value: np.ndarray, count: Variable, total: Variable, low: Variable, high: Variable) -> None:
        count.add(np.where(np.isnan(value), 0.0, 1.0))
        total.add(np.where(np.isnan(value), 0.0, value))
        low.set(np.where(value < low.get(), value, low.get()))
        high.set(np.where(value > high.get(), value, high.get()))

    counts, totals, lows, highs = sweep(extremes, 0.0, 0.0, np.inf, -np.inf)
    low, high = functools.reduce(np.minimum, lows), functools.reduce(np.maximum, highs)
    centre = np.minimum(np.maximum(sum(totals) / sum(counts), low), high)
    per_range = np.where(high - low > 1e-300, 1.0 / (high - low), 0.0)

    def powers(value: np.ndarray, first: Variable, second: Variable) -> None:
        scaled = np.where(np.isnan(value), 0.0, (value - centre) * per_range)
        first.add(scaled)
        second.add(scaled * scaled)

    for at, number in enumerate([sum(counts), low, high, centre, *map(sum, sweep(powers, 0.0, 0.0))]):
        found[at] = number
