"""A case's first forward market, from the matrices that Clearing itself solves."""

from typing import Any

import numpy as np

from clearing.arrays import Mask
from clearing.case.case import Case
from clearing.commitment.fleet import Fleet
from clearing.commitment.formulation import Formulation
from clearing.errors import InputError
from clearing.export.grid import add_grid
from clearing.export.named import plain
from clearing.export.resources import named_program
from clearing.lp.highs import SolverClock
from clearing.lp.ways import may_burn
from clearing.market.forward import ForwardOptions, cleared
from clearing.model.market import Market
from clearing.resources.time_series import TimeSeries
from clearing.run.local import LocalRun
from clearing.run.options import Options
from clearing.run.request import RunRequest


def forward_model(case: Case) -> Any:
    """Raises InputError for what no linear model states exactly."""
    if case.has_flow_losses:
        raise InputError(
            "losses: a linear model could burn energy in them, so none states them exactly; set losses = false"
        )
    context = LocalRun(RunRequest(case, Options(forward_only=True))).work.context
    market = context.forward_market(context.chain(), 1, context.chain().forward_excerpt(1))
    series = market.forecast.coarsened(case.intervals_per_period)
    units, open_series = market.committable, market.generators.committed(series, None, series)
    fleet = Fleet(market, units, open_series, market.stage.states.initial, units.rules(series, series))
    formulation = Formulation(fleet, _held_to_one_way(market, series))
    program = named_program(formulation)
    add_grid(program, formulation)
    return program.as_pyomo(plain(case.name or "forward"), series.hours)


def _held_to_one_way(market: Market, series: TimeSeries) -> Mask:
    """(periods, pairs of ways). Storage may use both ways only at a negative price, which no row can say.

    Most storage gains nothing by it at any other price. Where some might, the market is cleared to find those prices.
    """
    ways, storage = market.ways, market.storage
    is_held = np.zeros((len(series), len(ways.columns)), dtype=bool)
    is_held[:, ways.storage.stop :] = True
    round_trip = np.array([unit.charge_efficiency * unit.discharge_efficiency for unit in storage.elements])
    may_gain = (series.bid_price > round_trip * series.offer_price) | np.isin(
        np.arange(len(round_trip)), storage.awards.unit
    )
    is_tempted = may_gain & storage.can_burn(series) & ~ways.is_one_way[ways.storage]
    if is_tempted.any():
        best, duals, *_ = cleared(market, ForwardOptions(), None, SolverClock())
        is_held[:, ways.storage] = is_tempted & ~may_burn(market, best.span.grid.lmp(duals))[:, ways.storage]
    return is_held
