"""A summary in words and formatted numbers, for the terminal and the report alike."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from clearing.resources.kinds import RESOURCE_KINDS
from clearing.results.comparison import BASELINE, winners
from clearing.run.request import RunRequest

Row = dict[str, Any]


@dataclass(frozen=True)
class TextTable:
    title: str
    header: list[str]
    rows: list[list[str]]


def number(value: float, decimals: int = 0) -> str:
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


def dollars(value: float) -> str:
    return f"{'-' if round(value, 2) < 0 else ''}${number(abs(value), 2)}"


def headline(summary: dict[str, Any], request: RunRequest) -> dict[str, str]:
    case, results = request.case, summary["results"]
    days = f"{request.chain.count:,} market day{'s' * (request.chain.count > 1)}, " * case.is_chained
    facts = {
        "Case": f"{case.name}: {days}{request.chain.end} intervals of {case.interval_minutes:g} minutes",
        "Forward cost": dollars(summary["forward"]["cost"]),
    }
    if case.committable:
        facts |= _commitment(summary["forward"], request.options.pricing, case.is_chained)
    if summary["forward"]["violations"]:
        facts["Forward violations"] = str(summary["forward"]["violations"])
    if not summary["complete"]:
        done = f"{sum(result['intervals'] for result in results):,} of {request.windows:,} windows"
        facts["Incomplete"] = f"{done} are here" if request.windows else f"{summary['days']:,} of its days are here"
    if len(results) == 1:
        facts |= _one_result(results[0])
    elif results:
        facts["Results"] = f"{len(results):,}, from {len({r['scenario'] for r in results}):,} scenario(s)"
    if results and "timing" in results[0]:
        slowest = max(result["timing"]["slowest_window_seconds"] for result in results)
        misses = sum(result["timing"]["deadline_misses"] for result in results)
        missed = f", which {misses:,} windows missed" if misses else ""
        facts["Slowest window"] = f"{slowest:.3f} s of the {request.options.deadline:g} s deadline{missed}"
    return facts


def _commitment(forward: Row, pricing: str, is_chained: bool) -> dict[str, str]:
    proven = "not known"
    if forward["bound"] is not None:
        bound = "the days' mean" if is_chained else f"above a bound of {dollars(forward['bound'])}"
        proven = f"{number(forward['gap_percent'], 2)}%, {bound}"
    uplift = f"{dollars(forward['make_whole'])} of make-whole and {dollars(forward['loc'])} of LOC, at {pricing} prices"
    return {"Commitment gap": proven, "Forward uplift": uplift}


def _one_result(result: Row) -> dict[str, str]:
    loc, low, high = result["loc"]["total"], number(result["lmp_min"], 2), number(result["lmp_max"], 2)
    harms = [
        f"{number(result[key], 2)} MWh {what}"
        for key, what in (("unserved_mwh", "unserved"), ("missed_target_mwh", "short of targets"))
        if result[key]
    ]
    facts = {
        "Method": f"{result['method']}, window {result['window']}",
        "Real-time cost": dollars(result["cost"])
        + (f", and {dollars(result['penalty_cost'])} of penalties" if result["penalty_cost"] else ""),
        "Prices": f"{low} to {high} $/MWh",
        "LOC": "known when the day ends" if loc is None else dollars(loc),
        "Violations": f"{result['violations']:,}" + (f" ({', '.join(harms)})" if harms else ""),
        "Replans": f"{result['replans']:,}",
    }
    if "mean_price" in result:
        facts["Prices"] += f"; {number(result['mean_price'], 2)} on average"
        facts["Curtailed"] = f"{number(result['curtailed_mwh'])} MWh"
    if result.get("loss_mwh"):
        surplus = dollars(result["surplus"]["loss_surplus"])
        facts["Losses"] = f"{number(result['loss_mwh'], 1)} MWh, with a surplus of {surplus}"
    if "perfect_information_cost" in result:
        facts["Perfect information"] = dollars(result["perfect_information_cost"])
    if result["make_whole"]:
        facts["Make-whole"] = dollars(result["make_whole"])
    if result["degraded"]:
        facts["Degraded windows"] = f"{len(result['degraded']):,}"
    return facts


def comparison_tables(rows: list[Row]) -> list[TextTable]:
    """The paper's Tables 3 to 6. Rows of one method show the effect of the window."""
    rows = [row for row in rows if row["scenarios"]]
    has_baseline = any(row["method"] == BASELINE for row in rows)
    has_losses = any("loss_mwh" in row for row in rows)

    def stat(name: str, decimals: int = 0, which: str = "mean", scale: float = 1) -> Callable[[Row], str]:
        return lambda row: number(row[name][which] * scale, decimals) if row[name] else "–"

    def change(name: str, decimals: int = 1) -> Callable[[Row], str]:
        def cell(row: Row) -> str:
            percent = row[name] and row[name]["percent_from_myopic"]
            return "–" if percent is None else f"{round(percent, decimals) + 0.0:+,.{decimals}f}%"

        return cell

    def among(name: str) -> Callable[[Row], str]:
        return lambda row: f"{row[name]} of {row['scenarios']}"

    def with_change(label: str, name: str, decimals: int = 1) -> list[tuple[str, Callable[[Row], str]]]:
        return [(label, stat(name)), *([("vs myopic", change(name, decimals))] if has_baseline else [])]

    def sd(name: str) -> list[tuple[str, Callable[[Row], str]]]:
        return [("sd", stat(name, which="sd"))] if any(row["scenarios"] > 1 for row in rows) else []

    columns = {
        "Cost, $ (means over scenarios)": [
            ("cost", stat("cost")),
            *with_change("adjusted cost", "adjusted_cost", 2),
            *sd("adjusted_cost"),
            ("above perfect, %", stat("above_perfect_percent", 2)),
            ("penalties", stat("penalty_cost")),
        ],
        "Surplus, $ (the paper's Table 3)": [
            *with_change("storage", "surplus_storage"),
            *with_change("consumers", "surplus_consumers", 2),
            *with_change("producers", "surplus_producers"),
            ("congestion" if has_losses else "operator", stat("surplus_congestion_rent")),
            *([("losses", stat("surplus_loss_surplus"))] if has_losses else []),
            *with_change("total", "surplus_total", 3),
        ],
        "Lost opportunity cost, $ (Tables 5 and 6)": [
            *((kind.table, stat(f"loc_{kind.table}")) for kind in RESOURCE_KINDS),
            *with_change("total", "loc_total"),
            *sd("loc_total"),
            ("paid for own prices", stat("resource_price_cost")),
        ],
        "Reliability, and milliseconds per job (Table 4)": [
            ("violations", stat("violations", 1)),
            ("unserved MWh", stat("unserved_mwh", 1)),
            ("target missed in", among("scenarios_missing_target")),
            ("replans", stat("replans", 1)),
            *(
                (f"{kind.upper()} {which}", stat(f"{kind}_{which}_seconds", 1, which, 1000))
                for kind in ("sp", "pp")
                for which in ("mean", "max")
            ),
        ],
    }
    return [
        TextTable(
            title,
            ["method", "window", *(label for label, _ in cells)],
            [[row["method"], str(row["window"]), *(cell(row) for _, cell in cells)] for row in rows],
        )
        for title, cells in columns.items()
        if rows
    ]


def verdict(rows: list[Row]) -> dict[str, str]:
    return (
        {question.capitalize(): "; ".join(names) for question, names in winners(rows).items() if names}
        if len(rows) > 1
        else {}
    )
