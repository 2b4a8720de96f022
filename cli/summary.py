"""A run's summary in the terminal."""

from pathlib import Path

from clearing.api import Results, request_of
from clearing.results.text import comparison_tables, headline, verdict
from clearing.terminal import say
from cli.output import say_facts, say_json, say_table


def print_summary(results: Results, out: Path, report: bool, as_json: bool) -> None:
    summary = results.summary
    if as_json:
        say_json(summary)
        return
    tables = comparison_tables(summary["comparison"])
    for table in tables:
        say_table(table.title, table.header, table.rows)
    if tables:
        say()
    where = f"{out}" + (" (open report.html)" if report else "")
    say_facts(headline(summary, request_of(results)) | verdict(summary["comparison"]) | {"Files": where})
