"""The runs of a study's variants. Each waits in a thread of its own, and leaves a result folder."""

import hashlib
import logging
import math
import shutil
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from clearing.api import Results, source_of
from clearing.case.case import CaseSource, load_case
from clearing.comparing import Comparison, doubts, read_notes, write_comparison_files
from clearing.errors import MOST_PROBLEMS, ClearingError, InputError
from clearing.market.warnings import is_unbalanced
from clearing.results.names import COMPARISON_FILES, COMPARISON_NOTES, SUMMARY
from clearing.results.paired import of_variants
from clearing.results.reading import ResultFolder, TableSource
from clearing.results.samples import Samples, samples_of
from clearing.run.preparing import idle_draws, prepare_request
from clearing.run.request import RunRequest
from clearing.run.variants import BASE, variants_of
from clearing.terminal import note
from clearing.words import counted
from workers.client.attended_run import drained, fingerprint_of, store_of
from workers.client.output import FailedJobsError
from workers.client.progress import Status, showing
from workers.client.submitting import check_retention
from workers.client.work_folder import WorkFolder
from workers.store import runs

log = logging.getLogger(__name__)

SHOWN_SECONDS = 0.25
MOST_AT_ONCE = 32


class VariantRuns:
    def __init__(
        self,
        case: CaseSource,
        vary: Any,
        others: Any,
        options: Mapping[str, Any],
        folder: WorkFolder,
        retention: float,
    ) -> None:
        """It checks every variant, and queues nothing."""
        self._options, self._folder, self._retention = options, folder, check_retention(retention)
        first = prepare_request(load_case(case), options, is_variant=True)
        self._title, self._tracks = first.case.name, max(first.plan.tracks, 1)
        self._variants = variants_of(first.case, vary, others)
        self._forward_only = first.options.forward_only
        self._windows: dict[str, int] = {}
        self._doubts: list[str] = []
        self._fingerprint = self._checked(first)
        for doubt in self._doubts:
            log.warning("%s", doubt)
        self._done = dict.fromkeys(self._variants, 0)  # windows
        self._samples: dict[str, list[Samples]] = {}
        self._failures: dict[str, list[str]] = {}
        self._stopping = threading.Event()

    def clear(self, progress: bool) -> None:
        self._open()
        store = store_of(self._folder)
        slots = self._folder.slots if self._folder.is_private else sum(store.workers("batch").values())
        # One more than keeps the workers busy, so that they need not wait while a folder is written.
        at_once = min(math.ceil(max(slots, 1) / self._tracks) + 1, MOST_AT_ONCE)
        with showing(progress) as show, ThreadPoolExecutor(at_once) as pool:
            waiting = {pool.submit(self._finish, name) for name in self._variants}
            try:
                while waiting:
                    ended, waiting = wait(waiting, SHOWN_SECONDS, FIRST_EXCEPTION)
                    for each in ended:
                        each.result()
                    show(self._status())
            finally:
                self._stopping.set()
                pool.shutdown(cancel_futures=True)

    def publish(self, xlsx: bool) -> Comparison:
        """Raises FailedJobsError, once all is written, if a variant failed."""
        output, destination, staged = self._folder.output, self._folder.destination, self._folder.parts
        samples = {name: self._samples[name] for name in self._variants if self._samples.get(name)}
        failures = [f"variant {name}: {line}" for name in self._variants for line in self._failures.get(name, ())]
        failures = [line.replace(str(staged), str(output.folder)) for line in failures]
        notes = [*failures, *self._doubts]
        if samples and BASE not in samples:
            notes.append(f"the base failed, so each difference is from {next(iter(samples))}")
        for work in staged.glob(".*"):
            shutil.rmtree(work)
        names, table = sorted(entry.name for entry in staged.iterdir()), of_variants(samples)
        shown = bool(samples) and output.report, bool(samples) and xlsx
        write_comparison_files(table, self._title, notes, staged, *shown, folders=names)
        destination.publish(staged, COMPARISON_NOTES, {*COMPARISON_FILES, *names, *_folders_in(destination.path)})
        results = {}
        for name in (name for name in self._variants if (destination.path / name / SUMMARY).exists()):
            results[name] = Results(found := ResultFolder(destination.path / name))
            found.keeps = output.temporary
        if failures:
            raise FailedJobsError("\n".join(failures), Comparison(table, results))
        return Comparison(table, results)

    def _request(self, name: str) -> RunRequest:
        return prepare_request(self._variants[name](), self._options, is_variant=True)

    def _checked(self, first: RunRequest) -> str:
        """The fingerprint of all the variants. Raises InputError for the faults of any."""
        digest, problems, idle = hashlib.sha256(), list[str](), list[dict[str, str]]()
        for name in self._variants:
            try:
                request = self._request(name)
                self._windows[name] = request.windows
                self._doubts += doubts(name, request, BASE, first)
                idle.append(idle_draws(request.options, request.case))
                digest.update(f"{name} {fingerprint_of(request, self._folder)}\n".encode())
            except InputError as error:
                problems += [f"variant {name}: {problem.removeprefix('case: ')}" for problem in error.problems]
            if len(problems) >= MOST_PROBLEMS:
                break
        problems = problems or [why for option, why in idle[0].items() if all(option in own for own in idle)]
        target = self._folder.destination.path
        ours = _folders_in(target)
        problems += [
            f"{target / name}: is not of an earlier study, so it is not ours to replace; choose another folder"
            for name in self._variants
            if (target / name).exists() and name not in ours
        ]
        if problems:
            raise InputError(*problems)
        return digest.hexdigest()

    def _open(self) -> None:
        folder, earlier = self._folder, self._folder.runs_of_parts()
        if folder.open_for([self._fingerprint]):
            done = sum((folder.parts / name / SUMMARY).exists() for name in self._variants)
            note(f"resuming the study after {done:,} of {counted(len(self._variants), 'variant')}")
        else:
            for run in () if folder.is_private else earlier:
                runs.remove(store_of(folder), run)
            folder.remember("study", self._fingerprint)
        folder.parts.mkdir(exist_ok=True)

    def _finish(self, name: str) -> None:
        path = self._folder.parts / name
        found: TableSource | None
        try:
            found = ResultFolder(path) if (path / SUMMARY).exists() else self._run(name, path)
        except FailedJobsError as error:
            self._failures[name] = str(error).splitlines()
            found = source_of(error.results) if error.results is not None else None
        if found is not None:
            self._samples[name] = samples_of(found, self._forward_only)
            lines = [failure["error"] for failure in found.summary["failures"]]
            if is_unbalanced(found.summary):
                lines.append("supply does not balance, because the losses did not settle")
            self._failures.setdefault(name, lines)
        self._done[name] = self._windows[name]

    def _run(self, name: str, path: Path) -> TableSource:
        def follow(status: Status) -> None:
            if self._stopping.is_set():
                raise KeyboardInterrupt
            self._done[name] = status["windows_done"]

        output = replace(self._folder.output, folder=path, temporary=None, overwrite=True)
        with (
            output.claimed() as destination,
            self._folder.part(destination, output) as folder,
            drained(self._request(name), folder, self._retention, follow) as run,
        ):
            return source_of(run.finish(output, destination))

    def _status(self) -> Status:
        ended, total = len(self._failures), len(self._variants)
        return {
            **{"case": self._title, "state": "done" if ended == total else "running", "commitment": None},
            **{"windows_done": sum(self._done.values()), "windows_total": sum(self._windows.values())},
            **{"variants_done": ended, "variants_total": total},
        }


def _folders_in(study: Path) -> list[str]:
    """Those that an earlier study wrote there."""
    with suppress(ClearingError, TypeError):
        return [str(name) for name in read_notes(study).get("folders", [])]
    return []


@contextmanager
def each_warning_once() -> Iterator[None]:
    """Variants have most of their case in common, and so most of their warnings."""
    seen = set[tuple[int, str]]()
    handlers = [*logging.getLogger().handlers, *filter(None, [logging.lastResort])]

    def once(handler: int, record: logging.LogRecord) -> bool:
        is_ours = record.name.startswith(("clearing.", "workers."))
        is_new = (key := (handler, record.getMessage())) not in seen
        seen.add(key)
        return is_new or not is_ours

    filters = [partial(once, number) for number in range(len(handlers))]
    for handler, own in zip(handlers, filters, strict=True):
        handler.addFilter(own)
    try:
        yield
    finally:
        for handler, own in zip(handlers, filters, strict=True):
            handler.removeFilter(own)
