"""Blocks of scattered points."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from xvario.chunked.passes import Scene, Visit
from xvario.engines.points.search import PairSearch
from xvario.geometry import Geometry
from xvario.inputs.source import combined_codes, members
from xvario.lags import rounding_slack
from xvario.measure import Variables, has_a_value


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


@dataclass(frozen=True)
class PointScene(Scene):
    """If the coordinates could not be seen beforehand, each task finds their rounding error for itself."""

    geometry: Geometry
    slack_is_known: bool

    def visits(self, variables: Variables, detail: Any, *blocks: Any) -> Iterator[Visit]:
        if not all(block.group.size for block in blocks):
            return
        binning = self.binning
        if not self.slack_is_known:
            binning = binning.with_slack(
                rounding_slack(self.geometry, list(np.hstack([each.positions for each in blocks])))
            )
        if len(blocks) == 2:
            chord = self.geometry.chord(binning.reach)
            blocks = blocks[0].near(blocks[1].box(), chord), blocks[1].near(blocks[0].box(), chord)
        split = [block.by_group() for block in blocks]
        for group in [group for group in split[0] if group in split[-1]]:
            parts = [each[group] for each in split]
            values = self.measure.stacked(
                [np.concatenate([part.values[at] for part in parts])[None] for at in variables]
            )
            present = has_a_value(values)
            if not present.any():
                continue
            used = slice(None) if present.all() else np.flatnonzero(present)
            positions = np.hstack([part.positions for part in parts])[:, used]
            labels = zip(*(part.pool for part in parts), strict=True)
            pool = combined_codes([pd.factorize(np.concatenate(each)[used])[0] for each in labels])
            tails = int(present[: parts[0].group.size].sum()) if len(parts) == 2 else None
            yield Visit([group], PairSearch(self.geometry, positions, pool, binning, tails), (values[..., used],))

    def values_by_group(self, detail: Any, block: Any) -> Iterator[tuple[int, np.ndarray]]:
        return ((group, part.values) for group, part in block.by_group().items())
