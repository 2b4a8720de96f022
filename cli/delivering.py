"""Write a run's results, and print their summary."""

from typing import TYPE_CHECKING

from clearing.errors import ClearingError
from clearing.options import PERFECT
from clearing.report.page import write_report
from clearing.results.assembly import RunResult
from clearing.results.destination import Destination
from clearing.results.names import RESULT_FILES, SUMMARY
from clearing.results.reading import ResultFolder
from clearing.results.record import RunRecord
from clearing.results.writing import write_results
from cli.launching import Delivery
from cli.output import say_json, warn_once
from cli.summary import print_summary
from cli.waiting import wait
from workers import runs
from workers.collect import Collector
from workers.connection import patiently
from workers.settings import OUTAGE_SECONDS

if TYPE_CHECKING:
    from workers.embedded import LocalCluster


def wait_and_deliver(
    collector: Collector,
    record: RunRecord,
    delivery: Delivery,
    destination: Destination,
    cluster: "LocalCluster | None",
) -> None:
    def between() -> None:
        if cluster:
            cluster.require_alive()
        if record.options.scenarios:
            collector.drain()

    store, run = collector.store, collector.run
    if wait(store, run, between)["state"] == "cancelled":
        raise ClearingError(f"run {run} was cancelled")

    def finish() -> None:
        failures = [failure["error"] for failure in collector.failures(record.plan)]
        if any(record.plan.track(track).method != PERFECT for track in runs.finished_tracks(store, run)):
            deliver(collector.result(record), delivery, destination)
        if failures:
            saved = collector.save_failed_lps(destination.beside("failed"))
            more = [f"and {len(failures) - 10} more"] if failures[10:] else []
            raise ClearingError("\n".join([*failures[:10], *more, *(f"the LP is saved as {path}" for path in saved)]))

    patiently(finish, OUTAGE_SECONDS)


def deliver(result: RunResult, delivery: Delivery, destination: Destination) -> None:
    staging = destination.staging()
    summary = write_results(result, staging, delivery.table_format)
    if delivery.report:
        write_report(ResultFolder(staging, result.record, summary))
    destination.publish(staging, SUMMARY, RESULT_FILES)
    for warning in summary["warnings"]:
        warn_once(warning)
    if delivery.as_json:
        say_json(summary)
    else:
        print_summary(summary, result.record, f"{delivery.out}" + (" (open report.html)" if delivery.report else ""))
