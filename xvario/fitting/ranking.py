"""From each candidate's columns to one ranked table, and the warning that goes with it."""

import numpy as np

from xvario import checks
from xvario.data.labels.labels import Labels
from xvario.fitting.report import NOT_ON_SPHERE

# The columns after the parameters and their errors. Those that tell how a fit was made follow `warning`.
_LAST = ["sse", "residual_variance", "log_likelihood", "aic", "likelihood", "converged", "warning"]


class FitWarning(UserWarning):
    """A fit deserves a second look. The result's ``warning`` column says the same for each group."""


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
