"""From the jobs' results to tables and a summary, one track at a time."""

from collections.abc import Callable
from typing import Any

import polars as pl

from clearing.market.records import gap_percent
from clearing.market.warnings import run_warnings
from clearing.results.comparison import comparison
from clearing.results.tables import Frames, Tables
from clearing.results.timing import timing
from clearing.run.request import RunResult
from clearing.run.tracks import PERFECT


def tabulate(
    result: RunResult, sink: Callable[[str, pl.DataFrame], None], as_text: Callable[[str], str] = str
) -> dict[str, Any]:
    """Give each piece of each table to `sink`, and return the summary."""
    request, forward = result.request, result.forward
    case, tables = request.case, Tables(request, as_text)
    totals: dict[str, dict[str, float]] = {}

    def emit(frames: Frames) -> None:
        for name, frame in frames:
            sums = totals.setdefault(name, {})
            for column in frame.iter_columns():
                if column.dtype.is_numeric():
                    sums[column.name] = sums.get(column.name, 0) + float(column.sum())
            sink(name, frame)

    emit(tables.of_forward(forward, result.forward_jobs))
    results, perfect = [], {}
    for number, done, jobs in result.tracks:
        track = request.plan.track(number)
        emit(tables.of_track(track, forward, done, jobs))
        if track.method == PERFECT:
            perfect[track.name] = {"scenario": track.name, **done.summary}
            continue
        key = {"scenario": track.name, "method": track.method, "window": track.window}
        yardstick = {"perfect_information_cost": perfect[track.name]["cost"]} if track.name in perfect else {}
        results.append(key | done.summary | yardstick | {"timing": timing(jobs, request.options.deadline)})
    values = dict(zip((unit.name for unit in case.storage), forward.stored_energy_value.tolist(), strict=True))
    is_whole = len(results) * case.intervals == request.plan.windows and all(
        r["intervals"] == case.intervals for r in results
    )
    objective = forward.cost + forward.penalty_cost
    return {
        "format": request.format,
        "run": result.run,
        "case": case.name,
        "complete": is_whole,
        "forward": {
            "cost": forward.cost,
            "penalty_cost": forward.penalty_cost,
            "violations": len(forward.market.violations.kind),
            "stored_energy_value": values,
            "loss_mwh": forward.loss_mwh,
            "loss_surplus": forward.loss_surplus,
            "link_cost": forward.link_cost,
            "bound": None if forward.gap is None else objective - forward.gap,
            "gap_percent": None if forward.gap is None else gap_percent(objective, forward.gap),
            "make_whole": float(forward.accounts.make_whole.sum()) if forward.accounts else None,
            "loc": float(forward.accounts.loc.sum()) if forward.accounts else 0.0,
        },
        "results": results,
        "perfect_information": list(perfect.values()),
        "comparison": comparison(results, case) if request.plan.windows > case.intervals else [],
        "failures": result.failures,
        "warnings": run_warnings(case, forward, results),
        "control_totals": totals,
    }
