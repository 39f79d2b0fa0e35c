"""From the keywords of `fit` to templates, and from their fits to one ranked table."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xvario import checks
from xvario.data.drift import Drift
from xvario.data.labels.labels import Levels
from xvario.empirical.empirical_options import METHODS
from xvario.fitting.bounds import read_limits
from xvario.fitting.columns import Columns, has_note, with_same_columns
from xvario.fitting.curves import weights_used
from xvario.fitting.doubts import NUGGET_UNSURE
from xvario.fitting.ranking import _LAST, _warn
from xvario.fitting.template import Template
from xvario.models.model import FAMILIES, family_named
from xvario.models.structure import Structure
from xvario.tables.keys import NOTES_OF_A_FIT
from xvario.tables.origin import origin_columns
from xvario.tables.result import Result

USUAL = ("spherical", "exponential", "gaussian")
CRITERIA = ("aic", "residual_variance", "sse", "cv")
MOST_STRUCTURES = 10  # the sills are solved on 2 to the power of their number of faces
_LAST += ["method", "se_method", "tempered", "cv_score", "cv_rmse", "cv_z2"]


@dataclass(frozen=True)
class FitOptions:
    """The keywords of `fit` that say how to fit. None stands for one that was left out."""

    model: str | Sequence[str] = "auto"
    weights: Hashable | None = None
    fix: Mapping[str, float] | None = None
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None
    at: str | None = None
    anisotropy: str | None = None
    method: str | None = None
    criterion: str | None = None
    longest_range: float | None = None  # in last lags; no keyword, but set by the default on a raster

    def __post_init__(self) -> None:
        known = {"criterion": CRITERIA, "anisotropy": ("geometric", "zonal"), "method": ("wls", "ml", "reml", *METHODS)}
        for keyword, names in known.items():
            if getattr(self, keyword) is not None:
                checks.choice(keyword, getattr(self, keyword), names)

    @property
    def is_automatic(self) -> bool:
        return isinstance(self.model, str) and self.model == "auto"

    @property
    def is_default(self) -> bool:
        return self.is_automatic and all(each is None for name, each in vars(self).items() if name != "model")

    @property
    def needs_the_samples(self) -> bool:
        return self.method != "wls" or self.criterion == "cv"

    def with_defaults(self) -> "FitOptions":
        """The weights stay open, since the default ones may be tempered, and named ones are not."""
        at = "distance" if self.at is None else self.at
        return replace(self, at=at, method=self.method or "wls", criterion=self.criterion or "aic")

    def templates(self, ndim: int, on_sphere: bool, axes: int) -> list[Template]:
        zonal, longest = self.anisotropy == "zonal", self.longest_range or np.inf
        bare = [Template(each, {}, axes, zonal, longest) for each in self._families(ndim, on_sphere)]
        if self.anisotropy == "zonal" and not all(each.families and each.is_bounded for each in bare):
            raise ValueError("anisotropy='zonal' changes the sill, so it needs a model that has one. Choose another.")
        limits = read_limits(self.fix, self.bounds, list(dict.fromkeys(name for each in bare for name in each.names)))
        return [replace(each, limits={name: limits[name] for name in each.names if name in limits}) for each in bare]

    def _families(self, ndim: int, on_sphere: bool) -> list[tuple[type[Structure], ...]]:
        if self.is_automatic:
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

    def ranked(
        self,
        fits: list[Columns],
        fitted: Result,
        drift: Drift,
        levels: Levels | None = None,
        by: list[np.ndarray] | None = None,
    ) -> Any:
        """The result, from each candidate's (group, *levels) columns, ranked `by` scores or by the criterion."""
        fits, labels, levels = with_same_columns(fits), fitted.labels, levels or {}
        names = sorted(fits[0], key=lambda name: 2 + _LAST.index(name) if name in _LAST else name.endswith("_se"))
        columns = {name: np.stack([fit[name] for fit in fits], axis=-1) for name in names}
        criterion = "cv_score" if self.criterion == "cv" else str(self.criterion)
        scores = columns[criterion] if by is None else np.stack(by, axis=-1)
        is_last = has_note(columns, NUGGET_UNSURE) | np.isnan(columns["nugget"])
        # The squared errors of huge or tiny values may all leave the float64 range; the AIC then decides.
        order = np.lexsort([columns["aic"], scores, is_last])
        columns = {name: np.take_along_axis(column, order, axis=-1) for name, column in columns.items()}
        _warn(labels, columns["warning"].reshape(labels.count, -1, len(fits)))
        for name, by_group in origin_columns(fitted, drift).items():
            columns[name] = by_group.reshape(-1, *[1] * (order.ndim - 1))
        # A group may well be called "method", which then keeps its name.
        taken = set(labels.groups())
        columns = {
            f"fit_{name}" if name in taken and name in NOTES_OF_A_FIT else name: each for name, each in columns.items()
        }
        attrs = {str(key): value for key, value in fitted.attrs.items()}
        attrs |= (
            {"weights": str(weights_used(fitted.kind, self.weights))}
            if self.method == "wls"
            else {"method": self.method}
        )
        if len(fits) == 1:
            return labels.table(levels, {name: column[..., 0] for name, column in columns.items()}, attrs)
        return labels.table({**levels, "rank": np.arange(1, len(fits) + 1)}, columns, attrs)
