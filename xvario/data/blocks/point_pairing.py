"""Blocks of scattered points."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from xvario.data.labels.grouping import combined_codes
from xvario.empirical.in_passes import Scene, Visit
from xvario.empirical.measure import Variables, has_a_value
from xvario.engines.points.pair_search import PairSearch
from xvario.lags.geometry import Geometry
from xvario.lags.rounding import rounding_error_of


@dataclass(frozen=True)
class PointScene(Scene):
    """If the coordinates could not be seen beforehand, each task finds their rounding error for itself."""

    geometry: Geometry
    rounding_is_known: bool

    def visits(self, variables: Variables, detail: Any, *blocks: Any) -> Iterator[Visit]:
        if not all(block.group.size for block in blocks):
            return
        binning = self.binning
        if not self.rounding_is_known:
            binning = binning.with_rounding_error(
                rounding_error_of(self.geometry, list(np.hstack([each.positions for each in blocks])))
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
