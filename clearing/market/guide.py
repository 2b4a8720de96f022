"""The guide: a schedule for the rest of the day, with its duals."""

from dataclasses import dataclass

from clearing.arrays import Floats, Mask
from clearing.codec import stored
from clearing.lp.solution import Solution


@stored
@dataclass(frozen=True)
class Guide:
    first: int  # the interval that it starts at; arrays run from there to the end of the day
    solution: Solution
    opportunity_costs: Floats  # (intervals, legs)
    net_load_mw: Floats  # (intervals,) as it was assumed
    online: Mask | None = None  # (all of the day's intervals, committable units), in a case that has any

    def between(self, start: int, stop: int | None = None) -> Solution:
        return self.solution[start - self.first : None if stop is None else stop - self.first]
