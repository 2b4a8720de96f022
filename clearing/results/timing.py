"""How long jobs took."""

from collections.abc import Sequence
from typing import Any, NamedTuple


class JobRecord(NamedTuple):
    kind: str
    interval: int
    worker: str
    attempts: int
    queued_seconds: float
    total_seconds: float
    solver_seconds: float
    window_seconds: float | None  # on a PP job: from its window's release to both results


def timing(records: Sequence[JobRecord], deadline: float) -> dict[str, Any]:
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
