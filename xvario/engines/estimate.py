"""From an engine and its values to an estimator's columns."""

import numpy as np

from xvario.engines.medians import middle_values
from xvario.engines.moments import moments
from xvario.engines.spread import spreads
from xvario.engines.sums import Engine, Summand
from xvario.estimators import ESTIMATORS

MOST_HELD_PAIRS = 20_000_000  # for a cloud and for Genton's estimator


def estimate(engine: Engine, name: str, values: np.ndarray, with_means: bool) -> dict[str, np.ndarray]:
    """The columns of each result row. `values` holds one variable, or a tail and a head variable."""
    estimator = ESTIMATORS[name]
    found = [moments(variable) for variable in values]
    unit = (found[0] + found[-1]).safe_unit
    centres = np.array([each.centre / unit if estimator.centred else 0.0 for each in found])
    if unit != 1 or centres.any():
        values = values / unit
        values -= centres.reshape(-1, *[1] * (values.ndim - 1))

    summand = Summand.of(name, len(values) == 2, engine.binning, with_means)
    sums = summand.unfold(engine.sums(summand, values), engine.binning)
    means = sums.means() | {"pairs": sums.pairs}
    if estimator.order_statistic == "median":
        means["low"], means["high"] = middle_values(engine, values, sums.weight)
    elif estimator.order_statistic == "spread":
        means["spread"] = spreads(engine, values)

    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        half_unit = np.float64(unit) ** (estimator.power / 2)
        result = estimator.finish(means) * half_unit * half_unit
    if np.isinf(result).any():
        raise ValueError(f"The {estimator.column} of these values exceeds the float64 range. Rescale value=.")
    columns = {estimator.column: result, "pairs": sums.pairs, "distance": means["distance"]}
    if "tail" in means:
        columns["tail_mean"] = (means["tail"] + centres[0]) * unit
        columns["head_mean"] = (means["head"] + centres[-1]) * unit
    return columns


def no_pairs(name: str, rows: int, with_means: bool) -> dict[str, np.ndarray]:
    """The columns of rows that are all empty."""
    estimator = ESTIMATORS[name]
    names = [estimator.column, "pairs", "distance", *["tail_mean", "head_mean"] * (with_means or estimator.uses_means)]
    return {each: np.zeros(rows, np.int64) if each == "pairs" else np.full(rows, np.nan) for each in names}
