"""dask DataFrames: rows are regrouped into compact blocks, and only blocks within reach are paired."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from xvario.data.blocks.partition_reader import PartitionReader
from xvario.data.blocks.point_block import PointBlock
from xvario.data.blocks.point_pairing import PointScene
from xvario.data.blocks.survey import Survey, group_numbers
from xvario.data.selection import Selection
from xvario.data.sources.frame_source import FrameSource
from xvario.empirical.measure import Field, Measure
from xvario.engines.chunked.partition import Partition
from xvario.engines.chunked.passes import Job, Passes, Piece, scheduler_threads
from xvario.engines.moments import Moments
from xvario.lags.binning import Binning
from xvario.limits import pair_share, warn_if_long

ROWS_PER_BLOCK = 1 << 19
PAIRS_PER_TASK = 500_000_000


class ChunkedFrame(Field):
    def __init__(self, selection: Selection) -> None:
        self.selection, self._reader = selection, PartitionReader.of(selection)
        self._survey = Survey(selection, self._reader)
        self.labels, self.rounding_error = self._survey.labels, self._survey.rounding_error

    def diagonal(self) -> float:
        return self.selection.space.geometry.diagonal(list(self._survey.outline))

    def census(self) -> tuple[list[Moments], int]:
        return self._survey.totals, self._survey.dropped

    def columns(self, measure: Measure, binning: Binning) -> dict[str, Any]:
        survey, geometry = self._survey, self.selection.space.geometry
        chord, sample = float(geometry.chord(binning.reach)), geometry.positions(survey.sample)
        neighbours = pair_share(sample, chord) * survey.rows / self.labels.count
        if not self.selection.within:
            warn_if_long(neighbours * survey.rows / 2, scheduler_threads())
        size = min(ROWS_PER_BLOCK, max(PAIRS_PER_TASK**0.5, PAIRS_PER_TASK / max(neighbours, 1)))
        wanted = max(survey.rows / size, min(survey.frame.npartitions, 4))
        partition = Partition.of(sample, survey.weights, math.ceil(math.log2(wanted)))

        label = functools.partial(_labelled, self._reader, survey.number_of, partition, survey.frame.npartitions)
        rows = survey.frame.map_partitions(label, meta=label(survey.frame._meta), enforce_metadata=False)
        # The last cell is the closed end of the last division.
        regrouped = rows.set_index("cell", divisions=[*range(partition.count), partition.count - 1])
        blocks = regrouped.map_partitions(_as_block, meta=regrouped._meta, enforce_metadata=False).to_delayed()
        scene = PointScene(measure, binning, geometry, True)
        groups = range(self.labels.count)
        return scene.compute(Passes(blocks), block_jobs(partition, chord), groups, len(groups) == 1, survey.moments)


def block_jobs(partition: Partition, chord: float) -> list[Job]:
    """A job for each pair of cells within reach. Between wide cells, only the facing margins are moved."""

    def piece(cell: int, other: int) -> Piece:
        is_wide = np.diff(partition.box(cell), axis=0).min() > 2 * chord
        return Piece((cell,), _Margin(partition.box(other), chord) if is_wide else None)

    pairs = partition.neighbours(chord).tolist()
    return [Job((Piece((one,)),) if one == other else (piece(one, other), piece(other, one))) for one, other in pairs]


@dataclass(frozen=True, eq=False)
class _Margin:
    box: np.ndarray
    chord: float

    def __call__(self, block: PointBlock) -> PointBlock:
        return block.near(self.box, self.chord)


def _labelled(
    reader: PartitionReader,
    number_of: dict[Any, int],
    partition: Partition,
    parts: int,
    frame: pd.DataFrame,
    partition_info: Any = None,
) -> pd.DataFrame:
    """The usable rows as plain columns, with each one's cell and the number of the part that it came from."""
    samples = reader(frame)
    positions = reader.space.geometry.positions(samples.coordinates)
    columns: dict[str, Any] = {"cell": partition.cells_of(positions)}
    columns["part"] = np.full(
        positions.shape[1], partition_info["number"] if partition_info else 0, np.min_scalar_type(parts)
    )
    columns |= {f"axis {at}": axis for at, axis in enumerate(positions)}
    columns |= {f"value {at}": values for at, values in enumerate(samples.values.values())}
    if reader.by:
        columns["group"] = group_numbers(samples, number_of)
    for at, name in enumerate(reader.within):
        labels = FrameSource(frame).column(name).array[samples.kept]
        # Partitions may each have categories of their own.
        columns[f"pool {at}"] = labels.astype(str).astype(object) if isinstance(labels, pd.Categorical) else labels
    return pd.DataFrame(columns, copy=False)


def _as_block(frame: pd.DataFrame) -> PointBlock:
    # A shuffle delivers the parts as they happen to finish, and the last digits of a sum depend on the order.
    order = np.argsort(frame["part"].to_numpy(), kind="stable")

    def arrays(kind: str) -> list[np.ndarray]:
        return [column.to_numpy()[order] for name, column in frame.items() if name.startswith(kind)]

    group = arrays("group")[0] if "group" in frame else np.zeros(len(frame), np.int8)
    return PointBlock(np.stack(arrays("axis")), np.stack(arrays("value")), group, tuple(arrays("pool")))
