"""Empirical variograms and variogram maps."""

from typing import Any

from xvario import checks
from xvario.estimators import estimator_named
from xvario.fields import HeldPairs, PointField
from xvario.lags import Polar, directions, lag_classes, map_cells
from xvario.lags.classes import reach
from xvario.measure import Field, Measure
from xvario.tables import MAP_LEVELS


def empirical(
    measure: Measure, classes: dict[str, Any], cones: dict[str, Any], method: str, sample: Any, seed: Any
) -> Any:
    """The table of lag classes. `classes` and `cones` hold the keywords of `lag_classes` and `directions`."""
    aims = directions(measure.asked.space.geometry.ndim, **cones)
    field = _field(measure, method, sample, seed)
    lags = lag_classes(field.diagonal, **classes)
    levels: dict[str, Any] = {"lag": lags.centres}
    described = {"lag_min": lags.lower, "lag_max": lags.upper}
    if aims is not None:
        levels = {"direction": aims.labels(), **levels}
        described |= {"azimuth": aims.azimuth[:, None], "dip": aims.dip[:, None]}
    return measure.table(field, Polar(lags, aims, field.slack, measure.oriented), levels, described)


def variogram_map(measure: Measure, maxlag: Any, step: Any, method: str, sample: Any, seed: Any) -> Any:
    """The table of map cells."""
    field = _field(measure, method, sample, seed)
    cells = map_cells(field.geometry.ndim, reach(field.diagonal, maxlag), step, field.slack)
    levels = dict(reversed(list(zip(MAP_LEVELS, cells.centres(), strict=False))))
    return measure.table(field, cells, levels, {})


def _field(measure: Measure, method: str, sample: Any, seed: Any) -> Field:
    checks.choice("method", method, ("auto", "pairs"))
    if estimator_named(measure.estimator).order_statistic == "spread":
        return PointField(measure.asked, HeldPairs("Genton's estimator", sample, seed))
    if sample is not None or seed is not None:
        raise ValueError(
            f"sample= and seed= are for estimator='genton'; {measure.estimator!r} uses every pair at any size. "
            "Leave them out."
        )
    return PointField(measure.asked)
