"""RTS-GMLC on 5-18 July 2020, beside PLEXOS's day-ahead prices and commitments."""

from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from benchmarks.measure import SHARED, print_table, verdict
from clearing import Case, Results, clear_day
from clearing.importers.rts_gmlc import import_rts_gmlc

SOURCE = SHARED / "data" / "rts-gmlc"
DAYS = range(14)
GAP_PERCENT = 0.5

Document = dict[str, Any]


def _published(name: str) -> pl.DataFrame:
    return pl.read_csv(SOURCE / f"PLEXOS_DA_solution_{name}.csv", infer_schema_length=None)


def _day(number: int) -> Document:
    """With no forecast error. Each unit begins the day in the state that PLEXOS left it in."""
    case: Case = import_rts_gmlc(SOURCE, date(2020, 7, 5 + number), commit=True).case
    document: Document = case.model_dump(exclude_defaults=True) | {"actual": {}}
    states = _published("commitment")
    for unit in (unit for unit in document["generators"] if unit.get("committable")):
        past = states[unit["name"]].to_numpy()[: max(24 * number, 1)][::-1]
        hours = int((past != past[0]).argmax()) or 10_000
        unit["initial_hours"] = hours if past[0] else -hours
    return document


def _as_plexos_ran(document: Document, number: int) -> Document:
    """The same units, with the same costs and limits, but with their commitment given."""
    states = _published("commitment")[24 * number : 24 * (number + 1)]
    online = {
        f"{unit['name']}.online": states[unit["name"]].to_list()
        for unit in document["generators"]
        if unit.get("committable")
    }
    generators = [unit | {"committable": False} for unit in document["generators"]]
    return document | {"generators": generators, "forecast": document["forecast"] | online}


def _nested(document: Document, offline: bool = False) -> Document:
    """Regulation and spinning reserve count toward the 20-minute product of their direction."""

    def changed(reserve: Document) -> Document:
        if reserve["name"].startswith("Flex"):
            return reserve | {"offline": offline and reserve["direction"] == "up"}
        return reserve | {"counts_toward": [f"Flex_{reserve['direction'].title()}"]}

    return document | {"reserves": list(map(changed, document["reserves"]))}


def _fully_nested(document: Document) -> Document:
    """Regulation also counts toward the spinning reserve of its provider's region."""
    reserves = _nested(document, offline=True)["reserves"]
    [regulation] = (reserve for reserve in reserves if reserve["name"] == "Reg_Up")
    regional = [
        regulation
        | {"name": f"Reg_Up in {spin['name']}", "requirement_mw": 0, "providers": spin["providers"]}
        | {"counts_toward": ["Reg_Up", spin["name"]]}
        for spin in reserves
        if spin["name"].startswith("Spin")
    ]
    others = [reserve | {"providers": []} if reserve is regulation else reserve for reserve in reserves]
    return document | {"reserves": others + regional}


def _without_reserves(document: Document) -> Document:
    forecast = {name: values for name, values in document["forecast"].items() if not name.endswith(".requirement_mw")}
    return document | {"reserves": [], "forecast": forecast}


VARIANTS: dict[str, Callable[[Document], Document]] = {
    "as imported": lambda document: document,
    "nested": _nested,
    "nested and offline": lambda document: _nested(document, offline=True),
    "fully nested": _fully_nested,
    "no reserves": _without_reserves,
}


def prices(folder: Path) -> None:
    days = [_as_plexos_ran(_day(number), number) for number in DAYS]
    theirs = _published("price").select(bus["name"] for bus in days[0]["buses"]).to_numpy()
    cleared = {name: [clear_day(change(day), forward_only=True) for day in days] for name, change in VARIANTS.items()}

    def hourly(results: Results, table: str) -> pl.DataFrame:
        return results[table].filter(pl.col("interval") % 12 == 1)

    def rows() -> Iterator[list[object]]:
        for name, own in cleared.items():
            ours = np.concatenate([hourly(each, "forward_prices")["lmp"] for each in own]).reshape(theirs.shape)
            gap, short = (
                abs(ours - theirs),
                sum(hourly(each, "forward_violations")["interval"].n_unique() for each in own),
            )
            shares = (f"{100 * np.mean(gap <= limit):.0f}%" for limit in (0.01, 1, 5))
            yield [name, f"{ours.mean():.2f}", f"{gap.mean():.2f}", f"{np.median(gap):.2f}", *shares, short]

    header = [
        "Reserves",
        "Mean price",
        "Mean difference",
        "Median",
        "Within $0.01",
        "$1",
        "$5",
        "Hours with a violation",
    ]
    print_table(header, rows())
    print(f"\nPLEXOS: mean {theirs.mean():.2f} $/MWh, from {theirs.min():.2f} to {theirs.max():.2f}")
    for name in ("nested and offline", "fully nested"):
        left = pl.concat(hourly(each, "forward_violations") for each in cleared[name])
        by_hour = left.group_by("time", "kind", maintain_order=True).agg(pl.sum("amount").round(1))
        print_table([f"Hour, {name}", "Violation", "MW"], by_hour.rows())


def _compared(number: int) -> tuple[dict[str, Any], dict[str, Any], Counter[str]]:
    document = _fully_nested(_day(number))
    ours = clear_day(document, gap=GAP_PERCENT)
    theirs = clear_day(_as_plexos_ran(document, number), forward_only=True)
    return ours.summary, theirs.summary["forward"], Counter(ours.violations["kind"])


def commitments(folder: Path) -> None:
    def rows() -> Iterator[list[object]]:
        with ProcessPoolExecutor(2) as pool:
            for number, (summary, theirs, violations) in zip(DAYS, pool.map(_compared, DAYS), strict=True):
                ours, [realtime] = summary["forward"], summary["results"]
                cost = ours["cost"] + ours["penalty_cost"]
                is_met = cost <= (theirs["cost"] + theirs["penalty_cost"]) * (1 + GAP_PERCENT / 100)
                money = (f"{value:,.0f}" for value in (cost, theirs["cost"], theirs["penalty_cost"]))
                found = ", ".join(f"{count} {kind}" for kind, count in violations.items()) or "none"
                change = f"{100 * (cost / theirs['cost'] - 1):+.1f}%"
                yield [f"{5 + number} July", *money, change, found, verdict(is_met and not realtime["unserved_mwh"])]

    header = [
        "Day",
        "Ours, $",
        "PLEXOS's, $",
        "Its penalties, $",
        "Ours against its cost",
        "Our real-time violations",
        "",
    ]
    print_table(header, rows())
