"""The mean of a value: a polynomial in the coordinates, plus covariates that are slopes or classes."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass, field, replace
from numbers import Number

import numpy as np
import pandas as pd

from xvario import checks
from xvario.aliases import Names
from xvario.data.selection import Selection
from xvario.data.sources.numeric import looks_measured
from xvario.data.sources.source import Source
from xvario.engines.extent import Terms

MOST_TERMS = 1000
_FEW_CODES = 12


@dataclass(frozen=True)
class Drift:
    """The default is a constant. `classes` holds the labels of each covariate that has a mean for each class."""

    degree: int = 0
    covariates: tuple[Hashable, ...] = ()
    classes: dict[Hashable, pd.Index] = field(default_factory=dict)

    @property
    def is_constant(self) -> bool:
        return self.degree == 0 and not self.covariates

    @property
    def terms(self) -> Terms:
        return Terms(self.degree, tuple(len(self.classes.get(name, ())) for name in self.covariates))

    def coded(self, selection: Selection) -> Selection:
        """The selection, reading each covariate of classes as the numbers of its classes."""
        return selection._replace(source=selection.source.with_classes(self.classes))


def read_drift(
    selection: Selection, degree: int, covariates: Names, as_classes: Collection[Hashable] | None = None
) -> Drift:
    """Check the keywords and find the classes. A fit names `as_classes`, whatever the dtypes have become since."""
    drift = Drift(checks.count("degree", degree, least=0), tuple(selection.source.checked("covariates", covariates)))
    if both := [name for name in drift.covariates if name in selection.values]:
        raise ValueError(f"{both[0]!r} is in both value= and covariates=. Remove it from one of them.")
    if as_classes is None:
        as_classes = [name for name in drift.covariates if _holds_classes(selection.source, name)]
    drift = replace(drift, classes={name: selection.source.distinct(name) for name in as_classes})
    if (terms := drift.terms.count(selection.space.geometry.ndim)) > MOST_TERMS:
        raise ValueError(
            f"degree={degree} and the covariates make {terms:,} terms; the limit is {MOST_TERMS:,}. Give a lower "
            "degree=, or covariates with fewer classes."
        )
    return drift


def _holds_classes(source: Source, name: Hashable) -> bool:
    """A boolean needs no such care, since a slope on 0 and 1 is a mean for each."""
    dtype = source.dtype(name)
    if isinstance(dtype, pd.CategoricalDtype):
        return True
    if dtype.kind in "iu" and not source.is_chunked([name]) and 2 < (count := len(source.distinct(name))) <= _FEW_CODES:
        checks.warn(
            f"The covariate {name!r} holds only {count} whole numbers, and is fitted as a slope. If they are class "
            "codes, convert it with .astype(str); to confirm the slope, with .astype(float)."
        )
    if dtype.kind not in "OSUT" or source.holds_times(name):
        return False
    labels = source.distinct(name)
    if all(isinstance(label, Number | np.bool_) for label in labels):
        return False
    # Measurements that were read as text are left to the error that says how to convert them.
    return not (len(labels) > _FEW_CODES and looks_measured(labels.to_series()))
