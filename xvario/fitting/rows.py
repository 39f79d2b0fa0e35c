"""From the rows of a fit back to models."""

from typing import Any

import numpy as np
import pandas as pd

from xvario import checks
from xvario.models.model import Model, family_named
from xvario.results import Result, kind_of, read_result


def best_rows(fit: Result) -> pd.DataFrame:
    """The best-ranked row of each group, indexed by the group's number."""
    rank = fit.numbers("rank") if "rank" in fit.rows else np.zeros(len(fit.rows))
    order = np.lexsort([rank, fit.group])
    groups, first = np.unique(fit.group[order], return_index=True)
    return fit.rows.iloc[order[first]].set_axis(groups)


def row_model(row: pd.Series) -> Model:
    if pd.isna(row["nugget"]):
        raise ValueError(f"This row holds no model: {row.get('warning', 'its parameters are missing')}.")
    family = family_named(row["model"])
    structure = family(row["psill"], row["range"]) if "range" in row else family(row["psill"], scale=row["scale"])
    if "scale" in row and not np.isclose(structure.scale, row["scale"], rtol=1e-3, atol=0):
        raise ValueError("The table's 'range' and 'scale' disagree. Drop the one that is out of date.")
    return Model(row["nugget"], (structure,))


def read_fit(table: Any) -> Result:
    if not hasattr(table, "attrs") or isinstance(table, pd.Series) or kind_of(table) != "fit":
        raise TypeError("Expected a Model or the table that fit() returns. Call .vario.fit(...) first.")
    return read_result(table, "fit")


def as_model(model: Any) -> Model:
    """A model as it is, or the best row of a fit of one group."""
    if isinstance(model, Model):
        return model
    fit = read_fit(model)
    rows = best_rows(fit)
    if len(rows) != 1:
        raise ValueError(
            f"This fit has {len(rows):,} groups, by {checks.listing(fit.labels.groups()) or 'nothing'}. "
            "Select one first, with query, xs or sel."
        )
    return row_model(rows.iloc[0])
