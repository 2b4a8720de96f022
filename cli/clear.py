"""`run` and `sweep`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from clearing.errors import InputError
from clearing.run.tracks import DRAWN_SCENARIOS
from clearing.terminal import as_argument, note, say
from cli.parameters import (
    CaseArgument,
    Details,
    ForesightChoice,
    Format,
    GuideChoice,
    Json,
    Overwrite,
    PricingChoice,
    RedisUrl,
    Report,
    TableChoice,
    TableFormat,
)
from workers.client import launching
from workers.client.output import FailedJobsError, Output
from workers.settings import RETENTION_HOURS

MARKET, CLUSTER, SCENARIOS, LIVE = "Market", "Cluster", "Scenarios", "Live day"
COMMITMENT = "Commitment"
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
Foresight = Annotated[
    ForesightChoice,
    _option(MARKET, "What a window knows past its first interval: all, or the forecast plus the latest error."),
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
ForwardOnly = Annotated[bool, _option(MARKET, "Clear and settle the forward market alone.", None, "--forward-only")]
Gap = Annotated[float, _option(COMMITMENT, "Stop when the commitment is proven this close to the best.", "PERCENT")]
NodeLimit = Annotated[int, _option(COMMITMENT, "Or stop after this many nodes of the search.", "N")]
Pricing = Annotated[
    PricingChoice, _option(COMMITMENT, "Price with the commitment fixed, relaxed, or by each unit's convex hull.")
]
Tables = Annotated[TableChoice, Option(help="summary skips the per-interval tables.")]
AllFlows = Annotated[bool, Option("--all-flows", help="List every line's flow, not only the binding ones.")]
Workers = Annotated[
    int | None, _option(CLUSTER, "Processes of the embedded cluster. Default: the cores.", "N", min=1, max=1024)
]
Detach = Annotated[bool, _option(CLUSTER, "Print the run's id and return. Needs --redis.", None, "--detach")]
Deadline = Annotated[float, _option(CLUSTER, "Per window, from its release to both results.", "SECONDS")]
SolveLimit = Annotated[float, _option(CLUSTER, "A job that solves for longer fails.", "SECONDS")]
Drain = Annotated[
    bool,
    _option(CLUSTER, "With --redis: move results out of Redis as they come, and leave nothing there.", None, "--drain"),
]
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
    foresight: Foresight = ForesightChoice.actual,
    guide: Guide = GuideChoice.auto,
    yardstick: Yardstick = None,
    forward_only: ForwardOnly = False,
    gap: Gap = 0.5,
    node_limit: NodeLimit = 2000,
    pricing: Pricing = PricingChoice.restricted,
    live: Annotated[bool, _option(LIVE, "Release each window by the clock.", None, "--live")] = False,
    speed: Annotated[float | None, _option(LIVE, "Run the clock X times as fast, from now.", "X")] = None,
    forward_lead: Annotated[
        float | None, _option(LIVE, "Close each forward market so long before its day. Default: half a day.", "HOURS")
    ] = None,
    table_format: Format = TableFormat.csv,
    tables: Tables = TableChoice.all,
    all_flows: AllFlows = False,
    report: Report = True,
    overwrite: Overwrite = False,
    as_json: Json = False,
    details: Details = False,
    redis: RedisUrl = None,
    workers: Workers = None,
    detach: Detach = False,
    deadline: Deadline = 300,
    solve_limit: SolveLimit = 3600,
    retention: Retention = RETENTION_HOURS,
    drain: Drain = False,
) -> None:
    """Clear a market: one day, or many in a row."""
    options = {
        "method": method,
        "window": window,
        "replan_every": replan_every,
        "replan_above": replan_above,
        "carry_error": carry_error,
        "foresight": foresight.value,
        "guide": guide.value,
        "yardstick": yardstick,
        "forward_only": forward_only,
        "gap": gap,
        "node_limit": node_limit,
        "pricing": pricing.value,
        "tables": tables.value,
        "all_flows": all_flows,
        "deadline": deadline,
        "solve_limit": solve_limit,
        "live": live,
        "speed": speed,
        "forward_lead": forward_lead,
    }
    if detach:
        _detach(case, options, redis, workers, retention, out, drain)
    else:
        output = Output.of(_required(out), table_format.value, report, overwrite)
        _attend(case, options, output, redis, workers, retention, drain, as_json, details)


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
    foresight: Foresight = ForesightChoice.actual,
    guide: Guide = GuideChoice.auto,
    yardstick: Yardstick = None,
    forward_only: ForwardOnly = False,
    gap: Gap = 0.5,
    node_limit: NodeLimit = 2000,
    pricing: Pricing = PricingChoice.restricted,
    table_format: Format = TableFormat.parquet,
    tables: Tables = TableChoice.all,
    all_flows: AllFlows = False,
    report: Report = True,
    overwrite: Overwrite = False,
    as_json: Json = False,
    details: Details = False,
    redis: RedisUrl = None,
    workers: Workers = None,
    detach: Detach = False,
    deadline: Deadline = 300,
    solve_limit: SolveLimit = 3600,
    retention: Retention = RETENTION_HOURS,
    drain: Drain = False,
) -> None:
    """Clear many realisations of one case, and compare market designs on them."""
    options = {
        # A number of scenarios is what makes the run a sweep, unless it has files.
        "scenarios": DRAWN_SCENARIOS if scenarios is None and actuals is None else scenarios,
        "seed": seed,
        "load_error": load_error,
        "renewable_error": renewable_error,
        "actuals": actuals,
        "method": method,
        "window": window,
        "replan_every": replan_every,
        "replan_above": replan_above,
        "carry_error": carry_error,
        "foresight": foresight.value,
        "guide": guide.value,
        "yardstick": yardstick,
        "forward_only": forward_only,
        "gap": gap,
        "node_limit": node_limit,
        "pricing": pricing.value,
        "tables": tables.value,
        "all_flows": all_flows,
        "deadline": deadline,
        "solve_limit": solve_limit,
    }
    if detach:
        _detach(case, options, redis, workers, retention, out, drain)
    else:
        output = Output.of(_required(out), table_format.value, report, overwrite)
        _attend(case, options, output, redis, workers, retention, drain, as_json, details)


def _attend(
    case: Path,
    options: dict[str, Any],
    output: Output,
    redis: str | None,
    workers: int | None,
    retention: float,
    drain: bool,
    as_json: bool,
    details: bool,
) -> None:
    failure = None
    try:
        results = launching.launch(
            case, options, output, workers=workers, redis=redis, retention=retention, drain=drain
        )
    except FailedJobsError as error:
        if error.results is None:
            raise
        results, failure = error.results, error

    from cli.summary import print_summary, require_balance

    print_summary(results, output.folder, output.report, as_json, details)
    if failure:
        raise failure
    require_balance(results, output.folder)


def _detach(
    case: Path,
    options: dict[str, Any],
    redis: str | None,
    workers: int | None,
    retention: float,
    out: Path | None,
    drain: bool,
) -> None:
    from workers.client.cluster import connect

    if not redis:
        raise InputError("--detach: needs --redis or CLEARING_REDIS_URL; `clearing up` starts a cluster")
    if drain:
        raise InputError("--drain: needs a command that waits for the results, so leave out --detach")
    submitted = connect(redis).submit(case, retention=retention, **options)
    if workers is not None:
        note(f"warning: {launching.NO_WORKERS_OF_OURS}")
    if out is not None:
        note(f"nothing is written with --detach; later, run `clearing results {submitted.id} --out {as_argument(out)}`")
    say(submitted.id)


def _required(out: Path | None) -> Path:
    if out is None:
        raise InputError("--out DIR is required, except with --detach")
    return out
