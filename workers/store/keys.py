"""Every key of the store. A script gets each one that it may touch as `keys.NAME`, and builds none itself."""

QUEUES = ("live", "batch")  # in order of priority

FORMAT = "clearing:format"  # the store's format number
RUNS = "clearing:runs"  # sorted set: every run, by when it was made
ACTIVE = "clearing:active"  # set: the runs that have not ended
EXPIRY = "clearing:expiry"  # sorted set: ended runs, by when they are deleted
DUE_RUNS = "clearing:due"  # sorted set: active runs, by a time before which none of their jobs is due
LIVE = "clearing:live"  # exists while a live run is active, and a little longer
WORKERS = "clearing:workers"  # sorted set: workers, by when they count as dead
SLOTS = "clearing:slots"  # hash: how many processes serve each queue, of all workers
WORKER_FORMATS = "clearing:worker-formats"  # hash: the format that each worker writes; format 1 left no entry
METRICS = "clearing:metrics"  # hash: counters

RUN_PARTS = (
    "open",  # hash: each job that is ready and not committed, with its lease
    "due",  # sorted set: open jobs, by when the reaper next looks at each
    "waiting",  # hash: the jobs that each track awaits, how many tracks have ended a day, and how long tracks take
    "working",  # set: the tracks that have begun and not ended
    "turns",  # list: the jobs that begin a track's next day, while they wait for room
    "finished",  # list: the tracks that have ended
    "outcomes",  # hash: their results; in a case of many days, each track's and forward market's, as TRACK:DAY
    "logs",  # hash: their jobs' times
    "failures",  # hash: the jobs that were given up on
    "lps",  # hash: the LPs of some of those
    "parts",  # hash: the pieces of values that are too large for one
    "updates",  # list: a live day's updates
    "stream",  # stream: a live day's published intervals
)


def queue_key(queue: str) -> str:
    """A list of Celery's messages."""
    return f"clearing:queue:{queue}"


def slots_key(queue: str) -> str:
    """A hash: how many processes of each worker serve the queue."""
    return f"clearing:slots:{queue}"


def run_key(run: str, part: str = "") -> str:
    """With no `part`, a hash of the run's state and progress."""
    return f"clearing:run:{run}:{part}" if part else f"clearing:run:{run}"


def values_key(run: str, track: int) -> str:
    """A hash of what a track's jobs store. The shared track also has the case and the options."""
    return run_key(run, f"track:{track}")


def log_key(run: str, track: int) -> str:
    """A list of the times of a track's jobs, until the track ends. Each entry has those of one commit."""
    return run_key(run, f"log:{track}")


def script_keys(run: str | None, track: int | None) -> dict[str, str]:
    """By the names that scripts know them by."""
    keys = {"format": FORMAT, "runs": RUNS, "active": ACTIVE, "expiry": EXPIRY, "workers": WORKERS, "metrics": METRICS}
    keys |= {"worker_formats": WORKER_FORMATS, "due_runs": DUE_RUNS, "slots": SLOTS, "live": LIVE}
    for queue in QUEUES:
        keys |= {f"queue_{queue}": queue_key(queue), f"slots_{queue}": slots_key(queue)}
    if run is not None:
        keys |= {"run": run_key(run)} | {part: run_key(run, part) for part in RUN_PARTS}
        if track is not None:
            keys |= {"values": values_key(run, track), "log": log_key(run, track)}
    return keys
