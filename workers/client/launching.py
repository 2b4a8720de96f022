"""A run from start to end, on a cluster that is given or on a private one. Both take the same path.

This module loads nothing heavy, so that a private cluster starts while NumPy loads and the case is read.
"""

import logging
import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from clearing.errors import InputError
from clearing.run import defaults
from clearing.run.tracks import DRAWN_SCENARIOS
from workers.client.output import Output
from workers.client.work_folder import WorkFolder
from workers.settings import RETENTION_HOURS, cores

if TYPE_CHECKING:
    from clearing.api import Results
    from clearing.case.case import CaseSource

log = logging.getLogger(__name__)

MOST_WORKERS = 1024
NO_WORKERS_OF_OURS = "--workers has no effect with --redis; start workers with `clearing worker`"


def sweep(
    case: "CaseSource",
    *,
    scenarios: int | None = None,
    seed: int = defaults.SEED,
    load_error: str | None = None,
    renewable_error: str | None = None,
    actuals: str | os.PathLike[str] | Mapping[str, Any] | Sequence[Any] | None = None,
    workers: int | None = None,
    redis: str | None = None,
    out: str | os.PathLike[str] | None = None,
    format: str = defaults.SWEEP_FORMAT,
    report: bool = defaults.REPORT,
    overwrite: bool = False,
    retention: float = RETENTION_HOURS,
    drain: bool = False,
    progress: bool = True,
    **options: Any,
) -> "Results":
    """Clear many realisations of one day, as `clearing sweep` does. `options` are its others, such as `method`.

    Without `redis`, it starts a private cluster of `workers` processes, and ends it before it returns. With `out`, it
    writes a result folder, and the same call resumes after an interruption. If some scenarios fail, the ClearingError
    has the others as its `results`. With `drain`, results leave a given cluster as they come, as they do a private one.
    """
    options |= {"scenarios": scenarios, "seed": seed, "actuals": actuals}
    options |= {"load_error": load_error, "renewable_error": renewable_error}
    options = as_sweep(options)
    output = Output.of(out, format, report, overwrite)
    return launch(
        case, options, output, workers=workers, redis=redis, retention=retention, drain=drain, progress=progress
    )


def as_sweep(options: Mapping[str, Any]) -> dict[str, Any]:
    """A number of scenarios is what makes a run a sweep, so one is added unless the scenarios are given."""
    if options["scenarios"] is None and options["actuals"] is None:
        return {**options, "scenarios": DRAWN_SCENARIOS}
    return dict(options)


def check_workers(workers: object, redis: str | None) -> None:
    if workers is not None and (type(workers) is not int or not 1 <= workers <= MOST_WORKERS):
        raise InputError(f"workers: must be a whole number from 1 to {MOST_WORKERS:,} (got {workers!r})")
    if redis and workers is not None:
        log.warning(NO_WORKERS_OF_OURS)


def launch(
    case: "CaseSource",
    options: Mapping[str, Any],
    output: Output,
    *,
    workers: int | None,
    redis: str | None,
    retention: float,
    drain: bool = False,
    progress: bool = True,
) -> "Results":
    """Submit a run, wait for it and collect it."""
    check_workers(workers, redis)
    if drain and redis and options.get("live"):
        raise InputError("--drain: a live market stays in Redis, where other commands read it")
    with output.claimed() as destination, ExitStack() as stack:
        folder = None
        if drain or not redis:
            folder = stack.enter_context(WorkFolder(destination, output, workers or cores(), redis or None))

        from clearing.run.preparing import prepare_request  # noqa: PLC0415 (NumPy)
        from workers.client.attended_run import drained, on_given_cluster  # noqa: PLC0415 (Celery)

        request = prepare_request(case, options)
        if folder:
            run = stack.enter_context(drained(request, folder, retention, progress))
        else:
            run = stack.enter_context(on_given_cluster(request, redis, retention, progress))
        return run.finish(output, destination)
