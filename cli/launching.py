"""A run from start to end: on a cluster that is given, or on a private one. Both take the same path."""

import hashlib
import shutil
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from clearing.errors import ClearingError, InputError
from clearing.results.destination import Destination, claim
from clearing.results.names import RESULT_FILES, SUMMARY
from cli.output import say, warn
from cli.parameters import connect

if TYPE_CHECKING:
    from clearing.results.record import RunRecord
    from workers.embedded import LocalCluster
    from workers.store import Store


@dataclass(frozen=True)
class Placement:
    url: str | None
    workers: int | None
    detach: bool
    retention_hours: float


@dataclass(frozen=True)
class Delivery:
    out: Path | None
    table_format: str
    report: bool
    overwrite: bool
    as_json: bool


def launch(prepare: Callable[[], "RunRecord"], placement: Placement, delivery: Delivery) -> None:
    if placement.detach:
        if not placement.url:
            raise InputError("--detach: needs --redis or CLEARING_REDIS_URL; `clearing up` starts a cluster")
        run = _submit(prepare(), placement)[1]
        if delivery.out is not None:
            warn(f"nothing is written with --detach; later, run: clearing results {run} --out {delivery.out}")
        say(run)
    elif delivery.out is None:
        raise InputError("--out DIR is required, except with --detach")
    else:
        with claim(delivery.out, delivery.overwrite, SUMMARY, RESULT_FILES) as destination:
            (_on_given_cluster if placement.url else _on_private_cluster)(prepare, placement, delivery, destination)


def _submit(record: "RunRecord", placement: Placement) -> tuple["Store", str]:
    store = connect(placement.url)
    from workers.launch import new_run_id, submit

    if placement.workers is not None:
        warn("warning: --workers has no effect with --redis; start workers with `clearing worker`")
    run = new_run_id()
    submit(store, run, record, placement.retention_hours)
    return store, run


def _on_given_cluster(
    prepare: Callable[[], "RunRecord"], placement: Placement, delivery: Delivery, destination: Destination
) -> None:
    record = prepare()
    store, run = _submit(record, placement)
    from cli.delivering import wait_and_deliver
    from workers.collect import Collector

    warn(f"run {run}")
    try:
        wait_and_deliver(Collector(store, run), record, delivery, destination, None)
    except InputError:
        raise
    except (KeyboardInterrupt, ClearingError, OSError):
        warn(f"the run stays on the cluster: see `clearing status {run}`, and `resume`, `results` or `cancel`")
        raise


def _on_private_cluster(
    prepare: Callable[[], "RunRecord"], placement: Placement, delivery: Delivery, destination: Destination
) -> None:
    from workers.embedded import private_cluster
    from workers.settings import cores

    data, identity = destination.work / "cluster", destination.work / "run"
    try:
        with ExitStack() as stack:

            def start() -> "LocalCluster":
                return stack.enter_context(private_cluster(data, placement.workers or cores(), destination.lock))

            # Workers take a second to start, so they start while the case is read, unless old state must be judged.
            earlier = identity.read_text().split() if identity.exists() else []
            if not earlier:
                shutil.rmtree(data, ignore_errors=True)
            cluster = None if earlier else start()
            record = prepare()
            fingerprint = _fingerprint(record)
            if earlier and earlier[-1] != fingerprint:
                warn(f"warning: dropping the unfinished run of another case or other options for {delivery.out}")
                shutil.rmtree(data, ignore_errors=True)
            run = earlier[0] if earlier[-1:] == [fingerprint] else None
            _clear_privately(cluster or start(), run, fingerprint, record, delivery, destination)
    except BaseException as error:
        is_deliberate = isinstance(error, KeyboardInterrupt | ClearingError | OSError) and not isinstance(
            error, InputError
        )
        if not identity.exists():
            destination.discard_work()
        elif is_deliberate:
            warn(f"the work so far is kept in {destination.work}; the same command resumes it")
        raise
    destination.discard_work()


def _clear_privately(
    cluster: "LocalCluster",
    run: str | None,
    fingerprint: str,
    record: "RunRecord",
    delivery: Delivery,
    destination: Destination,
) -> None:
    from workers import runs
    from workers.connection import Address, patiently
    from workers.embedded import STARTUP_SECONDS
    from workers.launch import new_run_id, resume, submit
    from workers.store import Store

    store = Store(Address(cluster.url))

    def stored_runs() -> list[str]:
        cluster.require_alive()
        store.check()
        return runs.run_ids(store)

    if run is not None and run in patiently(stored_runs, STARTUP_SECONDS):
        warn(f"resuming run {run} after {runs.status(store, run)['windows_done']:,} windows")
        resume(store, run, workers_are_new=True)
    else:
        patiently(stored_runs, STARTUP_SECONDS)
        run = new_run_id()
        (destination.work / "run").write_text(f"{run} {fingerprint}")
        submit(store, run, record, None)
    if record.options.live:
        warn(f"run {run}; for `status`, `update` and `results`, pass --redis {cluster.url}")

    from cli.delivering import wait_and_deliver
    from workers.collect import Collector

    try:
        wait_and_deliver(Collector(store, run, cluster.data / "spool"), record, delivery, destination, cluster)
    except ClearingError:
        if (destination.path / SUMMARY).exists() and run in (destination.path / SUMMARY).read_text()[:200]:
            (destination.work / "run").unlink()  # results were written, so there is nothing left to resume
        raise


def _fingerprint(record: "RunRecord") -> str:
    parts = (record.case.to_json(), record.options.model_dump_json(), repr(record.actuals))
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()
