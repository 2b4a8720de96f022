"""Perfect information is a yardstick: no method beats it by more than the gap."""

from typing import Any

from clearing.run.request import RunRequest
from clearing.verify.findings import Findings

ROUNDING, WITH_LOSSES = 1e-7, 1e-4  # of the cost
DOLLARS = 0.01


def check_yardstick(request: RunRequest, summary: dict[str, Any], found: Findings) -> None:
    case, chain = request.case, request.chain
    perfect = {each["scenario"]: each for each in summary["perfect_information"]}
    results = [result for result in summary["results"] if result["scenario"] in perfect]
    for result in results:
        what = f"summary: scenario {result['scenario']}, {result['method']}: perfect_information_cost"
        found.equal(what, result["perfect_information_cost"], perfect[result["scenario"]]["cost"], slack=DOLLARS)
    if not results or request.format < 3:
        return
    if request.updates or chain.sight(1) < chain.end or not summary["complete"]:
        found.unchecked.append("the yardstick, because perfect information did not see all that the methods did")
        return
    for result in results:
        own, cost = perfect[result["scenario"]], result["cost"] + result["penalty_cost"]
        cost += own.get("end_value", 0) - result.get("end_value", 0)
        if case.has_flow_losses and result["lmp_min"] < 0:
            continue  # a loss then earns money, and each optimum is only a local one
        objective = own["cost"] + own["penalty_cost"]
        slack = DOLLARS + abs(objective) * (WITH_LOSSES if case.has_flow_losses else ROUNDING)
        what = f"summary: scenario {result['scenario']}, {result['method']}, window {result['window']}"
        percent = max(request.options.gap, own["gap_percent"] or 0)
        least = objective - percent / 100 * max(abs(objective), 1)
        if own["bound"] is not None and case.committable:
            least = max(least, own["bound"])
        what += ": cost with penalties, against perfect information's less its gap"
        found.at_least(what, cost, least, slack=slack)
