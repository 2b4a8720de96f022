"""A comparison of methods as tables of formatted numbers, for the terminal and the report alike."""

from collections.abc import Callable

from clearing.resources.kinds import RESOURCE_KINDS
from clearing.results.comparison import BASELINE, winners
from clearing.results.text import Row, TextTable
from clearing.words import counted, joined, number

Column = tuple[str, Callable[[Row], str]]
LARGEST_PERCENT = 1000  # a larger change is given as a multiple


def short_table(rows: list[Row]) -> list[TextTable]:
    """What decides who wins. The list is empty if nothing was compared."""
    columns = [("adjusted cost, $", _stat("adjusted_cost"))]
    if any(row["above_perfect_percent"] for row in rows):
        columns.append(("above perfect, %", _stat("above_perfect_percent", 2)))
    columns += [("LOC, $", _stat("loc_total")), ("violations", _stat("violations", 1))]
    scenarios = max((row["scenarios"] for row in rows), default=0)
    means = f"Means over {counted(scenarios, 'scenario')}. " if scenarios > 1 else ""
    return _tables({f"{means}LOC is the lost opportunity cost.": columns}, rows)


def comparison_tables(rows: list[Row]) -> list[TextTable]:
    """The paper's Tables 3 to 6. Rows of one method show the effect of the window."""
    baseline = next((row for row in rows if row["method"] == BASELINE), None)
    has_losses = any("loss_mwh" in row for row in rows)

    def with_change(label: str, name: str, decimals: int = 1) -> list[Column]:
        columns: list[Column] = [(label, _stat(name))]
        if baseline:
            columns.append((f"{label} vs myopic", lambda row: _change(row, baseline, name, decimals)))
        return columns

    def spread(name: str) -> list[Column]:
        has_spread = any(row["scenarios"] > 1 for row in rows)
        return [("standard deviation", _stat(name, which="sd"))] if has_spread else []

    columns = {
        "Cost, $, as a mean over the scenarios": [
            ("cost", _stat("cost")),
            *with_change("adjusted cost", "adjusted_cost", 2),
            *spread("adjusted_cost"),
            ("above perfect, %", _stat("above_perfect_percent", 2)),
            ("penalties", _stat("penalty_cost")),
        ],
        "Surplus, $": [
            *with_change("storage", "surplus_storage"),
            *with_change("consumers", "surplus_consumers", 2),
            *with_change("producers", "surplus_producers"),
            ("congestion rent", _stat("surplus_congestion_rent")),
            *([("losses", _stat("surplus_loss_surplus"))] if has_losses else []),
            *with_change("total", "surplus_total", 3),
        ],
        "Lost opportunity cost (LOC), $": [
            *((kind.table, _stat(f"loc_{kind.table}")) for kind in RESOURCE_KINDS),
            *with_change("total", "loc_total"),
            *spread("loc_total"),
            ("paid for own prices", _stat("resource_price_cost")),
        ],
        "Reliability, and milliseconds for each scheduling (SP) and pricing (PP) job": [
            ("violations", _stat("violations", 1)),
            ("unserved MWh", _stat("unserved_mwh", 1)),
            ("target missed in", lambda row: f"{row['scenarios_missing_target']} of {row['scenarios']}"),
            ("replans", _stat("replans", 1)),
            *(
                (f"{kind.upper()} {which}", _stat(f"{kind}_{which}_seconds", 1, which, 1000))
                for kind in ("sp", "pp")
                for which in ("mean", "max")
            ),
        ],
    }
    return _tables(columns, rows)


def verdict(rows: list[Row]) -> dict[str, str]:
    if len(rows) < 2:
        return {}
    return {question: joined(names) for question, names in winners(rows).items() if names}


def _tables(columns: dict[str, list[Column]], rows: list[Row]) -> list[TextTable]:
    rows = [row for row in rows if row["scenarios"]]
    return [
        TextTable(
            title,
            ["method", "window", *(label for label, _ in cells)],
            [[row["method"], str(row["window"]), *(cell(row) for _, cell in cells)] for row in rows],
            text_columns=2,
        )
        for title, cells in columns.items()
        if rows
    ]


def _stat(name: str, decimals: int = 0, which: str = "mean", scale: float = 1) -> Callable[[Row], str]:
    return lambda row: number(row[name][which] * scale, decimals) if row[name] else "-"


def _change(row: Row, baseline: Row, name: str, decimals: int) -> str:
    percent = row[name] and row[name]["percent_from_myopic"]
    if percent is None:
        return "-"
    if abs(percent) < LARGEST_PERCENT:
        return f"{round(percent, decimals) + 0.0:+,.{decimals}f}%"
    base = baseline[name]["mean"]
    return f"{number(row[name]['mean'] / base)} times" if abs(base) >= 0.5 else "-"
