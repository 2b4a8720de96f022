"""What an SP job starts from, what a method makes of that, and what the job leaves behind."""

from dataclasses import dataclass, field, replace

import numpy as np

from clearing.arrays import Floats, Ints, Mask
from clearing.codec import stored
from clearing.commitment.search import Effort
from clearing.grid.duals import Duals
from clearing.lp.solution import Solution
from clearing.lp.span import Span
from clearing.market.guide import Guide
from clearing.market.planning import Approach
from clearing.market.recommitting import Recommitment
from clearing.market.window import Window

LOST_GUIDE = -1  # the version of a guide that an earlier release made; the next window makes a new one


@dataclass(frozen=True)
class SpInput:
    """What an SP job starts from."""

    window: Window
    guide: Guide
    previous: Solution | None  # the window before's
    wants_replan: bool = False
    replan_deadline: float | None = None  # on the monotonic clock; set only where a fallback is allowed
    approach: Approach = Approach.EXACT
    tie_rule: bool = True
    choices: Recommitment | None = None  # in a case with committable units
    effort: Effort = field(default_factory=Effort)

    def under(self, online: Mask) -> "SpInput":
        return replace(self, window=replace(self.window, online=online))

    def start(self, edge: bool) -> Solution:
        window = self.window
        if self.previous is None or (window.market.grid.losses and self._was_on_the_guide(self.previous)):
            return self.guide.between(window.start, window.stop + edge)
        return window.shifted(self.previous, edge)

    def _was_on_the_guide(self, previous: Solution) -> bool:
        """Losses settle only to a tolerance, so a window repeats the guide exactly only if it starts from it."""
        window = self.window
        planned = self.guide.between(max(window.start - 1, self.guide.first), window.start + 1).x
        return bool(np.allclose(previous.x[0], planned[0], rtol=0, atol=1e-4))

    def earlier_quantities(self, intervals: int) -> Floats:
        """The latest clearing of each interval: the window before's where it reached, else the guide's."""
        x = self.guide.between(self.window.start, self.window.start + intervals).x.copy()
        if self.previous is not None:
            overlap = min(self.window.length - 1, self.window.size)
            x[:overlap] = self.previous.x[1 : 1 + overlap]
        return x


@dataclass(frozen=True)
class SpResult:
    """What a method made of its `SpInput`."""

    span: Span
    solution: Solution
    guide: Guide  # in force from here on
    is_replan: bool = False
    is_degraded: bool = False
    distrusts_duals: bool = False  # the old guide's hold a penalty that is not paid, or lack one that is
    online: Mask | None = None  # the commitment, if it is no longer the window's


@stored
@dataclass(frozen=True)
class SpHandover:
    """What an SP job leaves for its PP job and for the next SP job."""

    solution: Solution  # the window and the interval after it
    before: Floats
    guide_version: int  # the window that made the guide in force, counted from 1; 0 is the forward job
    guide_duals: Duals  # for those intervals: of the guide in force or, where it is distrusted, the schedule's own
    previous_duals: Floats  # of the first interval's rows: the guide's before that, or none where it is distrusted
    guide_opportunity_costs: Floats  # (legs,) in the first interval
    guide_states: Floats  # after the first interval
    own_opportunity_costs: Floats | None  # (legs,) in this schedule, for resource-specific prices
    is_replan: bool
    is_degraded: bool
    online: Mask | None = None  # the commitment over the whole day, as it now stands
    ordered_at: Ints | None = None  # in that shape: the window that put each unit on, or 0 if no window did
    closed_ways: Mask | None = None  # in the window's intervals, if SP closed any. PP keeps them closed
