"""Chunked rasters. Each chunk pairs with itself, and the strips that face each other pair across."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from xvario.data.raster import Raster
from xvario.data.selection import Selection
from xvario.empirical.in_passes import Scene, Visit, cohorts
from xvario.empirical.measure import Field, Measure, Variables
from xvario.engines.chunked.chunk_pairs import chunk_pairs
from xvario.engines.chunked.passes import Job, Piece, chunk_spans, scheduler_threads
from xvario.engines.grid.grid_engine import GridEngine
from xvario.engines.grid.lattice import Lattice
from xvario.engines.grid.slices import slice_batches, take_slices
from xvario.lags.binning import Binning
from xvario.lags.rounding import rounding_error_of
from xvario.limits import warn_if_long_on_grid


@dataclass(frozen=True)
class RasterScene(Scene):
    """A block is an array of (variable, ..., z, y, x). A job's detail is each slice's group, and its cells."""

    lattice: Lattice

    def visits(self, variables: Variables, detail: Any, *blocks: Any) -> Iterator[Visit]:
        slice_groups, cells = detail
        tails, *heads = (self.lattice.part(tuple(itertools.starmap(slice, ranges))) for ranges in cells)
        engine = GridEngine(tails, self.binning, *heads)
        arrays = [block.reshape(len(block), -1, *block.shape[-3:]) for block in blocks]
        groups = np.unique(slice_groups)
        slices = [np.flatnonzero(slice_groups == group) for group in groups]
        for members in slice_batches(slices, arrays[0][0, 0].size, self.binning):
            values = (self.measure.stacked([take_slices(array[at], members) for at in variables]) for array in arrays)
            yield Visit(slice_groups[members[:, 0]].tolist(), engine, tuple(values))

    def values_by_group(self, detail: Any, block: Any) -> Iterator[tuple[int, np.ndarray]]:
        array = block.reshape(len(block), -1, *block.shape[-3:])
        return ((group, array[:, detail[0] == group]) for group in np.unique(detail[0]).tolist())


class ChunkedRaster(Field):
    raster: Raster

    def __init__(self, selection: Selection, raster: Raster) -> None:
        self.selection, self.raster, self.labels = selection, raster, raster.labels
        self.rounding_error = rounding_error_of(selection.space.geometry, raster.axes)

    def diagonal(self) -> float:
        return self.selection.space.geometry.diagonal(self.raster.axes)

    def census(self) -> None:
        return None

    def columns(self, measure: Measure, binning: Binning) -> dict[str, Any]:
        import dask.array as da

        warn_if_long_on_grid(self.raster, measure.estimator, binning, scheduler_threads())
        blocks = da.stack(list(self.raster.values.values())).rechunk({0: -1})
        slice_groups = np.empty(blocks.shape[1:-3], int)
        for group, slices in enumerate(self.raster.groups):
            slice_groups.flat[slices] = group
        spans = chunk_spans(blocks.chunks[1:])
        plan = list(chunk_pairs(self.raster.lattice, spans[-3:], binning))
        stacks = []
        for index in np.ndindex(blocks.numblocks[1:-3]):
            groups = slice_groups[tuple(slice(*spans[axis][at]) for axis, at in enumerate(index))].ravel()
            jobs = [
                Job(tuple(Piece((0, *index, *chunk), cut) for chunk, cut in pieces), (groups, cells))
                for pieces, cells in plan
            ]
            stacks.append((np.unique(groups).tolist(), jobs))
        return RasterScene(measure, binning, self.raster.lattice).lazy_columns(
            blocks, cohorts(stacks), self.labels.count
        )
