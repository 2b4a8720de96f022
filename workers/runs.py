"""Runs as an operator sees them: their state, and stopping or removing one."""

import json
import re
from datetime import UTC, datetime
from typing import Any

from clearing.errors import InputError, quoted, suggestion
from workers.store import Store, run_key

ENDED = ("done", "failed", "cancelled")
RUN_ID = re.compile(r"[0-9a-z-]{1,64}")


def run_ids(store: Store) -> list[str]:
    return [run.decode() for run in store.call("ZRANGE", "clearing:runs", 0, -1)]


def fields(store: Store, run: str) -> dict[str, Any]:
    raw = store.call("HGETALL", run_key(run)) if RUN_ID.fullmatch(run) else {}
    if not raw:
        raise InputError(f"no run {quoted(run)} at {store.address.place}{suggestion(run, run_ids(store))}")
    found: dict[str, Any] = {name.decode(): value.decode() for name, value in raw.items()}
    return found | {"spec": json.loads(found["spec"])}


def status(store: Store, run: str) -> dict[str, Any]:
    found = fields(store, run)
    spec = found["spec"]

    def when(name: str) -> str | None:
        return datetime.fromtimestamp(float(found[name]), UTC).isoformat(timespec="seconds") if name in found else None

    return {
        "run": run,
        "case": spec["case"],
        "kind": spec["kind"],
        "state": found["state"],
        "windows_done": int(found["windows_done"]),
        "windows_total": spec["windows"],
        "deadline_misses": int(found.get("deadline_misses", 0)),
        "failed_jobs": store.call("HLEN", run_key(run, "failures")),
        "created": when("created"),
        "finished": when("finished"),
        "warnings": json.loads(found.get("warnings", "[]")),
    }


def statuses(store: Store) -> list[dict[str, Any]]:
    found = []
    for run in run_ids(store):
        try:
            found.append(status(store, run))
        except InputError:  # it expired meanwhile
            continue
    return found


def finished_tracks(store: Store, run: str) -> list[int]:
    return [int(track) for track in store.call("LRANGE", run_key(run, "finished"), 0, -1)]


def failure_causes(store: Store, run: str) -> dict[str, str]:
    """By job."""
    records = store.call("HGETALL", run_key(run, "failures"))
    return {job.decode(): json.loads(record)["cause"] for job, record in sorted(records.items())}


def cancel(store: Store, run: str) -> None:
    if (state := fields(store, run)["state"]) in ("done", "failed"):
        raise InputError(f"run {run} has already ended: it is {state}")
    store.script("cancel", run)


def delete(store: Store, run: str, force: bool = False) -> None:
    if fields(store, run)["state"] not in ENDED and not force:
        raise InputError(f"run {run} is still running; cancel it first, or add --force")
    store.script("delete", run)
