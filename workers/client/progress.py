"""What a person who waits for a run sees: a bar in a terminal or a notebook, and elsewhere a line now and then."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from clearing.terminal import note, printable
from clearing.words import counted
from workers.settings import ENDED

PLAIN_SECONDS = 10.0

Status = dict[str, Any]
Show = Callable[[Status], None]


@contextmanager
def showing(progress: bool | Show) -> Iterator[Show]:
    """A caller may give its own way to show a status."""
    if callable(progress):
        yield progress
    elif not progress:
        yield lambda status: None
    elif sys.stderr.isatty() or "ipykernel" in sys.modules:
        with _bar() as show:
            yield show
    else:
        yield _lines()


def search_in_words(search: dict[str, float]) -> str:
    return f"${search['cost']:,.0f} against a bound of ${search['bound']:,.0f}, a gap of {search['gap_percent']:.2f}%"


def _phase(status: Status) -> str:
    done, total = status["windows_done"], status["windows_total"]
    if status["state"] != "running":
        return str(status["state"])
    if "variants_total" in status:
        return f"{status['variants_done']:,} of {counted(status['variants_total'], 'variant')}"
    if search := status["commitment"]:
        return f"commitment, {search_in_words(search)}"
    if "days_total" in status and (done or not total):
        return f"day {min(status['days_done'] + 1, status['days_total']):,} of {status['days_total']:,}"
    if done == 0:
        return "forward market"
    return "settling" if done == total else "real time"


def _lines() -> Show:
    shown, search = time.monotonic(), None

    def show(status: Status) -> None:
        nonlocal shown, search
        has_improved = status["commitment"] not in (None, search)
        if has_improved or time.monotonic() - shown > PLAIN_SECONDS or status["state"] in ENDED:
            shown, search = time.monotonic(), status["commitment"]
            windows = f": {status['windows_done']:,} of {counted(status['windows_total'], 'window')}"
            note(_phase(status) + (windows if status["windows_total"] and not search else ""))

    return show


@contextmanager
def _bar() -> Iterator[Show]:
    from rich import console, progress  # noqa: PLC0415

    # Without ipywidgets, Rich shows no bar in a notebook. As a terminal's, redrawn on one line, it needs none.
    screen = console.Console(stderr=True, force_jupyter=False, force_terminal=True, force_interactive=True)
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        "windows",
        progress.TimeElapsedColumn(),
    )
    is_terminal = sys.stderr.isatty()
    settings = {"transient": is_terminal, "redirect_stderr": is_terminal, "redirect_stdout": False}
    with progress.Progress(*columns, console=screen, refresh_per_second=4, **settings) as bar:  # type: ignore[arg-type]
        task = bar.add_task("", total=None)
        yield lambda status: bar.update(
            task,
            description=printable(f"{status['case']}: {_phase(status)}"),
            completed=status["windows_done"],
            total=status["windows_total"],
        )
