"""How real time passes from one day's guide to the next.

It does so at the first window whose edge lies in tomorrow. The intervals from there to midnight are tomorrow's lead-in.
"""

from dataclasses import dataclass

import numpy as np

from clearing.arrays import Floats, Ints, Mask
from clearing.case.excerpt import Carried
from clearing.codec import stored
from clearing.lp.solution import Solution, joined
from clearing.market.forward import Contracts
from clearing.market.guide import Guide
from clearing.model.market import Market
from clearing.resources.switching import steps_in

TOLERANCE = 1e-6  # MW or MWh, and $/MWh


@stored
@dataclass(frozen=True)
class LeadIn:
    """What a track takes from today into tomorrow's problems. Arrays cover the lead-in."""

    carried: Carried | None  # None at the case's start
    guide: Guide
    positions: Floats  # this and the next: as today's forward market left them
    promised: Mask | None


def part_of(guide: Guide, start: int, stop: int) -> Guide:
    """These intervals, as a guide that begins at 0."""
    own = slice(start - guide.first, stop - guide.first)
    online = None if guide.online is None else guide.online[start:stop]
    return Guide(0, guide.solution[own], guide.opportunity_costs[own], guide.net_load_mw[own], online)


def followed_by(today: Guide, tomorrow: Guide) -> Guide:
    return Guide(
        0,
        joined(today.solution, tomorrow.solution),
        np.vstack([today.opportunity_costs, tomorrow.opportunity_costs]),
        np.append(today.net_load_mw, tomorrow.net_load_mw),
        stacked(today.online, tomorrow.online),
    )


def stacked(today: Mask | None, tomorrow: Mask | None) -> Mask | None:
    return None if today is None or tomorrow is None else np.vstack([today, tomorrow])


def goes_on_smoothly(market: Market, today: Guide, midnight: int, tomorrow: Solution, contracts: Contracts) -> bool:
    """Whether tomorrow's guide begins in the state that today's ends in, and values that state as today's does."""
    assert contracts.before is not None
    couplings, state = market.stage.couplings, market.states(today.between(midnight - 1, midnight).x)[0]
    value = today.between(midnight, midnight + 1).duals.rows[:, :couplings].sum(axis=0)  # 0 with no look-ahead
    if market.forecast.ends_sight[midnight - 1, 0] and market.storage.end_value.any():
        return False  # today's guide counted on an end value, and tomorrow's does not
    pairs = (state, contracts.before), (value, tomorrow.duals.rows[0, :couplings])
    return all(np.allclose(*pair, rtol=0, atol=TOLERANCE) for pair in pairs)


def plan_across(market: Market, rest_of_plan: Mask, lead_in: int, guide: Guide) -> Mask:
    """Today's plan until midnight, and then the `guide`'s, with any start whose notice has already begun."""
    assert guide.online is not None
    online = guide.online.copy()
    known = min(len(rest_of_plan), len(online))
    notice = steps_in(market.committable.notice_minutes / 60, market.forecast.hours)
    online[:known] |= rest_of_plan[:known] & (np.arange(known)[:, None] <= np.where(np.isfinite(notice), notice, 0))
    online[:lead_in] = rest_of_plan[:lead_in]
    return online


def orders_across(rest_of_orders: Ints, lead_in: int, planned: Mask) -> Ints:
    """The windows that ordered today's plan, for tomorrow's. What tomorrow's guide `planned` needs no order."""
    ordered_at, known = np.zeros(planned.shape, dtype=np.int32), min(len(rest_of_orders), len(planned))
    ordered_at[:known] = rest_of_orders[:known]
    ordered_at[lead_in:] *= ~planned[lead_in:]
    return ordered_at
