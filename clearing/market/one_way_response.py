"""The best response of a storage unit that may not charge and discharge at once."""

import numpy as np
from scipy import sparse

from clearing.arrays import Floats, Mask
from clearing.lp.growing import part_of
from clearing.lp.highs import SolverClock
from clearing.lp.milp import Goal, branch
from clearing.lp.span import Span
from clearing.lp.ways import may_burn, uses_both
from clearing.resources.indices import OPERATOR

SMALLEST_GAIN = 1e-6  # $/MWh


def one_way_response(span: Span, x: Floats, lmp: Floats, clock: SolverClock) -> Floats:
    """`x` is the optimum of a span with no system rows, in which any unit may use both of its ways."""
    market = span.market
    is_forbidden = (~may_burn(market, lmp))[:, market.ways.storage] & market.storage.can_burn(span.grid.series)
    is_tempted = is_forbidden & _may_gain_by_burning(span)
    burns = uses_both(market, span.grid.series, x)[:, market.ways.storage]
    for unit in np.flatnonzero((burns & is_tempted).any(axis=0)).tolist():
        x = _with_one_unit_solved(span, x, unit, is_tempted[:, unit], clock)
    return x


def _may_gain_by_burning(span: Span) -> Mask:
    """(intervals, storage units). Anywhere else, doing only the difference of the two ways earns no less."""
    market, legs = span.market, span.market.stage.legs
    ways = market.ways
    gains = -(span.cost[:, ways.columns] / ways.weights).sum(axis=2)[:, ways.storage] > SMALLEST_GAIN
    for unit, owner in enumerate(legs.owner[legs.charging]):
        awards = legs.matrix[(legs.owner == owner) & market.is_award].indices
        gains[:, unit] |= (span.cost[:, awards] < -SMALLEST_GAIN).any(axis=1)
    return np.asarray(gains)


def _with_one_unit_solved(span: Span, x: Floats, unit: int, is_one_way: Mask, clock: SolverClock) -> Floats:
    """By a MILP, with a switch between its two ways in each interval that `is_one_way`."""
    stage, columns = span.market.stage, span.market.ways.columns[unit]
    is_free = np.isin(stage.owner, [stage.owner[columns[0]], OPERATOR])  # the operator's columns spill its inflow
    lower, upper = (np.where(is_free, bound, x).ravel() for bound in (span.lower, span.upper))
    discharging, charging = np.flatnonzero(is_one_way) * stage.columns + columns[:, None]
    switches, every_column = len(charging), sparse.eye_array(x.size, format="csr")
    matrix = sparse.block_array(
        [
            [span.matrix, None],
            [every_column[discharging], sparse.diags_array(-upper[discharging])],
            [every_column[charging], sparse.diags_array(upper[charging])],
        ],
        format="csr",
    )
    # The rows of other resources hold only to the solver's tolerance, and are left out.
    is_own = abs(span.matrix) @ (lower < upper) > 0
    row_lower = np.where(is_own, span.row_lower[:, : stage.rows].ravel(), -np.inf)
    row_upper = np.where(is_own, span.row_upper[:, : stage.rows].ravel(), np.inf)
    part = part_of(
        matrix,
        np.append(span.cost, np.zeros(switches)),
        (np.append(lower, np.zeros(switches)), np.append(upper, np.ones(switches))),
        (
            np.append(row_lower, np.full(2 * switches, -np.inf)),
            np.concatenate([row_upper, np.zeros(switches), upper[charging]]),
        ),
    )
    found = branch(part.program, part.columns >= x.size, Goal(0), clock, options={"mip_feasibility_tolerance": 1e-7})
    return part.whole(found.solution())[: x.size].reshape(x.shape)
