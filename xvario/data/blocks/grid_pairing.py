"""Blocks of a raster, joined to the grid engine."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xvario.data.blocks.pairing import GroupPairs, Pairing, Variables
from xvario.data.labels.grouping import members
from xvario.engines.chunked.chunk_pairs import CellRanges
from xvario.engines.grid.grid_engine import GridEngine
from xvario.engines.grid.lattice import Lattice
from xvario.engines.grid.slices import slice_batches, take_slices

GridBlock = Sequence[np.ndarray]  # for each variable, an array of (..., z, y, x) whose first axes run over slices


class GridJob(NamedTuple):
    group_of_slice: np.ndarray
    cells: tuple[CellRanges, ...]  # of each block


@dataclass(frozen=True)
class GridPairing(Pairing[GridBlock, GridJob]):
    lattice: Lattice

    def pairs(self, variables: Variables, detail: GridJob, *blocks: GridBlock) -> Iterator[GroupPairs]:
        if not detail.group_of_slice.size:
            return
        tails, *heads = (self.lattice.part(tuple(itertools.starmap(slice, ranges))) for ranges in detail.cells)
        engine = GridEngine(tails, self.binning, *heads)
        arrays = [[_by_slice(block[at]) for at in variables.ends] for block in blocks]
        groups, codes = np.unique(detail.group_of_slice, return_inverse=True)
        for batch in slice_batches(members(codes, groups.size), math.prod(tails.shape), self.binning):
            values = (variables.stacked([take_slices(each, batch) for each in block]) for block in arrays)
            yield GroupPairs(detail.group_of_slice[batch[:, 0]].tolist(), engine, tuple(values))

    def values_by_group(self, detail: GridJob, block: GridBlock) -> Iterator[tuple[int, Sequence[np.ndarray]]]:
        for group in np.unique(detail.group_of_slice).tolist():
            yield group, [_by_slice(values)[detail.group_of_slice == group] for values in block]


def _by_slice(values: np.ndarray) -> np.ndarray:
    return values.reshape(-1, *values.shape[-3:])
