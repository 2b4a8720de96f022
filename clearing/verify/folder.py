"""Every check, over a whole result folder."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from clearing.case.case import Case
from clearing.case.clock import interval_labels
from clearing.case.day import forecast_day
from clearing.errors import InputError
from clearing.resources.day import Day
from clearing.results.comparison import comparison
from clearing.results.names import CLEARING_TABLES, KEY, TABLE_NAMES
from clearing.results.reading import DAMAGE, ResultFolder
from clearing.verify.commitment import as_committed, check_commitment, read_online
from clearing.verify.contingencies import check_contingencies
from clearing.verify.findings import Findings, UnreadableError
from clearing.verify.forward_settlement import check_forward_settlement, check_forward_totals
from clearing.verify.generators import check_generators
from clearing.verify.grid import Grid, PowerFlows, check_flows, check_price_parts
from clearing.verify.loads import check_loads
from clearing.verify.make_whole import check_make_whole
from clearing.verify.money import (
    DOLLARS,
    check_accounts,
    check_grid_accounts,
    check_ledger,
    check_settlement,
    costs,
    penalty_cost,
)
from clearing.verify.optimality import check_loc, check_self_commitment
from clearing.verify.prices import check_prices
from clearing.verify.reserves import check_reserves
from clearing.verify.sample import Samples
from clearing.verify.storage import check_storage
from clearing.verify.tables import MarketTables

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
        found.equal("summary: windows in results", sum(result["intervals"] for result in results), request.plan.windows)
    if summary["comparison"] and summary["comparison"] != comparison(results, case):
        found.note("summary: comparison: does not follow from the results")
    if folder.file("forward_settlement"):
        resources = [resource.name for resource in case.resources]
        check_forward_totals(folder.scan("forward_settlement").collect(), resources, summary["forward"], found)
    has_detail = request.options.tables == "all"
    names = [*_clearing_tables(case), "ledger", "windows", *["resource_prices"] * bool(folder.file("resource_prices"))]
    if has_detail:
        grid, forecast = Grid(case), forecast_day(case)
        forward, found.where = _forward(folder, forecast), "forward market: "
        forward_flows = _check_forward(
            folder, grid, forward, Samples.over(1 + bool(case.committable), all_responses), found
        )
        planned = as_committed(case, forecast, read_online(case, forward.frames, "forward_", case.intervals), forecast)
    else:
        found.unchecked.append("dispatch, prices and LOC, because the run kept only its settlement (--tables summary)")

    plan, samples = request.plan, Samples.over(len(results), all_responses)
    numbers = {plan.track(n * len(plan.variants)).name: n for n in range(plan.scenarios if results else 0)}
    for result, frames in _by_result(folder, ["settlement", *(names if has_detail else ())]):
        found.where = f"scenario {result['scenario']}, {result['method']}, window {result['window']}: "
        check_settlement(
            frames["settlement"], result, [len(case.generators), len(case.storage), len(case.loads)], found
        )
        if has_detail:
            online = read_online(case, frames, "", result["intervals"])
            actual = as_committed(case, request.actual(numbers[result["scenario"]]), online, forecast)
            tables = MarketTables(
                case, actual.between(0, result["intervals"]), 1, frames, request.format, updates=request.updates
            )
            check_commitment(tables, forward, found)
            flows = _check_market(
                grid, tables, _has_own_duals(case, result["method"], request.options.pricing), samples, found
            )
            check_grid_accounts(result, flows, forward_flows, found)
            # An earlier release's run may have gone on under a later one, which then settled it.
            tables = tables.settled_by(result.get("format", request.format))
            check_ledger(forward, tables, result["window"], found)
            check_accounts(tables, result, summary["forward"]["stored_energy_value"], found)
            check_make_whole(forward, tables, (planned, actual), found)
            if result["intervals"] == case.intervals:
                check_loc(tables, frames["settlement"]["loc"].to_numpy(), samples.responses, found)


def _has_own_duals(case: Case, method: str, pricing: str) -> bool:
    """Whether real time's prices are the duals of the problem that made the dispatch."""
    has_fast_starts = pricing != "restricted" and any(unit.start_minutes is not None for unit in case.generators)
    return method in ("tlmp", "coordinated-tlmp") or (method in ("myopic", "first-only") and not has_fast_starts)


def _forward(folder: ResultFolder, forecast: Day) -> MarketTables:
    case = folder.request.cleared_case
    steps = case.intervals_per_period
    frames = {name: folder.scan(f"forward_{name}").collect() for name in _clearing_tables(case)}
    means = forecast.coarsened(steps)
    means = as_committed(case, means, read_online(case, frames, "forward_", case.intervals)[::steps], means)
    repeated = {name: values.repeat(steps, axis=0) for name, values in means.arrays.items()}
    return MarketTables(case, forecast.changed(**repeated), steps, frames, folder.request.format, "forward_")


def _check_forward(
    folder: ResultFolder, grid: Grid, tables: MarketTables, samples: Samples, found: Findings
) -> PowerFlows:
    case, stated = tables.case, folder.summary["forward"]
    are_duals = folder.request.options.pricing == "restricted" or not case.committable
    check_commitment(tables, tables, found)
    flows = _check_market(grid, tables, are_duals, samples, found)
    check_grid_accounts(stated, flows, None, found)
    found.equal("summary: cost", stated["cost"], costs(tables).sum() + flows.link_cost(), slack=DOLLARS)
    found.equal("summary: penalty_cost", stated["penalty_cost"], penalty_cost(tables), slack=DOLLARS)
    found.equal("summary: violations", stated["violations"], len(tables.frames["violations"]))
    if are_duals:
        check_loc(tables, None, samples.responses, found)
    if "forward_settlement" not in folder.summary["control_totals"]:  # the first release wrote none
        return flows
    settlement = folder.scan("forward_settlement").collect()
    check_forward_settlement(settlement, tables, found)
    loc = settlement["loc"].to_numpy()
    others = np.where([getattr(resource, "committable", False) for resource in case.resources], np.nan, loc)
    if are_duals:
        found.equal("forward_settlement: loc", np.nan_to_num(others), 0, tables.names("resources"))
    else:
        check_loc(tables, others, samples.responses, found)
    if case.committable:
        check_self_commitment(tables, loc, forecast_day(case).coarsened(tables.steps), samples.responses, found)
    return flows


def _clearing_tables(case: Case) -> list[str]:
    return [
        *CLEARING_TABLES,
        *["contingency_flows"] * bool(case.contingencies),
        *["commitment"] * bool(case.committable),
    ]


def _check_market(grid: Grid, tables: MarketTables, are_duals: bool, samples: Samples, found: Findings) -> PowerFlows:
    """Its physics and its prices."""
    for check in (check_generators, check_storage, check_loads, check_reserves):
        check(tables, found)
    flows = PowerFlows(grid, tables)
    check_flows(flows, found)
    check_price_parts(flows, check_contingencies(flows, are_duals, samples.contingencies, found), are_duals, found)
    check_prices(flows, are_duals, found)
    if labels := interval_labels(tables.case):
        for name, frame in tables.frames.items():
            if "time" in frame.columns and (frame["time"] != pl.Series(labels).gather(frame["interval"] - 1)).any():
                found.note(f"{tables.prefix}{name}: time: does not match interval")
    return flows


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
