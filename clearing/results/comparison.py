"""The paper's Tables 3 to 6: each method and window, across the scenarios that all of them finished."""

import statistics
from collections import Counter
from collections.abc import Callable
from typing import Any

from clearing.case.schema import Settings
from clearing.resources.kind import PARTIES
from clearing.resources.kinds import RESOURCE_KINDS

Result = dict[str, Any]
BASELINE = "myopic"


def social_cost(result: Result, target_penalty: float) -> float:
    """`adjusted_cost`, which already values a missed target, plus every other penalty, less the end value."""
    return float(
        result["adjusted_cost"]
        + result["penalty_cost"]
        - target_penalty * result["missed_target_mwh"]
        - result.get("end_value", 0)
    )


def measures(target_penalty: float) -> dict[str, Callable[[Result], float | None]]:
    def above_perfect(result: Result) -> float | None:
        perfect = result.get("perfect_information_cost")
        less_stored = result.get("perfect_information_end_value", 0) - result.get("end_value", 0)
        return 100 * (result["adjusted_cost"] + less_stored - perfect) / abs(perfect) if perfect else None

    def at(*path: str) -> Callable[[Result], float | None]:
        return lambda result: result[path[0]] if len(path) == 1 else result[path[0]][path[1]]

    flat = ("cost", "adjusted_cost", "penalty_cost", "unserved_mwh", "missed_target_mwh", "violations", "replans")
    return {
        **{name: at(name) for name in (*flat, "resource_price_cost")},
        "social_cost": lambda result: social_cost(result, target_penalty),
        "above_perfect_percent": above_perfect,
        **{f"surplus_{name}": at("surplus", name) for name in (*PARTIES, "congestion_rent", "total")},
        **{f"loc_{name}": at("loc", name) for name in (*(kind.table for kind in RESOURCE_KINDS), "total")},
        **{
            f"{kind}_{stat}_seconds": at("timing", f"{kind}_{stat}_seconds")
            for kind in ("sp", "pp")
            for stat in ("mean", "max")
        },
    }


def comparable(results: list[Result], case: Settings) -> dict[tuple[str, int], list[Result]]:
    """By method and window: the whole days of the scenarios that every variant with any finished."""
    length = max((result["intervals"] for result in results), default=0) if case.is_chained else case.intervals
    whole = [result for result in results if result["intervals"] == length]
    variants: dict[tuple[str, int], list[Result]] = {(result["method"], result["window"]): [] for result in whole}
    finished = Counter(result["scenario"] for result in whole)
    for result in whole:
        if finished[result["scenario"]] == len(variants):
            variants[result["method"], result["window"]].append(result)
    return variants


def comparison(results: list[Result], case: Settings) -> list[dict[str, Any]]:
    rows, measured = [], measures(case.target_penalty)
    if any(result.get("loss_mwh") for result in results):
        measured["loss_mwh"] = lambda result: result["loss_mwh"]
        measured["surplus_loss_surplus"] = lambda result: result["surplus"]["loss_surplus"]
    if any(result.get("co2_t") for result in results):
        measured["co2_t"] = lambda result: result["co2_t"]
    if any(result["surplus"].get("constraint_rent") for result in results):
        measured["surplus_constraint_rent"] = lambda result: result["surplus"]["constraint_rent"]
    for (method, window), own in comparable(results, case).items():
        row: dict[str, Any] = {"method": method, "window": window, "scenarios": len(own)}
        row["scenarios_with_violations"] = sum(result["violations"] > 0 for result in own)
        row["scenarios_missing_target"] = sum(result["missed_target_mwh"] > 0 for result in own)
        for name, measure in measured.items():
            row[name] = _spread([value for result in own if (value := measure(result)) is not None])
        rows.append(row)
    baseline = next((row for row in rows if row["method"] == BASELINE), None)
    for row in rows:
        for name, spread in row.items():
            if isinstance(spread, dict):
                base = baseline[name]["mean"] if baseline and baseline[name] else 0
                spread["percent_from_myopic"] = 100 * (spread["mean"] - base) / abs(base) if abs(base) > 1e-9 else None
    return rows


def winners(rows: list[dict[str, Any]]) -> dict[str, list[str]]:
    """For each of a designer's questions, the variants that do best. Those within a millionth of it tie."""
    questions = {
        "Cheapest": "social_cost",
        "Most reliable": "violations",
        "Least LOC": "loc_total",
    }
    answers, variants = {}, Counter(row["method"] for row in rows)
    for question, name in questions.items():
        means = [(row[name]["mean"], row) for row in rows if row[name]]
        best = min((mean for mean, _ in means), default=0)
        leaders = [row for mean, row in means if mean <= best + 1e-6 * abs(best) + 1e-4]
        windows: dict[str, list[str]] = {}
        for row in leaders:
            windows.setdefault(row["method"], []).append(str(row["window"]))
        answers[question] = [
            f"{method} (window {', '.join(lengths)})" if variants[method] > 1 else method
            for method, lengths in windows.items()
        ]
        if len(leaders) == len(rows):
            answers[question] = ["all tie"]
    return answers


def _spread(values: list[float]) -> dict[str, float | None] | None:
    if not values:
        return None
    sd = statistics.stdev(values) if len(values) > 1 else 0.0
    return {"mean": statistics.fmean(values), "sd": sd, "min": min(values), "max": max(values)}
