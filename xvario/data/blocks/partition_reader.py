"""Reading the partitions of a dask DataFrame."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from xvario.data.labels.frame_labels import FrameLabels
from xvario.data.samples import Samples
from xvario.data.selection import Selection
from xvario.data.sources.frame_source import FrameSource
from xvario.data.sources.partitioned_source import PartitionedSource
from xvario.data.space import Space
from xvario.engines.chunked.passes import Job, Passes, Piece

if TYPE_CHECKING:
    import dask.dataframe as dd

GroupKey = tuple[Hashable, ...]  # the labels of a group


@dataclass(frozen=True)
class PartitionReader:
    """Reads one partition. It holds names only, so it is cheap to send."""

    values: list[Hashable]
    space: Space
    by: list[Hashable]
    within: list[Hashable]
    extra: Sequence[Hashable] = ()
    classes: Mapping[Hashable, pd.Index] = field(default_factory=dict)

    @classmethod
    def of(cls, selection: Selection, extra: Sequence[Hashable] = ()) -> "PartitionReader":
        return cls(
            selection.values, selection.space, selection.by, selection.within, extra, dict(selection.source.classes)
        )

    def __call__(self, partition: pd.DataFrame) -> Samples:
        source = FrameSource(partition).with_classes(self.classes)
        return Samples(Selection(source, self.values, self.space, by=self.by, within=self.within), self.extra)

    def needed(self, selection: Selection) -> "dd.DataFrame":
        """The frame with only the columns in use, so that a Parquet reader skips the rest."""
        assert isinstance(selection.source, PartitionedSource)
        frame, names = (
            selection.source.partitions,
            {*self.values, *self.space.names, *self.by, *self.within, *self.extra},
        )
        stored = {*frame.columns, *frame._meta.index.names}
        return frame[[name for name in frame.columns if name in names]] if names < stored else frame


def group_keys(samples: Samples) -> list[GroupKey]:
    """The labels of each of a partition's own groups."""
    labels = samples.labels
    assert isinstance(labels, FrameLabels)
    return [()] if labels.index is None else list(labels.index)


def all_partitions(frame: "dd.DataFrame") -> tuple[Passes, list[Job]]:
    parts = frame.to_delayed()
    return Passes(parts), [Job((Piece((number,)),)) for number in range(len(parts))]
