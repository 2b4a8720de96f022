"""What the scripts are told of a run and of its jobs. They know no kind of job, and decide no order."""

from typing import Any

from clearing.run.jobs import Job, Successor, first_job
from clearing.run.tracks import SHARED

Spec = dict[str, Any]  # a run's case, kind, queue, methods, tracks, windows, days, deadline, lease and clock
ANY_TRACK = "{track}"


def with_first_jobs(spec: Spec) -> Spec:
    """Adds the job that each method's tracks begin with. A script puts the track's number in."""
    firsts = [
        described(first_job(method, track), spec, track=ANY_TRACK) for track, method in enumerate(spec["methods"])
    ]
    return spec | {"first_jobs": firsts}


def described(job: Job, spec: Spec, track: str | None = None) -> dict[str, Any]:
    method = "none" if job.track == SHARED else spec["methods"][job.track % len(spec["methods"])]
    track = track or str(job.track)
    description: dict[str, Any] = {
        "name": f"{job.kind}:{track}:{job.interval}",
        "labels": f"{spec['queue']}|{method}|{job.kind}",
    }
    if job.kind == "forward" and job.interval and "pace" in spec:
        description["due_at"] = max(job.interval - spec["longest_window"], 1)  # the first window that needs it
    if job.releases_window or job.ends_window:
        description |= {"window": f"{track}:{job.interval}", "interval": job.interval}
        description |= {"releases_window": job.releases_window, "ends_window": job.ends_window}
    return description


def described_successor(successor: Successor, spec: Spec) -> dict[str, Any]:
    """Where a command feeds the run its series, each later forward job needs those too."""
    is_fed = spec.get("is_fed", False) and successor.job.kind == "forward"
    return {
        "job": described(successor.job, spec),
        "needs": successor.needs + is_fed,
        "takes_turn": successor.takes_turn,
    }


def outcome_name(track: int, day: int | None) -> str:
    return str(track) if day is None else f"{track}:{day}"
