"""A run on a cluster of its own, whose state outlives an interruption so that the same command can resume."""

import hashlib
import shutil
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from clearing.errors import ClearingError, InputError
from clearing.results.destination import Destination
from cli.output import warn
from workers.embedded import STARTUP_SECONDS, LocalCluster, private_cluster
from workers.settings import cores

if TYPE_CHECKING:
    from clearing.results.record import RunRecord
    from workers.collect import Collector

Finish = Callable[["Collector", "RunRecord", LocalCluster], None]


def run_privately(
    prepare: Callable[[], "RunRecord"], slots: int | None, destination: Destination, finish: Finish
) -> None:
    data, identity = destination.work / "cluster", destination.work / "run"
    earlier, _, fingerprint = (identity.read_text() if identity.exists() else "").partition(" ")

    def can_resume() -> bool:
        return identity.exists() and not destination.is_published

    try:
        with ExitStack() as stack:

            def start(keep_state: bool) -> LocalCluster:
                if not keep_state:
                    identity.unlink(missing_ok=True)
                    shutil.rmtree(data, ignore_errors=True)
                return stack.enter_context(private_cluster(data, slots or cores(), destination.lock))

            # Workers take a second to start, so they start while the case is read, unless old state must be judged.
            cluster = None if earlier else start(keep_state=False)
            record = prepare()
            is_same = fingerprint == _fingerprint(record)
            if earlier and not is_same:
                warn(f"warning: dropping the unfinished run of another case or other options for {destination.path}")
            cluster = cluster or start(keep_state=is_same)
            finish(_submit_or_resume(cluster, record, earlier, identity), record, cluster)
    except (KeyboardInterrupt, ClearingError, OSError) as error:
        if can_resume() and not isinstance(error, InputError):
            warn(f"the work so far is kept in {destination.work}; the same command resumes it")
        raise
    finally:
        if not can_resume():
            destination.discard_work()


def _submit_or_resume(cluster: LocalCluster, record: "RunRecord", earlier: str, identity: Path) -> "Collector":
    from workers import runs
    from workers.connection import Address, patiently
    from workers.launch import new_run_id, resume, submit
    from workers.store import Store

    store = Store(Address(cluster.url))

    def stored_runs() -> list[str]:
        cluster.require_alive()
        store.check()
        return runs.run_ids(store)

    if (run := earlier) in patiently(stored_runs, STARTUP_SECONDS):
        warn(f"resuming run {run} after {runs.status(store, run)['windows_done']:,} windows")
        resume(store, run, workers_are_new=True)
    else:
        run = new_run_id()
        identity.write_text(f"{run} {_fingerprint(record)}")
        submit(store, run, record, None)
    if record.options.live:
        warn(f"run {run}; for `status`, `update` and `results`, pass --redis {cluster.url}")

    from workers.collect import Collector  # loads Polars, which need not delay the first job

    return Collector(store, run, cluster.data / f"spool-{run}")


def _fingerprint(record: "RunRecord") -> str:
    parts = (record.case.to_json(), record.options.model_dump_json(), repr(record.actuals))
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()
