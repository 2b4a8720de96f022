"""The options of `run`, `sweep` and `study`, in groups. `--help` lists them in this order.

To add a market option, give `Options` its field and `MarketOptions` its flag, under one name.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from clearing.run import defaults
from clearing.run.tracks import DRAWN_SCENARIOS
from cli.parameters import Details, Json, Overwrite, RedisUrl, Report
from workers.client.launching import MOST_WORKERS
from workers.settings import RETENTION_HOURS

MARKET, COMMITMENT, CLUSTER, SCENARIOS, LIVE = "Market", "Commitment", "Cluster", "Scenarios", "Live day"
METHODS = ", ".join(f"{name} (the default)" if name == defaults.METHOD else name for name in defaults.METHOD_NAMES)


def _option(panel: str, text: str, metavar: str | None = None, **settings: Any) -> Any:
    return Option(help=text, metavar=metavar, rich_help_panel=panel, **settings)


def _flag(panel: str, name: str, text: str, **settings: Any) -> Any:
    return Option(name, help=text, rich_help_panel=panel, **settings)


@dataclass(frozen=True)
class MarketOptions:
    method: Annotated[list[str] | None, _option(MARKET, f"{METHODS} or all. Repeatable.", "M")] = None
    window: Annotated[
        list[int] | None, _option(MARKET, "Intervals per window. Repeatable. Default: one hour, at least 3.", "N")
    ] = None
    replan_every: Annotated[float | None, _option(MARKET, "Also replan when the guide is this old.", "MINUTES")] = None
    replan_above: Annotated[
        float | None, _option(MARKET, "Also replan when net load is off the guide's by this share of load.", "PERCENT")
    ] = None
    carry_error: Annotated[
        float | None,
        _option(MARKET, "Look past a window with its last forecast error, halved every MINUTES.", "MINUTES"),
    ] = None
    foresight: Annotated[
        defaults.Foresight,
        _option(MARKET, "What a window knows past its first interval: all, or the forecast plus the latest error."),
    ] = defaults.FORESIGHT
    guide: Annotated[
        defaults.Guide,
        _option(MARKET, "With forward_minutes: solve the guide exactly, or in spans. auto: spans if large."),
    ] = defaults.GUIDE
    yardstick: Annotated[
        bool | None,
        _flag(
            MARKET,
            "--yardstick/--no-yardstick",
            "Also solve with perfect information. Default: whenever there is a comparison.",
            show_default=False,
        ),
    ] = None
    forward_only: Annotated[bool, _flag(MARKET, "--forward-only", "Clear and settle the forward market alone.")] = False
    gap: Annotated[
        float, _option(COMMITMENT, "Stop when the commitment is proven this close to the best.", "PERCENT")
    ] = defaults.GAP_PERCENT
    node_limit: Annotated[int, _option(COMMITMENT, "Or stop after this many nodes of the search.", "N")] = (
        defaults.NODE_LIMIT
    )
    pricing: Annotated[
        defaults.Pricing,
        _option(COMMITMENT, "Price with the commitment fixed, relaxed, or by each unit's convex hull."),
    ] = defaults.PRICING


@dataclass(frozen=True)
class LiveOptions:
    live: Annotated[bool, _flag(LIVE, "--live", "Release each window by the clock.")] = False
    speed: Annotated[float | None, _option(LIVE, "Run the clock X times as fast, from now.", "X")] = None
    forward_lead: Annotated[
        float | None, _option(LIVE, "Close each forward market so long before its day. Default: half a day.", "HOURS")
    ] = None


@dataclass(frozen=True)
class ScenarioOptions:
    scenarios: Annotated[int | None, _option(SCENARIOS, f"How many to draw. Default: {DRAWN_SCENARIOS}.", "N")] = None
    seed: Annotated[int, _option(SCENARIOS, "Scenario k depends only on this and k.", "S")] = defaults.SEED
    load_error: Annotated[
        str | None, _option(SCENARIOS, "uniform:LOW:HIGH or normal:SD[:AUTOCORRELATION], relative.", "SPEC")
    ] = None
    renewable_error: Annotated[
        str | None, _option(SCENARIOS, "Likewise, for plants whose max_mw varies; :CORRELATION may follow.", "SPEC")
    ] = None
    renewable_kind: Annotated[
        list[str] | None, _option(SCENARIOS, "Only plants of this kind have that error. Repeatable.", "KIND")
    ] = None
    outages: Annotated[bool, _flag(SCENARIOS, "--outages", "Draw forced outages of generators and links.")] = False
    actuals: Annotated[
        Path | None, _option(SCENARIOS, "In place of draws: a folder with one file per scenario.", "DIR")
    ] = None


@dataclass(frozen=True)
class OutputOptions:
    tables: Annotated[defaults.Tables, Option(help="summary skips the per-interval tables.")] = defaults.TABLES
    all_flows: Annotated[bool, Option("--all-flows", help="List every line's flow, not only the binding ones.")] = False
    report: Report = defaults.REPORT
    overwrite: Overwrite = False
    as_json: Json = False
    details: Details = False


@dataclass(frozen=True)
class ClusterOptions:
    redis: RedisUrl = None
    workers: Annotated[
        int | None,
        _option(CLUSTER, "Processes of the embedded cluster. Default: the cores.", "N", min=1, max=MOST_WORKERS),
    ] = None
    detach: Annotated[bool, _flag(CLUSTER, "--detach", "Print the run's id and return. Needs --redis.")] = False
    deadline: Annotated[float, _option(CLUSTER, "Per window, from its release to both results.", "SECONDS")] = (
        defaults.DEADLINE_SECONDS
    )
    solve_limit: Annotated[float, _option(CLUSTER, "A job that solves for longer fails.", "SECONDS")] = (
        defaults.SOLVE_LIMIT_SECONDS
    )
    retention: Annotated[
        float,
        _option(
            CLUSTER,
            "How long Redis keeps the run after it ends; 0 is for ever.",
            "HOURS",
            min=0,
            max=1e6,
            envvar="CLEARING_RETENTION_HOURS",
        ),
    ] = RETENTION_HOURS
    drain: Annotated[
        bool,
        _flag(CLUSTER, "--drain", "With --redis: move results out of Redis as they come, and leave nothing there."),
    ] = False


def of_the_run(output: OutputOptions, cluster: ClusterOptions) -> dict[str, Any]:
    """Those of these two groups that are stored with a run."""
    times = {"deadline": cluster.deadline, "solve_limit": cluster.solve_limit}
    return {"tables": output.tables, "all_flows": output.all_flows} | times
