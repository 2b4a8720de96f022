"""A run's result folder with its report, put in place whole."""

import shutil

from clearing.files.destination import Destination
from clearing.report.run import write_report
from clearing.results.growing import GrowingFolder
from clearing.results.names import COMPARISON, RESULT_FILES, SUMMARY
from clearing.results.paired import of_methods, write_comparison
from clearing.results.reading import ResultFolder
from clearing.results.writing import write_results
from clearing.run.request import RunResult


def publish_results(
    result: RunResult, destination: Destination, table_format: str, report: bool, grown: GrowingFolder | None = None
) -> ResultFolder:
    """Of a long run, the `result` has only those days that are not in a folder that has `grown` meanwhile."""
    staging = destination.staging()
    if result.request.case.is_chained:
        grown = grown or GrowingFolder(staging / "days", result.run, result.request)
        for day in result.days:
            grown.add(day)
        summary = grown.write_whole(staging, table_format, result.failures)
        shutil.rmtree(staging / "days", ignore_errors=True)
    else:
        summary = write_results(result, staging, table_format)
    staged = ResultFolder(staging, result.request, summary)
    if len(summary["comparison"]) > 1:
        write_comparison(of_methods(staged), staging / COMPARISON)
    if report:
        write_report(staged)
    destination.publish(staging, SUMMARY, RESULT_FILES)
    return ResultFolder(destination.path, result.request, summary)
