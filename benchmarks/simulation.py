"""A simulation of up to 200 worker processes: the workers and the store are real, and the solving is a wait."""

import os
import pickle
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import psutil

from benchmarks.measure import ERRORS, case_file, clearing, cluster_up, print_table
from benchmarks.redis_use import server_seconds
from benchmarks.simulated_worker import record
from clearing.run.preparing import prepare_request
from workers.embedded.commands import worker_environment
from workers.metrics.exporter import ClusterCollector
from workers.store import runs
from workers.store.connection import Address
from workers.store.store import Store

SCENARIOS = {"isone-8zone": 100_000, "rts-gmlc-0715": 10_000}
WORKERS, SLOTS = (1, 2, 4, 8), 25
SETTLING_SECONDS, MEASURED_SECONDS = 6, 12


def many_workers(folder: Path) -> None:
    print("\nA simulation: no window is solved.")
    header = ["Case", "Processes", "Scenarios a second", "Share of the ideal", "Redis, cores", "This machine's CPU"]
    print_table([*header, "One scrape, ms"], (row for name in SCENARIOS for row in _growing(folder, name)))


def _growing(folder: Path, name: str) -> Iterator[list[object]]:
    """Workers join one sweep. The ideal has every process waiting all the time, as if it solved."""
    options = {"scenarios": 2, "seed": 1, "load_error": ERRORS[name][-1], "tables": "summary"}
    request = prepare_request(case_file(name), options)
    recording = record(request)
    (folder / "recording").write_bytes(pickle.dumps(recording))
    seconds, windows = sum(job.seconds for job in recording.values()), request.case.intervals
    command = [sys.executable, "-m", "benchmarks.simulated_worker", str(folder / "recording"), str(SLOTS)]
    with cluster_up(folder / name, "--workers", 0) as (url, _), ExitStack() as stack:
        store, started = Store(Address(url)), 0
        sweep = ("sweep", case_file(name), "--scenarios", SCENARIOS[name], *ERRORS[name], "--tables", "summary")
        run = clearing(*sweep, "--detach", "--redis", url)
        for workers in WORKERS:
            for _ in range(workers - started):
                environment = worker_environment(url) | {"TMPDIR": str(folder)}
                worker = stack.enter_context(subprocess.Popen(command, env=environment, process_group=0))
                stack.callback(os.killpg, worker.pid, signal.SIGKILL)
            started = workers
            while len(store.workers()) < workers or not runs.status(store, run)["windows_done"]:
                time.sleep(0.2)
            time.sleep(SETTLING_SECONDS)
            rate, server, busy = _rates(store, run)
            began = time.monotonic()
            list(ClusterCollector(store).collect())
            scrape, ideal = time.monotonic() - began, workers * SLOTS / seconds
            figures = f"{rate / windows:.1f}", f"{rate / windows / ideal:.0%}", f"{server:.2f}", f"{busy:.0f}%"
            yield [f"`{name}`", workers * SLOTS, *figures, f"{1000 * scrape:.0f}"]
        if failures := runs.failure_causes(store, run):
            raise SystemExit(f"jobs failed: {failures}")


def _rates(store: Store, run: str) -> tuple[float, float, float]:
    """Windows a second, the share of a core that Redis uses, and the percentage of the whole machine in use."""

    def totals() -> tuple[float, float, float]:
        return time.monotonic(), runs.status(store, run)["windows_done"], server_seconds(store)

    first, busy, last = totals(), psutil.cpu_percent(MEASURED_SECONDS), totals()
    seconds, windows, server = (after - before for before, after in zip(first, last, strict=True))
    return windows / seconds, server / seconds, busy
