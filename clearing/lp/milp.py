"""One call to HiGHS's branch and cut."""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np

from clearing.arrays import Floats, Mask
from clearing.errors import InfeasibleError, OutOfTimeError, SolveError
from clearing.lp.highs import Highs, Options, Program, SolverClock, Status, optimise, run

ENDINGS = (Status.kOptimal, Status.kInfeasible, Status.kObjectiveTarget, Status.kSolutionLimit, Status.kTimeLimit)
Callback = highspy.cb.HighsCallbackType


class Goal(NamedTuple):
    """The search ends at the first of these that it reaches."""

    gap: float  # as a share of the cost
    nodes: int = 2**31 - 1
    cost: float = -math.inf


class Branched(NamedTuple):
    x: Floats | None
    cost: float
    bound: float
    nodes: int
    is_out_of_time: bool = False

    def solution(self) -> Floats:
        """Of a search that had to end at an optimum."""
        if self.is_out_of_time:
            raise OutOfTimeError("the solve met its time limit")
        if self.x is None:
            raise InfeasibleError("the MILP is infeasible")
        return self.x


def is_integer(values: Floats) -> bool:
    return bool(abs(values - values.round()).max() <= 1e-9)


def branch(
    program: Program,
    is_integer: Mask,
    goal: Goal,
    clock: SolverClock,
    offset: float = 0,
    start: Floats | None = None,
    options: Options | None = None,
    report: Callable[[float, float], None] | None = None,
) -> Branched:
    """`offset` is added to the objective. `report` hears the cost and the bound as they improve."""
    if not is_integer.any():
        x = optimise(program, None, clock).x
        return Branched(x, offset + float(program.cost @ x), offset + float(program.cost @ x), 0)

    def hear(kind: int, message: str, state: Any, answer: Any, data: Any) -> None:
        assert report is not None
        report(state.mip_primal_bound, state.mip_dual_bound)

    def prepare(highs: Highs) -> None:
        columns = np.flatnonzero(is_integer).astype(np.int32)
        highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), dtype=np.uint8))
        highs.changeObjectiveOffset(offset)
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        if report:
            highs.setCallback(hear, None)
            highs.startCallback(Callback.kCallbackMipInterrupt)

    began = time.monotonic()
    limits = {"mip_rel_gap": float(goal.gap), "mip_max_nodes": goal.nodes, "objective_target": goal.cost}
    try:
        highs = run(program, {**limits, **(options or {})}, prepare, clock)
    finally:
        clock.seconds += time.monotonic() - began
    status, info = highs.getModelStatus(), highs.getInfo()
    if status not in ENDINGS:
        reason = highs.modelStatusToString(status)
        raise SolveError(f"HiGHS ended the commitment with {reason!r}; look for values of extreme size in the case")
    bound = math.inf if status == Status.kInfeasible else info.mip_dual_bound
    ending = bound, max(info.mip_node_count, 1), status == Status.kTimeLimit
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return Branched(None, math.inf, *ending)
    return Branched(np.array(highs.getSolution().col_value), info.objective_function_value, *ending)
