"""Classes of distance in cones of direction, as slots."""

import numpy as np

from xvario.lags.binning import Binning, Links, runs
from xvario.lags.directions import CONE_SIZE, Directions
from xvario.lags.lag_classes import LagClasses

CONES_PER_SET = 4
PATTERNS = 1 << CONES_PER_SET
MOST_LINKS = 20_000_000


class Polar(Binning):
    """Classes of distance, in each of some directions or in all directions together.

    A slot is a segment of distance and a pattern: a bit for each cone that holds the pair. Cones come
    in cone_sets of four to keep the patterns few, and a pair has one slot on each cone_set.
    """

    def __init__(
        self, classes: LagClasses, directions: Directions | None, rounding_error: float, *, oriented: bool
    ) -> None:
        self.classes, self.directions = classes, directions
        self.thresholds, self._first, self._last = classes.segments(rounding_error)
        self.reach = float(self.thresholds[-1])
        self.segments = self.thresholds.size + 1  # the last holds the pairs beyond reach
        self.oriented = oriented and directions is not None
        self.shape = (1 if directions is None else directions.azimuth.size, classes.centres.size)
        if directions is None:
            self.cones, self.size = np.empty((0, CONE_SIZE)), self.segments
        else:
            self.cones = directions.cones(rounding_error, oriented=self.oriented)
            self.size = -(-len(self.cones) // CONES_PER_SET) * PATTERNS * self.segments
        if (self._last - self._first + 1).sum() * self.shape[0] * (PATTERNS if directions else 1) > MOST_LINKS:
            raise ValueError(
                "There are too many classes, directions or overlaps to hold. "
                "Give fewer bins= or nlags=, a smaller lag_tolerance=, or fewer azimuth= values."
            )

    def segments_of(self, lag_class: int) -> slice:
        return slice(self._first[lag_class], self._last[lag_class] + 1)

    def with_rounding_error(self, rounding_error: float) -> "Polar":
        return Polar(self.classes, self.directions, rounding_error, oriented=self.oriented)

    def _links(self) -> Links:
        lag_class, segment = runs(self._first, self._last + 1)
        if self.directions is None:
            both = np.ones(segment.size, bool)
            return Links(segment, lag_class, both, both)
        direction, pattern = np.indices((self.shape[0], PATTERNS)).reshape(2, -1)
        cone_set, bit = np.divmod(direction * (1 + self.oriented), CONES_PER_SET)
        forward, backward = (pattern >> bit) & 1 == 1, (pattern >> (bit + self.oriented)) & 1 == 1
        is_inside = forward | backward
        return Links(
            np.add.outer((cone_set * PATTERNS + pattern)[is_inside] * self.segments, segment).ravel(),
            np.add.outer(direction[is_inside] * self.shape[1], lag_class).ravel(),
            forward[is_inside].repeat(segment.size),
            backward[is_inside].repeat(segment.size),
        )
