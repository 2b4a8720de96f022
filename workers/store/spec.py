"""What the scripts are told of a run and of its jobs. They know no kind of job, and decide no order."""

from typing import Any

from clearing.run.jobs import Job, first_job
from clearing.run.tracks import SHARED

Spec = dict[str, Any]  # a run's case, kind, queue, methods, tracks, windows, deadline, lease and clock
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
    if job.releases_window or job.ends_window:
        description |= {"window": f"{track}:{job.interval}", "interval": job.interval}
        description |= {"releases_window": job.releases_window, "ends_window": job.ends_window}
    return description
