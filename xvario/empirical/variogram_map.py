"""The variogram map: an estimate for each cell of lag vectors."""

from numpy.typing import ArrayLike

from xvario import checks
from xvario.aliases import Table
from xvario.data.selection import Selection
from xvario.empirical.empirical_options import EmpiricalOptions
from xvario.empirical.estimation import estimated_table, open_for
from xvario.lags.map_cells import check_map_size, map_cells
from xvario.tables.kinds import MAP_LEVELS
from xvario.tables.writing import LagRows


def variogram_map(selection: Selection, options: EmpiricalOptions, step: ArrayLike | None) -> Table:
    ndim, lags, step = (
        selection.space.geometry.ndim,
        selection.space.in_own_units(options.lags),
        selection.space.length(step),
    )
    if lags.maxlag is not None and step is not None:
        check_map_size(min(ndim, 2), checks.number("maxlag", lags.maxlag), step)
    field = open_for(selection, options)
    grid = field.grid
    if step is None and grid is not None and not grid.lattice.on_sphere:
        step = grid.steps
    one_layer = grid is not None and grid.is_one_layer
    cells = map_cells(ndim, lags.reach(field.diagonal), step, field.rounding_error, one_layer=one_layer)
    east_first = dict(zip(MAP_LEVELS, cells.centres(), strict=False))
    return estimated_table(field, options, LagRows(cells, dict(reversed(east_first.items())), {}))
