"""A run's measures, scenario by scenario."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from clearing.arrays import Floats
from clearing.case.case import Case
from clearing.resources.generator import Generators
from clearing.results.days import Summary
from clearing.results.measures import OF_THE_SYSTEM
from clearing.results.reading import TableSource

Key = tuple[str, str | None]  # a measure, and its element if it has one
FORWARD = "forward"  # stands for a scenario's name


@dataclass(frozen=True)
class Samples:
    """Of one method and window or, with neither, of the forward market."""

    method: str | None
    window: int | None
    scenarios: list[str]
    keys: list[Key]
    values: Floats  # (scenarios, keys). NaN where an earlier release kept none
    gap: float | None  # in $: the most that a better commitment could save, if that is known

    @property
    def label(self) -> str:
        return f"{self.method}, {self.window}"

    def of(self, measure: str) -> Floats:
        return self.values[:, self.keys.index((measure, None))]


def standard_error(values: Floats) -> Floats:
    """Of the mean along the first axis. NaN for a single scenario."""
    if len(values) < 2:
        return np.full(values.shape[1:], np.nan)
    return np.asarray(values.std(axis=0, ddof=1) / np.sqrt(len(values)))


def samples_of(source: TableSource, forward_only: bool = False, with_elements: bool = True) -> list[Samples]:
    """Only what has run to the case's end counts."""
    summary, request = source.summary, source.request
    forward, designs = summary["forward"], dict[tuple[Any, Any], list[Summary]]()
    bound = forward.get("bound", forward["cost"] + forward["penalty_cost"])
    gap = None if bound is None else max(forward["cost"] + forward["penalty_cost"] - bound, 0)
    if forward_only and summary.get("days", 1) == request.chain.count:
        designs[None, None] = [forward | {"scenario": FORWARD}]
    for result in () if forward_only else summary["results"]:
        if result["intervals"] == request.chain.end:
            flat = result | result["surplus"] | {f"forward_{key}": value for key, value in forward.items()}
            designs.setdefault((result["method"], result["window"]), []).append(flat | {"loc": result["loc"]["total"]})
    found = []
    for (method, window), results in designs.items():
        names, columns = [result["scenario"] for result in results], dict(_of_the_system(results))
        if with_elements:
            columns |= _of_accounts(source, method, window, names)
        found.append(Samples(method, window, names, list(columns), np.column_stack(list(columns.values())), gap))
    return found


def _of_the_system(results: list[Summary]) -> Iterator[tuple[Key, Floats]]:
    for name in OF_THE_SYSTEM:
        yield (name, None), np.array([result.get(name) for result in results], dtype=float)
    for zone in results[0].get("zones", ()):
        yield ("mean_price", zone), np.array([result["zones"][zone]["mean_price"] for result in results])


def _of_accounts(
    source: TableSource, method: str | None, window: int | None, scenarios: list[str]
) -> dict[Key, Floats]:
    case, prefix = source.request.case, "" if method else "forward_"

    def read(table: str, column: str) -> Floats | None:
        """(scenarios, accounts), or None where an earlier release kept none."""
        if prefix + table not in source.summary["control_totals"]:
            return None
        rows = source.scan(prefix + table)
        if column not in rows.collect_schema():
            return None
        if method:
            rows = rows.filter(pl.col("scenario").is_in(scenarios), method=method, window=window)
        return rows.select(column).collect().to_numpy().reshape(len(scenarios), len(case.accounts))

    profit, cost, mwh = (read("settlement", column) for column in ("profit", "cost", "mwh"))
    if profit is None or cost is None:
        return {}
    bill = read("bills", "total")
    net = profit if bill is None else bill - cost
    groups, makers = _groups(case), len(case.generators) + len(case.storage)
    owners = [each.owner for each in case.resources] + [each.owner for each in case.variables]
    return {
        **_by_label("profit", profit, case.accounts),
        **_by_label("bill", bill, case.accounts),
        **_by_label("net_profit", net, case.accounts),
        **_by_label("group_profit", net, groups),
        **_by_label("owner_profit", net, [*owners, *case.accounts[len(owners) :]]),
        **_by_label("output_mwh", mwh, groups[:makers]),
    }


def _groups(case: Case) -> list[str]:
    """By account. Generators go by their kinds."""
    tables = [table for table in ("storage", "loads", "variables") for _ in case.elements(table)]
    labels = [*Generators(case).chart_labels(), *tables]
    return labels + ["owners of constraints"] * (len(case.accounts) - len(labels))


def _by_label(measure: str, values: Floats | None, labels: Sequence[str | None]) -> dict[Key, Floats]:
    """The sums of the first columns, by their labels."""
    sums: dict[Key, Floats] = {}
    for label, column in zip(labels, values.T, strict=False) if values is not None else ():
        if label is not None:
            sums[measure, label] = sums.get((measure, label), 0) + column
    return sums
