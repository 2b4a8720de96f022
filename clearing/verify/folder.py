"""Every check, over a whole result folder."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from clearing.case.excerpt import Excerpt
from clearing.errors import InputError
from clearing.results.comparison import comparison
from clearing.results.names import KEY, TABLE_NAMES
from clearing.results.reading import DAMAGE, ResultFolder
from clearing.verify.days import check_days
from clearing.verify.findings import Findings, UnreadableError
from clearing.verify.forward_settlement import check_forward_totals
from clearing.verify.markets import Markets
from clearing.verify.yardstick import check_yardstick

ROWS_AT_ONCE = 2_000_000


def verify(path: Path, control_totals: bool = True, all_responses: bool = False) -> Findings:
    folder, found = ResultFolder(path), Findings()
    try:
        _check_results(folder, all_responses, found)
        found.where = ""
        if control_totals:
            _check_totals(folder, found)
    except (UnreadableError, InputError) as error:
        found.note(str(error))
    except DAMAGE as error:
        found.note(f"a table or the summary is damaged: {type(error).__name__}: {str(error).splitlines()[0]}")
    return found


def _check_results(folder: ResultFolder, all_responses: bool, found: Findings) -> None:
    request, summary = folder.request, folder.summary
    case, results = request.cleared_case, summary["results"]
    if summary["complete"]:
        found.equal("summary: windows in results", sum(result["intervals"] for result in results), request.windows)
    if summary["comparison"] and summary["comparison"] != comparison(results, case):
        found.note("summary: comparison: does not follow from the results")
    if folder.file("forward_settlement"):
        check_forward_totals(folder.scan("forward_settlement").collect(), case.accounts, summary["forward"], found)
    check_yardstick(request, summary, found)
    markets = Markets(folder, all_responses, found)
    if not markets.has_detail:
        found.unchecked.append("dispatch, prices and LOC, because the run kept only its settlement (--tables summary)")
    if case.is_chained:
        check_days(folder, markets, found)
    else:
        _check_one_day(folder, markets)
    found.where = "forward market: "
    markets.zones.check_summary(None, summary["forward"], found)
    for result in results:
        found.where = f"scenario {result['scenario']}, {result['method']}, window {result['window']}: "
        markets.zones.check_summary(tuple(result[part] for part in KEY), result, found)


def _check_one_day(folder: ResultFolder, markets: Markets) -> None:
    day, whole = folder.request.chain.day(1), Excerpt.whole(markets.case)
    files = {name: f"forward_{name}" for name in markets.account_tables if folder.file("forward_settlement")}
    frames = {name: folder.scan(file).collect() for name, file in (markets.forward_tables | files).items()}
    forward = markets.check_forward(day, whole, frames, folder.summary["forward"])
    for result, frames in _by_result(folder, [*markets.account_tables, *markets.realtime_tables]):
        markets.check_realtime(day, whole, forward, frames, result)


def _by_result(folder: ResultFolder, names: list[str]) -> Iterator[tuple[dict[str, Any], dict[str, pl.DataFrame]]]:
    """Each result with its rows of each table, reading as many scenarios at a time as fit."""
    case, results = folder.request.case, folder.summary["results"]
    batch = max(1, ROWS_AT_ONCE // (case.intervals * (len(case.resources) + len(case.bus_names))))
    for first in range(0, len(results), batch):
        own = results[first : first + batch]
        scenarios = list({result["scenario"] for result in own})
        read = {name: folder.scan(name).filter(pl.col("scenario").is_in(scenarios)).collect() for name in names}
        parts = {name: frame.partition_by(KEY, as_dict=True) for name, frame in read.items()}
        for result in own:
            key = tuple(result[part] for part in KEY)
            yield result, {name: parts[name].get(key, read[name].clear()) for name in names}


def _check_totals(folder: ResultFolder, found: Findings) -> None:
    """Catches a change to what no rule here can work out again, such as an opportunity cost."""
    totals = folder.summary["control_totals"]
    for name in TABLE_NAMES:
        if name in totals or folder.file(name):
            columns = list(totals[name])
            sums = [pl.col(c).sum().cast(pl.Float64) for c in columns]
            sizes = [pl.col(c).abs().sum().cast(pl.Float64).alias(f"size {c}") for c in columns]
            row = np.array(folder.scan(name).select(*sums, *sizes).collect(engine="streaming").row(0))
            for column, total, size in zip(columns, row, row[len(columns) :], strict=False):
                found.equal(
                    f"{name}: {column}: sum less its control total",
                    total - totals[name][column],
                    0,
                    slack=1e-7 + 1e-12 * size,
                )
