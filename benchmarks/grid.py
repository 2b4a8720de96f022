"""What contingencies and losses cost. Each figure is a ratio of measurements made in this one run."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

from benchmarks.earlier import against_commit
from benchmarks.measure import DEADLINE_SECONDS, Row, case_file, measure, median_of, print_table, verdict
from benchmarks.peer import time_secure_peer
from clearing import load_case

BEFORE = "05fd49f"  # the last commit that had neither
PEAK = (193, 240)  # the four hours of goc-2000-secure in which supply is short


def grid(folder: Path) -> None:
    def rows() -> Iterator[Row]:
        yield _beside_peer(folder)
        yield from against_commit(folder, BEFORE, "with neither")
        yield from _against_neither(folder)
        yield from _largest(folder)

    print_table(["Measure", "Target", "Measured", ""], rows())


def _read(name: str) -> dict[str, Any]:
    document: dict[str, Any] = json.loads(case_file(name).read_text())
    return document


def _saved(folder: Path, document: dict[str, Any]) -> Path:
    (folder / "case.json").write_text(json.dumps(document))
    return folder / "case.json"


def _beside_peer(folder: Path, sample: int = 6) -> Row:
    case = _saved(folder, _read("rts-gmlc-0715") | {"contingencies": "lines"})
    ours, (seconds, gap) = median_of(3, folder / "out", "run", case), time_secure_peer(load_case(case), sample)
    theirs = seconds * ours.summary["results"][0]["intervals"]
    measured = (
        f"{theirs / ours.seconds:.0f} times ({ours.seconds:.1f} s against {theirs:,.0f} s, scaled up from {sample} "
        f"windows whose objectives differ by {gap:.0e})"
    )
    return (
        "`rts-gmlc-0715`, every line outage, beside PyPSA",
        "150 times faster",
        measured,
        verdict(theirs >= 150 * ours.seconds),
    )


def _against_neither(folder: Path) -> Iterator[Row]:
    secure, out = _read("goc-2000-secure"), folder / "out"
    neither = median_of(3, out, "run", _saved(folder, secure | {"contingencies": []})).seconds
    for what, losses, most in (("every line outage", False, 4), ("every line outage and losses", True, 8)):
        day = measure(out, "run", _saved(folder, secure | {"losses": losses}))
        seconds, [result] = day.seconds, day.summary["results"]
        measured = (
            f"{seconds / neither:.1f} times ({seconds:.0f} s against {neither:.1f} s; {result['replans']} replans)"
        )
        yield (
            f"`goc-2000-secure`, {what}, against neither",
            f"at most {most} times",
            measured,
            verdict(seconds <= most * neither),
        )
    yield _profile(out)


def _profile(out: Path) -> Row:
    """The forward job and the chain of SP jobs decide a run's time."""
    jobs = pl.read_csv(out / "jobs.csv")
    sp, is_peak = jobs.filter(kind="sp"), pl.col("interval").is_between(*PEAK)
    parts = jobs.filter(kind="forward"), sp.filter(is_peak), sp.filter(~is_peak)
    measured = ", ".join(f"{part['total_seconds'].sum():.0f} s" for part in parts)
    return f"The same: the forward job, SP in intervals {PEAK[0]} to {PEAK[1]}, and all other SP", "", measured, ""


def _largest(folder: Path) -> Iterator[Row]:
    case, what = _read("goc-10000"), "`goc-10000`, every line outage at 1.5 times its ratings"
    case["contingencies"] = "lines"
    for line in (line for line in case["lines"] if line.get("limit_mw")):
        line["emergency_mw"] = 1.5 * line["limit_mw"]
    day = measure(folder / "out", "run", _saved(folder, case))
    peak, [slowest] = max(day.peak_mb.values()), day.timing("slowest_window_seconds")
    yield (
        f"{what}: largest process",
        "under 4,000 MB",
        f"{peak:,.0f} MB (a run of {day.seconds:.0f} s)",
        verdict(peak < 4000),
    )
    measured = f"{100 * slowest / DEADLINE_SECONDS:.1f}% ({slowest:.1f} s)"
    yield "The same: slowest window", "under 20% of the deadline", measured, verdict(slowest < 0.2 * DEADLINE_SECONDS)
