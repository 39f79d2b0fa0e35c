"""What every table of lags shares: opening the data, choosing the way through them, and labelling the result."""

import numpy as np

from xvario import limits
from xvario.aliases import ResultAttrs, Table
from xvario.data.field import Field
from xvario.data.gridding import raster_for
from xvario.data.labels.labels import Levels
from xvario.data.opening import open_field, open_samples
from xvario.data.selection import Selection
from xvario.empirical.at_once import estimates_at_once
from xvario.empirical.binned import check_binned, estimates_by_cells
from xvario.empirical.empirical_options import EmpiricalOptions
from xvario.empirical.in_passes import estimates_in_passes
from xvario.empirical.measure import Measure
from xvario.engines.chunked.passes import scheduler_threads
from xvario.engines.grid.expansion import is_quadratic
from xvario.lags.binning import Binning
from xvario.options import threads as thread_count
from xvario.tables.writing import LagRows, lag_table


def open_for(selection: Selection, options: EmpiricalOptions) -> Field:
    """The data as the method needs them. What cannot work is refused before they are read."""
    method, is_drawn = options.method, options.sampling.sample is not None
    if is_drawn and (method in ("grid", "binned") or selection.is_chunked()):
        raise ValueError("sample= draws from pairs of points in memory. Leave out method=, and .compute() any chunks.")
    if options.measure.resampling is not None and (method == "binned" or selection.is_chunked()):
        raise ValueError(
            "stderr= and envelope() need exact pairs in memory. Leave out method=, and .compute() any chunks."
        )
    if method == "binned":
        check_binned(selection, options.measure)
    if method == "grid":
        return raster_for(selection, "method='grid'", "Leave out method=").checked()
    return open_field(selection) if method == "auto" and not is_drawn else open_samples(selection)


def estimated_table(field: Field, options: EmpiricalOptions, rows: LagRows) -> Table:
    measure, binning, pair_limit = options.measure.for_values(field.selection), rows.binning, options.pair_limit()
    limits.check_table_size(field.labels.count * len(measure.entries) * binning.rows)
    if measure.resampling is not None:
        measure.resampling.check(binning.rows)
    attrs: ResultAttrs = {"estimator": measure.estimator, "standardized": int(measure.standardize)}
    if options.method == "binned":
        estimates, attrs["distance_error"] = estimates_by_cells(field, measure, binning)
    else:
        if pair_limit is None:  # otherwise too many pairs are refused
            _warn_if_long(field, measure, binning)
        if field.is_chunked:
            estimates = estimates_in_passes(field, measure, binning)
        else:
            estimates = estimates_at_once(field, measure, binning, pair_limit)
    return lag_table(field, _variable_levels(field.selection, measure), rows, estimates, measure.flags(), attrs)


def _variable_levels(selection: Selection, measure: Measure) -> Levels:
    if measure.cross:
        return {"tail": selection.values, "head": selection.values}
    return {"variable": selection.values} if selection.listed else {}


def _warn_if_long(field: Field, measure: Measure, binning: Binning) -> None:
    if field.grid is None:
        remedy = "method='binned' gives a close approximation in one pass over the points"
    elif np.isfinite(binning.reach) and not is_quadratic(measure.estimator):
        remedy = "estimator='matheron' takes a few transforms at any reach"
    else:
        return  # transforms and steps take no longer for more pairs
    threads = scheduler_threads() if field.is_chunked else thread_count()
    if limits.is_long(field.pair_count(), threads):
        share = limits.pair_share(field.pilot(), float(field.geometry.chord(binning.reach)))
        limits.warn_if_long(share * field.pair_count(), threads, remedy)
