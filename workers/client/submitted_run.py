"""One run on a cluster, as its user handles it."""

import json
import logging
import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from clearing.errors import InputError, UnreachableError
from clearing.files.destination import as_path
from clearing.files.document import read_document
from workers.client.output import Output, warn_once
from workers.client.progress import Show, Status, showing
from workers.client.waiting import report_outage, watch
from workers.settings import ENDED, OUTAGE_SECONDS
from workers.store import runs
from workers.store.connection import patiently
from workers.store.holdups import holdups
from workers.store.keys import run_key
from workers.store.store import Store

if TYPE_CHECKING:
    from clearing.api import Results

log = logging.getLogger(__name__)

STREAM_BLOCK_MILLISECONDS = 500


class SubmittedRun:
    """Get one from `Cluster.submit`, `Cluster.run` or `Cluster.runs`."""

    def __init__(self, store: Store, id: str) -> None:
        self.id = id
        self._store = store
        self._warned: set[str] = set()

    def __repr__(self) -> str:
        return f"<SubmittedRun {self.id} at {self._store.address.place}>"

    def status(self) -> dict[str, Any]:
        """What `clearing status --json` prints."""
        return status_with_causes(self._store, runs.status(self._store, self.id))

    def wait(self, timeout: float | None = None, progress: bool = True) -> dict[str, Any]:
        """Until the run is done, failed or cancelled. Returns its status, or raises TimeoutError after `timeout` s."""
        if not isinstance(timeout, int | float | None):
            raise InputError(f"timeout: must be a number of seconds (got {timeout!r})")
        give_up = None if timeout is None else time.monotonic() + timeout

        def require_time() -> None:
            if give_up is not None and time.monotonic() > give_up:
                with suppress(UnreachableError):
                    if runs.status(self._store, self.id)["state"] in ENDED:
                        return
                raise TimeoutError(f"run {self.id} has not ended after {timeout:g} s")

        return status_with_causes(self._store, follow(self._store, self.id, self._warned, progress, require_time))

    def watch(self) -> Iterator[dict[str, Any]]:
        """Its status now and after each change, until it ends."""
        shown = None
        for progress in watch(self._store, self.id):
            if (status := status_with_causes(self._store, progress)) != shown:
                yield (shown := status)

    def results(
        self,
        out: str | os.PathLike[str] | None = None,
        *,
        format: str | None = None,
        report: bool = True,
        overwrite: bool = False,
    ) -> "Results":
        """All of them, or as far as the run has come. With `out`, they are also written there."""
        from workers.client.collecting import Collector  # noqa: PLC0415 (Polars)

        is_sweep = runs.status(self._store, self.id)["kind"] == "sweep"
        output = Output.of(out, format or ("parquet" if is_sweep else "csv"), report, overwrite)
        collector = Collector(self._store, self.id)
        with output.claimed() as destination:
            for path in collector.save_failed_lps(destination.beside("failed")) if out is not None else ():
                log.warning("a failed LP is saved as %s", path)
            return collector.deliver(output, destination, self._warned)

    def update(
        self, update: str | os.PathLike[str] | Mapping[str, Any] | None = None, /, **fields: Any
    ) -> dict[str, Any]:
        """Give a live day an update: a file, a dict, or its fields as keywords. Returns it as it was recorded."""
        from workers.client import submitting  # noqa: PLC0415 (NumPy and Celery)

        self._require_live("takes no updates")
        if update is None or isinstance(update, Mapping):
            source, document = Path("update"), dict(update or {})
        else:
            source = as_path(update, "update")
            document = read_document(source)
        return submitting.update(self._store, self.id, document | fields, source)

    def stream(self) -> Iterator[dict[str, Any]]:
        """A live day's published intervals, from the oldest that is kept, each as it comes, until the run ends."""
        self._require_live("has no stream")
        return self._entries()

    def cancel(self) -> None:
        """Stop it. What it has done stays, and it can be resumed."""
        runs.cancel(self._store, self.id)

    def resume(self) -> None:
        """Go on with a cancelled run, or try a run's failed jobs again."""
        from workers.client import submitting  # noqa: PLC0415 (NumPy and Celery)

        if runs.status(self._store, self.id)["state"] == "done":
            raise InputError(f"run {self.id} is done; there is nothing to resume")
        submitting.resume(self._store, self.id)

    def delete(self, force: bool = False) -> None:
        """Remove it and its results from Redis. Only with `force` may it still be running."""
        runs.delete(self._store, self.id, force)

    def _require_live(self, lack: str) -> None:
        if runs.status(self._store, self.id)["kind"] != "live":
            raise InputError(f"run {self.id} is not a live day, so it {lack}")

    def _entries(self) -> Iterator[dict[str, Any]]:
        last = b"0"

        def read() -> tuple[bool, Any]:
            has_ended = runs.status(self._store, self.id)["state"] in ENDED
            block = () if has_ended else ("BLOCK", STREAM_BLOCK_MILLISECONDS)
            found = self._store.call("XREAD", "COUNT", 100, *block, "STREAMS", run_key(self.id, "stream"), last)
            return has_ended, found[0][1] if found else []

        while True:
            has_ended, entries = patiently(read, OUTAGE_SECONDS, on_outage=report_outage)
            if has_ended and not entries:
                return
            for key, entry in entries:
                last, times = key, {"interval": int(entry[b"interval"])}
                yield times | {"latency_seconds": float(entry[b"latency_seconds"])} | json.loads(entry[b"result"])


def follow(store: Store, run: str, warned: set[str], progress: bool | Show, between: Callable[[], None]) -> Status:
    """Wait for a run's end, and pass on each of its warnings that is not yet among the `warned`."""
    with showing(progress) as show:
        for status in watch(store, run, between):
            warn_once(status["warnings"], warned)
            show(status)
    return status


def status_with_causes(store: Store, status: Status) -> Status:
    run = status["run"]
    fields = runs.fields(store, run)
    found = [] if status["state"] in ENDED else holdups(store, run, fields)
    failures = [{"job": job, "cause": cause} for job, cause in runs.failure_causes(store, run).items()]
    workers = len(store.workers(fields["spec"]["queue"]))
    return status | {"workers": workers, "held_up": [holdup.text for holdup in found], "failures": failures}
