"""More targets for speed and memory. Each is a ratio of measurements made in this one run."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from benchmarks.measure import (
    CLEARING,
    DEADLINE_SECONDS,
    Measured,
    Row,
    case_file,
    clearing,
    cluster_up,
    measure,
    median_of,
    print_table,
    verdict,
)


def targets(folder: Path) -> None:
    out = folder / "out"

    def rows() -> Iterator[Row]:
        days = {}
        for name, most_mb in (("rts-gmlc-0715", 500), ("goc-2000", 2000)):
            days[name] = median_of(3, out, "run", case_file(name))
            peak = max(days[name].peak_mb.values())
            yield f"`{name}`, largest process", f"under {most_mb:,} MB", f"{peak:,.0f} MB", verdict(peak < most_mb)
        yield from _largest(folder, days["goc-2000"])
        yield from _sweeps(out)
        yield _ten_days(folder, days["rts-gmlc-0715"])
        yield _light_commands(folder)

    print_table(["Measure", "Target", "Measured", ""], rows())


def _largest(folder: Path, smaller: Measured) -> Iterator[Row]:
    day = measure(folder / "out", "run", case_file("goc-10000"))
    ratio, peak = day.seconds / smaller.seconds, max(day.peak_mb.values())
    yield (
        "`goc-10000` against `goc-2000`",
        "at most 10 times",
        f"{ratio:.1f} times ({day.seconds:.0f} s)",
        verdict(ratio <= 10),
    )
    yield "`goc-10000`, largest process", "under 4,000 MB", f"{peak:,.0f} MB", verdict(peak < 4000)

    # A jump in load in the second hour, which --replan-above answers with a replan of the other 23.
    case = json.loads(case_file("goc-10000").read_text())
    case["actual"]["demand"][12] *= 1.08
    (folder / "jump.json").write_text(json.dumps(case))
    jolted = measure(folder / "out", "run", folder / "jump.json", "--replan-above", 7, "--tables", "summary")
    slowest, replans = (
        max(day.timing("slowest_window_seconds") + jolted.timing("slowest_window_seconds")),
        jolted.summary["results"][0]["replans"],
    )
    measured = f"{100 * slowest / DEADLINE_SECONDS:.1f}% ({slowest:.1f} s, {replans} replan(s))"
    yield (
        "Slowest window of `goc-10000`, with an early replan",
        "under 10% of the deadline",
        measured,
        verdict(replans and slowest < 0.1 * DEADLINE_SECONDS),
    )


def _sweeps(out: Path) -> Iterator[Row]:
    errors = ("--seed", 1, "--load-error", "normal:0.01:0.95")
    sweep = measure(out, "sweep", case_file("goc-2000"), "--scenarios", 4, *errors)
    jobs = pl.read_parquet(out / "jobs.parquet")
    share = float(jobs["solver_seconds"].sum()) / float(jobs["total_seconds"].sum())
    measured = f"{100 * share:.0f}% ({len(sweep.summary['results'])} scenarios)"
    yield "`goc-2000` sweep: busy time inside HiGHS", "at least 70%", measured, verdict(share >= 0.7)
    one, two = (
        measure(out, "sweep", case_file("rts-gmlc-0715"), "--scenarios", 8, *errors, "--workers", n).seconds
        for n in (1, 2)
    )
    measured = f"{one / two:.2f} times ({one:.1f} s against {two:.1f} s)"
    yield (
        "8 scenarios of `rts-gmlc-0715`, two workers against one",
        "at least 1.7 times",
        measured,
        verdict(one / two >= 1.7),
    )


def _ten_days(folder: Path, one_day: Measured) -> Row:
    case = json.loads(case_file("rts-gmlc-0715").read_text())
    case["intervals"] *= 10
    case |= {label: {name: values * 10 for name, values in case[label].items()} for label in ("forecast", "actual")}
    (folder / "ten.json").write_text(json.dumps(case))
    seconds = measure(folder / "out", "run", folder / "ten.json").seconds
    ratio = seconds / 10 / one_day.seconds
    return (
        "Ten days of `rts-gmlc-0715` in one case, time per window",
        "at most 1.3 times",
        f"{ratio:.2f} times ({seconds:.0f} s)",
        verdict(ratio <= 1.3),
    )


def _light_commands(folder: Path) -> Row:
    with cluster_up(folder / "cluster") as (url, _):
        run = clearing("run", "paper-a", "--detach", "--redis", url)
        imports = "".join(
            subprocess.run(
                [sys.executable, "-X", "importtime", CLEARING, *words], capture_output=True, text=True, check=True
            ).stderr
            for words in (["--help"], ["status", run, "--redis", url])
        )
    loaded = [name for name in ("pyomo", "scipy", "highspy") if f" {name}\n" in imports]
    return (
        "`clearing --help` and `status` load",
        "no Pyomo, SciPy or HiGHS",
        ", ".join(loaded) or "none of them",
        verdict(not loaded),
    )
