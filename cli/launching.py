"""A run from start to end: on a cluster that is given, or on a private one. Both take the same path."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from clearing.errors import ClearingError, InputError
from clearing.results.destination import claim
from clearing.results.names import RESULT_FILES, SUMMARY
from cli.output import say, warn
from cli.parameters import connect

if TYPE_CHECKING:
    from clearing.results.record import RunRecord
    from workers.collect import Collector
    from workers.embedded import LocalCluster
    from workers.store import Store


@dataclass(frozen=True)
class Placement:
    url: str | None
    workers: int | None
    detach: bool
    retention_hours: float


@dataclass(frozen=True)
class Delivery:
    out: Path | None
    table_format: str
    report: bool
    overwrite: bool
    as_json: bool


def launch(prepare: Callable[[], "RunRecord"], placement: Placement, delivery: Delivery) -> None:
    if placement.detach:
        if not placement.url:
            raise InputError("--detach: needs --redis or CLEARING_REDIS_URL; `clearing up` starts a cluster")
        run = _submit(prepare(), placement)[1]
        if delivery.out is not None:
            warn(f"nothing is written with --detach; later, run: clearing results {run} --out {delivery.out}")
        say(run)
        return
    if delivery.out is None:
        raise InputError("--out DIR is required, except with --detach")
    with claim(delivery.out, delivery.overwrite, SUMMARY, RESULT_FILES) as destination:

        def finish(collector: "Collector", record: "RunRecord", cluster: "LocalCluster | None") -> None:
            from cli.delivering import wait_and_deliver

            wait_and_deliver(collector, record, delivery, destination, cluster)

        if placement.url:
            _run_on_given_cluster(prepare(), placement, finish)
        else:
            from cli.private_run import run_privately

            run_privately(prepare, placement.workers, destination, finish)


def _submit(record: "RunRecord", placement: Placement) -> tuple["Store", str]:
    store = connect(placement.url)
    from workers.launch import new_run_id, submit

    if placement.workers is not None:
        warn("warning: --workers has no effect with --redis; start workers with `clearing worker`")
    run = new_run_id()
    submit(store, run, record, placement.retention_hours)
    return store, run


def _run_on_given_cluster(
    record: "RunRecord", placement: Placement, finish: Callable[["Collector", "RunRecord", None], None]
) -> None:
    store, run = _submit(record, placement)
    warn(f"run {run}")
    try:
        from workers.collect import Collector

        finish(Collector(store, run), record, None)
    except (KeyboardInterrupt, ClearingError, OSError) as error:
        if not isinstance(error, InputError):
            warn(f"the run stays on the cluster: see `clearing status {run}`, and `resume`, `results` or `cancel`")
        raise
