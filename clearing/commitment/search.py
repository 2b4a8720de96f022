"""The search for a commitment that is proven close to the best.

1. The relaxation gives a bound, and rounding it up gives a first commitment.
2. HiGHS improves one stretch of hours at a time, beginning where the commitment costs most beyond the relaxation.
3. If the gap is still open, HiGHS gets the whole day, less the states whose regret alone would close it.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from clearing.arrays import Floats, Mask, widened
from clearing.commitment.relaxation import Relaxation
from clearing.errors import InfeasibleError, OutOfTimeError
from clearing.lp.highs import Options
from clearing.lp.milp import Branched, Goal, is_integer
from clearing.lp.ways import USED_MW

STRETCH_HOURS = 16  # twice a large unit's shortest run
NEAR_REGRET, MOST_FREE = 1e-3, 500  # which states a stretch may change: as a share of the cost, and how many
NODES_FOR_WAYS = 50  # to choose storage units' ways under one commitment
TRIES = 4  # stretches, for each that fits in the day
# A stretch is left to HiGHS's heuristics, which begin sooner with few cuts.
IN_A_STRETCH: Options = {
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_lp_age_limit": 0,
    "mip_pool_age_limit": 0,
    "mip_pool_soft_limit": 1,
}


class Effort(NamedTuple):
    gap: float = 0.005  # as a share of the cost
    nodes: int = 2000  # of branch and bound. A limit on work, unlike one on seconds, ends every run at the same place


class Search:
    """Its best commitment so far stays in `online`, whatever ends `run`."""

    def __init__(
        self, relaxation: Relaxation, effort: Effort, report: Callable[[float, float], None] | None = None
    ) -> None:
        """`report` hears each new cost and bound."""
        self.relaxation, self.problem, self.effort = relaxation, relaxation.problem, effort
        self.report = report or (lambda cost, bound: None)
        self.online: Mask | None = None
        self.z, self.cost, self.bound, self.nodes = np.zeros(0), np.inf, -np.inf, 0

    @property
    def is_proven(self) -> bool:
        return self.online is not None and self.cost <= self._enough

    @property
    def is_at_limit(self) -> bool:
        return self.nodes >= self.effort.nodes

    @property
    def _enough(self) -> float:
        """The highest cost that is within the gap."""
        gap = self.effort.gap
        return max(self.bound / (1 - gap), self.bound / (1 + gap)) + 1e-9 * abs(self.bound) + 1e-6

    def run(self, known: Mask | None = None) -> None:
        relaxation, rules = self.relaxation, self.problem.fleet.rules
        relaxation.settle(self.effort.gap / 5)
        self.bound = relaxation.bound
        for wanted in (relaxation.on > 1e-6, known):
            if wanted is not None:
                self._try(rules.kept(wanted))
        if self.online is None:
            self._try(rules.least)
        self._improve_stretches()
        while not self.is_proven and not self.is_at_limit and self._prove():
            pass

    def _try(self, online: Mask) -> None:
        with suppress(InfeasibleError):  # the rules know nothing of ramps
            solved = self.problem.solve(online, online)
            formulation = self.problem.formulation
            if (solved.z[formulation.opposed] > USED_MW).all(axis=1).any():
                found = self._branch(
                    *formulation.bounds(online, online), Goal(self.effort.gap / 10, NODES_FOR_WAYS), {}
                )
                if found.x is not None and self.problem.grid.add_broken(found.x):
                    self._try(online)
                elif found.x is not None:
                    self._keep(found.x, found.cost)
            else:
                self._keep(solved.z, solved.value)

    def _keep(self, z: Floats, cost: float) -> None:
        if cost < self.cost:
            self.z, self.cost, self.online = z, cost, z[self.problem.formulation.on] > 0.5
        self.report(self.cost, self.bound)

    def _improve_stretches(self) -> None:
        problem, steps = self.problem, len(self.problem.fleet.series)
        length = min(max(round(STRETCH_HOURS / problem.fleet.series.hours), 2), steps)
        firsts = np.arange(steps - length + 1)
        inside = np.minimum(np.minimum(np.arange(length), np.arange(length)[::-1]) + 1, length / 4) / (length / 4)
        promise, relaxed = np.ones(len(firsts)), problem.cost_by_step(self.relaxation.solved.z)
        for _ in range(1 + TRIES * (steps - 1) // length if steps > length else 1):
            if self.is_proven or self.is_at_limit or self.online is None:
                return
            excess = np.convolve(problem.cost_by_step(self.z) - relaxed, 1 + inside, "valid")
            first = int((excess.clip(1e-6) * promise).argmax())
            promise *= 1 - 0.9 * np.maximum(1 - abs(firsts - first) / (length / 2), 0)
            self._improve((np.arange(steps) >= first) & (np.arange(steps) < first + length), self.online)

    def _improve(self, within: Mask, online: Mask) -> None:
        """Beyond these steps and one more, the dispatch stays as it is."""
        relaxation, formulation = self.relaxation, self.problem.formulation
        regret = relaxation.schedules.regret
        most = min(NEAR_REGRET * abs(self.bound), np.sort(regret[within], axis=None)[:MOST_FREE][-1])
        is_free = ((regret <= most) | (abs(relaxation.on - online) > 1e-6)) & within[:, None]
        lower, upper = formulation.bounds(online & ~is_free, online | is_free)
        held = formulation.x[~widened(within, 1)]
        lower[held] = upper[held] = self.z[held]
        self._adopt(self._branch(lower, upper, Goal(self.effort.gap / 10, 1, self._enough), IN_A_STRETCH))

    def _prove(self) -> bool:
        """True if the answer broke a limit of the grid that the problem lacked, so that another try is due."""
        schedules, relaxed = self.relaxation.schedules, self.relaxation.bound
        is_free = schedules.regret <= self.cost - self.effort.gap * abs(self.cost) - relaxed + 1e-6
        is_free = is_free | (self.online != schedules.online) if self.online is not None else np.ones_like(is_free)
        if_unheld = relaxed + float(schedules.regret[~is_free].min(initial=np.inf))

        def report(cost: float, bound: float) -> None:
            self.report(self.cost, max(self.bound, min(bound, if_unheld)))

        lower, upper = self.problem.formulation.bounds(schedules.online & ~is_free, schedules.online | is_free)
        goal = Goal(self.effort.gap, self.effort.nodes - self.nodes, self._enough)
        found = self._branch(lower, upper, goal, {}, report)
        self.bound = max(self.bound, min(found.bound, if_unheld))
        return self._adopt(found)

    def _branch(
        self,
        lower: Floats,
        upper: Floats,
        goal: Goal,
        options: Options,
        report: Callable[[float, float], None] | None = None,
    ) -> Branched:
        problem = self.problem
        start = None if self.online is None else np.append(self.z, np.zeros(len(lower) - len(self.z)))
        found = problem.program.branch(
            (lower, upper), problem.formulation.integers, start, goal, problem.clock, options, report
        )
        self.nodes += found.nodes
        return found

    def _adopt(self, found: Branched) -> bool:
        """True if it broke a limit of the grid that the problem lacked."""
        is_broken = False
        if found.x is not None:
            on, is_broken = found.x[self.problem.formulation.on], self.problem.grid.add_broken(found.x)
            if is_broken or not is_integer(on):
                self._try(on > 0.5)
            else:
                self._keep(found.x, found.cost)
        if found.is_out_of_time:
            raise OutOfTimeError("the commitment met its time limit")
        return is_broken
