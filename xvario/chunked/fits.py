"""Fit a chunked table lazily, a chunk of groups at a time."""

import warnings
from collections.abc import Callable, Hashable

import numpy as np
import xarray as xr


def lazy_fit(table: xr.Dataset, whole: list[Hashable], fit: Callable[[xr.Dataset], xr.Dataset]) -> xr.Dataset:
    """`whole` names the dimensions that one fit needs all of."""
    outer = [dim for dim in table.dims if dim not in whole]
    if not outer:  # xarray does not map over a result with no dimensions
        return lazy_fit(table.expand_dims("group"), whole, fit).squeeze("group")
    # A made-up curve shows which columns the result has, and raises now whatever is wrong with the keywords.
    example = table.isel({dim: slice(1) for dim in outer})
    real: tuple[str, ...] = ("azimuth", "dip") if "direction" in whole else ()  # they decide between 2-D and 3-D
    real += ("geographic", "ndim")
    for name in [name for name, each in example.data_vars.items() if each.chunks is not None and name not in real]:
        rising = np.arange(1, example[name].size + 1, dtype=float).reshape(example[name].shape)
        example = example.assign({name: example[name].variable.copy(data=rising)})
    if "variance" in example:  # above any part of it that fix= may hold
        example["variance"] = example["variance"] * 1e100
    with warnings.catch_warnings(action="ignore"):
        fitted = fit(example.drop_vars([name for name, each in example.coords.items() if set(each.dims) & set(outer)]))
    table = table.chunk(dict.fromkeys(whole, -1)).unify_chunks()
    template = fitted.isel({dim: np.zeros(table.sizes[dim], int) for dim in outer})
    carried = {name: each for name, each in table.coords.items() if set(each.dims) <= set(outer)}
    template = template.assign_coords(carried).chunk({dim: table.chunksizes[dim] for dim in outer})
    return xr.map_blocks(fit, table, template=template)
