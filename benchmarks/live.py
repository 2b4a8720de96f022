"""A live day while a sweep fills every worker."""

import time
from pathlib import Path

import numpy as np

from benchmarks.measure import case_file, clearing, cluster_up, print_table, verdict
from workers.settings import ENDED
from workers.store import runs
from workers.store.connection import Address
from workers.store.keys import queue_key, run_key
from workers.store.store import Store

SPEED = 600  # a window every half second
DEADLINE_SECONDS = 300


def live_under_load(folder: Path) -> None:
    case = case_file("rts-gmlc-0715")
    with cluster_up(folder / "cluster") as (url, _):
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
    median, p99, worst = np.percentile(seconds, [50, 99, 100])
    print_table(
        ["Measure", "Measured", "Target", ""],
        [
            [
                "Live windows published",
                f"{len(seconds)} of {status['windows_total']}",
                "all",
                verdict(status["state"] == "done"),
            ],
            ["Sweep meanwhile", f"{swept:,} windows; jobs waited {100 * np.mean(waiting):.0f}% of the time", "", ""],
            ["Deadlines missed", status["deadline_misses"], 0, verdict(not status["deadline_misses"])],
            ["Window latency: median, slowest", f"{median:.2f} s, {worst:.2f} s", "", ""],
            [
                "99th percentile",
                f"{p99:.2f} s, {100 * p99 / DEADLINE_SECONDS:.2f}% of the deadline",
                "under 1%",
                verdict(p99 < 3),
            ],
        ],
    )
