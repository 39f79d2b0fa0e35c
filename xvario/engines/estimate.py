"""From an engine and its values to an estimator's columns."""

import numpy as np

from xvario.engines.medians import middle_values
from xvario.engines.moments import moments
from xvario.engines.spread import spreads
from xvario.engines.sums import Engine, Summand
from xvario.estimators import ESTIMATORS

MOST_HELD_PAIRS = 20_000_000  # for a cloud and for Genton's estimator


def estimate(engine: Engine, name: str, values: np.ndarray, with_means: bool) -> dict[str, np.ndarray]:
    """The (group, row) columns. `values` is (group, variable, ...), with one variable or a tail and a head."""
    estimator = ESTIMATORS[name]
    found = [[moments(variable) for variable in group] for group in values]
    unit = np.array([[(group[0] + group[-1]).safe_unit] for group in found])
    centres = np.array([[each.centre * estimator.centred for each in group] for group in found]) / unit
    if (unit != 1).any() or centres.any():
        spread_out = (..., *[None] * (values.ndim - 2))
        values = values / unit[spread_out] - centres[spread_out]

    summand = Summand.of(name, values.shape[1] == 2, engine.binning, with_means)
    sums = summand.unfold(engine.sums(summand, values), engine.binning)
    means = sums.means() | {"pairs": sums.pairs}
    if estimator.order_statistic == "median":
        middles = [middle_values(engine, *each) for each in zip(values, sums.weight, strict=True)]
        means["low"], means["high"] = np.swapaxes(middles, 0, 1)
    elif estimator.order_statistic == "spread":
        means["spread"] = np.array([spreads(engine, each) for each in values])

    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        half_unit = unit ** (estimator.power / 2)
        result = estimator.finish(means) * half_unit * half_unit
    if np.isinf(result).any():
        raise ValueError(f"The {estimator.column} of these values exceeds the float64 range. Rescale value=.")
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
