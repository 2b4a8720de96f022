"""`verify`, `report` and `replay`: what can be done with a result folder."""

from dataclasses import replace
from typing import Annotated

from typer import Option

from clearing.errors import ClearingError, InputError
from clearing.terminal import note, say
from clearing.words import counted
from cli.output import say_json, say_prose
from cli.parameters import Details, FolderArgument, Format, Json, Out, Overwrite, Report, TableFormat
from workers.client.output import Output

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

    found = check(folder, all_responses=all_responses)
    notes = [f"not checked: {what}" for what in found.unchecked]
    if found.responses_skipped:
        notes.append(
            f"a sample: {found.responses:,} of {found.responses + found.responses_skipped:,} best responses were "
            "worked out; --all does every one"
        )
    if found.contingencies_skipped:
        notes.append(
            f"a sample: {found.contingencies:,} of {found.contingencies + found.contingencies_skipped:,} contingencies "
            "were worked out, among them all that bind; --all does every one"
        )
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
) -> None:
    """Write DIR/report.html."""
    from clearing.report.page import write_report
    from clearing.results.one_day import DayFolder
    from clearing.results.reading import DAMAGE, ResultFolder

    try:
        whole = ResultFolder(folder)
        say(str(write_report(whole) if day is None else write_report(DayFolder(whole, day), f"report-day-{day}.html")))
    except DAMAGE:
        raise InputError(f"{folder}: a table or the summary is damaged; `clearing verify` says where") from None


def replay(
    folder: FolderArgument,
    out: Out,
    table_format: Format = TableFormat.csv,
    report: Report = True,
    overwrite: Overwrite = False,
    as_json: Json = False,
    details: Details = False,
) -> None:
    """Clear a result folder's run again in this process, with the updates that each window saw."""
    from clearing.api import Results
    from clearing.market.records import RESULTS_FORMAT
    from clearing.report.publishing import publish_results
    from clearing.results.reading import ResultFolder
    from clearing.run.local import clear_locally
    from cli.summary import print_summary, require_balance

    earlier = ResultFolder(folder)
    degraded = [interval for result in earlier.summary["results"] for interval in result["degraded"]]
    options = earlier.request.options.model_copy(update={"degraded": degraded})
    if earlier.request.format < RESULTS_FORMAT:
        note(f"warning: {folder} was cleared by an earlier release; this replay follows today's rules, and may differ")
    request = replace(earlier.request, options=options, format=RESULTS_FORMAT)
    with Output.of(out, table_format.value, report, overwrite).claimed() as destination:
        again = publish_results(clear_locally(request), destination, table_format.value, report)
    for warning in again.summary["warnings"]:
        note(f"warning: {warning}")
    results = Results(again)
    print_summary(results, out, report, as_json, details)
    require_balance(results, out)
