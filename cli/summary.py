"""A run's summary in the terminal."""

from typing import Any

from clearing.results.presentation import comparison_tables, headline, verdict
from clearing.results.record import RunRecord
from cli.output import say, say_facts, say_table


def print_summary(summary: dict[str, Any], record: RunRecord, where: str) -> None:
    tables = comparison_tables(summary["comparison"])
    for table in tables:
        say_table(table.title, table.header, table.rows)
    if tables:
        say()
    say_facts(headline(summary, record) | verdict(summary["comparison"]) | {"Files": where})
