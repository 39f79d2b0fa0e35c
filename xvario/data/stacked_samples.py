"""Chunked xarray objects that are not rasters: stations, and grids with uneven or 2-D coordinates.

To stay lazy, the plan cannot look at where the samples lie. So every two chunks get a task, and
each task first drops the points that are out of the other chunk's reach.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from xvario.data.blocks.block_plan import BlockPlan, Cohort, joined_cohorts
from xvario.data.blocks.pairing import GroupPairs, Pairing, Variables
from xvario.data.blocks.point_block import PointBlock
from xvario.data.blocks.point_pairing import PointPairing
from xvario.data.blocks.stack import Stack, usable_rows
from xvario.data.field import Field
from xvario.data.selection import Selection
from xvario.data.space import Space
from xvario.engines.chunked.passes import Job, Passes, Piece, computed
from xvario.lags.binning import Binning
from xvario.lags.geometry import outline

MOST_CHUNKS = 1000


class StackedSamples(Field):
    """Nothing is known of the data, so each task finds the rounding error of its own coordinates."""

    rounding_error = 0.0
    moments = None

    def __init__(self, selection: Selection) -> None:
        self.selection, self._stack = selection, Stack(selection)
        self.labels = self._stack.labels

    def diagonal(self) -> float:
        """The classes label the result, so a default reach cannot wait: this reads the coordinates."""
        stack = self._stack
        sizes = {dim: size for each in stack.coordinates for dim, size in each.sizes.items()}
        places = np.stack([each.set_dims(sizes).data for each in stack.coordinates])
        measure = functools.partial(_outline, self.selection.space)
        if isinstance(places, np.ndarray):
            corners = measure(None, None, places)
        else:
            places = places.rechunk({0: -1})
            jobs = [Job((Piece(index),)) for index in np.ndindex(places.numblocks)]
            corners = computed(Passes(places).run(measure, jobs, merge=_side_by_side))
        if not corners.size:
            raise ValueError("No sample has coordinates. Check coords= for missing values.")
        return self.geometry.diagonal(list(corners))

    def pair_count(self) -> float:
        return 0

    def pilot(self) -> np.ndarray:
        return np.empty((self.geometry.axes, 0))

    def blocks(self, binning: Binning) -> BlockPlan:
        stack, count = self._stack, self.labels.count
        # Chunks along the other dimensions meet only if they share a group and a pool.
        keyed = [
            Cohort(np.unique(pool * count + group).tolist(), [Job((Piece(index),)) for index in chunks])
            for group, pool, chunks in stack.columns_of_chunks()
        ]
        stacks = []
        for keys, singles in joined_cohorts(keyed):
            if len(singles) > MOST_CHUNKS:
                raise ValueError(
                    f"{len(singles):,} chunks of scattered samples make {math.comb(len(singles), 2):,} tasks. "
                    "Use larger chunks, or .to_dask_dataframe(), whose rows are regrouped by place."
                )
            pairs = [Job(one.pieces + other.pieces) for one, other in itertools.combinations(singles, 2)]
            stacks.append(Cohort(sorted({key % count for key in keys}), singles + pairs))
        pairing = _ChunkPairing(binning, self.selection.space)
        return BlockPlan(pairing, stack.array, joined_cohorts(stacks))


@dataclass(frozen=True)
class _ChunkPairing(Pairing[np.ndarray, None]):
    """Reads chunks of a `Stack` as blocks of points."""

    space: Space

    def pairs(self, variables: Variables, detail: None, *blocks: np.ndarray) -> Iterator[GroupPairs]:
        pairing = PointPairing(self.binning, self.space.geometry, rounding_is_known=False)
        return pairing.pairs(variables, detail, *map(self._points, blocks))

    def values_by_group(self, detail: None, block: np.ndarray) -> Iterator[tuple[int, Sequence[np.ndarray]]]:
        return ((group, part.values) for group, part in self._points(block).by_group().items())

    def _points(self, chunk: np.ndarray) -> PointBlock:
        layers, ndim = usable_rows(self.space, chunk)[0], len(self.space.names)
        coordinates, values, (group, pool) = layers[:ndim], layers[ndim:-2], layers[-2:]
        return PointBlock(self.space.geometry.positions(coordinates), list(values), group.astype(np.int64), (pool,))


def _outline(space: Space, state: None, detail: None, chunk: np.ndarray) -> np.ndarray:
    places = chunk.reshape(len(chunk), -1)
    return outline(space.geometry, places[:, ~np.isnan(places).any(axis=0)])


def _side_by_side(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.hstack([one, other])
