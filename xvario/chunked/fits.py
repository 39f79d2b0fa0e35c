"""Fit a chunked table lazily, a chunk of groups at a time."""

import warnings
from collections.abc import Callable, Hashable

import numpy as np
import xarray as xr


def lazy_fit(table: xr.Dataset, whole: list[Hashable], fit: Callable[[xr.Dataset], xr.Dataset]) -> xr.Dataset:
    """`whole` names the dimensions that one fit needs all of."""
    table = table.chunk(dict.fromkeys(whole, -1)).unify_chunks()
    outer = [dim for dim in table.dims if dim not in whole]
    if not outer:  # xarray does not map over a result with no dimensions
        return lazy_fit(table.expand_dims("group"), whole, fit).squeeze("group")
    # A made-up curve shows which columns the result has, and raises now whatever is wrong with the keywords.
    example = table.isel({dim: slice(1) for dim in outer})
    for name, variable in example.variables.items():
        if variable.chunks is not None and name in table.data_vars:
            rising = np.arange(1, variable.size + 1).reshape(variable.shape)
            example = example.assign({name: variable.copy(data=rising.astype(variable.dtype))})
    with warnings.catch_warnings(action="ignore"):
        fitted = fit(example.drop_vars([name for name, each in example.coords.items() if set(each.dims) & set(outer)]))
    template = fitted.isel({dim: np.zeros(table.sizes[dim], int) for dim in outer})
    carried = {name: each for name, each in table.coords.items() if set(each.dims) <= set(outer)}
    template = template.assign_coords(carried).chunk({dim: table.chunksizes[dim] for dim in outer})
    return xr.map_blocks(fit, table, template=template)
