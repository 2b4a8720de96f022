"""Giving work to a cluster: a new run, a resumed one, an update to a live day."""

import json
import logging
import secrets
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from clearing import limits
from clearing.case.clock import clock_of
from clearing.case.tail import read_to_the_end
from clearing.case.updates import Update, accepted, unseen_by_replans, update_from
from clearing.codec import encode
from clearing.errors import InputError
from clearing.run.chain import Chain
from clearing.run.jobs import Job
from clearing.run.options import Plan
from clearing.run.order import LEAD
from clearing.run.request import RunRequest
from clearing.run.tracks import SHARED
from workers.client.feeding import blocks_of_days, can_be_fed
from workers.settings import MOST_UNCOLLECTED, lease_seconds, stint_seconds
from workers.store import parts, runs
from workers.store.keys import run_key, values_key
from workers.store.series import outline, outline_key, series_of
from workers.store.spec import Spec, described, with_first_jobs
from workers.store.store import Store
from workers.store.stored_run import StoredRun
from workers.store.upgrade import upgrade
from workers.worker.broker import send_once

log = logging.getLogger(__name__)

UNCLAIMED_SECONDS = 3600  # how long Redis keeps the inputs of a submission that broke off


def new_run_id() -> str:
    return f"{datetime.now(UTC):%Y%m%d-%H%M%S}-{secrets.token_hex(3)}"


def submit(
    store: Store, run: str, request: RunRequest, retention_hours: float | None, is_drained: bool = False
) -> None:
    """If it `is_drained`, its command moves its results to disk as they come, and feeds a long run its later series."""
    spec, is_fed = _spec(request, store, retention_hours), is_drained and can_be_fed(request)
    if is_fed:
        spec["is_fed"] = True
    elif is_drained and request.options.scenarios:
        spec["most_uncollected"] = MOST_UNCOLLECTED
    store.require_room()
    for name, raw in _inputs(request, is_fed):
        note, pieces = parts.split(name, raw)
        for piece_name, piece in pieces:
            _put(store, run_key(run, "parts"), piece_name, piece)
        _put(store, values_key(run, SHARED), name, note)
    arguments = {"spec": json.dumps(spec), "first_job": described(Job("forward"), spec), "rules": request.format}
    send_once(store.address, store.transition("submit", run, arguments, SHARED))


def _inputs(request: RunRequest, is_fed: bool) -> Iterator[tuple[str, bytes]]:
    case = request.case
    yield "options", request.options.model_dump_json().encode()
    if case.is_chained:
        yield "case", case.model_copy(update={"forecast": read_to_the_end(case), "actual": {}}).to_json().encode()
        yield from ((outline_key(label), outline(columns)) for label, columns in series_of(request).items())
        yield from blocks_of_days(request, 1, 1 if is_fed else request.chain.count)
    else:
        yield "case", case.to_json().encode()
        yield from ((f"actual:{number}", encode(columns)) for number, columns in enumerate(request.actuals))


def _put(store: Store, key: str, name: str, raw: bytes) -> None:
    store.call("HSET", key, name, raw)
    store.call("EXPIRE", key, UNCLAIMED_SECONDS)


def _spec(request: RunRequest, store: Store, retention_hours: float | None) -> Spec:
    plan, options = request.plan, request.options
    batch_kind = "sweep" if options.scenarios else "run"
    spec: Spec = {
        "case": request.case.name,
        "kind": "live" if options.live else batch_kind,
        "queue": "live" if options.live else "batch",
        "methods": [method for method, _ in plan.variants],
        "tracks": plan.tracks,
        "windows": plan.windows,
        "deadline": options.deadline,
        "lease": lease_seconds(),
    }
    spec["stint"] = stint_seconds(spec["kind"], spec["lease"])
    if request.case.is_chained:
        spec |= {"days": request.chain.count, "longest_window": plan.longest_window, "kept_entries": limits.INTERVALS}
    if retention_hours:
        spec["retention"] = retention_hours * 3600
    if options.live:
        spec |= _live_clock(request, store.now())
    return with_first_jobs(spec)


def _live_clock(request: RunRequest, now: float) -> dict[str, float]:
    """A day that has a start and is not over follows the wall clock. Any other begins when its forward job ends."""
    case, speed = request.case, request.options.speed
    pace = case.interval_minutes * 60 / (speed or 1)
    clock = clock_of(case)
    if speed is None and clock and clock.zone and clock.first.timestamp() + case.intervals * pace > now:
        return {"pace": pace, "origin": clock.first.timestamp()}
    return {"pace": pace}


def resume(store: Store, run: str, workers_are_new: bool = False) -> None:
    upgraded = upgrade(store, run)
    send_once(store.address, upgraded + store.transition("resume", run, {"workers_are_new": workers_are_new}))


def update(store: Store, run: str, document: dict[str, Any], source: Path) -> dict[str, Any]:
    """Returns it as it was recorded. `source` is what messages call it, and where the files that it names are found."""
    stored = StoredRun(store, run)
    case, plan = stored.case, Plan(stored.case, stored.options)
    while True:
        earlier, found = stored.updates(), runs.fields(store, run)
        given, released = update_from(dict(document), source, case, earlier), int(found["released"])
        if found["format"] == "1" and (given.outages or given.returns):
            send_once(store.address, upgrade(store, run))  # the first release's worker could not read these
        checked = accepted(given, source, case, earlier, released)
        chain, arguments = Chain(case, plan, [*earlier, checked]), {"released": released, "earlier": len(earlier)}
        longer = {}
        if checked.add_days:
            _refuse_late_days(Chain(case, plan, earlier), checked, source)
            longer = {"spec": json.dumps(found["spec"] | {"days": chain.count, "windows": chain.end})}
        later_fields = ("outages", "returns", "offers", "actual_offers", "add_days")
        raw = checked.model_dump_json(exclude={name for name in later_fields if not getattr(checked, name)})
        if store.script("update", run, arguments | longer, blobs=[raw.encode()]):
            for warning in unseen_by_replans(case, earlier, checked, plan.longest_window):
                log.warning("%s: %s", source, warning)
            return checked.model_dump() | ({"forward_day": chain.first_to_see(checked)} if case.is_chained else {})


def _refuse_late_days(chain: Chain, checked: Update, source: Path) -> None:
    """The jobs that lead up to the first window into a new day must already know of it."""
    latest = chain.lead(chain.count + 1, chain.plan.longest_window) + 1 - LEAD
    if checked.window > latest:
        raise InputError(
            f"{source}: add_days: comes too late, since the last windows are near; it had to come before interval "
            f"{max(latest, 1)} was published"
        )


def check_retention(hours: object) -> float:
    if isinstance(hours, bool) or not isinstance(hours, int | float) or not 0 <= hours <= 1e6:
        raise InputError(f"retention: must be from 0 to 1,000,000 hours (got {hours!r})")
    return hours
