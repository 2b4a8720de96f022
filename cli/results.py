"""`verify`, `report` and `replay`: what can be done with a result folder."""

from typing import Annotated

from typer import Option

from clearing.errors import ClearingError, InputError
from clearing.run import defaults
from clearing.terminal import say
from clearing.words import counted
from cli.output import say_json, say_prose
from cli.parameters import Details, FolderArgument, Format, Json, Out, Overwrite, Report, Xlsx

SHOWN = 30


def verify(
    folder: FolderArgument,
    all_responses: Annotated[
        bool, Option("--all", help="Work out every best response and contingency, even on a large case.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Recheck results against their case, without the LP code."""
    from clearing.verify.folder import verify as check
    from clearing.verify.omissions import omissions

    found = check(folder, all_responses=all_responses)
    notes = omissions(found)
    if as_json:
        counts = {"best_responses": found.responses, "best_responses_skipped": found.responses_skipped}
        counts |= {"contingencies": found.contingencies, "contingencies_skipped": found.contingencies_skipped}
        verdict = {"passed": not found.problems, "checked": found.checked, "problems": found.problems}
        say_json(verdict | counts | {"notes": notes})
    else:
        for line in (*found.problems[:SHOWN], *notes):
            say_prose(line)
    if found.problems:
        raise ClearingError(f"{folder}: {counted(len(found.problems), 'check')} failed")
    if not as_json:
        responses = counted(found.responses, "best response")
        say_prose(f"{folder}: passed; {counted(found.checked, 'value')} checked, and {responses}")


def report(
    folder: FolderArgument,
    day: Annotated[int | None, Option(metavar="N", help="Of a run of many days: write DIR/report-day-N.html.")] = None,
    xlsx: Xlsx = False,
) -> None:
    """Write DIR/report.html, of a run or of a comparison."""
    from clearing.comparing import write_comparison_reports
    from clearing.report.run import write_report
    from clearing.report.sheets import run_sheets
    from clearing.report.workbook import write_workbook
    from clearing.results.names import COMPARISON_NOTES
    from clearing.results.one_day import DayFolder
    from clearing.results.reading import DAMAGE, ResultFolder

    try:
        if (folder / COMPARISON_NOTES).is_file() and day is None:
            paths = write_comparison_reports(folder, report=True, xlsx=xlsx)
        else:
            whole = ResultFolder(folder)
            shown, name = (whole, "report") if day is None else (DayFolder(whole, day), f"report-day-{day}")
            paths = [write_report(shown, f"{name}.html")]
            paths += [write_workbook(folder / f"{name}.xlsx", run_sheets(shown))] if xlsx else []
        say("\n".join(map(str, paths)))
    except DAMAGE:
        raise InputError(f"{folder}: a table or the summary is damaged; `clearing verify` says where") from None


def replay(
    folder: FolderArgument,
    out: Out,
    table_format: Format = defaults.RUN_FORMAT,
    report: Report = defaults.REPORT,
    overwrite: Overwrite = False,
    as_json: Json = False,
    details: Details = False,
) -> None:
    """Clear a result folder's run again in this process, with the updates that each window saw."""
    from clearing import replaying
    from cli.summary import print_summary, require_balance

    results = replaying.replay(folder, out=out, format=table_format, report=report, overwrite=overwrite)
    print_summary(results, out, report, as_json, details)
    require_balance(results, out)
