"""Permutation envelopes and the spatial block jackknife: one search for the pairs, many sets of values."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from xvario import checks
from xvario.geometry import Geometry, Sphere, unwrapped

MOST_PERMUTATIONS = 100_000
BLOCKS = 25
_NUMBERS_AT_ONCE = 1 << 24

# Turns (replicate, variable, ...) values into (replicate, row) estimates.
Estimate = Callable[[np.ndarray], np.ndarray]


class Resampling(ABC):
    @abstractmethod
    def columns(
        self, values: np.ndarray, pools: np.ndarray, blocks: np.ndarray, estimate: Estimate, rows: int
    ) -> dict[str, np.ndarray]:
        """Further columns for one group's (variable, ...) values, given each sample's pool and block."""

    @property
    @abstractmethod
    def names(self) -> tuple[str, ...]: ...

    @property
    @abstractmethod
    def replicates(self) -> int:
        """About how many estimates of each row are held."""

    def check(self, rows: int) -> None:
        if self.replicates * rows > 1e8:
            raise ValueError(
                f"{self.replicates:,} replicates of {rows:,} classes are too many to hold. Give fewer bins=, or for "
                "an envelope fewer permutations=."
            )


class Envelope(Resampling):
    names = ("lower", "upper")

    def __init__(self, permutations: Any, seed: Any) -> None:
        self._count = checks.count("permutations", permutations, least=2, most=MOST_PERMUTATIONS)
        self._generator = np.random.default_rng(seed)

    @property
    def replicates(self) -> int:
        return self._count

    def columns(
        self, values: np.ndarray, pools: np.ndarray, blocks: np.ndarray, estimate: Estimate, rows: int
    ) -> dict[str, np.ndarray]:
        flat = values.reshape(len(values), -1)
        places = np.flatnonzero(~np.isnan(flat).all(axis=0))
        pool = np.broadcast_to(pools, values.shape[1:]).ravel()[places]
        places, pool = places[np.argsort(pool, kind="stable")], np.sort(pool)

        def shuffled(_: int) -> np.ndarray:
            order = self._generator.permutation(places.size)
            replicate = flat.copy()
            replicate[:, places] = flat[:, places[order[np.argsort(pool[order], kind="stable")]]]
            return replicate.reshape(values.shape)

        found = np.concatenate(list(_estimates(shuffled, self._count, values.size + 8 * rows, estimate)))
        # With these plotting positions the band of 199 permutations runs from the 5th lowest to the 5th highest.
        return dict(zip(self.names, np.quantile(found, [0.025, 0.975], axis=0, method="weibull"), strict=True))


class Jackknife(Resampling):
    replicates = BLOCKS

    def __init__(self, column: str) -> None:
        self._name = f"{column}_se"

    @property
    def names(self) -> tuple[str, ...]:
        return (self._name,)

    def columns(
        self, values: np.ndarray, pools: np.ndarray, blocks: np.ndarray, estimate: Estimate, rows: int
    ) -> dict[str, np.ndarray]:
        filled = np.unique(np.broadcast_to(blocks, values.shape[1:])[~np.isnan(values).all(axis=0)])
        if filled.size < 2:
            return {self._name: np.full(rows, np.nan)}
        parts = _estimates(
            lambda at: np.where(blocks == filled[at], np.nan, values), filled.size, values.size + 8 * rows, estimate
        )
        found = np.concatenate(list(parts))
        return {self._name: np.hypot.reduce(np.abs(found - found.mean(axis=0))) * (1 - 1 / filled.size) ** 0.5}


def spatial_blocks(geometry: Geometry, coordinates: list[np.ndarray]) -> np.ndarray:
    """The block of each place, among about 25 equal boxes. The coordinates broadcast against one another."""
    if isinstance(geometry, Sphere):
        coordinates = [unwrapped(coordinates[0].ravel()).reshape(coordinates[0].shape), coordinates[1]]
    wide = [axis for axis in coordinates if np.ptp(axis) > 0]
    side, block = max(2, round(BLOCKS ** (1 / max(len(wide), 1)))), np.zeros((), int)
    for axis in wide[:5]:
        block = block * side + ((axis - axis.min()) / np.ptp(axis) * side + 1e-6).astype(int).clip(max=side - 1)
    return block + np.zeros(np.broadcast_shapes(*(axis.shape for axis in coordinates)), int)


def _estimates(
    replicate: Callable[[int], np.ndarray], count: int, size: int, estimate: Estimate
) -> Iterator[np.ndarray]:
    together = max(1, _NUMBERS_AT_ONCE // size)
    for start in range(0, count, together):
        yield estimate(np.stack([replicate(at) for at in range(start, min(start + together, count))]))
