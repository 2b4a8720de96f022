"""`verify`, `report` and `replay`: what can be done with a result folder."""

from dataclasses import replace

from clearing.errors import ClearingError, InputError
from cli.output import say, say_json
from cli.parameters import FolderArgument, Format, Json, Out, Overwrite, Report, TableFormat

SHOWN = 30


def verify(folder: FolderArgument, as_json: Json = False) -> None:
    """Recheck results against their case, without the LP code."""
    from clearing.verify.folder import verify as check

    found = check(folder)
    if as_json:
        say_json({"passed": not found.problems, "checked": found.checked, "problems": found.problems})
    else:
        for problem in found.problems[:SHOWN]:
            say(problem)
    if found.problems:
        raise ClearingError(f"{folder}: {len(found.problems)} check(s) failed")
    if not as_json:
        say(f"{folder}: passed; {found.checked:,} values checked")


def report(folder: FolderArgument) -> None:
    """Write DIR/report.html."""
    from clearing.report.page import write_report
    from clearing.results.reading import DAMAGE, ResultFolder

    try:
        say(str(write_report(ResultFolder(folder))))
    except DAMAGE:
        raise InputError(f"{folder}: a table or the summary is damaged; `clearing verify` says where") from None


def replay(
    folder: FolderArgument,
    out: Out,
    table_format: Format = TableFormat.csv,
    report: Report = True,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Clear a result folder's run again in this process, with the updates that each window saw."""
    from clearing.api import clear_locally
    from clearing.results.destination import claim
    from clearing.results.names import RESULT_FILES, SUMMARY
    from clearing.results.reading import ResultFolder
    from cli.delivering import deliver
    from cli.launching import Delivery

    earlier = ResultFolder(folder)
    degraded = [interval for result in earlier.summary["results"] for interval in result["degraded"]]
    record = replace(earlier.record, options=earlier.record.options.model_copy(update={"degraded": degraded}))
    with claim(out, overwrite, SUMMARY, RESULT_FILES) as destination:
        deliver(clear_locally(record), Delivery(out, table_format.value, report, overwrite, as_json), destination)
