"""`study` and `compare`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from clearing.errors import InputError
from clearing.run import defaults
from cli.option_groups import with_option_groups
from cli.output import say_facts, say_json, say_tables
from cli.parameters import CaseArgument, Details, Format, Json, Out, Overwrite, Report, Xlsx
from cli.run_options import ClusterOptions, MarketOptions, OutputOptions, ScenarioOptions, of_the_run
from workers.client import studying
from workers.client.output import FailedJobsError

if TYPE_CHECKING:
    from clearing.comparing import Comparison

PANEL = "Variants"
Vary = Annotated[
    list[str] | None,
    Option(metavar="KEY=V1,V2", help="Values of a field. Several give every combination.", rich_help_panel=PANEL),
]
Variant = Annotated[
    list[Path] | None,
    Option(metavar="CASE", help="Another case, often one with a base. Repeatable.", rich_help_panel=PANEL),
]


@with_option_groups
def study(
    *,
    case: CaseArgument,
    out: Out,
    vary: Vary = None,
    variant: Variant = None,
    draws: ScenarioOptions,
    market: MarketOptions,
    table_format: Format = defaults.SWEEP_FORMAT,
    xlsx: Xlsx = False,
    output: OutputOptions,
    cluster: ClusterOptions,
) -> None:
    """Clear a case and its variants with the same draws, and say what changed."""
    from clearing.run.vary import parse_vary

    if cluster.detach:
        raise InputError("--detach: a study needs its command, which submits each variant and collects it")
    failure = None
    try:
        comparison = studying.study(
            case,
            vary=parse_vary(vary or ()),
            variants=variant,
            workers=cluster.workers,
            redis=cluster.redis,
            out=out,
            format=table_format,
            report=output.report,
            xlsx=xlsx,
            overwrite=output.overwrite,
            retention=cluster.retention,
            **asdict(draws) | asdict(market) | of_the_run(output, cluster),
        )
    except FailedJobsError as error:
        comparison, failure = error.results, error
    _print(comparison, out, output.report, output.as_json, output.details)
    if failure:
        raise failure


def compare(
    folders: Annotated[list[Path], Argument(metavar="DIR DIR...", help="Result folders. The first is the reference.")],
    out: Out,
    report: Report = defaults.REPORT,
    xlsx: Xlsx = False,
    overwrite: Overwrite = False,
    as_json: Json = False,
    details: Details = False,
) -> None:
    """Say what changed from one result folder to others."""
    from clearing import comparing

    names = [folder.resolve().name for folder in folders]
    named = {
        name if names.count(name) == 1 else str(folder): folder for name, folder in zip(names, folders, strict=True)
    }
    if len(folders) < 2 or len(named) < len(folders):
        raise InputError("give two or more result folders, each once")
    _print(
        comparing.compare(named, out=out, report=report, xlsx=xlsx, overwrite=overwrite), out, report, as_json, details
    )


def _print(comparison: "Comparison", out: Path, report: bool, as_json: bool, details: bool) -> None:
    from clearing.results.paired_text import Paired

    if as_json:
        say_json(comparison.table.to_dicts())
        return
    say_facts({"Files": f"{out} (open report.html)" if report and len(comparison.table) else str(out)})
    paired = Paired(comparison.table)
    say_tables([paired.every_measure()] if details and paired.lines else paired.short_table())
