"""`run` and `sweep`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from clearing.errors import InputError
from clearing.run import defaults
from clearing.terminal import as_argument, note, say
from cli.option_groups import with_option_groups
from cli.parameters import CaseArgument, Format
from cli.run_options import ClusterOptions, LiveOptions, MarketOptions, OutputOptions, ScenarioOptions, of_the_run
from workers.client import launching
from workers.client.output import FailedJobsError, Output

OptionalOut = Annotated[Path | None, Option(metavar="DIR", help="The result folder. Required, except with --detach.")]


@with_option_groups
def run(
    *,
    case: CaseArgument,
    out: OptionalOut = None,
    market: MarketOptions,
    live_day: LiveOptions,
    table_format: Format = defaults.RUN_FORMAT,
    output: OutputOptions,
    cluster: ClusterOptions,
) -> None:
    """Clear a market: one day, or many in a row."""
    _clear(case, asdict(market) | asdict(live_day), out, table_format, output, cluster)


@with_option_groups
def sweep(
    *,
    case: CaseArgument,
    out: OptionalOut = None,
    draws: ScenarioOptions,
    market: MarketOptions,
    table_format: Format = defaults.SWEEP_FORMAT,
    output: OutputOptions,
    cluster: ClusterOptions,
) -> None:
    """Clear many realisations of one case, and compare market designs on them."""
    _clear(case, launching.as_sweep(asdict(draws) | asdict(market)), out, table_format, output, cluster)


def _clear(
    case: Path,
    options: dict[str, Any],
    out: Path | None,
    table_format: str,
    output: OutputOptions,
    cluster: ClusterOptions,
) -> None:
    options = options | of_the_run(output, cluster)
    if cluster.detach:
        _detach(case, options, out, cluster)
    elif out is None:
        raise InputError("--out DIR is required, except with --detach")
    else:
        _attend(case, options, out, table_format, output, cluster)


def _attend(
    case: Path, options: dict[str, Any], out: Path, table_format: str, output: OutputOptions, cluster: ClusterOptions
) -> None:
    failure = None
    try:
        results = launching.launch(
            case,
            options,
            Output.of(out, table_format, output.report, output.overwrite),
            workers=cluster.workers,
            redis=cluster.redis,
            retention=cluster.retention,
            drain=cluster.drain,
        )
    except FailedJobsError as error:
        if error.results is None:
            raise
        results, failure = error.results, error

    from cli.summary import print_summary, require_balance

    print_summary(results, out, output.report, output.as_json, output.details)
    if failure:
        raise failure
    require_balance(results, out)


def _detach(case: Path, options: dict[str, Any], out: Path | None, cluster: ClusterOptions) -> None:
    from workers.client.cluster import connect

    if not cluster.redis:
        raise InputError("--detach: needs --redis or CLEARING_REDIS_URL; `clearing up` starts a cluster")
    if cluster.drain:
        raise InputError("--drain: needs a command that waits for the results, so leave out --detach")
    submitted = connect(cluster.redis).submit(case, retention=cluster.retention, **options)
    if cluster.workers is not None:
        note(f"warning: {launching.NO_WORKERS_OF_OURS}")
    if out is not None:
        note(f"nothing is written with --detach; later, run `clearing results {submitted.id} --out {as_argument(out)}`")
    say(submitted.id)
