"""When constraints bound, what they were worth, and who paid."""

import numpy as np
import polars as pl

from clearing.explaining.margins import PRICE
from clearing.explaining.phrases import Facts
from clearing.resources.constraint import Constraint
from clearing.results.market_view import MarketView

CENT = 0.005


def described(constraint: Constraint | None) -> Facts:
    """None stands for a risk that a reserve covers."""
    return {"unit": constraint.unit, "over": constraint.over} if constraint else {"unit": "MW", "over": "interval"}


def priced_constraints(market: MarketView) -> pl.LazyFrame:
    """The rows of `constraints` that have a price, each with its `worth`: that price times what the interval used."""
    over = {each.name: each.over for each in market.case.constraints}
    kind = pl.col("constraint").replace_strict(over, default="interval", return_dtype=pl.String)
    chain, days = market.request.chain, market.request.chain.day_at(market.intervals - 1).number
    opens_day = pl.col("interval").is_in([chain.day(number).first + 1 for number in range(1, days + 1)])
    before = pl.col("value").shift(fill_value=0).over("constraint")
    used = (
        pl.when(kind == "interval")
        .then(pl.col("value") * market.hours)
        .when((kind == "day") & opens_day)
        .then("value")
        .otherwise(pl.col("value") - before)
    )
    rows = market.scan("constraints").with_columns(worth=used * pl.col("shadow_price"))
    return rows.filter(pl.col("shadow_price").abs() > PRICE / 1000)


def constraint_facts(market: MarketView, name: str) -> Facts:
    constraint = next((each for each in market.case.constraints if each.name == name), None)
    rows = priced_constraints(market).filter(constraint=name).collect()
    interval, price = rows["interval"].to_numpy(), rows["shadow_price"].to_numpy()
    binds, dearest = np.isin(np.arange(market.intervals) + 1, interval), None
    if len(rows):
        at = int(abs(price).argmax())
        dearest = market.stretch(int(interval[at]), int(interval[at]))
        dearest |= {"value": rows["value"][at], "shadow_price": float(price[at])}
    values = market.scan("constraints").filter(constraint=name).select("value").collect()["value"]
    passed = market.scan("violations").filter(kind="constraint", element=name).collect()
    return {
        **{"constraint": name, **market.about, **described(constraint)},
        **{"owner": constraint and constraint.owner, "is_risk": constraint is None},
        **{"hours": float(binds.sum() * market.hours), "stretches": market.stretches(binds), "dearest": dearest},
        **{"mean_shadow_price": float(price.sum() / market.intervals), "last_value": values[-1]},
        **{"lowest_value": values.min(), "highest_value": values.max(), "worth": float(rows["worth"].sum())},
        **{"passed_intervals": len(passed), "most_passed": passed["amount"].max() or 0.0},
        "penalty": constraint and (constraint.penalty or market.case.overload_penalty),
        "payments": [row for each in reversed(market.markets) for row in _payments(each, name)],
    }


def _payments(market: MarketView, name: str) -> list[Facts]:
    """What each account received in one market. Those that paid most come first."""
    totals = market.trades().filter(product=name).group_by("resource").agg(pl.sum("amount"))
    rows = totals.filter(pl.col("amount").abs() > CENT).sort("amount", "resource").collect()
    return [{"market": market.name, **row} for row in rows.iter_rows(named=True)]
