"""A share of the checks that are too slow to do in full."""

from dataclasses import dataclass, field

import numpy as np

from clearing.arrays import Ints

RESPONSE_WORK = 150_000  # intervals of LPs
CONTINGENCY_WORK = 100_000_000  # unknowns times intervals of power flows


@dataclass
class Sample:
    """Spreads the work that there is time for evenly over the markets that are still to come."""

    work_per_market: float
    draws: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    credit: float = 0

    def drawn(self, ranked: Ints, work_each: float) -> Ints:
        """Half are the first in rank, and the rest are drawn."""
        self.credit += self.work_per_market
        size = int(min(len(ranked), self.credit / work_each))
        self.credit -= size * work_each
        return np.append(ranked[: size // 2], self.draws.permutation(ranked[size // 2 :])[: size - size // 2])


@dataclass(frozen=True)
class Samples:
    responses: Sample
    contingencies: Sample

    @classmethod
    def over(cls, markets: int, takes_all: bool) -> "Samples":
        share = np.inf if takes_all else 1 / max(markets, 1)
        return cls(Sample(RESPONSE_WORK * share), Sample(CONTINGENCY_WORK * share))
