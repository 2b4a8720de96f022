"""A live day while a sweep fills every worker."""

import time
from pathlib import Path

import numpy as np

from benchmarks.measure import DEADLINE_SECONDS, Row, case_file, clearing, cluster_up, verdict
from workers.settings import ENDED
from workers.store import runs
from workers.store.connection import Address
from workers.store.keys import queue_key, run_key
from workers.store.store import Store

SPEED = 600  # a window every half second


def live_under_load(folder: Path) -> Row:
    case = case_file("rts-gmlc-0715")
    with cluster_up(folder / "live") as (url, _):
        store, on_cluster = Store(Address(url)), ("--detach", "--redis", url)
        sweep = clearing(
            "sweep", case, "--scenarios", 1000, "--load-error", "normal:0.02:0.95", "--tables", "summary", *on_cluster
        )
        while not runs.status(store, sweep)["windows_done"]:
            time.sleep(0.1)
        day, waiting = clearing("run", case, "--live", "--speed", SPEED, *on_cluster), []
        while (status := runs.status(store, day))["state"] not in ENDED:
            waiting.append(store.call("LLEN", queue_key("batch")) > 0)
            time.sleep(0.2)
        seconds = [
            float(fields[b"latency_seconds"]) for _, fields in store.call("XRANGE", run_key(day, "stream"), "-", "+")
        ]
        swept = runs.status(store, sweep)["windows_done"]
    median, p99 = np.percentile(seconds, [50, 99])
    measured = (
        f"{100 * p99 / DEADLINE_SECONDS:.2f}% ({p99:.2f} s; median {median:.2f} s; {len(seconds)} windows, beside "
        f"{swept:,} of a sweep that had jobs waiting {100 * np.mean(waiting):.0f}% of the time)"
    )
    is_met = status["state"] == "done" and np.mean(waiting) > 0.99 and p99 < DEADLINE_SECONDS / 100
    return "A live window beside a sweep: 99th percentile", "under 1% of the deadline", measured, verdict(is_met)
