"""The steps that every table of lags shares: each group, each pair of variables, then the labels."""

import itertools
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from xvario.engines.estimate import estimate, no_pairs
from xvario.engines.moments import moments
from xvario.engines.parallel import tracked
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
    values: dict[Hashable, np.ndarray]

    def diagonal(self) -> float:
        """The length of the bounding box's diagonal."""

    def batches(self, binning: Binning) -> list[Any]:
        """The groups in order, with those that an engine can take together as one batch."""

    def take(self, name: Hashable, batch: Any) -> np.ndarray:
        """A batch's values, with the groups along the first axis."""

    def engine(self, batch: Any, values: np.ndarray, binning: Binning) -> tuple[Engine, np.ndarray] | None:
        """An engine for (group, variable, ...) values, and the array to give it; None without pairs."""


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
        batches = field.batches(binning)
        parts = list(tracked((self._batch(field, batch, binning) for batch in batches), len(batches), "groups"))
        shape = (field.labels.count, *map(len, levels.values()))
        columns = {name: np.concatenate([part[name] for part in parts]).reshape(shape) for name in parts[0]}
        means: Columns = {name: columns.pop(name) for name in ("tail_mean", "head_mean") if name in columns}
        attrs = describe(self.asked, field) | {"estimator": self.estimator, "standardized": int(self.standardize)}
        return field.labels.table(levels, {**columns, **described, **means}, attrs)

    def _batch(self, field: Field, batch: Any, binning: Binning) -> dict[str, np.ndarray]:
        """Columns of (group, pair of variables, row)."""
        names = self.asked.values
        wanted = list(itertools.product(names, names)) if self.cross else [(name, name) for name in names]
        done: dict[tuple[Hashable, Hashable], dict[str, np.ndarray]] = {}
        for tail, head in wanted:
            if (head, tail) in done and not self.oriented:
                done[tail, head] = done[head, tail]
            else:
                done[tail, head] = self._columns(field, batch, binning, list(dict.fromkeys([tail, head])))
        return {name: np.stack([each[name] for each in done.values()], axis=1) for name in done[wanted[0]]}

    def _columns(self, field: Field, batch: Any, binning: Binning, names: list[Hashable]) -> dict[str, np.ndarray]:
        estimator = estimator_named(self.estimator)
        variables = [field.take(name, batch) for name in names]
        values = variables[0][:, None] if len(names) == 1 else np.stack(variables, axis=1)
        if estimator.colocated and len(names) == 2:
            np.copyto(values, np.nan, where=np.isnan(values).any(axis=1, keepdims=True))
        opened = field.engine(batch, values, binning)
        if opened is None:
            return no_pairs(self.estimator, (len(values), binning.rows), self.with_means)
        columns = estimate(opened[0], self.estimator, opened[1], self.with_means)
        for at in (0, -1) if self.standardize else ():
            deviations = np.array([[moments(group).deviation] for group in variables[at]])
            if field.labels.count == 1 and not deviations.all():
                raise ValueError(
                    f"{names[at]!r} is constant, so it has no variance to divide by. Leave out standardize=."
                )
            columns[estimator.column] /= np.where(deviations > 0, deviations, np.nan)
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
