"""Let a run that an earlier release left unfinished go on.

A run of format 2 keeps all that it has stored, and goes on with its open jobs. Only its stage is of no use, so each
process that works on the run compiles today's.

A run of format 1 keeps its case, options, updates, forward market, published intervals and finished tracks. Its stage,
guides and warm starts are worked out again. A batch track starts again, and a live day keeps what it has published.
"""

import json
from typing import Any

from clearing.codec import encode
from clearing.run.chain import Chain
from clearing.run.jobs import Job, Successor, first_job
from clearing.run.options import Plan
from clearing.run.order import Order
from clearing.run.tracks import SHARED
from clearing.run.values import RESTARTS
from workers.settings import stint_seconds
from workers.store import runs
from workers.store.keys import log_key, run_key, values_key
from workers.store.spec import described, with_first_jobs
from workers.store.store import STORE_FORMAT, Message, Store
from workers.store.stored_run import StoredRun


def upgrade(store: Store, run: str) -> list[Message]:
    """Does nothing to a run of today's format. It tries again if an old worker moves the run on meanwhile."""
    while int((found := runs.fields(store, run))["format"]) < STORE_FORMAT and found["state"] != "done":
        messages = (
            _from_format_1(store, run, found) if found["format"] == "1" else store.transition("upgrade_2", run, {})
        )
        if messages:
            return messages
    return []


def _from_format_1(store: Store, run: str, found: dict[str, Any]) -> list[Message]:
    """Returns no message if the run's fields are no longer those that were `found`."""
    spec = with_first_jobs(found["spec"])
    spec["stint"] = stint_seconds(spec["kind"], spec["lease"])
    working = sorted(map(int, store.call("SMEMBERS", run_key(run, "working"))))
    restarts: list[Successor] = []
    dropped_keys, dropped_windows = [], 0
    for track in working:
        dispatched = runs.dispatched(store, run, track)
        if spec["kind"] == "live" and dispatched:
            stored = StoredRun(store, run)
            restarts += Order(Chain(stored.case, Plan(stored.case, stored.options))).after_windows(track, dispatched)
        else:
            restarts.append(Successor(first_job(spec["methods"][track % len(spec["methods"])], track), 1))
            dropped_keys += [values_key(run, track), log_key(run, track)]
            dropped_windows += dispatched
    names = ("format", "windows_done", "next_track", "begun")
    arguments = {
        "seen": {name: found.get(name, False) for name in names},
        "working": len(working),
        "spec": json.dumps(spec),
        "dropped_windows": dropped_windows,
        "restarts_name": RESTARTS,
        "first_job": described(Job("forward"), spec),
    }
    value = encode([(str(job), needs) for job, needs, _ in restarts])
    return store.transition("upgrade_1", run, arguments, SHARED, [value], dropped_keys)
