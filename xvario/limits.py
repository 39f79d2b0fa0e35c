"""Limits on what a call may cost: the pairs and rows that it holds, and work that would take very long."""

from typing import NoReturn

import numpy as np
from scipy import spatial

from xvario import checks

MOST_HELD_PAIRS = 20_000_000  # for a cloud and for Genton's estimator
MOST_RESULT_ROWS = 50_000_000
PILOT = 2000  # places, from which the pairs within reach are estimated
LONG_SECONDS = 600
PAIRS_PER_SECOND = 1.3e9  # the most that one thread was measured to reach


def check_table_size(rows: int) -> None:
    if rows > MOST_RESULT_ROWS:
        raise ValueError(
            f"The result would have {rows:,} rows, and the limit is {MOST_RESULT_ROWS:,}. Give fewer bins= or "
            "nlags=, or for a map a larger step=; pool groups with within=; or select some groups at a time."
        )


def pair_share(positions: np.ndarray, chord: float) -> float:
    """An estimate of the share of all pairs of these (axis, point) positions that are within reach."""
    size = min(positions.shape[1], PILOT)
    pilot = spatial.KDTree(positions[:, np.random.default_rng(0).choice(positions.shape[1], size, replace=False)].T)
    return (pilot.count_neighbors(pilot, chord) - size) / max(size * (size - 1), 1)


def is_long(pairs: float, threads: int) -> bool:
    return pairs > LONG_SECONDS * PAIRS_PER_SECOND * threads


def warn_if_long(pairs: float, threads: int, remedy: str) -> None:
    if is_long(pairs, threads):
        checks.warn(
            f"This visits about {pairs:.2g} pairs, which takes at least {pairs / PAIRS_PER_SECOND / threads / 60:,.0f} "
            f"minutes on {threads} threads. {remedy}, and a smaller maxlag= stays exact."
        )


def refuse_held_pairs(purpose: str, more: str = "") -> NoReturn:
    raise ValueError(
        f"{purpose} keeps every pair in memory, and there are more than {MOST_HELD_PAIRS:,}. "
        f"Give a smaller maxlag=, or draw some of the pairs with sample=.{more}"
    )
