"""How a sweep grows with its scenarios, and what it asks of Redis."""

import json
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import case_file, clearing, cluster_up, measure, print_table, verdict
from clearing.run.jobs import JobTimes
from workers.settings import ENDED
from workers.store import runs
from workers.store.connection import Address
from workers.store.keys import run_key
from workers.store.store import Store

ERRORS = ("--seed", 1, "--load-error", "uniform:0:0.10")


def growth(folder: Path) -> None:
    few, many = (
        measure(folder / "out", "sweep", case_file("isone-8zone"), "--scenarios", n, *ERRORS) for n in (100, 1000)
    )
    rows = [("seconds", few.seconds, many.seconds, 11.0)]
    rows += [(f"peak MB of the {role}", few.peak_mb[role], many.peak_mb[role], 1.5) for role in ("cli", "worker")]
    print_table(
        ["`isone-8zone`", "100 scenarios", "1,000", "Ratio", "At most", ""],
        ([name, f"{a:.0f}", f"{b:.0f}", f"{b / a:.2f}", most, verdict(b / a <= most)] for name, a, b, most in rows),
    )
    header = ["Case", "Tables", "Redis CPU per job, ms", "Worker time per job, ms", "Traffic per job, kB"]
    print_table(
        [*header, "Kept per finished scenario, kB", "Workers that half a Redis core serves"], _redis_use(folder)
    )


def _redis_use(folder: Path) -> Iterator[list[object]]:
    """On `clearing up`, whose server syncs every write. Idle polling counts too, so the figures err high."""
    small = ("--seed", 1, "--load-error", "normal:0.01:0.95")
    sweeps = [("isone-8zone", 50, "all", ERRORS), ("isone-8zone", 50, "summary", ERRORS)]
    sweeps += [
        ("rts-gmlc-0715", 4, "all", small),
        ("rts-gmlc-0715", 4, "summary", small),
        ("goc-2000", 2, "all", small),
    ]
    with cluster_up(folder / "cluster") as (url, _):
        store = Store(Address(url))

        def used() -> tuple[float, float]:
            info = store.call("INFO", "cpu", "stats")
            return info["used_cpu_sys"] + info["used_cpu_user"], info["total_net_input_bytes"] + info[
                "total_net_output_bytes"
            ]

        for name, scenarios, tables, errors in sweeps:
            cpu, traffic = used()
            run = clearing(
                "sweep",
                case_file(name),
                "--scenarios",
                scenarios,
                *errors,
                "--tables",
                tables,
                "--detach",
                "--redis",
                url,
            )
            while runs.status(store, run)["state"] not in ENDED:
                time.sleep(0.5)
            cpu, traffic = used()[0] - cpu, used()[1] - traffic
            kept = sum(
                store.call("MEMORY USAGE", run_key(run, part), "SAMPLES", 0)
                for part in ("outcomes", "logs", "finished")
            )
            jobs = [job for log in store.call("HVALS", run_key(run, "logs")) for job in json.loads(log)]
            busy = sum(JobTimes(*job).total_seconds for job in jobs)
            per_job = (
                f"{1000 * cpu / len(jobs):.2f}",
                f"{1000 * busy / len(jobs):.1f}",
                f"{traffic / len(jobs) / 1000:,.0f}",
            )
            yield [f"`{name}`", tables, *per_job, f"{kept / scenarios / 1000:,.0f}", f"{busy / cpu / 2:.0f}"]
            runs.delete(store, run)
