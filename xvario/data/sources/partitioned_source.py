"""dask DataFrames as sources."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import pandas as pd

from xvario.data.sources.frame_source import FrameSource
from xvario.data.sources.numeric import distinct_labels

if TYPE_CHECKING:
    import dask.dataframe as dd


class PartitionedSource(FrameSource):
    """A dask DataFrame. It knows the names and dtypes; each partition is read as a `FrameSource`."""

    def __init__(self, frame: "dd.DataFrame") -> None:
        super().__init__(frame._meta)
        self.partitions = frame

    def is_chunked(self, names: list[Hashable]) -> bool:
        return True

    def distinct(self, name: Hashable) -> pd.Index:
        column = self.partitions[name] if name in self.partitions.columns else self.partitions.index.to_series()
        return distinct_labels(column.drop_duplicates().compute())
