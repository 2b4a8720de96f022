"""The paper's Table 4 on `goc-2000`: each method's SP and PP jobs, in this process."""

import statistics
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from benchmarks.measure import case_file, print_table
from clearing import load_case
from clearing.run.jobs import Job, first_job
from clearing.run.local import LocalRun
from clearing.run.options import Options
from clearing.run.request import RunRequest

SAMPLED = {"hua": 12, "hogan": 12}  # the day's first windows, whose problems are the longest


def table_4(folder: Path) -> None:
    record = RunRequest(load_case(case_file("goc-2000")), Options(method=["all"]))
    local = LocalRun(record)
    list(local.jobs_from(Job("forward")))

    def rows() -> Iterator[list[object]]:
        for number, (method, _) in enumerate(record.plan.variants):
            windows = SAMPLED.get(method, record.case.intervals)
            jobs = [job for _, _, job in islice(local.jobs_from(first_job(method, number)), 2 * windows)]
            seconds = ([job.total_seconds for job in jobs if job.kind == kind] for kind in ("sp", "pp"))
            yield [
                f"`{method}`",
                windows,
                *(f"{1000 * of(times):,.0f}" for times in seconds for of in (statistics.fmean, max)),
            ]

    print_table(["Method", "Windows", "SP mean, ms", "SP max", "PP mean, ms", "PP max"], rows())
