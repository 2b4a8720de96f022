"""Commands on the runs of a cluster."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from clearing.errors import InputError
from cli.exit_codes import ExitCode
from cli.output import say, say_facts, say_json, say_table, warn, warn_once
from cli.parameters import Json, Out, Overwrite, RedisUrl, Report, RunArgument, TableFormat, connect


def list_(redis: RedisUrl = None, as_json: Json = False) -> None:
    """List the runs, oldest first."""
    from workers import runs

    statuses = runs.statuses(connect(redis))
    if as_json:
        say_json(statuses)
        return
    columns = ["run", "case", "kind", "state", "created"]
    rows = ([*(run[name] for name in columns), f"{run['windows_done']}/{run['windows_total']}"] for run in statuses)
    say_table("", [*columns, "windows"], rows, text_columns=len(columns))


def status(
    run: RunArgument,
    redis: RedisUrl = None,
    watch: Annotated[bool, Option("--watch", help="Follow it to its end; exit 1 unless it is done.")] = False,
    as_json: Json = False,
) -> None:
    """Show how far a run is."""
    from cli import waiting
    from workers import runs

    store = connect(redis)
    found: dict[str, Any] = runs.status(store, run)
    if watch and as_json:
        shown = None
        for found in waiting.watch(store, run):
            if found != shown and found["state"] not in runs.ENDED:
                say_json(shown := found, indent=None)
    elif watch:
        found = waiting.wait(store, run)
    causes = runs.failure_causes(store, run)
    if as_json:
        say_json(found | {"failures": [{"job": job, "cause": cause} for job, cause in causes.items()]}, None)
    else:
        facts = (found | causes).items()
        say_facts({name: str(value) for name, value in facts if value is not None and name != "warnings"})
        for warning in found["warnings"]:
            warn_once(warning)
    if watch and found["state"] != "done":
        raise typer.Exit(ExitCode.FAILED)


def results(
    run: RunArgument,
    out: Out,
    redis: RedisUrl = None,
    table_format: Annotated[
        TableFormat | None, Option("--format", help="Default: parquet for a sweep, else csv.")
    ] = None,
    report: Report = True,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Write a run's results: all of them, or as far as it has come."""
    from clearing.results.destination import claim
    from clearing.results.names import RESULT_FILES, SUMMARY
    from cli.delivering import deliver
    from cli.launching import Delivery
    from workers import runs
    from workers.collect import Collector

    store = connect(redis)
    chosen = table_format or (TableFormat.parquet if runs.status(store, run)["kind"] == "sweep" else TableFormat.csv)
    collector = Collector(store, run)
    with claim(out, overwrite, SUMMARY, RESULT_FILES) as destination:
        for path in collector.save_failed_lps(destination.beside("failed")):
            warn(f"a failed LP is saved as {path}")
        deliver(collector.result(), Delivery(out, chosen.value, report, overwrite, as_json), destination)


def update(
    run: RunArgument,
    file: Annotated[Path, Argument(metavar="FILE", help="A .toml or .json update.")],
    redis: RedisUrl = None,
) -> None:
    """Give a live day newer forecasts, outages or measurements."""
    store = connect(redis)
    from workers import launch

    accepted = launch.update(store, run, file)
    say(f"Accepted: in force from interval {accepted.window}")
    for back in accepted.returns:
        say(f"{back.name} is back from interval {back.first}")
    for outage in accepted.outages:
        until = "further notice" if outage.until is None else f"interval {outage.until} begins"
        say(f"{outage.name} is out from interval {outage.first} until {until}")


def cancel(run: RunArgument, redis: RedisUrl = None) -> None:
    """Stop a run. What it has done stays, and it can be resumed."""
    from workers import runs

    runs.cancel(connect(redis), run)
    say(f"Cancelled {run}")


def resume(run: RunArgument, redis: RedisUrl = None) -> None:
    """Go on with a cancelled run, or try a run's failed jobs again."""
    store = connect(redis)
    from workers import launch, runs

    if runs.status(store, run)["state"] == "done":
        raise InputError(f"run {run} is done; there is nothing to resume")
    launch.resume(store, run)
    say(f"Resumed {run}")


def delete(
    run: RunArgument,
    redis: RedisUrl = None,
    force: Annotated[bool, Option("--force", help="Even if it is still running.")] = False,
) -> None:
    """Remove a run and its results from Redis."""
    from workers import runs

    runs.delete(connect(redis), run, force)
    say(f"Deleted {run}")
