"""From the keywords of `fit` to templates, and from their fits to one ranked table."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xvario import checks
from xvario.fitting.limits import read_limits
from xvario.fitting.report import NOT_ON_SPHERE, Table
from xvario.fitting.template import Template
from xvario.models.model import FAMILIES, family_named
from xvario.models.structure import Structure
from xvario.tables import Labels, Levels

USUAL = ("spherical", "exponential", "gaussian")
CRITERIA = ("aic", "residual_variance", "sse")
MOST_STRUCTURES = 10  # the sills are solved on 2 to the power of their number of faces
_LAST = ("sse", "residual_variance", "log_likelihood", "aic", "likelihood", "converged", "warning")


class FitWarning(UserWarning):
    """A fit deserves a second look. The result's ``warning`` column says the same for each group."""


@dataclass(frozen=True)
class Choices:
    """The keywords that every method of fitting takes."""

    model: Any
    fix: Any
    bounds: Any
    anisotropy: Any
    criterion: Any

    def __post_init__(self) -> None:
        checks.choice("criterion", self.criterion, CRITERIA)
        if self.anisotropy is not None:
            checks.choice("anisotropy", self.anisotropy, ("geometric", "zonal"))

    def templates(self, ndim: int, on_sphere: bool, axes: int) -> list[Template]:
        bare = [Template(each, {}, axes, self.anisotropy == "zonal") for each in self._families(ndim, on_sphere)]
        if self.anisotropy == "zonal" and not all(each.families and each.is_bounded for each in bare):
            raise ValueError("anisotropy='zonal' changes the sill, so it needs a model that has one. Choose another.")
        limits = read_limits(self.fix, self.bounds, list(dict.fromkeys(name for each in bare for name in each.names)))
        return [replace(each, limits={name: limits[name] for name in each.names if name in limits}) for each in bare]

    def _families(self, ndim: int, on_sphere: bool) -> list[tuple[type[Structure], ...]]:
        if isinstance(self.model, str) and self.model == "auto":
            usual = [FAMILIES[name] for name in USUAL if ndim <= FAMILIES[name].most_dimensions]
            return [(family,) for family in usual if not on_sphere or family.valid_on_sphere(np.inf, None)]
        candidates = []
        for text in checks.as_list(self.model):
            if not isinstance(text, str):
                raise TypeError(f"model= takes names such as 'spherical', not {text!r}. Hold values with fix=.")
            names = [name.strip().lower() for name in text.split("+")]
            candidates.append(tuple(family_named(name) for name in names if name != "nugget"))
        if not candidates or max(map(len, candidates)) > MOST_STRUCTURES:
            raise ValueError(f"model= must name at least one model, of at most {MOST_STRUCTURES} structures.")
        for family in (family for each in candidates for family in each):
            if ndim > family.most_dimensions:
                raise ValueError(
                    f"The {family.name} model is valid up to dimension {family.most_dimensions}, but the data are "
                    f"{ndim}-D, where it can give negative kriging variances. Choose another, or pass 'auto'."
                )
        return candidates

    def ranked(self, fits: list[Table], labels: Labels, levels: Levels, attrs: dict[Any, Any], by: Any = None) -> Any:
        """The result, from each candidate's (group, *levels) columns, ranked `by` scores or by the criterion."""
        shape = fits[0]["nugget"].shape
        columns = {name: np.stack(each, axis=-1) for name, each in _united(fits).items()}
        # The squared errors of huge or tiny values may all leave the float64 range; the AIC then decides.
        scores = columns[self.criterion] if by is None else np.stack(by, axis=-1)
        order = np.lexsort([columns["aic"], scores])
        columns = {name: np.take_along_axis(column, order, axis=-1) for name, column in columns.items()}
        _warn(labels, columns["warning"].reshape(shape[0], -1, len(fits)))
        attrs = {str(key): value for key, value in attrs.items()}
        if len(fits) == 1:
            return labels.table(levels, {name: column[..., 0] for name, column in columns.items()}, attrs)
        return labels.table({**levels, "rank": np.arange(1, len(fits) + 1)}, columns, attrs)


def with_failures(template: Template, solved: Table, reasons: np.ndarray) -> Table:
    """The columns of the groups that have no reason against them, spread among NaN rows for the others."""
    blanks = {"model": template.name, "converged": False, "warning": reasons}
    columns = {}
    for name, column in solved.items():
        columns[name] = np.empty((reasons.size, *column.shape[1:]), column.dtype)
        columns[name].T[...] = blanks.get(name, "" if column.dtype == object else np.nan)
        columns[name][reasons == ""] = column
    return columns


def _united(fits: list[Table]) -> dict[str, list[np.ndarray]]:
    """Every candidate's columns, with NaN for a parameter that it lacks."""
    names = list(dict.fromkeys(name for each in fits for name in each))
    names.sort(key=lambda name: 2 + _LAST.index(name) if name in _LAST else name.endswith("_se"))
    return {name: [each.get(name, np.full(each["nugget"].shape, np.nan)) for each in fits] for name in names}


def _warn(labels: Labels, texts: np.ndarray) -> None:
    """One warning for the best candidates' doubts, and for any candidate that the sphere rules out."""
    best = [next(filter(None, group[:, 0]), "") for group in texts]
    flagged = [number for number, text in enumerate(best) if text]
    parts = []
    if flagged:
        parts.append(f"Check the fit{labels.where(flagged[0])}: {best[flagged[0]]}.")
        parts += [f"{len(flagged) - 1:,} more of the {len(best):,} groups have a warning."] * (len(flagged) > 1)
    if NOT_ON_SPHERE not in "".join(parts) and any(NOT_ON_SPHERE in text for text in texts.flat):
        parts.append(f"For some rows {NOT_ON_SPHERE}.")
    if parts:
        checks.warn(" ".join(parts), FitWarning)
