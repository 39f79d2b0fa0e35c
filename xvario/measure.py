"""The steps that every table of lags shares: each group, each pair of variables, then the labels."""

import itertools
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from xvario.engines.estimate import estimate, no_pairs
from xvario.engines.moments import moments
from xvario.engines.parallel import in_order, tracked
from xvario.engines.sums import Engine
from xvario.estimators import estimator_named
from xvario.geometry import Geometry
from xvario.inputs.samples import Request
from xvario.lags import Binning
from xvario.tables import Columns, Labels, Levels


class Field(Protocol):
    """Values at places, split into groups."""

    geometry: Geometry
    labels: Labels
    slack: float
    dropped: int
    has_small_groups: bool  # threads then take a group each, instead of sharing every group
    values: dict[Hashable, np.ndarray]

    def diagonal(self) -> float:
        """The length of the bounding box's diagonal."""

    def groups(self) -> Iterator[Any]:
        """What to index the values with, for each group."""

    def engine(self, group: Any, values: np.ndarray, binning: Binning) -> tuple[Engine, np.ndarray] | None:
        """An engine for a group's (variable, ...) values and the array to give it; None without pairs."""


@dataclass(frozen=True)
class Measure:
    """What to compute for each lag."""

    asked: Request
    estimator: str
    cross: bool
    standardize: bool
    with_means: bool = False

    def __post_init__(self) -> None:
        estimator = estimator_named(self.estimator)
        for keyword in ("cross", "standardize"):
            if getattr(self, keyword) not in (True, False):
                raise TypeError(f"{keyword}= must be True or False, not {getattr(self, keyword)!r}.")
        if self.cross and not self.asked.listed:
            raise ValueError("cross=True pairs several variables. Give value= as a list of them.")
        if self.standardize and estimator.power == 0:
            raise ValueError(f"The {self.estimator} estimator has no units to standardize. Leave out standardize=.")

    @property
    def oriented(self) -> bool:
        """Whether the direction from tail to head matters."""
        return self.with_means or estimator_named(self.estimator).tells_ends_apart(self.cross)

    def table(self, field: Field, binning: Binning, levels: Levels, described: Columns) -> Any:
        """The labelled result. `levels` and the `described` columns belong to the rows of the binning."""
        names = self.asked.values
        if self.cross:
            levels = {"tail": names, "head": names, **levels}
        elif self.asked.listed:
            levels = {"variable": names, **levels}
        run: Any = in_order if field.has_small_groups else map
        groups = run(lambda group: self._group(field, group, binning), field.groups())
        parts = [part for group in tracked(groups, field.labels.count, "groups") for part in group]
        shape = (field.labels.count, *map(len, levels.values()))
        columns = {name: np.reshape([part[name] for part in parts], shape) for name in parts[0]}
        means: Columns = {name: columns.pop(name) for name in ("tail_mean", "head_mean") if name in columns}
        attrs = describe(self.asked, field) | {"estimator": self.estimator, "standardized": int(self.standardize)}
        return field.labels.table(levels, {**columns, **described, **means}, attrs)

    def _group(self, field: Field, group: Any, binning: Binning) -> list[dict[str, np.ndarray]]:
        names = self.asked.values
        wanted = list(itertools.product(names, names)) if self.cross else [(name, name) for name in names]
        done: dict[tuple[Hashable, Hashable], dict[str, np.ndarray]] = {}
        for tail, head in wanted:
            if (head, tail) in done and not self.oriented:
                done[tail, head] = done[head, tail]
            else:
                done[tail, head] = self._columns(field, group, binning, list(dict.fromkeys([tail, head])))
        return list(done.values())

    def _columns(self, field: Field, group: Any, binning: Binning, names: list[Hashable]) -> dict[str, np.ndarray]:
        estimator = estimator_named(self.estimator)
        variables = [field.values[name][group] for name in names]
        values = variables[0][None] if len(names) == 1 else np.stack(variables)
        if estimator.colocated and len(names) == 2:
            values[:, np.isnan(values).any(axis=0)] = np.nan
        opened = field.engine(group, values, binning)
        if opened is None:
            return no_pairs(self.estimator, binning.rows, self.with_means)
        columns = estimate(opened[0], self.estimator, opened[1], self.with_means)
        if self.standardize:
            deviations = [moments(variable).deviation for variable in variables]
            if 0 in deviations and field.labels.count == 1:
                constant = names[deviations.index(0)]
                raise ValueError(
                    f"{constant!r} is constant, so it has no variance to divide by. Leave out standardize=."
                )
            for each in (deviations[0], deviations[-1]):
                columns[estimator.column] /= each or np.nan
        return columns


def describe(asked: Request, field: Field) -> dict[str, Any]:
    """The attributes that say what a result was computed from."""
    found = [moments(variable) for variable in field.values.values()]
    attrs = {
        "value": ", ".join(map(str, asked.values)),
        **asked.space.attrs(),
        "samples": max(each.count for each in found),
        "samples_dropped": field.dropped,
    }
    if len(found) == 1:
        attrs |= {
            "value_units": asked.source.units(asked.values[0]),
            "variance": found[0].deviation * found[0].deviation,
        }
    return attrs
