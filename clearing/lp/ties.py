"""The tie rule: where an earlier clearing is still optimal, keep it.

Optimality is complementary slackness with the solution just found, interval by interval.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import TypeVar

import numpy as np

from clearing.arrays import Floats, Mask, any_in_row, nonzero
from clearing.grid.duals import Duals
from clearing.lp.agreement import disagreements
from clearing.lp.solution import Solution
from clearing.lp.span import Span
from clearing.lp.ways import forbidden_burns

TOLERANCE = 1e-6  # MW, and $/MWh

Values = TypeVar("Values")


def keep_quantities(span: Span, solution: Solution, earlier: Floats) -> Solution:
    x, stage = solution.x, span.market.stage
    keep = any_in_row(earlier != x) & ~any_in_row(_outside(earlier, span.lower, span.upper))
    if not keep.any():
        return solution
    least, most = _face(span, solution.duals.rows)
    own, grid = np.s_[:, : stage.rows], np.s_[:, stage.rows :]

    def faults(mixed: Floats) -> Mask:
        """The dearer tests wait until the cheap one passes."""
        wrong = _outside(span.stage_activity(mixed), least[own], most[own])
        found = any_in_row(wrong)
        found[:-1] |= any_in_row(wrong[1:, : stage.couplings])
        if not found.any():
            found = any_in_row((abs(mixed - x) > TOLERANCE) & (abs(span.reduced_cost(solution.duals)) > TOLERANCE))
        if not found.any():
            activity = span.activity(mixed)
            found = any_in_row(_outside(activity[grid], least[grid], most[grid]))
            found |= disagreements(span, mixed, solution.duals, lambda: activity)
            found |= any_in_row(forbidden_burns(span, mixed, solution.duals))
        return found

    return replace(solution, x=_mix(lambda kept: np.where(kept[:, None], earlier, x), keep, faults))


def keep_prices(span: Span, solution: Solution, earlier: Duals) -> Solution:
    x, earlier = solution.x, span.applicable(earlier)
    keep = earlier.differ(solution.duals)
    if not keep.any():
        return solution
    may_rise, may_fall = x < span.upper - TOLERANCE, x > span.lower + TOLERANCE

    activity = cache(lambda: span.activity(x))

    @cache
    def allowed_duals() -> tuple[Floats, Floats]:
        above, below = activity() - span.row_lower, span.row_upper - activity()
        least = np.where(above < -TOLERANCE, span.under_price, np.where(below > TOLERANCE, 0, -np.inf))
        most = np.where(below < -TOLERANCE, -span.over_price, np.where(above > TOLERANCE, 0, np.inf))
        return least, most

    def faults(mixed: Duals) -> Mask:
        reduced = span.reduced_cost(mixed)
        found = any_in_row(((reduced < -TOLERANCE) & may_rise) | ((reduced > TOLERANCE) & may_fall))
        if found.any():
            return found
        found = any_in_row(_outside(mixed.rows, *allowed_duals())) | disagreements(span, x, mixed, activity)
        return found | any_in_row(forbidden_burns(span, x, mixed))

    return replace(solution, duals=_mix(lambda kept: earlier.where(kept, solution.duals), keep, faults))


def _face(span: Span, duals: Floats) -> tuple[Floats, Floats]:
    """Where each row lies in every optimum: at the bound that has a price, or past it if that price is the penalty."""
    least, most = span.row_lower.copy(), span.row_upper.copy()
    priced = nonzero(abs(duals) > TOLERANCE / 10)
    price = duals[priced]
    bound = np.where(price > 0, span.row_lower[priced], span.row_upper[priced])
    least[priced] = np.where(price > span.under_price[priced] - TOLERANCE, -np.inf, bound)
    most[priced] = np.where(-price > span.over_price[priced] - TOLERANCE, np.inf, bound)
    return least, most


def _mix(keeping: Callable[[Mask], Values], keep: Mask, faults: Callable[[Values], Mask]) -> Values:
    """The earlier values in as many of the `keep` intervals as leave no fault."""
    while keep.any():
        mixed = keeping(keep)
        wrong = faults(mixed)
        if not wrong.any():
            return mixed
        if not (wrong & keep).any():
            wrong = np.convolve(wrong, [1, 1, 1])[1:-1] > 0
        if not (wrong & keep).any():
            break
        keep = keep & ~wrong
    return keeping(np.zeros_like(keep))


def _outside(values: Floats, lower: Floats, upper: Floats) -> Mask:
    return (values < lower - TOLERANCE / 10) | (values > upper + TOLERANCE / 10)
