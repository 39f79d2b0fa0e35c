"""The keywords that draw pairs at random, for the results that keep their pairs in memory."""

from dataclasses import dataclass

from xvario import checks, limits
from xvario.aliases import Seed


@dataclass(frozen=True, kw_only=True)
class Sampling:
    sample: int | None = None
    seed: Seed = None

    def __post_init__(self) -> None:
        if self.sample is not None:
            checks.count("sample", self.sample, most=limits.MOST_HELD_PAIRS)
