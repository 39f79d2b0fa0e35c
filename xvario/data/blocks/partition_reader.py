"""Reading the partitions of a dask DataFrame."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from xvario.aliases import Column
from xvario.data.labels.frame_labels import FrameLabels
from xvario.data.samples import Samples
from xvario.data.selection import Selection
from xvario.data.sources.frame_source import FrameSource
from xvario.data.sources.partitioned_source import PartitionedSource
from xvario.data.sources.source import DateParts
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
    date_parts: DateParts = field(default_factory=dict)

    @classmethod
    def of(cls, selection: Selection, extra: Sequence[Hashable] = ()) -> "PartitionReader":
        classes, date_parts = dict(selection.source.classes), dict(selection.source.date_parts)
        return cls(selection.values, selection.space, selection.by, selection.within, extra, classes, date_parts)

    def __call__(self, partition: pd.DataFrame) -> Samples:
        return Samples(
            Selection(self.source(partition), self.values, self.space, by=self.by, within=self.within), self.extra
        )

    def source(self, partition: pd.DataFrame) -> FrameSource:
        return FrameSource(partition).with_classes(self.classes).with_date_parts(self.date_parts)

    def pool_labels(self, partition: pd.DataFrame, samples: Samples) -> list[Column]:
        """In a form that is alike in all partitions, and that a cluster can send."""
        source = self.source(partition)
        labels = [source.column(name).array[samples.kept] for name in self.within]
        return [
            _as_text(each) if isinstance(each, pd.Categorical) or each.dtype.kind == "O" else each for each in labels
        ]

    def needed(self, selection: Selection) -> "dd.DataFrame":
        """The frame with only the columns in use, so that a Parquet reader skips the rest."""
        assert isinstance(selection.source, PartitionedSource)
        frame, names = (
            selection.source.partitions,
            {*self.values, *self.space.names, *self.by, *self.within, *self.extra},
        )
        stored = {*frame.columns, *frame._meta.index.names}
        return (
            frame[[name for name in frame.columns if name in names]]
            if names < stored and not self.date_parts
            else frame
        )


def _as_text(labels: Column) -> np.ndarray:
    """7 and 7.0 are one label, and "7" is another."""
    codes, distinct = pd.factorize(labels)
    texts = [
        str(round(each)) if isinstance(each, Real) and float(each).is_integer() else f"{isinstance(each, str)} {each}"
        for each in distinct
    ]
    return np.array(texts, object)[codes]


def group_keys(samples: Samples) -> list[GroupKey]:
    """The labels of each of a partition's own groups."""
    labels = samples.labels
    assert isinstance(labels, FrameLabels)
    return [()] if labels.index is None else list(labels.index)


def all_partitions(frame: "dd.DataFrame") -> tuple[Passes, list[Job]]:
    parts = frame.to_delayed()
    return Passes(parts), [Job((Piece((number,)),)) for number in range(len(parts))]
