"""How long jobs took."""

from collections.abc import Sequence
from typing import Any

from clearing.run.jobs import JobTimes


def timing(records: Sequence[JobTimes], deadline: float) -> dict[str, Any]:
    figures: dict[str, Any] = {}
    for kind in ("sp", "pp"):
        seconds = [record.total_seconds for record in records if record.kind == kind] or [0.0]
        figures |= {f"{kind}_mean_seconds": sum(seconds) / len(seconds), f"{kind}_max_seconds": max(seconds)}
    windows = [record.window_seconds for record in records if record.window_seconds is not None]
    return figures | {
        "slowest_window_seconds": max(windows, default=0.0),
        "deadline_misses": sum(seconds > deadline for seconds in windows),
        "busy_seconds": sum(record.total_seconds for record in records),
        "solver_seconds": sum(record.solver_seconds for record in records),
    }
