"""Separations in flat space."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from xvario.lags.vectors import Position, difference, squared_length


@dataclass(frozen=True)
class Flat:
    """Euclidean space of any dimension."""

    ndim: int

    @property
    def axes(self) -> int:
        """The number of axes of a position."""
        return self.ndim

    def positions(self, coordinates: np.ndarray) -> np.ndarray:
        return coordinates

    def chord(self, distance: Any) -> Any:
        """The straight-line length between positions that are `distance` apart."""
        return distance

    def distance(self, tail: Position, head: Position) -> Any:
        return np.sqrt(squared_length(difference(tail, head)))

    def separation(self, tail: Position, head: Position, distance: Any) -> list[Any]:
        """The components of the lag vector: east, north, up, ..."""
        return difference(tail, head)

    def diagonal(self, coordinates: Sequence[np.ndarray]) -> float:
        """The length of the bounding box's diagonal."""
        return float(np.hypot.reduce([np.ptp(axis) for axis in coordinates]))
