"""The cluster's timings and limits."""

import os

from clearing.errors import InputError

LEASE_VARIABLE = "CLEARING_LEASE_SECONDS"
USUAL_LEASE_SECONDS = 10
ENDED = ("done", "failed", "cancelled")  # the states of a run that is not active
RETENTION_HOURS = 168
MOST_TRIES = 5
MOST_SAVED_LPS = 10
REAPER_SECONDS = 0.1  # while a live run waits for the clock
UNHURRIED_REAPER_SECONDS = 0.5
REAPING_WORKERS = 2  # any more share the rounds of so many
STINT_SECONDS = {"live": 0.0, "run": 1.0, "sweep": 6.0}
NEAR_SECONDS = 0.003  # of a round trip to Redis
MOST_UNCOLLECTED = 16  # outcomes for each job that a drained run may have open
ANNOUNCE_SECONDS = 2.0
THOROUGH_SECONDS = 8.0  # between the reaper's looks at runs with nothing due, while no worker comes or goes
WORKER_EXPIRY_SECONDS = 10.0
OUTAGE_SECONDS = 120.0  # how long a waiting command lets Redis stay away
REPLAN_SHARE = 0.7  # of a live window's deadline; the rest is for the fallback and for PP
BUCKETS = ("0.005", "0.01", "0.025", "0.05", "0.1", "0.25", "0.5", "1", "3", "10", "30", "60", "150", "300", "600")
ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# Otherwise glibc hands each large array back to the kernel, and the next job pays for every page of it again.
KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(32 * 2**20), "MALLOC_TRIM_THRESHOLD_": str(256 * 2**20)}
# The server's large values come and go. Among its small ones, they would leave gaps that grow over a long run.
RETURN_MEMORY = dict.fromkeys(KEEP_MEMORY, str(2**19))


def lease_seconds() -> float:
    """How long a job may go without a sign of life. A run keeps the value that it was launched with."""
    text = os.environ.get(LEASE_VARIABLE, str(USUAL_LEASE_SECONDS))
    try:
        if 0.2 <= float(text) <= 3600:
            return float(text)
    except ValueError:
        pass
    raise InputError(f"{LEASE_VARIABLE}: must be from 0.2 to 3600 seconds (got {text!r})")


def stint_seconds(kind: str, lease: float) -> float:
    """How long a worker goes on with this kind of run before it commits. A shorter lease asks for quicker recovery."""
    return STINT_SECONDS[kind] * min(lease / USUAL_LEASE_SECONDS, 1)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
