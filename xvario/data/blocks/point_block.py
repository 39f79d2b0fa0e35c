"""A block of scattered points."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xvario.data.labels.grouping import members


@dataclass(frozen=True)
class PointBlock:
    positions: np.ndarray  # (axis, point)
    values: np.ndarray  # (variable, point)
    group: np.ndarray
    pool: tuple[np.ndarray, ...]  # labels, not codes, since no task sees them all

    def __sizeof__(self) -> int:  # lets dask's workers know when to spill
        return sum(array.nbytes for array in (self.positions, self.values, self.group, *self.pool))

    def taken(self, rows: np.ndarray) -> "PointBlock":
        return PointBlock(
            self.positions[:, rows], self.values[:, rows], self.group[rows], tuple(each[rows] for each in self.pool)
        )

    def near(self, box: np.ndarray, chord: float) -> "PointBlock":
        """The points within reach of a box, which is ([low, high], axis)."""
        gaps = (
            np.maximum(np.maximum(low - axis, axis - high), 0)
            for axis, low, high in zip(self.positions, *box, strict=True)
        )
        near = np.sqrt(sum(gap * gap for gap in gaps)) <= chord * (1 + 1e-9)
        return self if near.all() else self.taken(np.flatnonzero(near))

    def box(self) -> np.ndarray:
        return np.array([self.positions.min(axis=1, initial=np.inf), self.positions.max(axis=1, initial=-np.inf)])

    def by_group(self) -> dict[int, "PointBlock"]:
        codes, groups = pd.factorize(self.group)
        if groups.size <= 1:
            return dict.fromkeys(groups.tolist(), self)
        return dict(zip(groups.tolist(), map(self.taken, members(codes, groups.size)), strict=True))
