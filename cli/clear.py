"""`run` and `sweep`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from clearing.errors import InputError
from cli.launching import Delivery, Placement, launch
from cli.parameters import (
    CaseArgument,
    Format,
    GuideChoice,
    Json,
    Overwrite,
    RedisUrl,
    Report,
    TableChoice,
    TableFormat,
)

if TYPE_CHECKING:
    from clearing.results.record import RunRecord

MARKET, CLUSTER, SCENARIOS, LIVE = "Market", "Cluster", "Scenarios", "Live day"
METHODS = "coordinated (the default), myopic, first-only, hua, hogan, tlmp, coordinated-tlmp or all. Repeatable."


def _option(panel: str, text: str, metavar: str | None = None, *names: str, **settings: Any) -> Any:
    return Option(*names, help=text, metavar=metavar, rich_help_panel=panel, **settings)


OptionalOut = Annotated[Path | None, Option(metavar="DIR", help="The result folder. Required, except with --detach.")]
Methods = Annotated[list[str] | None, _option(MARKET, METHODS, "M")]
Windows = Annotated[
    list[int] | None, _option(MARKET, "Intervals per window. Repeatable. Default: one hour, at least 3.", "N")
]
ReplanEvery = Annotated[float | None, _option(MARKET, "Also replan when the guide is this old.", "MINUTES")]
ReplanAbove = Annotated[
    float | None, _option(MARKET, "Also replan when net load is off the guide's by this share of load.", "PERCENT")
]
CarryError = Annotated[
    float | None, _option(MARKET, "Look past a window with its last forecast error, halved every MINUTES.", "MINUTES")
]
Guide = Annotated[
    GuideChoice, _option(MARKET, "With forward_minutes: solve the guide exactly, or in spans. auto: spans if large.")
]
Yardstick = Annotated[
    bool | None,
    _option(
        MARKET,
        "Also solve with perfect information. Default: whenever there is a comparison.",
        None,
        "--yardstick/--no-yardstick",
        show_default=False,
    ),
]
Tables = Annotated[TableChoice, Option(help="summary skips the per-interval tables.")]
AllFlows = Annotated[bool, Option("--all-flows", help="List every line's flow, not only the binding ones.")]
Workers = Annotated[
    int | None, _option(CLUSTER, "Processes of the embedded cluster. Default: the cores.", "N", min=1, max=1024)
]
Detach = Annotated[bool, _option(CLUSTER, "Print the run's id and return. Needs --redis.", None, "--detach")]
Deadline = Annotated[float, _option(CLUSTER, "Per window, from its release to both results.", "SECONDS")]
SolveLimit = Annotated[float, _option(CLUSTER, "A job that solves for longer fails.", "SECONDS")]
Retention = Annotated[
    float,
    _option(
        CLUSTER,
        "How long Redis keeps the run after it ends; 0 is for ever.",
        "HOURS",
        min=0,
        max=1e6,
        envvar="CLEARING_RETENTION_HOURS",
    ),
]


def run(
    case: CaseArgument,
    out: OptionalOut = None,
    method: Methods = None,
    window: Windows = None,
    replan_every: ReplanEvery = None,
    replan_above: ReplanAbove = None,
    carry_error: CarryError = None,
    guide: Guide = GuideChoice.auto,
    yardstick: Yardstick = None,
    live: Annotated[bool, _option(LIVE, "Release each window by the clock.", None, "--live")] = False,
    speed: Annotated[float | None, _option(LIVE, "Run the clock X times as fast, from now.", "X")] = None,
    table_format: Format = TableFormat.csv,
    tables: Tables = TableChoice.all,
    all_flows: AllFlows = False,
    report: Report = True,
    overwrite: Overwrite = False,
    as_json: Json = False,
    redis: RedisUrl = None,
    workers: Workers = None,
    detach: Detach = False,
    deadline: Deadline = 300,
    solve_limit: SolveLimit = 3600,
    retention: Retention = 168,
) -> None:
    """Clear one market day."""
    given = locals()
    if speed is not None and not live:
        raise InputError("--speed: needs --live")
    _launch(given)


def sweep(
    case: CaseArgument,
    out: OptionalOut = None,
    scenarios: Annotated[int | None, _option(SCENARIOS, "How many to draw. Default: 25.", "N")] = None,
    seed: Annotated[int, _option(SCENARIOS, "Scenario k depends only on this and k.", "S")] = 0,
    load_error: Annotated[
        str | None, _option(SCENARIOS, "uniform:LOW:HIGH or normal:SD[:AUTOCORRELATION], relative.", "SPEC")
    ] = None,
    renewable_error: Annotated[
        str | None, _option(SCENARIOS, "Likewise, for generators whose max_mw varies.", "SPEC")
    ] = None,
    actuals: Annotated[
        Path | None, _option(SCENARIOS, "In place of draws: a folder with one file per scenario.", "DIR")
    ] = None,
    method: Methods = None,
    window: Windows = None,
    replan_every: ReplanEvery = None,
    replan_above: ReplanAbove = None,
    carry_error: CarryError = None,
    guide: Guide = GuideChoice.auto,
    yardstick: Yardstick = None,
    table_format: Format = TableFormat.parquet,
    tables: Tables = TableChoice.all,
    all_flows: AllFlows = False,
    report: Report = True,
    overwrite: Overwrite = False,
    as_json: Json = False,
    redis: RedisUrl = None,
    workers: Workers = None,
    detach: Detach = False,
    deadline: Deadline = 300,
    solve_limit: SolveLimit = 3600,
    retention: Retention = 168,
) -> None:
    """Clear many realisations of one day, and compare market designs on them."""
    given = locals()
    if actuals is not None and (scenarios is not None or load_error or renewable_error):
        raise InputError("--actuals: cannot be combined with --scenarios, --load-error or --renewable-error")
    if actuals is None and load_error is None and renewable_error is None:
        raise InputError(
            "a sweep needs --load-error, --renewable-error or --actuals; the paper's is --load-error uniform:0:0.10"
        )
    _launch(given | {"scenarios": 25 if scenarios is None else scenarios})


def _launch(given: dict[str, Any]) -> None:
    def prepare() -> "RunRecord":
        from clearing.options import Options
        from clearing.study import prepare_run

        options = {name: given.get(name) for name in Options.model_fields} | {
            name: given[name].value for name in ("tables", "guide")
        }
        return prepare_run(given["case"], options, given.get("actuals"))

    placement = Placement(given["redis"], given["workers"], given["detach"], given["retention"])
    delivery = Delivery(
        given["out"], given["table_format"].value, given["report"], given["overwrite"], given["as_json"]
    )
    launch(prepare, placement, delivery)
