"""Time and memory of whole `clearing` commands, and tables to print them in."""

import json
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl
import psutil
from polars.testing import assert_frame_equal

from clearing.results.names import KEY

SHARED = Path(__file__).parents[2] / "shared"
CLEARING = str(Path(sys.executable).with_name("clearing"))
DEADLINE_SECONDS = 300
AS_TABLES = ("--format", "parquet", "--no-report", "--overwrite")
ERRORS = {  # of each case's sweeps
    "isone-8zone": ("--seed", 1, "--load-error", "uniform:0:0.10"),
    "rts-gmlc-0715": ("--seed", 1, "--load-error", "normal:0.01:0.95"),
}

Row = tuple[str, str, str, str]  # the measure, its target, what was measured, and the verdict


def case_file(name: str) -> Path:
    return SHARED / "cases" / f"{name}.json"


@dataclass(frozen=True)
class Measured:
    seconds: float
    peak_mb: dict[str, float]  # by role: cli, worker, server
    cpu_seconds: dict[str, float]  # by role
    summary: dict[str, Any]  # empty for a study

    def timing(self, name: str) -> list[float]:
        return [result["timing"][name] for result in self.summary["results"]]


def measure(out: Path, *arguments: object, env: dict[str, str] | None = None) -> Measured:
    """Peak memory is each process's high-water mark, as Linux keeps it, read four times a second."""
    began, peaks = time.monotonic(), dict.fromkeys(("cli", "worker", "server"), 0.0)
    cpu: dict[str, dict[int, float]] = {role: {} for role in peaks}
    command = [CLEARING, *map(str, arguments), "--out", str(out), "--overwrite"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=env) as process:
        root = psutil.Process(process.pid)
        while process.returncode is None:
            with suppress(psutil.Error, OSError, IndexError):
                for member in (root, *root.children(recursive=True)):
                    role = "cli" if member is root else "server" if "valkey" in member.name() else "worker"
                    kilobytes = Path(f"/proc/{member.pid}/status").read_text().split("VmHWM:")[1].split()[0]
                    peaks[role] = max(peaks[role], int(kilobytes) / 1024)
                    cpu[role][member.pid] = sum(member.cpu_times()[:2])
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.25)
    seconds = time.monotonic() - began
    if process.returncode:
        raise SystemExit(f"{' '.join(command)} ended with {process.returncode}")
    summary = {} if arguments[0] == "study" else json.loads((out / "summary.json").read_text())
    return Measured(seconds, peaks, {role: sum(own.values()) for role, own in cpu.items()}, summary)


def median_of(runs: int, out: Path, *arguments: object) -> Measured:
    return sorted((measure(out, *arguments) for _ in range(runs)), key=lambda run: run.seconds)[runs // 2]


def clearing(*arguments: object) -> str:
    return subprocess.run([CLEARING, *map(str, arguments)], check=True, capture_output=True, text=True).stdout.strip()


@contextmanager
def cluster_up(data: Path, *options: object) -> Iterator[tuple[str, int]]:
    """`clearing up`: its URL and its process id."""
    command = [CLEARING, "up", "--data", str(data), "--port", "0", *map(str, options)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        assert process.stdout is not None
        try:
            yield process.stdout.readline().strip(), process.pid
        finally:
            process.terminate()


def assert_same_tables(first: Path, second: Path) -> None:
    """Of two folders of Parquet tables: to a millionth, but for the times of the jobs."""
    for path in first.glob("*.parquet"):
        tables = [pl.read_parquet(folder / path.name) for folder in (first, second)]
        if path.stem == "jobs":
            tables = [table.select(*KEY, "kind", "interval").sort(pl.all()) for table in tables]
        assert_frame_equal(tables[0], tables[1], abs_tol=1e-6, rel_tol=0)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, row by row as they are measured."""
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def verdict(is_met: bool) -> str:
    return "met" if is_met else "**missed**"
