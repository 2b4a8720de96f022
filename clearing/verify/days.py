"""A run of many days: each day from the state that the tables of the day before end in, and the sums over the days."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from clearing.case.calendar import MarketDay
from clearing.case.excerpt import Carried
from clearing.results.days import FORWARD_KEYS, LATER_FORWARD_KEYS, LATER_KEYS, REALTIME_KEYS, summaries_in
from clearing.results.names import KEY, TOTALS
from clearing.results.reading import ResultFolder
from clearing.verify.commitment import spells
from clearing.verify.cursor import Cursor
from clearing.verify.findings import Findings, UnreadableError
from clearing.verify.forward_settlement import check_forward_totals
from clearing.verify.make_whole import has_failed
from clearing.verify.markets import Markets
from clearing.verify.markets_read import Frames
from clearing.verify.money import DOLLARS
from clearing.verify.tables import MarketTables


def check_days(folder: ResultFolder, markets: Markets, found: Findings) -> None:
    chain, case = folder.request.chain, markets.case
    by_day = {name: TOTALS[name] for name in markets.account_tables}
    forward_by_day = {name: TOTALS[f"forward_{name}"] for name in markets.account_tables}
    realtime = [*markets.realtime_tables, *by_day.values()] if folder.summary["results"] else []
    names = ["days", *forward_by_day.values(), *markets.forward_tables.values(), *realtime]
    cursors = {name: Cursor(folder.batches(name)) for name in names}
    carried: dict[tuple[Any, ...], Carried] = {}  # by result, and under () the forward market's

    def rows_of(day: MarketDay, files: dict[str, str], *own: pl.Expr) -> Frames:
        frames = {name: cursors[file].take(pl.col("interval") <= day.stop, *own) for name, file in files.items()}
        return {name: frame.with_columns(pl.col("interval") - day.first) for name, frame in frames.items()}

    for day in map(chain.day, range(1, folder.summary["days"] + 1)):
        is_today, found.where = pl.col("day") == day.number, f"day {day.number}: "
        rows = cursors["days"].take(is_today)
        if rows.select(pl.col("^forward_.*$")).n_unique() != 1 or (rows["interval"] != day.first + 1).any():
            raise UnreadableError("days: its rows are missing, or do not agree")
        stated, frames = summaries_in(rows.row(0, named=True))[0], rows_of(day, markets.forward_tables)
        frames |= {name: cursors[file].take(is_today) for name, file in forward_by_day.items()}
        check_forward_totals(frames["settlement"], case.accounts, stated, found)
        seen = chain.forward_excerpt(day.number, carried.get(()))
        excerpt = replace(seen, stop=min(day.stop + case.intervals_per_period, seen.stop))
        forward = markets.check_forward(day, excerpt, frames, stated)
        if forward:
            carried[()] = _carried(forward.tables)
        for row in rows.drop_nulls("method").iter_rows(named=True):
            key, result = tuple(row[part] for part in KEY), summaries_in(row)[1]
            own = [pl.col(part) == row[part] for part in KEY]
            frames = rows_of(day, {name: name for name in markets.realtime_tables}, *own)
            frames |= {name: cursors[file].take(is_today, *own) for name, file in by_day.items()}
            excerpt = chain.settled_excerpt(day.number, carried.get(key))
            if tables := markets.check_realtime(day, excerpt, forward, frames, result):
                earlier = excerpt.carried.has_failed if excerpt.carried else None
                carried[key] = replace(_carried(tables), has_failed=has_failed(tables, earlier)[-1])
    found.where, found.first = "", 0
    for name in (name for name, cursor in cursors.items() if cursor.has_more()):
        found.note(f"{name}: has rows that belong to no day, or that are out of order")
    _check_sums(folder, found)


def _carried(tables: MarketTables) -> Carried:
    series, units, mw = tables.series, tables.case.generators, tables.of("generators", tables.mw)
    last = [list(spells(unit, series.online[:, g], series.hours))[-1] for g, unit in enumerate(units)]
    passed = tables.reported("energy_limit", tables.names("generators")).sum(axis=0)
    fuel_mwh = tables.static("generators", "energy_limit_mwh") - mw.sum(axis=0) * series.hours + passed
    hours = np.array([spell.hours if spell.is_online else -spell.hours for spell in last])
    totals = {}
    if whole := [constraint.name for constraint in tables.case.constraints if constraint.over == "case"]:
        totals = dict(
            tables.frames["constraints"]
            .filter(pl.col("constraint").is_in(whole), interval=len(series))
            .select("constraint", "value")
            .rows()
        )
    return Carried(mw[-1], series.min_mw[-1], hours, fuel_mwh, tables.stored_mwh[-1], by_label=totals)


def _check_sums(folder: ResultFolder, found: Findings) -> None:
    for name, source in TOTALS.items():
        if folder.file(source):
            totals = folder.scan(name).collect()
            keys = totals.columns[: totals.columns.index("resource") + 1]
            due = folder.scan(source).group_by(keys).agg(_sum(column) for column in totals.drop(keys).columns)
            both = totals.join(due.collect(engine="streaming"), on=keys, how="full", coalesce=True, suffix=" by day")
            for column in totals.drop(keys).columns:
                what, resources = f"{name}: {column}, against its days", both["resource"].to_list()
                found.equal(what, both[column], both[f"{column} by day"], resources, DOLLARS)

    days, summary = folder.scan("days").collect(), folder.summary
    later, later_forward = (LATER_KEYS, LATER_FORWARD_KEYS) if folder.request.format > 2 else ((), ())
    by_day = days.unique("day").select(pl.col(f"forward_{key}").alias(key) for key in (*FORWARD_KEYS, *later_forward))
    _check_summary("forward", summary["forward"], by_day.drop("gap_percent"), found)
    by_result = days.partition_by(KEY, as_dict=True)
    for result in summary["results"]:
        stated = result | {
            f"{group}_{key}": result[group][key] for group in ("loc", "surplus") for key in result[group]
        }
        own = by_result[tuple(result[part] for part in KEY)].select(*REALTIME_KEYS, *later)
        _check_summary(
            f"scenario {result['scenario']}, {result['method']}", stated | {"loc": stated["loc_total"]}, own, found
        )


def _check_summary(what: str, stated: dict[str, Any], days: pl.DataFrame, found: Findings) -> None:
    price = ((pl.col("mean_price") * pl.col("load_mwh")).sum() / pl.sum("load_mwh")).fill_nan(0)
    rules = {"lmp_min": pl.min("lmp_min"), "lmp_max": pl.max("lmp_max"), "mean_price": price}
    for name, value in days.select(rules.get(name, _sum(name)) for name in days.columns).row(0, named=True).items():
        pair = np.array([stated.get(name), value], dtype=float)
        found.equal(f"summary: {what}: {name}, against its days", pair[0], pair[1], slack=DOLLARS)


def _sum(column: str) -> pl.Expr:
    """Unknown if any part is."""
    return pl.when(pl.col(column).null_count() == 0).then(pl.sum(column)).alias(column)
