"""Chunked xarray objects that are not rasters: stations, and grids with uneven or 2-D coordinates.

To stay lazy, the plan cannot look at where the samples lie. So every two chunks get a task, and
each task first drops the points that are out of the other chunk's reach.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from xvario.data.blocks.point_block import PointBlock
from xvario.data.blocks.point_pairing import PointScene
from xvario.data.blocks.stack import Stack, usable_rows
from xvario.data.selection import Selection
from xvario.data.space import Space
from xvario.empirical.in_passes import Visit, cohorts
from xvario.empirical.measure import Field, Measure, Variables
from xvario.engines.chunked.passes import Job, Passes, Piece, chunk_spans, computed
from xvario.lags.binning import Binning
from xvario.lags.geometry import outline

MOST_CHUNKS = 1000


class ChunkedStations(Field):
    def __init__(self, selection: Selection) -> None:
        self.selection, self._stack = selection, Stack(selection)
        self.labels, self.rounding_error = self._stack.labels, 0.0

    def diagonal(self) -> float:
        """The classes label the result, so a default reach cannot wait: this reads the coordinates."""
        stack = self._stack
        sizes = {dim: stack.sizes[dim] for dim in stack.spatial}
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
        return self.selection.space.geometry.diagonal(list(corners))

    def census(self) -> None:
        return None

    def columns(self, measure: Measure, binning: Binning) -> dict[str, Any]:
        stack, count = self._stack, self.labels.count
        dims = list(stack.sizes)
        spans = chunk_spans(stack.array.chunks[1:])
        outer, inner = stack.array.numblocks[1:][: len(stack.others)], stack.array.numblocks[1 + len(stack.others) :]
        # Chunks along the other dimensions meet only if they share a group and a pool.
        keyed = []
        for index in np.ndindex(outer):
            part = {dims[axis]: slice(*spans[axis][at]) for axis, at in enumerate(index)}
            group, pool = (each.isel(part).data.ravel().astype(np.int64) for each in (stack.group, stack.pool))
            keys = np.unique((pool * count + group)[(group >= 0) & (pool >= 0)]).tolist()
            keyed.append((keys, [Job((Piece((0, *index, *place)),)) for place in np.ndindex(inner)]))
        stacks = []
        for keys, singles in cohorts(keyed):
            if len(singles) > MOST_CHUNKS:
                raise ValueError(
                    f"{len(singles):,} chunks of scattered samples make {math.comb(len(singles), 2):,} tasks. "
                    "Use larger chunks, or .to_dask_dataframe(), whose rows are regrouped by place."
                )
            pairs = [Job(one.pieces + other.pieces) for one, other in itertools.combinations(singles, 2)]
            stacks.append((sorted({key % count for key in keys}), singles + pairs))
        scene = _StationScene(measure, binning, self.selection.space.geometry, False, self.selection.space)
        return scene.lazy_columns(stack.array, cohorts(stacks), count)


@dataclass(frozen=True)
class _StationScene(PointScene):
    space: Space

    def visits(self, variables: Variables, detail: Any, *blocks: Any) -> Iterator[Visit]:
        return super().visits(variables, detail, *map(self._points, blocks))

    def values_by_group(self, detail: Any, block: Any) -> Iterator[tuple[int, np.ndarray]]:
        return super().values_by_group(detail, self._points(block))

    def _points(self, chunk: np.ndarray) -> PointBlock:
        layers, ndim = usable_rows(self.space, chunk)[0], len(self.space.names)
        return PointBlock(
            self.geometry.positions(layers[:ndim]), layers[ndim:-2], layers[-2].astype(np.int64), (layers[-1],)
        )


def _outline(space: Space, state: None, detail: None, chunk: np.ndarray) -> np.ndarray:
    places = chunk.reshape(len(chunk), -1)
    return outline(space.geometry, places[:, ~np.isnan(places).any(axis=0)])


def _side_by_side(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.hstack([one, other])
