"""A run's summary in the terminal."""

from pathlib import Path

from clearing.api import Results, source_of
from clearing.errors import ClearingError
from clearing.market.warnings import is_unbalanced
from clearing.results.comparison_text import comparison_tables, short_table, verdict
from clearing.results.paired import of_methods
from clearing.results.paired_text import Paired
from clearing.results.risk_text import risk_table
from clearing.results.samples import samples_of
from clearing.results.text import headline
from clearing.terminal import say
from cli.output import say_facts, say_json, say_tables


def print_summary(results: Results, out: Path, report: bool, as_json: bool, details: bool) -> None:
    summary, rows = results.summary, results.summary["comparison"]
    if as_json:
        say_json(summary)
        return
    files = f"{out} (open report.html)" if report else str(out)
    say_facts(headline(summary, source_of(results).request) | {"Files": files})
    say_tables(comparison_tables(rows) if details else short_table(rows))
    if len(rows) > 1 and rows[0]["scenarios"] > 1:
        say_tables(Paired(of_methods(source_of(results), with_elements=False), of_methods=True).short_table())
    if rows and rows[0]["scenarios"] > 1 and (details or source_of(results).request.options.outages):
        say_tables([risk_table(samples_of(source_of(results), with_elements=False))])
    if winners := verdict(rows):
        say()
        say_facts(winners if details else winners | {"More": "--details shows surpluses, spreads and solve times"})


def require_balance(results: Results, out: Path) -> None:
    """Fail the command, once its results are written, if their supply does not balance."""
    if is_unbalanced(results.summary):
        raise ClearingError(f"supply does not balance, because the losses did not settle; the results are in {out}")
