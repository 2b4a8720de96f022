"""The markets' results as arrays: what the jobs store, and the tables are made from. Intervals count from 0 here.

In a result they count from its own day's first. In a dispatched interval's trades they count from the case's.
"""

from dataclasses import dataclass
from typing import Any

from clearing.arrays import Floats, Ints, Mask
from clearing.codec import stored
from clearing.grid.duals import Duals

RESULTS_FORMAT = 3  # it also says by which rules a market was cleared and settled


@stored
@dataclass(frozen=True)
class Trades:
    """One entry per non-zero trade."""

    cleared_at: Ints  # 0 for the forward market, else the window's first interval counted from 1
    interval: Ints
    resource: Ints  # among the case's accounts
    product: Ints  # -1 for energy, a reserve's index, or after those a constraint's
    mw: Floats
    price: Floats


@stored
@dataclass(frozen=True)
class AdvisoryPrices:
    """What a window cleared for its later intervals. One entry for each product and bus that has a trade."""

    cleared_at: Ints
    interval: Ints
    product: Ints
    bus: Ints
    price: Floats
    total_mw: Floats  # of all the positions in that product, at every bus


@stored
@dataclass(frozen=True)
class Starts:
    interval: Ints
    unit: Ints  # among the committable ones
    ordered_at: Ints  # the window that ordered it, counted from the case's first; 0 if it was planned before the day


@stored
@dataclass(frozen=True)
class DispatchedInterval:
    """A finished window: its dispatched interval, and its trades. It never changes."""

    before: Floats
    x: Floats
    duals: Duals  # of this one interval
    own_opportunity_costs: Floats | None
    guide_opportunity_costs: Floats
    guide_states: Floats
    trades: Trades
    is_replan: bool
    is_degraded: bool
    online: Mask | None = None  # this and the next: (committable units,)
    ordered_at: Ints | None = None
    advisory: AdvisoryPrices | None = None
    pricing_flows: Floats | None = None  # (carriers,): those whose marginal losses are in its prices


@stored
@dataclass(frozen=True)
class Violations:
    interval: list[int]
    kind: list[str]
    element: list[str]
    amount: list[float]


@stored
@dataclass(frozen=True)
class Flows:
    interval: Ints
    branch: Ints  # into the case's lines, then its interfaces, then its links
    mw: Floats
    shadow_price: Floats


@stored
@dataclass(frozen=True)
class ContingencyFlows:
    interval: Ints
    contingency: Ints
    line: Ints
    mw: Floats
    shadow_price: Floats


@stored
@dataclass(frozen=True)
class ConstraintResults:
    """Arrays are (intervals, constraints)."""

    names: list[str]
    value: Floats  # of a budget, its total so far
    rate: Floats  # of a budget, what it adds in an hour; 0 for any other
    shadow_price: Floats


@stored
@dataclass(frozen=True)
class MarketResult:
    """Each interval's quantities and prices, in the forward market or as last cleared in real time."""

    lmp: Floats  # (intervals, buses)
    energy_price: Floats  # (intervals, islands)
    island: Ints  # (buses,); buses that any outage separates are in different ones
    mw: Floats  # (intervals, resources)
    stored_mwh: Floats  # (intervals, storage units)
    award_resource: Ints  # this and the next: (awards,)
    award_product: Ints
    award_mw: Floats  # this and the next: (intervals, awards)
    award_price: Floats
    flows: Flows
    violations: Violations
    trades: Trades
    loss_price: Floats | None = None  # (intervals, buses), in a case with losses
    contingency_flows: ContingencyFlows | None = None  # in a case with contingencies
    online: Mask | None = None  # (intervals, committable units), in a case that has any
    constraints: ConstraintResults | None = None  # likewise
    variables: Floats | None = None  # (intervals, variables), likewise
    marginal_losses: Floats | None = None  # (intervals, loss curves), likewise
    zone_prices: Floats | None = None  # (intervals, zones), likewise


@stored
@dataclass(frozen=True)
class Accounts:
    """By account. The first five are in $."""

    forward_amount: Floats
    realtime_amount: Floats
    cost: Floats
    loc: Floats  # NaN until the day is complete
    make_whole: Floats
    mwh: Floats | None = None  # its net injection; the first release kept none
    fuel_mmbtu: Floats | None = None  # this and the next: the first two releases had no fuels
    co2_t: Floats | None = None
    reserve_amount: Floats | None = None  # this and the next: the parts of both amounts that are not for energy
    constraint_amount: Floats | None = None


@stored
@dataclass(frozen=True)
class ForwardResult:
    cost: float
    penalty_cost: float
    stored_energy_value: Floats  # (storage units,) in $/MWh, at the end of the day
    market: MarketResult
    warnings: list[str]
    loss_mwh: float = 0.0
    loss_surplus: float = 0.0
    link_cost: float = 0.0
    accounts: Accounts | None = None  # the first release kept none
    gap: float | None = 0.0  # in $: the most that a better commitment could save, if that is known
    figures: dict[str, Any] | None = None  # the first two releases had them only for a day of many
    end_value: float = 0.0  # of what storage holds, if the case ends with this day


@stored
@dataclass(frozen=True)
class TrackDetail:
    market: MarketResult
    opportunity_costs: Floats  # (intervals, generators and storage units)
    guide_stored_mwh: Floats  # (intervals, storage units)
    resource_prices: Floats | None  # (intervals, resources)
    charge_prices: Floats | None  # (intervals, storage units)
    replanned: Mask  # (intervals,)
    advisory: AdvisoryPrices | None = None
    starts: Starts | None = None
    pricing_flows: Floats | None = None  # (intervals, carriers)


@stored
@dataclass(frozen=True)
class TrackResult:
    """One track's result. A perfect-information track has only its summary."""

    summary: dict[str, Any]
    accounts: Accounts | None = None
    detail: TrackDetail | None = None


def gap_percent(cost: float, gap: float) -> float:
    return 100 * max(gap, 0) / max(abs(cost), 1)
