"""Fit candidates to every group of a table, and rank them."""

from typing import Any

import numpy as np

from xvario import checks
from xvario.fitting.curves import Curves, read_curves
from xvario.fitting.least_squares import PARAMETERS, Problem, solve
from xvario.fitting.limits import read_limits
from xvario.fitting.report import report
from xvario.models.model import FAMILIES, Structure, family_named
from xvario.results import Result

CRITERIA = ("aic", "residual_variance", "sse")


class FitWarning(UserWarning):
    """A fit deserves a second look. The result's ``warning`` column says the same for each group."""


def fit(
    result: Result, model: Any, weights: Any, fix: Any, bounds: Any, at: Any, criterion: Any, partial: bool = False
) -> Any:
    """The table of fitted parameters. A `partial` table is a chunk, all of whose groups may be empty."""
    if result.kind not in ("variogram", "cloud") or result.measure != "gamma":
        raise ValueError("fit needs a variogram or a cloud with a 'gamma' column. Make one with empirical().")
    if result.kind == "variogram" and "tail" in result.rows and (result.rows["tail"] != result.rows["head"]).any():
        raise ValueError("fit takes direct variograms only. Select the rows where tail equals head.")
    checks.choice("criterion", criterion, CRITERIA)
    if weights is None:
        weights = "none" if result.kind == "cloud" else "pairs_over_h2"
    curves = read_curves(result, weights, at)
    limits = read_limits(fix, bounds, PARAMETERS)
    problems = [Problem.of(family, limits) for family in _candidates(model, result.attrs.get("ndim", 1))]
    fits = [_fit_groups(problem, curves, weights == "cressie", partial) for problem in problems]
    columns = {name: np.column_stack([each[name] for each in fits]) for name in fits[0]}
    order = np.argsort(columns[criterion], axis=1, kind="stable")
    columns = {name: np.take_along_axis(column, order, axis=1) for name, column in columns.items()}
    _warn(result, columns["warning"][:, 0])
    attrs = {str(key): value for key, value in result.attrs.items()} | {"weights": str(weights)}
    if len(problems) == 1:
        return result.labels.table({}, {name: column[:, 0] for name, column in columns.items()}, attrs)
    return result.labels.table({"rank": np.arange(1, len(problems) + 1)}, columns, attrs)


def _candidates(model: Any, ndim: int) -> list[type[Structure]]:
    if isinstance(model, str) and model == "auto":
        return [family for family in FAMILIES.values() if ndim <= family.most_dimensions]
    families = [family_named(name) for name in checks.as_list(model)]
    if not families:
        raise ValueError("model= is empty. Name a model, or pass 'auto'.")
    for family in families:
        if ndim > family.most_dimensions:
            raise ValueError(
                f"The {family.name} model is valid up to dimension {family.most_dimensions}, but the data are "
                f"{ndim}-D. Choose another, or pass 'auto'."
            )
    return families


def _fit_groups(problem: Problem, curves: Curves, reweighted: bool, partial: bool) -> dict[str, np.ndarray]:
    """The columns for every group. A group with too few classes gets NaN and the reason."""
    needed = max(problem.unknowns, 1)
    enough = (curves.classes >= needed) & (curves.last_lag > 0)
    if not (enough.any() or partial):
        raise ValueError(
            f"Too few filled classes to fit: the {problem.family.name} model needs at least {needed}, not all at "
            f"distance 0, and the table has {curves.classes.max(initial=0)}. Give more bins= or a larger maxlag=, "
            "or hold parameters with fix=."
        )
    # With no group to fit, a made-up one still shows which columns there are.
    fitted = curves[enough] if enough.any() else Curves(*np.tile(np.arange(1.0, needed + 1), (3, 1, 1)))
    solved = report(problem, fitted, solve(problem, fitted, reweighted))
    blanks = {"model": problem.family.name, "converged": False, "warning": "too few filled classes"}
    columns = {name: np.full(enough.size, blanks.get(name, np.nan), each.dtype) for name, each in solved.items()}
    for name, column in columns.items():
        column[enough] = solved[name]
    return columns


def _warn(result: Result, texts: np.ndarray) -> None:
    flagged = np.flatnonzero(texts != "")
    if not flagged.size:
        return
    others = f" {flagged.size - 1:,} more of the {texts.size:,} groups have a warning." if flagged.size > 1 else ""
    message = f"Check the fit{result.labels.where(flagged[0])}: {texts[flagged[0]]}.{others}"
    checks.warn(message, FitWarning)
