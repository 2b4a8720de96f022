"""A run's result folder with its report, put in place whole."""

from clearing.files.destination import Destination
from clearing.report.page import write_report
from clearing.results.names import RESULT_FILES, SUMMARY
from clearing.results.reading import ResultFolder
from clearing.results.writing import write_results
from clearing.run.request import RunResult


def publish_results(result: RunResult, destination: Destination, table_format: str, report: bool) -> ResultFolder:
    staging = destination.staging()
    summary = write_results(result, staging, table_format)
    if report:
        write_report(ResultFolder(staging, result.request, summary))
    destination.publish(staging, SUMMARY, RESULT_FILES)
    return ResultFolder(destination.path, result.request, summary)
