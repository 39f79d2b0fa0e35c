"""From the rows of a fit back to models."""

import math

import numpy as np
import pandas as pd

from xvario import checks
from xvario.aliases import Table
from xvario.models.anisotropy import ZONAL_SILLS, Anisotropy
from xvario.models.model import Model, Nugget
from xvario.models.term import family_named
from xvario.tables.kinds import kind_of
from xvario.tables.origin import Origin
from xvario.tables.result import Result, read_result


def best_rows(fit: Result) -> pd.DataFrame:
    """The best-ranked row of each group, indexed by the group's number."""
    rank = fit.numbers("rank") if "rank" in fit.rows else np.zeros(len(fit.rows))
    order = np.lexsort([rank, fit.group])
    groups, first = np.unique(fit.group[order], return_index=True)
    return fit.rows.iloc[order[first]].set_axis(groups)


def row_terms(row: pd.Series) -> list[tuple[float, Model]]:
    """Each term with its sign, which may be negative in a cross-variogram."""
    if pd.isna(row["nugget"]):
        raise ValueError(f"This row holds no model: {row.get('warning', 'its parameters are missing')}.")
    row = row.dropna()
    families = tuple(family_named(name) for name in row["model"].split(" + ") if name != "nugget")
    turn = Anisotropy(**{name: row[name] for name in Anisotropy._fields if name in row and "ratio" in row})
    terms: list[tuple[float, Model]] = [(np.sign(row["nugget"]), Nugget(abs(row["nugget"])))]
    for number, family in enumerate(families, 1):
        ending = f"_{number}" if len(families) > 1 else ""
        keywords = {each.name: row[each.name + ending] for each in [family.shape_parameter] if each}
        length = next(({name: row[name + ending]} for name in ("range", "scale") if name + ending in row), {})
        height = row[family.height_name + ending]
        structure = family(abs(height), **length, **keywords, **turn._asdict())
        if f"scale{ending}" in row and not np.isclose(structure.scale, row[f"scale{ending}"], rtol=1e-3, atol=0):
            raise ValueError("The table's 'range' and 'scale' disagree. Drop the one that is out of date.")
        terms.append((np.sign(height), Model(0, (structure,))))
    if "range_zonal" in row:
        family = family_named(row["model_zonal"])
        keywords = {each.name: row[f"{each.name}_zonal"] for each in [family.shape_parameter] if each}
        axes = [
            (turn.azimuth, turn.dip),
            (turn.azimuth + 90, 0),
            (turn.azimuth + 180 * (turn.dip > 0), 90 - abs(turn.dip)),
        ]
        for name, (azimuth, dip) in zip(ZONAL_SILLS, axes, strict=True):
            if height := row.get(name, 0):
                along = Anisotropy(azimuth, dip, math.inf, math.inf)._asdict()
                zonal = family(abs(height), range=row["range_zonal"], **keywords, **along)
                terms.append((np.sign(height), Model(0, (zonal,))))
    return terms


def row_model(row: pd.Series) -> Model:
    terms = row_terms(row)
    if any(sign < 0 for sign, _ in terms):
        raise ValueError("This row has a negative sill, so alone it is no model. Select a row whose tail is its head.")
    return sum((term for _, term in terms), Model())


def read_fit(table: Table) -> Result:
    if kind_of(table) != "fit":
        raise TypeError("Expected a Model or the table that fit() returns. Call .vario.fit(...) first.")
    return read_result(table, "fit")


def as_model(model: Model | Table) -> Model:
    return read_model(model)[0]


def read_model(model: Model | Table) -> tuple[Model, Origin]:
    """A model as it is, or the best row of a fit of one group; and what it was fitted to."""
    if isinstance(model, Model):
        return model, Origin()
    fit = read_fit(model)
    rows = best_rows(fit)
    if len(rows) != 1:
        raise ValueError(
            f"This fit has {len(rows):,} groups, by {checks.listing(fit.labels.groups()) or 'nothing'}. "
            "Select one first, with query, xs or sel."
        )
    return row_model(rows.iloc[0]), Origin.of_row(rows.iloc[0], fit.attrs)


def scaled(model: Model, factor: float) -> Model:
    """The model with its nugget and every sill multiplied."""
    structures = [
        type(each)(**each.parameters() | {each.height_name: factor * each.height}) for each in model.structures
    ]
    return Model(factor * model.nugget, tuple(structures))
