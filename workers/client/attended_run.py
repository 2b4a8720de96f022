"""A run that its launcher waits for and collects."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from clearing.case.earlier import with_sloped_series
from clearing.codec import with_format
from clearing.errors import ClearingError, InputError
from clearing.files.destination import Destination
from clearing.run.request import RunRequest
from clearing.run.tracks import PERFECT
from clearing.terminal import note
from clearing.words import counted
from workers.client.cluster import open_store
from workers.client.feeding import blocks_of_days, can_be_fed, feed
from workers.client.output import FailedJobsError, Output
from workers.client.progress import Show
from workers.client.submitted_run import follow
from workers.client.submitting import check_retention, new_run_id, resume, submit
from workers.client.work_folder import WorkFolder
from workers.embedded.cluster import STARTUP_SECONDS
from workers.settings import OUTAGE_SECONDS
from workers.store import runs
from workers.store.connection import Address, patiently
from workers.store.series import outline, series_of
from workers.store.store import Store
from workers.store.stored_run import StoredRun

if TYPE_CHECKING:
    from clearing.api import Results

SHOWN_FAILURES = 10
# A long case's series count as this format stored them, so that an upgrade changes no fingerprint.
FINGERPRINT_FORMAT = 2


@dataclass(frozen=True)
class AttendedRun:
    store: Store
    id: str
    request: RunRequest
    progress: bool | Show
    folder: WorkFolder | None = None  # if the run is drained
    is_resumed: bool = False

    def finish(self, output: Output, destination: Destination) -> "Results":
        from clearing.results.growing import GrowingFolder  # noqa: PLC0415 (Polars)
        from workers.client.collecting import Collector  # noqa: PLC0415 (Polars, which need not delay the first job)

        store, plan, warned = self.store, self.request.plan, set[str]()
        collector = Collector(store, self.id, self.folder.spool(self.id) if self.folder else None)

        # The first release may have stored the request in its own way, but it had no long runs.
        known = None if self.is_resumed and not self.request.case.is_chained else self.request
        grown = None
        if self.folder and can_be_fed(self.request):
            grown = GrowingFolder(self.folder.show_days_so_far(), self.id, self.request)

        def between() -> None:
            if self.folder:
                self.folder.require_alive()
            if grown:
                collector.grow(grown)
                feed(store, self.id, self.request, grown.days)
            elif self.request.options.scenarios:
                collector.drain()

        def has_results() -> bool:
            if self.request.case.is_chained:
                return collector.days_done() > 0
            return any(plan.track(track).method != PERFECT for track in runs.finished_tracks(store, self.id))

        def collect() -> "Results":
            if grown:
                collector.grow(grown)
            failures = [failure["error"] for failure in collector.failures(plan)]
            if not failures:
                return collector.deliver(output, destination, warned, known)
            results = None
            if has_results():
                results = collector.deliver(output, destination, warned, known)
            elif self.folder and "begun" not in runs.fields(store, self.id):
                self.folder.forget()
            saved = [] if output.temporary else collector.save_failed_lps(destination.beside("failed"))
            more = [f"and {len(failures) - SHOWN_FAILURES} more"] if len(failures) > SHOWN_FAILURES else []
            lines = [*failures[:SHOWN_FAILURES], *more, *(f"the LP is saved as {path}" for path in saved)]
            raise FailedJobsError("\n".join(lines), results)

        if follow(store, self.id, warned, self.progress, between)["state"] == "cancelled":
            raise ClearingError(f"run {self.id} was cancelled")
        return patiently(collect, OUTAGE_SECONDS)


@contextmanager
def on_given_cluster(request: RunRequest, url: str | None, retention: float, progress: bool) -> Iterator[AttendedRun]:
    store, run = open_store(url), new_run_id()
    submit(store, run, request, check_retention(retention))
    if progress:
        note(f"run {run}")
    try:
        yield AttendedRun(store, run, request, progress)
    except (KeyboardInterrupt, ClearingError, OSError) as error:
        if not isinstance(error, InputError):
            note(f"the run stays on the cluster: see `clearing status {run}`, and `resume`, `results` or `cancel`")
        raise


@contextmanager
def drained(request: RunRequest, folder: WorkFolder, retention: float, progress: bool | Show) -> Iterator[AttendedRun]:
    """Resumes the folder's earlier run if it is the same. A cluster that outlasts it keeps nothing of it."""
    fingerprints = [fingerprint_of(request, folder)]
    if not folder.is_private:
        check_retention(retention)
    elif folder.earlier_run:
        fingerprints = _fingerprints(request, with_earlier=True)
    is_same, store = folder.open_for(fingerprints), store_of(folder)

    def stored_runs() -> list[str]:
        folder.require_alive()
        store.check()
        return runs.run_ids(store)

    is_there = (run := folder.earlier_run) in patiently(stored_runs, STARTUP_SECONDS)
    if is_there and is_same:
        if not folder.is_part:
            note(f"resuming run {run} after {counted(runs.status(store, run)['windows_done'], 'window')}")
        resume(store, run, workers_are_new=folder.is_private)
        request = replace(request, format=StoredRun(store, run).format)  # it keeps the rules that it began under
    else:
        if is_there:
            runs.remove(store, run)
        run = new_run_id()
        folder.remember(run, fingerprints[0])
        submit(store, run, request, None if folder.is_private else retention, is_drained=True)
    if request.options.live:
        note(f"run {run}; for `status`, `update` and `results`, pass --redis {folder.url}")
    elif progress and not (folder.is_private or folder.is_part):
        note(f"run {run}")
    has_ended = False
    try:
        yield AttendedRun(store, run, request, progress, folder, is_resumed=run == folder.earlier_run)
    except FailedJobsError:
        has_ended = folder.is_part
        raise
    finally:
        has_ended = has_ended or folder.destination.is_published or bool(folder.output.temporary)
        if has_ended and (folder.is_part or not folder.is_private):
            with suppress(ClearingError):
                runs.remove(store, run)


def store_of(folder: WorkFolder) -> Store:
    return Store(Address(str(folder.url), is_ours=True)) if folder.is_private else open_store(folder.url)


def fingerprint_of(request: RunRequest, folder: WorkFolder) -> str:
    """A run on a given cluster is never the same as one on a private cluster, or on another."""
    [own] = _fingerprints(request, with_earlier=False)
    return own if folder.is_private else hashlib.sha256(f"{Address(str(folder.url)).place} {own}".encode()).hexdigest()


def _fingerprints(request: RunRequest, with_earlier: bool) -> list[str]:
    """Today's, and that of format 1, which spread each scenario's columns over the intervals first."""
    if request.case.is_chained:
        digest = hashlib.sha256(f"{request.case.to_json(with_series=False)}\n{request.options.fingerprint()}".encode())
        for columns in series_of(request).values():
            digest.update(outline(columns))
        for _, block in blocks_of_days(request, 1, request.chain.count):
            digest.update(with_format(block, FINGERPRINT_FORMAT))
        return [digest.hexdigest()]
    versions = [request.actuals]
    if with_earlier:
        cases = (request.case.model_copy(update={"forecast": {}, "actual": columns}) for columns in request.actuals)
        versions.append([with_sloped_series(case).actual for case in cases])
    asked = f"{request.case.to_json()}\n{request.options.fingerprint()}"
    return [hashlib.sha256(f"{asked}\n{actuals!r}".encode()).hexdigest() for actuals in versions]
