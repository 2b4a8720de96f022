"""LOC, worked out again. In the forward market it must be 0, which with the checks of prices proves an optimum."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from clearing.arrays import Floats
from clearing.case.updates import Update
from clearing.verify.findings import Findings
from clearing.verify.responses import Responses
from clearing.verify.tables import MarketTables

SAMPLED_INTERVALS = 150_000  # over the LPs of the forward market, and as many again over those of all results
OVERHEAD_INTERVALS = 100  # setting an LP up takes as long as solving this many intervals


@dataclass
class Sample:
    """Spreads the LPs that there is time for evenly over the markets that are still to come."""

    markets: int
    intervals: float
    draws: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    credit: float = 0

    @classmethod
    def over(cls, markets: int, takes_all: bool) -> "Sample":
        return cls(markets, np.inf if takes_all else SAMPLED_INTERVALS)

    def size(self, wanted: int, intervals_each: int) -> int:
        self.credit += self.intervals / self.markets
        size = int(min(wanted, self.credit / (intervals_each + OVERHEAD_INTERVALS)))
        self.credit -= size * (intervals_each + OVERHEAD_INTERVALS)
        return size


def check_loc(tables: MarketTables, updates: Sequence[Update], stated: Floats, sample: Sample, found: Findings) -> None:
    """`stated`: each resource's LOC. A sample takes the largest first, and draws the rest."""
    responses, case = Responses(tables, updates), tables.case
    linked = responses.needs_program()
    ranked = linked[np.lexsort((sample.draws.random(len(linked)), -stated[linked].round(2)))]
    size = sample.size(len(linked), len(responses.day))
    chosen = np.append(ranked[: size // 2], sample.draws.permutation(ranked[size // 2 :])[: size - size // 2])
    simple = np.setdiff1d(np.arange(len(case.generators)), linked)
    loc = responses.loc(np.append(simple, chosen))

    checked = np.flatnonzero(~np.isnan(loc))
    names = np.array(tables.names("resources"), dtype=object)[checked].tolist()
    what = "loc, which an optimum does not leave" if responses.is_forward else "settlement: loc"
    value, due = (loc, stated) if responses.is_forward else (stated, loc)
    found.equal(what, value[checked], due[checked], names, responses.tolerance()[checked])
    found.responses += len(checked)
    found.responses_skipped += len(loc) - len(checked)
