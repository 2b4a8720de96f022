"""Losses by resistance, through sequential quadratic programming, in which every step is an LP.

Each step replaces every carrier's loss by a straight line through its latest flow, so no energy can be burnt. Alone,
such steps would swing between marginal units. `Curvature` adds what the lines leave out, as a cost of moving.

A factorisation with the exact slopes for every interval and step would take too long. So intervals whose slopes are
close share a `Tangent`. The difference goes into the fixed losses and the prices, and so changes no result.
"""

import numpy as np

from clearing.arrays import Floats, Ints
from clearing.grid.losses import Tangent
from clearing.lp.agreement import Progress, grid_states, price_level
from clearing.lp.curvature import Curvature
from clearing.lp.highs import SolverClock
from clearing.lp.restriction import Restriction
from clearing.lp.solution import Solution
from clearing.lp.working_set import WorkingSet

MOST_STEPS = 80
NEAR_MW = 3
SHARED_SLOPE = 0.01  # how far an interval's slopes may be from its tangent's, in MW lost per MW
PATIENCE = 8  # steps, after which they must be ever closer
TRUSTED_STEPS = 4  # most iterations settle in so many, and checking their proposals would only slow them


class LossIteration:
    def __init__(self, working: WorkingSet, start: Solution) -> None:
        span = working.span
        assert span.market.grid.losses is not None
        self.working, self.span, self.losses = working, span, span.market.grid.losses
        self._state = grid_states(span)
        self._tangent: dict[int, Tangent] = {}
        self._factors: dict[Tangent, dict[int, Floats]] = {}
        self.progress = Progress(span, MOST_STEPS)

        # The centre of the next step: its flows, its prices and its columns.
        self._prices = span.grid.prices(working.all_duals())
        self._curvature = Curvature(span, start.x)
        self._flows = self._balanced_flows(self._curvature.centre)
        self.progress.judge_prices(working.loss_prices, self._flows, self._prices[:, : self.losses.buses])

    @property
    def near_mw(self) -> float:
        """While the flows still move, limits that they are near should join before they are broken."""
        return 0 if self.progress.is_priced.all() or self.progress.is_over else NEAR_MW

    def step(self, clock: SolverClock) -> Floats:
        """Solve about the centre, and move the centre there. Returns what `Restriction.adopt` does."""
        working, losses, is_priced = self.working, self.losses, bool(self.progress.is_priced.all())
        centre = losses.delivering(self._flows)
        groups = self._grouped(losses.slopes(centre))
        worth, known_prices = losses.worth(self._prices, centre), working.loss_prices
        self._draw(groups, centre)
        self._price(groups, centre, worth)
        # Prices that are right already are kept, so that the step only has the losses left to supply.
        kept = known_prices - working.loss_prices if is_priced else 0
        working.loss_prices += kept
        working.reprice()

        restriction = Restriction(working, self._grid_factors)
        level = price_level(self._prices[:, : losses.buses])
        self._curvature.is_wary = self.progress.steps >= TRUSTED_STEPS
        optimum, curvature_prices = self._curvature.optimise(restriction, worth, level, is_priced, clock)
        slack_cost = restriction.adopt(optimum)

        self._flows, drawn = self._draw(groups, centre)
        self._price(groups, centre, worth)
        working.loss_prices += kept + curvature_prices
        self._prices = self.span.grid.prices(working.all_duals())
        self._curvature.centre = working.x.copy()
        residual_mw = abs(losses.drawn_by(self._flows) - drawn).sum(axis=1)
        self.progress.record(residual_mw, working.loss_prices, self._flows, self._prices[:, : losses.buses])
        return slack_cost

    def _balanced_flows(self, x: Floats) -> Floats:
        """The flows of a start, with what it lacks spread over the buses instead of left to the reference."""
        span, injection = self.span, self.span.injection(x)
        for at, state in span.grid.states:
            size = abs(injection[at])
            share = state.totals(injection[at]) / np.maximum(state.totals(size), 1e-9)
            injection[at] -= size * share[:, state.topology.island]
        return np.hstack([span.grid.flows(injection)[:, : self.losses.lines], span.market.link_flows(x)])

    def _grouped(self, slopes: Floats) -> dict[Tangent, list[int]]:
        """Each interval keeps its tangent, or takes that of the interval before, or gets a new one."""
        allowed = max(SHARED_SLOPE * 0.3 ** max(self.progress.steps - PATIENCE, 0), 1e-7)
        groups: dict[Tangent, list[int]] = {}
        for t, state in self._state.items():
            near = (each for each in map(self._tangent.get, (t, t - 1)) if each and each.network is state.network)
            close = (each for each in near if abs(each.slopes - slopes[t]).max() <= allowed)
            self._tangent[t] = next(close, None) or Tangent(self.losses, state.network, slopes[t])
            groups.setdefault(self._tangent[t], []).append(t)
        self._factors = {tangent: self._factors.get(tangent, {}) for tangent in groups}
        return groups

    def _draw(self, groups: dict[Tangent, list[int]], centre: Floats) -> tuple[Floats, Floats]:
        """Put the working point's losses into it. Returns each carrier's flow, and the loss at each bus."""
        span, losses, x = self.span, self.losses, self.working.x
        terminals = (span.market.terminals @ x.T).T
        terminals[:, : losses.buses] += span.fixed_injection
        flows, drawn = np.zeros(centre.shape), np.zeros(span.fixed_injection.shape)
        for tangent, at in groups.items():
            flows[at], drawn[at] = tangent.through(centre[at], terminals[at])
        drawing = np.flatnonzero(span.has_grid)
        x[np.ix_(drawing, span.market.stage.losses)] = drawn[drawing]
        return flows, drawn

    def _price(self, groups: dict[Tangent, list[int]], centre: Floats, worth: Floats) -> None:
        """Set the working prices of losses, for the working duals of the rows."""
        grid, duals = self.span.grid, self.working.all_duals()
        prices = np.zeros(self._prices.shape)
        prices[:, : self.losses.buses] = -grid.lossless_prices(duals)
        for tangent, at in groups.items():
            lag = tangent.costs(self._prices[at]) - self.losses.slopes(centre[at]) * worth[at]
            prices[at] += tangent.factors(*self._state[at[0]].weighed(duals[np.array(at)]), lag)
        self.working.loss_prices = prices

    def _grid_factors(self, at: Ints, keys: Ints) -> tuple[Floats, Ints]:
        which, rows = np.empty(len(at), dtype=int), list[Floats]()
        for tangent, known in self._factors.items():
            intervals = [t for t, each in self._tangent.items() if each is tangent]
            own = np.isin(at, intervals)
            distinct, position = np.unique(keys[own], return_inverse=True)
            if new := [key for key in distinct.tolist() if key not in known]:
                known.update(zip(new, tangent.factors(*self._state[intervals[0]].weights(np.array(new))), strict=True))
            which[own] = len(rows) + position
            rows += map(known.__getitem__, distinct.tolist())
        return np.array(rows), which
