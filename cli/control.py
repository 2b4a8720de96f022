"""Commands on the runs of a cluster."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from clearing.errors import InputError
from clearing.run import defaults
from clearing.terminal import note, say
from cli.exit_codes import ExitCode
from cli.output import say_facts, say_json, say_prose, say_table
from cli.parameters import Details, Json, Out, Overwrite, RedisUrl, Report, RunArgument, TableFormat
from cli.status_words import status_facts
from workers.settings import ENDED

if TYPE_CHECKING:
    from workers.client.cluster import Cluster


def _cluster(url: str | None) -> "Cluster":
    from workers.client.cluster import connect

    return connect(url)


def list_(redis: RedisUrl = None, as_json: Json = False) -> None:
    """List the runs, oldest first."""
    statuses = []
    for submitted in _cluster(redis).runs():
        with suppress(InputError):  # it expired meanwhile
            statuses.append(submitted.status())
    if as_json:
        say_json(statuses)
        return
    columns = ["run", "case", "kind", "state"]
    rows = [[*(run[name] for name in columns), f"{run['windows_done']}/{run['windows_total']}"] for run in statuses]
    if rows:
        say_table("", [*columns, "windows"], rows, text_columns=len(columns))
    else:
        say("The cluster has no runs.")


def status(
    run: RunArgument,
    redis: RedisUrl = None,
    watch: Annotated[bool, Option("--watch", help="Follow it to its end; exit 1 unless it is done.")] = False,
    as_json: Json = False,
) -> None:
    """Show how far a run is, what holds it up, and a live day's market."""
    submitted = _cluster(redis).run(run)
    if watch and as_json:
        for found in submitted.watch():
            if found["state"] not in ENDED and not say_json(found, indent=None):
                return
    found = submitted.wait() if watch and not as_json else submitted.status()
    if as_json:
        say_json(found, indent=None)
    else:
        say_facts(status_facts(found))
        for warning in () if watch else found["warnings"]:
            note(f"warning: {warning}")
    if watch and found["state"] != "done":
        raise typer.Exit(ExitCode.FAILED)


def results(
    run: RunArgument,
    out: Out,
    redis: RedisUrl = None,
    table_format: Annotated[
        TableFormat | None, Option("--format", help="Default: parquet for a sweep, else csv.")
    ] = None,
    report: Report = defaults.REPORT,
    overwrite: Overwrite = False,
    as_json: Json = False,
    details: Details = False,
) -> None:
    """Write a run's results: all of them, or as far as it has come."""
    from cli.summary import print_summary, require_balance

    written = _cluster(redis).run(run).results(out, format=table_format, report=report, overwrite=overwrite)
    print_summary(written, out, report, as_json, details)
    require_balance(written, out)


def update(
    run: RunArgument,
    file: Annotated[Path, Argument(metavar="FILE", help="A .toml or .json update.")],
    redis: RedisUrl = None,
) -> None:
    """Give a live day newer forecasts, offers, outages or measurements, or more days."""
    accepted = _cluster(redis).run(run).update(file)
    say(f"Accepted: in force from interval {accepted['window']}")
    if "forward_day" in accepted:
        day = accepted["forward_day"]
        say(f"The forward markets have it from day {day} on" if day else "Every forward market has already closed")
    for back in accepted["returns"]:
        say_prose(f"{back['name']} is back from interval {back['from']}")
    for outage in accepted["outages"]:
        until = "further notice" if outage["until"] is None else f"interval {outage['until']} begins"
        say_prose(f"{outage['name']} is out from interval {outage['from']} until {until}")


def cancel(run: RunArgument, redis: RedisUrl = None) -> None:
    """Stop a run. What it has done stays, and it can be resumed."""
    submitted = _cluster(redis).run(run)
    submitted.cancel()
    say(f"Cancelled {submitted.id}")


def resume(run: RunArgument, redis: RedisUrl = None) -> None:
    """Go on with a cancelled run, or try a run's failed jobs again."""
    submitted = _cluster(redis).run(run)
    submitted.resume()
    say(f"Resumed {submitted.id}")


def delete(
    run: RunArgument,
    redis: RedisUrl = None,
    force: Annotated[bool, Option("--force", help="Even if it is still running.")] = False,
) -> None:
    """Remove a run and its results from Redis."""
    submitted = _cluster(redis).run(run)
    submitted.delete(force)
    say(f"Deleted {submitted.id}")
