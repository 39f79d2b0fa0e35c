"""The arrays of a chunked xarray object as one dask array."""

from collections.abc import Hashable, Iterator, Sequence

import numpy as np
import xarray as xr

from xvario.data.selection import Selection
from xvario.data.sources.array_source import ArraySource
from xvario.data.space import Space, check_coordinates
from xvario.engines.chunked.passes import chunk_spans


class Stack:
    """One dask array of (layer, *other dimensions, *spatial ones): coordinates, values, group and pool."""

    def __init__(self, selection: Selection, extra: Sequence[Hashable] = ()) -> None:
        import dask.array as da

        source, names = selection.source, [*selection.values, *extra]
        assert isinstance(source, ArraySource)
        self.spatial = source.sample_dims(selection.space.names)
        self.others = [
            dim
            for dim in source.dims_of([*names, *selection.space.names, *selection.by, *selection.within])
            if dim not in self.spatial
        ]
        self.sizes = {dim: source.dataset.sizes[dim] for dim in (*self.others, *self.spatial)}
        keyed = [*self.others, *source.dims_of([*selection.by, *selection.within])]
        key_sizes = {dim: size for dim, size in self.sizes.items() if dim in keyed}
        *codes, self.labels = source.keys(key_sizes, self.others, selection.by, selection.within)
        shape = tuple(key_sizes.values())
        self.group, self.pool = (
            xr.Variable(key_sizes, np.zeros(shape) if each is None else 1.0 * each.reshape(shape)) for each in codes
        )
        self.coordinates = selection.space.scaled([source.coordinate(name) for name in selection.space.names])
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

    def columns_of_chunks(self) -> Iterator[tuple[np.ndarray, np.ndarray, list[tuple[int, ...]]]]:
        """For each chunk along the other dimensions: the groups and pools in it, and its chunks in space."""
        dims, spans, count = list(self.sizes), chunk_spans(self.array.chunks[1:]), len(self.others)
        outer, inner = self.array.numblocks[1:][:count], self.array.numblocks[1:][count:]
        for index in np.ndindex(outer):
            part = {dims[axis]: slice(*spans[axis][at]) for axis, at in enumerate(index)}
            group, pool = (each.isel(part).data.ravel().astype(np.int64) for each in (self.group, self.pool))
            is_labelled = (group >= 0) & (pool >= 0)
            yield group[is_labelled], pool[is_labelled], [(0, *index, *place) for place in np.ndindex(inner)]


def usable_rows(space: Space, chunk: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A chunk of a `Stack` as (layer, sample), without the samples that lack a place or a label; and which remain."""
    layers, ndim = chunk.reshape(len(chunk), -1), len(space.names)
    kept = ~np.isnan(layers[:ndim]).any(axis=0) & (layers[-2:] >= 0).all(axis=0)
    if kept.any():
        check_coordinates(space, list(layers[:ndim, kept]))
    return layers[:, kept], kept
