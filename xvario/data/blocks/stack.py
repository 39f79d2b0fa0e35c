"""The arrays of a chunked xarray object as one dask array."""

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from xvario.data.selection import Selection
from xvario.data.sources.array_source import ArraySource
from xvario.data.space import Space, check_coordinates


class Stack:
    """One dask array of (layer, *other dimensions, *spatial ones): coordinates, values, group and pool."""

    def __init__(self, selection: Selection, extra: Sequence[Hashable] = ()) -> None:
        import dask.array as da

        source, names = selection.source, [*selection.values, *extra]
        assert isinstance(source, ArraySource)
        self.spatial = source.dims_of(selection.space.names)
        self.others = [
            dim for dim in source.dims_of([*names, *selection.by, *selection.within]) if dim not in self.spatial
        ]
        self.sizes = {dim: source.dataset.sizes[dim] for dim in (*self.others, *self.spatial)}
        keyed = [*self.others, *source.dims_of([*selection.by, *selection.within])]
        key_sizes = {dim: size for dim, size in self.sizes.items() if dim in keyed}
        *codes, self.labels = source.keys(key_sizes, self.others, selection.by, selection.within)
        shape = tuple(key_sizes.values())
        self.group, self.pool = (
            xr.Variable(key_sizes, np.zeros(shape) if each is None else 1.0 * each.reshape(shape)) for each in codes
        )
        self.coordinates = [source.coordinate(name) for name in selection.space.names]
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
