"""A long run's summary and settlement, as the sum of its days'."""

from collections.abc import Callable
from typing import Any

import polars as pl

from clearing.market.records import gap_percent
from clearing.market.warnings import UNBALANCED
from clearing.results.days import Summary
from clearing.results.names import KEY

SHOWN_WARNINGS = 12
NO_LOAD_MWH = 1e-6
MORE_WARNINGS = "later days have more warnings of these kinds, which are not listed"

Adding = Callable[[Any, Any], Any]


def _largest_of_each(first: dict[str, float], second: dict[str, float]) -> dict[str, float]:
    return first | {name: max(value, first.get(name, value)) for name, value in second.items()}


def _latest(first: Any, second: Any) -> Any:
    return second


# Any other value is a sum.
ADDING: dict[str, Adding] = {
    **dict.fromkeys((*KEY, "format", "stored_energy_value"), _latest),
    **dict.fromkeys(("lmp_max", "sp_max_seconds", "pp_max_seconds", "slowest_window_seconds"), max),
    **dict.fromkeys(("avoidable_overload_mw", "unsettled_loss_mw"), _largest_of_each),
    "lmp_min": min,
}


def added(first: Summary, second: Summary) -> Summary:
    """Of the forward market, of one result or of perfect information. A sum with an unknown part is unknown."""
    total = {key: _added(key, first.get(key), value) for key, value in second.items()}
    if "mean_price" in total:
        total["mean_price"] = _mean([(each["mean_price"], each["load_mwh"]) for each in (first, second)])
    for zone, figures in total.get("zones", {}).items():
        both = [each["zones"][zone] for each in (first, second)]
        weight = "load_mwh" if figures["load_mwh"] > NO_LOAD_MWH else "hours"
        figures["mean_price"] = _mean([(each["mean_price"], each[weight]) for each in both])
    for key in ("sp_mean_seconds", "pp_mean_seconds") if "timing" in total else ():
        total["timing"][key] = _mean([(each["timing"][key], each["intervals"]) for each in (first, second)])
    if total.get("bound") is not None:
        objective = total["cost"] + total["penalty_cost"]
        total["gap_percent"] = gap_percent(objective, objective - total["bound"])
    return total


def added_by_key(totals: list[Summary], day: list[Summary]) -> list[Summary]:
    by_key = {tuple(map(each.get, KEY)): each for each in totals}
    for each in day:
        key = tuple(map(each.get, KEY))
        by_key[key] = added(by_key[key], each) if key in by_key else each
    return list(by_key.values())


def added_warnings(earlier: list[str], number: int, own: list[str]) -> list[str]:
    """One that every day repeats, such as that of an offer beyond a penalty, stands once.

    However many there are, the first which says that supply does not balance is kept, since it fails the command.
    """
    known = {warning.partition(": ")[2] for warning in earlier}
    warnings = [*earlier, *(f"day {number}: {warning}" for warning in own if warning not in known)]
    if len(warnings) <= SHOWN_WARNINGS:
        return warnings
    unbalanced = [warning for warning in warnings if UNBALANCED in warning]
    return list(dict.fromkeys([*warnings[:SHOWN_WARNINGS], *unbalanced[:1], MORE_WARNINGS]))


def added_settlement(totals: pl.DataFrame | None, days: pl.DataFrame) -> pl.DataFrame:
    """`days` has rows of a table by day."""
    own = days.drop("day", "mwh", strict=False)
    if "co2_t" in days:  # the first two releases did not add up the MWh
        own = own.with_columns(days["mwh"])
    rows, keys = own if totals is None else pl.concat([totals, own]), [*(key for key in KEY if key in own), "resource"]
    amounts = pl.exclude(keys)
    return rows.group_by(keys, maintain_order=True).agg(pl.when(~amounts.has_nulls()).then(amounts.sum().round(9)))


def _added(key: str, first: Any, second: Any) -> Any:
    if key == "zones":  # their names are the user's, so no key of ADDING
        return {zone: {name: first[zone][name] + own[name] for name in own} for zone, own in second.items()}
    if key in ADDING:
        return ADDING[key](first, second)
    if isinstance(second, dict):
        return {name: _added(name, first[name], value) for name, value in second.items()}
    return None if first is None or second is None else first + second


def _mean(weighted: list[tuple[float, float]]) -> float:
    weights = sum(weight for _, weight in weighted)
    return sum(value * weight for value, weight in weighted) / weights if weights else 0.0
