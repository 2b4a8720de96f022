"""From the jobs' outcomes to tables and a summary, one track at a time."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from clearing.options import PERFECT
from clearing.results.comparison import comparison
from clearing.results.outcome import Forward, Outcome
from clearing.results.record import RunRecord
from clearing.results.tables import Frames, Tables
from clearing.results.timing import JobRecord, timing
from clearing.results.warnings import run_warnings


@dataclass(frozen=True)
class RunResult:
    """All that a run has produced. `tracks` may be read only once."""

    run: str
    record: RunRecord
    forward: Forward
    forward_jobs: Sequence[JobRecord]
    tracks: Iterable[tuple[int, Outcome, Sequence[JobRecord]]]
    failures: list[dict[str, Any]] = field(default_factory=list)


def assemble(
    result: RunResult, sink: Callable[[str, pl.DataFrame], None], as_text: Callable[[str], str] = str
) -> dict[str, Any]:
    """Give each piece of each table to `sink`, and return the summary."""
    record, forward = result.record, result.forward
    case, tables = record.case, Tables(record, as_text)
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
    for number, outcome, jobs in result.tracks:
        track = record.plan.track(number)
        emit(tables.of_track(track, forward, outcome, jobs))
        if track.method == PERFECT:
            perfect[track.name] = {"scenario": track.name, **outcome.summary}
            continue
        key = {"scenario": track.name, "method": track.method, "window": track.window}
        yardstick = {"perfect_information_cost": perfect[track.name]["cost"]} if track.name in perfect else {}
        results.append(key | outcome.summary | yardstick | {"timing": timing(jobs, record.options.deadline)})
    values = dict(zip((unit.name for unit in case.storage), forward.stored_energy_value.tolist(), strict=True))
    is_whole = len(results) * case.intervals == record.plan.windows and all(
        r["intervals"] == case.intervals for r in results
    )
    return {
        "format": record.format,
        "run": result.run,
        "case": case.name,
        "complete": is_whole,
        "forward": {
            "cost": forward.cost,
            "penalty_cost": forward.penalty_cost,
            "violations": len(forward.clearing.violations.kind),
            "stored_energy_value": values,
        },
        "results": results,
        "perfect_information": list(perfect.values()),
        "comparison": comparison(results, case) if record.plan.windows > case.intervals else [],
        "failures": result.failures,
        "warnings": run_warnings(case, forward, results),
        "control_totals": totals,
    }
