"""Wait for a run, with progress."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from clearing.errors import ClearingError
from cli.output import printable, warn, warn_once
from workers import runs
from workers.connection import FullError, patiently
from workers.settings import OUTAGE_SECONDS
from workers.store import Store

POLL_SECONDS = 0.25
HEALTH_SECONDS = 2.0
FULL_CHECKS = 3  # a Redis that is full at this many looks in a row is not just busy
PLAIN_PROGRESS_SECONDS = 10.0

Status = dict[str, Any]


def watch(store: Store, run: str, between: Callable[[], None] = lambda: None) -> Iterator[Status]:
    """The run's status, again and again until it ends. It rides out a restart of Redis."""
    checked, times_full, times_idle = time.monotonic(), 0, 0

    def look() -> Status:
        nonlocal checked, times_full, times_idle
        between()
        status = runs.status(store, run)
        if status["state"] not in runs.ENDED and time.monotonic() - checked > HEALTH_SECONDS:
            checked = time.monotonic()
            times_idle = 0 if store.workers("live" if status["kind"] == "live" else "batch") else times_idle + 1
            if times_idle == 3:
                warn("warning: no worker takes this run's jobs; start one with `clearing worker`")
            try:
                store.require_room()
                times_full = 0
            except FullError:
                times_full += 1
                if times_full >= FULL_CHECKS:
                    raise
        return status

    def report(error: ClearingError) -> None:
        warn(f"warning: {str(error).rstrip('.')}; trying again for {OUTAGE_SECONDS:.0f} s")

    while True:
        status = patiently(look, OUTAGE_SECONDS, on_outage=report)
        yield status
        if status["state"] in runs.ENDED:
            return
        is_near_end = status["windows_total"] - status["windows_done"] < 50
        time.sleep(POLL_SECONDS / 10 if is_near_end and status["kind"] != "live" else POLL_SECONDS)


def wait(store: Store, run: str, between: Callable[[], None] = lambda: None) -> Status:
    with _progress() as show:
        for status in watch(store, run, between):
            for warning in status["warnings"]:
                warn_once(warning)
            show(status)
    return status


def _phase(status: Status) -> str:
    done, total = status["windows_done"], status["windows_total"]
    if status["state"] != "running":
        return str(status["state"])
    return "forward market" if done == 0 else "settling" if done == total else "real time"


@contextmanager
def _progress() -> Iterator[Callable[[Status], None]]:
    if not sys.stderr.isatty():
        shown = time.monotonic()

        def plain(status: Status) -> None:
            nonlocal shown
            if time.monotonic() - shown > PLAIN_PROGRESS_SECONDS or status["state"] in runs.ENDED:
                shown = time.monotonic()
                warn(f"{_phase(status)}: {status['windows_done']:,} of {status['windows_total']:,} windows")

        yield plain
        return

    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        "windows",
        TimeElapsedColumn(),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("", total=None)
        yield lambda status: bar.update(
            task,
            description=printable(f"{status['case']}: {_phase(status)}"),
            completed=status["windows_done"],
            total=status["windows_total"],
        )
