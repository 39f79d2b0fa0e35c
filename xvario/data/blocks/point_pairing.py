"""Blocks of scattered points, joined to the point engine."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xvario.data.blocks.pairing import GroupPairs, Pairing, Variables
from xvario.data.blocks.point_block import PointBlock
from xvario.data.labels.grouping import combined_codes
from xvario.engines.points.pair_search import PairSearch
from xvario.lags.geometry import Geometry
from xvario.lags.rounding import rounding_error_of


@dataclass(frozen=True)
class PointPairing(Pairing[PointBlock, None]):
    """If the coordinates could not be seen beforehand, each task finds their rounding error for itself."""

    geometry: Geometry
    rounding_is_known: bool = True

    def pairs(self, variables: Variables, detail: None, *blocks: PointBlock) -> Iterator[GroupPairs]:
        if not all(block.group.size for block in blocks):
            return
        binning = self.binning
        if not self.rounding_is_known:
            positions = np.hstack([block.positions for block in blocks])
            binning = binning.with_rounding_error(rounding_error_of(self.geometry, list(positions)))
        if len(blocks) == 2:
            chord = float(self.geometry.chord(binning.reach))
            blocks = blocks[0].near(blocks[1].box(), chord), blocks[1].near(blocks[0].box(), chord)
        by_group = [block.by_group() for block in blocks]
        for group in [group for group in by_group[0] if group in by_group[-1]]:
            parts = [each[group] for each in by_group]
            points = functools.reduce(PointBlock.followed_by, parts)
            values = variables.stacked([points.values[at][None] for at in variables.ends])
            has_value = ~np.isnan(values[0]).all(axis=0)
            if np.count_nonzero(has_value) < 2:
                continue
            used = slice(None) if has_value.all() else np.flatnonzero(has_value)
            pool = combined_codes([pd.factorize(each[used], sort=each.dtype.kind == "i")[0] for each in points.pool])
            tails = int(has_value[: parts[0].group.size].sum()) if len(parts) == 2 else None
            search = PairSearch(self.geometry, points.positions[:, used], pool, binning, tails)
            yield GroupPairs([group], search, (values[..., used],), used)

    def values_by_group(self, detail: None, block: PointBlock) -> Iterator[tuple[int, Sequence[np.ndarray]]]:
        return ((group, part.values) for group, part in block.by_group().items())
