"""Work on the samples of a chunked xarray object."""

import functools
import uuid
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph

from xvario.aliases import Data, Rows
from xvario.data.blocks.block_plan import Cohort, joined_cohorts
from xvario.data.blocks.sample_block import SampleBlock
from xvario.data.blocks.sample_blocks import BySeries, Found, SampleBlocks, State, on_block, series_array
from xvario.data.blocks.stack import Stack, usable_rows
from xvario.data.labels.grouping import members
from xvario.data.labels.labels import Labels
from xvario.data.selection import Selection
from xvario.data.sources.array_source import ArraySource
from xvario.data.space import Space
from xvario.engines.chunked.passes import Job, Passes, Piece, merged_by_key

_MOST_WAITING_BYTES = 1 << 28


class StackBlocks(SampleBlocks):
    """A chunked xarray object, which stays lazy. Each cohort has a state of its own, and needs only its own chunks."""

    def __init__(self, selection: Selection, covariates: Sequence[Hashable]) -> None:
        self._selection, self._stack = selection, Stack(selection, covariates)
        self._read = functools.partial(_read_chunk, selection.space, len(selection.values))
        # Chunks without any group get -1, so that every chunk is in a cohort.
        columns = [
            Cohort(np.unique(group).tolist() or [-1], [Job((Piece(index),)) for index in chunks])
            for group, _, chunks in self._stack.columns_of_chunks()
        ]
        self._cohorts, array = joined_cohorts(columns), self._stack.array
        self.is_split = len(self._cohorts) > 1
        self._passes = Passes(array, rereads=array.nbytes / len(self._cohorts) > _MOST_WAITING_BYTES)

    def merged(
        self,
        step: Callable[[State, SampleBlock], BySeries[Found]],
        state: State,
        merge: Callable[[Found, Found], Found],
    ) -> Any:
        work, by_key = functools.partial(on_block, step, self._read), functools.partial(merged_by_key, merge=merge)
        return [
            self._passes.run(work, cohort.jobs, own, by_key)
            for cohort, own in zip(self._cohorts, self._each(state), strict=True)
        ]

    def then(self, function: Callable[..., Found], *states: Any) -> Any:
        return [self._passes.then(function, *own) for own in zip(*states, strict=True)]

    def replaced(self, step: Callable[[State, SampleBlock], np.ndarray], state: State) -> Data:
        import dask.array as da

        source, names, stack = self._selection.source, self._selection.values, self._stack
        assert isinstance(source, ArraySource)
        name, graph, needed = f"replaced-{uuid.uuid4().hex}", {}, []
        replace_in = functools.partial(_replaced_chunk, step, self._read)
        for cohort, own in zip(self._cohorts, self._each(state), strict=True):
            blocks = self._passes.after(own)
            needed += [blocks, own]
            for index in (job.pieces[0].block for job in cohort.jobs):
                graph[name, *index] = replace_in, (blocks.name, *index), own.key
        chunks = ((len(names),), *stack.array.chunks[1:])
        arrays = da.Array(HighLevelGraph.from_collections(name, graph, needed), name, chunks, meta=stack.array._meta)
        return source.replaced(
            {name: xr.Variable(tuple(stack.sizes), each) for name, each in zip(names, arrays, strict=True)}
        )

    def as_array(self, found: BySeries[Found], labels: Labels, values: int) -> np.ndarray:
        import dask.array as da

        shape = labels.count, values
        return da.from_delayed(
            self._passes.then(functools.partial(_joined_array, shape), *self._each(found)), shape, object
        )

    def _each(self, state: Any) -> list[Delayed]:
        return [None] * len(self._cohorts) if state is None else state


def _joined_array(shape: tuple[int, int], *parts: BySeries[Found]) -> np.ndarray:
    return series_array(shape, {key: each for part in parts for key, each in part.items()})


def _read_chunk(space: Space, count: int, chunk: np.ndarray) -> SampleBlock:
    layers, kept = usable_rows(space, chunk)
    coordinates, values, covariates, (group, pool) = np.split(layers, [len(space.names), len(space.names) + count, -2])
    codes, keys = pd.factorize(group.astype(np.int64))
    groups: list[tuple[Hashable, Rows]] = list(zip(keys.tolist(), members(codes, keys.size), strict=False))
    return SampleBlock(np.vstack([coordinates, covariates]), values, pool, groups, kept, kept.size)


def _replaced_chunk(
    step: Callable[[State, SampleBlock], np.ndarray], read: Callable[..., SampleBlock], chunk: np.ndarray, state: State
) -> np.ndarray:
    values = step(state, read(chunk))
    return values.reshape(len(values), *chunk.shape[1:])
