"""Model curves on a variogram, and which group each belongs to."""

import textwrap
from collections.abc import Hashable, Sequence
from numbers import Real
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from xvario import checks
from xvario.aliases import Table
from xvario.models.model import Model
from xvario.plotting import style
from xvario.tables.fit_rows import best_rows, read_fit, row_terms
from xvario.tables.result import Result

SignedTerms = list[tuple[float, Model]]
Models: TypeAlias = Model | Table | Sequence[Model | Table] | None
_DASHES = ("-", "--", "-.", ":")


class Curve(NamedTuple):
    owner: int | None  # the number of a group, or None for all
    terms: SignedTerms
    row: pd.Series | None = None  # of the fit that it comes from

    @property
    def is_runner_up(self) -> bool:
        return self.row is not None and self.row.get("rank", 1) > 1


def models_for(model: Models, groups: pd.DataFrame) -> list[Curve]:
    """From a model, a fit or a list of them. A fit of one group gives all its candidates, others their best."""
    if model is None or isinstance(model, list | tuple):
        return [owned for each in model or () for owned in models_for(each, groups)]
    if isinstance(model, Model):
        return [Curve(None, [(1, model)])]
    fit = read_fit(model)
    fitted = fit.labels.groups().astype(object)
    rows = (fit.rows if len(fitted) == len(groups) == 1 else best_rows(fit)).dropna(subset="nugget")
    shared = [key for key in fitted if key in groups]
    if not shared or len(fitted) == len(groups) == 1:
        return [Curve(None, row_terms(row), row) for _, row in rows.iterrows()]
    drawn_as, fitted_as = (each[shared].map(_comparable) for each in (groups, fitted))
    matches = drawn_as.assign(_drawn=groups.index).merge(fitted_as.assign(_fitted=fitted.index))
    if matches.empty:
        checks.warn(f"No model is drawn, since the fit has none of the table's labels of {checks.listing(shared)}.")
    pairs = zip(matches["_drawn"], matches["_fitted"], strict=True)
    return [
        Curve(drawn, row_terms(rows.loc[number]), rows.loc[number]) for drawn, number in pairs if number in rows.index
    ]


def _comparable(label: Hashable) -> str:
    """A label as text that is the same after a CSV file, where dates lose their midnight and 90.0 may be 90."""
    if isinstance(label, Real) and not isinstance(label, bool):
        return f"{float(label):.12g}" if float(label) % 1 else f"{float(label):.0f}"
    return str(label).removesuffix(" 00:00:00")


def draw_models(ax: Axes, result: Result, models: list[Curve], colours: dict[int, ColorType], end: float) -> None:
    """Draw the models of the groups that have a colour."""
    lags = np.linspace(0, end, 400).clip(end * 1e-9)
    models = [
        each._replace(owner=None) if len(colours) == 1 else each for each in models if each.owner in (None, *colours)
    ]
    # A table may hold only the candidates that were selected from a fit, the best of which then leads.
    leaders = [each for each in models if not each.is_runner_up] or models
    for at, curve in enumerate(models):
        owner, terms, leads = curve.owner, curve.terms, any(curve is each for each in leaders)
        isotropic, sill = all(term.is_isotropic for _, term in terms), sum(sign * term.sill for sign, term in terms)
        dashes = _DASHES[sum(each.owner == owner for each in models[:at]) % len(_DASHES)]
        # An anisotropic model that is for all groups gets a curve for each one's direction.
        for drawn in list(colours) if owner is None and not isotropic else [owner]:
            direction = {} if isotropic else _direction(result, drawn)
            shown = sum(sign * term(lags, **direction) for sign, term in terms)
            if result.measure != "gamma":
                shown = (sill - shown) / (sill if result.measure == "correlation" else 1)
            colour, label = (
                ("0.15" if leads else "0.6", _label(curve, leads)) if drawn is None else (colours[drawn], None)
            )
            ax.plot(
                lags,
                shown,
                color=colour,
                linewidth=1.5 if leads else 1,
                linestyle=dashes,
                label=label,
                zorder=2 if leads else 1,
            )
        if leads and len(leaders) == 1 and isotropic and result.measure == "gamma" and np.isfinite(sill):
            ranges = [each.range for _, term in terms for each in term.structures if each.height]
            if 0 < max(ranges, default=0) < end:
                ax.hlines(sill, 0, end, colors="0.6", linewidth=0.8, linestyles=":")
                ax.vlines(ranges, 0, sill, colors="0.6", linewidth=0.8, linestyles=":")
    if len(leaders) == 1 and leaders[0].row is not None:
        _write_advice(ax, leaders[0].row.dropna())


def _write_advice(ax: Axes, row: pd.Series) -> None:
    """Under the picture: the fit's warning, and what a newcomer would otherwise misread or miss."""
    lines = [f"Check the fit: {row['warning']}."] if row.get("warning") else []
    if row.get("method") in ("ml", "reml"):
        lines.append("Fitted to the samples, not to these points. It is the short lags that decide a map.")
    elif "cv_score" not in row and row.get("se_method") == "linearised":
        lines.append(
            "Not cross-validated. For a map, samples.vario.fit(value=...) chooses the model that predicts best."
        )
    text = "\n".join(textwrap.fill(line, round(ax.bbox.width / ax.figure.dpi * 18)) for line in lines)
    if text:
        ax.annotate(
            style.as_text(text),
            (0.5, 0),
            (0, -4),
            ax.xaxis.label,
            "offset points",
            ha="center",
            va="top",
            size="x-small",
            color="0.35",
        )


def _label(curve: Curve, leads: bool) -> str:
    name, parameters = _summary(curve.terms)
    row = {} if curve.row is None else curve.row.dropna()
    if "cv_score" in row:
        name += f", {str(row.get('method', '')).upper()}, score {row['cv_score']:.3f}"
        parameters += f"\nleft out: RMSE {row['cv_rmse']:.3g}, mean z² {row['cv_z2']:.2f}"
    return f"{name}:\n{parameters}" if leads else name


def _direction(result: Result, group: int | None) -> dict[str, float]:
    if result.kind == "cloud" or "azimuth" not in result.rows:
        raise ValueError("An anisotropic model has a curve for each direction. Plot it on a table made with azimuth=.")
    row = result.rows[result.group == group].iloc[0]
    return {"azimuth": row["azimuth"], "dip": row.get("dip", 0)}


def _summary(terms: SignedTerms) -> tuple[str, str]:
    """The name and the parameters."""
    structures = [each for _, term in terms for each in term.structures if each.height]
    parts = [f"nugget {sum(sign * term.nugget for sign, term in terms):.3g}"]
    if all(each.has_sill for each in structures):
        parts.append(f"sill {sum(sign * term.sill for sign, term in terms):.3g}")
    sizes = [f"range {each.range:.4g}" if each.has_sill else f"slope {each.height:.3g}" for each in structures]
    lines = [parts, sizes] if len(sizes) > 1 else [parts + sizes]
    return " + ".join(each.name for each in structures) or "no structure", "\n".join(map(", ".join, lines))
