"""The part of a span's LP that HiGHS sees.

Most columns sit at a bound and most rows are slack, in this clearing as in the last. So only the columns near the
margin, and the rows that they could break, are passed on; the other columns are held at a bound. After each solve
everything left out is checked, and what objects joins. The result is an optimum of the whole span.
"""

import numpy as np

from clearing.arrays import Floats, Ints, Mask, nonzero, ranges
from clearing.grid.duals import NO_PAIRS, Duals
from clearing.lp.solution import Solution
from clearing.lp.span import Span
from clearing.lp.working_pairs import WorkingPairs

FEASIBILITY = 2e-7  # MW or MWh; this and the next lie just above HiGHS's own tolerances
OPTIMALITY = 2e-7  # $/MWh
NEAR_MARGIN = 16  # columns per interval, and one more for each 200 of the stage
SMALL_LP = 200  # columns of a whole span; with fewer, one more round costs more than they do
LONG = 30  # intervals
FORGETTINGS = 3


class WorkingSet:
    """The masks `columns` and `rows`, with the point and the basis that the next solve starts from."""

    def __init__(self, span: Span, start: Solution | None) -> None:
        self.span, self._start = span, start
        stage, grid = span.market.stage, span.market.grid
        self.own, self.security = slice(stage.own_rows), slice(stage.rows + grid.security.start, None)
        self.branches = slice(stage.rows + grid.branches.start, self.security.start)
        self.movable = span.lower < span.upper
        self.movable[:, stage.losses] = False
        self.room = max(NEAR_MARGIN + (stage.columns - len(stage.losses)) // 200, SMALL_LP // len(span))
        self.rows = span.row_lower == span.row_upper
        self.row_at_upper = np.zeros_like(self.rows)
        self.has_basis, self.is_guess = start is not None, True
        self._forgettings = FORGETTINGS if start is not None and span.has_grid.any() else 0
        if start is None:
            self._begin_cold()
        else:
            self._begin_from(start)
        self.release(self.rows)
        self._guard()

    def _begin_cold(self) -> None:
        span = self.span
        self.x, self.reduced, self.duals = span.lower.copy(), span.cost, np.zeros(self.rows.shape)
        self.loss_prices: Floats = np.zeros((len(span), span.market.grid.loss_prices))
        self.secured = WorkingPairs(span, NO_PAIRS)
        self.basic, self.tight = np.zeros_like(self.movable), np.zeros_like(self.rows)
        self.columns = self.movable.copy()
        self.columns[:, span.market.stage.penalties.column] = False

    def _begin_from(self, start: Solution) -> None:
        """Keep the start's duals, and put each column at the bound that they point to: a dual feasible point."""
        span = self.span
        duals = span.applicable(start.duals)
        self.duals, self.loss_prices, self.secured = duals.rows, duals.losses, WorkingPairs(span, duals.pairs)
        self.reduced = span.reduced_cost(duals)
        distance = abs(self.reduced)
        at_upper = np.where(distance > OPTIMALITY, self.reduced < 0, span.upper - start.x < start.x - span.lower)
        self.x = np.where(at_upper & np.isfinite(span.upper), span.upper, span.lower)
        self.basic = start.basic & self.movable & (distance < 1e-6)
        self.columns = self.basic | _best(-distance, self.movable & ~self.basic, self.room)
        if len(span) > LONG:
            self.columns |= self._on_the_move(np.where(self.basic, 2, at_upper))
        self.rows |= self.duals != 0
        # A row that the basis holds at no price must come along, or the basis is no longer square.
        self.rows[:, self.own] |= start.tight[:, self.own]
        activity = span.stage_activity(start.x)[:, self.own]
        self.row_at_upper[:, self.own] = span.row_upper[:, self.own] - activity < activity - span.row_lower[:, self.own]
        self.rows[:, self.security] = False  # their pairs stand for them
        self.tight = start.tight & self.rows
        # A line that binds in one interval is likely to bind in the next.
        binding = (self.duals[:, self.branches] != 0) | start.tight[:, self.branches]
        self.rows[:, self.branches] |= binding
        self.rows[1:, self.branches] |= binding[:-1]
        self.rows[:-1, self.branches] |= binding[1:]
        added = nonzero(self.rows)
        self.rows[added] = np.isfinite(span.row_lower[added]) | np.isfinite(span.row_upper[added])

    def all_duals(self) -> Duals:
        return self.span.duals_of(self.duals, self.loss_prices, self.secured.pairs)

    def reprice(self) -> None:
        self.reduced = self.span.reduced_cost(self.all_duals())

    def grow(self, near_mw: float = 0) -> bool:
        """Add the rows that the solution breaks and the columns that would lower its cost. False if there are none.

        A limit of the grid that is within `near_mw` of its flow joins too.
        """
        span = self.span
        activity, worst = span.activity_and_pairs(self.x, near_mw)
        over, under = activity - span.row_upper, span.row_lower - activity
        excess = np.maximum(over, under)
        if near_mw:
            excess[:, self.branches] += near_mw
            is_worse = activity[:, self.security] > abs(activity[:, self.branches][:, : worst.shape[1]]) + FEASIBILITY
            excess[:, self.security] += near_mw * is_worse
        broken = (excess > FEASIBILITY) & ~self.rows
        if worst.size:
            at, line = nonzero(broken[:, self.security])
            broken[at, self.security.start + line] = self.secured.lacks(at, worst[at, line])
        self.reprice()
        gain = np.where(self.x > span.lower, self.reduced, -self.reduced)
        wanted = (gain > OPTIMALITY) & self.movable & ~self.columns
        any_broken = broken.any()
        if not any_broken and not wanted.any():
            return False
        self.row_at_upper = over > under
        broken[:, self.branches] = _best(excess[:, self.branches], broken[:, self.branches], self.room // 2)
        if worst.size:
            self._add_pairs(excess, broken, worst)
        self.rows |= broken
        self.release(broken)
        # Rows alone leave the basis dual feasible, and columns alone primal feasible. On a long span, mending
        # both at once takes several times as many iterations.
        if near_mw or not (any_broken and len(span) > LONG):
            self.columns |= _best(gain, wanted, self.room)
        self._guard()
        self.room *= 2
        return True

    def _add_pairs(self, excess: Floats, broken: Mask, worst: Ints) -> None:
        """The worst pair of each line that is `broken`, which it takes out of that mask.

        A line whose own limit joins now waits. That limit often secures it too, and should then have the price.
        """
        is_wanted = broken[:, self.security] & ~broken[:, self.branches][:, : worst.shape[1]]
        at, line = nonzero(_best(excess[:, self.security], is_wanted, self.room))
        self.secured.add(at, worst[at, line])
        broken[:, self.security] = False

    def forget_duals(self) -> None:
        """The next restriction is then stated in the span's own costs."""
        self.duals, self.loss_prices = np.zeros(self.duals.shape), np.zeros(self.loss_prices.shape)
        self.secured.pairs = self.secured.pairs._replace(dual=np.zeros(len(self.secured.tight)))
        self.reprice()

    def forget_inherited_duals(self) -> bool:
        """Zero the large duals of rows that the basis does not hold. False if there were none.

        Such a dual is the start's, left as it was because nothing objects to it. That keeps prices steady at ties,
        but one of a penalty's size may come from a violation in another interval.
        """
        large, by_pair = self.span.market.least_penalty / 2, self.secured.pairs.dual
        inherited = ~self.tight & self.rows & (abs(self.duals) > large)
        inherited_pairs = ~self.secured.tight & (abs(by_pair) > large)
        if self._start is not None and self.span.finds_losses:
            # The steps of a loss iteration leave many duals of their own off the basis, and those are right.
            inherited &= self.duals == self._start.duals.rows
            inherited_pairs &= np.isin(by_pair, self._start.duals.pair_dual)
        if not self._forgettings or not (inherited.any() or inherited_pairs.any()):
            return False
        self._forgettings -= 1
        self.duals[inherited], by_pair[inherited_pairs] = 0, 0
        self.reprice()
        return True

    def _guard(self) -> None:
        while self._guard_once():
            pass

    def _guard_once(self) -> bool:
        """Add the own rows that the working columns could break. True if one that they must break freed others."""
        span, own = self.span, self.own
        half = np.where(self.columns, np.minimum(span.upper - span.lower, 1e9) / 2, 0)
        middle = span.stage_activity(np.where(self.columns, span.lower + half, self.x))[:, own]
        reach = (span.matrices.sizes @ half.ravel()).reshape(len(span), span.market.stage.rows)[:, own]
        slack = np.minimum(middle - span.row_lower[:, own], span.row_upper[:, own] - middle)
        self.rows[:, own] |= reach > slack + FEASIBILITY
        hopeless = reach < -slack - FEASIBILITY
        return bool(hopeless.any()) and self.release(hopeless)

    def release(self, rows: Mask) -> bool:
        """Let the columns of these own rows move. False if they all could already."""
        matrix = self.span.matrix
        at, row = nonzero(rows[:, self.own])
        flat = at * self.span.market.stage.rows + row
        touched = matrix.indices[ranges(matrix.indptr[flat], matrix.indptr[flat + 1])[0]]
        held = touched[self.movable.ravel()[touched] & ~self.columns.ravel()[touched]]
        self.columns.ravel()[held] = True
        return len(held) > 0

    def _on_the_move(self, side: Ints) -> Mask:
        """Every column of a resource, around each interval where one changes bound, for as long as its ramp needs."""
        span, stage = self.span, self.span.market.stage
        at, column = nonzero((side[1:] != side[:-1]) & self.movable[1:] & self.movable[:-1])
        moves = np.zeros((len(span), stage.owner.max() + 2), dtype=bool)  # the last is the operator's
        moves[at, stage.owner[column]] = moves[at + 1, stage.owner[column]] = True
        extent = abs(stage.states.matrix) @ np.minimum(span.upper - span.lower, 1e9).max(axis=0)
        step = np.minimum(span.row_upper[1:, : stage.couplings], -span.row_lower[1:, : stage.couplings]).min(axis=0)
        reach = np.full(moves.shape[1], 2.0)
        reach[stage.states.owner[step > 0]] += extent[step > 0] / step[step > 0] / 2
        now = np.arange(len(span))[:, None]
        since = now - np.maximum.accumulate(np.where(moves, now, -np.inf))
        until = np.minimum.accumulate(np.where(moves, now, np.inf)[::-1])[::-1] - now
        near = (np.minimum(since, until) <= reach)[:, stage.owner]
        near[:, stage.penalties.column] = False
        return np.asarray(near & self.movable)


def _best(score: Floats, among: Mask, count: int) -> Mask:
    """In each interval, the `count` candidates that score highest."""
    crowded = np.flatnonzero(among.sum(axis=1) > count)
    if not len(crowded):
        return among
    chosen = among.copy()
    scores = np.where(among[crowded], score[crowded], -np.inf)
    chosen[crowded] = False
    chosen[crowded[:, None], np.argpartition(scores, -count, axis=1)[:, -count:]] = True
    return chosen
