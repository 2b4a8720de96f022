"""Random faults on `clearing up`. The tables must equal an undisturbed run's, and each job count once."""

import json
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

from benchmarks.measure import AS_TABLES, ERRORS, assert_same_tables, case_file, clearing, cluster_up, print_table
from clearing import load_case
from clearing.errors import ClearingError
from workers.settings import LEASE_VARIABLE, MOST_TRIES
from workers.store import runs
from workers.store.connection import Address, patiently
from workers.store.keys import METRICS, queue_key, run_key
from workers.store.store import Store

FAULTS, LEASE_SECONDS, STALLED_SECONDS = 1000, 1.0, 120
DAYS = 4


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
    """The same runs go side by side, again and again, until enough faults have struck."""
    os.environ[LEASE_VARIABLE] = str(LEASE_SECONDS)
    launches, jobs = _launches(folder), 0
    for name, arguments in launches.items():
        clearing(*arguments, *AS_TABLES, "--out", folder / name)
        jobs += len(pl.read_parquet(folder / name / "jobs.parquet"))
    struck, began, rounds = Counter[str](), time.monotonic(), 0
    with cluster_up(folder / "cluster") as (url, up):
        store = Store(Address(url))
        saboteur = Saboteur(up, store, random.Random(1))
        while struck.total() < FAULTS:
            patiently(store.check, STALLED_SECONDS)
            ids = {name: clearing(*arguments, "--detach", "--redis", url) for name, arguments in launches.items()}
            _shake(store, list(ids.values()), saboteur, struck)
            for name, run in ids.items():
                clearing("results", run, *AS_TABLES, "--out", folder / "shaken", "--redis", url)
                assert_same_tables(folder / name, folder / "shaken")
                runs.delete(store, run)
            rounds += 1
        counted = Counter[str]()
        for series, value in store.call("HGETALL", METRICS).items():
            counted[series.decode().partition("|")[0]] += int(value)
    if counted["jobs"] != rounds * jobs:
        raise SystemExit(f"{counted['jobs']} jobs were counted, of {rounds * jobs}")
    print_table(["Fault", "Times"], sorted(struck.items()))
    print(
        f"\n{struck.total():,} faults in {rounds} rounds and {time.monotonic() - began:.0f} s; {counted['retries']:,} "
        f"retries; tables equal; {counted['jobs']:,} jobs, each counted once"
    )


def _launches(folder: Path) -> dict[str, tuple[object, ...]]:
    """A sweep of short tracks, and days in a row with commitment: as a sweep, and alone."""
    day = json.loads(load_case("duck-day-commit").to_json())
    days = day | {"intervals": DAYS * 48, "interval_minutes": 30, "forward_hours": 24, "look_ahead_hours": 6}
    days |= {key: {name: values[::6] * DAYS for name, values in day[key].items()} for key in ("forecast", "actual")}
    (path := folder / "days.json").write_text(json.dumps(days))
    methods = ("--method", "coordinated", "--method", "hogan")
    return {
        "sweep": ("sweep", case_file("isone-8zone"), "--scenarios", 12, *ERRORS["isone-8zone"], *methods),
        "days": ("sweep", path, "--scenarios", 3, "--load-error", "normal:0.03:0.9"),
        "lone": ("run", path, "--foresight", "persistence", "--method", "first-only"),
    }


def _shake(store: Store, ids: list[str], saboteur: Saboteur, struck: Counter[str]) -> None:
    """Until the runs are done. A fault strikes only once the cluster has shown that it works again."""
    done, struck_at = 0, time.monotonic()
    while True:
        statuses = patiently(lambda: [runs.status(store, run) for run in ids], STALLED_SECONDS)
        if all(status["state"] == "done" for status in statuses):
            return
        if any(status["failed_jobs"] for status in statuses) or time.monotonic() - struck_at > STALLED_SECONDS:
            raise SystemExit(f"after {struck}: {statuses}, {[runs.failure_causes(store, run) for run in ids]}")
        windows = sum(status["windows_done"] for status in statuses)
        with suppress(ClearingError, psutil.Error, IndexError):
            if windows > done and not _is_near_its_last_try(store, ids):
                name = saboteur.draw.choice(list(saboteur.faults))
                struck[name] += bool(saboteur.faults[name]())
                done, struck_at = windows, time.monotonic()
        time.sleep(0.02)


def _is_near_its_last_try(store: Store, ids: list[str]) -> bool:
    """A job that loses its worker, or its message, five times in a row is meant to fail."""
    records = [json.loads(raw) for run in ids for raw in store.call("HVALS", run_key(run, "open"))]
    return any(max(record["tries"], record.get("lost", 0)) >= MOST_TRIES - 2 for record in records)
