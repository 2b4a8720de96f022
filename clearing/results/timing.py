"""How long jobs took."""

from collections.abc import Sequence
from typing import Any

from clearing.run.jobs import JobTimes


def timing(jobs: Sequence[JobTimes], deadline: float) -> dict[str, Any]:
    figures: dict[str, Any] = {}
    for kind in ("sp", "pp"):
        seconds = [job.total_seconds for job in jobs if job.kind == kind] or [0.0]
        figures |= {f"{kind}_mean_seconds": sum(seconds) / len(seconds), f"{kind}_max_seconds": max(seconds)}
    windows = [job.window_seconds for job in jobs if job.window_seconds is not None]
    return figures | {
        "slowest_window_seconds": max(windows, default=0.0),
        "deadline_misses": sum(seconds > deadline for seconds in windows),
        "busy_seconds": sum(job.total_seconds for job in jobs),
        "solver_seconds": sum(job.solver_seconds for job in jobs),
    }
