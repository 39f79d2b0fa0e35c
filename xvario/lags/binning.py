"""Slots, which an engine fills, and their links to the rows of a result.

Classes and directions may overlap, but a kernel is fastest when a pair goes to one place. So engines
sum into slots that do not overlap, and each result row is the sum of the slots linked to it.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xvario.lags.classes import LagClasses
from xvario.lags.directions import CONE_SIZE, Directions

CONES_PER_SHEET = 4
PATTERNS = 1 << CONES_PER_SHEET
MOST_LINKS = 20_000_000


class Links(NamedTuple):
    """Slot `slot` counts in result row `row`, with its pairs as stored (`forward`), reversed, or both."""

    slot: np.ndarray
    row: np.ndarray
    forward: np.ndarray
    backward: np.ndarray


class Binning(ABC):
    """A way to sort separations into the rows of a result."""

    shape: tuple[int, ...]  # of the result
    size: int  # the number of slots
    reach: float  # no pair further apart counts
    oriented: bool  # whether some row takes its pairs in one orientation only

    @property
    def rows(self) -> int:
        return int(np.prod(self.shape))

    @cached_property
    def links(self) -> Links:
        """Every link, in the order of the slots."""
        links = self._links()
        order = np.argsort(links.slot, kind="stable")
        return Links(*(column[order] for column in links))

    @cached_property
    def first_link(self) -> np.ndarray:
        """Where each slot's links start, and at the end their number."""
        return np.searchsorted(self.links.slot, np.arange(self.size + 1))

    @cached_property
    def linked(self) -> np.ndarray:
        """Whether each slot counts in any row."""
        return np.diff(self.first_link) > 0

    def extent(self, ndim: int) -> np.ndarray:
        """The longest component that counts, along each axis."""
        return np.full(ndim, self.reach)

    def with_slack(self, slack: float) -> "Binning":
        """The same rows, for coordinates with another rounding error."""
        return self

    def expanded(self, slots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each link of each of these slots: the slot's place in the array, and the link's number."""
        return runs(self.first_link[slots], self.first_link[slots + 1])

    @abstractmethod
    def _links(self) -> Links: ...


class Polar(Binning):
    """Classes of distance, in each of some directions or in all directions together.

    A slot is a segment of distance and a pattern: a bit for each cone that holds the pair. Cones come
    in sheets of four to keep the patterns few, and a pair has one slot on each sheet.
    """

    def __init__(self, classes: LagClasses, directions: Directions | None, slack: float, oriented: bool) -> None:
        self.classes, self.directions = classes, directions
        self.thresholds, self._first, self._last = classes.segments(slack)
        self.reach = float(self.thresholds[-1])
        self.segments = self.thresholds.size + 1  # the last holds the pairs beyond reach
        self.oriented = oriented and directions is not None
        self.shape = (1 if directions is None else directions.azimuth.size, classes.centres.size)
        if directions is None:
            self.cones, self.size = np.empty((0, CONE_SIZE)), self.segments
        else:
            self.cones = directions.cones(slack, self.oriented)
            self.size = -(-len(self.cones) // CONES_PER_SHEET) * PATTERNS * self.segments
        if (self._last - self._first + 1).sum() * self.shape[0] * (PATTERNS if directions else 1) > MOST_LINKS:
            raise ValueError(
                "There are too many classes, directions or overlaps to hold. "
                "Give fewer bins= or nlags=, a smaller lag_tolerance=, or fewer azimuth= values."
            )

    def segments_of(self, lag_class: int) -> slice:
        return slice(self._first[lag_class], self._last[lag_class] + 1)

    def with_slack(self, slack: float) -> "Polar":
        return Polar(self.classes, self.directions, slack, self.oriented)

    def _links(self) -> Links:
        lag_class, segment = runs(self._first, self._last + 1)
        if self.directions is None:
            both = np.ones(segment.size, bool)
            return Links(segment, lag_class, both, both)
        direction, pattern = np.indices((self.shape[0], PATTERNS)).reshape(2, -1)
        sheet, bit = np.divmod(direction * (1 + self.oriented), CONES_PER_SHEET)
        forward, backward = (pattern >> bit) & 1 == 1, (pattern >> (bit + self.oriented)) & 1 == 1
        held = forward | backward
        return Links(
            np.add.outer((sheet * PATTERNS + pattern)[held] * self.segments, segment).ravel(),
            np.add.outer(direction[held] * self.shape[1], lag_class).ravel(),
            forward[held].repeat(segment.size),
            backward[held].repeat(segment.size),
        )


def runs(starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The numbers of all the ranges, one after another, each preceded by which range it is from."""
    lengths = stops - starts
    source = np.repeat(np.arange(lengths.size), lengths)
    return source, np.arange(source.size) + (stops - lengths.cumsum())[source]
