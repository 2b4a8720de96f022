"""Giving work to a cluster: a new run, a resumed one, an update to a live day."""

import json
import logging
import secrets
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from clearing.case.clock import clock_of
from clearing.case.updates import Update, accepted, read_update, unseen_by_replans
from clearing.codec import encode
from clearing.errors import InputError
from clearing.options import Plan
from clearing.results.record import RunRecord
from workers import runs
from workers.broker import Sender, make_app
from workers.settings import BUCKETS, lease_seconds
from workers.store import Store
from workers.stored_run import StoredRun

log = logging.getLogger(__name__)


def new_run_id() -> str:
    return f"{datetime.now(UTC):%Y%m%d-%H%M%S}-{secrets.token_hex(3)}"


def submit(store: Store, run: str, record: RunRecord, retention_hours: float | None) -> None:
    plan, options = record.plan, record.options
    spec: dict[str, Any] = {
        "case": record.case.name,
        "kind": "live" if options.live else "sweep" if options.scenarios else "run",
        "queue": "live" if options.live else "batch",
        "methods": [method for method, _ in plan.variants],
        "tracks": plan.tracks,
        "windows": plan.windows,
        "deadline": options.deadline,
        "lease": lease_seconds(),
        "buckets": BUCKETS,
    }
    if retention_hours:
        spec["retention"] = retention_hours * 3600
    if options.live:
        spec |= _live_clock(record, store.now())
    inputs: list[Any] = ["case", record.case.to_json(), "options", options.model_dump_json()]
    for number, columns in enumerate(record.actuals):
        inputs += [f"actual:{number}", encode(columns)]
    Sender(make_app(store.address)).send(store.transition("submit", run, json.dumps(spec), *inputs))


def _live_clock(record: RunRecord, now: float) -> dict[str, float]:
    """A day that has a start and is not over follows the wall clock. Any other begins when its forward job ends."""
    case, speed = record.case, record.options.speed
    pace = case.interval_minutes * 60 / (speed or 1)
    clock = clock_of(case)
    if speed is None and clock and clock.zone and clock.first.timestamp() + case.intervals * pace > now:
        return {"pace": pace, "origin": clock.first.timestamp()}
    return {"pace": pace}


def resume(store: Store, run: str, workers_are_new: bool = False) -> None:
    runs.fields(store, run)
    Sender(make_app(store.address)).send(store.transition("resume", run, int(workers_are_new)))


def update(store: Store, run: str, path: Path) -> Update:
    if runs.fields(store, run)["spec"]["kind"] != "live":
        raise InputError(f"run {run} is not a live day, so it takes no updates")
    stored = StoredRun(store, run)
    given = read_update(path, stored.case)
    while True:
        earlier, released = stored.updates(), int(runs.fields(store, run)["released"])
        checked = accepted(given, path, stored.case, earlier, released)
        if store.script("update", run, released, len(earlier), checked.model_dump_json()):
            window = Plan(stored.case, stored.options).track(0).window
            for warning in unseen_by_replans(stored.case, earlier, checked, window):
                log.warning("%s: %s", path, warning)
            return checked
