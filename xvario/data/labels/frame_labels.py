"""Groups as the levels of a DataFrame's index."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xvario.aliases import ResultAttrs, Table
from xvario.data.labels.labels import ColumnValues, Labels, Levels, check_names


@dataclass(frozen=True)
class FrameLabels(Labels):
    index: pd.MultiIndex | None = None
    as_dataset: bool = False  # for groups that were variables of a Dataset, not its dimensions

    @property
    def count(self) -> int:
        return 1 if self.index is None else len(self.index)

    def groups(self) -> pd.DataFrame:
        return pd.DataFrame(index=[0]) if self.index is None else self.index.to_frame(index=False)

    def table(self, levels: Levels, columns: ColumnValues, attrs: ResultAttrs) -> Table:
        shape = (self.count, *map(len, levels.values()))
        group, *codes = np.indices(shape).reshape(len(shape), -1)
        names, labels = list(levels), [pd.Index(each, tupleize_cols=False) for each in levels.values()]
        if self.index is not None:
            check_names(self.index.names, [*levels, *columns])
            names, labels = [*self.index.names, *names], [*self.index.levels, *labels]
            codes = [*(each[group] for each in self.index.codes), *codes]
        index = None
        if len(names) == 1:
            index = labels[0].take(codes[0]).rename(names[0])
        elif names:
            index = pd.MultiIndex(labels, codes, names=names, verify_integrity=False)
        frame = pd.DataFrame({name: np.broadcast_to(each, shape).ravel() for name, each in columns.items()}, index)
        frame.attrs = attrs
        if self.as_dataset:
            dataset = frame.to_xarray().assign_attrs(attrs)
            return dataset if names else dataset.squeeze(drop=True)
        return frame

    def listing(self, frame: pd.DataFrame) -> pd.DataFrame:
        return frame
