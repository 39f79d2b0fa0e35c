"""The band that a variogram would lie in if place did not matter."""

import numpy as np

from xvario import checks
from xvario.aliases import Seed
from xvario.empirical.resampling import Estimate, Resampling, replicate_estimates

MOST_PERMUTATIONS = 100_000


class Envelope(Resampling):
    names = ("lower", "upper")

    def __init__(self, permutations: int, seed: Seed) -> None:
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

        found = np.concatenate(list(replicate_estimates(shuffled, self._count, values.size + 8 * rows, estimate)))
        # With these plotting positions the band of 199 permutations runs from the 5th lowest to the 5th highest.
        return dict(zip(self.names, np.quantile(found, [0.025, 0.975], axis=0, method="weibull"), strict=True))
