"""Some samples with their covariates, for work on each value in each group."""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from xvario.aliases import Rows
from xvario.data.samples import Samples

SeriesKey = tuple[int, Hashable]  # the place of the value among the values, and the group's number or labels


class SampleBlock(NamedTuple):
    """Some samples: the `kept` ones of so many `rows`. `groups` pairs each group's key with its samples."""

    predictors: np.ndarray  # the coordinates, then the covariates
    values: np.ndarray
    pool: np.ndarray
    groups: list[tuple[Hashable, Rows]]
    kept: Rows
    rows: int

    @classmethod
    def of(cls, samples: Samples, keys: Sequence[Hashable] | None = None) -> "SampleBlock":
        """The samples' extra arrays are the covariates. Groups are known by their `keys`, or else by number."""
        arrays, count = list(samples.values.values()), len(samples.selection.values)
        groups = list(zip(range(samples.labels.count) if keys is None else keys, samples.groups, strict=False))
        predictors, rows = np.vstack([samples.coordinates, *arrays[count:]]), arrays[0].size + samples.dropped
        return cls(predictors, np.stack(arrays[:count]), samples.pool_codes(), groups, samples.kept, rows)

    def series(self) -> Iterator[tuple[SeriesKey, np.ndarray]]:
        """The complete samples of each value and group that has any."""
        complete, everyone = ~np.isnan(self.predictors).any(axis=0), np.arange(self.values.shape[1])
        for at, values in enumerate(self.values):
            for key, group in self.groups:
                if (used := everyone[group][complete[group] & ~np.isnan(values[group])]).size:
                    yield (at, key), used
