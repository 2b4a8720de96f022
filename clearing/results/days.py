"""The table `days`: each day's summary as one row for each result."""

from collections.abc import Collection
from typing import Any

import numpy as np
import polars as pl

from clearing.case.case import Case
from clearing.market.records import Accounts
from clearing.resources.kind import PARTIES
from clearing.resources.kinds import RESOURCE_KINDS
from clearing.results.pieces import Piece, Same

Summary = dict[str, Any]

FIGURES = ("load_mwh", "mean_price", "curtailed_mwh", "starts")
SHARED_KEYS = ("cost", "penalty_cost", "loc", "make_whole", "violations", *FIGURES, "loss_mwh", "link_cost")
FORWARD_KEYS = (*SHARED_KEYS, "loss_surplus", "bound", "gap_percent")
PAYMENTS = {"loads": "load_payments", "generators": "generator_payments", "storage": "storage_payments"}
REALTIME_KEYS = (
    *("intervals", *SHARED_KEYS, *PAYMENTS.values(), "reserve_payments", "unserved_mwh", "missed_target_mwh"),
    *("replans", "lmp_min", "lmp_max", "adjusted_cost", "perfect_information_cost", "resource_price_cost"),
    *(f"loc_{kind.table}" for kind in RESOURCE_KINDS),
    *(f"surplus_{name}" for name in (*PARTIES, "congestion_rent", "loss_surplus", "total")),
)
# The first two releases had none of these, so they end the table.
LATER_SHARED_KEYS = ("co2_t", "end_value", "shed_hours")
LATER_FORWARD_KEYS = (*LATER_SHARED_KEYS, "unserved_mwh", *PAYMENTS.values())
LATER_KEYS = (*LATER_SHARED_KEYS, "loc_variables", "surplus_variables", "surplus_constraint_rent")
COUNTS = ("intervals", "violations", "starts", "replans", "forward_violations", "forward_starts")


def day_row(forward: Summary, result: Summary | None) -> Piece:
    """Without a `result`, real time's columns are empty."""
    flat = dict(result or {})
    for group in ("loc", "surplus") if result else ():
        flat |= {f"{group}_{name}": value for name, value in flat.pop(group).items()}
    row = {key: flat.get("loc_total" if key == "loc" else key) for key in REALTIME_KEYS}
    row |= {f"forward_{key}": forward[key] for key in FORWARD_KEYS}
    if "co2_t" in forward:
        row |= {key: flat.get(key) for key in LATER_KEYS}
        row |= {f"forward_{key}": forward[key] for key in LATER_FORWARD_KEYS}
    return {key: Same(value, pl.Int64) if key in COUNTS else np.array([value], float) for key, value in row.items()}


def summaries_in(row: dict[str, Any]) -> tuple[Summary, Summary]:
    """The forward market's and the result's, as `day_row` was given them."""

    def group(prefix: str) -> Summary:
        return {key.removeprefix(prefix): value for key, value in row.items() if key.startswith(prefix)}

    return group("forward_"), row | {"loc": group("loc_") | {"total": row["loc"]}, "surplus": group("surplus_")}


def without_later_keys(summary: Summary, later: Collection[str] = LATER_KEYS) -> Summary:
    """A run that an earlier release began keeps that release's figures, since its first days may be written already."""
    kept = {key: value for key, value in summary.items() if key not in (*later, "zones")}
    for group in (group for group in ("loc", "surplus") if isinstance(kept.get(group), dict)):
        kept[group] = {key: value for key, value in kept[group].items() if f"{group}_{key}" not in LATER_KEYS}
    return kept


def payments(case: Case, accounts: Accounts) -> dict[str, float]:
    """What loads pay in both markets, and what generators and storage are paid."""
    received = accounts.forward_amount + accounts.realtime_amount
    signs = {table: -1 if table == "loads" else 1 for table in PAYMENTS}
    return {key: signs[table] * float(received[case.among_resources(table)].sum()) for table, key in PAYMENTS.items()}
