"""Among equal optima, no power circulates: links carry the least that gets the same injections where they go."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from clearing.arrays import Floats
from clearing.lp.highs import Program, SolverClock, optimise
from clearing.lp.solution import Solution
from clearing.lp.span import Span
from clearing.lp.ties import TOLERANCE


def without_circulation(span: Span, solution: Solution, intervals: int, clock: SolverClock) -> Solution:
    """In the first `intervals`. No cost changes, so the duals stay optimal."""
    market, links = span.market, span.market.stage.transfers
    if not len(links):
        return solution
    x = solution.x[:intervals]
    lower, upper, flows = span.lower[:intervals, links], span.upper[:intervals, links], x[:, links]
    is_free = abs(market.link_prices(market.lmp(solution.duals[:intervals]))) < TOLERANCE
    may_shrink = (is_free & (abs(flows - np.clip(0, lower, upper)) > TOLERANCE)).any(axis=1)
    if not may_shrink.any():
        return solution

    balances, shifts = market.link_effects
    injection = (market.stage.injection @ x.T).T + span.fixed_injection[:intervals]
    branch_flows = market.network.flows(injection)
    # A branch may not pass its limit, nor further than it did.
    below = np.minimum(span.row_lower[:intervals, market.stage.rows :] - branch_flows, 0)
    above = np.maximum(span.row_upper[:intervals, market.stage.rows :] - branch_flows, 0)
    least = solution.x.copy()
    for t in np.flatnonzero(may_shrink):
        near = abs(shifts) @ (upper[t] - lower[t]) > np.minimum(above[t], -below[t])
        rows, unchanged = np.vstack([balances, shifts[near]]), np.zeros(len(balances))
        now = rows @ flows[t]
        row_bounds = (now + np.append(unchanged, room[t, near]) for room in (below, above))
        found = _least_flows(rows, lower[t], upper[t], *row_bounds, clock=clock)
        if abs(found).sum() < abs(flows[t]).sum() - TOLERANCE:
            least[t, links] = found
    return replace(solution, x=least)


def _least_flows(rows: Floats, lower: Floats, upper: Floats, *row_bounds: Floats, clock: SolverClock) -> Floats:
    """Each flow is a forward part less a backward part, and their sum is minimised."""
    matrix, (row_lower, row_upper) = sparse.csr_array(np.hstack([rows, -rows])), row_bounds
    least, most = np.maximum(np.append(lower, -upper), 0), np.maximum(np.append(upper, -lower), 0)
    program = Program(
        np.ones(len(least)), least, most, row_lower, row_upper, matrix.indptr, matrix.indices, matrix.data
    )
    forward, backward = np.split(optimise(program, None, clock).x, 2)
    return forward - backward
