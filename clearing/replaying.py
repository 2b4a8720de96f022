"""Clear a result folder's run again."""

import logging
import os
from dataclasses import replace

from clearing.api import InMemory, Results, log_warnings
from clearing.errors import InputError
from clearing.files.destination import as_path, claim
from clearing.market.records import RESULTS_FORMAT
from clearing.report.publishing import publish_results
from clearing.results.names import RESULT_FILES, SUMMARY, check_format
from clearing.results.reading import DAMAGE, ResultFolder
from clearing.run import defaults
from clearing.run.local import clear_locally
from clearing.run.request import RunRequest

log = logging.getLogger(__name__)


def replay(
    folder: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    format: str = defaults.RUN_FORMAT,
    report: bool = defaults.REPORT,
    overwrite: bool = False,
) -> Results:
    """Clear a result folder's run again in this process, with the updates that each window saw.

    With `out`, it writes a result folder, as `clearing replay` does. Without it, the tables are held in memory.
    Raises InputError for a bad folder or option, and SolveError if an LP fails.
    """
    check_format(format)
    request = _same_request(ResultFolder(as_path(folder, "folder")))
    if out is None:
        results = Results(InMemory(clear_locally(request)))
    else:
        with claim(as_path(out, "out"), overwrite, SUMMARY, RESULT_FILES) as destination:
            results = Results(publish_results(clear_locally(request), destination, format, report))
    log_warnings(results)
    return results


def _same_request(earlier: ResultFolder) -> RunRequest:
    """The folder's request, under today's rules. A window whose replan ran out of time then does so again."""
    try:
        degraded = [interval for result in earlier.summary["results"] for interval in result["degraded"]]
    except DAMAGE:
        raise InputError(f"{earlier.path / SUMMARY}: results: is missing or damaged") from None
    options = earlier.request.options.model_copy(update={"degraded": degraded})
    if earlier.request.format < RESULTS_FORMAT:
        log.warning(
            "%s was cleared by an earlier release; this replay follows today's rules, and may differ", earlier.path
        )
    return replace(earlier.request, options=options, format=RESULTS_FORMAT)
