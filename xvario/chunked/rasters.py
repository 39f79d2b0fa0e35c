"""Chunked rasters. Each chunk pairs with itself, and the strips that face each other pair across."""

import itertools
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from xvario.budgets import warn_if_long_on_grid
from xvario.chunked.graph import Job, Piece, chunk_spans, scheduler_threads
from xvario.chunked.passes import Scene, Visit, cohorts
from xvario.engines.grid.engine import GridEngine
from xvario.engines.grid.lattice import Lattice, turned, widest_longitude
from xvario.engines.grid.slices import slice_batches, take_slices
from xvario.geometry import EARTH_RADIUS
from xvario.inputs.rasters import Raster
from xvario.inputs.samples import Request
from xvario.lags import Binning, Steps, rounding_slack
from xvario.measure import Field, Measure, Variables

Range = tuple[int, int]


class Meeting(NamedTuple):
    """Two chunks along one axis, and the cells of each that are within reach of the other."""

    chunks: tuple[int, int]
    cells: tuple[Range, Range]


@dataclass(frozen=True)
class _Cut:
    """Takes these ranges of (z, y, x) out of a chunk. The copy lets the chunk be released."""

    ranges: tuple[Range, ...]

    def __call__(self, chunk: np.ndarray) -> np.ndarray:
        z, y, x = itertools.starmap(slice, self.ranges)
        return chunk[..., z, y, x].copy()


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

    def __init__(self, asked: Request, raster: Raster) -> None:
        self.asked, self.raster, self.labels = asked, raster, raster.labels
        self.slack = rounding_slack(asked.space.geometry, raster.axes)

    def diagonal(self) -> float:
        return self.asked.space.geometry.diagonal(self.raster.axes)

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
        plan = list(_chunk_pairs(self.raster.lattice, spans[-3:], binning))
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


def _chunk_pairs(lattice: Lattice, spans: list[list[Range]], binning: Binning) -> Iterator[tuple[Any, Any]]:
    """For each pair of chunks within reach, once: each chunk with its cut, and the cells that are left."""
    steps = np.abs(lattice.steps)
    reach = np.zeros(3)
    if isinstance(binning, Steps):
        reach = np.abs(lattice.in_cells(binning.offsets)).max(axis=0) * steps
    else:
        reach[3 - lattice.geometry.ndim :] = binning.extent(lattice.geometry.ndim)[::-1]
    places = [step * np.arange(size) for step, size in zip(steps, lattice.shape, strict=True)]
    by_distance = lattice.on_sphere and not isinstance(binning, Steps)
    if by_distance:
        places[1], reach[1] = lattice.rows(), np.degrees(binning.reach / EARTH_RADIUS)
    levels, rows = (_meetings(places[axis], spans[axis], reach[axis], np.abs) for axis in (0, 1))
    separation: Any = turned if by_distance or lattice.period else np.abs
    columns: dict[float, list[Meeting]] = {}
    for level, row in itertools.product(levels, rows):
        if by_distance:
            reach[2] = widest_longitude(binning.reach, np.abs(places[1][slice(*row.cells[0])]).max())
        if reach[2] not in columns:
            columns[reach[2]] = _meetings(places[2], spans[2], reach[2], separation)
        for column in columns[reach[2]]:
            chunks = tuple(zip(level.chunks, row.chunks, column.chunks, strict=True))
            cells = tuple(zip(level.cells, row.cells, column.cells, strict=True))
            if chunks[0] == chunks[1]:
                yield [(chunks[0], None)], cells[:1]
            elif chunks[0] < chunks[1]:
                yield [(chunk, _cut(spans, chunk, part)) for chunk, part in zip(chunks, cells, strict=True)], cells


def _cut(spans: list[list[Range]], chunk: tuple[int, ...], cells: tuple[Range, ...]) -> _Cut | None:
    whole = tuple(map(operator.getitem, spans, chunk))
    return (
        None
        if cells == whole
        else _Cut(tuple((a - start, b - start) for (a, b), (start, _) in zip(cells, whole, strict=True)))
    )


def _meetings(places: np.ndarray, spans: list[Range], reach: float, separation: Callable[..., Any]) -> list[Meeting]:
    """The ordered pairs of chunks along one axis that come within reach."""
    filled = [number for number, (start, stop) in enumerate(spans) if stop > start]
    ends = np.array([places[[spans[number][0], spans[number][1] - 1]] for number in filled])
    middles, halves = ends.mean(axis=1), np.abs(np.diff(ends)[:, 0]) / 2
    reach = reach + 1e-9 * (reach + np.abs(places).max())

    def cells_near(own: int, other: int) -> Range:
        start, stop = spans[filled[own]]
        near = np.flatnonzero(separation(places[start:stop] - middles[other]) <= halves[other] + reach)
        return (start + int(near[0]), start + int(near[-1]) + 1) if near.size else (start, start + 1)

    return [
        Meeting((filled[one], filled[other]), (cells_near(one, other), cells_near(other, one)))
        for one in range(len(filled))
        for other in np.flatnonzero(separation(middles - middles[one]) <= halves + halves[one] + reach).tolist()
    ]
