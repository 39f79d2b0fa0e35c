"""The variogram of a grid at exact multiples of steps."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from xvario.aliases import Table
from xvario.data.gridding import raster_for
from xvario.data.selection import Selection
from xvario.empirical.empirical_options import EmpiricalOptions
from xvario.empirical.estimation import estimated_table
from xvario.empirical.measure import Measure
from xvario.lags.directions import bearing
from xvario.lags.steps import steps_along
from xvario.tables.writing import LagRows


def along(selection: Selection, measure: Measure, vector: ArrayLike, nlags: int) -> Table:
    binning = steps_along(selection.space.geometry.ndim, vector, nlags)
    raster = raster_for(selection, "along()", "Use empirical() with azimuth=").checked()
    lengths, components = raster.grid.lattice.lags_of(binning.offsets[: binning.rows])
    first_multiples = [each.reshape(binning.shape)[:, :1] for each in components]
    azimuth, dip = bearing(first_multiples, raster.rounding_error)
    azimuth = np.nan_to_num(azimuth)
    labels = azimuth[:, 0]
    if np.unique(labels).size < labels.size:
        labels = np.array([str(tuple(each)) for each in binning.vectors.tolist()])
    shortest, longest = lengths.reshape(2, *binning.shape)
    levels = {"direction": labels, "lag": np.arange(1, binning.shape[1] + 1)}
    described = {"lag_min": shortest, "lag_max": longest, "azimuth": azimuth, "dip": dip}
    options = EmpiricalOptions(measure=replace(measure, with_means=True))
    return estimated_table(raster, options, LagRows(binning, levels, described))
