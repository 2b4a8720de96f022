"""What the scripts are told of a run and of its jobs. They know no kind of job, and decide no order."""

from typing import Any

from clearing.run.jobs import Job, Successor, first_job
from clearing.run.tracks import SHARED

Spec = dict[str, Any]  # a run's case, kind, queue, methods, tracks, windows, days, deadline, lease, stint and clock
ANY_TRACK = "{track}"


def with_first_jobs(spec: Spec) -> Spec:
    """Adds the job that each method's tracks begin with. A script puts the track's number in."""
    firsts = [
        described(first_job(method, track), spec, track=ANY_TRACK) for track, method in enumerate(spec["methods"])
    ]
    return spec | {"first_jobs": firsts}


def described(job: Job, spec: Spec, track: str | None = None) -> dict[str, Any]:
    track = track or str(job.track)
    description: dict[str, Any] = {
        "name": f"{job.kind}:{track}:{job.interval}",
        "track": track,
        "labels": metric_labels(job, spec),
    }
    if job.kind == "forward" and job.interval and "pace" in spec:
        description["due_at"] = max(job.interval - spec["longest_window"], 1)  # the first window that needs it
    if job.releases_window:
        description |= {"releases_window": True, "interval": job.interval}
    return description


def metric_labels(job: Job, spec: Spec) -> str:
    method = "none" if job.track == SHARED else spec["methods"][job.track % len(spec["methods"])]
    return f"{spec['queue']}|{method}|{job.kind}"


def described_successor(successor: Successor, spec: Spec, arrivals: int = 1) -> dict[str, Any]:
    """`arrivals` of the jobs that it needs are done. Where a command feeds the run, a forward job needs that too."""
    is_fed = spec.get("is_fed", False) and successor.job.kind == "forward"
    return {
        "job": described(successor.job, spec),
        "needs": successor.needs + 1 if is_fed else successor.needs,
        "arrivals": arrivals,
        "takes_turn": successor.takes_turn,
    }


def outcome_name(track: int, day: int | None) -> str:
    return str(track) if day is None else f"{track}:{day}"
