"""Chunked xarray objects that are not rasters: stations, and grids with uneven or 2-D coordinates.

To stay lazy, the plan cannot look at where the samples lie. So every two chunks get a task, and
each task first drops the points that are out of the other chunk's reach.
"""

import functools
import itertools
import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xvario.chunked.graph import Job, Passes, Piece, chunk_spans, computed
from xvario.chunked.passes import Visit, cohorts
from xvario.chunked.points import PointBlock, PointScene
from xvario.geometry import outline
from xvario.inputs.arrays import ArraySource
from xvario.inputs.coordinates import Space
from xvario.inputs.samples import Request, check_coordinates
from xvario.lags import Binning
from xvario.measure import Field, Measure, Variables

MOST_CHUNKS = 1000


class Stack:
    """One dask array of (layer, *other dimensions, *spatial ones): coordinates, values, group and pool."""

    def __init__(self, asked: Request, extra: Sequence[Hashable] = ()) -> None:
        import dask.array as da

        source, names = asked.source, [*asked.values, *extra]
        assert isinstance(source, ArraySource)
        self.spatial = source.dims_of(asked.space.names)
        self.others = [dim for dim in source.dims_of([*names, *asked.by, *asked.within]) if dim not in self.spatial]
        self.sizes = {dim: source.dataset.sizes[dim] for dim in (*self.others, *self.spatial)}
        keyed = [*self.others, *source.dims_of([*asked.by, *asked.within])]
        key_sizes = {dim: size for dim, size in self.sizes.items() if dim in keyed}
        *codes, self.labels = source.keys(key_sizes, self.others, asked.by, asked.within)
        shape = tuple(key_sizes.values())
        self.group, self.pool = (
            xr.Variable(key_sizes, np.zeros(shape) if each is None else 1.0 * each.reshape(shape)) for each in codes
        )
        self.coordinates = [source.coordinate(name) for name in asked.space.names]
        layers = [*self.coordinates, *map(source.numbers, names), self.group, self.pool]
        chunks = {dim: sizes for layer in layers for dim, sizes in layer.chunksizes.items()}
        chunks = {dim: chunks.get(dim, (size,)) for dim, size in self.sizes.items()}
        arrays = [
            da.broadcast_to(
                da.asarray(layer.chunk({dim: chunks[dim] for dim in layer.dims}).set_dims(list(self.sizes)).data),
                tuple(self.sizes.values()),
                tuple(chunks.values()),
            )
            for layer in layers
        ]
        self.array = da.stack(arrays).rechunk({0: -1})


def usable_rows(space: Space, chunk: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A chunk of a `Stack` as (layer, sample), without the samples that lack a place or a label; and which remain."""
    layers, ndim = chunk.reshape(len(chunk), -1), len(space.names)
    kept = ~np.isnan(layers[:ndim]).any(axis=0) & (layers[-2:] >= 0).all(axis=0)
    if kept.any():
        check_coordinates(space, list(layers[:ndim, kept]))
    return layers[:, kept], kept


class ChunkedStations(Field):
    def __init__(self, asked: Request) -> None:
        self.asked, self._stack = asked, Stack(asked)
        self.labels, self.slack = self._stack.labels, 0.0

    def diagonal(self) -> float:
        """The classes label the result, so a default reach cannot wait: this reads the coordinates."""
        stack = self._stack
        sizes = {dim: stack.sizes[dim] for dim in stack.spatial}
        places = np.stack([each.set_dims(sizes).data for each in stack.coordinates])
        measure = functools.partial(_outline, self.asked.space)
        if isinstance(places, np.ndarray):
            corners = measure(None, None, places)
        else:
            places = places.rechunk({0: -1})
            jobs = [Job((Piece(index),)) for index in np.ndindex(places.numblocks)]
            corners = computed(Passes(places).run(measure, jobs, merge=_side_by_side))
        if not corners.size:
            raise ValueError("No sample has coordinates. Check coords= for missing values.")
        return self.asked.space.geometry.diagonal(list(corners))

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
        scene = _StationScene(measure, binning, self.asked.space.geometry, False, self.asked.space)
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
