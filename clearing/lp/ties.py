"""The tie rule: where an earlier clearing is still optimal, keep it.

Optimality is complementary slackness with the solution just found, interval by interval.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from clearing.arrays import Floats, Mask, nonzero
from clearing.lp.solution import Solution
from clearing.lp.span import Span

TOLERANCE = 1e-6  # MW, and $/MWh


def keep_quantities(span: Span, solution: Solution, earlier: Floats) -> Solution:
    x, stage = solution.x, span.market.stage
    keep = (earlier != x).any(axis=1) & _within(earlier, span.lower, span.upper).all(axis=1)
    if not keep.any():
        return solution
    least, most = _face(span, solution.duals)
    lower, upper = least[:, : stage.rows], most[:, : stage.rows]

    def stage_faults(mixed: Floats) -> Mask:
        wrong = ~_within(span.stage_activity(mixed), lower, upper)
        faults = wrong.any(axis=1)
        faults[:-1] |= wrong[1:, : stage.links].any(axis=1)
        return np.asarray(faults)

    def faults(mixed: Floats) -> Mask:
        """The dearer tests wait until the cheap one passes."""
        if (found := stage_faults(mixed)).any():
            return found
        moved = abs(mixed - x) > TOLERANCE
        if (found := (moved & (abs(span.reduced_cost(solution.duals)) > TOLERANCE)).any(axis=1)).any():
            return np.asarray(found)
        flows = span.market.network.flows(span.injection(mixed))
        return np.asarray(~_within(flows, least[:, stage.rows :], most[:, stage.rows :]).all(axis=1))

    return replace(solution, x=_mix(earlier, x, keep, faults))


def keep_prices(span: Span, solution: Solution, earlier: Floats) -> Solution:
    x, duals, market = solution.x, solution.duals, span.market
    may_rise, may_fall = x < span.upper - TOLERANCE, x > span.lower + TOLERANCE

    def column_faults(mixed: Floats) -> Mask:
        reduced = span.reduced_cost(mixed)
        return np.asarray((((reduced < -TOLERANCE) & may_rise) | ((reduced > TOLERANCE) & may_fall)).any(axis=1))

    earlier = np.where(np.isfinite(span.row_lower) | np.isfinite(span.row_upper), earlier, 0)
    keep = (earlier != duals).any(axis=1)
    if not keep.any():
        return solution
    slack: list[Floats] = []

    def faults(mixed: Floats) -> Mask:
        if (found := column_faults(mixed)).any():
            return found
        if not slack:
            activity = span.activity(x)
            slack.extend([activity - span.row_lower, span.row_upper - activity])
        above, below = slack
        least = np.where(above < -TOLERANCE, market.under_price, np.where(below > TOLERANCE, 0, -np.inf))
        most = np.where(below < -TOLERANCE, -market.over_price, np.where(above > TOLERANCE, 0, np.inf))
        return np.asarray(~_within(mixed, least, most).all(axis=1))

    return replace(solution, duals=_mix(earlier, duals, keep, faults))


def _face(span: Span, duals: Floats) -> tuple[Floats, Floats]:
    """Where each row lies in every optimum: at the bound that has a price, or past it if that price is the penalty."""
    least, most = span.row_lower.copy(), span.row_upper.copy()
    priced = nonzero(abs(duals) > TOLERANCE / 10)
    price, row = duals[priced], priced[1]
    bound = np.where(price > 0, span.row_lower[priced], span.row_upper[priced])
    least[priced] = np.where(price > span.market.under_price[row] - TOLERANCE, -np.inf, bound)
    most[priced] = np.where(-price > span.market.over_price[row] - TOLERANCE, np.inf, bound)
    return least, most


def _mix(earlier: Floats, found: Floats, keep: Mask, faults: Callable[[Floats], Mask]) -> Floats:
    """The earlier values in as many of the `keep` intervals as leave no fault."""
    while keep.any():
        mixed = np.where(keep[:, None], earlier, found)
        wrong = faults(mixed)
        if not wrong.any():
            return mixed
        if not (wrong & keep).any():
            wrong = np.convolve(wrong, [1, 1, 1])[1:-1] > 0
        if not (wrong & keep).any():
            break
        keep = keep & ~wrong
    return found


def _within(values: Floats, lower: Floats, upper: Floats) -> Mask:
    return (values >= lower - TOLERANCE / 10) & (values <= upper + TOLERANCE / 10)
