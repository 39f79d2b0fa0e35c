"""From an engine and its values to an estimator's columns."""

from typing import NamedTuple

import numpy as np

from xvario.engines.medians import middle_values
from xvario.engines.moments import Moments, moments
from xvario.engines.spread import collected, spreads
from xvario.engines.sums import Engine, PairSums, Summand
from xvario.estimators import ESTIMATORS


class Scaling(NamedTuple):
    """What is done to (group, variable, ...) values before they are summed, to keep their digits."""

    unit: np.ndarray  # (group, 1)
    centres: np.ndarray  # (group, variable), in that unit

    @classmethod
    def of(cls, name: str, found: list[list[Moments]]) -> "Scaling":
        unit = np.array([[(group[0] + group[-1]).safe_unit] for group in found])
        return cls(
            unit, np.array([[each.centre * ESTIMATORS[name].centred for each in group] for group in found]) / unit
        )

    def applied(self, values: np.ndarray) -> np.ndarray:
        if (self.unit == 1).all() and not self.centres.any():
            return values
        spread_out = (..., *[None] * (values.ndim - 2))
        return values / self.unit[spread_out] - self.centres[spread_out]


def estimate(engine: Engine, name: str, values: np.ndarray, with_means: bool) -> dict[str, np.ndarray]:
    """The (group, row) columns. `values` is (group, variable, ...), with one variable or a tail and a head."""
    scaling = Scaling.of(name, [[moments(variable) for variable in group] for group in values])
    values = scaling.applied(values)
    summand = Summand.of(name, values.shape[1] == 2, engine.binning, with_means)
    sums = summand.unfold(engine.sums(summand, values), engine.binning)
    ordered = None
    if summand.estimator.order_statistic == "median":
        ordered = np.array([middle_values(engine, *each) for each in zip(values, sums.weight, strict=True)])
    elif summand.estimator.order_statistic == "spread":
        ordered = np.array([spreads(collected(engine, each), engine.binning.rows) for each in values])
    return finish(name, sums, ordered, scaling)


def finish(name: str, sums: PairSums, ordered: np.ndarray | None, scaling: Scaling) -> dict[str, np.ndarray]:
    """The columns, from the sums and the (group, row, ...) order statistics of scaled values."""
    estimator, (unit, centres) = ESTIMATORS[name], scaling
    means = sums.means() | {"pairs": sums.pairs}
    if ordered is not None:
        means |= {"spread": ordered} if ordered.ndim == 2 else {"low": ordered[..., 0], "high": ordered[..., 1]}
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        half_unit = unit ** (estimator.power / 2)
        scaled = estimator.finish(means)
        result = scaled * half_unit * half_unit
    if np.isinf(result).any() or (np.abs(scaled) > 0).any() > (np.abs(result) >= np.finfo(float).tiny).any():
        raise ValueError(f"The {estimator.column} of these values is outside the float64 range. Rescale value=.")
    columns = {estimator.column: result, "pairs": sums.pairs, "distance": means["distance"]}
    if "tail" in means:
        columns["tail_mean"] = (means["tail"] + centres[:, :1]) * unit
        columns["head_mean"] = (means["head"] + centres[:, -1:]) * unit
    return columns


def no_pairs(name: str, shape: tuple[int, int], with_means: bool) -> dict[str, np.ndarray]:
    """The columns of rows that are all empty."""
    estimator = ESTIMATORS[name]
    names = [estimator.column, "pairs", "distance", *["tail_mean", "head_mean"] * (with_means or estimator.uses_means)]
    return {each: np.zeros(shape, np.int64) if each == "pairs" else np.full(shape, np.nan) for each in names}
