"""Random faults in a sweep on `clearing up`. The tables must equal an undisturbed run's, and each job count once."""

import os
import random
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import polars as pl
import psutil
from polars.testing import assert_frame_equal

from benchmarks.measure import case_file, clearing, cluster_up, print_table
from clearing.errors import ClearingError
from workers.settings import ENDED, LEASE_VARIABLE
from workers.store import runs
from workers.store.connection import Address, patiently
from workers.store.keys import METRICS, queue_key
from workers.store.store import Store

FAULTS, LONGEST_SECONDS, LEASE_SECONDS = 120, 900, 1.0
SWEEP = (
    "sweep",
    case_file("isone-8zone"),
    "--scenarios",
    60,
    "--load-error",
    "uniform:0:0.10",
    "--method",
    "coordinated",
    "--method",
    "hogan",
)


class Saboteur:
    """Touches only the processes under the `clearing up` that this script started. Each fault says if it struck."""

    def __init__(self, up: int, store: Store, draw: random.Random) -> None:
        self.up, self.store, self.draw = psutil.Process(up), store, draw
        self.faults: dict[str, Callable[[], object]] = {
            "pool process killed": lambda: self._some(depth=2).kill() or True,
            "worker killed": lambda: self._some(depth=1).kill() or True,
            "server killed": lambda: self._some(depth=1, name="valkey-server").kill() or True,
            "pool process frozen past its lease": self._freeze,
            "queue purged": lambda: store.call("DEL", queue_key("batch")),
            "messages doubled": self._double,
            "connections cut": lambda: store.call("CLIENT KILL", "TYPE", "normal"),
            "junk queued": lambda: store.call(
                "LPUSH", queue_key("batch"), draw.choice([b"\xff{", b"[]", b'{"body": 1}'])
            ),
        }

    def _some(self, depth: int, name: str = "workers.worker.main") -> Any:
        level = self.up.children()
        for _ in range(depth):
            level = [child for process in level for child in process.children()]
        return self.draw.choice([process for process in level if name in " ".join(process.cmdline())])

    def _freeze(self) -> bool:
        process = self._some(depth=2)
        process.suspend()
        time.sleep(1.5 * LEASE_SECONDS)
        process.resume()
        return True

    def _double(self) -> bool:
        messages = self.store.call("LRANGE", queue_key("batch"), 0, -1)
        return bool(messages and self.store.call("LPUSH", queue_key("batch"), *messages))


def soak(folder: Path) -> None:
    os.environ[LEASE_VARIABLE] = str(LEASE_SECONDS)
    clearing(*SWEEP, "--out", folder / "calm", "--no-report")
    draw, struck, began = random.Random(1), Counter[str](), time.monotonic()
    with cluster_up(folder / "cluster") as (url, up):
        store = Store(Address(url))
        saboteur, run = Saboteur(up, store, draw), clearing(*SWEEP, "--detach", "--redis", url)
        done = 0
        while (status := patiently(lambda: runs.status(store, run), 60))["state"] not in ENDED:
            if time.monotonic() - began > LONGEST_SECONDS:
                raise SystemExit(f"not done after {LONGEST_SECONDS} s: {status}, {struck}")
            # Spread over the sweep, and only once the cluster has shown that it works again.
            if status["windows_done"] >= done + 0.6 * status["windows_total"] / FAULTS and struck.total() < FAULTS:
                name = draw.choice(list(saboteur.faults))
                with suppress(ClearingError, psutil.Error, IndexError):
                    struck[name] += bool(saboteur.faults[name]())
                    done = status["windows_done"]
            time.sleep(0.02)
        clearing("results", run, "--out", folder / "shaken", "--no-report", "--redis", url)
        counted = Counter[str]()
        for name, value in store.call("HGETALL", METRICS).items():
            counted[name.decode().partition("|")[0]] += int(value)
    for path in (folder / "calm").glob("*.parquet"):
        if path.stem != "jobs":
            assert_frame_equal(
                pl.read_parquet(path), pl.read_parquet(folder / "shaken" / path.name), abs_tol=1e-6, rel_tol=0
            )
    jobs = len(pl.read_parquet(folder / "calm" / "jobs.parquet"))
    if struck.total() < 100 or counted["jobs"] != jobs or status["state"] != "done":
        raise SystemExit(f"{struck.total()} faults, {counted['jobs']} of {jobs} jobs counted, {status}")
    print_table(["Fault", "Times"], sorted(struck.items()))
    seconds = time.monotonic() - began
    print(
        f"\n{struck.total()} faults in {seconds:.0f} s; {counted['retries']} retries; "
        f"tables equal; {jobs:,} jobs, each counted once"
    )
