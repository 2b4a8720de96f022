"""The forward market's own settlement, and what its summary says of the commitment."""

from typing import Any

import numpy as np
import polars as pl

from clearing.verify.findings import Findings, UnreadableError
from clearing.verify.grid import PowerFlows
from clearing.verify.make_whole import is_held_online
from clearing.verify.money import DOLLARS, by_account, costs, rents, revenues


def check_forward_totals(settlement: pl.DataFrame, names: list[str], stated: dict[str, Any], found: Findings) -> None:
    if settlement["resource"].to_list() != names:
        raise UnreadableError("forward_settlement: resource: does not list the case's resources in order")
    found.equal("forward_settlement: profit", settlement["profit"], settlement["amount"] - settlement["cost"], names)
    found.at_least("forward_settlement: loc", settlement["loc"], 0, names, DOLLARS)
    for column in ("loc", "make_whole"):
        found.equal(f"summary: {column}", stated[column], settlement[column].to_numpy().sum(), slack=DOLLARS)
    if stated["bound"] is not None:
        total = stated["cost"] + stated["penalty_cost"]
        found.at_most("summary: bound, against the cost with penalties", stated["bound"], total, slack=DOLLARS)
        found.equal("summary: gap_percent", stated["gap_percent"], 100 * (total - stated["bound"]) / max(abs(total), 1))


def check_forward_settlement(settlement: pl.DataFrame, flows: PowerFlows, found: Findings) -> None:
    tables = flows.tables
    names, amount = tables.case.accounts, revenues(tables) + rents(flows)
    sizes = (abs(tables.mw) + abs(tables.lmp).max() * (1 + len(tables.case.reserves))).sum(axis=0)
    in_constraints = 1e-8 * abs(tables.shadow_prices).sum()
    rounding = DOLLARS + tables.series.hours * (1e-9 * by_account(tables, sizes) + in_constraints)
    found.equal("forward_settlement: amount", settlement["amount"], amount, names, rounding)
    found.equal("forward_settlement: cost", settlement["cost"], costs(tables), names, DOLLARS)
    due = np.maximum(-settlement["profit"].to_numpy(), 0) * is_held_online(tables)
    found.equal("forward_settlement: make_whole", settlement["make_whole"], due, names, DOLLARS)
