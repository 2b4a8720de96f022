"""A summary in words and formatted numbers, for the terminal and the report alike."""

from dataclasses import dataclass
from typing import Any

from clearing.run.request import RunRequest
from clearing.words import counted, dollars, number

Row = dict[str, Any]


@dataclass(frozen=True)
class TextTable:
    title: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""
    text_columns: int = 1
    has_total: bool = False  # in its last row


def headline(summary: dict[str, Any], request: RunRequest) -> dict[str, str]:
    case, results = request.case, summary["results"]
    days = f"{counted(request.chain.count, 'market day')}, " if case.is_chained else ""
    intervals = f"{counted(request.chain.end, 'interval')} of {counted(case.interval_minutes, 'minute')}"
    facts = {
        "Case": f"{case.name}: {days}{intervals}",
        "Forward cost": dollars(summary["forward"]["cost"]),
    }
    if case.committable:
        facts |= _commitment(summary["forward"], request.options.pricing, case.is_chained)
    if summary["forward"].get("co2_t"):
        facts["Forward CO2"] = f"{number(summary['forward']['co2_t'], 1)} t"
    if summary["forward"]["violations"]:
        facts["Forward violations"] = str(summary["forward"]["violations"])
    if not summary["complete"]:
        done = f"{sum(result['intervals'] for result in results):,} of {counted(request.windows, 'window')}"
        facts["Incomplete"] = f"it has {done}" if request.windows else f"it has {summary['days']:,} of its days"
    if len(results) == 1:
        facts |= _one_result(results[0], has_network=bool(case.lines or case.links))
    elif results:
        facts["Results"] = f"{len(results):,}, from {counted(len({r['scenario'] for r in results}), 'scenario')}"
    if results and "timing" in results[0]:
        slowest = max(result["timing"]["slowest_window_seconds"] for result in results)
        misses = sum(result["timing"]["deadline_misses"] for result in results)
        missed = f", which {counted(misses, 'window')} missed" if misses else ""
        facts["Slowest window"] = f"{slowest:.3f} s of the {request.options.deadline:g} s deadline{missed}"
    return facts


def _commitment(forward: Row, pricing: str, is_chained: bool) -> dict[str, str]:
    proven = "not known"
    if forward["bound"] is not None:
        bound = "the days' mean" if is_chained else f"above a bound of {dollars(forward['bound'])}"
        proven = f"{number(forward['gap_percent'], 2)}%, {bound}"
    uplift = f"{dollars(forward['make_whole'])} of make-whole and {dollars(forward['loc'])} of LOC, at {pricing} prices"
    return {"Commitment gap": proven, "Forward uplift": uplift}


def _one_result(result: Row, has_network: bool) -> dict[str, str]:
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
        "LOC": ("known when the day ends" if loc is None else dollars(loc)) + " (lost opportunity cost)",
        "Violations": f"{result['violations']:,}" + (f" ({', '.join(harms)})" if harms else ""),
        "Replans": f"{result['replans']:,}",
    }
    if "mean_price" in result:
        facts["Prices"] += f"; {number(result['mean_price'], 2)} on average"
        facts["Curtailed"] = f"{number(result['curtailed_mwh'])} MWh"
    if result.get("co2_t"):
        facts["Real-time CO2"] = f"{number(result['co2_t'], 1)} t"
    if abs(rent := result["surplus"].get("constraint_rent", 0)) > 0.005:
        facts["Constraints' rent"] = dollars(rent)
    if result.get("loss_mwh"):
        surplus = dollars(result["surplus"]["loss_surplus"])
        facts["Losses"] = f"{number(result['loss_mwh'], 1)} MWh, with a surplus of {surplus}"
    if result.get("reserve_payments"):
        facts["Reserves"] = dollars(result["reserve_payments"])
    if has_network and abs(rent := result["surplus"]["congestion_rent"]) > 0.005:
        facts["Congestion rent"] = dollars(rent)
    if "perfect_information_cost" in result:
        facts["Perfect information"] = dollars(result["perfect_information_cost"])
    if result["make_whole"]:
        facts["Make-whole"] = dollars(result["make_whole"])
    if result["degraded"]:
        facts["Degraded windows"] = f"{len(result['degraded']):,}"
    return facts
