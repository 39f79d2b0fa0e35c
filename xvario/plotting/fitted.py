"""A model over the variogram of the samples that it was fitted to."""

import numpy as np
from matplotlib.axes import Axes

from xvario.aliases import Data, Names, Table
from xvario.data.selection import select, source_of
from xvario.empirical.empirical_options import EmpiricalOptions
from xvario.empirical.measure import Measure
from xvario.fitting.from_samples import variogram_to_fit
from xvario.kriging.setup import check_origin, fitted_drift
from xvario.lags.direction_options import DirectionOptions
from xvario.models.model import Model
from xvario.plotting.estimates import plot_variogram
from xvario.plotting.style import Panels
from xvario.tables.fit_rows import read_model
from xvario.tables.result import read_result

_FOUR_DIRECTIONS = (0, 45, 90, 135)


def plot_fitted(samples: Data, fit: Model | Table, value: Names, ax: Panels | None) -> Axes | np.ndarray:
    """The variogram is that of the residuals from the fit's drift. A fit that kept its attributes knows its names."""
    (model, origin), coords = read_model(fit), None
    attrs, named = getattr(fit, "attrs", {}), {str(name): name for name in source_of(samples).names}
    if value is None:
        value = named.get(attrs.get("value", ""))
    if set(names := attrs.get("coords", "").split(", ")) <= set(named):
        coords = [named[name] for name in names]
    selection = select(samples, value, coords=coords, geographic=None if coords is None else origin.geographic)
    check_origin(origin, selection.space)
    drift = fitted_drift(selection, origin)
    directions = DirectionOptions(azimuth=None if model.is_isotropic else _FOUR_DIRECTIONS)
    options = EmpiricalOptions(measure=Measure(standardize=origin.is_standardized), directions=directions)
    table = variogram_to_fit(selection, options, drift, is_default=True).table()
    if not drift.is_constant:
        table.attrs["value"] += " residuals"
    return plot_variogram(read_result(table, "variogram"), fit, ax)
