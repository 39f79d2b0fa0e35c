"""What to compute for each lag, and the table that holds it."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from xvario.data.labels.labels import ColumnValues, Labels, Levels
from xvario.data.raster import Raster
from xvario.data.selection import Selection
from xvario.empirical.resampling import Resampling
from xvario.engines.moments import Moments
from xvario.estimators import STANDARDIZED_FLAG, estimator_named
from xvario.lags.binning import Binning
from xvario.limits import check_table_size

Variables = tuple[int, ...]  # the place among the values of one variable, or of a tail and a head


@dataclass(frozen=True)
class Measure:
    names: list[Hashable]
    listed: bool
    estimator: str
    cross: bool
    standardize: bool
    with_means: bool = False
    tail_to_head: bool = False  # of two names, compute only the first as tail with the second as head
    resampling: Resampling | None = None

    def __post_init__(self) -> None:
        estimator = estimator_named(self.estimator)
        for keyword in ("cross", "standardize"):
            if getattr(self, keyword) not in (True, False):
                raise TypeError(f"{keyword}= must be True or False, not {getattr(self, keyword)!r}.")
        if self.cross and not self.listed:
            raise ValueError("cross=True pairs several variables. Give value= as a list of them.")
        if self.standardize and estimator.power == 0:
            raise ValueError(f"The {self.estimator} estimator has no units to standardize. Leave out standardize=.")

    @property
    def oriented(self) -> bool:
        """Whether the direction from tail to head matters."""
        return self.with_means or estimator_named(self.estimator).tells_ends_apart(self.cross or self.tail_to_head)

    @property
    def keeps_variance(self) -> bool:
        """A covariance does not show its nugget, which a fit takes as what is left of the variance."""
        return estimator_named(self.estimator).column == "covariance"

    @property
    def needs_moments(self) -> bool:
        return self.standardize or self.keeps_variance

    @property
    def variables(self) -> list[Variables]:
        """What to compute for each entry of the result. Entries that must be equal share theirs."""
        if self.tail_to_head:
            return [(0, 1)]
        places = range(len(self.names))
        wanted = itertools.product(places, places) if self.cross else zip(places, places, strict=True)
        return [tuple(dict.fromkeys(ends if self.oriented else sorted(ends))) for ends in wanted]

    @property
    def distinct(self) -> list[Variables]:
        return list(dict.fromkeys(self.variables))

    def flags(self) -> dict[str, int]:
        """ColumnValues that tell a fit what is measured, where that is not the variogram of the values."""
        flags = {STANDARDIZED_FLAG: 1} if self.standardize else {}
        if flag := estimator_named(self.estimator).flag:
            flags[flag] = 1
        return flags

    def stacked(self, variables: Sequence[np.ndarray]) -> np.ndarray:
        """(group, ...) arrays as (group, variable, ...), keeping only the samples that the estimator can use."""
        if len(variables) == 1:
            return variables[0][:, None]
        values = np.stack(variables, axis=1)
        if estimator_named(self.estimator).colocated:
            np.copyto(values, np.nan, where=np.isnan(values).any(axis=1, keepdims=True))
        return values

    def assembled(
        self, found: dict[Variables, dict[str, np.ndarray]], moments: Sequence[Sequence[Moments]], alone: bool
    ) -> dict[str, np.ndarray]:
        """(group, row) columns as (group, entry, row).

        `moments` is by variable and group, and may be empty unless `needs_moments`. Standardizing a constant is an
        error if its group is `alone`, and otherwise gives NaN.
        """
        columns = {
            name: np.stack([found[each][name] for each in self.variables], 1) for name in found[self.variables[0]]
        }
        if not self.needs_moments:
            return columns
        deviations = np.array([[each.deviation for each in variable] for variable in moments])
        tail, head = (deviations[[each[end] for each in self.variables]].T[..., None] for end in (0, -1))
        if self.standardize:
            if alone and not deviations.all():
                constant = self.names[int(np.argmin(deviations))]
                raise ValueError(
                    f"{constant!r} is constant, so it has no variance to divide by. Leave out standardize=."
                )
            for name in (estimator_named(self.estimator).column, *(self.resampling.names if self.resampling else ())):
                for divisors in (tail, head):
                    columns[name] /= np.where(divisors > 0, divisors, np.nan)
        if self.keeps_variance:
            columns["variance"] = np.ones(columns["pairs"].shape) * (1 if self.standardize else tail * head)
        return columns


def has_a_value(values: np.ndarray) -> np.ndarray:
    """Which samples of one group's (1, variable, sample) values the point engine is given."""
    return ~np.isnan(values[0]).all(axis=0)


class Field(ABC):
    """Values at places, split into groups: in memory or in chunks, scattered or on a grid."""

    selection: Selection
    labels: Labels
    rounding_error: float
    raster: Raster | None = None  # if the data are taken as a grid

    @abstractmethod
    def diagonal(self) -> float:
        """The length of the bounding box's diagonal."""

    @abstractmethod
    def columns(self, measure: Measure, binning: Binning) -> dict[str, Any]:
        """Each column, as an array of (group, entry of `measure.variables`, row of the binning)."""

    @abstractmethod
    def census(self) -> tuple[list[Moments], int] | None:
        """The moments of each value and the number of rows dropped; None if the data have not been read."""

    def attrs(self) -> dict[str, Any]:
        """What a result was computed from."""
        names = self.selection.values
        attrs = self.selection.attrs()
        if self.labels.count > 1:
            attrs["groups"] = self.labels.count
        if (census := self.census()) is not None:
            found, dropped = census
            attrs |= {"samples": max(each.count for each in found), "samples_dropped": dropped}
            attrs |= {"variance": found[0].deviation * found[0].deviation} if len(names) == 1 else {}
        return attrs

    def table(self, measure: Measure, binning: Binning, levels: Levels, described: ColumnValues) -> Any:
        """The labelled result. `levels` and the `described` columns belong to the rows of the binning."""
        if measure.cross:
            levels = {"tail": measure.names, "head": measure.names, **levels}
        elif measure.listed:
            levels = {"variable": measure.names, **levels}
        shape = (self.labels.count, *map(len, levels.values()))
        check_table_size(self.labels.count * len(measure.variables) * binning.rows)
        if measure.resampling is not None:
            measure.resampling.check(binning.rows)
        columns = {name: column.reshape(shape) for name, column in self.columns(measure, binning).items()}
        first = {name: columns.pop(name) for name in (estimator_named(measure.estimator).column, "pairs", "distance")}
        attrs = self.attrs() | {"estimator": measure.estimator, "standardized": int(measure.standardize)}
        notes = self.selection.space.columns() | measure.flags()
        return self.labels.table(levels, {**first, **described, **columns, **notes}, attrs)
