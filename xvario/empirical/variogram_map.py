"""The variogram map: an estimate for each cell of lag vectors."""

import numpy as np
from numpy.typing import ArrayLike

from xvario import checks
from xvario.aliases import Table
from xvario.data.selection import Selection
from xvario.empirical.empirical_options import EmpiricalOptions
from xvario.empirical.estimation import estimated_table, open_for
from xvario.lags.map_cells import MOST_CELLS, check_map_size, map_cells
from xvario.tables.kinds import MAP_LEVELS
from xvario.tables.writing import LagRows

_CELLS_OF_A_LARGE_DEFAULT = 512**2


def variogram_map(selection: Selection, options: EmpiricalOptions, step: ArrayLike | None) -> Table:
    ndim, lags, step = (
        selection.space.geometry.ndim,
        selection.space.in_own_units(options.lags),
        selection.space.length(step),
    )
    if lags.maxlag is not None and step is not None:
        check_map_size(min(ndim, 2), checks.number("maxlag", lags.maxlag), step)
    field = open_for(selection, options)
    grid, reach = field.grid, lags.reach(field.diagonal)
    one_layer = grid is not None and grid.is_one_layer
    if step is None and grid is not None and not grid.lattice.on_sphere:
        step = grid.steps
        if lags.maxlag is None:
            reach = _affordable(reach, grid.steps[:2] if one_layer else grid.steps)
    cells = map_cells(ndim, reach, step, field.rounding_error, one_layer=one_layer)
    east_first = dict(zip(MAP_LEVELS, cells.centres(), strict=False))
    return estimated_table(field, options, LagRows(cells, dict(reversed(east_first.items())), {}))


def _affordable(reach: float, steps: np.ndarray) -> float:
    """The default reach, unless a map of a raster's own cells would then be too large to make."""
    if np.prod(2 * np.floor(reach / steps) + 1) <= MOST_CELLS:
        return reach
    return float(np.prod(steps) * _CELLS_OF_A_LARGE_DEFAULT) ** (1 / steps.size) / 2
